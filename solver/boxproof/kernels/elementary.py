"""Elementary functions on intervals, under the invariant of `arithmetic`.

exp, log, sin and cos are computed here, by Taylor series, with the error of each bounded beside it in units
of U. The others come from the C library, with a margin.
"""

import math
from collections.abc import Callable

from .arithmetic import Interval, absolute, between, choose, excludes_zero, intersect, multiply, whole_unless
from .compiled import helper, inline
from .packs import (
    Mask,
    Pack,
    any_lane,
    binary_exponent,
    fma,
    larger,
    libm,
    nearest_integer,
    polynomial,
    power_of_two,
    smaller,
    where,
)
from .rounding import INF, LIBM_ERROR, MAX, U, grow, lower_by, raise_by, shrink

LN2, LN2_REST = 0.6931471805599453, 2.3190468138462996e-17  # their sum is within 2^-110 of log(2)
PI, PI_REST = math.pi, 1.2246467991473532e-16  # their sum is within 2^-108 of pi
PI_ABOVE = math.nextafter(PI, INF)
EXP_ERROR, LOG_ERROR, WAVE_ERROR = 4 * U, 5 * U, 5 * U  # each with U for applying it
LEAST_EXPONENT, GREATEST_EXPONENT = -707.0, 710.0  # exp is normal at the first and overflows at the second
REDUCIBLE = 2.0**40

_exp_series = polynomial([1 / math.factorial(i) for i in range(14)])
_log_series = polynomial([2 / (2 * i + 3) for i in range(10)])
_sin_series = polynomial([(-1) ** (i + 1) / math.factorial(2 * i + 3) for i in range(10)])
_sin, _cos, _cosh, _acos = libm("sin"), libm("cos"), libm("cosh"), libm("acos")


@inline
def _exp(x: Pack) -> Pack:
    """exp(x) = 2^k exp(r) with |r| < 0.347, within 3 U unless x is clamped.

    Two roundings put 0.7 U into r. The last step of the series, 1 + r p, costs U; p errs by under 1.8 U and
    |r p| is under 0.42 of the result, which gives 0.8 U. The terms left out are under 0.1 U.
    """
    x = smaller(larger(x, LEAST_EXPONENT), GREATEST_EXPONENT)
    k = nearest_integer(x * (1 / LN2))
    r = fma(k, -LN2_REST, fma(k, -LN2, x))
    return (_exp_series(r) * 2.0) * power_of_two(k - 1.0)


@inline
def exp(a: Interval) -> Interval:
    lo = where(a.lo < LEAST_EXPONENT, 0.0, shrink(_exp(a.lo), EXP_ERROR))
    hi = grow(_exp(a.hi), EXP_ERROR)
    return Interval(where(a.lo >= 0.0, larger(lo, 1.0), lo), where(a.hi <= 0.0, smaller(hi, 1.0), hi))


@inline
def _log(x: Pack) -> Pack:
    """log(x) = e log(2) + log(1 + f) with 0.707 < 1 + f < 1.415, within 4 U. It is -inf for x <= 0.

    f is exact. With s = f / (2 + f), log(1 + f) = 2 atanh(s) = f - s (f - t), where t = 2 s^2 / 3 + ...
    The product errs by under 3.5 U and is under 0.2 of the result, the terms left out are under 0.01 U, and
    rounding makes it 1.8 U. Adding e log(2) rounds twice and never gives less than |log(1 + f)|.
    """
    factor = where(x < 1.0, 2.0**60, 2.0**-60)  # away from both ends of the exponents
    normal = larger(smaller(x, MAX), 0.0) * factor
    e = binary_exponent(normal * math.sqrt(2))
    f = normal * power_of_two(-larger(e, -1022.0)) - 1.0
    e = e + where(x < 1.0, -60.0, 60.0)
    s = f / (f + 2.0)
    near_one = fma(-s, fma(-(s * s), _log_series(s * s), f), f)
    return where(x > 0.0, where(x < INF, fma(e, LN2, fma(e, LN2_REST, near_one)), INF), -INF)


@inline
def _log_from_zero(a: Interval) -> Interval:
    return Interval(lower_by(_log(a.lo), LOG_ERROR, 0.0), raise_by(_log(a.hi), LOG_ERROR, 0.0))


@inline
def log(a: Interval) -> Interval:
    return whole_unless(a.hi > 0.0, _log_from_zero(a))


@inline
def has_power(a: Interval, b: Interval) -> Mask:
    return (a.hi > 0.0) | ((a.hi >= 0.0) & (b.hi >= 0.0))


@helper
def pow(a: Interval, b: Interval) -> Interval:
    """exp(b log a). The relative error grows with the size of the logarithm of the result."""
    lo, hi = exp(multiply(_log_from_zero(a), b))
    vanishes = (a.hi == 0.0) & (b.lo > 0.0)
    return whole_unless(has_power(a, b), Interval(lo, where(vanishes, 0.0, hi)))


@inline
def real_power(a: Interval, k: Interval) -> Interval:
    return pow(a, k)


@inline
def _is_even(k: Pack) -> Mask:
    even: Mask = nearest_integer(k * 0.5) == k * 0.5
    return even


@inline
def _wave_at(x: Pack, phase: float) -> tuple[Interval, Pack]:
    """sin(x + phase pi) for |x| <= REDUCIBLE, and the number of the monotone stretch that holds x.

    With h = k - phase, the value is (-1)^k sin(r) for r = x - h pi, and |r| < pi / 2 + 0.001. Then r has an
    error of 2 U |r| + 2^-108 |h|, of which the first part moves sin(r) by 2 U r cot(r), relatively. The
    series is r + t, where t errs by 4.7 U and is r / sin(r) - 1 of the result; the terms left out are under
    0.02 U, and the last rounding is U. The total is greatest at pi / 2, and under 3.8 U.

    A point within 1e-15 of an extremum may get the wrong stretch. Its value is then within 1e-30 of the
    extremum, and the margin covers that.
    """
    k = nearest_integer(fma(x, 1 / PI, phase))
    h = k - phase
    r = fma(h, -PI_REST, fma(h, -PI, x))
    stretch = k + where(r > PI / 2, 1.0, where(r < -PI / 2, -1.0, 0.0))
    r = where(_is_even(k), r, -r)
    s = where(abs(r) > 2.0**-200, r, 0.0)  # so that nothing underflows
    y = fma(s * (s * s), _sin_series(s * s), r)
    drift = abs(h) * 2.0**-107
    return Interval(lower_by(y, WAVE_ERROR, drift), raise_by(y, WAVE_ERROR, drift)), stretch


@helper
def _far_wave(a: Interval, phase: float) -> Interval:
    """By the C library. Under a width of 3, there is an extremum just where the slope changes sign."""
    sines, cosines = (_sin(a.lo), _sin(a.hi)), (_cos(a.lo), _cos(a.hi))
    left, right = sines if phase == 0 else cosines
    first, last = cosines if phase == 0 else (-sines[0], -sines[1])
    narrow = a.hi - a.lo < 3.0
    lo, hi = lower_by(smaller(left, right), LIBM_ERROR, 0.0), raise_by(larger(left, right), LIBM_ERROR, 0.0)
    return Interval(
        where(narrow & ((first > 0.0) | (last < 0.0)), lo, -1.0),
        where(narrow & ((first < 0.0) | (last > 0.0)), hi, 1.0),
    )


@inline
def _wave(a: Interval, phase: float) -> Interval:
    left, first = _wave_at(a.lo, phase)
    right, last = _wave_at(a.hi, phase)
    far = larger(-a.lo, a.hi) > REDUCIBLE
    both, one, rising = far | (last - first > 1.0), last > first, _is_even(first)
    result = Interval(
        where(both | (one & ~rising), -1.0, smaller(left.lo, right.lo)),
        where(both | (one & rising), 1.0, larger(left.hi, right.hi)),
    )
    if any_lane(far & (a.hi - a.lo < 3.0)):
        result = choose(far, _far_wave(a, phase), result)
    return intersect(result, between(-1.0, 1.0))


@inline
def sin(a: Interval) -> Interval:
    return _wave(a, 0.0)


@inline
def cos(a: Interval) -> Interval:
    return _wave(a, 0.5)


def _rising(name: str, limit: float = INF) -> Callable[[Interval], Interval]:
    """An increasing function of the C library that is 0 only at 0, with values in [-limit, limit]."""
    function = libm(name)

    def enclosure(a: Interval) -> Interval:
        lo, hi = lower_by(function(a.lo), LIBM_ERROR, 0.0), raise_by(function(a.hi), LIBM_ERROR, 0.0)
        return Interval(larger(lo, -limit), smaller(hi, limit))

    return helper(enclosure)


sinh, asinh, tanh, atan = (_rising("sinh"), _rising("asinh"), _rising("tanh", 1.0), _rising("atan", PI_ABOVE / 2))
_tan, _asin = _rising("tan"), _rising("asin", PI_ABOVE / 2)


@helper
def avoids_poles(a: Interval) -> Mask:
    return excludes_zero(cos(a))


@inline
def tan(a: Interval) -> Interval:
    return whole_unless(avoids_poles(a), _tan(a))


@inline
def meets_unit(a: Interval) -> Mask:
    return (a.lo <= 1.0) & (a.hi >= -1.0)


@inline
def asin(a: Interval) -> Interval:
    return whole_unless(meets_unit(a), _asin(intersect(a, between(-1.0, 1.0))))


@helper
def acos(a: Interval) -> Interval:
    lo = lower_by(_acos(smaller(a.hi, 1.0)), LIBM_ERROR, 0.0)
    hi = raise_by(_acos(larger(a.lo, -1.0)), LIBM_ERROR, 0.0)
    return whole_unless(meets_unit(a), Interval(lo, smaller(hi, PI_ABOVE)))


@helper
def cosh(a: Interval) -> Interval:
    lo, hi = absolute(a)
    return Interval(larger(shrink(_cosh(lo), LIBM_ERROR), 1.0), grow(_cosh(hi), LIBM_ERROR))
