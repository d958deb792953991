"""Time the interval machine on one core, against mpmath.iv and against NumPy on plain doubles.

Run as `python benchmarks/kernels.py`. With `--assembly` it also counts the machine's floating-point
instructions by kind, on x86.
"""

import argparse
import re
import timeit
from collections import Counter
from functools import partial
from itertools import pairwise

import numpy as np
import yaml
from mpmath import iv

from boxproof.formats import load
from boxproof.kernels import Builder, contract, machine, run

VARIABLES = 5
BOXES = 4096


def seconds(action, calls):
    """The best of several runs, which is the least disturbed."""
    return min(timeit.repeat(action, number=calls, repeat=15)) / calls


def eggholder(x, library, _):
    sin, sqrt = library.sin, library.sqrt
    total = 0
    for a, b in pairwise(x):
        shifted = b + 47
        total -= shifted * sin(sqrt(abs(shifted + a / 2))) + a * sin(sqrt(abs(a - shifted)))
    return total


def foxholes(x, _, holes):
    total = 0
    for depth, *centre in holes:
        for coordinate, middle in zip(x, centre, strict=True):
            depth = depth + (coordinate - middle) ** 2
        total -= 1 / depth
    return total


def lowered(problem):
    builder = Builder()
    inputs = [builder.input(i) for i in range(VARIABLES)]
    return builder, [builder.lower(problem.graph, [problem.objective], inputs)[problem.objective]]


def compare(name, formula, bounds):
    problem = load(name, {"n": VARIABLES})
    data = yaml.safe_load(problem.text)["parameters"]
    holes = [[c, *a[:VARIABLES]] for c, a in zip(data.get("c", []), data.get("a", []), strict=True)]
    builder, outputs = lowered(problem)
    program, contractor = builder.program(outputs), builder.contractor(outputs)
    lo = np.random.default_rng(0).uniform(*bounds, (VARIABLES, BOXES))
    hi = lo + 1e-3 * (bounds[1] - bounds[0])

    box = [iv.mpf([a, b]) for a, b in zip(lo[:, 0], hi[:, 0], strict=True)]
    with_mpmath = partial(formula, box, iv, [[iv.mpf(str(x)) for x in hole] for hole in holes])
    below, above, _ = run(program, lo, hi)
    expected = with_mpmath()
    np.testing.assert_allclose([below[0, 0], above[0, 0]], [float(expected.a), float(expected.b)], rtol=1e-10)

    ours = seconds(partial(run, program, lo, hi), 10) / BOXES
    plain = seconds(partial(formula, lo, np, holes), 5) / BOXES
    slow = seconds(with_mpmath, 5)
    cut = [float(np.median(above))]
    narrowing = seconds(partial(contract, contractor, lo, hi, [-np.inf], cut), 5) / BOXES
    small = [seconds(partial(run, program, lo[:, :n].copy(), hi[:, :n].copy()), 200) for n in (1, 16)]
    building = seconds(lambda: Builder.program(*lowered(problem)), 10) / len(program.code)
    print(f"{name}, n = {VARIABLES}: {len(program.code)} instructions, {BOXES} boxes")
    print(f"  kernels    {ours * 1e9:10.1f} ns a box")
    print(f"  NumPy      {plain * 1e9:10.1f} ns a point   the kernels take {ours / plain:.2f} times as long")
    print(f"  mpmath.iv  {slow * 1e9:10.1f} ns a box     the kernels are {slow / ours:,.0f} times as fast")
    print(f"  HC4        {narrowing * 1e9:10.1f} ns a box")
    print(f"  a call     {small[0] * 1e6:10.1f} us on 1 box, {small[1] * 1e6:.1f} us on 16")
    print(f"  building   {building * 1e6:10.1f} us an instruction")


def count_instructions():
    arithmetic = r"\bv?(?:add|sub|mul|div|sqrt|min|max|fn?m(?:add|sub)\d+)([ps])d\b.*%([xyz]mm)"
    found = Counter(re.findall(arithmetic, machine._run.assembly()))
    for (kind, register), count in found.most_common():
        print(f"{count:5} {'vector' if kind == 'p' else 'scalar'} instructions on {register} registers")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assembly", action="store_true", help="count vector and scalar instructions")
    arguments = parser.parse_args()
    compare("eggholder", eggholder, (-512, 512))
    compare("shekel-foxholes", foxholes, (0, 10))
    if arguments.assembly:
        count_instructions()


if __name__ == "__main__":
    main()
