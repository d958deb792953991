"""Builds programs for the interval machine.

A value is an int that stands for one real quantity. Two requests share a value only if they ask for the same
quantity: equal enclosures are not enough, since HC4 would narrow one by what it learns of the other.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from boxproof_check.graph import Graph

from .assembler import NONE, Program, assemble
from .elementary import PI, PI_ABOVE
from .machine import run
from .operations import CONSTANT, INPUT, OPCODES, OPERATIONS, N
from .propagation import Contractor
from .rounding import INF, enclose

Ends = tuple[float, float]
Ratio = tuple[int, int]  # a rational number in lowest terms; flint's own hash slowly

_ZERO, _ONE, _MINUS_ONE = (0.0, 0.0), (1.0, 1.0), (-1.0, -1.0)
_FIELDS = N + 1
_NEG, _ADD, _SUB, _MUL, _SHIFT, _FROM = (OPCODES[name] for name in ("neg", "add", "sub", "mul", "a+k", "k-a"))
_SCALE, _SCALE_NEGATED, _ADD_SCALED, _SUB_SCALED = (OPCODES[name] for name in ("ka", "-ka", "a+kb", "a-kb"))
_SQUARE, _POWER, _RECIPROCAL, _INVERSE, _REAL = (OPCODES[name] for name in ("a^2", "a^n", "1/a", "1/a^n", "a^k"))
_HAS_STATUS = frozenset(OPCODES[name] for name, operation in OPERATIONS.items() if operation.status)
_LONGEST_RUN = 16
_NO_INPUT = np.empty((0, 1))


class Builder:
    def __init__(self) -> None:
        self._fields: list[int] = []  # of each value in turn: operation, three arguments, integer
        self._ends: list[float] = []  # of each value in turn: its constant
        self._known: dict[Hashable, int] = {}
        self._constants: dict[int, Ends] = {}
        self._watched: set[int] = set()
        self._unsafe: dict[int, int] = {}  # a folded constant -> its instruction, if that is not smooth

    def input(self, row: int) -> int:
        if row < 0:
            raise ValueError(f"there is no input row {row}")
        return self._shared(INPUT, NONE, NONE, NONE, row)

    def constant(self, lo: float, hi: float) -> int:
        """One number, known to lie in [lo, hi]."""
        return self._constant((lo, hi), _checked(lo, hi))

    def neg(self, a: int) -> int:
        return self._shared(_NEG, a)

    def add(self, a: int, c: int) -> int:
        return self._shared(_ADD, a, c) if a < c else self._shared(_ADD, c, a)

    def sub(self, a: int, c: int) -> int:
        return self._shared(_SUB, a, c)

    def mul(self, a: int, c: int) -> int:
        return self._shared(_MUL, a, c) if a < c else self._shared(_MUL, c, a)

    def square(self, a: int) -> int:
        return self._shared(_SQUARE, a)

    def scale(self, a: int, lo: float, hi: float) -> int:
        return self.mul(a, self.constant(lo, hi))

    def minimum(self, a: int, c: int) -> int:
        return self._shared(OPCODES["min"], a, c)

    def maximum(self, a: int, c: int) -> int:
        return self._shared(OPCODES["max"], a, c)

    def unary(self, op: str, a: int, data: Any = None) -> int:
        """An operation of the graph on one argument. `data` is the exponent of a `power`."""
        if op == "power":
            return self._power(a, (int(data.numerator), int(data.denominator)))
        return self._shared(OPCODES[op], a)

    def low(self, a: int) -> int:
        """The lower end as a point, or the whole line if it is infinite."""
        return self._shared(OPCODES["low"], a)

    def high(self, a: int) -> int:
        return self._shared(OPCODES["high"], a)

    def hull(self, a: int, c: int) -> int:
        return self._shared(OPCODES["hull"], a, c)

    def meet(self, a: int, c: int) -> int:
        """The common part of two enclosures of one quantity."""
        return self._shared(OPCODES["meet"], a, c)

    def where_nonnegative(self, test: int, a: int, c: int) -> int:
        """`a` in the lanes where all of `test` is >= 0, and `c` in the others."""
        return self._shared(OPCODES["where"], test, a, c)

    def lower(
        self, graph: Graph, roots: Iterable[int], inputs: Mapping[int, int] | Sequence[int], watch: bool = True
    ) -> dict[int, int]:
        """The value of each node under the roots, given the value of each variable.

        Watched operations count towards the status of every later program, even if no output needs them.
        """
        values: dict[int, int] = {}
        nodes, fields, shared = graph.nodes, self._fields, self._shared
        for node in graph.reachable(roots):
            op, args, data = nodes[node]
            if op == "sum":
                ratios = tuple([(int(c.p), int(c.q)) for c in data])
                values[node] = self._sum(tuple([values[a] for a in args]), ratios)
            elif op == "mul":
                values[node] = shared(_MUL, values[args[0]], values[args[1]])
            elif op == "var":
                values[node] = inputs[data]
            elif op == "pi":
                values[node] = self._constant("pi", (PI, PI_ABOVE))
            else:
                if op == "power":
                    value = values[node] = self._power(values[args[0]], (int(data.p), int(data.q)))
                else:
                    value = values[node] = shared(OPCODES[op], *[values[a] for a in args])
                if watch and fields[_FIELDS * (value := self._unsafe.get(value, value))] in _HAS_STATUS:
                    self._watched.add(value)
        return values

    def program(self, outputs: Sequence[int]) -> Program:
        return self._assemble(outputs, list(self._watched), reuse=True)

    def contractor(self, outputs: Sequence[int]) -> Contractor:
        """HC4 over the values that the outputs need, and no others."""
        return Contractor(self._assemble(outputs, [], reuse=False))

    def _assemble(self, outputs: Sequence[int], watched: Sequence[int], reuse: bool) -> Program:
        values = np.fromiter(self._fields, np.int32, len(self._fields)).reshape(-1, _FIELDS)
        constants = np.fromiter(self._ends, np.float64, len(self._ends)).reshape(-1, 2)
        return assemble(values, constants, np.array(outputs, np.int32), np.array(watched, np.int32), reuse)

    def _emit(self, op: int, a: int, b: int = NONE, c: int = NONE, n: int = 0, k: Ends = _ZERO) -> int:
        self._fields += (op, a, b, c, n)
        self._ends += k
        return len(self._ends) // 2 - 1

    def _constant(self, key: Hashable, ends: Ends) -> int:
        if (value := self._known.get(key)) is None:
            value = self._known[key] = self._emit(CONSTANT, NONE, k=ends)
            self._constants[value] = ends
        return value

    def _shared(self, op: int, a: int, b: int = NONE, c: int = NONE, n: int = 0) -> int:
        key = (op, a, b, c, n)
        if (value := self._known.get(key)) is None:
            if a in self._constants or b in self._constants:
                value = self._with_constant(op, a, b, c, n)
            else:
                value = len(self._ends) // 2
                self._fields += key
                self._ends += _ZERO
            self._known[key] = value
        return value

    def _with_constant(self, op: int, a: int, b: int, c: int, n: int) -> int:
        constants = self._constants
        if all(x == NONE or x in constants for x in (a, b, c)):
            return self._fold(self._emit(op, a, b, c, n))
        if op in (_ADD, _MUL):
            other, k = (b, constants[a]) if a in constants else (a, constants[b])
            if op == _ADD:
                return other if k == _ZERO else self._emit(_SHIFT, other, k=k)
            if (k[0] >= 0) != (k[1] <= 0):
                return self._scaled(other, k)
        return self._emit(op, a, b, c, n)

    def _fold(self, value: int) -> int:
        """The constant that an instruction on constants computes."""
        op, *arguments, n = self._fields[_FIELDS * value : _FIELDS * (value + 1)]
        alone = Builder()
        a, b, c = (NONE if x == NONE else alone.constant(*self._constants[x]) for x in arguments)
        result = alone._emit(op, a, b, c, n, (self._ends[2 * value], self._ends[2 * value + 1]))
        lo, hi, status = run(alone._assemble([result], [result], reuse=True), _NO_INPUT, _NO_INPUT)
        folded = self._constant(value, (lo.item(), hi.item()))
        if status[0]:
            self._unsafe[folded] = value
        return folded

    def _power(self, a: int, exponent: Ratio) -> int:
        n, denominator = exponent
        if denominator != 1:
            if (value := self._known.get((a, exponent))) is None:
                value = self._emit(_REAL, a, k=_enclosure(exponent))
                value = self._known[a, exponent] = self._fold(value) if a in self._constants else value
            return value
        if n in (2, -1):
            return self._shared(_SQUARE if n == 2 else _RECIPROCAL, a)
        if n in (0, 1):
            return a if n else self.constant(1.0, 1.0)
        return self._shared(_POWER if n > 0 else _INVERSE, a, NONE, NONE, abs(n))

    def _scaled(self, a: int, k: Ends) -> int:
        """For a k of one weak sign."""
        if k == _ONE:
            return a
        if k == _MINUS_ONE:
            return self._emit(_NEG, a)
        return self._emit(_SCALE, a, k=k) if k[0] >= 0 else self._emit(_SCALE_NEGATED, a, k=(-k[1], -k[0]))

    def _sum(self, terms: tuple[int, ...], rationals: tuple[Ratio, ...]) -> int:
        key = (terms, rationals)
        if (total := self._known.get(key)) is not None:
            return total
        constant, *coefficients = map(_enclosure, rationals)
        if not terms:
            return self._constant(key, constant)
        if terms[0] in self._constants and all(term in self._constants for term in terms):
            total = self._sum((), rationals[:1])
            for term, rational in zip(terms, rationals[1:], strict=True):
                total = self.add(total, self.mul(term, self._sum((), (rational,))))
        else:
            total = self._chain(constant, coefficients, terms)
        self._known[key] = total
        return total

    def _chain(self, constant: Ends, coefficients: list[Ends], terms: tuple[int, ...]) -> int:
        """A sum as a run of instructions. Partial sums are not shared: the checker's HC4 has no node for them."""
        if coefficients == [_ONE]:  # the commonest sum by far
            return self._emit(_SHIFT, terms[0], NONE, NONE, 0, constant)
        emit, half = self._emit, len(terms) // 2
        if len(terms) > _LONGEST_RUN:  # in halves, so that the rounding error grows with the logarithm of the length
            first = self._chain(constant, coefficients[:half], terms[:half])
            return emit(_ADD, first, self._chain(_ZERO, coefficients[half:], terms[half:]))
        first = coefficients.index(_ONE) if _ONE in coefficients else 0
        if constant != _ZERO and coefficients[first] == _MINUS_ONE:
            total = emit(_FROM, terms[first], NONE, NONE, 0, constant)
        else:
            total = self._scaled(terms[first], coefficients[first])
            if constant != _ZERO:
                total = emit(_SHIFT, total, NONE, NONE, 0, constant)
        for position, k in enumerate(coefficients):
            if position == first:
                continue
            if k in (_ONE, _MINUS_ONE):
                total = emit(_ADD if k[0] > 0 else _SUB, total, terms[position])
            elif k[0] >= 0:
                total = emit(_ADD_SCALED, total, terms[position], NONE, 0, k)
            else:
                total = emit(_SUB_SCALED, total, terms[position], NONE, 0, (-k[1], -k[0]))
        return total


def _checked(lo: float, hi: float) -> Ends:
    if not (lo <= hi and lo < INF and hi > -INF):
        raise ValueError(f"[{lo}, {hi}] is not an interval of real numbers")
    return float(lo), float(hi)


@lru_cache(maxsize=1 << 16)
def _enclosure(rational: Ratio) -> Ends:
    return enclose(*rational)
