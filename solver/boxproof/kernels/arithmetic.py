"""Interval arithmetic on packs.

Invariant: given intervals with lo <= hi, lo < +inf, hi > -inf and no NaN, each function returns another such
interval. It contains the function's value at every point of the arguments where there is one, and is the
whole line if there is none. `k` is an instruction's constant and `n` its integer.
"""

from typing import NamedTuple

from .compiled import inline
from .packs import Mask, Pack, larger, smaller, splat, square_root, where
from .rounding import INF, U, grow, product_down, product_up, shrink, sum_down, sum_up


class Interval(NamedTuple):
    lo: Pack
    hi: Pack


@inline
def between(lo: float, hi: float) -> Interval:
    return Interval(splat(lo), splat(hi))


@inline
def choose(mask: Mask, a: Interval, b: Interval) -> Interval:
    return Interval(where(mask, a.lo, b.lo), where(mask, a.hi, b.hi))


@inline
def whole_unless(mask: Mask, a: Interval) -> Interval:
    return Interval(where(mask, a.lo, -INF), where(mask, a.hi, INF))


@inline
def excludes_zero(a: Interval) -> Mask:
    return (a.lo > 0.0) | (a.hi < 0.0)


@inline
def intersect(a: Interval, b: Interval) -> Interval:
    """The one function that may return lo > hi, for the empty set."""
    return Interval(larger(a.lo, b.lo), smaller(a.hi, b.hi))


@inline
def constant(k: Interval) -> Interval:
    return k


@inline
def negate(a: Interval) -> Interval:
    return Interval(-a.hi, -a.lo)


@inline
def add(a: Interval, b: Interval) -> Interval:
    return Interval(sum_down(a.lo + b.lo), sum_up(a.hi + b.hi))


@inline
def subtract(a: Interval, b: Interval) -> Interval:
    return Interval(sum_down(a.lo - b.hi), sum_up(a.hi - b.lo))


@inline
def shift(a: Interval, k: Interval) -> Interval:
    return add(a, k)


@inline
def subtract_from(a: Interval, k: Interval) -> Interval:
    return subtract(k, a)


@inline
def scale(a: Interval, k: Interval) -> Interval:
    """For k >= 0, as are the three that follow."""
    negative, positive = a.lo < 0.0, a.hi > 0.0
    lo, hi = a.lo * where(negative, k.hi, k.lo), a.hi * where(positive, k.hi, k.lo)
    return Interval(product_down(lo, negative), product_up(hi, positive))


@inline
def scale_negated(a: Interval, k: Interval) -> Interval:
    return scale(negate(a), k)


@inline
def add_scaled(a: Interval, b: Interval, k: Interval) -> Interval:
    return add(a, scale(b, k))


@inline
def subtract_scaled(a: Interval, b: Interval, k: Interval) -> Interval:
    return subtract(a, scale(b, k))


@inline
def multiply(a: Interval, b: Interval) -> Interval:
    """Ends that are 0 * inf are NaN here. Taking them as 0 is right, and `larger` would not do so."""
    lows, highs, left, right = a.lo * b.lo, a.hi * b.hi, a.lo * b.hi, a.hi * b.lo
    lows, highs = where(lows == lows, lows, 0.0), where(highs == highs, highs, 0.0)
    left, right = where(left == left, left, 0.0), where(right == right, right, 0.0)
    negative = ((a.lo < 0.0) & (b.hi > 0.0)) | ((a.hi > 0.0) & (b.lo < 0.0))
    positive = ((a.lo < 0.0) & (b.lo < 0.0)) | ((a.hi > 0.0) & (b.hi > 0.0))
    lo = smaller(smaller(lows, highs), smaller(left, right))
    hi = larger(larger(lows, highs), larger(left, right))
    return Interval(product_down(lo, negative), product_up(hi, positive))


@inline
def absolute(a: Interval) -> Interval:
    return Interval(larger(larger(a.lo, -a.hi), 0.0), larger(abs(a.lo), abs(a.hi)))


@inline
def square(a: Interval) -> Interval:
    lo, hi = absolute(a)
    return Interval(shrink(lo * lo, U), where(hi > 0.0, grow(hi * hi, 2 * U), 0.0))


@inline
def reciprocal(a: Interval) -> Interval:
    bounded_below = (a.hi < 0.0) | ((a.lo >= 0.0) & (a.hi > 0.0))
    bounded_above = (a.lo > 0.0) | ((a.hi <= 0.0) & (a.lo < 0.0))
    lo, hi = product_down(1.0 / a.hi, a.hi < 0.0), product_up(1.0 / a.lo, a.lo > 0.0)
    return Interval(where(bounded_below, lo, -INF), where(bounded_above, hi, INF))


@inline
def natural_power(a: Interval, n: int) -> Interval:
    """By repeated squaring, which compounds at most n - 1 roundings.

    The factors all lie on one side of 1, so one that underflows or overflows takes the result with it.
    """
    if n % 2 == 0:
        a = absolute(a)
    lo, hi, lo_factor, hi_factor = splat(1.0), splat(1.0), abs(a.lo), abs(a.hi)
    rest = n
    while rest > 1:
        if rest & 1:
            lo, hi = lo * lo_factor, hi * hi_factor
        lo_factor, hi_factor = lo_factor * lo_factor, hi_factor * hi_factor
        rest >>= 1
    lo, hi = lo * lo_factor, hi * hi_factor
    error = n * U * (1 + 2.0**-20)  # the excess covers the terms of second order, for n < 2^32
    return Interval(
        where(a.lo < 0.0, -grow(lo, error), shrink(lo, error)), where(a.hi > 0.0, grow(hi, error), -shrink(hi, error))
    )


@inline
def inverse_power(a: Interval, n: int) -> Interval:
    return reciprocal(natural_power(a, n))


@inline
def sqrt(a: Interval) -> Interval:
    root = Interval(sum_down(square_root(larger(a.lo, 0.0))), sum_up(square_root(larger(a.hi, 0.0))))
    return whole_unless(a.hi >= 0.0, root)


@inline
def sign(a: Interval) -> Interval:
    return Interval(where(a.lo > 0.0, 1.0, -1.0), where(a.hi < 0.0, -1.0, 1.0))


@inline
def minimum(a: Interval, b: Interval) -> Interval:
    return Interval(smaller(a.lo, b.lo), smaller(a.hi, b.hi))


@inline
def maximum(a: Interval, b: Interval) -> Interval:
    return Interval(larger(a.lo, b.lo), larger(a.hi, b.hi))


@inline
def hull(a: Interval, b: Interval) -> Interval:
    return Interval(smaller(a.lo, b.lo), larger(a.hi, b.hi))


@inline
def meet(a: Interval, b: Interval) -> Interval:
    """Two enclosures are disjoint only if their quantity is defined nowhere. Then any interval will do."""
    lo, hi = intersect(a, b)
    return Interval(smaller(lo, hi), larger(lo, hi))


@inline
def low(a: Interval) -> Interval:
    return whole_unless(a.lo > -INF, Interval(a.lo, a.lo))


@inline
def high(a: Interval) -> Interval:
    return whole_unless(a.hi < INF, Interval(a.hi, a.hi))


@inline
def where_nonnegative(a: Interval, b: Interval, c: Interval) -> Interval:
    return choose(a.lo >= 0.0, b, c)
