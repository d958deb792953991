"""A batch of boxes under examination, and what the methods have found for each."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels import places, run
from ..kernels.compiled import Bools, Bytes, Floats, Ints
from ..options import Options
from ..proof.records import STEP_COST, Record
from ..proof.tree import Findings
from . import costs
from .model import Model
from .queue import Boxes


class Lanes(NamedTuple):
    """Some boxes of a batch."""

    ids: Ints  # their places in the batch
    lo: Floats
    hi: Floats
    wide_lo: Floats  # what to evaluate on: see Model.widened
    wide_hi: Floats

    @property
    def size(self) -> int:
        return len(self.ids)

    def where(self, mask: Bools) -> "Lanes":
        if mask.all():
            return self
        chosen = mask.nonzero()[0]
        lo, hi = self.lo.take(chosen, 1), self.hi.take(chosen, 1)
        if self.wide_lo is self.lo:
            return Lanes(self.ids[chosen], lo, hi, lo, hi)
        return Lanes(self.ids[chosen], lo, hi, self.wide_lo.take(chosen, 1), self.wide_hi.take(chosen, 1))

    def bounded(self, width: float = math.inf) -> Bools:
        return np.asarray((self.hi - self.lo < width).all(0))

    def at(self, fraction: Floats | float, grain: int = 1) -> Floats:
        """The places nearest to fractions of the sides."""
        out, shares = np.empty_like(self.lo), np.empty_like(self.lo)
        shares[:] = fraction
        places.snap(self.lo, self.hi, shares, grain, out)
        return out


class Report(NamedTuple):
    findings: Findings
    lo: Floats  # of the children, in the order of their parents
    hi: Floats
    ceiling: float  # the threshold, if a step relied on it
    points: Floats  # feasible ones, as columns: the best, or with transfers all that are below the threshold
    values: Floats  # upper bounds at those
    sources: Ints  # the box of each
    starts: Floats  # promising points that may be infeasible
    stuck: Ints  # the open boxes that cannot usefully be split
    noise: Floats  # the rounding error of the objective in each, if that is why


class Batch:
    def __init__(self, model: Model, options: Options, boxes: Boxes, threshold: float) -> None:
        self.model, self.options, self.threshold = model, options, threshold
        lo, hi, self.depth, self.owner, size = boxes.lo, boxes.hi, boxes.depth, boxes.owner, boxes.size
        self.all = Lanes(np.arange(size), lo, hi, *model.widened(lo, hi))
        self.row_lo, self.row_hi, self.status = run(model.programs.values(), self.all.wide_lo, self.all.wide_hi)
        self.natural, self.own = np.full(size, -np.inf), np.full(size, -np.inf)
        self.arity, self.spans = np.zeros(size, np.int32), np.zeros((2, 3, size), np.int32)
        self.spans[0, 2] = STEP_COST + costs.NATURAL * model.programs.sizes[0]
        self.child_lo, self.child_hi = np.empty((model.n, size, 2)), np.empty((model.n, size, 2))
        self.merit = np.zeros(size)  # of the best narrowing so far: the bits it gains, less its cost
        self.ceiling, self.noise = math.inf, np.zeros(size)
        # The best centre evaluated in each box, and the objective's enclosure there if it is feasible.
        self.centre, self.centre_lo, self.centre_hi = self.all.at(0.5), np.full(size, np.inf), np.full(size, np.inf)
        self.guess = self.centre  # where the box's minimum is thought to be
        self.weights: Floats | None = None  # [row, box]: the multipliers behind the best bound
        self._data: list[Bytes] = []
        self._end = 0
        self._slopes: tuple[Floats, Floats] | None = None

    def open(self) -> Lanes:
        """The boxes that no reason has closed."""
        return self.all.where(self.own < self.threshold)

    def undecided(self) -> Lanes:
        """The open boxes that have no step yet."""
        return self.all.where((self.own < self.threshold) & (self.arity == 0))

    def slopes(self, lanes: Lanes) -> tuple[Floats, Floats]:
        """Enclosures of the Jacobian's entries on open boxes."""
        if self._slopes is None:
            some, program = self.open(), self.model.programs.slopes().program
            self._slopes = np.empty((program.outputs, self.all.size)), np.empty((program.outputs, self.all.size))
            self._slopes[0][:, some.ids], self._slopes[1][:, some.ids], _ = run(program, some.wide_lo, some.wide_hi)
        return self._slopes[0].take(lanes.ids, 1), self._slopes[1].take(lanes.ids, 1)

    def inactive(self, lanes: Lanes) -> Bools:
        """[constraint, box]: whether it holds strictly on the whole box."""
        lower, upper = self.model.limits[:, 1:, None]
        lo, hi = self.row_lo[1:].take(lanes.ids, 1), self.row_hi[1:].take(lanes.ids, 1)
        inside: Bools = ((lo > lower) | (lower == -np.inf)) & ((hi < upper) | (upper == np.inf))
        return inside

    def _store(self, kind: int, lanes: Lanes, chosen: Bools, record: Record) -> Ints:
        data, spans = record.packed()
        spans[0] += self._end
        self._data.append(data)
        self._end += len(data)
        index = lanes.ids[chosen]
        self.spans[kind][:, index] = spans[:, chosen]
        return index

    def record(self, lanes: Lanes, rule: str, factor: float) -> Record:
        """For a step that costs so many evaluations of the objective."""
        return Record(lanes.size, rule, factor * self.model.programs.sizes[0])

    def improves(self, lanes: Lanes, bounds: Floats) -> Bools:
        return bounds > self.own[lanes.ids]

    def offer(self, lanes: Lanes, bounds: Floats, record: Record) -> None:
        """Leaves that prove these bounds. Each box keeps its best."""
        better = self.improves(lanes, bounds)
        if better.any():
            self.own[self._store(0, lanes, better, record)] = bounds[better]

    def branch(self, lanes: Lanes, chosen: Bools, record: Record, *children: tuple[Floats, Floats]) -> None:
        index = self._store(1, lanes, chosen, record)
        self.arity[index] = len(children)
        for k, (lo, hi) in enumerate(children):
            self.child_lo[:, index, k], self.child_hi[:, index, k] = lo[:, chosen], hi[:, chosen]

    def coarsened(self, lanes: Lanes, lo: Floats, hi: Floats, cost: Floats | float) -> tuple[Floats, Floats, Bools]:
        """Narrowed boxes as they would be written, and which gain more for their cost than any step so far.

        The caller must `branch` to those. Gain and cost are in bits of width; a split gains one.
        """
        lo, hi, merit = lo.copy(), hi.copy(), np.zeros(lanes.size)
        places.coarsen(lanes.lo, lanes.hi, lo, hi, merit)
        merit -= cost
        chosen = merit > self.merit[lanes.ids]
        self.merit[lanes.ids[chosen]] = merit[chosen]
        return lo, hi, chosen

    def probe(self, lanes: Lanes, centre: Floats, lo: Floats, hi: Floats, defined: Bools) -> None:
        """Note the rows' enclosures at centres."""
        better = defined & (hi[0] < self.centre_hi[lanes.ids])
        if len(lo) > 1:
            better &= ((lo[1:] >= self.model.limits[0, 1:, None]) & (hi[1:] <= self.model.limits[1, 1:, None])).all(0)
        index = lanes.ids[better]
        self.centre_lo[index], self.centre_hi[index] = lo[0, better], hi[0, better]
        self.centre[:, index] = centre[:, better]

    def report(self) -> Report:
        self.arity[self.own >= self.threshold] = 0
        self.spans[1][1:, self.arity == 0] = 0
        data = np.concatenate(self._data) if self._data else np.empty(0, np.uint8)
        findings = Findings(self.natural, self.own, self.arity, data, self.spans[0], self.spans[1])
        born = (self.arity[:, None] > np.arange(2)).ravel().nonzero()[0]
        lo, hi = (ends.reshape(len(ends), 2 * self.all.size).take(born, 1) for ends in (self.child_lo, self.child_hi))
        found = (self.centre_hi < np.inf).nonzero()[0]
        if self.model.transfers:
            found = (self.centre_hi < self.threshold).nonzero()[0]
        elif len(found) > 1:
            found = found[[self.centre_hi[found].argmin()]]
        left = (self.own < self.threshold).nonzero()[0]
        starts = self.guess[:, [left[self.own[left].argmin()], left[len(left) // 2]] if len(left) else []]
        stuck, points = left[self.arity[left] == 0], self.centre[:, found]
        return Report(
            findings, lo, hi, self.ceiling, points, self.centre_hi[found], found, starts, stuck, self.noise[stuck]
        )
