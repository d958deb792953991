"""Points of a box as a certificate writes them, and the packing of steps into bytes.

The checker recomputes a place from its code, so `at` must round exactly as the certificate format says.
"""

import math

from .compiled import Bools, Bytes, Floats, Int32s, inline, kernel

PARTS = 64
ESCAPE = 255  # in a packed step, the next eight bytes are a double
_WIDE = 1e4  # a side that spans more than this factor is cut by orders of magnitude
_TINY = 1e-18


@inline
def at(lo: float, hi: float, code: float) -> float:
    if code <= 0:
        return lo
    return hi if code >= PARTS else min(lo + (hi - lo) * (code / PARTS), hi)


@inline
def _code(lo: float, hi: float, t: float) -> int:
    if not lo < t < hi:
        return 0 if t <= lo else PARTS
    if hi - lo < math.inf:
        code = int((t - lo) / (hi - lo) * PARTS + 0.5)
        if 0 < code < PARTS and lo + (hi - lo) * (code / PARTS) == t:
            return code
    return PARTS + 1


@kernel("void(float64[:, ::1], float64[:, ::1], float64[:, ::1], float64[:, ::1])")
def encode(lo: Floats, hi: Floats, t: Floats, out: Floats) -> None:
    """Two rows of `out` for each of t: the code, and the double itself if no code gives it. NaN is nothing."""
    for i in range(t.shape[0]):
        for lane in range(t.shape[1]):
            value = t[i, lane]
            code = _code(lo[i, lane], hi[i, lane], value) if value == value else -1
            out[2 * i, lane] = code if code >= 0 else math.nan
            out[2 * i + 1, lane] = value if code > PARTS else math.nan


@inline
def _outward(near: float, far: float) -> float:
    """A cut of [near, far], for 0 <= near, that reaches any magnitude in few steps; NaN if none is needed."""
    start = max(near, 1.0)
    if far == math.inf:
        return min(max(16.0 * start, start * start), 1e300)
    if far > _WIDE * start:
        return math.sqrt(start) * math.sqrt(far)
    return far * 2.0**-40 if near == 0.0 and 1e-290 < far < _TINY else math.nan


@inline
def middle(lo: float, hi: float, code: int) -> float:
    if lo < 0.0 < hi:
        t = 0.0 if hi - lo > _WIDE or hi - lo < _TINY else math.nan
    else:
        t = _outward(lo, hi) if lo >= 0.0 else -_outward(-hi, -lo)
    return min(max(t, lo), hi) if t == t else at(lo, hi, code)


@kernel("void(float64[:, ::1], float64[:, ::1], int64, float64[:, ::1])")
def cuts(lo: Floats, hi: Floats, code: int, out: Floats) -> None:
    """Where each side would be split."""
    for i in range(lo.shape[0]):
        for lane in range(lo.shape[1]):
            out[i, lane] = middle(lo[i, lane], hi[i, lane], code)


@kernel("void(float64[:, ::1], float64[:, ::1], float64[:, ::1], int64, float64[:, ::1])")
def snap(lo: Floats, hi: Floats, fraction: Floats, grain: int, out: Floats) -> None:
    """The places nearest to fractions of the sides, among the codes that are multiples of `grain`."""
    for i in range(lo.shape[0]):
        for lane in range(lo.shape[1]):
            a, b, share = lo[i, lane], hi[i, lane], fraction[i, lane]
            if b - a < math.inf:
                share = min(max(share, 0.0), 1.0) if share == share else 0.5
                out[i, lane] = at(a, b, grain * int(share * PARTS / grain + 0.5))
            else:
                out[i, lane] = min(max(0.0, a), b)


@kernel("void(float64[:, ::1], float64[:, ::1], float64[:, ::1], float64[:, ::1], float64[::1])")
def coarsen(lo: Floats, hi: Floats, new_lo: Floats, new_hi: Floats, gain: Floats) -> None:
    """Move narrowed ends outward to places that take one byte, and add up the bits of width gained."""
    for i in range(lo.shape[0]):
        for lane in range(lo.shape[1]):
            a, b = lo[i, lane], hi[i, lane]
            c, d = min(max(new_lo[i, lane], a), b), max(min(new_hi[i, lane], b), a)
            width = b - a
            if width == math.inf:
                ends = (a == -math.inf) + (b == math.inf) - (c == -math.inf) - (d == math.inf)
                c, d = c if a == -math.inf else a, d if b == math.inf else b
                gain[lane] += 16.0 * ends
            elif width > 0.0:
                if d - c > 0.25 * width:
                    first, last = at(a, b, int((c - a) / width * PARTS)), at(a, b, int((d - a) / width * PARTS) + 1)
                    c, d = first if first <= c else c, last if last >= d else d
                # A side that is already thin gains nothing by thinning, and must not be narrowed for ever.
                floor = 1e-12 * max(abs(a), abs(b)) + 1e-30
                gain[lane] += min(math.log2((width + floor) / (d - c + floor)), 8.0)
            new_lo[i, lane], new_hi[i, lane] = c, d


@kernel("int64(float64[:, ::1], uint8[:, ::1], boolean[::1], uint8[::1], int32[:, ::1])")
def pack(table: Floats, raw: Bytes, is_double: Bools, data: Bytes, spans: Int32s) -> int:
    """Each column of the table as one step, skipping NaN. `raw` is the table's bytes. Returns their length."""
    end = 0
    for lane in range(table.shape[1]):
        spans[0, lane] = end
        for row in range(table.shape[0]):
            value = table[row, lane]
            if value != value:
                continue
            if is_double[row]:
                data[end] = ESCAPE
                for k in range(8):
                    data[end + 1 + k] = raw[row, 8 * lane + k]
                end += 9
            elif value < 128:
                data[end] = int(value)
                end += 1
            else:
                whole = int(value)
                data[end], data[end + 1], data[end + 2] = 128 + (whole >> 16), (whole >> 8) & 255, whole & 255
                end += 3
        spans[1, lane] = end - spans[0, lane]
    return end
