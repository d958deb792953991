"""Smaller enclosures of the candidates in a box. None means that there is no candidate."""

from collections.abc import Sequence
from typing import Any

from flint import arb

from . import intervals as iv
from .errors import require
from .forms import combine
from .functions import Standing, function_of
from .goal import Box, Goal
from .graph import Graph
from .intervals import NO_BOUND, NONNEGATIVE, ZERO, Interval
from .steps import Form, Weight
from .tangent import least
from .tape import Tape

Sides = list[Interval]


class Propagation:
    """HC4: a forward pass encloses every node; a backward pass cuts each argument to what its result allows.

    A cut uses the other arguments' forward enclosures, so the outcome does not depend on the order of nodes.
    """

    def __init__(self, graph: Graph, roots: Sequence[int]) -> None:
        self.tape = Tape(graph, roots)
        self.order = [k for k in reversed(self.tape.order) if graph.nodes[k].args]
        self.steps: list[tuple[int, str, tuple[int, ...], Any, bool]] = []
        for k in self.order:
            node = graph.nodes[k]
            unary = node.op != "sum" and len(node.args) == 1
            detail = [arb(c) for c in node.data] if node.op == "sum" else function_of(node) if unary else None
            self.steps.append((k, node.op, node.args, detail, node.is_partial()))

    def revise(self, sides: Sides, ranges: Sequence[tuple[int, Interval]]) -> bool:
        # Equal balls compare equal only if both are exact, so the tape reuses only what is truly unchanged.
        forward = self.tape.run(sides, lambda i, side: side)
        values, narrowed = forward.copy(), set()

        def cut(k: int, allowed: Interval) -> bool:
            low, high = new = iv.meet(old := values[k], allowed)
            if low is old[0] and high is old[1]:
                return True
            values[k] = new
            narrowed.add(k)
            return not low > high

        if not all(cut(k, allowed) for k, allowed in ranges):
            return False
        for k, op, args, detail, partial in self.steps:
            if k not in narrowed and not partial:
                continue
            z = values[k]
            if op == "sum":
                possible = all(map(cut, args, _summands(z, [forward[a] for a in args], detail)))
            elif op == "mul":
                a, b = args
                possible = cut(a, _quotient(z, forward[b])) and cut(b, _quotient(z, forward[a]))
            elif op in ("min", "max"):
                possible = all(cut(a, (z[0], NO_BOUND) if op == "min" else (NO_BOUND, z[1])) for a in args)
            elif op == "pow":
                possible = cut(args[0], NONNEGATIVE)
            else:
                possible = not partial or cut(args[0], detail.domain)
                possible = possible and (k not in narrowed or cut(args[0], detail.preimage(z, forward[args[0]])))
            if not possible:
                return False
        for k, i in self.tape.inputs:
            sides[i] = values[k]
        return True


def _quotient(z: Interval, b: Interval) -> Interval:
    """The a with a * b = z. If both b and z may be 0, a can be anything."""
    return iv.multiply(z, iv.invert(b)) if iv.excludes_zero(b) or iv.excludes_zero(z) else iv.ENTIRE


def _summands(z: Interval, values: Sides, data: list[arb]) -> Sides:
    """Replace each term's value by the total less all the other terms, over its coefficient."""
    low, high, sides = z[0] - data[0], z[1] - data[0], []
    for j, (x, y) in enumerate(values, 1):  # take off the earlier terms on the way out, and the later ones coming back
        c = data[j]
        x, y, positive = (c * x, c * y, True) if c > ZERO else (c * y, c * x, False)
        sides.append((low, high, x, y, c, positive))
        low, high = low - y, high - x
    least = most = ZERO
    for j in range(len(sides) - 1, -1, -1):
        low, high, x, y, c, positive = sides[j]
        low, high = (low - most) / c, (high - least) / c
        values[j], least, most = (low, high) if positive else (high, low), least + x, most + y
    return values


def _sides(goal: Goal, box: Box) -> Sides:
    return [goal.interval(i, side) for i, side in enumerate(box)]


def _propagate(goal: Goal, box: Box, ranges: list[tuple[int, Interval]], rounds: int) -> Sides | None:
    roots = tuple([k for k, _ in ranges])
    propagation = goal.cached(("propagation", roots), lambda: Propagation(goal.graph, roots))
    sides = _sides(goal, box)
    return sides if all(propagation.revise(sides, ranges) for _ in range(rounds)) else None


def propagation(goal: Goal, box: Box, rows: tuple[int, ...], rounds: int) -> Sides | None:
    """At a candidate every row is defined and within its range."""
    require(not goal.transfers, "a block with transfers takes no propagation")
    return _propagate(goal, box, [(goal.rows[j].node, goal.rows[j].range) for j in rows], rounds)


def stationarity(goal: Goal, box: Box, _: Any, rounds: int) -> Sides | None:
    """A minimiser has a slope >= 0 where it could move up, and <= 0 where it could move down."""
    require(all(map(iv.is_bounded, _sides(goal, box))), "the box is unbounded, so it may hold no minimiser")
    goal.require_unconstrained(box, Standing.SMOOTH)
    ranges = [
        (k, (ZERO if goal.has_room(box, i, True) else NO_BOUND, ZERO if goal.has_room(box, i, False) else NO_BOUND))
        for i, k in goal.gradient(goal.rows[0].node).items()
    ]
    return _propagate(goal, box, ranges, rounds)


def linear(goal: Goal, box: Box, forms: list[Form], combinations: list[list[Weight]]) -> Sides | None:
    """Each combination gives constant + slopes . x <= 0, which bounds each variable by the least of the rest."""
    sides = _sides(goal, box)
    for constant, gradient in combine(goal, box, forms, combinations):
        terms = [least(slope, sides[i]) for i, slope in gradient.items()]
        later = [ZERO]
        for term in reversed(terms):
            later.append(later[-1] + term)
        if constant + later.pop() > ZERO:
            return None
        for (i, slope), term in zip(gradient.items(), terms, strict=True):
            limit = -(constant + later.pop()) / slope  # nan if the slope may be 0
            sides[i] = iv.meet(sides[i], (NO_BOUND, limit) if slope > ZERO else (limit, NO_BOUND))
            constant += term
    return None if any(low > high for low, high in sides) else sides


def contract(goal: Goal, box: Box, method: tuple[Any, ...]) -> Sides | None:
    methods: dict[str, Any] = {"propagation": propagation, "stationarity": stationarity, "linear": linear}
    return methods[method[0]](goal, box, *method[1:])  # type: ignore[no-any-return]
