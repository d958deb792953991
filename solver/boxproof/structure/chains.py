"""Chains and trees of two-variable blocks, bounded one by one with transfers between them."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..branching.batch import Report
from ..branching.incumbent import Incumbent, Tolerance
from ..branching.model import Model, Transfer
from ..branching.queue import Boxes
from ..branching.search import Search
from ..kernels import run
from ..kernels.compiled import Floats
from ..options import Options
from ..proof import plans
from ..proof.chunks import Json, Proof, State
from . import knots
from .blocks import Block, Decomposition, Terms
from .knots import Edge, Programme
from .rewriting import Reduced
from .strategy import Context, Strategy, simplified

FINEST_SURVEY = 0.02  # cells of the grid of knots
MAX_ROUNDS, MAX_KNOTS = 40, 5000
MAX_BOXES = 2_000_000  # for a block, in a round

Link = tuple[int, int, int, list[int]]  # an edge's variables and parent, and its terms


def tree_of(groups: dict[frozenset[int], list[int]]) -> list[Link] | None:
    """The connected terms as a tree of two-variable blocks, if that is what they are."""
    pairs = {key: list(terms) for key, terms in groups.items() if len(key) == 2}
    around: dict[int, list[frozenset[int]]] = {}
    for key in pairs:
        for i in key:
            around.setdefault(i, []).append(key)
    if len(pairs) < 2 or len(pairs) != len(around) - 1 or any(len(key) > 2 for key in groups):
        return None
    for key, terms in groups.items():
        if len(key) == 1:
            pairs[around[min(key)][0]] += terms
    links, pending = list[Link](), deque([(min(i for i in around if len(around[i]) == 1), -1)])
    while pending:
        upper, parent = pending.popleft()
        for key in around[upper]:
            if key in pairs:
                (lower,) = key - {upper}
                pending.append((lower, len(links)))
                links.append((upper, lower, parent, pairs.pop(key)))
    return links


class Surveyed(NamedTuple):
    proof: Proof
    dips: Floats  # points at which the block is below its target, as columns
    boxes: int


class _Survey(Search):
    """A search for a fixed threshold. Once that is seen to fail, it looks only as deep as the knots are fine."""

    def __init__(self, model: Model, options: Options, threshold: float, grid: list[Floats]) -> None:
        super().__init__(model, options, Tolerance(0.0), Incumbent(model, options))
        self.limit, self.grid, self.dips = threshold, grid, [np.empty((2, 0))]

    def _learn(self, report: Report) -> None:
        self.dips += [report.points] if report.points.size else []

    def _enqueue(self, children: Boxes) -> None:
        if len(self.dips) > 1:
            cells = np.ones(children.size)
            for t, lo, hi in zip(self.grid, children.lo, children.hi, strict=True):
                j = np.clip(t.searchsorted(0.5 * (lo + hi)), 1, len(t) - 1)
                cells *= (hi - lo) / (t[j] - t[j - 1])
            children = children.take(cells > FINEST_SURVEY)
        self.queue.push(children)


def survey(model: Model, options: Options, threshold: float, grid: list[Floats]) -> Surveyed:
    search = _Survey(model, options, threshold, grid)
    while search.advance() and search.boxes < MAX_BOXES:
        pass
    return Surveyed(search.proof(), np.hstack(search.dips), search.boxes)


class Chain(Strategy):
    def __init__(
        self, terms: Terms, links: list[Link], tolerance: Tolerance, incumbent: Incumbent, context: Context
    ) -> None:
        super().__init__(tolerance, incumbent, context)
        self.terms, self.links = terms, links
        self.blocks: list[Block] = terms.blocks([(link[3], []) for link in links])
        self.reduced = [simplified(Reduced(block.goal), context.options) for block in self.blocks]
        self.edges, alike = list[Edge](), dict[str, Model]()
        for (upper, lower, parent, _), reduced in zip(links, self.reduced, strict=True):
            model = Model.of(reduced.goal)
            model = alike.setdefault(model.shape, model).varied(box=model.box, inner=model.inner)
            self.edges.append(Edge(upper, lower, parent, model))
        box = incumbent.model.box
        self.knots = {i: knots.even(*box[:, i]) for edge in self.edges for i in edge[:2]}
        self.proofs = [Proof()]  # each with a better bound than those before
        self.parts: Decomposition | None = None  # of the best proof
        self.boxes = 0

    def _values(self, point: Floats) -> list[float]:
        columns = (point[sorted(edge[:2]), None] for edge in self.edges)
        return [run(e.model.programs.values(), c, c)[1].item() for e, c in zip(self.edges, columns, strict=True)]

    def _improve(self, path: dict[int, float]) -> None:
        incumbent, start = self.incumbent, np.clip(0.0, *self.incumbent.model.allowed)
        start[list(path)] = list(path.values())
        # One long sum has a rounding error that would hide real gains, so blocks are evaluated one by one.
        trial = Incumbent(incumbent.model, incumbent.options)
        trial.landscape = incumbent.landscape
        trial.polish(np.clip(start, *incumbent.model.allowed))
        for point in (incumbent.point, trial.point):
            if point is not None:
                value = self.terms.total(self._values(point), True)
                if point is incumbent.point or value < incumbent.value - 0.01 * self.tolerance.at(value):
                    incumbent.take(point, value)

    def turns(self, state: State | None) -> Iterator[None]:
        if state:
            self.knots = {i: knots.with_points(self.knots[i], saved) for i, saved in state["knots"]}
        for _ in range(MAX_ROUNDS):
            programme = Programme(self.edges, self.knots, self.context.team)
            yield from programme.upward()
            self._improve(programme.path)
            point = self.incumbent.point
            if point is None or max(map(len, self.knots.values())) > MAX_KNOTS:
                return
            if self._grade(point):
                continue
            yield from programme.downward()
            yield from self._survey(programme.transfers(point), point)
            unchanged = all(len(t) == len(programme.knots[i]) for i, t in self.knots.items())
            if self.is_closed(self.proofs[-1].bound) or unchanged:
                return

    def _grade(self, point: Floats) -> bool:
        """Whether knots had to be added, for the point to be one of each variable's."""
        missing = [i for i, t in self.knots.items() if t[min(t.searchsorted(point[i]), len(t) - 1)] != point[i]]
        for i in missing:
            t = self.knots[i]
            j = t.searchsorted(point[i])
            finest = 1e-9 * (t[-1] - t[0]) * math.sqrt(max(self.tolerance.at(self.incumbent.value), 1e-12) / 1e-8)
            near = t[j] - t[j - 1] < 4 * finest  # the point has only been polished further
            self.knots[i] = (
                knots.with_points(t, point[i : i + 1]) if near else knots.graded(t, point[i], len(self.edges), finest)
            )
        return bool(missing)

    def _survey(self, gains: dict[int, Floats], point: Floats) -> Iterator[None]:
        share = 0.9 * self.tolerance.at(self.incumbent.value) / len(self.edges)
        models, written = self._with_transfers(gains), self._written(gains)
        grids = [[self.knots[i] for i in sorted(edge[:2])] for edge in self.edges]
        options, values = self.context.options, self._values(point)
        jobs = ((m, options, value - share, grid) for m, value, grid in zip(models, values, grids, strict=True))
        proofs, dips = [], {i: [np.empty(0)] for i in self.knots}
        for edge, reduced, found in zip(self.edges, self.reduced, self.context.team.map(survey, jobs), strict=True):
            proofs.append(reduced.wrap(found.proof))
            self.boxes += found.boxes
            for i, places in zip(sorted(edge[:2]), found.dips, strict=True):
                dips[i].append(places)
            yield
        self.knots = {i: knots.refined(t, np.concatenate(dips[i])) for i, t in self.knots.items()}
        parts = Decomposition(self.terms, self.blocks, self.reduced, models, proofs, written)
        if (proof := parts.proof()).bound > self.proofs[-1].bound:
            self.proofs, self.parts = [*self.proofs[:2], proof], parts

    def _with_transfers(self, gains: dict[int, Floats]) -> list[Model]:
        parts: list[dict[int, list[Floats]]] = [{} for _ in self.edges]
        for e, values in gains.items():
            upper, _, parent, _ = self.edges[e]
            parts[e][upper] = [values]
            parts[parent].setdefault(upper, []).append(-values)
        models = []
        for edge, mine in zip(self.edges, parts, strict=True):
            totals = {i: np.sum(v, 0) - 2.0**-52 * (len(v) - 1) * np.abs(v).sum(0) for i, v in mine.items()}
            transfers = {int(i == max(edge[:2])): Transfer(self.knots[i], values) for i, values in totals.items()}
            models.append(edge.model.varied(transfers=transfers))
        return models

    def _written(self, gains: dict[int, Floats]) -> list[Json]:
        shared: dict[int, Json] = {}
        for e, values in gains.items():
            upper, _, parent, _ = self.edges[e]
            entry = shared.setdefault(
                upper, {"variable": upper, "knots": plans.doubles(self.knots[upper]), "functions": []}
            )
            entry["functions"].append([e, parent, plans.doubles(values)])
        return list(shared.values())

    def proof(self, cost: float) -> Proof:
        return [proof for proof in self.proofs if proof.cost <= cost][-1]

    def decomposition(self) -> Decomposition | None:
        return self.parts

    def state(self) -> State:
        return {"knots": [[i, t] for i, t in self.knots.items()]}

    def progress(self) -> tuple[float, int]:
        return self.proofs[-1].bound, self.boxes
