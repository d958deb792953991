"""What the checker knows of each function of one argument: one row of a table."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from flint import arb, fmpq

from . import intervals as iv
from .graph import Graph, Node
from .intervals import ENTIRE, NONNEGATIVE, ONE, UNIT, ZERO, Interval

HALF = fmpq(1, 2)
CONVEX, CONCAVE = 1, -1


class Standing(IntEnum):
    """How an operation behaves on a closed box, from best to worst."""

    SMOOTH = 0  # strictly inside its domain, with no kink
    KINKED = 1  # strictly inside its domain
    DEFINED = 2
    DOUBTFUL = 3
    UNDEFINED = 4  # at every point


class Function(NamedTuple):
    at: Callable[[arb], arb]  # nan outside the domain
    over: Callable[[Interval], Interval]  # the values at those points that are in the domain
    slope: Callable[[Graph, int, int], int]  # the derivative, from the argument's node and its own
    preimage: Callable[[Interval, Interval], Interval] = lambda value, argument: argument
    domain: Interval = ENTIRE  # its closure
    shape: int = 0  # CONVEX or CONCAVE if so on the whole domain


def _either_sign(size: Interval, argument: Interval) -> Interval:
    """The arguments whose absolute value is in `size`."""
    size = iv.meet(size, NONNEGATIVE)
    if iv.disjoint(argument, iv.negate(size)):
        return size
    return iv.negate(size) if iv.disjoint(argument, size) else (-size[1], size[1])


def _root(value: Interval, argument: Interval, n: int) -> Interval:
    if n < 0:
        return _root(iv.invert(value), argument, -n)
    if n % 2 == 0:
        return _either_sign(TABLE["sqrt"].over(value) if n == 2 else iv.real_power(value, ONE / n), argument)
    if n == 1 or value[0] >= ZERO:
        return value if n == 1 else iv.real_power(value, ONE / n)
    below = iv.real_power(iv.negate(value), ONE / n)
    return -below[1], -below[0] if value[1] <= ZERO else iv.real_power(value, ONE / n)[1]


def power(exponent: fmpq) -> Function:
    def slope(g: Graph, a: int, _: int) -> int:
        return g.scale(exponent, g.power(a, exponent - 1))

    if exponent == 2:
        return Function(lambda t: t * t, iv.square, slope, lambda z, a: _root(z, a, 2), shape=CONVEX)
    if exponent.q == 1:
        n = int(exponent.p)
        at, over = (lambda t: iv.ball_power(t, n)), (lambda x: iv.integer_power(x, n))
        return Function(at, over, slope, lambda z, a: _root(z, a, n), shape=CONVEX * (n > 0 and n % 2 == 0))
    r = arb(exponent)
    return Function(
        lambda t: general_power(t, r),
        lambda x: iv.real_power(x, r),
        slope,
        lambda z, a: iv.real_power(z, ONE / r),
        NONNEGATIVE,
        CONCAVE if 0 < exponent < 1 else CONVEX,
    )


def general_power(base: arb, exponent: arb) -> arb:
    return base**exponent if base >= ZERO and exponent.is_finite() else iv.NO_BOUND


def _right_angles() -> Interval:
    return -arb.pi() / 2, arb.pi() / 2


def _asin(x: Interval) -> Interval:
    return iv.rising(arb.asin, x, _right_angles())


def _acos(x: Interval) -> Interval:
    return iv.rising(lambda t: (-t).acos(), iv.negate(x), (ZERO, arb.pi()))


def _one_plus_square(g: Graph, sign: int, a: int) -> int:
    return g.sum([(sign, g.power(a, 2))], fmpq(1))


TABLE = {
    "sqrt": Function(
        arb.sqrt,
        lambda x: iv.rising(arb.sqrt, x, NONNEGATIVE),
        lambda g, a, z: g.scale(HALF, g.power(z, -1)),
        lambda z, a: iv.square(iv.meet(z, NONNEGATIVE)),
        NONNEGATIVE,
        CONCAVE,
    ),
    "abs": Function(abs, iv.absolute, lambda g, a, z: g.apply("sign", a), _either_sign, shape=CONVEX),
    "sign": Function(arb.sgn, iv.sign, lambda g, a, z: g.constant(0)),
    "exp": Function(arb.exp, iv.exp, lambda g, a, z: z, lambda z, a: iv.log(z), shape=CONVEX),
    "log": Function(arb.log, iv.log, lambda g, a, z: g.power(a, -1), lambda z, a: iv.exp(z), NONNEGATIVE, CONCAVE),
    "sin": Function(arb.sin, iv.sin, lambda g, a, z: g.apply("cos", a)),
    "cos": Function(arb.cos, iv.cos, lambda g, a, z: g.scale(-1, g.apply("sin", a))),
    "tan": Function(arb.tan, iv.tan, lambda g, a, z: _one_plus_square(g, 1, z)),
    "asin": Function(
        arb.asin, _asin, lambda g, a, z: g.power(_one_plus_square(g, -1, a), -HALF), lambda z, a: iv.sin(z), UNIT
    ),
    "acos": Function(
        arb.acos, _acos, lambda g, a, z: g.scale(-1, g.power(_one_plus_square(g, -1, a), -HALF)), domain=UNIT
    ),
    "atan": Function(
        arb.atan,
        lambda x: iv.rising(arb.atan, x, _right_angles()),
        lambda g, a, z: g.power(_one_plus_square(g, 1, a), -1),
        lambda z, a: iv.tan(z),
    ),
    "sinh": Function(
        arb.sinh,
        lambda x: iv.rising(arb.sinh, x, ENTIRE),
        lambda g, a, z: g.apply("cosh", a),
        lambda z, a: iv.rising(arb.asinh, z, ENTIRE),
    ),
    "cosh": Function(
        arb.cosh,
        lambda x: iv.rising(arb.cosh, iv.absolute(x), (ONE, iv.NO_BOUND)),
        lambda g, a, z: g.apply("sinh", a),
        shape=CONVEX,
    ),
    "tanh": Function(arb.tanh, lambda x: iv.rising(arb.tanh, x, UNIT), lambda g, a, z: _one_plus_square(g, -1, z)),
}


def function_of(node: Node) -> Function:
    return power(node.data) if node.op == "power" else TABLE[node.op]


def standing(node: Node, value: Interval, x: Interval, y: Interval) -> Standing:
    """Of an operation that is partial or has a kink, from its enclosure and its first and last argument's."""
    op = node.op
    if op in ("abs", "sign", "min", "max"):
        return Standing.SMOOTH if iv.disjoint(x, iv.NULL if len(node.args) == 1 else y) else Standing.KINKED
    if op == "tan":
        return Standing.SMOOTH if iv.is_bounded(value) else Standing.DOUBTFUL
    if op == "power" and node.data.q == 1:
        zero = x[0] >= ZERO and x[1] <= ZERO
        return Standing.SMOOTH if iv.excludes_zero(x) else Standing.UNDEFINED if zero else Standing.DOUBTFUL
    if op in ("asin", "acos"):
        x = iv.subtract((ONE, ONE), iv.absolute(x))
    if x[0] > ZERO:
        return Standing.SMOOTH
    never_at_zero = op == "log" or (op == "power" and node.data < 0) or (op == "pow" and y[1] < ZERO)
    if x[1] < ZERO or (x[1] <= ZERO and never_at_zero):
        return Standing.UNDEFINED
    always_at_zero = y[0] >= ZERO if op == "pow" else not never_at_zero
    return Standing.DEFINED if x[0] >= ZERO and always_at_zero else Standing.DOUBTFUL
