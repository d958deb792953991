"""Random problems go through solve and check, and mpmath then looks for a point that refutes the theorem.

python tests/random_runs.py FIRST_SEED COUNT
"""

import random
import sys
from typing import NamedTuple

import mpmath

import random_problems as expressions
from boxproof.options import METHODS, ORDERS, PARTNERS, SPLITS
from boxproof_check import ProblemError
from solving import After, problem, solve

NAMES = "xyzw"
TURNS = 20  # a stopped run must be as valid as a finished one
PLAIN_SIDES = [("-1", "1"), ("0", "1"), ("-2", "3"), ("0.5", "4"), ("-3", "0"), ("0", "10")]
AWKWARD_SIDES = [
    *[("0.1", "0.7"), ("-pi", "pi"), ("0", "pi"), ("-0.3", "1e-3")],
    *[("1", "1"), ("0", "0"), ("0.1", "0.1"), ("pi", "pi"), ("1", "1.0000000000000000001")],
    *[("-inf", "inf"), ("0", "inf"), ("-inf", "0.1"), ("-1e8", "1e8"), ("-1e300", "1e300"), ("1e-300", "1e20")],
]


class Case(NamedTuple):
    objective: tuple
    sides: list
    constraints: list  # expression, relation, limit
    sense: str
    options: dict

    def parsed(self):
        constraints = [f"{expressions.text(tree)} {relation} {limit}" for tree, relation, limit in self.constraints]
        return problem(expressions.text(self.objective), dict(zip(NAMES, self.sides)), constraints, self.sense)  # noqa: B905


def _renamed(tree, names):
    if isinstance(tree, int):
        return names[tree]
    return tree if tree[0] == "c" else (tree[0], *(_renamed(part, names) for part in tree[1:]))


def _objective(rng, n):
    """One expression, a sum of separate terms, a chain, or a function of one shared sub-expression."""
    shape = rng.choice(["plain", "plain", "plain", "separable", "chain", "shared"])
    if shape == "plain" or n == 1:
        return expressions.expression(rng, n, rng.choice([2, 3, 3, 4]))
    if shape == "shared":
        return _renamed(expressions.expression(rng, 1, 3), [expressions.expression(rng, n, 2)])
    width = 1 + (shape == "chain")
    total, *terms = (_renamed(expressions.expression(rng, width, 3), range(i, n)) for i in range(n + 1 - width))
    for term in terms:
        total = rng.choice("++-"), total, term
    return total


def case(seed):
    rng = random.Random(seed)
    n, awkward = rng.choice([1, 2, 2, 3, 3, 4]), rng.choice([0, 0.3, 0.8])
    sides = [rng.choice(AWKWARD_SIDES if rng.random() < awkward else PLAIN_SIDES) for _ in range(n)]
    constraints = [
        (expressions.expression(rng, n, 2), rng.choice(["<=", "<=", ">=", "=="]), rng.choice(["0", "0.3", "1", "2"]))
        for _ in range(rng.choice([0, 0, 0, 1, 1, 2, 3]))
    ]
    options = {"eps": rng.choice(["1e-8", "1e-8", "1e-3", "0"]), "seed": seed}
    if rng.random() < 0.4:
        enabled = frozenset(method for method in METHODS if rng.random() < 0.5)
        options.update(enable=enabled, disable=frozenset(METHODS) - enabled)
        options.update(order=rng.choice(ORDERS), split=rng.choice(SPLITS), partner=rng.choice(PARTNERS))
    options["all_minimizers"] = seed % 8 == 1
    options["digits"] = 25 if seed % 8 == 2 else None
    return Case(_objective(rng, n), sides, constraints, rng.choice(["minimize", "minimize", "maximize"]), options)


def _real(text):
    return {"pi": +mpmath.pi, "-pi": -mpmath.pi}.get(text) or mpmath.mpf(text)


def _coordinate(rng, side, near):
    lower, upper = map(_real, side)
    low, high = max(lower, min(upper, 0) - 20), min(upper, max(lower, 0) + 20)
    choices = [low, high, 0, 1, low + (high - low) * rng.random(), low + (high - low) * rng.random()]
    if near is not None:
        choices = [near, near + rng.gauss(0, 1) * 10.0 ** -rng.randrange(9)]
    return min(max(rng.choice(choices), lower), upper)


def _value(case, point, slack=0):
    """The objective, or None unless the point is feasible. A negative slack leaves room for mpmath's own error."""
    try:
        for tree, relation, limit in case.constraints:
            excess = expressions.value(tree, point) - mpmath.mpf(limit)
            if {"<=": excess, ">=": -excess, "==": abs(excess) - mpmath.mpf("1e-8")}[relation] > slack:
                return None
        return expressions.value(case.objective, point)
    except expressions.Undefined:
        return None


def examine(case, samples=120):
    """Returns the result, or None for a problem that the language refuses, such as one that divides by x - x."""
    try:
        parsed = case.parsed()
    except ProblemError:
        return None
    solved, rng = solve(parsed, stop=After(TURNS), **case.options), random.Random(0)
    with mpmath.workdps(400):
        theorem, sign = solved.theorem, -1 if case.sense == "maximize" else 1
        lower, upper = (sign * mpmath.mpf(float(end) if end.is_infinite() else str(end)) for end in _bounds(theorem))
        best = theorem.point and [mpmath.mpf(str(value)) for value in theorem.point.values()]
        if best and not theorem.rounded and (value := _value(case, best, 1e-300)) is not None:
            assert sign * value <= upper + 1e-30 * (1 + abs(value)), "the witness is worse than the claim"
    with mpmath.workdps(60):
        for k in range(samples):
            near = best if best and k % 2 else [None] * len(case.sides)
            point = [_coordinate(rng, *pair) for pair in zip(case.sides, near, strict=True)]
            if (value := _value(case, point, -1e-30)) is not None:
                assert sign * value + 1e-25 * (1 + abs(value)) >= lower, f"{point} beats the bound"
    return solved


def _bounds(theorem):
    return (theorem.upper, theorem.lower) if theorem.problem.maximize else (theorem.lower, theorem.upper)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    for seed in range(first, first + count):
        print(seed, (found := examine(case(seed))) and found.theorem.status, flush=True)
