"""The checker's time against the bare cost of the arb operations that it performs on the same certificate.

    python benchmarks/checker.py [FILE.bxp, a problem file or NAME:N ...] [--kinds]

A second process replays the certificate with a stand-in for flint.arb, which counts the operations by kind: the
method, and the types of its arguments. It also keeps a uniform sample of each kind's real operands. It then times
each kind on its sample with the real arb at 64 bits, as straight-line Python on local variables, with no loop or call
around any one operation. The bare cost is the sum of count times cost. The checker's time is that of an ordinary
check on one worker, with reading the file and the problem included. Both are CPU time, and the best of a few tries.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

import flint

import measure

PROBLEMS = ["eggholder:10", "rana:5", "michalewicz:50", "shekel-foxholes:5", "keane:4", "hansen"]
SAMPLES, REPEATS, TRIES = 200, 20, 3
ARB = flint.arb
BINARY = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "pow": "**"}
COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
SYNTAX = {
    **{f"__{name}__": f"{{0}} {sign} {{1}}" for name, sign in (BINARY | COMPARISONS).items()},
    **{f"__r{name}__": f"{{1}} {sign} {{0}}" for name, sign in BINARY.items()},
    "__neg__": "-{0}",
    "__abs__": "abs({0})",
    "__float__": "float({0})",
}
counts, samples = Counter(), defaultdict(list)


class Counted:
    """Behaves as an arb, and notes what is done with it."""

    __slots__ = ("ball",)
    __hash__ = None

    def __init__(self, *arguments):
        self.ball = noted("arb", ARB, arguments)

    def __getattr__(self, name):
        raise AttributeError(f"arb.{name} is not counted")


def noted(name, function, arguments):
    arguments = [a.ball if type(a) is Counted else a for a in arguments]
    kind = name, *(type(a).__name__ for a in arguments)
    counts[kind] += 1
    if counts[kind] <= SAMPLES:
        samples[kind].append(arguments)
    elif (place := int(random.random() * counts[kind])) < SAMPLES:
        samples[kind][place] = arguments
    return function(*arguments)


def wrapped(value):
    if type(value) is not ARB:
        return tuple(map(wrapped, value)) if type(value) is tuple else value
    stand_in = object.__new__(Counted)
    stand_in.ball = value
    return stand_in


def install_stand_in():
    """Before the checker is imported."""

    def counting(name):
        function = getattr(ARB, name)
        return lambda *arguments: wrapped(noted(name, function, arguments))

    for name in [*SYNTAX, *(name for name in dir(ARB) if name[0] != "_" and callable(getattr(ARB, name)))]:
        setattr(Counted, name, counting(name))
    flint.arb = Counted


def statement(name, operands):
    if name in SYNTAX:
        return SYNTAX[name].format(*operands)
    if name == "arb" or not operands:
        return f"{'arb' if name == 'arb' else f'arb.{name}'}({', '.join(operands)})"
    return f"{operands[0]}.{name}({', '.join(operands[1:])})"


def best_time(action):
    times = []
    while len(times) < TRIES and sum(times) < 10.0:
        started = time.process_time()
        action()
        times.append(time.process_time() - started)
    return min(times)


def bare_seconds(name, sample):
    """Of one operation."""
    names = [[f"v{k}_{j}" for j in range(len(arguments))] for k, arguments in enumerate(sample)]
    body = "; ".join(statement(name, operands) for operands in names)
    parameters, scope = ", ".join(["arb", *(operand for operands in names for operand in operands)]), {}
    exec(f"def run({parameters}):\n    for _ in range({REPEATS}): {body}", scope)
    values = [value for arguments in sample for value in arguments]
    return best_time(lambda: scope["run"](ARB, *values)) / (REPEATS * len(sample))


def count(path):
    """Prints each kind with its count and its bare cost."""
    install_stand_in()
    from boxproof_check import check

    check(path, workers=1)
    flint.ctx.prec = 64
    kinds = [(statement(kind[0], kind[1:]), n, bare_seconds(kind[0], samples[kind])) for kind, n in counts.items()]
    print(json.dumps(kinds))


def compare(name, path):
    from boxproof_check import check

    leaves, seconds = sum(check(path, workers=1).leaves.values()), best_time(lambda: check(path, workers=1))
    kinds = json.loads(subprocess.check_output([sys.executable, __file__, "--count", path]))
    operations, bare = sum(n for _, n, _ in kinds), sum(n * cost for _, n, cost in kinds)
    figures = f"{seconds:.3f}", f"{1e6 * seconds / leaves:.0f}", f"{bare:.3f}", f"{seconds / bare:.2f}"
    measure.row(name, f"{leaves:,}", f"{operations:,}", *figures)
    return seconds / bare, kinds


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", nargs="*", default=PROBLEMS)
    parser.add_argument("--kinds", action="store_true", help="also list the costliest kinds of operation")
    parser.add_argument("--count", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.count:
        return count(args.count)
    measure.begin()
    headings = ["Problem", "Leaves", "Operations", "Check s", "us a leaf", "Bare s", "Ratio"]
    measure.table("The checker against its bare arb operations", headings)
    results = {}
    for spec in args.problems:
        with tempfile.TemporaryDirectory() as folder:
            path, name = spec if spec.endswith(".bxp") else Path(folder, "proof.bxp"), Path(spec).stem.replace(":", " ")
            if path != spec:
                measure.solve(*measure.problem(spec), "--no-check", output=path)
            results[name] = compare(name, path)
    measure.row("Geometric mean", *[""] * 5, f"{measure.geometric_mean([ratio for ratio, _ in results.values()]):.2f}")
    for name, (_, kinds) in results.items() if args.kinds else ():
        measure.table(name, ["Operation", "Count", "ns each"])
        for kind, n, cost in sorted(kinds, key=lambda entry: -entry[1] * entry[2])[:12]:
            measure.row(f"`{kind}`", f"{n:,}", f"{1e9 * cost:.0f}")


if __name__ == "__main__":
    main()
