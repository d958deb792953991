"""Piecewise-linear transfers: their minima on boxes, and the dynamic programme that makes them."""

import math

from .compiled import Floats, Int32s, Ints, inline, kernel

_ROUNDING = 2.0**-50


@inline
def _piece(knots: Floats, t: float) -> int:
    """The j with knots[j - 1] <= t <= knots[j]."""
    low, high = 1, len(knots) - 1
    while low < high:
        j = (low + high) // 2
        if knots[j] < t:
            low = j + 1
        else:
            high = j
    return low


@inline
def _below(knots: Floats, values: Floats, j: int, t: float) -> float:
    left, right = values[j - 1], values[j]
    value = left + (right - left) * ((t - knots[j - 1]) / (knots[j] - knots[j - 1]))
    return float(value - _ROUNDING * (abs(left) + abs(right)))


@kernel(
    "void(float64[::1], float64[::1], int64[::1], int32[::1], float64[::1], float64[::1], float64[::1], float64[::1],"
    " float64[:, ::1])"
)
def lowest(
    all_knots: Floats,
    all_values: Floats,
    starts: Ints,
    owners: Int32s,
    slope: Floats,
    centre: Floats,
    lo: Floats,
    hi: Floats,
    out: Floats,
) -> None:
    """For slope * (x - centre) + transfer(x) on each side: a lower bound, where it is, and transfer(centre).

    The transfers of several blocks lie end to end, and each side has the one of its owner.
    """
    for lane in range(len(lo)):
        first, last = starts[owners[lane]], starts[owners[lane] + 1]
        knots, values = all_knots[first:last], all_values[first:last]
        s, c, a, b = slope[lane], centre[lane], lo[lane], hi[lane]
        j = _piece(knots, a)
        least, place = s * (a - c) + _below(knots, values, j, a), a
        while knots[j] < b:
            value = s * (knots[j] - c) + values[j] - _ROUNDING * abs(values[j])
            if value < least:
                least, place = value, knots[j]
            j += 1
        value = s * (b - c) + _below(knots, values, j, b)
        if value < least:
            least, place = value, b
        least -= _ROUNDING * (abs(s) * (b - a + abs(c)) + abs(least))
        out[0, lane], out[1, lane] = least if least == least else -math.inf, place
        out[2, lane] = _below(knots, values, _piece(knots, c), c)


@kernel("void(float64[:, ::1], float64[::1], float64[::1], int64[::1])")
def minimise_rows(table: Floats, added: Floats, out: Floats, choice: Ints) -> None:
    """out[i] = the least table[i, j] + added[j], at j = choice[i]."""
    for i in range(table.shape[0]):
        least, best = math.inf, 0
        for j in range(table.shape[1]):
            if table[i, j] + added[j] < least:
                least, best = table[i, j] + added[j], j
        out[i], choice[i] = least, best


@kernel("void(float64[:, ::1], float64[::1], float64[::1])")
def minimise_columns(table: Floats, added: Floats, out: Floats) -> None:
    """Lower out[j] to the least table[i, j] + added[i]."""
    for i in range(table.shape[0]):
        extra = added[i]
        for j in range(table.shape[1]):
            value = table[i, j] + extra
            out[j] = value if value < out[j] else out[j]
