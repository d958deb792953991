"""The checker accepts every run, finished or not, and no sampled point refutes it."""

import pytest

from random_runs import TURNS, case, examine
from solving import After, problem, solve


@pytest.mark.parametrize("first", range(100, 180, 20))
def test_random_problems(first):
    statuses = [solved.theorem.status for seed in range(first, first + 20) if (solved := examine(case(seed)))]
    assert statuses.count("optimal") >= 4


SQUARE = {"x": [-2, 3], "y": [-2, 3]}
ONCE_REJECTED = {
    "a region at an inexact bound": (problem("y", {**SQUARE, "y": ["pi", "pi"]}), {"digits": 25}),
    "zero to the zeroth power": (problem("x^atan(x)", {"x": [0, 0]}), {}),
    "narrowing to a domain's edge": (case(106).parsed(), case(106).options),
}


@pytest.mark.parametrize("name", ONCE_REJECTED)
def test_what_random_problems_have_found(name):
    found, options = ONCE_REJECTED[name]
    assert solve(found, stop=After(TURNS), **options).theorem.upper.is_finite()
