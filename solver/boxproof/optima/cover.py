"""Proofs that every global minimiser lies in one of a few boxes."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from boxproof_check.goal import Goal

from ..branching.batch import Report
from ..branching.incumbent import Incumbent, Tolerance
from ..branching.model import Model, scale_of
from ..branching.queue import Boxes, joined
from ..branching.search import Search
from ..branching.team import Team
from ..kernels.compiled import Floats
from ..proof import plans
from ..proof.chunks import Proof
from ..proof.records import Record
from ..proof.tree import Findings
from ..structure.blocks import Decomposition
from ..structure.rewriting import Reduced
from ..structure.strategy import Context, simplified
from .regions import Region, regions_around

RESOLUTION = 1e-7  # relative: no side is split finer
SMALL = 1e-2  # relative: a box that a sum has narrowed to this is not searched further
CROWD, BLOCK_CROWD = 4000, 200  # so many boxes that all look optimal are a continuum, or as good as one


class Cover(NamedTuple):
    proof: Proof
    regions: list[Region]


class Enclosure(Search):
    """Discards what is above a fixed threshold, and keeps the boxes that it cannot tell from optimal."""

    def __init__(self, model: Model, context: Context, lower: float, threshold: float, crowd: int) -> None:
        options = replace(context.options, order="largest-first", memory=2**20)
        model = model.varied(resolution=RESOLUTION)
        super().__init__(model, options, Tolerance(0.0), Incumbent(model, options), context.team)
        self.limit, self._lower, self._crowd = threshold, lower, crowd
        self.kept: list[Boxes] = []
        self._grain = 0.0  # the size at which boxes are kept, once they have become a crowd

    def _learn(self, boxes: Boxes, report: Report) -> None:
        pass

    def _give_up(self, boxes: Boxes, noise: Floats) -> None:
        self.kept.append(boxes)

    def _enqueue(self, children: Boxes) -> None:
        tight = children.bound >= self._lower
        if tight.any():
            ends = np.array(children[:2])
            widths = np.nan_to_num((ends[1] - ends[0]) / scale_of(self.model.box, ends)).sum(0)
            if not self._grain:
                count = sum(int((part.bound >= self._lower).sum()) for part in [children, *self.kept, *self.waiting()])
                self._grain = float(np.median(widths[tight])) if count > self._crowd else 0.0
            tight &= widths <= self._grain
            self.kept += [children.take(tight)] if tight.any() else []
            children = children.take(~tight)
        self.queue.push(children)

    def turns(self, hurry: Callable[[float], bool]) -> Iterator[None]:
        """When told to hurry, given the work done, it keeps all that is still open."""
        while not hurry(self.searched) and self.advance():
            yield
        self.settle()
        self.kept += self.queue.contents()

    def kept_boxes(self) -> Floats:
        """[end, variable, box]"""
        return np.array(joined(self.kept)[:2]) if self.kept else np.empty((2, self.model.n, 0))

    def proof_within(self, regions: list[Floats]) -> Proof:
        """Each kept box must lie in one of the regions, [end, variable]."""
        if self.kept:
            boxes = joined(self.kept)
            numbers = np.zeros(boxes.size)
            for j, (lo, hi) in enumerate(regions):
                numbers[((lo[:, None] <= boxes.lo) & (boxes.hi <= hi[:, None])).all(0)] = j
            data, spans = Record(boxes.size, "inside").integers(numbers).packed()
            nothing, closed = np.zeros((3, boxes.size), np.int32), np.full(boxes.size, np.inf)
            self.tree.record(boxes.node, Findings(-closed, closed, nothing[0].copy(), data, spans, nothing))
        return replace(self.proof(), bound=self.limit)


def _plain(
    goal: Goal, box: Floats, lower: float, threshold: float, context: Context, hurry: Callable[[float], bool]
) -> Generator[None, None, Cover]:
    reduced = simplified(Reduced(replace(goal, box=[(a, b) for a, b in box.T.tolist()])), context.options)
    model = Model.of(reduced.goal).varied(keeps="minimisers")
    search = Enclosure(model, context, lower, threshold, CROWD)
    whole = np.array(goal.box).reshape(-1, 2).T
    narrow = (box != whole).any() and (box[1] - box[0] <= SMALL * scale_of(whole, box[:, :, None])[:, 0]).all()
    yield from search.turns(lambda work: bool(narrow) or hurry(work))
    regions = regions_around(np.array(model.widened(*search.kept_boxes())), whole)
    return Cover(reduced.wrap(search.proof_within([region.inner for region in regions])), regions)


def _narrowed(
    parts: Decomposition, whole: Floats, slack: float, context: Context, hurry: Callable[[float], bool]
) -> Generator[None, None, tuple[Floats, list[Proof]]]:
    """A box outside which some block exceeds its bound by the slack, and each block's proof of that."""
    hull, searches, alone = np.array([[np.inf], [-np.inf]]).repeat(whole.shape[1], 1), [], context._replace(team=Team())
    for block, model, proof in zip(parts.blocks, parts.models, parts.proofs, strict=True):
        threshold = math.nextafter(proof.bound + slack, math.inf)
        searches.append(search := Enclosure(model.varied(keeps="points"), alone, proof.bound, threshold, BLOCK_CROWD))
        yield from search.turns(hurry)
        lo, hi = search.kept_boxes()
        hull[0, block.variables] = np.minimum(hull[0, block.variables], lo.min(1, initial=np.inf))
        hull[1, block.variables] = np.maximum(hull[1, block.variables], hi.max(1, initial=-np.inf))
    hull = np.where(hull[0] <= hull[1], hull, whole)
    return hull, [
        search.proof_within([hull[:, block.variables]]) for search, block in zip(searches, parts.blocks, strict=True)
    ]


def cover(
    goal: Goal,
    structure: tuple[Reduced, Decomposition] | None,
    lower: float,
    threshold: float,
    context: Context,
    hurry: Callable[[float], bool],
) -> Generator[None, None, Cover]:
    """`lower` is proved already, by the structure if there is one."""
    whole = np.array(goal.box).reshape(-1, 2).T
    if structure is None:
        return (yield from _plain(goal, whole, lower, threshold, context, hurry))
    reduced, parts = structure
    inner = parts.proof()
    slack = math.nextafter(threshold - inner.bound, math.inf)
    hull, outside = yield from _narrowed(parts, whole, slack, context, hurry)
    rest, regions = yield from _plain(reduced.goal, hull, lower, threshold, context, hurry)
    plan, outside = (
        dict(inner.plan or {}),
        [steps.wrap(proof) for steps, proof in zip(parts.reduced, outside, strict=True)],
    )
    plan["blocks"] = [{**entry, "outside": proof.plan} for entry, proof in zip(plan["blocks"], outside, strict=True)]
    plan["rest"] = {"slack": slack, "box": plans.sides(hull.T), "proof": rest.plan}
    trees = [tree for pair in zip(parts.proofs, outside, strict=True) for proof in pair for tree in proof.trees]
    return Cover(reduced.wrap(Proof(threshold, plan, [*trees, *rest.trees])), regions)
