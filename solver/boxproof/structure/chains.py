"""Chains and trees of two-variable blocks, bounded one by one with transfers between them."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from ..branching.incumbent import Incumbent, Tolerance
from ..branching.model import Model, Transfer
from ..kernels import run
from ..kernels.compiled import Floats
from ..proof import plans
from ..proof.chunks import Json, Proof, State
from . import knots
from .blocks import Block, Decomposition, Terms
from .knots import Edge, Programme, Table
from .rewriting import Reduced
from .strategy import Context, Strategy, simplified
from .surveys import Surveyed, Task, survey

MAX_ROUNDS, MAX_KNOTS = 40, 5000
TOGETHER = 8  # blocks, at most, in one search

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


def _groups(edges: list[Edge], workers: int) -> list[list[int]]:
    """Equal blocks go together, so that batches are large, but in enough groups to keep the workers busy."""
    alike: dict[str, list[int]] = {}
    for e, edge in enumerate(edges):
        alike.setdefault(edge.model.digest, []).append(e)
    size = len(edges) / (workers * math.ceil(len(edges) / (TOGETHER * workers)))
    counts = ((group, min(len(group), max(1, round(len(group) / size)))) for group in alike.values())
    return [group[k::count] for group, count in counts for k in range(count)]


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
            self.edges.append(Edge(upper, lower, parent, alike.setdefault(model.digest, model)))
        self.groups = _groups(self.edges, context.team.size)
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
        tables: dict[int, Table] = {}
        for _ in range(MAX_ROUNDS):
            programme = Programme(self.edges, self.knots, self.context.team, tables)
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
        tasks = self._tasks(gains, [value - share for value in self._values(point)])
        team, written, found = self.context.team, self._written(gains), dict[int, Surveyed]()
        jobs = ((self.edges[group[0]].model, self.context.options, [tasks[e] for e in group]) for group in self.groups)
        for group, results in zip(self.groups, team.map(survey, jobs), strict=True):
            found.update(zip(group, results, strict=True))
            self.boxes += sum(result.boxes for result in results)
            yield
        for e, edge in enumerate(self.edges):
            for i, places, before in zip(sorted(edge[:2]), found[e].dips, tasks[e].knots, strict=True):
                self.knots[i] = np.union1d(self.knots[i], knots.refined(before, places))
        proofs = [reduced.wrap(found[e].proof) for e, reduced in enumerate(self.reduced)]
        models = [
            edge.model.varied(transfers={i: Transfer.of([task.knots[i]], [task.values[i]]) for i in (0, 1)})
            for edge, task in zip(self.edges, tasks, strict=True)
        ]
        parts = Decomposition(self.terms, self.blocks, self.reduced, models, proofs, written)
        if (proof := parts.proof()).bound > self.proofs[-1].bound:
            self.proofs, self.parts = [*self.proofs[:2], proof], parts

    def _tasks(self, gains: dict[int, Floats], targets: list[float]) -> list[Task]:
        parts = [{i: [np.zeros(len(self.knots[i]))] for i in sorted(edge[:2])} for edge in self.edges]
        for e, values in gains.items():
            upper, _, parent, _ = self.edges[e]
            parts[e][upper].append(values)
            parts[parent][upper].append(-values)
        tasks = []
        for mine, target in zip(parts, targets, strict=True):
            totals = [np.sum(v, 0) - 2.0**-52 * max(len(v) - 2, 0) * np.abs(v).sum(0) for v in mine.values()]
            tasks.append(Task([self.knots[i] for i in mine], totals, target))
        return tasks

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
