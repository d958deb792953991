"""The search tree, from which a proof of any bound up to the best is cut.

Every node keeps its best bound with the reason for it, beside the step that the search took. So a proof stops
at the first node that is good enough, however much the threshold fell after that node was searched.
"""

import math
import struct
import zlib
from bisect import bisect_left
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels import trees
from ..kernels.compiled import Bools, Bytes, Floats, Int32s, Ints
from ..kernels.trees import (
    ARITY,
    CHILDLESS,
    COLUMNS,
    ENTRY,
    FIRST,
    LEAF_AT,
    LEAF_COST,
    NATURAL,
    OWN,
    SPOOLED,
    STEP_AT,
    STEP_COST,
)
from .chunks import TREE, Chunk, Proof, Spool, Stored

MAX_WEIGHT = 800_000  # of a chunk: twice this stays below the format's limit on its bytes
MIN_WEIGHT = 15_000  # a lighter subtree is not worth a chunk


class Findings(NamedTuple):
    """What was learnt of a batch of boxes."""

    natural: Floats
    own: Floats
    arity: Int32s
    data: Bytes
    leaves: Int32s  # the start and size in `data`, and the cost, of the reason for `own`
    steps: Int32s


class Tree:
    def __init__(self, roots: int = 1) -> None:
        self.links, self.bounds = np.zeros((roots, COLUMNS), np.int32), np.full((roots, 3), -np.inf)
        self.data = np.empty(0, np.uint8)
        self.roots, self.size, self.used = roots, roots, 0
        self.spooled: list[Chunk] = []
        self.ceiling = math.inf  # the lowest threshold that a step has relied on

    @classmethod
    def restored(cls, links: Int32s, bounds: Floats, data: Bytes, spooled: list[Chunk]) -> "Tree":
        """From a file. Kernels check no index, so every one is checked here."""
        arity, first, spans = links[:, ARITY], links[:, FIRST], links[:, LEAF_AT:].reshape(-1, 3).astype(np.int64)
        parents = np.flatnonzero(arity > 0)
        parents = parents[first[parents].argsort()]
        starts = np.append(1, 1 + arity[parents].cumsum())
        sound = links.shape == (starts[-1], COLUMNS) and bounds.shape == (len(links), 3) and arity.min() >= SPOOLED
        sound = sound and (first[parents] == starts[:-1]).all() and (first[parents] > parents).all()
        sound = sound and spans.min() >= 0 and max(spans[:, :2].sum(1).max(), spans[:, 1].sum()) <= len(data)
        if not sound or not all(0 <= k < len(spooled) for k in first[arity == SPOOLED].tolist()):
            raise ValueError("the search tree is malformed")
        tree = cls()
        tree.links, tree.bounds, tree.data = links, bounds, np.append(data, np.zeros(8, np.uint8))
        tree.size, tree.used, tree.spooled = len(links), len(data), spooled
        return tree

    @property
    def memory(self) -> int:
        return 56 * self.size + self.used

    @property
    def total_cost(self) -> float:
        """Of a proof that goes through all of the tree that is in memory."""
        links = self.links[: self.size]
        return float(np.where(links[:, ARITY] > 0, links[:, STEP_COST], links[:, LEAF_COST]).sum(dtype=np.int64))

    def record(self, nodes: Ints, found: Findings) -> Ints:
        """Returns the children, in the order of their parents."""
        ends = self.size + found.arity.cumsum()
        children = np.arange(self.size, ends[-1])
        self.links, self.bounds = _grown(self.links, self.size, ends[-1]), _grown(self.bounds, self.size, ends[-1])
        self.data = _grown(self.data, self.used, self.used + len(found.data))
        for spans in (found.leaves, found.steps):
            self.used = trees.gather(found.data, spans, self.data, self.used)
        self.links[nodes] = np.vstack((ends - found.arity, found.arity, found.leaves, found.steps)).T
        self.bounds[nodes, NATURAL], self.bounds[nodes, OWN] = found.natural, found.own
        fresh = slice(self.size, ends[-1])
        self.links[fresh], self.bounds[fresh] = 0, -np.inf
        self.bounds[fresh, ENTRY] = np.maximum(self.bounds[nodes, ENTRY], found.own).repeat(found.arity)
        self.size = int(ends[-1])
        return children

    def _reach(self) -> Floats:
        """For each node, the threshold above which a proof must go past it."""
        reach: Floats = np.maximum(self.bounds[: self.size, ENTRY], self.bounds[: self.size, OWN])
        return reach

    def provable(self, cost: float = math.inf) -> float:
        """The best bound that the tree proves at about this cost."""
        reach, links = self._reach(), self.links[: self.size]
        best = min(float(reach.min(initial=np.inf, where=links[:, ARITY] == CHILDLESS)), self.ceiling)
        if cost == math.inf:
            return best
        # Going past a node costs its step, and one more leaf if it has two children.
        costs = links[:, STEP_COST] + np.maximum(links[:, ARITY] - 1, 0) * links[:, LEAF_COST].mean()
        stored = links[:, ARITY] == SPOOLED
        costs[stored] = [Proof(trees=[self.spooled[k]]).cost for k in links[stored, FIRST]]
        if costs.sum(where=reach < best) <= cost:
            return best
        bounds = np.sort(np.append(reach[reach < best][:: 1 + self.size // 4096], reach[0]))
        affordable = bisect_left(bounds.tolist(), True, key=lambda bound: bool(costs.sum(where=reach < bound) > cost))
        return float(bounds[affordable - 1])

    def proof(self, threshold: float, parts: int) -> Proof:
        """For a provable threshold, in about so many chunks. The bound is higher if that costs nothing."""
        if threshold == -math.inf:
            return Proof()
        natural, own, entry = self.bounds[: self.size].T
        reached, links = entry < threshold, self.links[: self.size]
        leaves, used = reached & (own >= threshold), np.where(natural >= threshold, natural, own)
        bound = min(float(np.min(used, initial=np.inf, where=leaves)), self.ceiling)
        cost = np.where(leaves, links[:, LEAF_COST], links[:, STEP_COST]).sum(where=reached, dtype=np.int64)
        marks = self._marks(threshold, -math.inf, int(min(max(cost // parts, MIN_WEIGHT), MAX_WEIGHT)), 2**30)
        marks[: self.roots] = (links[: self.roots, ARITY] != SPOOLED) | leaves[: self.roots]
        chunks = self._chunks(threshold, marks, lambda data: data)
        return Proof(bound, TREE, [chunks.get(k) or self.spooled[links[k, FIRST]] for k in range(self.roots)])

    def compact(self, threshold: float, protected: float, spool: Spool) -> Ints:
        """Move closed subtrees to the spool and drop what no proof needs. Returns each node's new number, or -1."""
        marks = self._marks(threshold, protected, MAX_WEIGHT, MIN_WEIGHT)
        for node, chunk in self._chunks(threshold, marks, spool.keep).items():
            self.links[node, [FIRST, ARITY]] = len(self.spooled), SPOOLED
            self.spooled.append(chunk)
        self.ceiling = min(self.ceiling, threshold)
        needed = np.zeros(self.size, np.bool_)
        needed[: self.roots] = True
        trees.mark_needed(self.links[: self.size], self.bounds, threshold, needed)
        numbers = np.where(needed, needed.cumsum() - 1, -1)
        links, self.bounds = self.links[: self.size][needed], self.bounds[: self.size][needed]
        links[self.bounds[:, OWN] >= threshold, ARITY] = CHILDLESS
        parents, stored = links[:, ARITY] > 0, links[:, ARITY] == SPOOLED
        links[parents, FIRST] = numbers[links[parents, FIRST]]
        self.spooled = [self.spooled[k] for k in links[stored, FIRST]]
        links[stored, FIRST] = np.arange(len(self.spooled))
        data, self.used = np.empty(self.used, np.uint8), 0
        for column in (LEAF_AT, STEP_AT):
            spans = np.ascontiguousarray(links[:, column : column + 2].T)
            self.used = trees.gather(self.data, spans, data, self.used)
            links[:, column] = spans[0]
        self.links, self.data, self.size = links, data, len(links)
        return numbers

    def _marks(self, threshold: float, protected: float, most: int, least: int) -> Bools:
        marks, weight = np.zeros(self.size, np.bool_), np.zeros(self.size, np.int32)
        trees.mark_chunks(self.links[: self.size], self.bounds, threshold, protected, most, least, weight, marks)
        return marks

    def _chunks(self, threshold: float, marks: Bools, keep: Callable[[bytes], bytes | Stored]) -> dict[int, Chunk]:
        out = np.empty((2, self.used + 8 * self.size + 8), np.uint8)  # pages that stay unwritten cost nothing
        nodes, chunks = np.empty((2, self.size + 2), np.int32), dict[int, Chunk]()
        for root in np.flatnonzero(marks)[::-1].tolist():
            ends = np.zeros(5, np.int64)
            trees.emit(self.links, self.bounds, self.data, threshold, marks, root, out, nodes, ends)
            raw = struct.pack("<I", ends[1] // 8) + out[1, : ends[1]].tobytes() + out[0, : ends[0]].tobytes()
            deferred = nodes[0, : ends[2]].tolist()
            children = [chunks[k] if marks[k] else self.spooled[self.links[k, FIRST]] for k in deferred]
            chunks[root] = Chunk(keep(zlib.compress(raw, 3)), children, int(ends[3]), int(ends[4]))
        return chunks


def _grown(array: NDArray[Any], used: int, needed: int) -> NDArray[Any]:
    if needed <= len(array):
        return array
    larger = np.empty((max(needed + needed // 2, 4096), *array.shape[1:]), array.dtype)
    larger[:used] = array[:used]
    return larger
