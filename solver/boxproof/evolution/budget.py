"""A function under a budget: every evaluation is counted, and the best points are remembered."""

import math
import time
from typing import Protocol

import numpy as np

from ..kernels.compiled import Floats
from .population import Individual
from .terrain import Scores, Terrain

TIED = 1e-8  # times max(1, |value|): minima this close count as equal
APART = 1e-3  # of a variable's scale: minimisers this close count as one
MAX_MINIMISERS = 1000
DIFFERENCE = 2.0**-26  # the relative step of a forward difference: the root of the rounding error


class Spent(Exception):
    """The budget has run out. The message says which one."""


class Subject(Terrain, Protocol):
    """What is searched: a problem or a black box."""

    batch: int  # how many points may be assessed between two looks at the clock
    has_gradient: bool

    def value(self, point: Floats) -> float:
        """The objective, or inf, for a subject without constraints."""

    def gradient(self, point: Floats) -> Floats:
        """The gradient at the point whose value was asked for last."""


class Budget:
    """A terrain for populations, and a smooth function on the unit cube for local searches."""

    def __init__(self, subject: Subject, max_evaluations: float, time_limit: float) -> None:
        self.subject, self.lower, self.upper = subject, subject.lower, subject.upper
        self.width = self.upper - self.lower
        self._unit = np.minimum(self.width, 1.0)  # the scale of a variable that is near zero
        self.max_evaluations, self.deadline = max_evaluations, time.monotonic() + time_limit
        self.evaluations = self.gradient_evaluations = 0
        self.best = Individual(np.clip(0.0, self.lower, self.upper), math.inf, math.inf)
        self._minimisers, self._minima = np.empty((0, len(self.lower))), np.empty(0)
        self._last = self.best.point, math.inf

    def assess(self, points: Floats) -> Scores:
        parts, done = [], 0
        while done < points.shape[1]:
            count = self._spend(min(self.subject.batch, points.shape[1] - done))
            parts.append(scores := self.subject.assess(points[:, done : done + count]))
            k = np.lexsort((scores.value, scores.violation))[0] if count > 1 else 0
            self._note(points[:, done + k], float(scores.value[k]), float(scores.violation[k]))
            done += count
        return parts[0] if len(parts) == 1 else Scores(*np.concatenate(parts, axis=1))

    def value(self, point: Floats) -> float:
        inside = self.from_unit(point)
        self._last = inside, self._value(inside)
        return self._last[1]

    def gradient(self, point: Floats) -> Floats:
        inside, value = self._last
        if self.subject.has_gradient:
            self.gradient_evaluations += 1
            return np.where(self.width > 0.0, self.subject.gradient(inside) * self.width, 0.0)
        slopes = np.zeros(len(inside))
        steps = np.minimum(DIFFERENCE * np.maximum(np.abs(inside), self._unit), 0.5 * self.width)
        for i in np.flatnonzero(steps).tolist():
            for step in (steps[i], -steps[i]):
                probe = inside.copy()
                probe[i] += step
                if self.lower[i] <= probe[i] <= self.upper[i] and (there := self._value(probe)) < math.inf:
                    slopes[i] = (there - value) / ((probe[i] - inside[i]) or step)
                    break
        return slopes * self.width

    def from_unit(self, point: Floats) -> Floats:
        return np.minimum(self.lower + point * self.width, self.upper)

    def offer(self, point: Floats, value: float) -> None:
        """Keep a local minimiser if it is as low as any, and better than those kept close to it."""
        highest = self.best.value + TIED * max(1.0, abs(self.best.value))
        if not value <= highest < math.inf:
            return
        reach = np.maximum(np.minimum(np.abs(point), self.width), self._unit)
        same = (np.abs(self._minimisers - point) <= APART * reach).all(axis=1)
        if not (self._minima[same] <= value).any():
            kept = np.flatnonzero(~same & (self._minima <= highest))[: MAX_MINIMISERS - 1]
            self._minimisers = np.vstack((self._minimisers[kept], point))
            self._minima = np.append(self._minima[kept], value)

    def minimisers(self) -> list[Floats]:
        """The distinct points that tie with the best, which is among them, in lexical order."""
        if self.best.violation > 0.0:
            return []
        self.offer(self.best.point, self.best.value)
        tied = self._minima <= self.best.value + TIED * max(1.0, abs(self.best.value))
        return sorted(self._minimisers[tied], key=lambda point: np.round(point, 4).tolist())

    def _value(self, point: Floats) -> float:
        self._spend(1)
        value = self.subject.value(point)
        self._note(point, value, 0.0 if value < math.inf else math.inf)
        return value

    def _spend(self, wanted: int) -> int:
        if self.evaluations >= self.max_evaluations:
            raise Spent("the evaluations ran out")
        if self.evaluations and time.monotonic() >= self.deadline:
            raise Spent("the time ran out")
        granted = int(min(wanted, self.max_evaluations - self.evaluations))
        self.evaluations += granted
        return granted

    def _note(self, point: Floats, value: float, violation: float) -> None:
        if (violation, value) < (self.best.violation, self.best.value):
            self.best = Individual(point.copy(), value, violation)
