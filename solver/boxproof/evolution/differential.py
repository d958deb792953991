"""Differential evolution, as in Vanaret's thesis (sections 2.3 and 5.3)."""

import numpy as np

from .population import Population
from .terrain import Terrain

RATES = np.array([0.0, 0.5, 0.9, 0.9])  # the thesis picks one by hand for each problem
RETRY = 0.1  # how often an individual tries another crossover rate


class DifferentialEvolution(Population):
    """DE/rand/1/bin with the scaling factor `weight`.

    Without a `crossover` rate each individual has its own, and keeps one that gave a better child: so a
    separable problem comes to be searched one variable at a time, and any other along its valleys.
    """

    def __init__(
        self,
        landscape: Terrain,
        rng: np.random.Generator,
        size: int | None = None,
        weight: float = 0.7,
        crossover: float | None = None,
        patience: int | None = None,
    ) -> None:
        dimension = len(landscape.lower)
        size = max(size, 4) if size else min(40 + 2 * dimension, 72)
        self.weight = weight
        self._choices = RATES if crossover is None else np.array([crossover])
        self._rates = rng.choice(self._choices, size)
        self._places = np.arange(size)
        super().__init__(landscape, rng, size, patience or 100 + 10 * dimension)

    def _breed(self) -> None:
        rng, size, points = self.rng, self.size, self.points
        # Three distinct offsets along a random cycle give every individual three other, distinct parents.
        cycle = rng.permutation(size)
        parents = np.empty((3, size), dtype=np.intp)
        parents[:, cycle] = cycle[(self._places + 1 + rng.permutation(size - 1)[:3, None]) % size]
        base = points[:, parents[0]]
        mutants = self._bounce_back(base + self.weight * (points[:, parents[1]] - points[:, parents[2]]), base)

        retry, choice, forced = rng.random((3, size))
        rates = np.where(retry < RETRY, self._choices[(choice * len(self._choices)).astype(int)], self._rates)
        crossed = rng.random(points.shape) < rates
        if len(points):
            crossed[(forced * len(points)).astype(int), self._places] = True
        children = np.where(crossed, mutants, points)

        violated, cost = self._judge(children)
        wins = self._no_worse(violated, cost, slice(None))
        for kept, new in ((points, children), (self.violated, violated), (self.cost, cost), (self._rates, rates)):
            np.copyto(kept, new, where=wins)
