"""What differential evolution and the genetic algorithm share."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.compiled import Floats
from .terrain import FAR, Scores, Terrain, sample


class Individual(NamedTuple):
    point: Floats
    value: float
    violation: float


class Population(ABC):
    """Individuals are columns, compared by direct constraint handling: a feasible one beats an infeasible
    one, two feasible ones compare by value, and two others by how many constraints they violate and then
    by how much. A population that has converged starts afresh, and only `best` remembers it.
    """

    def __init__(self, landscape: Terrain, rng: np.random.Generator, size: int, patience: int) -> None:
        self.landscape, self.rng, self.size, self.patience = landscape, rng, size, patience
        self.lower, self.upper = np.clip(landscape.lower, -FAR, FAR), np.clip(landscape.upper, -FAR, FAR)
        self.evaluations = self.generations = self.restarts = 0
        self._best_key = (np.inf, np.inf)
        self._best: Individual | None = None
        self._populate()

    @property
    def best(self) -> Individual:
        """The best individual ever seen."""
        return self._best or Individual(self.points[:, 0].copy(), np.inf, np.inf)

    @property
    def leader(self) -> Individual:
        """The best individual alive."""
        k = np.lexsort((self.cost, self.violated))[0]
        point, cost = self.points[:, k].copy(), float(self.cost[k])
        return Individual(point, np.inf, cost) if self.violated[k] else Individual(point, cost, 0.0)

    @property
    def converged(self) -> bool:
        """Whether the individuals are all as good as each other, or the best has long stopped improving."""
        if self._stalled >= self.patience:
            return True
        least, most = float(self.cost.min()), float(self.cost.max())
        return most - least <= 1e-13 * abs(least) + 1e-15 and self.violated.min() == self.violated.max()

    def step(self, generations: int = 1) -> None:
        for _ in range(generations):
            if self.converged:
                self.restarts += 1
                self._populate()
            else:
                self._breed()
                self._note_progress()
            self.generations += 1

    def inject(self, point: Floats) -> None:
        """Replace an individual by a point found elsewhere.

        It is always the same one, so that a stream of similar points cannot take over the population.
        """
        column = np.clip(np.asarray(point, dtype=float), self.landscape.lower, self.landscape.upper)[:, None]
        self.violated[:1], self.cost[:1] = self._judge(column)
        self.points[:, :1] = np.clip(column, -FAR, FAR)

    def restrict(self, lower: Floats, upper: Floats) -> None:
        """Search only in this box from now on. The individuals outside it are drawn again."""
        ends = np.clip(self.landscape.lower, -FAR, FAR), np.clip(self.landscape.upper, -FAR, FAR)
        self.lower, self.upper = np.clip(lower, *ends), np.clip(upper, *ends)
        outside = ((self.points < self.lower[:, None]) | (self.points > self.upper[:, None])).any(axis=0)
        if outside.any():
            fresh = sample(self.lower, self.upper, int(outside.sum()), self.rng)
            self.points[:, outside] = fresh
            self.violated[outside], self.cost[outside] = self._judge(fresh)
            self._record, self._stalled = (np.inf, np.inf), 0

    @abstractmethod
    def _breed(self) -> None:
        """Make one generation."""

    def _populate(self) -> None:
        self.points = sample(self.lower, self.upper, self.size, self.rng)
        self.violated, self.cost = self._judge(self.points)
        self._record, self._stalled = (np.inf, np.inf), 0

    def _judge(self, points: Floats) -> tuple[Floats, Floats]:
        """The two keys by which points are ranked."""
        scores: Scores = self.landscape.assess(points)
        self.evaluations += points.shape[1]
        cost = np.where(scores.violated > 0.0, scores.violation, scores.value)
        k = np.lexsort((cost, scores.violated))[0]
        if (key := (float(scores.violated[k]), float(cost[k]))) < self._best_key:
            self._best_key = key
            self._best = Individual(points[:, k].copy(), float(scores.value[k]), float(scores.violation[k]))
        return scores.violated, cost

    def _no_worse(self, violated: Floats, cost: Floats, rivals: NDArray[np.intp] | slice) -> NDArray[np.bool_]:
        theirs = self.violated[rivals]
        wins: NDArray[np.bool_] = (violated < theirs) | ((violated == theirs) & (cost <= self.cost[rivals]))
        return wins

    def _note_progress(self) -> None:
        # The median is watched, since an injected point may stay the best for ever.
        k = np.lexsort((self.cost, self.violated))[self.size // 2]
        violated, cost = float(self.violated[k]), float(self.cost[k])
        if (violated, cost + 1e-12 * abs(cost)) < self._record:
            self._record, self._stalled = (violated, cost), 0
        else:
            self._stalled += 1

    def _bounce_back(self, children: Floats, parents: Floats) -> Floats:
        """Put each coordinate that left the box between its parent's and the bound that it crossed."""
        lower, upper = self.lower[:, None], self.upper[:, None]
        inside = np.minimum(np.maximum(children, lower), upper)
        bounced = parents + self.rng.random(children.shape) * (inside - parents)
        return np.where(inside == children, children, np.minimum(np.maximum(bounced, lower), upper))
