"""Expressions as their author wrote them, on the way to the problem language.

Unlike the checker's graph, a term keeps its spelling: the order of a sum, the digits of a number, a factor
of zero. Nothing is simplified, so a term is defined exactly where its source is.
"""

from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Any

from flint import fmpq

from boxproof_check.errors import ProblemError
from boxproof_check.graph import FUNCTIONS, TooLarge
from boxproof_check.language import parse_number

MAX_TERMS = 1_000_000
MAX_VARIABLES = 300_000
NATIVE = FUNCTIONS | {"log10"}
UNARY = NATIVE | {"sqr", "asinh", "acosh", "atanh"}
_DOMAINS: dict[str, Callable[[fmpq], bool]] = {
    "sqrt": lambda x: x >= 0,
    "log": lambda x: x > 0,
    "log10": lambda x: x > 0,
    "asin": lambda x: abs(x) <= 1,
    "acos": lambda x: abs(x) <= 1,
    "acosh": lambda x: x >= 1,
    "atanh": lambda x: abs(x) < 1,
}
_VALUE_BITS = 4096  # values serve as indices and sizes, and to compare bounds; longer ones are not kept


class Term:
    """One operation. `op` is one of NATIVE, `min`, `max`, `*`, `/`, `^`, `pi`, or:

    number    the unsigned decimal `data`
    variable  `data` is the position of its declaration and its subscripts
    named     args[0], which the source calls `data`
    sum       the arguments, each with its sign in `data`, a string of + and -
    """

    __slots__ = ("args", "data", "is_constant", "op", "serial", "value")

    def __init__(self, op: str, args: tuple["Term", ...], data: Any, serial: int) -> None:
        self.op, self.args, self.data = op, args, data
        self.serial = serial  # larger than those of the arguments
        self.is_constant: bool = op != "variable"
        for argument in args:
            if not argument.is_constant:
                self.is_constant = False
                break
        self.value: fmpq | None = _rational(op, args, data) if self.is_constant else None


def _rational(op: str, args: Sequence[Term], data: Any) -> fmpq | None:
    """The value of a constant operation, if it is plainly a rational number of moderate size."""
    if op == "number":
        return fmpq(int(data)) if len(data) < 19 and data.isascii() and data.isdigit() else parse_number(data)
    values: list[Any] = [argument.value for argument in args]
    if any(value is None or value.height_bits() > _VALUE_BITS for value in values):
        return None
    if op == "sum":
        total = fmpq(0)
        for sign, value in zip(data, values, strict=True):
            total = total + value if sign == "+" else total - value
            if total.height_bits() > _VALUE_BITS:
                return None
        return total
    if op in ("named", "min", "max"):
        return max(values) if op == "max" else min(values)
    if op == "abs":
        return abs(values[0])
    if op == "*":
        return values[0] * values[1]
    if op == "/" and values[1] != 0:
        return values[0] / values[1]
    if op == "^" and values[1].q == 1 and (values[0] != 0 or values[1] >= 0):
        base, exponent = values
        return base ** int(exponent.p) if base.height_bits() * abs(exponent) <= _VALUE_BITS else None
    return None


class Terms:
    """Makes terms. Equal terms are one object, so that sharing in the source survives translation."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, tuple[Term, ...], Any], Term] = {}
        self._numbers: dict[str, Term] = {}
        self._size = 0  # in operations; a long constant counts as several

    def make(self, op: str, args: tuple[Term, ...] = (), data: Any = None) -> Term:
        key = (op, args, data)
        term = self._known.get(key)
        if term is None:
            term = self._known[key] = Term(op, args, data, self._size)
            self._size += 1 if term.value is None else 1 + term.value.height_bits() // 256
            if self._size > MAX_TERMS:
                raise TooLarge(f"the expressions have more than {MAX_TERMS:,} operations, or huge numbers")
        return term

    def number(self, text: str) -> Term:
        """A decimal with an optional sign. Raises ProblemError if it is malformed or absurdly large."""
        term = self._numbers.get(text)
        if term is None:
            mantissa, e, exponent = text.lstrip("+-").lower().partition("e")
            if mantissa.startswith("."):
                mantissa = "0" + mantissa
            term = self.make("number", (), mantissa.removesuffix(".0").removesuffix(".") + e + exponent)
            term = self._numbers[text] = self.negate(term) if text[0] == "-" and term.value != 0 else term
        return term

    def integer(self, value: int) -> Term:
        return self.number(str(value))

    def negate(self, term: Term) -> Term:
        return term.args[0] if term.op == "sum" and term.data == "-" else self.make("sum", (term,), "-")

    def sum(self, terms: Iterable[Term], signs: str | None = None) -> Term:
        args = tuple(terms)
        signs = signs or "+" * len(args)
        if len(args) > 1:
            return self.make("sum", args, signs)
        return self.integer(0) if not args else args[0] if signs == "+" else self.negate(args[0])

    def add(self, a: Term, b: Term) -> Term:
        return self.make("sum", (a, b), "++")

    def subtract(self, a: Term, b: Term) -> Term:
        return self.make("sum", (a, b), "+-")

    def multiply(self, a: Term, b: Term) -> Term:
        return self.make("*", (a, b))

    def divide(self, a: Term, b: Term) -> Term:
        if b.value == 0:
            raise ProblemError("division by zero")
        return self.make("/", (a, b))

    def power(self, a: Term, b: Term) -> Term:
        return self.make("^", (a, b))

    def scale(self, coefficient: Term, term: Term) -> Term:
        """A product, without spelling out a coefficient of 1 or -1."""
        if coefficient.value is not None and abs(coefficient.value) == 1:
            return term if coefficient.value == 1 else self.negate(term)
        return self.multiply(coefficient, term)

    def extreme(self, op: str, args: Sequence[Term]) -> Term:
        """`min` or `max` of one or more terms."""
        return args[0] if len(args) == 1 else self.make(op, tuple(args))

    def apply(self, name: str, x: Term) -> Term:
        """One of UNARY. Those that the language lacks become a formula with the same values and domain."""
        if x.value is not None and not _DOMAINS.get(name, lambda _: True)(x.value):
            raise ProblemError(f"{name} is undefined at this constant")
        if name in NATIVE:
            return self.make(name, (x,))
        one, two = self.integer(1), self.integer(2)
        if name == "sqr":
            return self.power(x, two)
        if name == "atanh":
            logs = self.apply("log", self.add(one, x)), self.apply("log", self.subtract(one, x))
            return self.divide(self.subtract(*logs), two)
        # For acosh at x <= -1 the root exists, but the logarithm's argument is negative.
        radicand = self.sum((self.power(x, two), one), "++" if name == "asinh" else "+-")
        return self.apply("log", self.add(x, self.apply("sqrt", radicand)))


def count_uses(roots: Iterable[Term]) -> dict[Term, int]:
    """How often each term under the roots is used, with the arguments of a term listed before it."""
    uses: dict[Term, int] = {}
    pending = list(roots)
    while pending:
        term = pending.pop()
        if term in uses:
            uses[term] += 1
        else:
            uses[term] = 1
            pending.extend(term.args)
    return {term: uses[term] for term in sorted(uses, key=attrgetter("serial"))}
