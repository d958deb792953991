"""The dual simplex method and the relaxation around it, against SciPy's linprog."""

import numpy as np
import pytest
from scipy.optimize import linprog

from boxproof.kernels import relaxation


class Programme:
    """Minimise row 0 of `matrix` over a box, with the other rows within their limits."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        n, m = rng.integers(1, 8), rng.integers(2, 9)
        # Small whole numbers make ties and degenerate vertices common.
        self.matrix = rng.integers(-3, 4, (m, n)).astype(float) if seed % 2 else rng.normal(size=(m, n))
        lower = rng.integers(-4, 2, n).astype(float)
        self.box = np.array((lower, lower + rng.integers(0, 6, n)))
        through = self.matrix @ (self.box[0] + (self.box[1] - self.box[0]) * rng.integers(0, 5, n) / 4)
        upper = through + rng.choice([0.25, 0.5, 2, -1.5], m, p=[0.3, 0.3, 0.3, 0.1])
        self.limits = np.array((np.where(rng.random(m) < 0.3, upper - 0.5, -np.inf), upper))
        self.limits[:, 0] = -np.inf, np.inf

    def least(self, cost, threshold=np.inf):
        rows, limits = np.vstack((self.matrix, -self.matrix)), np.append(self.limits[1], -self.limits[0])
        limits[0] = threshold
        finite = np.isfinite(limits)
        result = linprog(cost, rows[finite], limits[finite], bounds=self.box.T)
        return result.fun if result.success else np.inf

    def lane(self):
        """Forms, centres, boxes, entries and ranges, for a linear problem expanded at 0."""
        m, n = self.matrix.shape
        form = np.append(np.zeros(m), self.matrix.ravel())
        entries = np.indices((m, n), np.int32).reshape(2, -1)
        ranges = np.vstack((self.limits, np.ones(m)))
        return np.tile(form, (1, 1, 2, 1)), np.zeros((1, 1, n)), self.box[None].copy(), entries, ranges

    def relaxed(self, threshold=np.inf, narrowing=False):
        """The bound, the multipliers and the box."""
        (m, n), lane = self.matrix.shape, self.lane()
        weights, out, size = np.zeros((1, 2 * n + 2 if narrowing else 1, m)), np.empty((1, n + 1)), m + 3 * n + 3
        work = np.empty((m + 1, n + 1)), np.empty((12, size)), np.empty((3, size), np.int32)
        relaxation.relax(*lane, threshold, 0.01, weights, out, *work)
        return out[0, 0], weights[0], lane[2][0]


def test_the_bound_is_the_optimum_of_the_programme():
    optima = []
    for seed in range(200):
        programme = Programme(seed)
        optima.append(programme.least(programme.matrix[0]))
        bound, weights, _ = programme.relaxed()
        assert bound <= optima[-1] + 1e-11 and bound == pytest.approx(optima[-1], abs=1e-7), seed
        assert (weights[0, np.isinf(programme.limits[0])] >= 0).all()
    assert 20 < np.isinf(optima).sum() < 120


def test_narrowing_keeps_every_point_below_the_threshold():
    gained = possible = 0.0
    for seed in range(40):
        programme = Programme(seed)
        if (threshold := programme.least(programme.matrix[0]) + 0.5) < np.inf:
            box, axes = programme.relaxed(threshold, narrowing=True)[2], np.eye(programme.box.shape[1])
            hull = np.array([[sign * programme.least(sign * axis, threshold) for axis in axes] for sign in (1, -1)])
            assert (box[0] <= hull[0] + 1e-9).all() and (hull[1] <= box[1] + 1e-9).all(), seed
            gained += np.abs(box - programme.box).sum()
            possible += np.abs(hull - programme.box).sum()
    assert gained > 0.9 * possible > 0


def test_given_multipliers_narrow_and_useless_ones_are_dropped():
    programme = Programme(0)
    programme.matrix, programme.box = np.array([[0.0, 0.0], [1, 1], [1, -1]]), np.array([[0.0, 0.0], [4, 4]])
    programme.limits = np.array([[-np.inf] * 3, [np.inf, 5, -3]])
    lane, weights = programme.lane(), np.array([[[0.0, 1, 0], [0, 1, 1]]])
    relaxation.narrow(*lane, 0.1, weights, np.empty((4, 2)))
    assert 1 <= lane[2][0, 1, 0] < 1 + 1e-12  # the two rows add up to 2x <= 2
    assert weights.tolist() == [[[0, 0, 0], [0, 1, 1]]]
