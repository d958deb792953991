"""Evaluation of a part of the graph, over a box or at a point."""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from flint import arb, ctx

from . import intervals as iv
from .errors import well_formed
from .functions import Standing, function_of, general_power, standing
from .graph import Graph, Node
from .intervals import Interval

_OVER = {"mul": iv.multiply, "pow": iv.general_power, "min": iv.minimum, "max": iv.maximum}
_AT = {"mul": operator.mul, "pow": general_power, "min": arb.min, "max": arb.max}
_ALWAYS = 1 << 29
MAX_DEGREE, MAX_TAPE_BITS = 1e300, 600_000_000  # arb's exponents grow with the degree, without limit


class Tape:
    """The nodes under some roots, evaluated as intervals or, for `points`, as balls.

    A node keeps its value from the last run if none of its variables changed. Each variable has one of 29
    bits, so sharing a bit costs only time. Constants are rounded at the precision in force when it is made.
    """

    def __init__(self, graph: Graph, roots: Iterable[int], points: bool = False) -> None:
        self.order = graph.reachable(roots)
        self.values: dict[int, Any] = {}
        self.inputs: list[tuple[int, int]] = []  # node, variable
        self._steps: list[tuple[int, int, Callable[..., Any], int, int]] = []
        self._fragile: list[tuple[int, Node]] = []
        self._last: dict[int, Any] = {}
        masks, degrees = dict[int, int](), dict[int, float]()
        well_formed(len(self.order) * ctx.prec <= MAX_TAPE_BITS, "the problem is too large for this precision")
        for k in self.order:
            node = graph.nodes[k]
            masks[k] = 1 << node.data % 29 if node.op == "var" else _ALWAYS
            degree = 1.0
            for a in node.args:
                masks[k] |= masks[a]
                degree = degree + degrees[a] if node.op in ("mul", "pow") else max(degree, degrees[a])
            degrees[k] = degree * (abs(float(node.data)) if node.op == "power" else 2 if node.op == "pow" else 1)
            well_formed(degrees[k] <= MAX_DEGREE, "powers and products are nested too deeply")
            if node.op == "var":
                self.inputs.append((k, node.data))
                continue
            a, b = (-1, -1) if node.op in ("sum", "pi") else (*node.args, -1)[:2]
            self._steps.append((k, masks[k], _operation(node, points), a, b))
            if node.is_partial() or node.op in ("abs", "sign", "min", "max"):
                self._fragile.append((k, node))

    def run(self, where: Sequence[Any], convert: Callable[[int, Any], Any]) -> dict[int, Any]:
        """Every node's value, when variable i is `convert(i, where[i])`. The next run overwrites them."""
        values, last = self.values, self._last
        changed = 0 if len(values) == len(self.order) else _ALWAYS
        for k, i in self.inputs:
            if not last.get(i) == where[i]:  # noqa: SIM201 - overlapping balls are neither == nor !=
                values[k], last[i] = convert(i, where[i]), where[i]
                changed |= 1 << i % 29
        for k, mask, operation, a, b in self._steps if changed else ():
            if mask & changed:
                if a < 0:
                    values[k] = operation(values)
                else:
                    values[k] = operation(values[a]) if b < 0 else operation(values[a], values[b])
        return values

    def standings(self) -> list[tuple[int, Standing]]:
        """Of each operation that is partial or has a kink, in the last run on intervals."""
        v = self.values
        return [(k, standing(node, v[k], v[node.args[0]], v[node.args[-1]])) for k, node in self._fragile]

    def standing(self) -> Standing:
        return max([found for _, found in self.standings()], default=Standing.SMOOTH)


def _operation(node: Node, points: bool) -> Callable[..., Any]:
    if node.op == "pi":
        return lambda values: arb.pi() if points else (arb.pi(), arb.pi())
    if node.op == "sum":
        return _sum(node, points)
    if len(node.args) == 2:
        return (_AT if points else _OVER)[node.op]
    return function_of(node).at if points else function_of(node).over


def _sum(node: Node, points: bool) -> Callable[[dict[int, Any]], Any]:
    constant = arb(node.data[0])
    # None stands for a factor of 1, which is common enough to skip.
    terms = [(a, c > 0, None if abs(c) == 1 else arb(abs(c))) for a, c in zip(node.args, node.data[1:], strict=True)]

    def at(values: dict[int, arb]) -> arb:
        total = constant
        for a, positive, factor in terms:
            value = values[a] if factor is None else factor * values[a]
            total = total + value if positive else total - value
        return total

    def over(values: dict[int, Interval]) -> Interval:
        low = high = constant
        for a, positive, factor in terms:
            x, y = values[a]
            if factor is not None:
                x, y = factor * x, factor * y
            low, high = (low + x, high + y) if positive else (low - y, high - x)
        return low, high

    return at if points else over


def enclose(graph: Graph, roots: Sequence[int], point: Sequence[arb] = ()) -> tuple[list[Interval], Standing]:
    """Enclosures of the roots at one point."""
    tape = Tape(graph, roots)
    values = tape.run(range(len(point)), lambda i, _: (point[i], point[i]))
    return [values[k] for k in roots], tape.standing()
