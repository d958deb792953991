"""What a tree or a reduction has to prove.

A *candidate* is a feasible point of the goal's box whose objective is below the threshold. A goal is
proved by showing that there is none, or, if it has regions, where they can be.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from math import isinf
from typing import Any, Literal, NamedTuple, TypeVar

from flint import arb, ctx

from . import derivatives
from . import intervals as iv
from .errors import require
from .functions import Standing
from .graph import Graph
from .intervals import Interval
from .tape import Tape

Side = tuple[float, float]
Box = list[Side]  # a double beyond one of the problem's bounds stands for that bound
T = TypeVar("T")
MAX_CACHED_NODES = 300_000
MAX_HESSIAN_WORK = 2_500_000


class Row(NamedTuple):
    """An expression, and the range that it has at every candidate."""

    node: int
    range: Interval
    label: str


class Transfer(NamedTuple):
    """A continuous function of one variable, linear between knots that span the goal's box."""

    knots: Sequence[float]
    values: Sequence[arb]

    def minimum(self, slope: arb, side: Side) -> arb:
        """Of slope * x + transfer(x) on a side: it is at a knot or at an end."""
        knots, values, least = self.knots, self.values, None
        first, last = bisect_left(knots, side[0]), bisect_right(knots, side[1])
        found = [slope * knots[j] + values[j] for j in range(first, last)]
        for t, j, nearest in ((side[0], first, first), (side[1], last, last - 1)):
            if knots[nearest] != t:  # then it lies between knots j - 1 and j
                left, start = arb(knots[j - 1]), values[j - 1]
                found.append(slope * t + start + (values[j] - start) * (t - left) / (knots[j] - left))
        for value in found:
            if least is None or not value >= least:
                least = value if least is None or value <= least else value.min(least)
        return least


@dataclass
class Goal:
    graph: Graph
    rows: list[Row]  # the objective, whose range ends at the threshold, then the constraints
    names: list[str]
    bounds: list[Interval]  # each end is a ball around the problem's own bound
    box: Box
    # Which candidates the proof must not lose: some minimising sequence, every global minimiser, or all.
    keeps: Literal["infimum", "minimisers", "points"] = "infimum"
    regions: list[Box] = field(default_factory=list)
    transfers: dict[int, Callable[[], Transfer]] = field(default_factory=dict)  # added to the objective
    _cache: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)
    _cached_nodes: int = field(default=0, init=False, repr=False)

    @property
    def threshold(self) -> arb:
        return self.rows[0].range[1]

    def coordinate(self, i: int, t: float | arb) -> arb:
        """The point of variable i's bounds that is nearest to t."""
        lower, upper = self.bounds[i]
        if isinstance(t, float):
            if isinf(t):
                return lower if t < 0 else upper
            t = arb(t)
        if not t >= lower and lower.is_finite():
            t = t.max(lower)
        return t.min(upper) if not t <= upper and upper.is_finite() else t

    def interval(self, i: int, side: Side) -> Interval:
        return self.coordinate(i, side[0]), self.coordinate(i, side[1])

    def has_room(self, box: Box, i: int, upward: bool) -> bool:
        """Whether the goal's box goes on strictly beyond this one, whose end is finite."""
        end, limit = self.coordinate(i, box[i][upward]), self.coordinate(i, self.box[i][upward])
        return bool(end.is_finite() and (not limit.is_finite() or (end < limit if upward else end > limit)))

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        if (made := self._cache.get((key, ctx.prec))) is None:
            if self._cached_nodes > MAX_CACHED_NODES + 2 * len(self.graph.nodes):  # room for one step's tapes
                self.forget()
            made = self._cache[key, ctx.prec] = make()
            self._cached_nodes += len(getattr(made, "order", getattr(made, "knots", ()))) + 10
        return made

    def forget(self) -> None:
        self._cache, self._cached_nodes = {}, 0

    def tape(self, roots: tuple[int, ...], points: bool = False) -> Tape:
        return self.cached((roots, points), lambda: Tape(self.graph, roots, points))

    def over(self, roots: tuple[int, ...], box: Box) -> dict[int, Interval]:
        return self.tape(roots).run(box, self.interval)

    def at(self, roots: tuple[int, ...], point: Sequence[float | arb]) -> dict[int, arb]:
        return self.tape(roots, points=True).run(point, self.coordinate)

    def standing(self, roots: tuple[int, ...], box: Box) -> Standing:
        tape = self.tape(roots)
        tape.run(box, self.interval)
        return tape.standing()

    def gradient(self, node: int) -> dict[int, int]:
        return self.cached(("gradient", node), lambda: derivatives.gradient(self.graph, node))

    def hessian(self, node: int) -> dict[tuple[int, int], int]:
        def make() -> dict[tuple[int, int], int]:
            with self.graph.meter.limited(MAX_HESSIAN_WORK + 300 * len(self.graph.reachable([node]))):
                return derivatives.hessian(self.graph, node)

        return self.cached(("hessian", node), make)

    def transfer(self, i: int) -> Transfer:
        return self.cached(("transfer", i), self.transfers[i])

    def require_unconstrained(self, box: Box, worst: Standing) -> None:
        """On a neighbourhood of the box, every point within the bounds is feasible and f is Lipschitz."""
        require(not self.transfers, "a block with transfers takes no rule that uses derivatives alone")
        require(self.keeps != "points", "this rule keeps only minimisers, and here every point counts")
        roots = tuple(row.node for row in self.rows)
        require(self.standing(roots, box) <= worst, "an expression may be undefined or not smooth here")
        values = self.over(roots, box)
        for node, (lower, upper), label in self.rows[1:]:
            inside = not lower.is_finite() or values[node][0] > lower
            inside = inside and (not upper.is_finite() or values[node][1] < upper)
            require(inside, f"{label} may be active here")


def contains(outer: Box, inner: Box) -> bool:
    return all(a <= c and d <= b for (a, b), (c, d) in zip(outer, inner, strict=True))


def objective_row(node: int, threshold: arb) -> Row:
    return Row(node, (iv.NO_BOUND, threshold), "the objective")
