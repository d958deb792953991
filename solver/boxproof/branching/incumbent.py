"""The best feasible point known, and the evolution that looks for better ones while boxes are examined."""

import math
from collections import deque
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..evolution import DifferentialEvolution, GeneticAlgorithm, Landscape, polish
from ..evolution.population import Population
from ..evolution.terrain import sample
from ..kernels.compiled import Floats
from ..options import Options
from .model import Model

GENERATIONS = 12  # in a turn


class Tolerance(NamedTuple):
    absolute: float
    relative: float = 0.0

    def at(self, value: float) -> float:
        return max(self.absolute, self.relative * abs(value) / (1.0 + self.relative))

    def threshold(self, upper: float) -> float:
        """The lower bound to prove. A little of the tolerance is left for rounding the claim to decimals."""
        return upper if upper == math.inf else upper - 0.98 * self.at(upper)


class Incumbent:
    def __init__(self, model: Model, options: Options) -> None:
        self.model, self.options = model, options
        self.point: Floats | None = None
        self.value = math.inf

    @cached_property
    def landscape(self) -> Landscape:
        return self.model.landscape(self.options.uses("lazy-evaluation"))

    def take(self, point: Floats, value: float) -> bool:
        """A point that is known to be feasible, with an upper bound of the objective there."""
        if value >= self.value:
            return False
        self.point, self.value = point.copy(), float(value)
        return True

    def consider(self, point: Floats) -> bool:
        point = np.clip(point, *self.model.allowed)
        value, violation = self.landscape.evaluate(point[:, None])
        return bool(violation[0] == 0.0) and self.take(point, value[0])

    def polish(self, start: Floats) -> bool:
        found = polish(self.landscape, start)
        return found is not None and self.take(*found)


class Partner:
    """Evolution and local search, in turns between batches.

    Its share is counted in estimated seconds and not by the clock, so that a seed fixes the whole run.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.options = incumbent, incumbent.options
        self.starts: deque[Floats] = deque(maxlen=4)  # from the boxes
        self.spent = self._last_gain = 0.0
        self._polished = self._shared = math.inf
        self._turns = 0
        model = incumbent.model
        self._turn_seconds = 0.004 + 1e-6 * model.programs.total_size * (10 + model.n * model.constrained)

    @cached_property
    def population(self) -> Population:
        kind = GeneticAlgorithm if self.options.partner == "ga" else DifferentialEvolution
        return kind(self.incumbent.landscape, np.random.default_rng(self.options.seed))

    def is_due(self, searched: float) -> bool:
        """It gets a third of the time while it keeps gaining, and less and less after that."""
        eager = self._last_gain + (0.5 if self.incumbent.model.constrained else 0.03)
        share = max(0.02, 0.5 * min(1.0, math.sqrt(eager / (searched + 1e-9))))
        return self.spent <= share * searched or self.incumbent.value < self._polished - 1e-6 * abs(self._polished)

    def turn(self, searched: float, hull: Callable[[], tuple[Floats, Floats]]) -> None:
        """In rotation: evolution, and local searches from the boxes' points and from random ones."""
        incumbent, before, alone = self.incumbent, self.incumbent.value, self.options.partner == "none"
        self.spent += self._turn_seconds
        if incumbent.point is not None and incumbent.value < self._polished:
            incumbent.polish(incumbent.point)
        else:
            self._turns += 1
            if self.starts and (alone or self._turns % 4 == 1):
                incumbent.polish(self.starts.pop())
            elif not alone and (self._turns % 4 == 2 or not incumbent.model.constrained):
                self._evolve(hull)
            elif not alone:
                population = self.population
                incumbent.polish(
                    sample(population.lower, population.upper, 8, population.rng)[:, population.rng.integers(8)]
                )
        self._polished = incumbent.value
        if incumbent.value < before - 1e-9 * abs(incumbent.value):
            self._last_gain = searched

    def _evolve(self, hull: Callable[[], tuple[Floats, Floats]]) -> None:
        incumbent, population = self.incumbent, self.population
        if self.options.uses("domain-reduction"):
            population.restrict(*hull())
        if incumbent.point is not None and incumbent.value < self._shared:
            population.inject(incumbent.point)
        population.step(GENERATIONS)
        point, value, violation = population.best
        if violation == 0.0 and incumbent.take(point, value):
            incumbent.polish(point)
        else:
            incumbent.polish(population.points[:, population.rng.integers(population.size)])
        self._shared = incumbent.value
