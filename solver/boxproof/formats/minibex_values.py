"""The values of Minibex expressions: terms, intervals and matrices of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from boxproof_check.errors import ProblemError
from boxproof_check.graph import TooLarge

from .terms import Term, Terms

MAX_STEPS = 2_000_000


class Infinity(Enum):
    BELOW = -1
    ABOVE = 1


class Interval(NamedTuple):
    """More than one number; None is an infinite end."""

    lower: Term | None
    upper: Term | None


Scalar = Term | Interval | Infinity


@dataclass(frozen=True)
class Matrix:
    """More than one scalar, row after row."""

    rows: int
    columns: int
    entries: tuple[Scalar, ...]


Value = Scalar | Matrix


def shape(value: Value) -> tuple[int, int]:
    return (value.rows, value.columns) if isinstance(value, Matrix) else (1, 1)


def entries(value: Value) -> tuple[Scalar, ...]:
    return value.entries if isinstance(value, Matrix) else (value,)


def describe(size: tuple[int, int]) -> str:
    return "a scalar" if size == (1, 1) else f"a {size[0]} by {size[1]} matrix"


def as_term(value: Value) -> Term:
    if isinstance(value, Term):
        return value
    if isinstance(value, Matrix):
        raise ProblemError(f"expected a scalar, found {describe(shape(value))}")
    if isinstance(value, Interval):
        raise ProblemError("an interval constant is not supported in a formula; give one number or a variable")
    raise ProblemError("'oo' can only be an end of an interval")


def as_integer(value: Value) -> int:
    number = as_term(value).value
    if number is None or number.q != 1:
        raise ProblemError("expected a constant whole number")
    if number.height_bits() > 62:
        raise TooLarge("this number is too large for an index or a size")
    return int(number.p)


class Algebra:
    """Operations on values. It counts the work, since a short file can ask for any amount."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self.steps = 0

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > MAX_STEPS:
            raise TooLarge(f"loops, matrices and functions expand to more than {MAX_STEPS:,} steps")

    def matrix(self, rows: int, columns: int, scalars: Sequence[Scalar]) -> Value:
        self.spend(len(scalars))
        return scalars[0] if len(scalars) == 1 else Matrix(rows, columns, tuple(scalars))

    def filled(self, size: tuple[int, int], value: Value) -> Value:
        """The value if it has that shape, or a scalar repeated to fill it."""
        if shape(value) == size:
            return value
        if isinstance(value, Matrix):
            raise ProblemError(f"expected {describe(size)}, found {describe(shape(value))}")
        self.spend(size[0] * size[1])
        return Matrix(*size, (value,) * (size[0] * size[1]))

    def interval(self, low: Value, high: Value) -> Scalar:
        if low is Infinity.ABOVE or high is Infinity.BELOW:
            raise ProblemError("this interval is empty")
        lower = None if low is Infinity.BELOW else as_term(low.lower or low if isinstance(low, Interval) else low)
        upper = None if high is Infinity.ABOVE else as_term(high.upper or high if isinstance(high, Interval) else high)
        if any(end and not end.is_constant for end in (lower, upper)):
            raise ProblemError("the ends of an interval must be constant")
        if lower and upper and lower.value is not None and upper.value is not None:
            if lower.value > upper.value:
                raise ProblemError("this interval is empty: its first end is above its second")
            if lower.value == upper.value:
                return lower
        return lower if lower and lower is upper else Interval(lower, upper)

    def negate(self, value: Scalar) -> Scalar:
        if isinstance(value, Infinity):
            return Infinity(-value.value)
        if isinstance(value, Interval):
            return Interval(*(end and self._terms.negate(end) for end in (value.upper, value.lower)))
        return self._terms.negate(value)

    def sum(self, values: Sequence[Value], signs: str) -> Value:
        first = values[0]
        if isinstance(first, Matrix):
            for value in values:
                if shape(value) != shape(first):
                    raise ProblemError(f"cannot add {describe(shape(first))} and {describe(shape(value))}")
            self.spend(len(values) * len(first.entries))
            sums = [self._scalar_sum(column, signs) for column in zip(*map(entries, values), strict=True)]
            return Matrix(first.rows, first.columns, tuple(sums))
        return self._scalar_sum(values, signs)

    def _scalar_sum(self, values: Sequence[Value], signs: str) -> Scalar:
        if len(values) == 1 and not isinstance(values[0], Matrix):
            return values[0] if signs == "+" else self.negate(values[0])
        return self._terms.sum([as_term(value) for value in values], signs)

    def multiply(self, a: Value, b: Value) -> Value:
        times = self._terms.multiply
        if not isinstance(b, Matrix):
            if not isinstance(a, Matrix):
                return times(as_term(a), as_term(b))
            return self.matrix(*shape(a), [times(as_term(x), as_term(b)) for x in a.entries])
        if not isinstance(a, Matrix):
            return self.matrix(*shape(b), [times(as_term(a), as_term(x)) for x in b.entries])
        if a.columns == b.columns == 1 and a.rows == b.rows:  # the dot product of two columns
            a = Matrix(1, a.rows, a.entries)
        if a.columns != b.rows:
            raise ProblemError(f"cannot multiply {describe(shape(a))} by {describe(shape(b))}")
        self.spend(2 * a.rows * a.columns * b.columns)
        left, right = [as_term(x) for x in a.entries], [as_term(x) for x in b.entries]
        products = [
            self._terms.sum(map(times, left[start : start + a.columns], right[column :: b.columns]))
            for start in range(0, len(left), a.columns)
            for column in range(b.columns)
        ]
        return self.matrix(a.rows, b.columns, products)

    def divide(self, a: Value, b: Value) -> Value:
        return self.matrix(*shape(a), [self._terms.divide(as_term(x), as_term(b)) for x in entries(a)])

    def transpose(self, value: Value) -> Value:
        (rows, columns), scalars = shape(value), entries(value)
        return self.matrix(columns, rows, [x for column in range(columns) for x in scalars[column::columns]])

    def stack(self, values: Sequence[Value]) -> Value:
        """One value below the other."""
        columns = shape(values[0])[1]
        if any(shape(value)[1] != columns for value in values):
            raise ProblemError("the parts of this matrix differ in length")
        self.spend(sum(len(entries(value)) for value in values))
        scalars = tuple(x for value in values for x in entries(value))
        return Matrix(len(scalars) // columns, columns, scalars)

    def select(self, value: Value, indices: Sequence[tuple[int, int] | None], base: int) -> Value:
        """Each index is a first and a last position, counted from `base`, or None for all."""
        size, scalars = shape(value), entries(value)
        if len(indices) > 2:
            raise ProblemError("there can be at most two indices")
        if len(indices) == 1:
            indices = [indices[0], None] if size[0] > 1 else [None, indices[0]]
        spans = []
        for index, length in zip(indices, size, strict=True):
            first, last = index or (base, base + length - 1)
            if not base <= first <= last < base + length:
                shown = first if first == last else f"{first}:{last}"
                counting = "x(i) counts from 1, x[i] from 0" if length > 1 else "is a '*' missing?"
                raise ProblemError(f"index {shown} is outside {base}:{base + length - 1} ({counting})")
            spans.append(range(first - base, last - base + 1))
        rows, columns = spans
        return self.matrix(len(rows), len(columns), [scalars[i * size[1] + j] for i in rows for j in columns])
