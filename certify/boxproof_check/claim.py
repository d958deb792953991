"""From a certificate's header to the theorem that it claims and the goals that are left to its trees."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, NamedTuple

from flint import arb, fmpq

from . import fields
from . import intervals as iv
from .errors import require, well_formed
from .functions import Standing
from .goal import Box, Goal, Row, objective_row
from .graph import Graph
from .language import parse_problem
from .minimizers import check_unique, inner_and_outer, require_apart
from .model import Problem
from .plan import Json, Subgoals, tree_goals
from .tape import enclose
from .witness import check_witness, coordinates

MIN_PRECISION, MAX_PRECISION = 64, 8192
GUARD_BITS = 192
MAX_REGIONS = 2000


class Minimizer(NamedTuple):
    box: Mapping[str, tuple[Decimal, Decimal]]
    unique: bool  # it holds exactly one local optimiser, whose value is within the theorem's bounds


@dataclass(frozen=True)
class Theorem:
    """lower <= f* <= upper, where f* is the infimum (under `maximize`, the supremum) over feasible points."""

    problem: Problem
    status: str  # "optimal", "gap" or "infeasible"
    lower: Decimal
    upper: Decimal
    point: Mapping[str, Decimal] | None  # feasible, and attains the bound on its side or better
    eps: Decimal
    rel_eps: Decimal
    eq_eps: Decimal | None  # how far equalities are relaxed, if the problem has any
    minimizers: tuple[Minimizer, ...] | None = None  # every global optimiser lies in one of these boxes
    rounded: tuple[str, ...] = ()  # the variables that are at a bound, of which `point` shows only the first digits
    leaves: Mapping[str, int] = field(default_factory=dict)  # by rule
    sha256: str = ""  # of the file


def problem_of(header: Json) -> Problem:
    text, overrides, name = (header["problem"][key] for key in ("text", "parameters", "origin"))
    well_formed(all(type(part) is str for part in (text, name, *overrides.values())), "the problem is not text")
    return parse_problem(text, overrides, name)


def precision_of(header: Json) -> int:
    """For the header's own steps. Trees need less."""
    bits = header["precision"]
    well_formed(type(bits) is int and MIN_PRECISION <= bits <= MAX_PRECISION, "the precision is out of range")
    return int(bits) + GUARD_BITS


def whole_goal(problem: Problem, eq_eps: fmpq, threshold: arb) -> Goal:
    """The problem itself, on a box that still has to be set."""
    ends = [k for variable in problem.variables for k in variable[1:] if k is not None]
    values, standing = enclose(problem.graph, ends)
    require(standing <= Standing.DEFINED and all(map(iv.is_bounded, values)), "a bound cannot be evaluated")
    ball: dict[int | None, arb] = {k: low.union(high) for k, (low, high) in zip(ends, values, strict=True)}
    bounds = [(ball.get(v.lower, iv.NO_BOUND), ball.get(v.upper, iv.NO_BOUND)) for v in problem.variables]
    ranges = {"<=": (iv.NO_BOUND, iv.ZERO), "==": (arb(-eq_eps), arb(eq_eps)), "defined": iv.ENTIRE}
    rows = [objective_row(problem.objective, threshold)]
    rows += [Row(node, ranges[kind], label) for node, kind, label in problem.constraints]
    return Goal(problem.graph, rows, [variable.name for variable in problem.variables], bounds, [])


def _bounds(header: Json, problem: Problem) -> tuple[Any, Any]:
    """The claimed bounds on the minimised objective: exact numbers, or "-inf" or "inf"."""
    texts = [header["claim"][key] for key in ("lower", "upper")]
    if problem.maximize:
        texts = [text[1:] if text[0] == "-" else "-" + text for text in reversed(texts)]
    lower, upper = (text if text in ("-inf", "inf") else fields.decimal(text) for text in texts)
    return lower, upper


def _goal(header: Json, problem: Problem, threshold: arb) -> Goal:
    goal = whole_goal(problem, fields.decimal(header["claim"]["eq_eps"]), threshold)
    goal.box = fields.box(header["box"], len(goal.names))
    for name, (low, high), (lower, upper) in zip(goal.names, goal.box, goal.bounds, strict=True):
        covers = (low == float("-inf") or low <= lower) and (high == float("inf") or high >= upper)
        require(covers, f"the root box does not cover {name}")
    return goal


def _regions(header: Json, goal: Goal) -> list[tuple[Box, Box]]:
    regions = fields.items(header["cover"]["regions"])
    well_formed(len(regions) <= MAX_REGIONS, "the cover has too many regions")
    boxes = [inner_and_outer(region["box"], len(goal.box)) for region in regions]
    for inner, _ in boxes:  # a side wholly beyond a bound would stand for a point that the printed region lacks
        for (low, high), (lower, upper) in zip(inner, goal.bounds, strict=True):
            meets = (high >= lower or not lower.is_finite()) and (low <= upper or not upper.is_finite())
            require(meets, "a region lies outside the bounds")
    return boxes


def goals_of(header: Json, problem: Problem) -> list[Goal]:
    """Check the plans. The lower bound and the cover hold once a tree proves each of these goals."""
    pending: Subgoals = []
    lower, upper = _bounds(header, problem)
    with iv.precision(precision_of(header)):
        goal = _goal(header, problem, iv.NO_BOUND if isinstance(lower, str) else arb(lower))
        regions = []
        if header["cover"] is not None:
            # The witness shows that the infimum is below this threshold, so whatever nears it is a candidate.
            threshold = arb(fields.double(header["cover"]["threshold"]))
            require(not isinstance(upper, str) and threshold > upper, "the cover's threshold must beat the witness")
            regions, rows = _regions(header, goal), [objective_row(problem.objective, threshold)]
            cover = replace(goal, rows=rows + goal.rows[1:], keeps="minimisers", regions=[r[0] for r in regions])
            pending.append((cover, header["cover"]["proof"]))
        if lower == "-inf":
            well_formed(header["proof"] is None, "a bound of -inf takes no proof")
        elif header["proof"]["rule"] == "regions":
            require(header["cover"] is not None, "`regions` needs a cover")
            plans = fields.items(header["proof"]["proofs"], len(regions))
            pending += [(replace(goal, box=inner), plan) for (inner, _), plan in zip(regions, plans, strict=True)]
        else:
            pending.append((goal, header["proof"]))
        return tree_goals(pending)


def _minimizers(header: Json, problem: Problem, upper: fmpq) -> tuple[Minimizer, ...]:
    goal, found = _goal(header, problem, iv.NO_BOUND), []
    regions = _regions(header, goal)
    for j, (region, (inner, outer)) in enumerate(zip(header["cover"]["regions"], regions, strict=True)):
        if region["unique"] is not None:
            check_unique(goal, inner, outer, region["unique"], arb(upper))
            require_apart(outer, [other for k, (_, other) in enumerate(regions) if k != j])
        sides = [(Decimal(low), Decimal(high)) for low, high in region["box"]]
        found.append(Minimizer(dict(zip(goal.names, sides, strict=True)), region["unique"] is not None))
    return tuple(found)


def _point(problem: Problem, witness: list[str], digits: int) -> tuple[dict[str, Decimal], tuple[str, ...]]:
    names, (graph, nodes) = [variable.name for variable in problem.variables], coordinates(problem, witness)
    rounded = {i: nodes[i] for i, entry in enumerate(witness) if entry in ("lower", "upper")}
    texts = dict(enumerate(witness))
    for i, (value, _) in zip(rounded, enclose(graph, list(rounded.values()))[0], strict=True):
        texts[i] = value.mid().str(digits, radius=False)
    return {name: Decimal(texts[i]) for i, name in enumerate(names)}, tuple(names[i] for i in rounded)


def theorem_of(header: Json, problem: Problem) -> Theorem:
    """Check all of the claim but what `goals_of` and the trees prove."""
    claim, witness = header["claim"], header["witness"]
    eps, rel_eps, eq_eps = (fields.decimal(claim[key]) for key in ("eps", "rel_eps", "eq_eps"))
    well_formed(min(eps, rel_eps, eq_eps) >= 0, "a tolerance is negative")
    lower, upper = _bounds(header, problem)
    well_formed((witness is None) == (upper == "inf") and upper != "-inf", "a finite value needs a witness")
    finite = not isinstance(lower, str) and not isinstance(upper, str)
    require(lower <= upper if finite else lower != "inf" or upper == "inf", "the bounds are out of order")
    closed = finite and upper - lower <= max(eps, rel_eps * abs(upper))
    status = "infeasible" if lower == "inf" else "optimal" if closed else "gap"
    require(claim["status"] == status, f"the bounds and tolerances give the status {status}")
    point, rounded, minimizers = None, tuple[str, ...](), None
    with iv.precision(precision_of(header)):
        if witness is not None:
            check_witness(problem, witness, upper, eq_eps)
            point, rounded = _point(problem, witness, max(20, header["precision"] * 3 // 10))
            minimizers = None if header["cover"] is None else _minimizers(header, problem, upper)
    shown: dict[str, Any] = {key: Decimal(claim[key]) for key in ("lower", "upper", "eps", "rel_eps")}
    relaxed = Decimal(claim["eq_eps"]) if any(c.kind == "==" for c in problem.constraints) else None
    return Theorem(problem, status, point=point, eq_eps=relaxed, minimizers=minimizers, rounded=rounded, **shown)


def same_problem(one: Problem, other: Problem) -> bool:
    """Whether they have the same variables, bounds, objective and constraints, however these are laid out."""
    graph = Graph()

    def essence(problem: Problem) -> Any:
        ends = [k for variable in problem.variables for k in variable[1:] if k is not None]
        roots = [problem.objective, *(constraint.node for constraint in problem.constraints), *ends]
        image: dict[int | None, int] = dict(zip(roots, graph.copy(problem.graph, roots, {}), strict=True))
        variables = [(name, image.get(lower), image.get(upper)) for name, lower, upper in problem.variables]
        constraints = {(image[node], kind) for node, kind, _ in problem.constraints}
        return problem.maximize, image[problem.objective], variables, constraints

    return bool(essence(one) == essence(other))
