"""One of the checker's goals, in doubles."""

import hashlib
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from boxproof_check.goal import Goal
from boxproof_check.graph import Graph
from boxproof_check.intervals import precision
from boxproof_check.model import Constraint

from ..evolution.landscape import Landscape
from ..kernels.compiled import Floats, Ints
from .programs import Programs

_serial = itertools.count()


class Transfer(NamedTuple):
    """Of one block or, end to end, of several that are searched together."""

    knots: Floats
    values: Floats  # rounded down
    starts: Ints  # of each block's, and then their end

    @classmethod
    def of(cls, knots: Sequence[Floats], values: Sequence[Floats]) -> "Transfer":
        return cls(np.concatenate(knots), np.concatenate(values), np.cumsum([0, *map(len, knots)]))


def above(ball: arb) -> float:
    """A double that is no smaller than any point of the ball, and is that point if it can be."""
    if not ball.is_finite():
        return math.inf
    with precision(128):
        value = max(float(ball), -1.7976931348623157e308)
        while value < math.inf and not ball <= value:
            value = math.nextafter(value, math.inf)
    return value


def below(ball: arb) -> float:
    with precision(4096):
        return 0.0 - above(-ball)


def scale_of(whole: Floats, boxes: Floats) -> Floats:
    """What to measure the sides of boxes [end, variable, box] against: the whole side, or their own magnitude."""
    scale: Floats = np.minimum((whole[1] - whole[0])[:, None], np.maximum(np.maximum(boxes[0], -boxes[1]), 1.0))
    return scale


def _own_graph(source: Graph, roots: Sequence[int], n: int) -> tuple[Graph, tuple[int, ...]]:
    """A model has a graph to itself, since threads add derivatives to it."""
    graph = Graph()
    for i in range(n):
        graph.variable(i)
    return graph, tuple(graph.copy(source, roots, {}))


@dataclass(eq=False)
class Model:
    """All that a worker needs to examine boxes. Boxes are arrays [variable, box] of lower and of upper ends."""

    graph: Graph
    rows: tuple[int, ...]  # the objective, then the constraints
    limits: Floats  # [end, row], rounded outward; the objective's are infinite
    box: Floats  # [end, variable]
    inner: Floats  # [end, variable]: the problem's bounds rounded inward, which crosses them if no double is between
    keeps: str
    transfers: Mapping[int, Transfer] = field(default_factory=dict)
    resolution: float = 0.0  # a side is not split below this share of its scale
    serial: int = field(default_factory=lambda: next(_serial), init=False)

    @classmethod
    def of(cls, goal: Goal) -> "Model":
        graph, rows = _own_graph(goal.graph, [row.node for row in goal.rows], len(goal.box))
        limits = [(-math.inf, math.inf)] + [(below(row.range[0]), above(row.range[1])) for row in goal.rows[1:]]
        inner = [
            (above(lower) if lower.is_finite() else -math.inf, below(upper) if upper.is_finite() else math.inf)
            for lower, upper in goal.bounds
        ]
        limits_, box, inner_ = (np.array(pairs, float).reshape(-1, 2).T.copy() for pairs in (limits, goal.box, inner))
        return cls(graph, rows, limits_, box, inner_, goal.keeps)

    def __getstate__(self) -> dict[str, Any]:
        """Without the programs and the derivatives, which are quicker to make again than to send."""
        graph, rows = _own_graph(self.graph, self.rows, self.n)
        return {name: getattr(self, name) for name in self.__dataclass_fields__} | {"graph": graph, "rows": rows}

    def varied(self, **changes: Any) -> "Model":
        """The same expressions with another box, say, or transfers. It shares this model's programs."""
        other = replace(self, **changes)
        other.programs = self.programs
        return other

    @cached_property
    def shape(self) -> str:
        """Equal for models that differ at most in their boxes."""
        return repr([(k, self.graph.nodes[k]) for k in self.graph.reachable(self.rows)]) + repr((self.rows, self.n))

    @cached_property
    def digest(self) -> str:
        numbers = b"".join(array.tobytes() for array in (self.limits, self.box, self.inner))
        return hashlib.sha256(self.shape.encode() + numbers).hexdigest()

    @property
    def n(self) -> int:
        return int(self.box.shape[1])

    @property
    def constrained(self) -> bool:
        return len(self.rows) > 1

    @cached_property
    def programs(self) -> Programs:
        return Programs(self.graph, self.rows, self.n)

    @cached_property
    def allowed(self) -> Floats:
        """[end, variable]: the doubles that a point of the goal may take."""
        lower = np.minimum(np.maximum(self.box[0], self.inner[0]), self.inner[1])
        return np.array((lower, np.maximum(np.minimum(self.box[1], self.inner[1]), lower)))

    @cached_property
    def _is_exact(self) -> bool:
        return bool((self.inner[0] <= self.box[0]).all() and (self.box[1] <= self.inner[1]).all())

    def widened(self, lo: Floats, hi: Floats) -> tuple[Floats, Floats]:
        """A double beyond a bound stands for that bound. These boxes hold what the given ones stand for."""
        if self._is_exact:
            return lo, hi
        return np.minimum(lo, self.inner[1][:, None]), np.maximum(hi, self.inner[0][:, None])

    def room(self, lo: Floats, hi: Floats) -> tuple[Any, Any]:
        """Whether the goal's box goes on strictly below, and strictly above, each side."""
        lower, upper = self.allowed[0][:, None], self.allowed[1][:, None]
        return (lo > lower) & (lower < upper), (hi < upper) & (lower < upper)

    def landscape(self, lazy: bool = True) -> Landscape:
        constraints = [
            Constraint(node, "defined" if upper == math.inf else "<=" if lower == -math.inf else "==", "")
            for node, lower, upper in zip(self.rows[1:], *self.limits[:, 1:], strict=True)
        ]
        slack = float(self.limits[1].max(initial=0.0, where=np.isfinite(self.limits[0])))
        lower, upper = self.allowed
        return Landscape(self.graph, self.rows[0], constraints, lower, upper, math.nextafter(slack, 0.0), lazy)
