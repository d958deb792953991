"""The tangent form: a linear function below a weighted sum of rows.

Write each operation z = phi(a, ...) as its tangent at the centre plus a remainder R. Substituting them all,

    sum(x) = sum(centre) + gradient(centre) . (x - centre) + the total over operations of adjoint * R

exactly, at every x where the rows are defined. Each R depends only on that operation's own arguments, so
their enclosures bound it; no path from the centre to x is needed.
"""

from collections.abc import Sequence
from typing import Any

from flint import arb

from . import intervals as iv
from .derivatives import slopes
from .functions import CONCAVE, CONVEX, Standing, function_of, standing
from .goal import Box, Goal
from .graph import Graph
from .intervals import HALF, ZERO, Interval

Linear = tuple[arb, dict[int, arb]]  # a lower bound on the constant, and a ball around each variable's slope


class Operations:
    """The operations under some rows, last first, with the derivative nodes that their remainders need."""

    def __init__(self, graph: Graph, roots: tuple[int, ...]) -> None:
        self.zeros = dict.fromkeys(graph.reachable(roots), ZERO)
        self.order = [k for k in reversed(self.zeros) if graph.varies[k]]
        self.steps: list[tuple[int, str, tuple[int, ...], Any]] = []
        at_centre, over_box = list(roots), list(roots)
        for k in self.order:
            node = graph.nodes[k]
            if node.op == "sum":
                terms = [(a, None if c == 1 else arb(c)) for a, c in zip(node.args, node.data[1:], strict=True)]
                self.steps.append((k, "sum", node.args, terms))
            elif node.op in ("var", "mul"):
                detail = node.data if node.op == "var" else all(graph.varies[a] for a in node.args)
                self.steps.append((k, node.op, node.args, detail))
            elif len(node.args) == 2:
                at_centre += (both := slopes(graph, k))
                over_box += both
                self.steps.append((k, "binary", node.args, both))
            else:
                function, (slope,) = function_of(node), slopes(graph, k)
                bend = None if function.shape else curvature(graph, k)
                at_centre.append(slope)
                over_box += [] if bend is None else [bend]
                self.steps.append((k, "unary", node.args, (function, slope, bend)))
        self.at_centre, self.over_box = tuple(at_centre), tuple(over_box)


def curvature(graph: Graph, k: int) -> int:
    """The second derivative of a function of one argument, by that argument."""
    (argument,), (slope,) = graph.nodes[k].args, slopes(graph, k)
    by_argument = {argument: graph.constant(1)}
    for j in graph.reachable([slope], stop=[argument]):
        if j != argument:
            node = graph.nodes[j]
            chain = zip(node.args, slopes(graph, j), strict=True) if node.args else ()
            by_argument[j] = graph.sum([(1, graph.multiply(by_argument[a], s)) for a, s in chain])
    return by_argument[slope]


class Tangent:
    def __init__(self, goal: Goal, box: Box, roots: tuple[int, ...], centre: Sequence[float]) -> None:
        self.graph = goal.graph
        self.operations = goal.cached(("tangent", roots), lambda: Operations(goal.graph, roots))
        self.over = goal.over(self.operations.over_box, box).copy()  # other forms may run the same tapes
        self.at = goal.at(self.operations.at_centre, centre).copy()

    def below(self, weights: dict[int, arb]) -> Linear:
        at, over, adjoint = self.at, self.over, self.operations.zeros | weights
        constant, gradient = sum([weight * at[k] for k, weight in weights.items()], ZERO), {}
        for k, kind, args, detail in self.operations.steps:
            if (weight := adjoint[k]) is ZERO:
                continue
            if kind == "unary":
                function, slope, bend = detail
                adjoint[args[0]] += weight * at[slope]
                constant += self._unary(k, args[0], weight, function, slope, bend)
            elif kind == "sum":
                for a, factor in detail:
                    adjoint[a] += weight if factor is None else weight * factor
            elif kind == "mul":
                a, b = args
                (u, v), (x, y), a0, b0 = over[a], over[b], at[a], at[b]
                adjoint[a] += weight * b0
                adjoint[b] += weight * a0
                if detail:  # R = (a - a0) * (b - b0)
                    constant += least(weight, iv.multiply((u - a0, v - a0), (x - b0, y - b0)))
            elif kind == "var":
                gradient[detail] = weight
                constant -= weight * at[k]
            else:
                for a, slope in zip(args, detail, strict=True):
                    adjoint[a] += weight * at[slope]
                constant += least(weight, self._binary(k, args, detail))
        return constant, gradient

    def _unary(self, k: int, a: int, weight: arb, function: Any, slope: int, bend: int | None) -> arb:
        """A lower bound on weight * R. If phi is convex, R is convex, at least 0, and largest at an end."""
        x, shape, curve = self.over[a], function.shape, iv.ENTIRE
        if bend is not None and self._is_unbroken(k, x):
            curve = self.over[bend]
            shape = CONVEX if curve[0] >= ZERO else CONCAVE if curve[1] <= ZERO else 0
        if (shape == CONVEX and weight >= ZERO) or (shape == CONCAVE and weight <= ZERO):
            return ZERO
        value, rate, offset = self.at[k], self.at[slope], (x[0] - self.at[a], x[1] - self.at[a])
        if shape:
            left = weight * (function.at(x[0]) - value - rate * offset[0])
            ends = left.min(weight * (function.at(x[1]) - value - rate * offset[1]))
            if ends.is_finite():
                return ends
        plain = iv.subtract(iv.subtract(self.over[k], (value, value)), iv.multiply((rate, rate), offset))
        low, high = iv.multiply(curve, iv.square(offset))
        return least(weight, iv.meet(plain, (low * HALF, high * HALF)))

    def _is_unbroken(self, k: int, x: Interval) -> bool:
        """Whether no pole cuts the argument's range in two."""
        node = self.graph.nodes[k]
        if node.op == "tan":
            return iv.is_bounded(self.over[k])
        return not (node.op == "power" and node.data < 0) or x[0] >= ZERO or x[1] <= ZERO

    def _binary(self, k: int, args: tuple[int, ...], rates: list[int]) -> Interval:
        """R, by the mean value theorem on the rectangle of the arguments."""
        node, over, remainder = self.graph.nodes[k], self.over, iv.NULL
        if standing(node, over[k], over[args[0]], over[args[1]]) > Standing.KINKED:
            return iv.ENTIRE
        for a, rate in zip(args, rates, strict=True):
            change = iv.subtract(over[rate], (self.at[rate], self.at[rate]))
            remainder = iv.add(remainder, iv.multiply(change, iv.subtract(over[a], (self.at[a], self.at[a]))))
        return remainder


def least(weight: arb, x: Interval) -> arb:
    """A lower bound on weight * x."""
    if weight > ZERO:
        return weight * x[0]
    return weight * x[1] if weight < ZERO else iv.multiply((weight, weight), x)[0]
