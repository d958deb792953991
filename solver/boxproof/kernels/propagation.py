"""HC4: narrows boxes to the points at which a program's outputs can lie in given ranges.

As in the checker, a projection reads its arguments as the forward pass left them, so the outcome does not depend
on the order of the nodes; a copy of the registers keeps those values. A lane's flag says that it is empty. Its
registers keep their last valid intervals, so it needs no special care.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arithmetic import Interval, between, choose, intersect
from .assembler import Program
from .compiled import Bools, Floats, Int32s, helper, inline, kernel
from .machine import count_boxes, evaluate
from .operations import INPUT, OP, OPERATIONS, OUTPUT, A, B, N, Z
from .packs import WIDTH, load, store, switch, where
from .registers import SLOT, Tile, flag, get, memory_for, offset, put, read_row, tile_at, write_row
from .rounding import MAX


class Contractor(NamedTuple):
    program: Program  # with a register for each value


@inline
def _narrow(tile: Tile, register: int, at: int, allowed: Interval) -> None:
    old = get(tile, register + at)
    new = intersect(allowed, old)
    some = new.lo <= new.hi
    put(tile, register + at, choose(some, new, old))
    store(tile.memory, at, where(some, load(tile.memory, at), 1.0))


def _projector(column: int, projections: list[Callable[..., Interval] | None]) -> Callable[..., None]:
    """A function that narrows one argument of an instruction on a whole tile."""
    allowed = switch("op z a b k n", projections)

    @inline
    def project(op: int, tile: Tile, code: Int32s, constants: Floats, i: int) -> None:
        z, a, b = offset(tile, code[i, Z]), offset(tile, code[i, A] + len(code)), offset(tile, code[i, B] + len(code))
        k, n = between(constants[i, 0], constants[i, 1]), int(code[i, N])
        target, at = offset(tile, code[i, column]), 0
        while at < tile.size:
            _narrow(tile, target, at, allowed(op, get(tile, z + at), get(tile, a + at), get(tile, b + at), k, n))
            at += SLOT

    return switch("op tile code constants i", [project if p else None for p in projections])


_project_first = _projector(A, [o.first for o in OPERATIONS.values()])
_project_second = _projector(B, [o.second for o in OPERATIONS.values()])


@helper
def _evaluate(tile: Tile, code: Int32s, constants: Floats, i: int) -> None:
    evaluate(int(code[i, OP]), tile, code, constants, i)


@inline
def _forward(tile: Tile, code: Int32s, constants: Floats, box: Floats, ranges: Floats) -> None:
    for i in range(len(code)):
        if code[i, OP] == INPUT:
            read_row(tile, offset(tile, code[i, Z]), box[0], box[1], code[i, N])
        else:
            _evaluate(tile, code, constants, i)
        register, copy = offset(tile, code[i, Z]), offset(tile, code[i, Z] + len(code))
        for at in range(0, tile.size, SLOT):
            put(tile, copy + at, get(tile, register + at))
    for i in range(len(code)):
        if code[i, OP] == OUTPUT:
            lo, hi = ranges[0, code[i, N]], ranges[1, code[i, N]]
            allowed = between(MAX, -MAX) if lo > MAX or hi < -MAX else between(lo, hi)
            for at in range(0, tile.size, SLOT):
                _narrow(tile, offset(tile, code[i, Z]), at, allowed)


@inline
def _moved(tile: Tile, at: int, box: Floats, row: int) -> bool:
    """Whether a register differs from a row of the boxes, in a lane that is not empty."""
    for lane in range(tile.lanes):
        place, column = at + lane + (lane & -WIDTH), tile.start + lane
        same = tile.memory[place] == box[0, row, column] and tile.memory[place + WIDTH] == box[1, row, column]
        if not same and not flag(tile, lane):
            return True
    return False


@inline
def _backward(tile: Tile, code: Int32s, constants: Floats, box: Floats, again: bool) -> bool:
    """Returns whether another round is both wanted and able to gain anything."""
    moved = False
    for i in range(len(code) - 1, -1, -1):
        op, n = int(code[i, OP]), code[i, N]
        if op == INPUT:
            moved = moved or (again and _moved(tile, offset(tile, code[i, Z]), box, n))
            write_row(tile, offset(tile, code[i, Z]), box[0], box[1], n)
            continue
        _project_first(op, tile, code, constants, i)
        _project_second(op, tile, code, constants, i)
    return moved


@kernel(
    "void(int32[:, ::1], float64[:, ::1], float64[:, :, ::1], float64[:, ::1], int64, boolean[::1],"
    " float64[::1], int64)"
)
def _contract(
    code: Int32s, constants: Floats, box: Floats, ranges: Floats, rounds: int, empty: Bools, memory: Floats, step: int
) -> None:
    for start in range(0, len(empty), step):
        tile = tile_at(memory, start, min(step, len(empty) - start))
        for left in range(rounds, 0, -1):
            _forward(tile, code, constants, box, ranges)
            if not _backward(tile, code, constants, box, left > 1):
                break
        for lane in range(tile.lanes):
            empty[start + lane] = flag(tile, lane) != 0


def contract(
    contractor: Contractor, lo: Floats, hi: Floats, range_lo: Floats, range_hi: Floats, rounds: int = 1
) -> tuple[Floats, Floats, Bools]:
    """The narrowed boxes, and which are empty. An empty one comes back as some part of what it was."""
    program = contractor.program
    boxes = count_boxes(program, lo, hi)
    box, ranges = np.array((lo, hi), np.float64, order="C"), np.array((range_lo, range_hi), np.float64)
    if ranges.shape != (2, program.outputs):
        raise ValueError(f"expected {program.outputs} ranges, not an array of shape {ranges.shape[1:]}")
    empty = np.empty(boxes, np.bool_)
    _contract(program.code, program.constants, box, ranges, rounds, empty, *memory_for(2 * len(program.code), boxes))
    return box[0], box[1], empty
