"""Mutates certificates below the compression: python tests/mutation.py COUNT [SEED]

Every mutant claims a bound past a known feasible value, and has its steps and header changed at random in
the hope of making that claim pass. None may be accepted, hang, or raise anything but Rejected.
"""

import copy
import json
import math
import random
import signal
import struct
import sys
import tempfile
import time
from collections import Counter
from decimal import Decimal, localcontext
from pathlib import Path

import boxproof_check
import forge as f
from honest import HONEST

PATIENCE = 30  # seconds of processor time for one mutant
NUMBERS = [0.0, -0.0, 1.0, -1.0, 0.5, 1e-300, 5e-324, 1e300, -1e300, math.inf, -math.inf, math.nan]
VALUES = [None, True, False, 0, 1, -1, 2, 10**30, "", "0", "-1", "inf", "-inf", "nan", "1e4000", "lower", [], {}]
VALUES += [*NUMBERS, "tree", "sum", "regions", "sqrt", "power", {"rule": "tree"}, [[0.0, 0.0]]]
SOLVED = {
    "wells": ("x^4 - 3*x^2 + x", [(-3, 3)]),
    "waves": ("sin(3*x) + cos(2*y) + x*y/4", [(-2, 2), (-2, 2)]),
    "kink": ("abs(x - 0.3) + x*sin(5*x)", [(-1, 1)]),
    "disc": ("x*y + x", [(-2, 2), (-2, 2)], "x^2 + y^2 <= 1"),
    "curve": ("x^2 + exp(y)", [(-2, 2), (-2, 2)], "x + y^3 == 1"),
    "separable": ("x*sin(3*x) + y*cos(2*y) + z^4 - z", [(-2, 2)] * 3),
}


class Hang(BaseException):
    """Not an Exception, which the checker would turn into a rejection."""


def hand_made():
    """(certificate, a value that the optimum reaches or beats)."""
    return [(certificate, Decimal(repr(known))) for certificate, known in HONEST.values() if math.isfinite(known)]


def solver_made(folder):
    from boxproof.driver import certify
    from boxproof.options import Options
    from boxproof_check.language import parse_problem

    for name, (objective, bounds, *constraints) in SOLVED.items():
        path = Path(folder, f"{name}.bxp")
        certify(parse_problem(f.problem(objective, bounds, *constraints)), Options(workers=1), path)
        yield f.unpacked(path.read_bytes()), boxproof_check.check(path, workers=1).upper


def false_claim(rng, certificate, known):
    """With no witness, so that only the proof of the bound stands in the way."""
    maximize = "maximize" in json.loads(certificate.header["problem"]["text"])
    with localcontext(prec=100):
        margin = Decimal(10) ** rng.choice([-25, -12, -6, -3, -1, 0, 2])
        lower, upper = ("-inf", known - margin) if maximize else (known + margin, "inf")
    claim = {"lower": str(lower).lower(), "upper": str(upper).lower(), "status": "gap"}
    if not maximize and rng.random() < 0.05:
        claim = {"lower": "inf", "upper": "inf", "status": "infeasible"}
    if certificate.header["cover"] is not None:  # a cover needs a witness, so move the witness's value instead
        claim["upper"] = "1e9"
        return certificate.claiming(**claim).changed(cover={**certificate.header["cover"], "threshold": 2e9})
    return certificate.claiming(**claim).changed(witness=None)


def nudged(rng, number):
    return rng.choice(
        [rng.choice(NUMBERS), -number, 2 * number, number + rng.gauss(0, 1), number + 10 ** -rng.randrange(12)]
    )


def random_tree(rng, n, depth):
    i, up, places = rng.randrange(n), rng.randrange(2), [rng.choice([0, 32, 64, rng.randrange(65)]) for _ in range(n)]
    shifts, signs = [rng.choice([0, 1, 9]) for _ in range(n)], [rng.randrange(-1, 2) for _ in range(n)]
    form = rng.choice(
        [
            f.natural(),
            f.monotone(*signs),
            f.mean_value(*places),
            f.tangent(*places),
            f.second_order(*places, shifts=shifts),
        ]
    )
    weights = {row: rng.uniform(-1, 2) for row in range(rng.randrange(1, 3))}
    method = rng.choice([f.propagation(*weights, rounds=2), f.stationarity(), f.linear([form], weights)])
    if depth == 0 or rng.random() < 0.3:
        leaves = [f.bound(form), f.empty(method), f.multipliers([form], weights), f.convex(*places)]
        return rng.choice([*leaves, f.descent(i, up), f.infeasible(up), f.inside()])
    one, other = random_tree(rng, n, depth - 1), random_tree(rng, n, depth - 1)
    ends = {i: (None, places[0]) if up else (places[0], None)}
    return rng.choice(
        [f.split(i, places[0], one, other), f.face(i, up, one), f.narrow(method, ends, one), f.cases(ends, one, other)]
    )


def mutate_chunk(rng, data, n):
    count = int.from_bytes(data[:4], "little")
    numbers, code = list(struct.unpack_from(f"<{count}d", data, 4)), list(data[4 + 8 * count :])
    kind, k = rng.randrange(7), rng.randrange(len(code) + 1)
    if kind == 0:
        return f.chunk(random_tree(rng, n, 2))
    if kind <= 2 and numbers:
        j = rng.randrange(len(numbers))
        numbers[j] = nudged(rng, numbers[j])
    elif kind <= 4:
        code[k : k + 1] = [rng.choice([rng.randrange(3), rng.randrange(13), rng.randrange(66), rng.randrange(256)])]
    else:
        code[k : k + rng.randrange(4)] = [t for t in random_tree(rng, n, 0) if isinstance(t, int)] * (kind - 5)
    return struct.pack(f"<I{len(numbers)}d", len(numbers), *numbers) + bytes(code)


def _places(value):
    keys = range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ()
    for key in keys:
        yield value, key
        yield from _places(value[key])


def mutate_header(rng, header):
    """Anything but the problem and the claim, which must stay false."""
    free = copy.deepcopy({key: header[key] for key in header.keys() & {"box", "proof", "cover", "precision"}})
    places = list(_places(free := dict(sorted(free.items()))))
    (parent, key), (other, other_key) = rng.choice(places), rng.choice(places)
    old, kind = parent[key], rng.randrange(6)
    if kind < 3 and type(old) in (int, float):
        parent[key] = nudged(rng, old) if type(old) is float else old + rng.choice([-1, 1])
    elif kind == 3 and parent is not free:
        del parent[key]
    elif kind == 4 and isinstance(parent, list):
        parent.insert(key, copy.deepcopy(old))
    else:
        parent[key] = copy.deepcopy(other[other_key] if kind == 2 else rng.choice(VALUES))
    return {**header, **free}


def mutant(rng, certificate, known):
    n = len(certificate.header["box"])
    header, chunks = false_claim(rng, certificate, known)
    chunks = list(chunks)
    for _ in range(rng.choice([0, 1, 1, 1, 1, 2, 2, 4])):
        kind = rng.random()
        if kind < 0.3 or not chunks:
            header = mutate_header(rng, header)
            continue
        j, k = rng.randrange(len(chunks)), rng.randrange(len(chunks))
        if kind < 0.95:
            chunks[j] = mutate_chunk(rng, chunks[j][0], n), chunks[j][1]
        else:
            chunks[j : j + 1] = [chunks[k]] * rng.randrange(3)
    return f.Certificate(header, chunks)


def _hang(*_):
    raise Hang


def campaign(seeds, count, seed, folder):
    """How far the mutants got. An accepted one raises, and stays in the folder."""
    rng, outcomes, path = random.Random(seed), Counter(), Path(folder, "mutant.bxp")
    before = signal.signal(signal.SIGVTALRM, _hang)
    try:
        for number in range(count):
            path.write_bytes(bytes(mutant(rng, *rng.choice(seeds))))
            signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
            try:
                boxproof_check.check(path, workers=1)
            except boxproof_check.Rejected as error:
                outcomes["a rule failed" if "` fails" in str(error) else "rejected otherwise"] += 1
            else:
                raise AssertionError(f"mutant {number} of seed {seed} was accepted: {path}")
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    return outcomes


if __name__ == "__main__":
    scratch = tempfile.mkdtemp()
    outcomes = campaign([*hand_made(), *solver_made(scratch)], int(sys.argv[1]), int((*sys.argv, 0)[2]), scratch)
    print(f"None accepted: {dict(outcomes)} in {time.process_time():.0f} s of processor time")
