"""From the values that a builder recorded to instructions on registers."""

from typing import NamedTuple

import numpy as np

from .compiled import Floats, Int32s, inline, kernel
from .operations import COLUMNS, INPUT, OP, OUTPUT, WATCHED, A, B, C, N, Z

NONE = -1  # in the place of an argument
_FOREVER = 2**31 - 1


class Program(NamedTuple):
    code: Int32s  # a row an instruction
    constants: Floats  # a row an instruction: lo, hi
    registers: int
    inputs: int  # how many rows the input arrays need
    outputs: int


@inline
def _are_known(values: Int32s, outputs: Int32s) -> bool:
    """Whether every value that is used was made before."""
    known = True
    for v in range(len(values)):
        for column in (A, B, C):
            known &= NONE <= values[v, column] < v
    for v in outputs:
        known &= 0 <= v < len(values)
    return known


@inline
def _find_last_uses(values: Int32s, last_use: Int32s) -> None:
    """Extend `last_use` from the values that are wanted to all that they need."""
    for v in range(len(values) - 1, -1, -1):
        if last_use[v] != NONE:
            for column in (A, B, C):
                if values[v, column] != NONE:
                    last_use[values[v, column]] = max(last_use[values[v, column]], v)


@kernel("int64(int32[:, ::1], int32[::1], int32[::1], boolean, int32[:, ::1], int32[::1], int32[:, ::1])")
def _allocate(
    values: Int32s, outputs: Int32s, watched: Int32s, reuse: bool, code: Int32s, origin: Int32s, work: Int32s
) -> int:
    """Fill `code`, and `origin` with the value behind each row. `work` is all NONE.

    Returns the number of rows used, or NONE for an unknown value.
    """
    if not _are_known(values, outputs):
        return NONE
    last_use, register, free, first_output, next_output, is_watched = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
        work[5],
    )
    for v in watched:
        last_use[v], is_watched[v] = v, 1
    for row, v in enumerate(outputs):
        last_use[v], next_output[row], first_output[v] = v, first_output[v], row
    _find_last_uses(values, last_use)
    rows = registers = spare = 0
    for v in range(len(values)):
        if last_use[v] == NONE:
            continue
        for column in (A, B, C):
            argument = values[v, column]
            code[rows, column] = 0 if argument == NONE else register[argument]
            if reuse and argument != NONE and last_use[argument] == v:
                free[spare], last_use[argument] = register[argument], _FOREVER
                spare += 1
        if spare:
            spare -= 1
            register[v] = free[spare]
        else:
            register[v] = registers
            registers += 1
        code[rows, OP], code[rows, N], code[rows, Z] = values[v, OP], values[v, N], register[v]
        code[rows, WATCHED], origin[rows] = is_watched[v] != NONE, v
        rows += 1
        row = first_output[v]
        while row != NONE:
            code[rows, OP], code[rows, N], code[rows, Z], origin[rows] = OUTPUT, row, register[v], v
            rows += 1
            row = next_output[row]
        if reuse and last_use[v] == v:
            free[spare] = register[v]
            spare += 1
    return rows


def assemble(values: Int32s, constants: Floats, outputs: Int32s, watched: Int32s, reuse: bool) -> Program:
    """`values` has the columns up to N, with earlier values as arguments. Only what is needed is kept."""
    size = len(values) + len(outputs)
    code, origin = np.zeros((size, COLUMNS), np.int32), np.empty(size, np.int32)
    rows = _allocate(values, outputs, watched, reuse, code, origin, np.full((6, size), NONE, np.int32))
    if rows == NONE:
        raise ValueError("a value is from another builder, or is no value")
    code = code[:rows].copy()
    registers = int(code[:, Z].max(initial=0)) + 1
    inputs = int(code[:, N].max(initial=-1, where=code[:, OP] == INPUT)) + 1
    return Program(code, constants.take(origin[:rows], axis=0), registers, inputs, len(outputs))
