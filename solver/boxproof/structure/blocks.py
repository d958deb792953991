"""The objective as a sum of terms, and the ways to group them into blocks."""

from collections.abc import Sequence
from fractions import Fraction
from math import inf, nextafter
from typing import NamedTuple

from flint import fmpq

from boxproof_check.algebra import flatten
from boxproof_check.goal import Goal, objective_row
from boxproof_check.intervals import NO_BOUND, precision
from boxproof_check.plan import subgoal

from ..branching.model import Model
from ..proof import plans
from ..proof.chunks import Json, Proof
from .rewriting import BITS, Reduced

MAX_SUPPORT = 12  # a term with more variables is not grouped by them
MAX_BLOCKS = 30_000  # the header has room for about this many


class Block(NamedTuple):
    node: int
    constraints: list[int]
    goal: Goal
    variables: list[int]  # the parent's number for each of the goal's


class Terms:
    def __init__(self, goal: Goal, binding: Sequence[int]) -> None:
        """`binding` are the constraints that may be active; the others join no variables."""
        self.goal, self.graph, self.binding = goal, goal.graph, binding
        self.constant, self.terms = flatten(goal.graph, goal.rows[0].node)
        self.fixed = [k for k in self.terms if not self.graph.varies[k]]  # constants such as pi

    def components(self) -> list[tuple[list[int], list[int]]]:
        """The terms and constraints of each part that shares no variable with the rest."""
        graph, terms = self.graph, [k for k in self.terms if self.graph.varies[k]]
        constraints = {j: self.goal.rows[1 + j].node for j in self.binding}
        leader = {k: k for k in graph.reachable([*terms, *constraints.values()])}

        def find(k: int) -> int:
            while leader[k] != k:
                leader[k] = leader[leader[k]]
                k = leader[k]
            return k

        for k in leader:
            for a in graph.nodes[k].args:
                if graph.varies[a]:
                    leader[find(a)] = find(k)
        parts: dict[int, tuple[list[int], list[int]]] = {}
        for k in terms:
            parts.setdefault(find(k), ([], []))[0].append(k)
        for j, k in constraints.items():
            parts.setdefault(find(k), ([], []))[1].append(j)
        return list(parts.values())

    def by_variables(self) -> dict[frozenset[int], list[int]] | None:
        """The terms grouped by their variables, if each has only a few."""
        graph, support = self.graph, dict[int, frozenset[int]]()
        for k in graph.reachable(self.terms):
            op, args, data = graph.nodes[k]
            support[k] = frozenset([data]) if op == "var" else frozenset().union(*(support[a] for a in args))
            if len(support[k]) > MAX_SUPPORT:
                return None
        groups: dict[frozenset[int], list[int]] = {}
        for k in self.terms:
            if support[k]:
                groups.setdefault(support[k], []).append(k)
        return groups

    def blocks(self, groups: Sequence[tuple[list[int], list[int]]]) -> list[Block]:
        """From each one's terms and constraints. The first takes the constant terms."""
        found = []
        for position, (terms, constraints) in enumerate(groups):
            node = self.graph.sum((self.terms[k], k) for k in terms + self.fixed * (position == 0))
            rows = [objective_row(node, NO_BOUND), *(self.goal.rows[1 + j] for j in constraints)]
            found.append(Block(node, constraints, *subgoal(self.goal, rows)))
        return found

    def total(self, values: Sequence[float], upward: bool) -> float:
        """The constant plus the blocks' values, rounded one way."""
        if not all(-inf < value < inf for value in values):
            return inf if upward or inf in values else -inf
        exact = sum(map(Fraction, values), _fraction(self.constant))
        if abs(exact) > 1e308:
            return inf if upward else -inf
        nearest = float(exact)
        return (
            nearest if nearest == exact or (nearest > exact) == upward else nextafter(nearest, inf if upward else -inf)
        )

    def proof(self, blocks: Sequence[Block], proofs: Sequence[Proof], transfers: Sequence[Json] = ()) -> Proof:
        """A bound of a block that has no feasible point is infinite, which `sum` cannot write; it gives none."""
        bounds = [min(proof.bound, 1e300) for proof in proofs]
        if -inf in bounds:
            return Proof()
        nodes, place = plans.table(self.graph, [block.node for block in blocks])
        entries = [
            {"objective": place[block.node], "constraints": block.constraints, "bound": bound, "proof": proof.plan}
            for block, bound, proof in zip(blocks, bounds, proofs, strict=True)
        ]
        plan = {"rule": "sum", "nodes": nodes, "blocks": entries, "transfers": list(transfers)}
        trees = [tree for proof in proofs for tree in proof.trees]
        return Proof(self.total(bounds, False), plan, trees)


class Decomposition(NamedTuple):
    """A proof by `sum`, in its parts."""

    terms: Terms
    blocks: Sequence[Block]
    reduced: Sequence[Reduced]  # each block's goal, rewritten
    models: Sequence[Model]  # of those, with their transfers
    proofs: Sequence[Proof]
    transfers: Sequence[Json] = ()

    def proof(self) -> Proof:
        return self.terms.proof(self.blocks, self.proofs, self.transfers)


def binding_constraints(goal: Goal) -> list[int]:
    """Those that do not plainly hold on the whole box."""
    roots = tuple(row.node for row in goal.rows[1:])
    with precision(BITS):
        values = goal.over(roots, goal.box)
    return [
        j
        for j, (node, (lower, upper), _) in enumerate(goal.rows[1:])
        if lower.is_finite() or not values[node][1] <= upper or goal.graph.partial([node])
    ]


def _fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))
