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
    ends = [k for variable in problem.variables for k in variable[1:] if k is not None]
    image: dict[int | None, int] = dict(zip(ends, graph.copy(problem.graph, ends, {}), strict=True))
    for variable, entry in zip(problem.variables, fields.items(witness, len(problem.variables)), strict=True):
        lower, upper = image.get(variable.lower), image.get(variable.upper)
        node = {"lower": lower, "upper": upper}.get(entry)
        point.append(node := graph.constant(fields.decimal(entry)) if node is None else node)
        for a, b in ((lower, node), (node, upper)):
            require(
                a is None or b is None or _at_most(graph, a, b), f"the witness has {variable.name} outside its bounds"
            )
    return graph, point


def _at_most(graph: Graph, a: int, b: int) -> bool:
    x, y = graph.rational(a), graph.rational(b)
    return bool(enclose(graph, [graph.subtract(a, b)])[0][0][1] <= iv.ZERO if x is None or y is None else x <= y)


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
