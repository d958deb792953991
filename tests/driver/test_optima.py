"""All the minimisers, and many digits."""

from decimal import Decimal

import mpmath
import pytest

from solving import MINIMA, builtin, problem, solve

COUNTS = {"shubert": 9, "hansen": 9, "branin": 5, "six-hump-camel": 2, "eggholder": 1, "shekel5": 1, "shekel10": 1}


def containing(solved, *point):
    return [
        unique
        for box, unique in solved.theorem.minimizers
        if all(low <= Decimal(t) <= high for (low, high), t in zip(box.values(), point, strict=True))
    ]


@pytest.mark.parametrize("name", COUNTS)
def test_published_counts(name):
    solved = solve(builtin(name, 2 if name == "eggholder" else None), all_minimizers=True)
    solved.assert_optimal(MINIMA[name, len(solved.theorem.point)])
    assert [unique for _, unique in solved.theorem.minimizers] == [True] * COUNTS[name]


@pytest.mark.parametrize(("objective", "sense"), [("(x^2 - 1)^2 - y^2", "minimize"), ("y^2 - (x^2 - 1)^2", "maximize")])
def test_minimisers_on_bounds(objective, sense):
    solved = solve(problem(objective, {"x": [-2, 2], "y": ["-0.1", "0.1"]}, sense=sense), all_minimizers=True)
    assert len(solved.theorem.minimizers) == 4
    assert all(containing(solved, x, y) == [True] for x in (-1, 1) for y in ("-0.1", "0.1"))


def test_a_chain_has_one_minimiser():
    solved = solve(builtin("eggholder", 4), all_minimizers=True)
    assert [unique for _, unique in solved.theorem.minimizers] == [True]


def test_a_close_second_is_left_out():
    solved = solve(problem("(x^2 - 1)^2 + x / 1e6", {"x": [-2, 2]}), all_minimizers=True)
    ((box, unique),) = solved.theorem.minimizers
    assert unique and box["x"][1] < 0


def test_a_continuum_gets_a_coarse_cover():
    solved = solve(problem("(x^2 + y^2 - 1)^2", {"x": [-2, 2], "y": [-2, 2]}), all_minimizers=True)
    assert not any(unique for _, unique in solved.theorem.minimizers)
    assert all(containing(solved, *point) for point in [(1, 0), ("0.6", "-0.8"), ("-0.28", "0.96"), (0, -1)])


def test_kinks_and_constraints_are_covered():
    square = {"x": [-2, 2], "y": [-2, 2]}
    solved = solve(problem("abs(x^2 - 1) + abs(y)", square), all_minimizers=True)
    assert containing(solved, -1, 0) and containing(solved, 1, 0) and not containing(solved, 0, 0)
    solved = solve(problem("x * y", square, ["x^2 + y^2 <= 2"]), all_minimizers=True)
    assert containing(solved, -1, 1) and containing(solved, 1, -1) and not containing(solved, 1, 1)


def assert_digits(solved, digits):
    theorem = solved.theorem
    assert theorem.status == "optimal", solved.outcome.stopped
    assert theorem.upper - theorem.lower <= Decimal(10) ** -digits * (abs(theorem.upper) or 1)


@pytest.mark.parametrize(("name", "n"), [("banana", None), ("michalewicz", 10), ("eggholder", 5), ("keane", 3)])
def test_fifty_digits(name, n):
    solved = solve(builtin(name, n), digits=50)
    assert_digits(solved, 50)
    assert solved.holds(MINIMA[name, n or 2], "1e-16")


@pytest.mark.parametrize("digits", [3, 50, 400])
def test_the_digits_and_the_point_are_those_of_the_closed_form(digits):
    solved = solve(builtin("mccormick"), digits=digits)
    assert_digits(solved, digits)
    with mpmath.workdps(3 * digits + 50):
        assert solved.holds(str(-mpmath.sqrt(3) / 2 - mpmath.pi / 3))
        x = mpmath.mpf(str(next(iter(solved.theorem.point.values()))))
        assert abs(x - (0.5 - mpmath.pi / 3)) < mpmath.mpf(10) ** -digits


def test_digits_at_zero_are_decimals():
    theorem = solve(builtin("rosenbrock"), digits=40).theorem
    assert Decimal("-1e-40") <= theorem.lower <= 0 <= theorem.upper <= Decimal("1e-40")


def test_digits_of_a_maximum_at_an_irrational_bound():
    solved = solve(problem("x - (y - x)^2", {"x": [0, "pi"], "y": [0, 4]}, sense="maximize"), digits=40)
    assert_digits(solved, 40)
    assert solved.holds("3.1415926535897932384626433832795028841971693993751058209749445923")


def test_digits_of_every_minimiser():
    solved = solve(builtin("six-hump-camel"), digits=30, all_minimizers=True)
    assert_digits(solved, 30)
    assert [unique for _, unique in solved.theorem.minimizers] == [True, True]
