"""The regions of a cover: boxes with decimal ends, and the proof that one holds a single local minimiser."""

import math
from collections.abc import Mapping
from typing import Any

from flint import arb, fmpq

from . import fields
from . import intervals as iv
from .errors import require, well_formed
from .forms import require_positive_definite
from .functions import Standing
from .goal import Box, Goal


def _round(text: Any, upward: bool) -> float:
    if text in ("-inf", "inf"):
        return float(text)
    exact, value = fields.decimal(text), float(text)
    error = fmpq(*fields.double(value).as_integer_ratio()) - exact
    return value if error == 0 or (error > 0) == upward else math.nextafter(value, math.inf if upward else -math.inf)


def inner_and_outer(sides: Any, n: int) -> tuple[Box, Box]:
    """The largest box of doubles inside a region, and the smallest around it."""
    inner = [(_round(low, True), _round(high, False)) for low, high in fields.items(sides, n)]
    well_formed(all(low <= high and low < math.inf and high > -math.inf for low, high in inner), "a region is empty")
    return inner, [(_round(low, False), _round(high, True)) for low, high in sides]


def check_unique(goal: Goal, inner: Box, outer: Box, hints: Mapping[str, Any], upper: arb) -> None:
    """The region holds exactly one local minimiser of the problem, and its value is at most `upper`.

    Where f strictly falls toward a bound, local minimisers lie on that bound. On the face that is left, the
    Hessian exceeds m > 0, so there is at most one. And f exceeds its value at the point c beyond a distance
    of 2 |gradient(c)| / m, so the least point of the face is not on a side that the domain goes on past.
    """
    n, f = len(inner), goal.rows[0].node
    require(all(math.isfinite(t) for side in outer for t in side), "the region is unbounded")
    goal.require_unconstrained(outer, Standing.SMOOTH)
    gradient, hessian = goal.gradient(f), goal.hessian(f)
    slopes = goal.over(tuple(gradient.values()), outer)
    centre, face, free = [arb(fields.decimal(t)) for t in fields.items(hints["centre"], n)], outer.copy(), []
    at_bound = [(low <= bounds[0], high >= bounds[1]) for (low, high), bounds in zip(inner, goal.bounds, strict=True)]
    for i in range(n):
        low, high = slopes[gradient[i]] if i in gradient else iv.NULL
        fixed = all(at_bound[i]) and goal.bounds[i][0] == goal.bounds[i][1]
        if fixed or (at_bound[i][0] and low > iv.ZERO) or (at_bound[i][1] and high < iv.ZERO):
            end = inner[i][bool(high < iv.ZERO)]
            centre[i], face[i] = arb(end), (end, end)
        else:
            free.append(i)
    modulus, values = arb(fields.double(hints["modulus"])), goal.over(tuple(hessian.values()), face)
    require(modulus > iv.ZERO, "the modulus of convexity is not positive")
    require_positive_definite({e: values[k] for e, k in hessian.items()}, dict.fromkeys(free, -modulus), face)
    at = goal.at((f, *gradient.values()), centre)
    require(at[f] <= upper, "the minimiser's value may be above the claimed bounds")
    reach = 2 * sum((at[gradient[i]].abs_upper() ** 2 for i in free), iv.ZERO).sqrt() / modulus
    for i in free:
        (low, high), c = inner[i], goal.coordinate(i, centre[i])
        room = (at_bound[i][0] or c - low > reach) and (at_bound[i][1] or high - c > reach)
        require(room, f"the minimiser may lie outside the region in {goal.names[i]}")


def require_apart(box: Box, others: list[Box]) -> None:
    """So that minimisers can be counted."""
    for other in others:
        apart = any(b < c or d < a for (a, b), (c, d) in zip(box, other, strict=True))
        require(apart, "a region with a unique minimiser touches another")
