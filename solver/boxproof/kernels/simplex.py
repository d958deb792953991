"""A dense dual simplex method for small programmes in which every variable has two finite bounds.

Any basis is then dual feasible once each nonbasic variable is at the right bound, so the objective can be
changed at no cost. Nothing here is rigorous: its multipliers are evaluated again with error bounds.
"""

import math
from typing import NamedTuple

from .compiled import Floats, Int32s, helper, inline

_FEASIBLE, _PIVOT = 1e-11, 1e-10


class Tableau(NamedTuple):
    """Variables 0 .. columns-1 are the unknowns, and the next `rows` are the values of the rows."""

    table: Floats  # each basic variable, and last the objective, in terms of the nonbasic ones
    lower: Floats
    upper: Floats
    value: Floats
    ratio: Floats  # work space
    basic: Int32s
    nonbasic: Int32s
    rows: int
    columns: int


@inline
def aim(t: Tableau, variable: int, sign: float) -> None:
    """Make sign * variable the objective."""
    cost = t.table[t.rows]
    for q in range(t.columns):
        cost[q] = sign if t.nonbasic[q] == variable else 0.0
    for p in range(t.rows):
        if t.basic[p] == variable:
            for q in range(t.columns):
                cost[q] = sign * t.table[p, q]
    for q in range(t.columns):
        if t.nonbasic[q] < t.columns:  # ties between unknowns would stall the method
            cost[q] += 1e-11 * (1.0 + q * 0.618 % 1.0) * (1.0 if cost[q] >= 0.0 else -1.0)
        v = t.nonbasic[q]
        t.value[v] = t.lower[v] if cost[q] >= 0.0 else t.upper[v]


@inline
def _most_violated(t: Tableau) -> int:
    for q in range(t.columns):
        t.ratio[q] = t.value[t.nonbasic[q]]
    worst, found = 0.0, -1
    for p in range(t.rows):
        total, norm = 0.0, 1.0
        for q in range(t.columns):
            total += t.table[p, q] * t.ratio[q]
            norm += t.table[p, q] * t.table[p, q]
        v = t.basic[p]
        t.value[v] = total
        excess = max(total - t.upper[v], t.lower[v] - total)
        if excess > _FEASIBLE and excess * excess > worst * norm:
            worst, found = excess * excess / norm, p
    return found


@inline
def _entering(t: Tableau, p: int, direction: float, excess: float) -> int:
    """The ratio test. Variables whose whole range does not make up the excess just move to their other bound."""
    for q in range(t.columns):
        v, rate = t.nonbasic[q], t.table[p, q] * direction
        helps = rate > _PIVOT if t.value[v] == t.lower[v] else rate < -_PIVOT
        t.ratio[q] = (abs(t.table[t.rows, q]) + 1e-15) / abs(rate) if helps and t.lower[v] < t.upper[v] else math.inf
    while True:
        best, least = -1, math.inf
        for q in range(t.columns):
            if t.ratio[q] < least:
                best, least = q, t.ratio[q]
        if best < 0:
            return -1
        v = t.nonbasic[best]
        excess -= abs(t.table[p, best]) * (t.upper[v] - t.lower[v])
        if excess <= _FEASIBLE:
            return best
        t.value[v], t.ratio[best] = t.upper[v] if t.value[v] == t.lower[v] else t.lower[v], math.inf


@inline
def _pivot(t: Tableau, p: int, q: int) -> None:
    row, inverse = t.table[p], 1.0 / t.table[p, q]
    for j in range(t.columns):
        row[j] *= -inverse
    row[q] = inverse
    for i in range(t.rows + 1):
        other = t.table[i]
        factor = other[q]
        if i != p and factor != 0.0:
            other[q] = 0.0
            for j in range(t.columns):
                other[j] += factor * row[j]
    t.basic[p], t.nonbasic[q] = t.nonbasic[q], t.basic[p]


@helper
def solve(t: Tableau, duals: Floats) -> bool:
    """Fill in each row's multiplier. False if the programme is infeasible, which the multipliers then show."""
    source, sign = t.rows, -1.0
    for r in range(t.rows):
        duals[r] = 0.0
    for _ in range(20 + 4 * t.rows):
        p = _most_violated(t)
        if p < 0:
            break
        v = t.basic[p]
        direction = 1.0 if t.value[v] < t.lower[v] else -1.0
        target = t.lower[v] if direction > 0.0 else t.upper[v]
        q = _entering(t, p, direction, abs(target - t.value[v]))
        if q < 0:
            source, sign = p, direction
            if v >= t.columns:
                duals[v - t.columns] = -direction
            break
        _pivot(t, p, q)
        t.value[v] = target
    for q in range(t.columns):
        if t.nonbasic[q] >= t.columns:
            duals[t.nonbasic[q] - t.columns] = sign * t.table[source, q]
    return source == t.rows
