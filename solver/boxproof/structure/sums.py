"""Sums whose blocks are bounded each on its own: separable parts, and blocks that lift to one variable."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from flint import fmpq

from boxproof_check.goal import Goal
from boxproof_check.graph import Graph

from ..branching.incumbent import Incumbent, Tolerance
from ..branching.model import Model
from ..branching.search import Search
from ..evolution import polish
from ..evolution.terrain import sample
from ..kernels.compiled import Floats
from ..options import Options
from ..proof.chunks import Proof, State
from .blocks import Block, Decomposition, Terms
from .rewriting import Lifted, Reduced
from .strategy import Context, Strategy, simplified

Planner = Callable[[Goal, Tolerance, Incumbent, Context], Strategy]
JOB_BOXES = 100_000  # a small block that needs more than this is a hard one after all
STARTS = 12  # to look for a point at which every lifted block is at its best


class Solution(NamedTuple):
    proof: Proof
    point: Floats | None
    value: float
    boxes: int
    finished: bool


def solve_small(model: Model, options: Options, tolerance: Tolerance, boxes: int = JOB_BOXES) -> Solution:
    """In one or two variables, the centres of the boxes find the minimum without help."""
    search = Search(model, options, tolerance, Incumbent(model, options))
    while (going := search.advance()) and search.boxes < boxes:
        pass
    return Solution(search.proof(), search.incumbent.point, search.incumbent.value, search.boxes, not going)


def share_of(tolerance: Tolerance, upper: float, count: int) -> Tolerance:
    """For each of so many blocks. A negative upper bound is one that the minimum is at least as large as."""
    absolute = tolerance.at(min(upper, 0.0))
    return Tolerance(
        0.55 * absolute / count, 0.4 * (min(tolerance.relative, 1e-13) if absolute else tolerance.relative)
    )


class Sum(Strategy):
    """Unless the blocks are lifted, they share no variable."""

    def __init__(
        self,
        terms: Terms,
        blocks: Sequence[Block],
        lifts: Sequence[Lifted | None] | None,
        planner: Planner,
        tolerance: Tolerance,
        incumbent: Incumbent,
        context: Context,
    ) -> None:
        super().__init__(tolerance, incumbent, context)
        self.terms, self.blocks, self.lifts, self.planner = terms, blocks, lifts, planner
        self.solved: dict[int, Solution] = {}
        self.large: dict[int, Strategy] = {}
        self._rough: dict[int, Proof] = {}
        self._reduced: dict[int, tuple[Reduced, Model]] = {}
        self._share = share_of(self.tolerance, self.incumbent.value, len(blocks))

    def _prepared(self, k: int) -> tuple[Reduced, Model]:
        if k not in self._reduced:
            lift = self.lifts and self.lifts[k]
            reduced = simplified(lift.reduced if lift else Reduced(self.blocks[k].goal), self.context.options)
            self._reduced[k] = reduced, Model.of(reduced.goal)
        return self._reduced[k]

    def turns(self, state: State | None) -> Iterator[None]:
        if state and state["tolerance"] <= 2.0 * self._share.absolute:
            for k, (proof, *rest) in state["solved"]:
                self.solved[k] = Solution(Proof(*proof), *rest)
        yield from self._solve_small()
        for k, block in enumerate(self.blocks):
            if not self.lifts and not (k in self.solved and self.solved[k].finished):
                incumbent = Incumbent(Model.of(block.goal), self.context.options)
                strategy = self.large[k] = self.planner(block.goal, self._share, incumbent, self.context)
                saved = state["large"].get(str(k)) if state else None
                if self.incumbent.point is not None:
                    incumbent.consider(self.incumbent.point[block.variables])
                for _ in strategy.turns(saved):
                    yield
                boxes = self.large.pop(k).progress()[1]
                self.solved[k] = Solution(strategy.proof(math.inf), incumbent.point, incumbent.value, boxes, True)
        if self.lifts and all(solution.point is not None for solution in self.solved.values()):
            yield from self._reconcile()
        self._assemble()

    def _solve_small(self) -> Iterator[None]:
        """Blocks that are the same but for their variables are solved once."""
        alike: dict[str, list[int]] = {}
        for k, block in enumerate(self.blocks):
            if k not in self.solved and (self.lifts or (len(block.variables) <= 2 and not block.constraints)):
                alike.setdefault(self._prepared(k)[1].digest, []).append(k)
                yield
        jobs = ((self._reduced[group[0]][1].varied(), self.context.options, self._share) for group in alike.values())
        for group, solution in zip(alike.values(), self.context.team.map(solve_small, jobs), strict=True):
            for k in group:
                self.solved[k] = solution._replace(proof=self._reduced.pop(k)[0].wrap(solution.proof))
                solution = solution._replace(boxes=0)
            yield

    def _assemble(self) -> None:
        """The best point with the part of each separable block that has found one."""
        incumbent = self.incumbent
        parts = {k: s.point for k, s in self.solved.items()} | {k: s.incumbent.point for k, s in self.large.items()}
        found = {k: part for k, part in parts.items() if part is not None}
        if self.lifts or not found:
            return
        point = np.clip(0.0, *incumbent.model.allowed) if incumbent.point is None else incumbent.point.copy()
        for k, part in found.items():
            point[self.blocks[k].variables] = part
        incumbent.consider(point)
        whole = len(found) == len(self.blocks) and not self.large
        if whole and incumbent.landscape.evaluate(point[:, None])[1][0] == 0.0:
            # The blocks' own values add up with less rounding error than one long sum has.
            incumbent.take(point, self.terms.total([solution.value for solution in self.solved.values()], True))

    def _reconcile(self) -> Iterator[None]:
        """The sum of the bounds is attained only where every block's variable has its best value."""
        model, misses = self.incumbent.model, []
        graph = Graph()
        rows = graph.copy(model.graph, model.rows, {})
        for k, (block, lift) in enumerate(zip(self.blocks, self.lifts or (), strict=True)):
            source, node = (lift.graph, lift.node) if lift else (block.goal.graph, block.goal.graph.variable(0))
            (node,) = graph.copy(
                source, [node], {source.variable(j): graph.variable(i) for j, i in enumerate(block.variables)}
            )
            target = graph.constant(_exact(self.solved[k].point))
            misses.append((1, graph.power(graph.subtract(node, target), 2)))
        landscape = replace(model, graph=graph, rows=(graph.sum(misses), *rows[1:])).landscape()
        bound, rng = self.progress()[0], np.random.default_rng(self.context.options.seed)
        lower, upper = np.clip(model.allowed, -1e6, 1e6)
        for start in sample(lower, upper, STARTS, rng).T:
            if self.is_closed(bound) or bound == -math.inf:
                return
            if (found := polish(landscape, start)) is not None:
                self.incumbent.polish(found[0])
            yield

    def _proof_of(self, k: int, cost: float) -> Proof:
        if k in self.large:
            return self.large[k].proof(cost)
        if k in self.solved:
            return self.solved[k].proof
        if k not in self._rough:
            model, options = Model.of(self.blocks[k].goal), self.context.options.with_natural_form_only()
            self._rough[k] = solve_small(model, options, self._share, 1).proof
        return self._rough[k]

    def proof(self, cost: float) -> Proof:
        if len(self.solved) < len(self.blocks):
            self._assemble()
        return self.terms.proof(self.blocks, [self._proof_of(k, cost) for k in range(len(self.blocks))])

    def decomposition(self) -> Decomposition | None:
        if self.lifts:
            return None
        reduced, models = zip(*map(self._prepared, range(len(self.blocks))), strict=True)
        return Decomposition(
            self.terms, self.blocks, reduced, models, [self.solved[k].proof for k in range(len(models))]
        )

    def state(self) -> State:
        solved = [[k, [[*vars(proof).values()], *rest]] for k, (proof, *rest) in self.solved.items()]
        large = {str(k): strategy.state() for k, strategy in self.large.items()}
        return {"tolerance": self._share.absolute, "solved": solved, "large": large}

    def progress(self) -> tuple[float, int]:
        found = [(s.proof.bound, s.boxes) for k, s in self.solved.items() if k not in self.large]
        found += [strategy.progress() for strategy in self.large.values()]
        lower = self.terms.total([bound for bound, _ in found], False) if len(found) == len(self.blocks) else -math.inf
        return lower, sum(boxes for _, boxes in found)


def _exact(point: Floats | None) -> fmpq:
    return fmpq(*(0.0 if point is None else float(point[-1])).as_integer_ratio())
