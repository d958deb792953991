"""The lines and expressions of AMPL's .nl format, in its text form."""

import re
from collections.abc import Callable, Sequence
from typing import NoReturn

from boxproof_check.errors import ProblemError, printable
from boxproof_check.graph import TooLarge

from .source import quoted
from .terms import MAX_TERMS, Term, Terms

MAX_LINES = 2_000_000

_UNARY = {
    15: "abs", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 42: "log10", 43: "log", 44: "exp",
    45: "cosh", 46: "cos", 47: "atanh", 49: "atan", 50: "asinh", 51: "asin", 52: "acosh", 53: "acos",
    77: "sqr",
}  # fmt: skip
_BINARY = {0: Terms.add, 1: Terms.subtract, 2: Terms.multiply, 3: Terms.divide}
_BINARY |= dict.fromkeys((5, 76, 78), Terms.power)
_LESS, _MIN, _MAX, _NEGATE, _SUM, _PIECEWISE = 6, 11, 12, 16, 54, 64
_UNSUPPORTED = {
    4: "mod", 13: "floor", 14: "ceil", 20: "or", 21: "and", 22: "<", 23: "<=", 24: "==", 28: ">=", 29: ">",
    30: "!=", 34: "not", 35: "if-then-else", 48: "atan2", 55: "div", 56: "precision", 57: "round",
    58: "trunc", 59: "count", 60: "numberof", 61: "numberof", 62: "atleast", 63: "atmost", 65: "if-then-else",
    66: "exactly", 67: "not atleast", 68: "not atmost", 69: "not exactly", 70: "forall", 71: "exists",
    72: "==>", 73: "<==>", 74: "alldiff", 75: "not alldiff",
}  # fmt: skip
_DECIMAL = re.compile(r"[-+]?([0-9]++\.?[0-9]*+|\.[0-9]++)([eE][-+]?[0-9]++)?")


class Lines:
    """A cursor over the lines that hold something. A line is an optional key letter, then fields."""

    def __init__(self, text: str, origin: str, terms: Terms) -> None:
        self._origin, self._terms = printable(origin), terms
        self._lines = text.replace("−", "-").split("\n", MAX_LINES)
        self._number = 0
        self.key = ""
        self.fields: list[str] = []
        if len(self._lines) > MAX_LINES:
            self._number = MAX_LINES
            self.fail(f"the file has more than {MAX_LINES:,} lines")
        if text.count("\no") > MAX_TERMS:
            self._number = 1
            self.fail(f"the file has more than {MAX_TERMS:,} operations")

    def __len__(self) -> int:
        return len(self._lines)

    def located(self, message: str, field: int | None = None) -> str:
        column = 0
        if field is not None:
            line = self._lines[self._number - 1]
            column = line.find(self.key) + len(self.key)
            for passed in self.fields[:field]:
                column = line.find(passed, column) + len(passed)
            column = line.find(self.fields[field], column) if field < len(self.fields) else column
        return f"{self._origin}:{self._number}:{column + 1}: {message}"

    def fail(self, message: str, field: int | None = None) -> NoReturn:
        raise ProblemError(self.located(message, field)) from None

    def advance(self) -> bool:
        while self._number < len(self._lines):
            line = self._lines[self._number].partition("#")[0].strip()
            self._number += 1
            if line:
                self.key = line[0] if line[0].isalpha() else ""
                self.fields = line[len(self.key) :].split(None, 16)
                return True
        return False

    def next(self, wanted: str, keyed: bool = False) -> None:
        if not self.advance():
            self.fail(f"the file ends where {wanted} should be; is it complete?")
        if bool(self.key) != keyed:
            self.fail(f"expected {wanted}, found {quoted(self.key + ' '.join(self.fields))}")

    def field(self, field: int) -> str:
        if field >= len(self.fields):
            self.fail("a number is missing from this line", field)
        return self.fields[field]

    def width(self, count: int) -> None:
        """Surplus fields mean that the line was misunderstood, as when a number has a space in it."""
        if len(self.fields) > count:
            self.fail(f"expected the end of the line, found {quoted(self.fields[count])}", count)

    def count(self, field: int, below: int = 10**9) -> int:
        text = self.field(field)
        if not (text.isascii() and text.isdigit() and len(text) < 19):
            self.fail(f"expected a whole number, found {quoted(text)}", field)
        if int(text) >= below:
            self.fail(f"expected a number below {below:,}, found {text}", field)
        return int(text)

    def decimal(self, field: int) -> Term:
        text = self.field(field)
        if not _DECIMAL.fullmatch(text):
            self.fail(f"expected a finite number with a decimal point, found {quoted(text)}", field)
        try:
            return self._terms.number(text)
        except (ProblemError, TooLarge) as error:
            self.fail(str(error), field)

    def expression(self, variable: Callable[[], Term]) -> Term:
        """An expression in prefix order. `variable` gives the one that the current line refers to."""
        waiting: list[tuple[int, int, list[Term]]] = []  # operator, number of operands, those read so far
        while True:
            self.next("an expression", keyed=True)
            if self.key not in "onslv":
                self.fail(f"expected an expression, found {quoted(self.key + ' '.join(self.fields))}")
            self.width(1)
            if self.key == "o":
                code = self.count(0)
                waiting.append((code, self._arity(code), []))
                continue
            term = variable() if self.key == "v" else self.decimal(0)
            while waiting:
                code, arity, operands = waiting[-1]
                operands.append(term)
                if len(operands) < arity:
                    break
                waiting.pop()
                try:
                    term = self._apply(code, operands)
                except ProblemError as error:
                    self.fail(str(error))
            else:
                return term

    def _arity(self, code: int) -> int:
        if code in _BINARY or code == _LESS:
            return 2
        if code in _UNARY or code == _NEGATE:
            return 1
        if code in _UNSUPPORTED:
            self.fail(f"the operator '{_UNSUPPORTED[code]}' (o{code}) is not supported")
        if code not in (_MIN, _MAX, _SUM, _PIECEWISE):
            self.fail(f"unknown operator o{code}")
        self.next("the number of operands")
        if self.count(0) == 0:
            self.fail("an operator needs at least one operand", 0)
        return self.count(0) * (2 if code == _PIECEWISE else 1)

    def _apply(self, code: int, operands: Sequence[Term]) -> Term:
        terms = self._terms
        if code in _BINARY:
            return _BINARY[code](terms, *operands)
        if code in _UNARY:
            return terms.apply(_UNARY[code], operands[0])
        if code == _NEGATE:
            return terms.negate(operands[0])
        if code == _SUM:
            return terms.sum(operands)
        if code == _LESS:
            return self._positive_part(terms.subtract(*operands))
        if code == _PIECEWISE:
            return self._piecewise(operands[:-1:2], operands[1:-1:2], operands[-1])
        return terms.extreme("min" if code == _MIN else "max", operands)

    def _positive_part(self, term: Term) -> Term:
        return self._terms.extreme("max", (term, self._terms.integer(0)))

    def _piecewise(self, slopes: Sequence[Term], breaks: Sequence[Term], x: Term) -> Term:
        """The continuous function of x that is 0 at 0 and changes its slope at each breakpoint."""
        terms = self._terms
        pieces = [terms.scale(slopes[0], x)]
        for before, after, point in zip(slopes, slopes[1:], breaks, strict=False):
            ramp, at_zero = map(self._positive_part, (terms.subtract(x, point), terms.negate(point)))
            pieces.append(terms.multiply(terms.subtract(after, before), terms.subtract(ramp, at_zero)))
        return terms.sum(pieces)
