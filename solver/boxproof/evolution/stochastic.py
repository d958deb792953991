"""Madsen and Zertchaninov's stochastic branch-and-bound (1998), with the settings of the 2000 report.

Local searches stand in for the interval method's tests, so a box is never discarded for good: it goes to
the garbage, which is split and searched again whenever the candidates run out. The domain is the unit cube.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..kernels.compiled import Bools, Floats
from .dogleg import ROUGH, Smooth, Stop, descend

REACH = 0.3  # of a side: how far the regular points are from the centre
RADII = (0.03, 0.3)  # of the diagonal: the range of a local search's first trust radius
WELL_OUT = 0.55  # of a side: how far from the centre a local search is given up


@dataclass(frozen=True)
class Settings:
    regular_points: int | None = None  # the centre, then two along each axis; all 2n + 1 by default
    random_points: int = 1
    cluster_radius: float = 0.01  # of the box: a search this close to a known minimiser ends there
    lower_bound: bool = True  # set a box aside when its estimated lower bound is above the best value
    fast_split: bool = False  # split a box as soon as it is known to have two minimisers
    monotonicity: bool = False  # the test of the first version, which the 1998 report drops


@dataclass
class _Box:
    lower: Floats
    upper: Floats
    minimisers: Floats  # a row each
    values: Floats
    least: float  # the least value known in it, or else in its parent

    def holds(self, points: Floats) -> Bools:
        return np.asarray(((points >= self.lower) & (points <= self.upper)).all(axis=-1))


class StochasticBranchAndBound:
    """An endless search over the `free` variables, which hands each local minimiser to `report`."""

    def __init__(
        self,
        function: Smooth,
        free: Bools,
        rng: np.random.Generator,
        settings: Settings,
        report: Callable[[Floats, float], None],
    ) -> None:
        self.function, self.rng, self.settings, self.report = function, rng, settings, report
        self.bound = math.inf
        self._order = itertools.count()
        self._candidates: list[tuple[float, int, _Box]] = []
        self._garbage: list[_Box] = []
        self._free = free
        self._add(_Box(np.zeros(len(free)), free.astype(float), np.empty((0, len(free))), np.empty(0), math.inf))

    def step(self) -> None:
        """Reduce or subdivide the best candidate."""
        if not self._candidates:
            self._recycle()
        box = heapq.heappop(self._candidates)[2]
        starts = self._sample(box)
        if self.settings.monotonicity and self._reduce_if_monotone(box, starts):
            return
        self._newton_test(box, starts)
        if len(box.values) < 2 or (self.settings.lower_bound and _lower_bound(box) > self.bound):
            self._garbage.append(box)
        else:
            self._add(*_split(box))

    def _recycle(self) -> None:
        """Split the larger boxes of the garbage into new candidates. The small ones, which have been searched
        more densely, wait until the rest are as small."""
        garbage, self._garbage = self._garbage, []
        sizes = [np.linalg.norm(box.upper - box.lower) for box in garbage]
        large = 0.5 * max(sizes)
        for box, size in zip(garbage, sizes, strict=True):
            if size >= large:
                self._add(*_split(box))
            else:
                self._garbage.append(box)

    def _add(self, *boxes: _Box) -> None:
        for box in boxes:
            heapq.heappush(self._candidates, (box.least, next(self._order), box))

    def _sample(self, box: _Box) -> Floats:
        """The centre, then the other regular points and the random ones in random order."""
        width, size = box.upper - box.lower, len(box.lower)
        axes = np.eye(size)[width > 0.0]
        regular = 0.5 + REACH * np.vstack((np.zeros(size), self.rng.permutation(np.vstack((axes, -axes)))))
        unit = np.vstack(
            (regular[: self.settings.regular_points], self.rng.random((self.settings.random_points, size)))
        )
        self.rng.shuffle(unit[1:])
        return box.lower + unit * width

    def _newton_test(self, box: _Box, starts: Floats) -> None:
        """Search from each start, and note the minimisers found."""
        centre, width = 0.5 * (box.lower + box.upper), box.upper - box.lower
        diagonal = math.sqrt(width @ width)
        far = WELL_OUT * np.where(width > 0.0, width, width.max())
        near = self.settings.cluster_radius * width.max()

        def known(point: Floats, value: float, radius: float) -> bool:
            close = np.abs(box.minimisers - point).max(axis=1) <= radius
            return bool(close.any() and (box.values[close] <= value).any())

        def abandon(point: Floats, value: float) -> bool:
            # A search that has beaten the best value is worth finishing, wherever it leads.
            return value >= self.bound and (bool((np.abs(point - centre) > far).any()) or known(point, value, near))

        found = 0
        for start in starts:
            radius = max(diagonal, ROUGH) * RADII[0] * (RADII[1] / RADII[0]) ** self.rng.random()
            stop = descend(self.function, start, radius, self.bound, abandon)
            self.bound = min(self.bound, stop.value)
            if stop.converged:
                self.report(stop.point, stop.value)
                found += _note(box, stop, max(0.1 * near, ROUGH))
            if self.settings.fast_split and found and len(box.values) >= 2:
                break

    def _reduce_if_monotone(self, box: _Box, starts: Floats) -> bool:
        """If a partial derivative has one sign at every sample, keep only the lowest face, and that only if
        it is a face of the domain."""
        width = box.upper - box.lower
        gradients = [self._gradient(start) for start in starts]
        centre, downhill = 0.5 * (box.lower + box.upper), -np.mean(gradients, axis=0) * (width > 0.0)
        if 0.0 < (stretch := float((np.abs(downhill) / np.maximum(width, 1e-300)).max())) < math.inf:
            gradients.append(self._gradient(np.clip(centre + 0.5 * downhill / stretch, box.lower, box.upper)))
        rising, falling = np.min(gradients, axis=0) > 0.0, np.max(gradients, axis=0) < 0.0
        rising, falling = rising & (width > 0.0), falling & (width > 0.0)
        if not (rising | falling).any():
            return False
        if width[self._free].all():  # the garbage covers the domain without the faces
            self._garbage.append(box)
        if not ((rising & (box.lower > 0.0)) | (falling & (box.upper < 1.0))).any():
            lower, upper = np.where(falling, box.upper, box.lower), np.where(rising, box.lower, box.upper)
            self._add(_part(box, lower, upper))
        return True

    def _gradient(self, point: Floats) -> Floats:
        if math.isfinite(self.function.value(point)):
            return self.function.gradient(point)
        return np.zeros(len(point))


def _note(box: _Box, stop: Stop, radius: float) -> bool:
    """Record a minimiser in its box; whether it is a new one there."""
    if not box.holds(stop.point):
        return False
    others = np.abs(box.minimisers - stop.point).max(axis=1) > radius
    if (box.values[~others] <= stop.value).any():
        return False
    box.minimisers = np.vstack((box.minimisers[others], stop.point))
    box.values = np.append(box.values[others], stop.value)
    box.least = float(box.values.min())
    return bool(others.all())


def _lower_bound(box: _Box) -> float:
    """An estimate, from the steepest slope between two of the box's minimisers."""
    distances = np.linalg.norm(box.minimisers[:, None] - box.minimisers, axis=2)
    lipschitz = ((box.values[:, None] - box.values) / np.where(distances > 0.0, distances, np.inf)).max()
    return float(box.values.min() - lipschitz * 0.5 * np.linalg.norm(box.upper - box.lower))


def _split(box: _Box) -> tuple[_Box, _Box]:
    """Cut between the minimisers where they are most spread; with fewer than two, halve the longest side."""
    if len(box.values) >= 2:
        axis = int(box.minimisers.var(axis=0).argmax())
        cut = box.minimisers[:, axis].mean()
    else:
        axis = int((box.upper - box.lower).argmax())
        cut = 0.5 * (box.lower[axis] + box.upper[axis])
    upper, lower = box.upper.copy(), box.lower.copy()
    upper[axis] = lower[axis] = cut
    return _part(box, box.lower, upper), _part(box, lower, box.upper)


def _part(box: _Box, lower: Floats, upper: Floats) -> _Box:
    part = replace(box, lower=lower, upper=upper)
    inside = part.holds(box.minimisers)
    part.minimisers, part.values = box.minimisers[inside], box.values[inside]
    part.least = float(part.values.min()) if inside.any() else box.least
    return part
