from bisect import bisect_left
from fractions import Fraction

import numpy as np
import pytest

from boxproof.kernels import transfers


def exactly(knots, values, t):
    j = max(bisect_left(knots, t), 1)
    a, b, left, right = map(Fraction, (knots[j - 1], knots[j], values[j - 1], values[j]))
    return left + (right - left) * (Fraction(t) - a) / (b - a)


@pytest.mark.parametrize("count", [2, 3, 40])
@pytest.mark.parametrize("offset", [0, 1e6])
def test_the_lowest_point_against_exact_arithmetic(count, offset):
    rng, lanes = np.random.default_rng(count), 100
    knots, values = np.sort(rng.uniform(-9, 9, count)) + offset, rng.normal(size=count) * 100 + offset
    places = np.append(rng.uniform(knots[0], knots[-1], count + 9), knots)  # ends often fall on knots
    lo, centre, hi = np.sort(rng.choice(places, (3, lanes)), axis=0)
    slope, out = rng.normal(size=lanes) * rng.choice([0, 1, 1e3], lanes), np.empty((3, lanes))
    transfers.lowest(knots, values, np.array([0, len(knots)]), np.zeros(len(lo), np.int32), slope, centre, lo, hi, out)
    for s, c, a, b, least, place, there in zip(slope, centre, lo, hi, *out, strict=True):
        corners = [a, b, *knots[(a < knots) & (knots < b)]]
        totals = {t: Fraction(s) * (Fraction(t) - Fraction(c)) + exactly(knots, values, t) for t in corners}
        slack = 1e-14 * (1 + abs(s)) * (1000 + offset)
        assert Fraction(least) <= min(totals.values()) <= totals[place] <= least + slack
        assert there == pytest.approx(float(exactly(knots, values, c)), abs=slack)


def test_the_steps_of_the_dynamic_programme():
    rng = np.random.default_rng(0)
    table, by_column, by_row = rng.normal(size=(13, 37)), rng.normal(size=37), rng.normal(size=13)
    out, choice = np.empty(13), np.empty(13, np.int64)
    transfers.minimise_rows(table, by_column, out, choice)
    assert (out == (table + by_column).min(1)).all() and (choice == (table + by_column).argmin(1)).all()
    out = np.full(37, -2.0)
    transfers.minimise_columns(table, by_row, out)
    assert (out == np.minimum((table + by_row[:, None]).min(0), -2.0)).all()
