"""A problem seen at points, rigorously."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from boxproof_check.graph import Graph
from boxproof_check.model import Constraint

from ..kernels import DEFINED, Builder, Program, run
from ..kernels.compiled import Floats
from .tape import Tape, record
from .terrain import Scores


class Landscape:
    """The objective and constraints over the variables 0 .. n-1, in a box whose every double is allowed.

    The graph is only read, and every call has its own work space, so threads may share a landscape. With
    `lazy`, the objective is evaluated only at points that satisfy the constraints, and is inf elsewhere.
    """

    def __init__(
        self,
        graph: Graph,
        objective: int,
        constraints: Sequence[Constraint],
        lower: Floats,
        upper: Floats,
        eq_eps: float,
        lazy: bool = True,
    ) -> None:
        self.graph, self.objective, self.constraints, self.lazy = graph, objective, tuple(constraints), lazy
        self.lower, self.upper = np.array(lower, dtype=float), np.array(upper, dtype=float)
        self.slack = math.nextafter(eq_eps, 0.0)  # the double may lie above the decimal that it stands for
        kinds = [constraint.kind for constraint in self.constraints]
        self._equalities = np.flatnonzero([kind == "==" for kind in kinds])
        self._free = np.flatnonzero([kind == "defined" for kind in kinds])

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """For each column, an upper bound of the objective, and a violation that is 0 only if feasible."""
        scores = self.assess(points)
        return scores.value, scores.violation

    def assess(self, points: Floats) -> Scores:
        points = np.ascontiguousarray(points, dtype=float)
        inside = (np.isfinite(points) & (points >= self.lower[:, None]) & (points <= self.upper[:, None])).all(0)
        if not inside.all():
            points = np.nan_to_num(points)
        violated = violation = np.where(inside, 0.0, np.inf)
        if self.constraints:
            excesses = self.excesses(points)
            with np.errstate(over="ignore"):
                violation = violation + excesses.sum(axis=0)
            violated = np.count_nonzero(excesses, axis=0).astype(float)
        value = np.full(len(violation), np.inf)
        lanes = np.flatnonzero(violation == 0.0) if self.lazy else np.arange(len(value))
        if len(lanes):
            chosen = points if len(lanes) == len(value) else np.ascontiguousarray(points[:, lanes])
            _, hi, status = run(self._objective_program, chosen, chosen)
            value[lanes] = np.where(status <= DEFINED, hi[0], np.inf)
            violation[lanes[status > DEFINED]] = np.inf
        return Scores(value, np.where(violation == np.inf, np.inf, violated), violation)

    def excesses(self, points: Floats) -> Floats:
        """By how much each constraint may fail at each column; all inf where one may be undefined."""
        points = np.ascontiguousarray(points, dtype=float)
        if not self.constraints:
            return np.zeros((0, points.shape[1]))
        lo, hi, status = run(self._constraint_program, points, points)
        hi[self._equalities] = np.maximum(hi[self._equalities], -lo[self._equalities]) - self.slack
        hi[self._free] = 0.0
        return np.where(status <= DEFINED, np.maximum(hi, 0.0), np.inf)

    @cached_property
    def tape(self) -> Tape:
        return record(self.graph, self.objective, self.constraints, self.lower, self.upper, self.slack)

    @cached_property
    def _objective_program(self) -> Program:
        return self._program([self.objective])

    @cached_property
    def _constraint_program(self) -> Program:
        return self._program([constraint.node for constraint in self.constraints])

    def _program(self, roots: list[int]) -> Program:
        builder = Builder()
        values = builder.lower(self.graph, roots, [builder.input(i) for i in range(len(self.lower))])
        return builder.program([values[root] for root in roots])
