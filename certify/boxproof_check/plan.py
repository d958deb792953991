"""The plan of a proof: the rules that turn a goal into other goals, down to those that trees prove."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

from flint import arb

from . import fields
from . import intervals as iv
from .algebra import factors, flatten, polynomials
from .errors import Rejected, require, well_formed
from .functions import Standing
from .goal import Goal, Row, Transfer, contains, objective_row
from .graph import Graph, TooLarge
from .rules import check_multipliers
from .steps import Form
from .tape import Tape

Json = Mapping[str, Any]
Subgoals = list[tuple[Goal, Json]]
MAX_PLAN_WORK, MAX_KNOTS = 6_000_000, 100_000
Signed = list[tuple[int, Sequence[float]]]  # 1 or -1, and a transfer's values


def subgoal(
    goal: Goal, rows: Sequence[Row], extra: Sequence[int] = (), lifted: tuple[int, tuple[float, float]] | None = None
) -> tuple[Goal, list[int]]:
    """A goal about some rows alone, in their own variables and the `extra` ones, and which those are.

    A `lifted` node becomes one more variable, the last, on the given side.
    """
    source, roots, stop = goal.graph, [row.node for row in rows], [lifted[0]] if lifted else []
    used = {source.nodes[k].data: k for k in source.reachable(roots, stop) if source.nodes[k].op == "var"}
    kept, graph = sorted({*used, *extra}), Graph(source.meter)
    source.meter.charge(100 + len(rows))
    replaced = {source.variable(i): graph.variable(j) for j, i in enumerate(kept)}
    names, bounds, box = ([whole[i] for i in kept] for whole in (goal.names, goal.bounds, goal.box))
    result = Goal(graph, [], names, bounds, box)  # type: ignore[arg-type]
    if lifted:
        replaced[lifted[0]] = graph.variable(len(kept))
        result.names.append("the lifted variable")
        result.bounds.append(iv.ENTIRE)
        result.box.append(lifted[1])
    result.rows = [row._replace(node=k) for row, k in zip(rows, graph.copy(source, roots, replaced), strict=True)]
    return result, kept


def _rows(goal: Goal, constraints: Any) -> list[Row]:
    return [goal.rows[1 + fields.index(j, len(goal.rows) - 1)] for j in fields.items(constraints)]


def _roots(goal: Goal) -> tuple[int, ...]:
    return tuple(row.node for row in goal.rows)


def check_lift(goal: Goal, step: Json) -> Subgoals:
    """At a candidate the sub-expression has a value on the new side, so the new goal has a candidate too."""
    require(not goal.transfers, "a block with transfers cannot be lifted")
    node = fields.expressions(step["nodes"], goal.graph, len(goal.box))[-1]
    (side,) = fields.box([step["side"]], 1)
    require(node in goal.graph.reachable(_roots(goal)), "the lifted expression is no part of the goal")
    low, high = goal.over((node,), goal.box)[node]
    inside = (side[0] == float("-inf") or low >= side[0]) and (side[1] == float("inf") or high <= side[1])
    require(inside, "the lifted variable does not cover its expression")
    return [(subgoal(goal, goal.rows, lifted=(node, side))[0], step["proof"])]


def _conditions(goal: Goal, root: int) -> set[tuple[Any, ...]]:
    """What must hold for the root to be defined, less what holds strictly on the whole box."""
    graph, found = goal.graph, set[tuple[Any, ...]]()
    tape = Tape(graph, [root])
    tape.run(goal.box, goal.interval)
    for k, standing in tape.standings():
        op, args, data = graph.nodes[k]
        if standing > Standing.KINKED:
            found.add(("nonzero", *args) if op == "power" and data.q == 1 else ("defined", k))
    return found


def rewritten(goal: Goal, step: Json) -> Goal:
    """The goal with equals put for equals: they agree wherever defined, and are defined at the same points."""
    graph, replaced = goal.graph, {}
    nodes = fields.expressions(step["nodes"], graph, len(goal.box))
    for identity in fields.items(step["identities"]):
        old, new, *opaque = (nodes[fields.index(k, len(nodes))] for k in fields.items(identity))
        (before, after), _ = polynomials(graph, [old, new], opaque)
        require(before == after, "the two sides are different polynomials")
        replaced[old] = new
    for k in fields.items(step["logarithms"]):
        old = nodes[fields.index(k, len(nodes))]
        well_formed(graph.nodes[old].op == "log", "a logarithm is expected")
        parts = factors(graph, graph.nodes[old].args[0])
        values = goal.over(tuple(parts), goal.box)
        require(all(values[part][0] > iv.ZERO for part in parts), "a factor of a logarithm may not be positive")
        replaced[old] = graph.sum((exponent, graph.apply("log", part)) for part, exponent in parts.items())
    for old, new in replaced.items():
        require(_conditions(goal, old) == _conditions(goal, new), "the rewrite changes where f is defined")
    # Building the new rows may cancel terms, which must not take a condition with them.
    visible = graph.reachable(_roots(goal), replaced)
    guarded = [k for k in visible if k in replaced or graph.nodes[k].is_partial()]
    images = graph.copy(graph, [*_roots(goal), *guarded], replaced)
    roots = images[: len(goal.rows)]
    require(graph.partial(images) == graph.partial(roots), "the rewrite changes where f is defined")
    return replace(goal, rows=[row._replace(node=k) for row, k in zip(goal.rows, roots, strict=True)])


def check_rewrite(goal: Goal, step: Json) -> Subgoals:
    return [(rewritten(goal, step), step["proof"])]


def _transfer(knots: Sequence[float], parts: Signed) -> Transfer:
    signs, columns = [sign for sign, _ in parts], zip(*(values for _, values in parts), strict=True)
    totals = [sum((sign * value for sign, value in zip(signs, c, strict=True)), iv.ZERO) for c in columns]
    return Transfer(knots, totals)


def _transfers(goal: Goal, step: Json, blocks: int) -> list[dict[int, tuple[Sequence[float], Signed]]]:
    """By block and variable. Each is added to one block and taken from another, so the total is unchanged."""
    found: list[dict[int, tuple[Sequence[float], Signed]]] = [{} for _ in range(blocks)]
    seen = set()
    for shared in fields.items(step["transfers"]):
        i, knots = (fields.index(shared["variable"], len(goal.box)), array("d", fields.doubles(shared["knots"])))
        well_formed(i not in seen and all(a < b for a, b in pairwise(knots)), "knots repeat or are out of order")
        well_formed(len(knots) <= MAX_KNOTS, "a variable has too many knots")
        seen.add(i)
        (low, high), ends = goal.box[i], goal.interval(i, goal.box[i])
        spanned = knots[0] <= low and high <= knots[-1] and ends[0] >= low and ends[1] <= high
        require(spanned, f"the knots do not span {goal.names[i]}")
        for gains, loses, text in fields.items(shared["functions"]):
            values = array("d", fields.doubles(text))
            well_formed(len(values) == len(knots), "a transfer needs one value a knot")
            for k, sign in ((gains, 1), (loses, -1)):
                found[fields.index(k, blocks)].setdefault(i, (knots, []))[1].append((sign, values))
    return found


def check_sum(goal: Goal, step: Json) -> Subgoals:
    """f is the sum of the blocks with their transfers, so it is at least the sum of their bounds.

    With a `rest`, that sum may fall short of the threshold by the slack. Then at a candidate no block is
    above its bound by as much as the slack, and each block shows that this happens only in the rest's box.
    """
    require(not goal.transfers, "a block with transfers cannot be split again")
    graph, blocks = goal.graph, fields.items(step["blocks"])
    nodes = fields.expressions(step["nodes"], graph, len(goal.box))
    parts = [nodes[fields.index(block["objective"], len(nodes))] for block in blocks]
    constant, left = flatten(graph, graph.sum([(1, goal.rows[0].node), *((-1, part) for part in parts)]))
    require(not left, "the blocks do not add up to f: a term is dropped or counted twice")
    require(set(graph.partial(parts)) <= set(graph.partial(_roots(goal))), "a block may be undefined where f is not")
    rest, bounds = step.get("rest"), [arb(fields.double(block["bound"])) for block in blocks]
    slack = arb(fields.double(rest["slack"])) if rest else iv.ZERO
    require(sum(bounds, slack + constant) >= goal.threshold, "the blocks' bounds add up to less than the threshold")
    smaller, narrowed, subgoals = fields.box(rest["box"], len(goal.box)) if rest else goal.box, set(), []
    for block, part, bound, shared in zip(blocks, parts, bounds, _transfers(goal, step, len(blocks)), strict=True):
        inner, kept = subgoal(goal, [objective_row(part, bound), *_rows(goal, block["constraints"])], list(shared))
        inner.transfers = {j: partial(_transfer, *shared[i]) for j, i in enumerate(kept) if i in shared}
        subgoals.append((inner, block["proof"]))
        if rest:
            rows = [objective_row(inner.rows[0].node, bound + slack), *inner.rows[1:]]
            region = [smaller[i] for i in kept]
            subgoals.append((replace(inner, rows=rows, keeps="points", regions=[region]), block["outside"]))
            narrowed.update(kept)
    if rest:
        unchanged = all(i in narrowed or side == smaller[i] for i, side in enumerate(goal.box))
        require(unchanged and contains(goal.box, smaller), "the rest's box is not one that the blocks prove")
        subgoals.append((replace(goal, box=smaller), rest["proof"]))
    return subgoals


def check_convex(goal: Goal, step: Json) -> Subgoals:
    """The second-order form of `multipliers`, with a centre and weights of any number of digits."""
    centre = [arb(fields.decimal(t)) for t in fields.items(step["centre"], len(goal.box))]
    require(all(low <= t <= high for t, (low, high) in zip(centre, goal.box, strict=True)), "the centre is outside")
    shifts = [fields.double(shift) for shift in fields.items(step["shifts"], len(goal.box))]
    weights = [(0, fields.index(j, len(goal.rows)), fields.decimal(w)) for j, w in fields.items(step["weights"])]
    check_multipliers(goal, goal.box, [Form("second-order", centre, shifts, fields.double(step["penalty"]))], weights)
    return []


_RULES = {"lift": check_lift, "rewrite": check_rewrite, "sum": check_sum, "convex": check_convex}


def tree_goals(pending: Subgoals) -> list[Goal]:
    """Check the plans of some goals. What is left are the goals of the trees, in the order of the file."""
    trees, pending, graph = [], pending[::-1], pending[0][0].graph if pending else Graph()
    with graph.meter.limited(MAX_PLAN_WORK + 300 * graph.size + 5000 * len(pending)):
        while pending:
            goal, step = pending.pop()
            if (rule := step["rule"]) == "tree":
                trees.append(goal)
                continue
            well_formed(rule in _RULES, "the plan holds an unknown rule")
            try:
                graph.meter.charge(len(goal.box) + len(goal.rows))
                pending += _RULES[rule](goal, step)[::-1]
            except (Rejected, TooLarge) as error:
                raise Rejected(f"`{rule}` fails: {error}") from None
    return trees
