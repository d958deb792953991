"""The machine's memory, and the moves between it and the caller's arrays.

A batch is cut into tiles, few enough lanes each for the registers to stay in cache. A register holds a tile
as slots: a pack of lower ends, then a pack of upper ends. One register more holds the lanes' flags.
"""

import threading
from typing import NamedTuple

import numpy as np

from .arithmetic import Interval
from .compiled import Floats, inline
from .packs import WIDTH, larger, load, smaller, store
from .rounding import INF, MAX

SLOT = 2 * WIDTH
_CACHE = 4096  # doubles, in a first-level cache
_FEWEST_SLOTS, _MOST_SLOTS = 4, 32  # with fewer, decoding an instruction costs more than running it
_LINE = 64
_local = threading.local()


class Tile(NamedTuple):
    memory: Floats
    start: int  # the first lane
    lanes: int
    size: int  # of a register, in doubles


def memory_for(registers: int, lanes: int) -> tuple[Floats, int]:
    """This thread's memory, aligned to cache lines, and how many lanes a tile may have in it."""
    slots = 1
    if lanes > WIDTH:
        slots = min(max(_CACHE // (SLOT * registers), _FEWEST_SLOTS), _MOST_SLOTS, -(-lanes // WIDTH))
    needed = (registers + 1) * slots * SLOT
    memory = getattr(_local, "memory", None)
    if memory is None or len(memory) < needed:
        raw = np.zeros(max(needed, 2 * _CACHE) + _LINE)
        memory = _local.memory = raw[-raw.ctypes.data % _LINE // raw.itemsize :]
    return memory, slots * WIDTH


@inline
def tile_at(memory: Floats, start: int, lanes: int) -> Tile:
    """A tile whose flags are all 0."""
    size = (lanes + WIDTH - 1) // WIDTH * SLOT
    for at in range(size):
        memory[at] = 0.0
    return Tile(memory, start, lanes, size)


@inline
def offset(tile: Tile, register: int) -> int:
    return (register + 1) * tile.size


@inline
def flag(tile: Tile, lane: int) -> float:
    return float(tile.memory[lane + (lane & -WIDTH)])


@inline
def get(tile: Tile, at: int) -> Interval:
    return Interval(load(tile.memory, at), load(tile.memory, at + WIDTH))


@inline
def put(tile: Tile, at: int, value: Interval) -> None:
    store(tile.memory, at, value.lo)
    store(tile.memory, at + WIDTH, value.hi)


@inline
def _valid(a: Interval) -> Interval:
    """An end that is NaN opens up, and one at the wrong infinity becomes the largest double."""
    return Interval(smaller(larger(a.lo, -INF), MAX), larger(smaller(a.hi, INF), -MAX))


@inline
def read_row(tile: Tile, at: int, lo: Floats, hi: Floats, row: int) -> None:
    """Spare lanes repeat the last one, so that they take no slow path of their own."""
    first, full = row * lo.shape[1] + tile.start, tile.lanes & -WIDTH
    for lane in range(0, full, WIDTH):
        put(tile, at + 2 * lane, _valid(Interval(load(lo, first + lane), load(hi, first + lane))))
    if full < tile.lanes:
        at += 2 * full
        for lane in range(WIDTH):
            source = tile.start + min(full + lane, tile.lanes - 1)
            tile.memory[at + lane], tile.memory[at + WIDTH + lane] = lo[row, source], hi[row, source]
        put(tile, at, _valid(get(tile, at)))


@inline
def write_row(tile: Tile, at: int, lo: Floats, hi: Floats, row: int) -> None:
    first, full = row * lo.shape[1] + tile.start, tile.lanes & -WIDTH
    for lane in range(0, full, WIDTH):
        value = get(tile, at + 2 * lane)
        store(lo, first + lane, value.lo)
        store(hi, first + lane, value.hi)
    for lane in range(full, tile.lanes):
        lo[row, tile.start + lane] = tile.memory[at + full + lane]
        hi[row, tile.start + lane] = tile.memory[at + full + WIDTH + lane]
