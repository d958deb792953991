"""Problems at the edges of what doubles and intervals do well."""

from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest

from solving import problem, solve

FREE = ["-inf", "inf"]


@pytest.mark.parametrize(
    ("objective", "constraints", "minimum"),
    [("x^2 + x*y + y^2 - x", [], Fraction(-1, 3)), ("x^2 + x*y + y^2", ["x + y >= 2"], Fraction(3))],
)
def test_a_convex_quadratic_needs_no_bounds(objective, constraints, minimum):
    theorem = solve(problem(objective, {"x": FREE, "y": FREE}, constraints)).theorem
    assert theorem.status == "optimal" and Fraction(theorem.lower) <= minimum <= Fraction(theorem.upper)


def test_a_long_sum_of_large_terms_is_not_lost_in_rounding():
    n = 3000  # added in order, the rounding errors alone would be wider than the tolerance
    theorem = solve(problem(f"sum(100 * abs(x - i/{n}) for i in 1..{n}) - 75000", {"x": [0, 1]})).theorem
    assert theorem.status == "optimal" and theorem.lower <= 0 <= theorem.upper


def test_a_box_whose_end_is_at_the_edge_of_a_domain_is_accepted():
    theorem = solve(problem("asin(3/x)", {"x": [1.3, 3]})).theorem
    assert Decimal("1.57") < theorem.lower <= Decimal(str(mpmath.pi / 2)) + Decimal("1e-14")


def test_zero_to_the_power_of_zero_is_accepted():
    theorem = solve(problem("z^atan(z)", {"z": [0, 0]})).theorem
    assert theorem.status == "optimal" and theorem.lower <= 1 <= theorem.upper
