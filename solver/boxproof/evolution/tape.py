"""A problem as a floating-point tape, for local searches.

A tape takes microseconds a node to record and gives exact first and second derivatives, where symbolic
derivatives would take longer to build than most local searches take to run.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from boxproof_check.graph import FUNCTIONS, Graph
from boxproof_check.model import Constraint

from ..kernels.compiled import Floats, Ints
from . import sweeps
from .sweeps import CONSTANT, LINEAR, NOISE, VALUE, VARIABLE

_OPS = {name: getattr(sweeps, name.upper()) for name in (*FUNCTIONS, "mul", "pow", "min", "max")}


class Probe(NamedTuple):
    """A tape evaluated at a point where everything is defined."""

    point: Floats
    table: Floats
    value: float
    noise: float  # about the rounding error of the value


@dataclass(frozen=True)
class Tape:
    """Minimise instruction `roots[0]` in a box, with `low <= roots[1:] <= high`."""

    code: Ints
    data: Floats
    roots: Ints
    low: Floats
    high: Floats
    lower: Floats
    upper: Floats

    def probe(self, point: Floats) -> Probe | None:
        table = np.empty((len(self.code), 7))
        if not sweeps.forward(self.code, self.data, point, table):
            return None
        value, noise = table[self.roots[0], :2].tolist()
        return Probe(point, table, value, noise) if math.isfinite(value) else None

    def rows(self, probe: Probe) -> tuple[Floats, Floats]:
        """The values of the constraints, and about their rounding errors."""
        rows = probe.table[self.roots[1:]]
        return rows[:, VALUE], rows[:, NOISE]

    def jacobian(self, probe: Probe) -> Floats:
        """The gradient of the objective, then that of each constraint."""
        rows = np.empty((len(self.roots), len(self.lower)))
        sweeps.jacobian(self.code, probe.table, self.roots, rows, np.zeros(len(self.code)))
        return rows

    def curvature(self, probe: Probe, weights: Floats, vectors: Floats) -> Floats:
        """Each of the vectors times the Hessian of the weighted sum of the objective and the constraints."""
        products = vectors.copy()
        sweeps.curvature(self.code, probe.table, self.roots, weights, products, np.zeros((3, len(self.code))))
        return products

    def clip(self, point: Floats) -> Floats:
        return np.minimum(np.maximum(point, self.lower), self.upper)

    def scale(self, point: Floats) -> Floats:
        """How far each variable may plausibly move in one step."""
        return np.minimum(self.width, np.maximum(np.abs(point), 1.0))

    @cached_property
    def width(self) -> Floats:
        return np.maximum(self.upper - self.lower, 0.0)

    @cached_property
    def bandwidth(self) -> int:
        """The greatest difference between the numbers of two variables that meet in the Hessian."""
        size = len(self.lower)
        first, last, widest = list(range(size)), list(range(size)), 0
        for op, a, b in self.code[size:].tolist():
            first.append(size if op == CONSTANT else min(first[a], first[b]))
            last.append(-1 if op == CONSTANT else max(last[a], last[b]))
            if op != LINEAR:
                widest = max(widest, last[-1] - first[-1])
        return widest

    @cached_property
    def linear(self) -> Ints:
        """The variables that occur only linearly."""
        curved = [False] * len(self.code)
        for k, (op, a, b) in reversed(list(enumerate(self.code.tolist()))):
            if op > LINEAR or (op == LINEAR and curved[k]):
                curved[a] = curved[b] = True
        return np.flatnonzero(np.logical_not(curved[: len(self.lower)]))


def record(
    graph: Graph, objective: int, constraints: Sequence[Constraint], lower: Floats, upper: Floats, slack: float
) -> Tape:
    """The tape of a problem whose equalities hold within `slack`."""
    roots = [objective, *(constraint.node for constraint in constraints)]
    recorder = _Recorder(len(lower))
    place: dict[int, int] = {}
    for k in graph.reachable(roots):
        op, args, data = graph.nodes[k]
        place[k] = recorder.node(op, [place[a] for a in args], data)
    limits = {"<=": (-math.inf, 0.0), "==": (-slack, slack), "defined": (-math.inf, math.inf)}
    return Tape(
        np.array(recorder.code, dtype=np.int64).reshape(-1, 3),
        np.array(recorder.data).reshape(-1, 2),
        np.array([place[k] for k in roots], dtype=np.int64),
        np.array([limits[constraint.kind][0] for constraint in constraints]),
        np.array([limits[constraint.kind][1] for constraint in constraints]),
        lower,
        upper,
    )


class _Recorder:
    def __init__(self, size: int) -> None:
        self.code = [VARIABLE, 0, 0] * size
        self.data = [0.0, 0.0] * size
        self.one = self.emit(CONSTANT, 0, 0, 1.0)

    def emit(self, op: int, a: int, b: int, p: float = 0.0, q: float = 0.0) -> int:
        self.code += op, a, b
        self.data += p, q
        return len(self.data) // 2 - 1

    def node(self, op: str, args: list[int], data: Any) -> int:
        if op == "var":
            return int(data)
        if op == "pi":
            return self.emit(CONSTANT, 0, 0, math.pi)
        if op == "sum":
            return self._sum(args, [_nearest(number) for number in data])
        if op == "power":
            return self.emit(sweeps.SQUARE if data == 2 else sweeps.POWER, args[0], args[0], _nearest(data))
        return self.emit(_OPS[op], args[0], args[-1], 0.5)  # the exponent, for sqrt

    def _sum(self, args: list[int], numbers: list[float]) -> int:
        terms = list(zip(args, numbers[1:], strict=True))
        while len(terms) < 2 or numbers[0] != 0.0:
            terms.append((self.one, numbers[0]))
            numbers[0] = 0.0
        total, weight = terms[0]
        for term, coefficient in terms[1:]:
            total, weight = self.emit(LINEAR, total, term, weight, coefficient), 1.0
        return total


def _nearest(number: Any) -> float:
    try:
        return int(number.p) / int(number.q)
    except OverflowError:
        return math.inf if number > 0 else -math.inf
