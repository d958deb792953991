import itertools

import numpy as np
import pytest

from boxproof.kernels import places

MAGNITUDES = [0.0, 5e-324, 1e-200, 1e-20, 0.1, 1.0, 1.0000000000000002, 7.0, 1e9, 1e300, 1.7e308, np.inf]
ENDS = sorted({sign * size for size in MAGNITUDES for sign in (-1, 1)})
SIDES = [(a, b) for a, b in itertools.combinations_with_replacement(ENDS, 2) if a < np.inf and b > -np.inf]
LO, HI = np.array(SIDES).T[:, None].copy()


def cut(lo, hi):
    out = np.empty_like(lo)
    places.cuts(lo, hi, 31, out)
    return out


def test_cuts_and_centres_are_finite_points_of_their_sides():
    found = [cut(LO, HI)]
    for fraction in (-1, 0, 0.3, 1, np.nan):
        found.append(np.empty_like(LO))
        places.snap(LO, HI, np.full_like(LO, fraction), 4, found[-1])
    assert all((np.isfinite(t) & (t >= LO) & (t <= HI)).all() for t in found)


@pytest.mark.parametrize("target", [-1e200, -3.0, 0.001, 12345.0, 1e40])
def test_any_magnitude_is_reached_from_the_whole_line_in_few_cuts(target):
    lo, hi = np.array([[-np.inf]]), np.array([[np.inf]])
    for _ in range(40):
        t = cut(lo, hi)
        lo, hi = (lo, t) if target < t else (t, hi)
    assert hi - lo < abs(target)


def test_coarsening_keeps_the_narrowed_box_and_stays_in_the_old():
    rng = np.random.default_rng(0)
    lo, new_lo, new_hi, hi = np.sort(rng.normal(size=(4, 3, 500)) * 10.0 ** rng.integers(-3, 4, (4, 3, 500)), axis=0)
    lo[0, :50], hi[1, 25:75] = -np.inf, np.inf
    wide_lo, wide_hi, gain = new_lo.copy(), new_hi.copy(), np.zeros(500)
    places.coarsen(lo, hi, wide_lo, wide_hi, gain)
    assert (np.diff([lo, wide_lo, new_lo, new_hi, wide_hi, hi], axis=0) >= 0).all()
    bits = np.minimum(np.log2((hi - lo) / (wide_hi - wide_lo)), 8).sum(0)
    assert gain[75:] == pytest.approx(bits[75:], abs=1e-4) and (gain[:75] > 8).all()
