"""What a population needs to know of a problem, and how it draws points from a box."""

from typing import NamedTuple, Protocol

import numpy as np

from ..kernels.compiled import Floats

WIDE = 2e4  # a side longer than this usually means "no bound", not "anywhere in here"
FAR = 1e150  # individuals stay within this, so that their differences and squares are finite


class Scores(NamedTuple):
    """For each point: the objective, the number of violated constraints, and the sum of the violations."""

    value: Floats
    violated: Floats
    violation: Floats


class Terrain(Protocol):
    lower: Floats
    upper: Floats

    def assess(self, points: Floats) -> Scores:
        """Score the columns of `points`."""


def sample(lower: Floats, upper: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Random columns in a box: uniform, but at many scales about 0 and the bounds along very long sides."""
    low, high = np.clip(lower, -FAR, FAR)[:, None], np.clip(upper, -FAR, FAR)[:, None]
    points = low + (high - low) * rng.random((len(lower), count))
    wide = np.flatnonzero(high - low > WIDE)
    if len(wide):
        points[wide] = _at_many_scales(low[wide], high[wide], points[wide], rng)
    return np.minimum(np.maximum(points, low), high)


def _at_many_scales(low: Floats, high: Floats, uniform: Floats, rng: np.random.Generator) -> Floats:
    count = uniform.shape[1]
    # A point's coordinates share most of their scale: else one of many would nearly always be huge.
    exponents = rng.laplace(0.0, 1.2, count) + rng.normal(0.0, 1.0, uniform.shape) * rng.random(count)
    offsets = 10.0**exponents * rng.choice((-1.0, 1.0), uniform.shape)
    centre = np.clip(0.0, low, high)
    bound = np.where(rng.random(uniform.shape) < 0.5, low, high)
    anchor = np.where((rng.random(count) < 0.1) & (np.abs(bound) < FAR), bound, centre)
    offsets *= np.maximum(1.0, 1e-3 * np.abs(anchor))
    points = anchor + offsets
    points = np.where((points < low) | (points > high), anchor - offsets, points)
    bounded = high - low < FAR / 2
    keep = (points < low) | (points > high) | (rng.random(count) < 0.2)
    return np.where(bounded & keep, uniform, points)
