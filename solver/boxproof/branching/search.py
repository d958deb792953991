"""The branch-and-contract search of one goal."""

import math
from collections import deque
from concurrent.futures import Future
from pathlib import Path

import numpy as np

from ..kernels.compiled import Floats
from ..options import Options
from ..proof.chunks import Proof, Spool, State
from ..proof.tree import Tree
from .batch import Report
from .examination import examine
from .incumbent import Incumbent, Partner, Tolerance
from .model import Model
from .queue import Boxes, Queue
from .team import Team

BATCH_SECONDS, BOX_SECONDS = 1e-3, 3e-8  # of a batch, and of a box for each operation of the model: rough estimates
JOB_SECONDS = 0.008  # a job must be long enough to be worth the Python around it
CHUNKS = 64  # a worker, so that a check spreads evenly
MAX_TURNS = 6  # of the partner, between two batches


class Search:
    """Call `advance` until it returns False. At any time between, `proof` is valid.

    Blocks that differ only in their transfers can share batches, as the several roots of one search.
    """

    def __init__(
        self,
        model: Model,
        options: Options,
        tolerance: Tolerance,
        incumbent: Incumbent,
        team: Team | None = None,
        roots: int = 1,
    ) -> None:
        self.model, self.options, self.tolerance, self.incumbent = model, options, tolerance, incumbent
        self.team = team or Team()
        self.tree, self.queue = Tree(roots), Queue(options.order)
        (lo, hi), numbers = model.box[:, :, None].repeat(roots, 2), np.arange(roots, dtype=np.int32)
        self.queue.push(Boxes(lo, hi, np.full(roots, -np.inf), np.arange(roots), np.zeros_like(numbers), numbers))
        self.partner: Partner | None = None
        self.folder: Path | None = None  # for the spool
        self.limit = math.inf  # a bound above this cannot be proved in doubles
        self.boxes, self.searched = 0, 0.0
        self._running: deque[tuple[Boxes, Future[Report]]] = deque()
        self._spool: Spool | None = None
        self._compact_at = options.memory * 2**20 // 3
        size = model.programs.total_size
        self._box_seconds = BOX_SECONDS * size * (1 + (10 + 3 * model.n) * model.constrained)
        self._least = int(JOB_SECONDS * (1 + 4 * model.constrained) / self._box_seconds)
        self._batch = int(max(1, min(8192, 0.05 / self._box_seconds, 3e6 / (1 + model.n) ** 2 + 16)))

    @property
    def threshold(self) -> float:
        return min(self.tolerance.threshold(self.incumbent.value), self.limit)

    def waiting(self) -> list[Boxes]:
        return self.queue.contents() + [boxes for boxes, _ in self._running]

    def lower(self) -> float:
        return min([self.threshold, *(float(boxes.bound.min()) for boxes in self.waiting())])

    def advance(self) -> bool:
        self._dispatch()
        if not self._running:
            return False
        for _ in range(MAX_TURNS):
            if self.partner is not None and self.partner.is_due(self.searched):
                self.partner.turn(self.searched, self._hull)
        self._collect()
        if self.tree.memory > self._compact_at:
            self._compact()
        return True

    def last_tries(self) -> None:
        """A search that gave up may have done so before the partner had many turns."""
        for _ in range(20 if self.partner is not None else 0):
            if self.partner is not None and self.limit < self.tolerance.threshold(self.incumbent.value):
                self.partner.turn(self.searched, lambda: (self.model.box[0], self.model.box[1]))

    def settle(self) -> None:
        """Wait for the batches that are out."""
        while self._running:
            self._collect()

    def proof(self, cost: float = math.inf) -> Proof:
        """Of the best bound that the checker can replay at about this cost."""
        return self.tree.proof(min(self.tree.provable(cost), self.threshold), CHUNKS * self.team.size)

    def state(self) -> State:
        """What `restore` needs to go on from here."""
        tree, waiting = self.tree, [list(boxes) for boxes in self.waiting()]
        arrays = tree.links[: tree.size], tree.bounds[: tree.size], tree.data[: tree.used]
        numbers = [self.threshold, self.limit, tree.ceiling, self.boxes, self.searched]
        return {"model": self.model.digest, "numbers": numbers, "tree": [*arrays, tree.spooled], "queue": waiting}

    def restore(self, state: State) -> None:
        """A state is of no use to another model, or for a higher threshold than its closed boxes have met."""
        threshold, limit, ceiling, boxes, searched = map(float, state["numbers"])
        wanted = min(limit, self.threshold)
        if state["model"] != self.model.digest or threshold < wanted - 0.005 * self.tolerance.at(threshold):
            return
        self.tree, self.queue = Tree.restored(*state["tree"]), Queue(self.options.order)
        for columns in state["queue"]:
            part = Boxes(*columns)
            sound = (
                part.lo.shape == part.hi.shape == (self.model.n, part.size)
                and len({column.shape for column in part[2:]}) == 1
            )
            if not sound or not (0 <= part.node.min() <= part.node.max() < self.tree.size):
                raise ValueError("the queue does not fit the tree")
            self.queue.push(part)
        self.limit, self.tree.ceiling, self.boxes, self.searched = min(limit, threshold), ceiling, int(boxes), searched
        if self.tree.spooled:
            self._spool = Spool(self.folder)

    def _dispatch(self) -> None:
        # The first batches are small if the threshold may still fall.
        batch, queue = self._batch if self.limit < math.inf else min(self._batch, 64 + self.boxes // 4), self.queue
        while queue.size and len(self._running) < 2 * self.team.size - 1:
            count = min(batch, max(queue.size // self.team.size + 1, self._least))
            if self._running and 2 * queue.size < count:
                break
            full = queue.size * (16 * self.model.n + 20) > self.options.memory * 2**20 // 5
            boxes = queue.pop(count, self.threshold, self.incumbent.point, full or self._spool is not None)
            if boxes.size:
                job = self.model, self.options, boxes, self.threshold
                self._running.append(
                    (boxes, self.team.submit(examine, *job, here=not queue.size and not self._running))
                )

    def _collect(self) -> None:
        boxes, future = self._running.popleft()
        report = future.result()
        self.boxes += boxes.size
        self.searched += BATCH_SECONDS + boxes.size * self._box_seconds
        found = report.findings
        nodes = self.tree.record(boxes.node, found)
        self.tree.ceiling = min(self.tree.ceiling, report.ceiling)
        self._learn(boxes, report)
        boxes = boxes._replace(bound=np.maximum(boxes.bound, found.own))
        inherited = boxes.bound, boxes.depth + (found.arity > 1), boxes.owner
        bound, depth, owner = (column.repeat(found.arity) for column in inherited)
        self._enqueue(Boxes._make((report.lo, report.hi, bound, nodes, depth, owner)))
        if report.stuck.size:
            self._give_up(boxes.take(report.stuck), report.noise)

    def _learn(self, boxes: Boxes, report: Report) -> None:
        for point, value in zip(report.points.T, report.values, strict=True):
            if value < self.incumbent.value:
                self.incumbent.take(np.clip(point, *self.model.allowed), value)
        if self.partner is not None:
            self.partner.starts.extend(report.starts.T[::-1])

    def _enqueue(self, children: Boxes) -> None:
        self.queue.push(children)

    def _give_up(self, boxes: Boxes, noise: Floats) -> None:
        """Some boxes cannot be split. If they are open, aim below them, by enough for their neighbours to close."""
        if boxes.bound.min() < self.threshold and self.partner is not None:
            self.partner.turn(self.searched, self._hull)
        for bound, error in zip(boxes.bound.tolist(), noise.tolist(), strict=True):
            if bound < self.threshold:
                margin = max(2.0 * error, 1e-15 * abs(bound), 0.0 if error else self.tolerance.at(bound))
                self.limit = bound - margin if bound > -math.inf else bound

    def _hull(self) -> tuple[Floats, Floats]:
        parts = self.waiting()
        if not parts or len(parts) > 64:  # by now it would be the whole box again
            return self.model.box[0], self.model.box[1]
        return np.min([p.lo.min(1) for p in parts], axis=0), np.max([p.hi.max(1) for p in parts], axis=0)

    def _compact(self) -> None:
        """From here on the search goes depth-first, so that subtrees close and can leave memory."""
        self.settle()
        self._spool = self._spool or Spool(self.folder)
        protected = min(self.tree.provable(self.tree.total_cost / 3), self.threshold)
        self.queue.renumber(self.tree.compact(self.threshold, protected, self._spool))
        self._compact_at = max(self._compact_at, self.tree.memory * 5 // 4)
