"""The upper half of a claim: one feasible point, and a bound on its value."""

from collections.abc import Sequence
from typing import Any

from flint import arb, fmpq

from . import fields
from . import intervals as iv
from .errors import Unproved, require
from .functions import Standing
from .graph import Graph, TooLarge
from .model import Problem
from .tape import enclose


def coordinates(problem: Problem, witness: Any) -> tuple[Graph, list[int]]:
    """Each coordinate is a decimal, or the word `lower` or `upper` for a bound that no decimal equals."""
    graph, point = Graph(), []
    for variable, entry in zip(problem.variables, fields.items(witness, len(problem.variables)), strict=True):
        lower, upper = (k if k is None else graph.copy(problem.graph, [k], {})[0] for k in variable[1:])
        node = {"lower": lower, "upper": upper}.get(entry)
        node = graph.constant(fields.decimal(entry)) if node is None else node
        excess = [graph.subtract(a, b) for a, b in ((lower, node), (node, upper)) if a is not None and b is not None]
        inside = all(value[1] <= iv.ZERO for value in enclose(graph, excess)[0])
        require(inside, f"the witness has {variable.name} outside its bounds")
        point.append(node)
    return graph, point


def check_witness(problem: Problem, witness: Any, upper: fmpq, eq_eps: fmpq) -> None:
    """The point is feasible and the objective there is at most `upper`."""
    exact, point = coordinates(problem, witness)
    graph, objective = problem.graph, problem.objective
    conditions = [(graph.sum([(1, objective)], -upper), "the witness does not attain the claimed value")]
    for node, kind, label in problem.constraints:
        signs, slack = {"<=": ((1,), fmpq(0)), "==": ((1, -1), eq_eps), "defined": ((), fmpq(0))}[kind]
        conditions += [(graph.sum([(s, node)], -slack), f"the witness violates {label}") for s in signs]
    roots = [k for k, _ in conditions] + graph.partial([objective, *(c.node for c in problem.constraints)])
    try:
        _require_all(graph, roots, [low.union(high) for low, high in enclose(exact, point)[0]], conditions)
    except Unproved as failure:
        # Balls cannot show that 0.3 + 0.7 is at least 1, so put the point in and let the constants fold.
        try:
            folded = exact.copy(graph, roots, {graph.variable(i): k for i, k in enumerate(point)})
        except TooLarge:
            raise failure from None
        _require_all(exact, folded, [], conditions)


def _require_all(graph: Graph, roots: list[int], point: Sequence[arb], conditions: list[tuple[int, str]]) -> None:
    values, standing = enclose(graph, roots, point)
    require(standing <= Standing.DEFINED, "an expression may be undefined at the witness")
    for value, (_, failure) in zip(values, conditions, strict=False):
        require(value[1] <= iv.ZERO, failure)
