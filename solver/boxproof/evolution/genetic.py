"""A real-coded genetic algorithm, with the operators of section 2.2 of Vanaret's thesis."""

import numpy as np
from numpy.typing import NDArray

from ..kernels.compiled import Floats
from .population import Population
from .terrain import WIDE, Terrain


class GeneticAlgorithm(Population):
    """Stochastic remainder selection on ranks with sharing, arithmetic crossover, Gaussian mutation, a
    tournament between each child and its parent, and elitism.

    `crossover` and `mutation` are the probabilities that a pair is crossed and that a child mutates.
    """

    def __init__(
        self,
        landscape: Terrain,
        rng: np.random.Generator,
        size: int | None = None,
        crossover: float = 0.6,
        mutation: float = 0.5,
        patience: int | None = None,
    ) -> None:
        self.crossover, self.mutation = crossover, mutation
        size = max(size, 4) if size else 100
        super().__init__(landscape, rng, size, patience or 100 + 10 * len(landscape.lower))

    def _breed(self) -> None:
        order = np.lexsort((self.cost, self.violated))
        elite = self.points[:, order[0]].copy(), self.violated[order[0]], self.cost[order[0]]
        pool = self._select(order)
        parents = self.points[:, pool]
        children = self._bounce_back(self._mutate(self._cross(parents)), parents)
        violated, cost = self.violated[pool], self.cost[pool]
        changed = np.flatnonzero((children != parents).any(axis=0))
        if len(changed):
            their_violated, their_cost = self._judge(children[:, changed])
            wins = self._no_worse(their_violated, their_cost, pool[changed])
            parents[:, changed[wins]] = children[:, changed[wins]]
            violated[changed[wins]], cost[changed[wins]] = their_violated[wins], their_cost[wins]
        worst = np.lexsort((cost, violated))[-1]
        parents[:, worst], violated[worst], cost[worst] = elite
        self.points, self.violated, self.cost = parents, violated, cost

    def _select(self, order: NDArray[np.intp]) -> NDArray[np.intp]:
        """Each individual gets the whole part of its share of the pool; a roulette wheel deals the rest."""
        fitness = np.empty(self.size)
        fitness[order] = np.linspace(1.0, 0.1, self.size)
        fitness /= self._crowding()
        shares = fitness * (self.size / fitness.sum())
        copies = shares.astype(np.intp)
        if missing := self.size - int(copies.sum()):
            copies += self.rng.multinomial(missing, (shares - copies) / (shares - copies).sum())
        return self.rng.permutation(np.repeat(np.arange(self.size), copies))

    def _crowding(self) -> Floats:
        """The size of each individual's niche, among whose members its fitness is shared."""
        spread = np.ptp(self.points, axis=1, keepdims=True)
        unit = (self.points - self.points[:, :1]) / np.where(spread > 0.0, spread, 1.0)
        squares = (unit * unit).sum(axis=0)
        distances = squares[:, None] + squares - 2.0 * unit.T @ unit
        crowding: Floats = np.maximum(1.0 - distances / 0.01, 0.0).sum(axis=0)
        return crowding

    def _cross(self, parents: Floats) -> Floats:
        """Each gene of a crossed pair is kept, swapped, or blended along the line through both."""
        half = self.size // 2
        first, second = parents[:, :half], parents[:, half : 2 * half]
        kind = self.rng.random(first.shape)
        blend = np.where(kind < 0.5, self.rng.uniform(-0.5, 1.5, half), kind < 0.75)
        shift = blend * (second - first) * (self.rng.random(half) < self.crossover)
        return np.hstack((first + shift, second - shift, parents[:, 2 * half :]))

    def _mutate(self, children: Floats) -> Floats:
        """Noise on one gene, at a scale anywhere from its whole range down to the last digits."""
        if len(children):
            rng = self.rng
            mutants = np.flatnonzero(rng.random(self.size) < self.mutation)
            genes = rng.integers(len(children), size=len(mutants))
            width = (self.upper - self.lower)[genes]
            reach = np.where(width > WIDE, np.minimum(width, 1.0 + np.abs(children[genes, mutants])), width)
            scale = 0.3 * reach * 10.0 ** (-8.0 * rng.random(len(mutants)) ** 3)
            children[genes, mutants] += scale * rng.standard_normal(len(mutants))
        return children
