"""Linear relaxations from tangent forms at a few centres: bounds and narrowing by their multipliers.

At centre c, row j is V + J . (x - c) + M . R, where the interval V includes the remainders that are its own
and R are those that it shares with other rows. `forms[centre, end, :, lane]` lists each V, each entry of J
and M, and each R. A row of the relaxation is number centre * rows + j.
"""

import math
from typing import NamedTuple

from .compiled import Floats, Int32s, helper, inline, kernel
from .simplex import Tableau, aim, solve

_ROUNDING = 2.0**-49  # of the sum of the magnitudes in a result; well above what its operations can lose


class Lane(NamedTuple):
    forms: Floats  # [centre, end, output]
    centres: Floats  # [centre, variable]
    box: Floats  # [end, variable]
    entries: Int32s  # [row or column, entry]; the columns after the variables are the shared remainders
    ranges: Floats  # [lower, upper, or whether linear; row]


@inline
def _column(lane: Lane, c: int, q: int) -> tuple[float, float]:
    """The range of what column q multiplies at centre c."""
    n = lane.box.shape[1]
    if q < n:
        return lane.box[0, q] - lane.centres[c, q], lane.box[1, q] - lane.centres[c, q]
    k = lane.ranges.shape[1] + lane.entries.shape[1] + q - n
    return lane.forms[c, 0, k], lane.forms[c, 1, k]


@inline
def _least(weight: float, error: float, lo: float, hi: float) -> float:
    """Of (weight +- error) * [lo, hi]."""
    if weight == 0.0 and error == 0.0:
        return 0.0
    a = 0.0 if lo == 0.0 else (weight + error if lo < 0.0 else weight - error) * lo
    b = 0.0 if hi == 0.0 else (weight + error if hi < 0.0 else weight - error) * hi
    least = min(a, b) if a == a and b == b else -math.inf
    return least - _ROUNDING * abs(least)


@helper
def _minorant(lane: Lane, weights: Floats, sums: Floats) -> float:
    """A lower bound, at the first centre, of a linear function below the weighted rows less their limits.

    The objective's limit is left out. The slopes go to sums[0], and their error bounds to sums[1].
    """
    n, m, count = lane.box.shape[1], lane.ranges.shape[1], lane.entries.shape[1]
    width = n + lane.forms.shape[2] - m - count
    total = size = 0.0
    for i in range(n):
        sums[0, i] = sums[1, i] = 0.0
    for c in range(len(lane.centres)):
        for q in range(width):
            sums[2, q] = sums[3, q] = 0.0
        for j in range(m):
            y = weights[c * m + j]
            if y != 0.0:
                term = y * lane.forms[c, 0 if y > 0.0 else 1, j]
                limit = y * lane.ranges[1 if y > 0.0 else 0, j] if j else 0.0
                total, size = total + term - limit, size + abs(term) + abs(limit)
        for e in range(count):
            y, q = weights[c * m + lane.entries[0, e]], lane.entries[1, e]
            if y != 0.0:
                lo, hi = lane.forms[c, 0, m + e], lane.forms[c, 1, m + e]
                sums[2, q] += y * lo
                sums[3, q] += abs(y) * (hi - lo + _ROUNDING * abs(lo))
        for q in range(width):
            lo, hi = _column(lane, c, q)
            if q < n:
                sums[0, q] += sums[2, q]
                sums[1, q] += sums[3, q]
                lo = hi = lane.centres[0, q] - lane.centres[c, q]
            term = _least(sums[2, q], sums[3, q], lo, hi)
            total, size = total + term, size + abs(term)
    return total - _ROUNDING * size


@inline
def _side_term(lane: Lane, sums: Floats, i: int) -> float:
    lo, hi = _column(lane, 0, i)
    # A centre beyond an inexact bound stands for that bound, which may be an ulp away.
    return _least(sums[0, i], sums[1, i], lo, hi) - _ROUNDING * abs(float(sums[0, i] * lane.centres[0, i]))


@inline
def _objective_weight(lane: Lane, weights: Floats) -> float:
    total = 0.0
    for c in range(len(lane.centres)):
        total += weights[c * lane.ranges.shape[1]]
    return total


@helper
def _bound(lane: Lane, weights: Floats, sums: Floats) -> float:
    """The highest threshold at which these multipliers exclude the box."""
    total = _minorant(lane, weights, sums)
    size = abs(total)
    for i in range(lane.box.shape[1]):
        term = _side_term(lane, sums, i)
        total, size = total + term, size + abs(term)
    total -= _ROUNDING * size + 1e-300
    weight = _objective_weight(lane, weights)
    if weight > 0.0 and total == total:
        return min(total / weight, 1e300)
    return math.inf if total > 0.0 else -math.inf


@helper
def _tighten(lane: Lane, weights: Floats, sums: Floats, threshold: float, worth: float) -> bool:
    """Narrow the box by these multipliers, if that takes off a share of the sides that adds up to `worth`."""
    n, weight = lane.box.shape[1], _objective_weight(lane, weights)
    limit = weight * threshold if weight > 0.0 else 0.0
    total = _minorant(lane, weights, sums) - limit
    size, gain = abs(total) + abs(limit), 0.0
    for i in range(n):
        sums[2, i] = _side_term(lane, sums, i)
        total, size = total + sums[2, i], size + abs(sums[2, i])
    for i in range(n):
        slope, error, room = sums[0, i], sums[1, i], sums[2, i] - total + _ROUNDING * size
        lo, hi = lane.box[0, i], lane.box[1, i]
        if abs(slope) > 2.0 * error and abs(room) < math.inf:
            reach = room / (abs(slope) - error if room > 0.0 else abs(slope) + error)
            reach += _ROUNDING * (abs(reach) + abs(lane.centres[0, i]))
            if slope > 0.0:
                hi = max(lo, min(hi, lane.centres[0, i] + reach))
            else:
                lo = min(hi, max(lo, lane.centres[0, i] - reach))
            if hi - lo < lane.box[1, i] - lane.box[0, i] > 1e-12 * abs(hi):
                gain += 1.0 - (hi - lo) / (lane.box[1, i] - lane.box[0, i])
        sums[2, i], sums[3, i] = lo, hi
    if gain < worth:
        return False
    for i in range(n):
        lane.box[0, i], lane.box[1, i] = sums[2, i], sums[3, i]
    return True


@helper
def _fill(lane: Lane, table: Floats, limits: Floats, origin: Int32s, scale: Floats) -> int:
    """Write the rows that can matter, over unknowns in [-1, 1], the last of which is the objective's value.

    Returns how many there are. `scale` gets each one's divisor, then the middle and radius of that value.
    """
    n, m, count = lane.box.shape[1], lane.ranges.shape[1], lane.entries.shape[1]
    shared, columns = lane.forms.shape[2] - m - count, table.shape[1]
    rows, least, most = 0, -math.inf, -math.inf
    for c in range(len(lane.centres)):
        e = 0
        for j in range(m):
            offset = norm = 0.0
            for q in range(columns):
                table[rows, q] = 0.0
            while e < count and lane.entries[0, e] == j:
                q, entry = lane.entries[1, e], 0.5 * (lane.forms[c, 0, m + e] + lane.forms[c, 1, m + e])
                if entry != 0.0:
                    lo, hi = _column(lane, c, q)
                    table[rows, q if q < n else q + c * shared] = entry * 0.5 * (hi - lo)
                    offset, norm = offset + entry * 0.5 * (lo + hi), norm + abs(entry) * 0.5 * (hi - lo)
                e += 1
            lower = lane.ranges[0, j] - lane.forms[c, 1, j] - offset
            upper = (lane.ranges[1, j] if j else 0.0) - lane.forms[c, 0, j] - offset
            if not norm < math.inf or (c and lane.ranges[2, j]):
                continue
            if j == 0 and upper < math.inf:
                least, most = max(least, -upper - norm), max(most, norm - upper)
            elif j == 0 or not (lower > -norm or upper < norm):
                continue
            limits[0, columns + rows], limits[1, columns + rows] = lower, upper
            origin[rows], scale[rows] = c * m + j, norm
            rows += 1
    middle, radius = 0.5 * (least + most), 0.6 * (most - least) + 1e-14 * abs(most) + 1e-200
    for r in range(rows):
        lower, upper = limits[0, columns + r], limits[1, columns + r]
        if origin[r] % m == 0:
            table[r, columns - 1], lower, upper = -radius, -math.inf, upper + middle
            scale[r] += radius
        scale[r] = max(scale[r], 1e-200)
        for q in range(columns):
            table[r, q] /= scale[r]
        # Bounds that the unknowns cannot reach stand in for infinite ones.
        limits[1, columns + r] = min(max(upper / scale[r], -2.0), 3.0)
        limits[0, columns + r] = max(min(lower / scale[r], 2.0), -3.0) if lower == lower else -3.0
    for q in range(columns):
        limits[0, q], limits[1, q] = -1.0, 1.0
    scale[rows], scale[rows + 1] = middle, radius
    return rows


@inline
def _unscale(lane: Lane, duals: Floats, origin: Int32s, scale: Floats, rows: int, weights: Floats) -> None:
    largest = 0.0
    for r in range(len(weights)):
        weights[r] = 0.0
    for r in range(rows):
        largest = max(largest, abs(duals[r]))
    for r in range(rows):
        j, y = origin[r] % lane.ranges.shape[1], duals[r] / scale[r]
        allowed = (j == 0 or lane.ranges[1, j] < math.inf) if y > 0.0 else lane.ranges[0, j] > -math.inf
        if allowed and abs(duals[r]) > 1e-13 * largest and abs(y) < 1e280:
            weights[origin[r]] = y


@helper
def _shrink(
    lane: Lane, t: Tableau, work: Floats, origin: Int32s, sums: Floats, threshold: float, worth: float, weights: Floats
) -> None:
    """Push each end of each side inward, keeping the combinations of multipliers that were worth it."""
    n, duals, scale, ends = lane.box.shape[1], work[0], work[1], work[2]
    for i in range(n):
        ends[2 * i], ends[2 * i + 1] = lane.box[0, i], lane.box[1, i]
        work[3, 2 * i] = work[3, 2 * i + 1] = 0.0  # whether some solution has been seen near this end
    cut = (threshold - scale[t.rows]) / scale[t.rows + 1]
    t.upper[t.columns - 1] = max(cut, -1.0) if cut < 1.0 else 1.0
    kept, feasible = 1, True
    if _tighten(lane, weights[0], sums, threshold, worth):
        for r in range(weights.shape[1]):
            weights[1, r] = weights[0, r]
        kept += 1
    for k in range(2 * n):
        for i in range(n):
            width = ends[2 * i + 1] - ends[2 * i]
            if 0.0 < width < math.inf:
                t.lower[i] = 2.0 * (lane.box[0, i] - ends[2 * i]) / width - 1.0
                t.upper[i] = 2.0 * (lane.box[1, i] - ends[2 * i]) / width - 1.0
            for upper in range(2):
                near = abs(t.value[i] - (t.upper[i] if upper else t.lower[i])) < worth * (t.upper[i] - t.lower[i])
                if near or not 0.0 < width < math.inf:
                    work[3, 2 * i + upper] = 1.0
        if feasible and not work[3, k]:
            aim(t, k // 2, -1.0 if k % 2 else 1.0)
            feasible = solve(t, duals)
            _unscale(lane, duals, origin, scale, t.rows, weights[kept])
            if _tighten(lane, weights[kept], sums, threshold, worth):
                kept += 1
    for r in range(weights.shape[1] if kept < len(weights) else 0):
        weights[kept, r] = 0.0


@kernel(
    "void(float64[:, :, :, ::1], float64[:, :, ::1], float64[:, :, ::1], int32[:, ::1], float64[:, ::1], float64,"
    " float64, float64[:, :, ::1], float64[:, ::1], float64[:, ::1], float64[:, ::1], int32[:, ::1])"
)
def relax(
    forms: Floats,
    centres: Floats,
    boxes: Floats,
    entries: Int32s,
    ranges: Floats,
    threshold: float,
    worth: float,
    weights: Floats,
    out: Floats,
    table: Floats,
    work: Floats,
    indices: Int32s,
) -> None:
    """For each lane (the first axis): multipliers in weights[0], and in `out` their bound and the LP's solution.

    If `weights` has room for more combinations, a box that stays open is narrowed in place by those.
    """
    columns, origin, sums = table.shape[1], indices[2], work[8:]
    for k in range(len(forms)):
        lane = Lane(forms[k], centres[k], boxes[k], entries, ranges)
        rows = _fill(lane, table, work[4:6], origin, work[1])
        t = Tableau(table, work[4], work[5], work[6], work[7], indices[0], indices[1], rows, columns)
        for q in range(columns):
            t.nonbasic[q] = q
        for r in range(rows):
            t.basic[r] = columns + r
        aim(t, columns - 1, 1.0)
        solve(t, work[0])
        _unscale(lane, work[0], origin, work[1], rows, weights[k, 0])
        out[k, 0] = _bound(lane, weights[k, 0], sums)
        for i in range(boxes.shape[2]):
            out[k, 1 + i] = 0.5 + 0.5 * t.value[i]
        if weights.shape[1] > 1 and out[k, 0] < threshold:
            _shrink(lane, t, work, origin, sums, threshold, worth, weights[k])


@kernel(
    "void(float64[:, :, :, ::1], float64[:, :, ::1], float64[:, :, ::1], int32[:, ::1], float64[:, ::1], float64,"
    " float64[:, :, ::1], float64[:, ::1])"
)
def narrow(
    forms: Floats,
    centres: Floats,
    boxes: Floats,
    entries: Int32s,
    ranges: Floats,
    worth: float,
    weights: Floats,
    sums: Floats,
) -> None:
    """Narrow the boxes in place by given combinations of the constraints, and zero those that gain too little."""
    for k in range(len(forms)):
        lane = Lane(forms[k], centres[k], boxes[k], entries, ranges)
        for combination in range(weights.shape[1]):
            if not _tighten(lane, weights[k, combination], sums, 0.0, worth):
                for r in range(weights.shape[2]):
                    weights[k, combination, r] = 0.0
