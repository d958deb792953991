"""From doubles to the decimals of a claim."""

import random
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest

from boxproof.options import Options
from boxproof.proof import claims
from solving import problem, solve


@pytest.mark.parametrize("eps", ["0", "1e-30", "1e-8", "5"])
def test_bounds_are_rounded_outward_by_a_small_part_of_the_tolerance(eps):
    rng, options = random.Random(0), Options(eps=Decimal(eps), rel_eps=Decimal(0))
    for _ in range(200):
        lower, upper = sorted(rng.gauss(0, 1) * 10.0 ** rng.randint(-20, 20) for _ in range(2))
        with localcontext(prec=3):  # the caller's own context must not matter
            low, high = map(Fraction, claims.decimal_bounds(lower, claims.Witness([], Decimal(upper)), options))
        assert low <= lower and upper <= high
        assert max(Fraction(lower) - low, high - Fraction(upper)) <= (float(eps) / 100 or abs(upper) * 1e-17)


def test_a_witness_on_a_decimal_bound_is_that_decimal_and_on_another_is_inside():
    point = solve(problem("x - y", {"x": ["0.1", 1], "y": [0, "pi"]})).theorem.point
    assert point["x"] == Decimal("0.1") and 0 < Decimal("3.14159265358979323846265") - point["y"] < 1e-8


@pytest.mark.parametrize(("entry", "value"), [("0.25", "0.5"), ("0.09", None), ("-1", None), ("2", None)])
def test_only_a_feasible_point_is_a_witness(entry, value):
    witness = claims.evaluated(problem("sqrt(x)", {"x": [-1, 1]}, ["x^2 >= 0.01"]), [entry], Decimal(0), 64)
    assert (witness and witness.value) == (value and Decimal(value))
