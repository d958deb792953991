"""Runs a program on a batch of boxes: each instruction in turn, on a whole tile."""

import numpy as np

from .arithmetic import between
from .assembler import Program
from .compiled import Bytes, Floats, Int32s, inline, kernel
from .operations import INPUT, OP, OPERATIONS, OUTPUT, WATCHED, A, B, C, N, Z
from .packs import larger, load, store, switch
from .registers import SLOT, Tile, flag, get, memory_for, offset, put, read_row, tile_at, write_row

_value = switch("op a b c k n", [o.value for o in OPERATIONS.values()])
_status = switch("op a b k", [o.status for o in OPERATIONS.values()])


@inline
def _evaluate(op: int, tile: Tile, code: Int32s, constants: Floats, i: int) -> None:
    a, b, c = offset(tile, code[i, A]), offset(tile, code[i, B]), offset(tile, code[i, C])
    z, k, n = offset(tile, code[i, Z]), between(constants[i, 0], constants[i, 1]), int(code[i, N])
    at = 0
    while at < tile.size:
        put(tile, z + at, _value(op, get(tile, a + at), get(tile, b + at), get(tile, c + at), k, n))
        at += SLOT


@inline
def _watch(op: int, tile: Tile, code: Int32s, constants: Floats, i: int) -> None:
    a, b, k = offset(tile, code[i, A]), offset(tile, code[i, B]), between(constants[i, 0], constants[i, 1])
    at = 0
    while at < tile.size:
        status = _status(op, get(tile, a + at), get(tile, b + at), k)
        store(tile.memory, at, larger(status, load(tile.memory, at)))
        at += SLOT


evaluate = switch("op tile code constants i", [_evaluate if o.value else None for o in OPERATIONS.values()])
watch = switch("op tile code constants i", [_watch if o.status else None for o in OPERATIONS.values()])


@kernel(
    "void(int32[:, ::1], float64[:, ::1], float64[:, ::1], float64[:, ::1], float64[:, :, ::1], uint8[::1],"
    " float64[::1], int64)"
)
def _run(
    code: Int32s, constants: Floats, lo: Floats, hi: Floats, out: Floats, status: Bytes, memory: Floats, step: int
) -> None:
    for start in range(0, len(status), step):
        tile = tile_at(memory, start, min(step, len(status) - start))
        for i in range(len(code)):
            op = int(code[i, OP])
            if op == INPUT:
                read_row(tile, offset(tile, code[i, Z]), lo, hi, code[i, N])
            elif op == OUTPUT:
                write_row(tile, offset(tile, code[i, Z]), out[0], out[1], code[i, N])
            else:
                if code[i, WATCHED]:  # first, since the result may take an argument's register
                    watch(op, tile, code, constants, i)
                evaluate(op, tile, code, constants, i)
        for lane in range(tile.lanes):
            status[start + lane] = int(flag(tile, lane))


def count_boxes(program: Program, lo: Floats, hi: Floats) -> int:
    """Kernels check no index, so the shapes are checked here."""
    shape = lo.shape
    if len(shape) != 2 or shape != hi.shape or shape[0] < program.inputs:
        raise ValueError(f"expected two arrays of shape ({program.inputs}, boxes), not {shape} and {hi.shape}")
    return int(shape[1])


def run(program: Program, lo: Floats, hi: Floats) -> tuple[Floats, Floats, Bytes]:
    """The ends of each output on each box, shaped (outputs, boxes), and each box's status."""
    lo, hi = np.ascontiguousarray(lo, np.float64), np.ascontiguousarray(hi, np.float64)
    boxes = count_boxes(program, lo, hi)
    out, status = np.empty((2, program.outputs, boxes)), np.empty(boxes, np.uint8)
    _run(program.code, program.constants, lo, hi, out, status, *memory_for(program.registers, boxes))
    return out[0], out[1], status
