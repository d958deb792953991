"""Dynamic programming over the knots of a tree of two-variable blocks, and the transfers that it yields."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..branching.model import Model
from ..branching.team import Team
from ..kernels import DEFINED, run, transfers
from ..kernels.compiled import Floats, Ints

EVEN_KNOTS = 400
KEPT_ENTRIES = 80_000_000  # of tables, from one pass to the next; the rest are computed each time
_STRIP = 16_384  # points evaluated at once


class Edge(NamedTuple):
    """A block. Edges are listed from the root, a variable that only the first one has."""

    upper: int  # the variable nearer to the root
    lower: int
    parent: int  # the edge whose lower variable is this one's upper, or -1
    model: Model  # its variables are in the order of their numbers


def table(model: Model, rows: Floats, columns: Floats, swapped: bool) -> Floats:
    """A block's values on a grid. Where it has none, the largest stands in."""
    values, height = np.empty((len(rows), len(columns))), max(1, _STRIP // max(1, len(columns)))
    points = np.empty((2, height, len(columns)))
    points[1 - swapped] = columns
    for start in range(0, len(rows) if len(columns) else 0, height):
        strip = rows[start : start + height]
        points[int(swapped), : len(strip)] = strip[:, None]
        flat = points[:, : len(strip)].reshape(2, -1)
        _, hi, status = run(model.programs.values(), flat, flat)
        values[start : start + height] = np.where(status <= DEFINED, hi[0], np.inf).reshape(len(strip), -1)
    if not values.max(initial=0.0) < 1e200:
        np.minimum(values, values.max(initial=0.0, where=values < 1e200), out=values)
    return values


class Table(NamedTuple):
    """Its knots are in the order in which they were added, since appending is much quicker than inserting."""

    rows: Floats
    columns: Floats
    values: Floats


_EMPTY = Table(np.empty(0), np.empty(0), np.empty((0, 0)))


def additions(model: Model, rows: Floats, columns: Floats, old: Sequence[Floats], swapped: bool) -> list[Floats]:
    """What a table on the old knots lacks: new rows and columns, and the values beside it and below it."""
    rows, columns = np.setdiff1d(rows, old[0]), np.setdiff1d(columns, old[1])
    beside, below = table(model, old[0], columns, swapped), table(model, rows, np.append(old[1], columns), swapped)
    return [rows, columns, beside, below]


def extended(old: Table, rows: Floats, columns: Floats, beside: Floats, below: Floats) -> Table:
    if not len(rows) and not len(columns):
        return old
    (height, width), values = old.values.shape, np.empty((len(old.rows) + len(rows), below.shape[1]))
    values[:height, :width], values[:height, width:], values[height:] = old.values, beside, below
    return Table(np.append(old.rows, rows), np.append(old.columns, columns), values)


class Programme:
    """For each knot of each variable, the best total on either side of it."""

    def __init__(self, edges: Sequence[Edge], knots: dict[int, Floats], team: Team, kept: dict[int, Table]) -> None:
        """`kept` holds tables on some of these knots, by edge, and is brought up to date."""
        self.edges, self.knots = edges, dict(knots)
        self.team = team if len(edges) > 6 else Team()  # sending a few tables back takes longer than making them
        self.messages: dict[int, Floats] = {}  # by edge: the best of it and all below it, on its upper variable
        self.marginals: dict[int, Floats] = {}  # by variable: the best of the whole tree
        self.path: dict[int, float] = {}
        self._below = {i: np.zeros(len(t)) for i, t in knots.items()}
        self._kept = kept

    def _tables(self, order: Sequence[int]) -> Iterator[Table]:
        grids = {e: (self.knots[self.edges[e].upper], self.knots[self.edges[e].lower]) for e in order}
        jobs = (
            (edge.model, *grids[e], self._kept.get(e, _EMPTY)[:2], edge.upper > edge.lower)
            for e, edge in ((e, self.edges[e]) for e in order)
        )
        room = KEPT_ENTRIES - sum(kept.values.size for kept in self._kept.values())
        for e, new in zip(order, self.team.map(additions, jobs), strict=True):
            old = self._kept.pop(e, _EMPTY)
            whole, room = extended(old, *new), room + old.values.size
            if whole.values.size <= room:
                self._kept[e], room = whole, room - whole.values.size
            yield whole

    def _places(self, e: int, found: Table) -> tuple[Ints, Ints]:
        """Of a table's rows and columns among the sorted knots."""
        upper, lower, *_ = self.edges[e]
        return self.knots[upper].searchsorted(found.rows), self.knots[lower].searchsorted(found.columns)

    def upward(self) -> Iterator[None]:
        """Finds the messages and the best path."""
        order, choices = range(len(self.edges))[::-1], {}
        for e, found in zip(order, self._tables(order), strict=True):
            (upper, lower, *_), (rows, columns) = self.edges[e], self._places(e, found)
            least, best, back = np.empty(len(rows)), np.empty(len(rows), np.int64), rows.argsort()
            transfers.minimise_rows(found.values, self._below[lower][columns], least, best)
            message, choices[e] = least[back], columns[best[back]]
            self.messages[e] = message - message.min()  # small numbers keep their last digits
            self._below[upper] += self.messages[e]
            yield
        chosen = {self.edges[0].upper: int(self.messages[0].argmin())}
        for e, edge in enumerate(self.edges):
            chosen[edge.lower] = choices[e][chosen[edge.upper]]
        self.path = {i: float(self.knots[i][j]) for i, j in chosen.items()}

    def downward(self) -> Iterator[None]:
        self.marginals[self.edges[0].upper] = self.messages[0]
        missing = [e for e in range(len(self.edges)) if e not in self._kept]
        fresh, absent = self._tables(missing), set(missing)
        for e, (upper, lower, *_) in enumerate(self.edges):
            above = np.full(len(self.knots[lower]), np.inf)
            found = next(fresh) if e in absent else self._kept[e]
            rows, columns = self._places(e, found)
            transfers.minimise_columns(found.values, (self.marginals[upper] - self.messages[e])[rows], above)
            total = above[columns.argsort()] + self._below[lower]
            self.marginals[lower] = total - total.min()
            yield

    def transfers(self, point: Floats) -> dict[int, Floats]:
        """By edge: what it gains on its upper variable and its parent loses, which is 0 at the point.

        On the knots, each block then exceeds its least value by its share of what the whole tree does.
        """
        found, shares = {}, subtree_shares(self.edges)
        for e, edge in enumerate(self.edges[1:], 1):
            values = shares[e] * self.marginals[edge.upper] - self.messages[e]
            found[e] = values - values[self.knots[edge.upper].searchsorted(point[edge.upper])]
        return found


def subtree_shares(edges: Sequence[Edge]) -> list[float]:
    """The end blocks get half of the slack, so that no transfer is all of one side's best total."""
    inner = {edge.parent for edge in edges} - {-1, 0}
    ends = len(edges) - len(inner)
    shares = [0.5 / len(inner) if e in inner else (0.5 if inner else 1.0) / ends for e in range(len(edges))]
    for e in range(len(edges) - 1, 0, -1):
        shares[edges[e].parent] += shares[e]
    return shares


def even(lower: float, upper: float) -> Floats:
    return np.unique(np.append(np.linspace(lower, upper, EVEN_KNOTS), (lower, upper)))


def graded(knots: Floats, centre: float, blocks: int, finest: float) -> Floats:
    """With more toward a point. An interpolation error must stay below a block's share of the slack."""
    step = min(0.4, 1.1 / math.sqrt(blocks))
    widest = (knots[-1] - knots[0]) / EVEN_KNOTS / step
    count = max(0, math.ceil(math.log(finest / widest) / math.log(1.0 - step)))
    offsets = widest * (1.0 - step) ** np.arange(count + 1)
    return with_points(knots, np.concatenate((centre - offsets, [centre], centre + offsets)))


def with_points(knots: Floats, points: Floats) -> Floats:
    return np.union1d(knots, points[(knots[0] < points) & (points < knots[-1])])


def refined(knots: Floats, dips: Floats) -> Floats:
    """Each piece in which a block dips is cut in four."""
    pieces = np.unique(np.clip(knots.searchsorted(dips), 1, len(knots) - 1))
    left, width = knots[pieces - 1], knots[pieces] - knots[pieces - 1]
    return with_points(knots, (left + width * np.array([[0.25], [0.5], [0.75]])).ravel())
