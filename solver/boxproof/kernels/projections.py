"""The backward steps of HC4.

Given that an operation's result lies in z, each function encloses the values left to one argument. The caller
intersects that with the argument; lo > hi means that none is left. The checker repeats these steps, so none
may be stronger than the certificate format says.
"""

from . import elementary
from .arithmetic import (
    Interval,
    add,
    between,
    choose,
    excludes_zero,
    hull,
    intersect,
    multiply,
    negate,
    reciprocal,
    scale,
    sqrt,
    square,
    subtract,
    whole_unless,
)
from .compiled import helper, inline
from .packs import larger, splat, where
from .rounding import INF


@inline
def _quotient(z: Interval, b: Interval) -> Interval:
    return whole_unless(excludes_zero(b) | excludes_zero(z), multiply(z, reciprocal(b)))


@inline
def _if_nonnegative(z: Interval, a: Interval) -> Interval:
    """a, or the empty set where z, the result of an operation that is never negative, is."""
    return choose(z.hi >= 0.0, a, between(INF, -INF))


@inline
def _from_zero(z: Interval) -> Interval:
    return Interval(larger(z.lo, 0.0), larger(z.hi, 0.0))


@inline
def _either_sign(a: Interval, size: Interval) -> Interval:
    left, right = intersect(a, negate(size)), intersect(a, size)
    return choose(left.lo > left.hi, right, choose(right.lo > right.hi, left, hull(left, right)))


@inline
def negated(z: Interval) -> Interval:
    return negate(z)


@inline
def first_term(z: Interval, b: Interval) -> Interval:
    return subtract(z, b)


@inline
def second_term(z: Interval, a: Interval) -> Interval:
    return subtract(z, a)


@inline
def minuend(z: Interval, b: Interval) -> Interval:
    return add(z, b)


@inline
def subtrahend(z: Interval, a: Interval) -> Interval:
    return subtract(a, z)


@inline
def shifted(z: Interval, k: Interval) -> Interval:
    return subtract(z, k)


@inline
def subtracted(z: Interval, k: Interval) -> Interval:
    return subtract(k, z)


@inline
def scaled(z: Interval, k: Interval) -> Interval:
    return whole_unless(k.lo > 0.0, scale(z, reciprocal(k)))


@inline
def scaled_negated(z: Interval, k: Interval) -> Interval:
    return scaled(negate(z), k)


@inline
def plain_term(z: Interval, b: Interval, k: Interval) -> Interval:
    return subtract(z, scale(b, k))


@inline
def scaled_term(z: Interval, a: Interval, k: Interval) -> Interval:
    return scaled(subtract(z, a), k)


@inline
def plain_minuend(z: Interval, b: Interval, k: Interval) -> Interval:
    return add(z, scale(b, k))


@inline
def scaled_subtrahend(z: Interval, a: Interval, k: Interval) -> Interval:
    return scaled(subtract(a, z), k)


@inline
def first_factor(z: Interval, b: Interval) -> Interval:
    return _quotient(z, b)


@inline
def second_factor(z: Interval, a: Interval) -> Interval:
    return _quotient(z, a)


@inline
def divisor(z: Interval) -> Interval:
    return reciprocal(z)


@inline
def squared(z: Interval, a: Interval) -> Interval:
    return _either_sign(a, sqrt(z))


@helper
def natural_base(z: Interval, a: Interval, n: int) -> Interval:
    if n == 2:
        return _if_nonnegative(z, squared(z, a))
    exponent = reciprocal(between(float(n), float(n)))
    right = elementary.pow(_from_zero(z), exponent)
    if n % 2 == 0:
        return _if_nonnegative(z, _either_sign(a, right))
    left = negate(elementary.pow(_from_zero(negate(z)), exponent))
    return Interval(where(z.lo < 0.0, left.lo, right.lo), where(z.hi > 0.0, right.hi, left.hi))


@inline
def inverse_base(z: Interval, a: Interval, n: int) -> Interval:
    return natural_base(reciprocal(z), a, n)


@inline
def real_base(z: Interval, k: Interval) -> Interval:
    return _if_nonnegative(z, _from_zero(elementary.pow(_from_zero(z), reciprocal(k))))


@inline
def radicand(z: Interval) -> Interval:
    return _if_nonnegative(z, square(_from_zero(z)))


@inline
def signed(z: Interval, a: Interval) -> Interval:
    return _either_sign(a, z)


@inline
def of_exp(z: Interval) -> Interval:
    return elementary.log(z)


@inline
def of_log(z: Interval) -> Interval:
    return elementary.exp(z)


@inline
def of_sinh(z: Interval) -> Interval:
    return elementary.asinh(z)


@inline
def of_asin(z: Interval) -> Interval:
    return elementary.sin(z)


@inline
def of_atan(z: Interval) -> Interval:
    return whole_unless(larger(-z.lo, z.hi) <= elementary.PI / 2, elementary.tan(z))


@inline
def at_most(z: Interval) -> Interval:
    return Interval(splat(-INF), z.hi)


@inline
def at_least(z: Interval) -> Interval:
    return Interval(z.lo, splat(INF))


@inline
def nonnegative() -> Interval:
    return between(0.0, INF)


@inline
def unit() -> Interval:
    return between(-1.0, 1.0)
