"""The boxes that wait to be examined."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.compiled import Bools, Floats, Int32s, Ints

DIVERS = 4  # in each batch


class Boxes(NamedTuple):
    lo: Floats  # [variable, box]
    hi: Floats
    bound: Floats  # the best of any ancestor
    node: Ints
    depth: Int32s  # in splits
    owner: Int32s  # which root it comes from

    @property
    def size(self) -> int:
        return len(self.node)

    def take(self, chosen: Ints | Bools) -> "Boxes":
        index = chosen.nonzero()[0] if chosen.dtype == np.bool_ else chosen
        return Boxes._make(column.take(index, -1) for column in self)

    def part(self, start: int, end: int) -> "Boxes":
        return self.take(np.arange(start, min(end, self.size)))


def joined(parts: Sequence[Boxes]) -> Boxes:
    return parts[0] if len(parts) == 1 else Boxes(*(np.concatenate(c, axis=-1) for c in zip(*parts, strict=True)))


class Queue:
    """Hands out batches in about the given order: it sorts the first quarter, and serves that before it looks again."""

    def __init__(self, order: str) -> None:
        self.order, self.size = order, 0
        self.parts: list[Boxes] = []  # a stack, for going depth-first
        self._sorted: list[Boxes] = []

    def push(self, boxes: Boxes) -> None:
        if boxes.size:
            self.parts.append(boxes)
            self.size += boxes.size

    def contents(self) -> list[Boxes]:
        return self._sorted + self.parts

    def renumber(self, numbers: Ints) -> None:
        """After the tree has dropped nodes, which are numbered -1."""
        parts, self.parts, self._sorted, self.size = self.contents(), [], [], 0
        for part in parts:
            self.push(part._replace(node=numbers[part.node]).take(numbers[part.node] >= 0))

    def pop(self, count: int, threshold: float, incumbent: Floats | None, deep: bool) -> Boxes:
        """Up to `count` boxes; those that the threshold has overtaken are dropped."""
        deep, taken, wanted = deep or self.order == "depth-first", [], count
        if self.size > 3 * count + DIVERS and not deep:  # a shorter queue is soon served whole anyway
            taken = self._divers()
            if not self._sorted:
                self._sort(count, threshold, incumbent)
        while wanted > 0 and (self.parts or self._sorted):
            source = self.parts if (deep and self.parts) or not self._sorted else self._sorted
            part = source.pop(0 if source is self.parts and not deep else -1)
            if part.size > wanted:
                source.append(part.part(0, part.size - wanted))
                part = part.part(part.size - wanted, part.size)
            taken.append(part)
            wanted -= part.size
            if source is self._sorted and self.size > count:
                break
        boxes = joined(taken)
        self.size -= boxes.size
        return boxes if (boxes.bound < threshold).all() else boxes.take(boxes.bound < threshold)

    def _divers(self) -> list[Boxes]:
        """The deepest of the newest boxes skip the queue, so a pole or the limit of doubles is met early."""
        if not self.parts or self.parts[-1].size <= DIVERS:
            return []
        newest = self.parts.pop()
        chosen = np.zeros(newest.size, np.bool_)
        chosen[np.lexsort((newest.bound, -newest.depth, newest.bound > -np.inf))[:DIVERS]] = True
        self.parts.append(newest.take(~chosen))
        return [newest.take(chosen)]

    def _sort(self, count: int, threshold: float, incumbent: Floats | None) -> None:
        keys = np.concatenate([np.where(p.bound < threshold, self._keys(p, incumbent), -np.inf) for p in self.parts])
        first, chosen = max(count, len(keys) // 4), np.zeros(len(keys), np.bool_)
        chosen[np.argpartition(keys, first - 1)[:first]] = True
        parts, self.parts, best, start = self.parts, [], [], 0
        while parts:  # one at a time, so that the queue is never held twice
            part = parts.pop(0)
            mine, start = chosen[start : start + part.size], start + part.size
            best.append(part.take(mine))
            rest = part.take(~mine)
            if self.parts and self.parts[-1].size + rest.size <= 4 * count:
                rest = joined([self.parts.pop(), rest])
            self.parts += [rest] if rest.size else []
        boxes, order = joined(best), keys[chosen].argsort(kind="stable")
        self._sorted = [boxes.take(order[start : start + count]) for start in range(0, first, count)][::-1]

    def _keys(self, boxes: Boxes, incumbent: Floats | None) -> Floats:
        with np.errstate(all="ignore"):
            if self.order == "largest-first":
                return -(boxes.hi - boxes.lo).max(0, initial=0.0)  # type: ignore[no-any-return]
            if self.order == "maxdist" and incumbent is not None:
                gaps = np.maximum(np.maximum(boxes.lo - incumbent[:, None], incumbent[:, None] - boxes.hi), 0.0)
                return -(gaps * gaps).sum(0)  # type: ignore[no-any-return]
            return boxes.bound
