"""A model's expressions and derivatives as programs for the interval machine, each built when first used.

They follow the checker's formulas operation by operation. Rounded outward in doubles, their enclosures
contain the checker's, which is why it accepts every step that the search takes.
"""

import math
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from boxproof_check import derivatives
from boxproof_check.functions import function_of
from boxproof_check.graph import Graph
from boxproof_check.tangent import curvature

from ..kernels import Builder, Contractor, Program
from ..kernels.compiled import Int32s

T = TypeVar("T")
Values = dict[int, int]  # by node


class Sparse(NamedTuple):
    program: Program
    pattern: Int32s  # [axis, output]: the row, then the variable or variables, of each output


class Tangent(NamedTuple):
    """Its inputs are the box and then the centre. The status is that of the centre.

    Its outputs are each row's constant part, each entry, each shared remainder, and each row's value at the centre.
    """

    program: Program
    entries: Int32s  # [row or column, entry]; columns from n on are the remainders that rows share
    shared: int


class Programs:
    def __init__(self, graph: Graph, rows: Sequence[int], n: int) -> None:
        self.graph, self.rows, self.n = graph, rows, n
        self._built: dict[Any, Any] = {}
        self._lock = threading.RLock()
        self.sizes = [self.size([row]) for row in rows]
        self.total_size = self.size(rows)
        self.linear = [self._is_linear(row) for row in rows]

    def size(self, roots: Sequence[int]) -> int:
        """About how many interval operations evaluating these takes."""
        return 1 + sum(len(self.graph.nodes[k].args) or 1 for k in self.graph.reachable(roots))

    def size_of(self, rows: tuple[int, ...]) -> int:
        return min(self.total_size, sum(self.sizes[j] for j in rows))

    def _is_linear(self, root: int) -> bool:
        graph = self.graph
        return all(graph.nodes[k].op in ("var", "sum") or not graph.varies[k] for k in graph.reachable([root]))

    def _once(self, key: Any, build: Callable[[], T]) -> T:
        if key not in self._built:
            with self._lock:
                if key not in self._built:
                    self._built[key] = build()
        return self._built[key]  # type: ignore[no-any-return]

    def _lowered(self, roots: Sequence[int], watch: bool) -> tuple[Builder, list[int]]:
        builder = Builder()
        values = builder.lower(self.graph, roots, [builder.input(i) for i in range(self.n)], watch)
        return builder, [values[k] for k in roots]

    def _program(self, roots: Sequence[int], watch: bool = False) -> Program:
        builder, outputs = self._lowered(roots, watch)
        return builder.program(outputs)

    def _adjoints(self, root: int) -> dict[int, int]:
        return self._once(("adjoints", root), lambda: derivatives.adjoints(self.graph, root))

    def _gradient(self, root: int) -> list[tuple[int, int]]:
        nodes = self.graph.nodes
        return sorted((nodes[k].data, slope) for k, slope in self._adjoints(root).items() if nodes[k].op == "var")

    def _sparse(self, entries: list[tuple[int, ...]], axes: int) -> Sparse:
        index = np.array([entry[:-1] for entry in entries], np.int32).reshape(-1, axes).T.copy()
        return Sparse(self._program([entry[-1] for entry in entries]), index)

    def values(self) -> Program:
        return self._once("values", lambda: self._program(self.rows, watch=True))

    def slopes(self) -> Sparse:
        def build() -> Sparse:
            return self._sparse([(j, *entry) for j, row in enumerate(self.rows) for entry in self._gradient(row)], 2)

        return self._once("slopes", build)

    def hessians(self) -> Sparse:
        def build() -> Sparse:
            slopes = [(j, i, slope) for j, row in enumerate(self.rows) for i, slope in self._gradient(row)]
            return self._sparse([(j, i, k, h) for j, i, slope in slopes for k, h in self._gradient(slope) if k <= i], 3)

        return self._once("hessians", build)

    def contractor(self, rows: tuple[int, ...]) -> Contractor:
        return self._once(("contractor", rows), lambda: self._contractor([self.rows[j] for j in rows]))

    def stationarity(self) -> Contractor:
        """Its outputs are each partial derivative less an input of its own, whose side is that derivative's range."""

        def build() -> Contractor:
            gradient = self._gradient(self.rows[0])
            builder, slopes = self._lowered([slope for _, slope in gradient], False)
            pairs = zip(gradient, slopes, strict=True)
            return builder.contractor([builder.sub(slope, builder.input(self.n + i)) for (i, _), slope in pairs])

        return self._once("stationarity", build)

    def _contractor(self, roots: Sequence[int]) -> Contractor:
        builder, outputs = self._lowered(roots, False)
        return builder.contractor(outputs)

    def tangent(self) -> Tangent:
        return self._once("tangent", self._tangent)

    def _tangent(self) -> Tangent:
        graph, n, b = self.graph, self.n, Builder()
        adjoints = [self._adjoints(row) for row in self.rows]
        users = Counter(k for found in adjoints for k in found if _has_remainder(graph, k))
        remainders = _Remainders(b, graph, n, self.rows, sorted(users))
        wanted = [node for found in adjoints for k, node in found.items() if k in users or graph.nodes[k].op == "var"]
        at = b.lower(graph, [*self.rows, *wanted], remainders.centre)
        shared = {k: n + column for column, k in enumerate(sorted(k for k in users if users[k] > 1))}
        constants, entries = [], list[tuple[int, int, int]]()
        for j, (row, found) in enumerate(zip(self.rows, adjoints, strict=True)):
            own = [b.mul(at[node], remainders.of(k)) for k, node in found.items() if users[k] == 1]
            for term in own[1:]:
                own[0] = b.add(own[0], term)
            constants.append(b.add(at[row], own[0]) if own else at[row])
            entries += [(j, i, at[slope]) for i, slope in self._gradient(row)]
            entries += [(j, shared[k], at[node]) for k, node in found.items() if k in shared]
        outputs = [*constants, *(entry[2] for entry in entries), *map(remainders.of, shared)]
        index = np.array([entry[:2] for entry in entries], np.int32).reshape(-1, 2).T.copy()
        return Tangent(b.program(outputs + [at[row] for row in self.rows]), index, len(shared))


def _has_remainder(graph: Graph, k: int) -> bool:
    op, args, _ = graph.nodes[k]
    return op not in ("var", "sum") and (op != "mul" or all(graph.varies[a] for a in args))


class _Remainders:
    """By how much each operation can differ from its tangent at the centre, as in the checker's `Tangent`."""

    def __init__(self, builder: Builder, graph: Graph, n: int, rows: Sequence[int], nodes: Sequence[int]) -> None:
        self.builder, self.graph = builder, graph
        box, self.centre = [builder.input(i) for i in range(n)], [builder.input(n + i) for i in range(n)]
        self.slopes = {k: derivatives.slopes(graph, k) for k in nodes if graph.nodes[k].op != "mul"}
        unary = [k for k in self.slopes if len(graph.nodes[k].args) == 1]
        self.bends = {k: curvature(graph, k) for k in unary if not function_of(graph.nodes[k]).shape}
        binary = [slope for both in self.slopes.values() if len(both) == 2 for slope in both]
        self.over = builder.lower(graph, [*rows, *self.bends.values(), *binary], box, watch=False)
        self.at = builder.lower(graph, [*rows, *(s for found in self.slopes.values() for s in found)], self.centre)
        self.entire = builder.constant(-math.inf, math.inf)

    def _offset(self, k: int) -> int:
        return self.builder.sub(self.over[k], self.at[k])

    def of(self, k: int) -> int:
        b, (op, args, _) = self.builder, self.graph.nodes[k]
        if len(args) == 1:
            return self._unary(k)
        if op == "mul":
            return b.mul(self._offset(args[0]), self._offset(args[1]))
        total = b.add(*(b.mul(self._offset(s), self._offset(a)) for s, a in zip(self.slopes[k], args, strict=True)))
        if op != "pow":
            return total
        return b.where_nonnegative(b.sub(self.over[args[0]], b.constant(1e-300, 1e-300)), total, self.entire)

    def _unary(self, k: int) -> int:
        b, node = self.builder, self.graph.nodes[k]
        (a,), rate, x = node.args, self.at[self.slopes[k][0]], self.over[node.args[0]]

        def remainder(value: int, argument: int) -> int:
            return b.sub(b.sub(value, self.at[k]), b.mul(rate, b.sub(argument, self.at[a])))

        ends = b.hull(*(remainder(b.unary(node.op, end, node.data), end) for end in (b.low(x), b.high(x))))
        ends = b.hull(ends, b.constant(0.0, 0.0))
        if k not in self.bends:
            convex = function_of(node).shape > 0
            return b.meet(ends, b.constant(0.0, math.inf) if convex else b.constant(-math.inf, 0.0))
        curve = self.over[self.bends[k]]
        if node.op == "power" and node.data < 0:
            curve = self._if_one_sign(x, curve)
        taylor = b.mul(curve, b.scale(b.square(self._offset(a)), 0.5, 0.5))
        return b.meet(b.meet(remainder(self.over[k], x), taylor), self._if_one_sign(curve, ends))

    def _if_one_sign(self, test: int, value: int) -> int:
        b = self.builder
        return b.where_nonnegative(test, value, b.where_nonnegative(b.neg(test), value, self.entire))
