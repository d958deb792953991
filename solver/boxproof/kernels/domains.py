"""How an operation's arguments lie in its domain. A greater status is a worse one."""

from .arithmetic import Interval, excludes_zero
from .compiled import inline
from .elementary import avoids_poles, has_power, meets_unit
from .packs import Mask, Pack, where

SMOOTH = 0  # strictly inside every domain, and no kink on the closed box
KINKED = 1  # strictly inside every domain
DEFINED = 2  # defined on the whole box, perhaps on the edge of a domain
DOUBTFUL = 3  # perhaps undefined somewhere
UNDEFINED = 4  # defined nowhere on the box


@inline
def _grade(inside: Mask, everywhere: Mask, somewhere: Mask) -> Pack:
    return where(inside, SMOOTH, where(everywhere, DEFINED, where(somewhere, DOUBTFUL, UNDEFINED)))


@inline
def kink_at_zero(a: Interval) -> Pack:
    return where(excludes_zero(a), SMOOTH, KINKED)


@inline
def kink_where_equal(a: Interval, b: Interval) -> Pack:
    return where((a.hi < b.lo) | (b.hi < a.lo), SMOOTH, KINKED)


@inline
def nonzero(a: Interval) -> Pack:
    return _grade(excludes_zero(a), excludes_zero(a), a.lo < a.hi)


@inline
def nonnegative(a: Interval) -> Pack:
    return _grade(a.lo > 0.0, a.lo >= 0.0, a.hi >= 0.0)


@inline
def positive(a: Interval) -> Pack:
    return _grade(a.lo > 0.0, a.lo > 0.0, a.hi > 0.0)


@inline
def unit(a: Interval) -> Pack:
    return _grade((a.lo > -1.0) & (a.hi < 1.0), (a.lo >= -1.0) & (a.hi <= 1.0), meets_unit(a))


@inline
def off_poles(a: Interval) -> Pack:
    return where(avoids_poles(a), SMOOTH, DOUBTFUL)


@inline
def pow(a: Interval, b: Interval) -> Pack:
    return _grade(a.lo > 0.0, (a.lo >= 0.0) & (b.lo >= 0.0), has_power(a, b))


@inline
def real_power(a: Interval, k: Interval) -> Pack:
    return pow(a, k)
