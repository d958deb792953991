"""Decodes a chunk of a proof tree into steps, each with the box that it is about. It proves nothing.

Children's boxes are derived here from their parent's, never read, so a split covers its box by construction.
"""

import math
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from .errors import Rejected, well_formed
from .goal import Box, Side

RULES = (
    "split", "face", "narrow", "cases", "bound", "infeasible",
    "empty", "multipliers", "descent", "convex", "inside", "defer",
)  # fmt: skip
FORMS = ("natural", "mean-value", "monotone", "tangent", "second-order")
METHODS = ("propagation", "stationarity", "linear")
NODES = frozenset(("split", "face", "narrow", "cases", "defer"))  # the other rules are leaves
PARTS = 64  # a place is one of PARTS + 1 even steps across a side, or PARTS + 1 and then a double
MAX_ROUNDS = 64
MAX_OPEN_SIDES = 4_000_000


class Form(NamedTuple):
    name: str
    centre: list[Any]  # a point of the box; for the monotone form, -1, 0 or 1 a variable
    shifts: list[float]
    penalty: float = 0.0


Weight = tuple[int, int, float]  # form, row, weight


class Step(NamedTuple):
    rule: str
    box: Box
    hints: tuple[Any, ...]
    depth: int


class Reader:
    def __init__(self, chunk: bytes, rows: int) -> None:
        (count,) = struct.unpack_from("<I", chunk)
        well_formed(4 + 8 * count <= len(chunk), "a chunk is shorter than its numbers")
        doubles = struct.unpack_from(f"<{count}d", chunk, 4)
        well_formed(all(map(math.isfinite, doubles)), "a chunk holds a number that is not finite")
        self.doubles, self.bytes, self.rows = iter(doubles), iter(chunk[4 + 8 * count :]), rows

    def below(self, limit: int) -> int:
        value = next(self.bytes, -1)
        if value >= 128:
            value = (value - 128) * 65536 + 256 * self.byte() + self.byte()
        if not 0 <= value < limit:
            raise Rejected("a chunk ends early" if value < 0 else f"a step holds {value}, which is out of range")
        return value

    def byte(self) -> int:
        value = next(self.bytes, -1)
        well_formed(value >= 0, "a chunk ends early")
        return value

    def double(self) -> float:
        value = next(self.doubles, math.nan)
        well_formed(value == value, "a chunk ends early")
        return float(value)

    def place(self, side: Side) -> float:
        (low, high), k = side, self.below(PARTS + 2)
        t = self.double() if k > PARTS else high if k == PARTS else low + (high - low) * (k / PARTS) if k else low
        if not (low <= t <= high and math.isfinite(t)):
            raise Rejected("a point lies outside its box")
        return t

    def smaller(self, box: Box) -> Box:
        """Each changed end is a variable, which end, and a place on the old side."""
        new = box.copy()
        for _ in range(self.below(2 * len(box) + 1)):
            i, upper = divmod(self.below(2 * len(box)), 2)
            t = self.place(box[i])
            new[i] = (new[i][0], t) if upper else (t, new[i][1])
            well_formed(new[i][0] <= new[i][1], "a narrowed side is empty")
        return new

    def row_list(self) -> tuple[int, ...]:
        return tuple([self.below(self.rows) for _ in range(self.below(self.rows + 1))])

    def form(self, box: Box) -> Form:
        name = FORMS[self.below(len(FORMS))]
        if name in ("natural", "monotone"):
            return Form(name, [self.below(3) - 1 for _ in box] if name == "monotone" else [], [])
        centre = [self.place(side) for side in box]
        if name == "second-order":
            return Form(name, centre, [self.double() for _ in box], self.double())
        return Form(name, centre, [])

    def weights(self, forms: int) -> list[Weight]:
        count = self.below(forms * self.rows + 1)
        return [(self.below(forms), self.below(self.rows), self.double()) for _ in range(count)]

    def combinations(self, box: Box) -> tuple[list[Form], list[list[Weight]]]:
        forms = [self.form(box) for _ in range(self.below(17))]
        return forms, [self.weights(len(forms)) for _ in range(self.below(2 * len(box) + 2))]

    def method(self, box: Box) -> tuple[Any, ...]:
        name = METHODS[self.below(len(METHODS))]
        if name == "linear":
            return name, *self.combinations(box)
        return name, self.row_list() if name == "propagation" else (), self.below(MAX_ROUNDS + 1)


def read_steps(chunk: bytes, root: Box, rows: int, regions: list[Box]) -> Iterator[Step]:
    """The steps in pre-order. A `defer` leaves its box to the next of this chunk's children."""
    read, n = Reader(chunk, rows), len(root)
    stack: list[tuple[Box, list[Box], int]] = [(root, regions, 0)]
    while stack:
        box, targets, depth = stack.pop()
        rule = RULES[read.below(len(RULES))]
        hints: tuple[Any, ...] = ()
        if rule == "split":
            i = read.below(n)
            t, left, right = read.place(box[i]), box.copy(), box.copy()
            left[i], right[i], hints = (box[i][0], t), (t, box[i][1]), (i, t)
            stack += (right, targets, depth + 1), (left, targets, depth + 1)
        elif rule == "bound":
            hints = (read.form(box),)
        elif rule in ("face", "descent"):
            i, upward = hints = read.below(n), bool(read.below(2))
            if rule == "face":
                face = box.copy()
                face[i] = (box[i][upward], box[i][upward])
                stack.append((face, targets, depth + 1))
        elif rule == "narrow":
            hints = read.method(box), read.smaller(box)
            stack.append((hints[1], targets, depth + 1))
        elif rule == "cases":
            smaller = read.smaller(box)
            stack += (smaller, targets, depth + 1), (box, [smaller], depth + 1)
        elif rule == "empty":
            hints = (read.method(box),)
        elif rule == "infeasible":
            hints = (read.below(rows),)
        elif rule == "multipliers":
            forms = [read.form(box) for _ in range(read.below(17))]
            hints = forms, read.weights(len(forms))
        elif rule == "convex":
            hints = ([read.place(side) for side in box],)
        elif rule == "inside":
            hints = (targets[read.below(len(targets))],)
        else:
            well_formed(targets is regions, "a chunk ends inside the sub-proof of `cases`")
        if len(stack) * (n + 20) > MAX_OPEN_SIDES:
            raise Rejected("the tree is too deep")
        yield Step(rule, box, hints, depth)
    well_formed(next(read.bytes, None) is None and next(read.doubles, None) is None, "a chunk has steps left over")
