"""Outward rounding. No other module moves a bound to account for an error.

The processor rounds to nearest, so one operation errs by at most U, relatively, unless it underflows. Each
function here turns such a result into a bound on the true one. None moves an exact zero or crosses zero, a
lower bound is never +inf and an upper bound never -inf, and a result that underflowed becomes 0 or TINY.
"""

import math
import sys

from .compiled import inline
from .packs import Mask, Pack, Real, fma, larger, smaller, where

INF = math.inf
MAX = sys.float_info.max
TINY = 2.0**-1020
U = 2.0**-53
LIBM_ERROR = 10 * U  # 4.5 ulps or more after rounding; C libraries document up to 3 for these functions
_STEP = U * (1 + 2 * U)  # times |x|, just over half the gap to either neighbour of x


def enclose(numerator: int, denominator: int) -> tuple[float, float]:
    """The tightest doubles around a fraction whose denominator is positive."""
    try:
        nearest = numerator / denominator  # Python rounds this correctly
    except OverflowError:
        return (MAX, INF) if numerator > 0 else (-INF, -MAX)
    p, q = nearest.as_integer_ratio()
    excess = p * denominator - numerator * q
    return (
        math.nextafter(nearest, -INF) if excess > 0 else nearest,
        math.nextafter(nearest, INF) if excess < 0 else nearest,
    )


@inline
def sum_down(x: Pack) -> Pack:
    """For a sum, a difference or a square root: these lose nothing to underflow."""
    x = smaller(x, MAX)
    return fma(abs(x), -_STEP, x)


@inline
def sum_up(x: Pack) -> Pack:
    x = larger(x, -MAX)
    return fma(abs(x), _STEP, x)


@inline
def shrink(x: Pack, error: Real) -> Pack:
    """Below a number >= 0 that x approximates. `error` is relative, and includes U for this step."""
    x = where(x >= TINY, smaller(x, MAX), 0.0)
    return fma(x, -error, x)


@inline
def grow(x: Pack, error: Real) -> Pack:
    """Above a number > 0 that x approximates, likewise."""
    x = larger(x, TINY)
    return fma(x, error, x)


@inline
def product_down(x: Pack, negative: Mask) -> Pack:
    """For a product or a quotient. Underflow hides the true sign, so it is given. A NaN counts as 0."""
    return where(negative, smaller(x, -TINY) * (1 + 2 * U), where(x >= TINY, smaller(x, MAX) * (1 - U), 0.0))


@inline
def product_up(x: Pack, positive: Mask) -> Pack:
    return where(positive, larger(x, TINY) * (1 + 2 * U), where(x <= -TINY, larger(x, -MAX) * (1 - U), 0.0))


@inline
def lower_by(x: Pack, relative: float, absolute: Real) -> Pack:
    """Below a number that x approximates, and that is 0 if x and `absolute` are. `relative` includes U."""
    x = smaller(x, MAX)
    return x - fma(abs(x), relative, smaller(abs(x), TINY) + absolute)


@inline
def raise_by(x: Pack, relative: float, absolute: Real) -> Pack:
    x = larger(x, -MAX)
    return x + fma(abs(x), relative, smaller(abs(x), TINY) + absolute)
