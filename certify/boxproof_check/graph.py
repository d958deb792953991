"""Expressions as a shared graph with exact constants.

Invariant: a node built here equals the expression asked for, wherever that expression is defined. It may
be defined at more points (`0 * sqrt(x)` is 0), so whoever reads a problem keeps `Graph.partial()` as
conditions. A node is an index into `Graph.nodes`, and its arguments have smaller indices.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from flint import fmpq

ZERO, ONE = fmpq(0), fmpq(1)
MAX_BITS = 100_000  # of the numerator or denominator of a constant
MAX_EXPONENT = 10**9
MAX_NODES = 2_000_000  # a node counts once more for each 100 digits of its constants
FUNCTIONS = frozenset("sqrt abs exp log sin cos tan asin acos atan sinh cosh tanh".split())  # noqa: SIM905


class TooLarge(ValueError):
    """A constant or the graph is past its limit."""


class Meter:
    """Bounds the work that a few bytes can ask of some graphs: 1 for each node visited, 15 for each one made."""

    left = float("inf")

    def charge(self, work: int) -> None:
        self.left -= work
        if self.left < 0:
            raise TooLarge("a step asks for too much work")

    @contextmanager
    def limited(self, work: int) -> Iterator[None]:
        before, self.left = self.left, min(self.left, work)
        start = self.left
        try:
            yield
        finally:
            self.left += before - start


class Node(NamedTuple):
    """One operation. `op` is one of FUNCTIONS, or:

    var       variable number `data`
    pi
    sum       data[0] + data[1] * args[0] + data[2] * args[1] + ...; without arguments, a constant
    mul       args[0] * args[1]
    power     args[0] ^ data. An integer exponent takes any base, any other a base >= 0
    pow       args[0] ^ args[1], for a base > 0, or a base of 0 and an exponent >= 0
    min, max  of two arguments
    sign      the slope of abs, all of [-1, 1] at 0; only derivatives hold it
    """

    op: str
    args: tuple[int, ...] = ()
    data: Any = None

    def is_partial(self) -> bool:
        """Whether the operation is undefined for some real arguments."""
        if self.op == "power":
            return bool(self.data < 0 or self.data.q != 1)
        return self.op in ("sqrt", "log", "tan", "asin", "acos", "pow")


class Graph:
    def __init__(self, meter: Meter | None = None) -> None:
        self.nodes: list[Node] = []
        self.size, self.meter = 0, meter or Meter()
        self.varies: list[bool] = []  # whether the node depends on a variable
        self._known: dict[tuple[str, tuple[int, ...], str], int] = {}

    def _add(self, op: str, args: tuple[int, ...] = (), data: Any = None) -> int:
        key = (op, args, repr(data))  # fmpq hashes slowly
        if key not in self._known:
            self.size += (size := 1 + len(key[2]) // 100)
            self.meter.charge(15 * size)
            if self.size > MAX_NODES:
                raise TooLarge(f"the expressions have more than {MAX_NODES:,} operations")
            self._known[key] = len(self.nodes)
            self.nodes.append(Node(op, args, data))
            self.varies.append(op == "var" or any(self.varies[a] for a in args))
        return self._known[key]

    def variable(self, index: int) -> int:
        return self._add("var", (), index)

    def pi(self) -> int:
        return self._add("pi")

    def constant(self, value: fmpq | int) -> int:
        return self.sum((), fmpq(value))

    def rational(self, node: int) -> fmpq | None:
        """The value of a node that is a rational constant."""
        op, args, data = self.nodes[node]
        return data[0] if op == "sum" and not args else None

    def factor(self, node: int) -> tuple[fmpq, int]:
        """The node as a coefficient times a node."""
        op, args, data = self.nodes[node]
        return (data[1], args[0]) if op == "sum" and len(args) == 1 and data[0] == 0 else (ONE, node)

    def sum(self, terms: Iterable[tuple[fmpq | int, int]], constant: fmpq = ZERO) -> int:
        """constant + the sum of coefficient * node. Nested sums stay nested, and so stay shared."""
        collected: dict[int, fmpq] = {}
        for coefficient, node in terms:
            if (value := self.rational(node)) is not None:
                constant = _small(constant + coefficient * value)
            else:
                inner, node = self.factor(node)
                collected[node] = _small(collected.get(node, ZERO) + coefficient * inner)
        args = tuple(sorted(node for node, coefficient in collected.items() if coefficient != 0))
        if len(args) == 1 and constant == 0 and collected[args[0]] == 1:
            return args[0]
        return self._add("sum", args, (_small(constant), *(collected[a] for a in args)))

    def scale(self, coefficient: fmpq | int, node: int) -> int:
        return self.sum([(coefficient, node)])

    def subtract(self, a: int, b: int) -> int:
        return self.sum([(1, a), (-1, b)])

    def multiply(self, a: int, b: int) -> int:
        for one, other in ((a, b), (b, a)):
            if (value := self.rational(one)) is not None:
                return self.scale(value, other)
        (p, a), (q, b) = self.factor(a), self.factor(b)
        return self.scale(p * q, self.power(a, 2) if a == b else self._add("mul", (min(a, b), max(a, b))))

    def divide(self, a: int, b: int) -> int:
        return self.multiply(a, self.power(b, -1))

    def power(self, base: int, exponent: fmpq | int) -> int:
        exponent, value = fmpq(exponent), self.rational(base)
        if abs(exponent) > MAX_EXPONENT:
            raise TooLarge(f"an exponent is larger than {MAX_EXPONENT:,}")
        if exponent == 0 or exponent == 1:
            return base if exponent == 1 else self.constant(1)
        if exponent == fmpq(1, 2):
            return self.apply("sqrt", base)
        foldable = value is not None and exponent.q == 1 and (value != 0 or exponent > 0)
        if foldable and value is not None and (value.height_bits() - 1) * abs(exponent) <= MAX_BITS // 2:
            return self.constant(value ** int(exponent.p))
        return self._add("power", (base,), exponent)

    def apply(self, op: str, *args: int) -> int:
        """One of FUNCTIONS or `sign` on one argument, or `pow`, `min` or `max` on two."""
        values: list[Any] = [self.rational(a) for a in args]
        if op == "pow" and values[1] is not None and values[1].q != 1:
            return self.power(args[0], values[1])
        if all(value is not None for value in values):
            if op in ("abs", "min", "max"):
                return self.constant(abs(values[0]) if op == "abs" else (min if op == "min" else max)(values))
            if op == "sqrt" and values[0] >= 0:
                root = fmpq(values[0].p.isqrt(), values[0].q.isqrt())
                if root * root == values[0]:
                    return self.constant(root)
        return self._add(op, args)

    def reachable(self, roots: Iterable[int], stop: Iterable[int] = ()) -> list[int]:
        """The nodes that the roots are made of, arguments first, without looking below those in `stop`."""
        seen, opaque = set(roots), set(stop)
        pending = list(seen - opaque)
        while pending:
            for argument in self.nodes[pending.pop()].args:
                if argument not in seen:
                    seen.add(argument)
                    if argument not in opaque:
                        pending.append(argument)
        self.meter.charge(len(seen))
        return sorted(seen)

    def variables(self, roots: Iterable[int]) -> list[int]:
        return sorted(self.nodes[k].data for k in self.reachable(roots) if self.nodes[k].op == "var")

    def partial(self, roots: Iterable[int] | None = None) -> list[int]:
        """The operations with a restricted domain: under the roots, or all that were ever built."""
        candidates = range(len(self.nodes)) if roots is None else self.reachable(roots)
        return [k for k in candidates if self.nodes[k].is_partial()]

    def build(self, op: str, args: Sequence[int], data: Any) -> int:
        """The node that `Node(op, args, data)` describes."""
        if op == "sum":
            return self.sum(zip(data[1:], args, strict=True), data[0])
        if op == "mul":
            return self.multiply(*args)
        if op == "power":
            return self.power(args[0], data)
        return self._add(op, (), data) if op in ("var", "pi") else self.apply(op, *args)

    def copy(self, source: "Graph", roots: Sequence[int], replaced: Mapping[int, int]) -> list[int]:
        """Build the source's roots here, with some of its nodes replaced by nodes of this graph."""
        image: dict[int, int] = {}
        for k in source.reachable(roots, replaced):
            op, args, data = source.nodes[k]
            image[k] = replaced[k] if k in replaced else self.build(op, [image[a] for a in args], data)
        return [image[k] for k in roots]


def _small(value: fmpq) -> fmpq:
    if value.height_bits() > MAX_BITS:
        raise TooLarge(f"a constant needs more than {MAX_BITS:,} bits")
    return value
