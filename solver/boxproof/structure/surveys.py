"""Bounds the blocks of a chain with their transfers, and finds where they dip below their targets."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..branching.batch import Report
from ..branching.incumbent import Incumbent, Tolerance
from ..branching.model import Model, Transfer
from ..branching.queue import Boxes
from ..branching.search import Search
from ..kernels.compiled import Floats
from ..options import Options
from ..proof.chunks import Proof

FINEST = 0.02  # cells of the grid of knots: in a block that has failed, smaller boxes are not examined
MAX_BOXES = 1_500_000  # of a search, which nothing can interrupt


class Task(NamedTuple):
    knots: Sequence[Floats]  # of each of the block's two variables
    values: Sequence[Floats]  # of its transfers there, which are 0 on a variable of its own
    target: float


class Surveyed(NamedTuple):
    proof: Proof
    dips: Floats  # points at which the block is below its target, as columns
    boxes: int


class _Survey(Search):
    """Each block's target is taken off its transfer, so that 0 is the threshold of them all."""

    def __init__(self, model: Model, options: Options, tasks: Sequence[Task]) -> None:
        first = [np.nextafter(task.values[0] - task.target, -np.inf) for task in tasks]
        values = first, [task.values[1] for task in tasks]
        model = model.varied(transfers={i: Transfer.of([task.knots[i] for task in tasks], values[i]) for i in (0, 1)})
        super().__init__(model, options, Tolerance(0.0), Incumbent(model, options), roots=len(tasks))
        self.limit, self.tasks = 0.0, tasks
        self.dips = [[np.empty((2, 0))] for _ in tasks]

    def _learn(self, boxes: Boxes, report: Report) -> None:
        owners = boxes.owner[report.sources]
        for k in set(owners.tolist()):
            self.dips[k].append(report.points[:, owners == k])

    def _give_up(self, boxes: Boxes, noise: Floats) -> None:
        """A box that cannot be split stays open, and so lowers the bound."""

    def _enqueue(self, children: Boxes) -> None:
        wanted = np.ones(children.size, np.bool_)
        for k in (k for k, dips in enumerate(self.dips) if len(dips) > 1):
            mine, cells = (children.owner == k).nonzero()[0], 1.0
            for t, lo, hi in zip(self.tasks[k].knots, children.lo[:, mine], children.hi[:, mine], strict=True):
                j = np.maximum(t.searchsorted(0.5 * (lo + hi)), 1)
                cells *= (hi - lo) / (t[j] - t[j - 1])
            wanted[mine] = cells > FINEST
        self.queue.push(children if wanted.all() else children.take(wanted))


def survey(model: Model, options: Options, tasks: Sequence[Task]) -> list[Surveyed]:
    """For blocks that differ only in their transfers."""
    search = _Survey(model, options, tasks)
    while search.advance() and search.boxes < MAX_BOXES:
        pass
    proof, found = search.proof(), []
    for k, (task, dips) in enumerate(zip(tasks, search.dips, strict=True)):
        bound = math.nextafter(task.target + proof.bound, -math.inf)
        found.append(
            Surveyed(Proof(bound, proof.plan, proof.trees[k : k + 1]), np.hstack(dips), search.boxes // len(tasks))
        )
    return found
