"""The instruction set. A new function of the graph needs one row here, under its name in the graph.

The functions in a row take what their parameters name: the arguments `a`, `b` and `c`, the result `z`, the
instruction's constant `k`, or its integer `n`.
"""

from collections.abc import Callable
from typing import NamedTuple

from . import arithmetic, domains, elementary, projections
from .arithmetic import Interval
from .packs import Pack


class Operation(NamedTuple):
    value: Callable[..., Interval] | None
    status: Callable[..., Pack] | None = None  # None: smooth everywhere
    first: Callable[..., Interval] | None = None  # what HC4 leaves of the first argument; None: all of it
    second: Callable[..., Interval] | None = None


OPERATIONS = {
    "input": Operation(None),  # the machine itself moves row n in or out
    "output": Operation(None),
    "constant": Operation(arithmetic.constant),
    "neg": Operation(arithmetic.negate, None, projections.negated),
    "add": Operation(arithmetic.add, None, projections.first_term, projections.second_term),
    "sub": Operation(arithmetic.subtract, None, projections.minuend, projections.subtrahend),
    "a+k": Operation(arithmetic.shift, None, projections.shifted),
    "k-a": Operation(arithmetic.subtract_from, None, projections.subtracted),
    "ka": Operation(arithmetic.scale, None, projections.scaled),
    "-ka": Operation(arithmetic.scale_negated, None, projections.scaled_negated),
    "a+kb": Operation(arithmetic.add_scaled, None, projections.plain_term, projections.scaled_term),
    "a-kb": Operation(arithmetic.subtract_scaled, None, projections.plain_minuend, projections.scaled_subtrahend),
    "mul": Operation(arithmetic.multiply, None, projections.first_factor, projections.second_factor),
    "a^2": Operation(arithmetic.square, None, projections.squared),
    "a^n": Operation(arithmetic.natural_power, None, projections.natural_base),
    "1/a": Operation(arithmetic.reciprocal, domains.nonzero, projections.divisor),
    "1/a^n": Operation(arithmetic.inverse_power, domains.nonzero, projections.inverse_base),
    "a^k": Operation(elementary.real_power, domains.real_power, projections.real_base),
    "pow": Operation(elementary.pow, domains.pow, projections.nonnegative),
    "sqrt": Operation(arithmetic.sqrt, domains.nonnegative, projections.radicand),
    "abs": Operation(arithmetic.absolute, domains.kink_at_zero, projections.signed),
    "sign": Operation(arithmetic.sign, domains.kink_at_zero),
    "min": Operation(arithmetic.minimum, domains.kink_where_equal, projections.at_least, projections.at_least),
    "max": Operation(arithmetic.maximum, domains.kink_where_equal, projections.at_most, projections.at_most),
    "exp": Operation(elementary.exp, None, projections.of_exp),
    "log": Operation(elementary.log, domains.positive, projections.of_log),
    "sin": Operation(elementary.sin),
    "cos": Operation(elementary.cos),
    "tan": Operation(elementary.tan, domains.off_poles),
    "asin": Operation(elementary.asin, domains.unit, projections.of_asin),
    "acos": Operation(elementary.acos, domains.unit, projections.unit),
    "atan": Operation(elementary.atan, None, projections.of_atan),
    "sinh": Operation(elementary.sinh, None, projections.of_sinh),
    "cosh": Operation(elementary.cosh),
    "tanh": Operation(elementary.tanh),
    "low": Operation(arithmetic.low),
    "high": Operation(arithmetic.high),
    "hull": Operation(arithmetic.hull),
    "meet": Operation(arithmetic.meet),
    "where": Operation(arithmetic.where_nonnegative),
}
OPCODES = {name: code for code, name in enumerate(OPERATIONS)}
INPUT, OUTPUT, CONSTANT = OPCODES["input"], OPCODES["output"], OPCODES["constant"]

# The columns of an instruction. A, B and C hold its arguments and Z its result; its constant is kept apart.
OP, A, B, C, N, Z, WATCHED = range(7)
COLUMNS = 7
