"""Intervals as two arb balls, since one ball is a poor wide interval.

Invariant: for every value v that an interval stands for, the lowest point of its first ball is <= v and
the highest point of its second is >= v. A ball that is not finite (nan) sets no bound. arb's comparisons
are true only when they hold for all points, so `not a >= ZERO` means that a holds a negative point or nan.
`upper()` and `mid()` are for finite balls only: they make nan exact, and arb's asin takes an exact nan for -1.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from flint import arb, ctx

Interval = tuple[arb, arb]
ZERO, ONE, HALF, NO_BOUND = arb(0), arb(1), arb(0.5), arb("nan")
ENTIRE, NULL, UNIT, NONNEGATIVE = (NO_BOUND, NO_BOUND), (ZERO, ZERO), (-ONE, ONE), (ZERO, NO_BOUND)
_LARGE, _UNDER_PI, _OVER_TWO_PI = arb(100_000), arb(3.140625), arb(6.3125)
_precision_lock = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """arb's precision is global, so one thread at a time sets it. It affects tightness, never validity."""
    with _precision_lock:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def is_bounded(x: Interval) -> bool:
    return bool(x[0].is_finite() and x[1].is_finite())


def excludes_zero(x: Interval) -> bool:
    return bool(x[0] > ZERO or x[1] < ZERO)


def disjoint(x: Interval, y: Interval) -> bool:
    return bool(x[0] > y[1] or x[1] < y[0])


def meet(x: Interval, y: Interval) -> Interval:
    """Both enclose the value, so either end will do. x's stays unless y's is better, by however little."""
    (a, b), (c, d) = x, y
    low = a if a >= c or not c.is_finite() or (not c > a and a.lower() >= c.lower()) else c
    return low, b if b <= d or not d.is_finite() or (not d < b and b.upper() <= d.upper()) else d


def hull(x: Interval, y: Interval) -> Interval:
    return x[0].min(y[0]), x[1].max(y[1])


def negate(x: Interval) -> Interval:
    return -x[1], -x[0]


def add(x: Interval, y: Interval) -> Interval:
    return x[0] + y[0], x[1] + y[1]


def subtract(x: Interval, y: Interval) -> Interval:
    return x[0] - y[1], x[1] - y[0]


def multiply(x: Interval, y: Interval) -> Interval:
    (a, b), (c, d) = x, y
    if a >= ZERO:
        if b.is_zero():  # zero times an unbounded factor is still zero
            return NULL
        if c >= ZERO:
            return NULL if d.is_zero() else (a * c, b * d)
        return (b * c, a * d) if d <= ZERO else (b * c, b * d)
    if c >= ZERO:
        if d.is_zero():
            return NULL
        return (a * d, b * c) if b <= ZERO else (a * d, b * d)
    if b <= ZERO:
        return (b * d, a * c) if d <= ZERO else (a * d, a * c)
    if d <= ZERO:
        return b * c, a * c
    return (a * d).min(b * c), (a * c).max(b * d)


def invert(x: Interval) -> Interval:
    if x[0] >= ZERO:
        low = ONE / x[1]
        return low if low >= ZERO else ZERO, ONE / x[0]
    return negate(invert(negate(x))) if x[1] <= ZERO else ENTIRE


def absolute(x: Interval) -> Interval:
    if x[0] >= ZERO:
        return x
    return negate(x) if x[1] <= ZERO else (ZERO, (-x[0]).max(x[1]))


def square(x: Interval) -> Interval:
    a, b = x if x[0] >= ZERO else absolute(x)
    return a * a, b * b


def ball_power(x: arb, n: int) -> arb:
    """x^n for n != 0; arb alone gives nan when the ball holds 0."""
    result = x**n
    if n < 0 or result.is_finite() or not x.is_finite():
        return result
    size = x.abs_upper() ** n
    return size.union(-size)


def integer_power(x: Interval, n: int) -> Interval:
    if n < 0:
        return invert(x if n == -1 else integer_power(x, -n))
    a, b = x if n % 2 else absolute(x)
    return ball_power(a, n), ball_power(b, n)


def rising(function: Callable[[arb], arb], x: Interval, image: Interval) -> Interval:
    """An increasing function whose domain is an interval and whose values all lie in `image`."""
    low, high = function(x[0]), function(x[1])
    if not low.is_finite() and x[0].is_finite():  # arb gives up on exp(1e300), and on a ball around a domain's edge
        low = function(_LARGE if x[0] > _LARGE else x[0].lower())
    if not high.is_finite() and x[1].is_finite():
        high = function(-_LARGE if x[1] < -_LARGE else x[1].upper())
    return meet((low, high), image)


def real_power(x: Interval, exponent: arb) -> Interval:
    """x^exponent over the part of x that is >= 0."""
    if exponent < ZERO:
        return invert(real_power(x, -exponent))
    if not exponent > ZERO:
        return NONNEGATIVE
    return rising(lambda t: t**exponent, meet(x, NONNEGATIVE), NONNEGATIVE)


def exp(x: Interval) -> Interval:
    return rising(arb.exp, x, NONNEGATIVE)


def log(x: Interval) -> Interval:
    return rising(arb.log, x, ENTIRE)


def general_power(x: Interval, y: Interval) -> Interval:
    if x[1] <= ZERO:  # only 0^y is left
        return NULL if y[0] > ZERO else (ONE if y[1] <= ZERO else ZERO, ONE)
    return exp(multiply(y, log(x)))  # at a base of 0, the values 0 and 1 are limits of this form


def maximum(x: Interval, y: Interval) -> Interval:
    return meet(x, y)[0], x[1].max(y[1])


def minimum(x: Interval, y: Interval) -> Interval:
    return x[0].min(y[0]), meet(x, y)[1]


def sign(x: Interval) -> Interval:
    """Every slope of abs on a neighbourhood of x, so a kink at an end counts."""
    return (ONE, ONE) if x[0] > ZERO else (-ONE, -ONE) if x[1] < ZERO else UNIT


def wave(at: Callable[[arb], tuple[arb, arb]], x: Interval) -> Interval:
    """sin or cos, where `at` gives its value and slope. Less than pi apart, they turn at most once."""
    a, b = x
    width = b - a
    if not width < _UNDER_PI:
        if not (width < _OVER_TWO_PI and a.rad() + b.rad() < 0.01):
            return UNIT
        middle = (a.mid() + b.mid()) * HALF
        return hull(wave(at, (a, middle)), wave(at, (middle, b))) if middle.rad() < 0.01 else UNIT
    (left, left_slope), (right, right_slope) = at(a), at(b)
    if left_slope > ZERO and right_slope > ZERO:
        return left, right
    if left_slope < ZERO and right_slope < ZERO:
        return right, left
    # Before a trough the slope is negative and after it positive, and one end is within pi/2 of it.
    no_trough = left_slope > ZERO or right_slope < ZERO or (left > ZERO and right > ZERO)
    no_crest = left_slope < ZERO or right_slope > ZERO or (left < ZERO and right < ZERO)
    return left.min(right) if no_trough else -ONE, left.max(right) if no_crest else ONE


def _cos_and_slope(t: arb) -> tuple[arb, arb]:
    sine, cosine = t.sin_cos()
    return cosine, -sine


sin, cos = partial(wave, arb.sin_cos), partial(wave, _cos_and_slope)


def tan(x: Interval) -> Interval:
    """Bounded only if x holds no pole."""
    return (x[0].tan(), x[1].tan()) if excludes_zero(cos(x)) else ENTIRE
