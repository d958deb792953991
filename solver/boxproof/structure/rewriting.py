"""Chooses `rewrite` and `lift` steps. Each goes through the checker's own rule, which gives the next goal."""

import heapq
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from boxproof_check.algebra import factors, flatten
from boxproof_check.claim import GUARD_BITS, MIN_PRECISION
from boxproof_check.errors import Rejected
from boxproof_check.goal import Goal
from boxproof_check.graph import Graph, TooLarge
from boxproof_check.intervals import ZERO, precision
from boxproof_check.plan import check_lift, rewritten

from ..branching.model import above, below
from ..proof import plans
from ..proof.chunks import Json, Proof
from .polynomials import Factoriser, Occurrences, expand, sum_of_squares

Identity = tuple[int, int, Sequence[int]]  # old, new, and the nodes to leave unexpanded
BITS = MIN_PRECISION + GUARD_BITS
MAX_NODES = 20_000  # a larger goal is not searched for polynomial forms


class Reduced(NamedTuple):
    """A goal, and the steps that lead to it."""

    goal: Goal
    steps: tuple[Json, ...] = ()

    def wrap(self, proof: Proof) -> Proof:
        plan = proof.plan
        for step in self.steps[::-1] if plan else ():
            plan = {**step, "proof": plan}
        return replace(proof, plan=plan)


def _roots(goal: Goal) -> list[int]:
    return [row.node for row in goal.rows]


def _apply(start: Reduced, identities: Sequence[Identity], logarithms: Sequence[int] = ()) -> Reduced:
    if not identities and not logarithms:
        return start
    lists = [[old, new, *opaque] for old, new, opaque in identities]
    nodes, place = plans.table(start.goal.graph, [*logarithms, *(k for entry in lists for k in entry)])
    step: Json = {"rule": "rewrite", "nodes": nodes, "logarithms": [place[k] for k in logarithms]}
    step["identities"] = [[place[k] for k in entry] for entry in lists]
    try:
        with precision(BITS):
            return Reduced(rewritten(start.goal, step), (*start.steps, step))
    except (Rejected, TooLarge):  # such as when terms with a restricted domain cancel
        return start


def _collected(start: Reduced) -> Reduced:
    """Each outermost sum that has a form with fewer repeats gets that form."""
    graph, identities = start.goal.graph, list[Identity]()
    occurrences = Occurrences(graph)
    factoriser, pending = Factoriser(graph, occurrences), [(k, True) for k in _roots(start.goal)]
    seen, unbounded = set[int](), any(math.isinf(end) for side in start.goal.box for end in side)
    while pending:
        k, outermost = pending.pop()
        if k in seen or occurrences(k) < 2:
            continue
        seen.add(k)
        op, args, _ = graph.nodes[k]
        if op == "sum" and outermost and occurrences(k) > len(graph.variables([k])):
            under = [graph.nodes[j] for j in graph.reachable([k])]
            squared = sorted({n.args[0] for n in under if n.op == "power" and graph.nodes[n.args[0]].op == "sum"})
            # Expanding a power of a sum pays only if much cancels, so that is tried second.
            expansions = [(expand(graph, k, opaque), opaque) for opaque in (squared, [])[: 1 + bool(squared)]]
            forms = [(factoriser.node_for(found), opaque) for found, opaque in expansions if found is not None]
            new, opaque = min(forms, key=lambda form: occurrences(form[0]), default=(k, []))
            # Without bounds, only a sum of squares shows that a quadratic with cross terms grows.
            squares = sum_of_squares(graph, full) if unbounded and (full := expansions[-1][0]) else None
            if squares is not None and any(graph.nodes[j].op == "mul" for j in flatten(graph, k)[1]):
                identities.append((k, squares, expansions[-1][1]))
                continue
            if occurrences(new) < occurrences(k):
                identities.append((k, new, opaque))
                continue
        pending += [(a, op != "sum" or len(args) > 50) for a in args]
    return _apply(start, identities)


def _logarithms_of_products(goal: Goal) -> list[int]:
    graph, found = goal.graph, []
    for k in graph.reachable(_roots(goal)):
        op, args, _ = graph.nodes[k]
        if op == "log" and graph.varies[k] and graph.nodes[args[0]].op in ("mul", "power"):
            parts = tuple(factors(graph, args[0]))
            with precision(BITS):
                values = goal.over(parts, goal.box)
            found += [k] * all(values[part][0] > ZERO for part in parts)
    return found


def with_fewer_repeats(start: Reduced) -> Reduced:
    graph = start.goal.graph
    if len(graph.reachable(_roots(start.goal))) > MAX_NODES:
        return start
    occurrences, choices = Occurrences(graph), [_collected(start)]
    if logarithms := _logarithms_of_products(start.goal):
        choices.append(_collected(_apply(start, [], logarithms)))
    return min(choices, key=lambda choice: sum(map(occurrences, _roots(choice.goal))))


def with_factors_distributed(start: Reduced) -> Reduced:
    """A constant such as pi, outside a sum, goes to each of its terms."""
    for _ in range(3):
        graph, identities = start.goal.graph, list[Identity]()
        for k in flatten(graph, start.goal.rows[0].node)[1]:
            op, args, _ = graph.nodes[k]
            if op == "mul" and graph.varies[args[0]] != graph.varies[args[1]]:
                factor, rest = sorted(args, key=graph.varies.__getitem__)
                identities += _distributed(graph, k, factor, rest)
        if not identities:
            break
        start = _apply(start, identities)
    return start


def _distributed(graph: Graph, product: int, factor: int, rest: int) -> list[Identity]:
    op, args, _ = graph.nodes[rest]
    while op == "mul" and graph.varies[args[0]] != graph.varies[args[1]]:
        inner, rest = sorted(args, key=graph.varies.__getitem__)
        factor, (op, args, _) = graph.multiply(factor, inner), graph.nodes[rest]
    constant, terms = flatten(graph, rest)
    if len(terms) < 2:
        return []
    new = graph.sum([(constant, factor), *((c, graph.multiply(factor, k)) for k, c in terms.items())])
    return [(product, new, list(terms))]


def _with_sums_shared(start: Reduced) -> Reduced:
    """Sums that differ only by a factor and a constant are written with one node."""
    graph, alike = start.goal.graph, dict[str, list[tuple[int, int, Identity]]]()
    for k in graph.reachable(_roots(start.goal)):
        op, args, data = graph.nodes[k]
        if op == "sum" and len(args) > 1:
            unit = graph.sum((c / data[1], a) for c, a in zip(data[1:], args, strict=True))
            alike.setdefault(str(unit), []).append((k, unit, (k, graph.sum([(data[1], unit)], data[0]), args)))
    groups = [group for group in alike.values() if len(group) > 1]
    return _apply(start, [identity for group in groups for k, _, identity in group if identity[1] != k])


def _lowest_dominator(graph: Graph, roots: Iterable[int]) -> int | None:
    """The deepest node through which alone the roots depend on their variables, if it is not the whole story."""
    frontier = sorted({-k for k in roots if graph.varies[k]})
    seen, found, nonlinear = set(frontier), None, False
    while frontier:
        k = -heapq.heappop(frontier)
        op, args, _ = graph.nodes[k]
        if op == "var":
            return found if frontier else None
        if not frontier and nonlinear:
            found = k
        nonlinear = nonlinear or op != "sum"
        for a in args:
            if graph.varies[a] and -a not in seen:
                seen.add(-a)
                heapq.heappush(frontier, -a)
    return None


class Lifted(NamedTuple):
    reduced: Reduced  # a goal in one variable
    graph: Graph  # which is this expression of the former variables
    node: int


def lifted(goal: Goal) -> Lifted | None:
    """If the objective is a function of one sub-expression of several variables."""
    start = Reduced(goal)
    if (node := _lowest_dominator(goal.graph, _roots(goal))) is None:
        start = _with_sums_shared(start)
        node = _lowest_dominator(goal.graph, _roots(start.goal))
    if node is None or len(goal.graph.variables([node])) < 2:
        return None
    with precision(BITS):
        low, high = start.goal.over((node,), goal.box)[node]
        side = below(low), above(high)
        step: Json = {"rule": "lift", "nodes": plans.table(goal.graph, [node])[0], "side": plans.sides([side])[0]}
        if not side[0] <= side[1]:
            return None
        ((inner, _),) = check_lift(start.goal, {**step, "proof": None})
    return Lifted(Reduced(inner, (*start.steps, step)), goal.graph, node)
