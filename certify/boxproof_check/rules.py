"""The rules of a proof tree: one function a rule, named as in docs/certificate-format.md.

Invariant: if the goal has a candidate, then going down from the root one can stay in boxes that hold what
the goal `keeps`. So a tree all of whose leaves are refuted shows that there is no candidate.
"""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from . import intervals as iv
from .contraction import contract
from .errors import Rejected, Unproved, require, well_formed
from .forms import combine, lowest, prepare
from .functions import Standing
from .goal import Box, Goal, contains
from .intervals import ONE, ZERO, Interval
from .steps import MAX_OPEN_SIDES, NODES, Form, Step, Weight, read_steps

RETRY_FACTORS = (3, 20)  # of the precision, before an undecided step is rejected


def _slope(goal: Goal, box: Box, i: int, upward: bool) -> Interval:
    """Of the objective, as variable i moves up or down."""
    goal.require_unconstrained(box, Standing.KINKED)
    node = goal.gradient(goal.rows[0].node).get(i)
    slope = iv.NULL if node is None else goal.over((node,), box)[node]
    return slope if upward else iv.negate(slope)


def check_face(goal: Goal, box: Box, i: int, upward: bool) -> None:
    """Moving a point to the face keeps it feasible and does not raise f. If f falls, minimisers are there."""
    require(math.isfinite(box[i][upward]), "a face cannot lie at infinity")
    rate = _slope(goal, box, i, upward)[1]
    require(rate < ZERO if goal.keeps == "minimisers" else rate <= ZERO, f"not monotone in {goal.names[i]}")


def check_descent(goal: Goal, box: Box, i: int, upward: bool) -> None:
    """A minimising sequence in a bounded box has a limit, which is a minimiser; but f falls from every point."""
    require(all(math.isfinite(t) for side in box for t in side), "the box is unbounded, so it may hold no minimiser")
    require(_slope(goal, box, i, upward)[1] < ZERO, f"no descent along {goal.names[i]}")
    require(goal.has_room(box, i, upward), f"{goal.names[i]} has no room to move")


def check_narrow(goal: Goal, box: Box, method: tuple[Any, ...], smaller: Box) -> None:
    """The contraction keeps what the goal keeps, and the smaller box holds all of it."""
    for i, (low, high) in enumerate(contract(goal, box, method) or ()):
        inside = smaller[i][0] == box[i][0] or low >= smaller[i][0]
        inside = inside and (smaller[i][1] == box[i][1] or high <= smaller[i][1])
        if not inside:
            raise Unproved(f"{goal.names[i]} is narrowed too far")


def check_empty(goal: Goal, box: Box, method: tuple[Any, ...]) -> None:
    """The contraction keeps what the goal keeps, and leaves nothing."""
    require(contract(goal, box, method) is None, "the contraction leaves some points")


def check_bound(goal: Goal, box: Box, form: Form) -> None:
    """f is at least the threshold wherever it is defined in the box."""
    below = prepare(goal, box, form, [0])([(0, ONE)])
    require(lowest(goal, box, below) >= goal.threshold, "the bound is below the threshold")


def check_convex(goal: Goal, box: Box, centre: list[float]) -> None:
    """With a positive definite Hessian, f lies above its tangent at the centre."""
    check_bound(goal, box, Form("second-order", centre, [0.0] * len(box)))


def check_infeasible(goal: Goal, box: Box, j: int) -> None:
    """A constraint fails, or a row is undefined, at every point of the box."""
    node, limits, label = goal.rows[j]
    fails = j > 0 and iv.disjoint(goal.over((node,), box)[node], limits)
    require(fails or goal.standing((node,), box) == Standing.UNDEFINED, f"{label} may hold here")


def check_multipliers(goal: Goal, box: Box, forms: list[Form], weights: list[Weight]) -> None:
    """A function that is <= 0 at every candidate is positive on the whole box."""
    (below,) = combine(goal, box, forms, [weights])
    require(lowest(goal, box, below) > ZERO, "the multipliers do not exclude the box")


def check_inside(goal: Goal, box: Box, region: Box) -> None:
    """The box is part of one that the proof goes on with, or that the theorem lists."""
    require(contains(region, box), "the box is not inside its region")


_CHECKS: dict[str, Callable[..., None]] = {
    "face": check_face, "descent": check_descent, "narrow": check_narrow, "empty": check_empty, "bound": check_bound,
    "convex": check_convex, "infeasible": check_infeasible, "multipliers": check_multipliers, "inside": check_inside,
}  # fmt: skip


def _retry(goal: Goal, step: Step, number: int, bits: int, failure: Unproved) -> None:
    for factor in RETRY_FACTORS:
        with iv.precision(bits * factor):
            # Enclosures say little where a row is defined nowhere, but such a box has no candidate to lose.
            if goal.standing(tuple(row.node for row in goal.rows), step.box) == Standing.UNDEFINED:
                return
            try:
                return _CHECKS[step.rule](goal, step.box, *step.hints)
            except Unproved as again:
                failure = again
    sides = [f"{name} in [{low!r}, {high!r}]" for name, (low, high) in zip(goal.names, step.box, strict=True)]
    where = ", ".join(sides[:12]) + ", ..." * (len(sides) > 12)
    raise Rejected(f"step {number}: `{step.rule}` fails: {failure}; at {where}")


def check_chunk(goal: Goal, root: Box, chunk: bytes, bits: int) -> tuple[list[Box], dict[str, int]]:
    """The boxes left to the chunk's children, and how many leaves each rule closed."""
    deferred, leaves = list[Box](), Counter[str]()
    with iv.precision(bits):
        for number, step in enumerate(read_steps(chunk, root, len(goal.rows), goal.regions), 1):
            rule, box, hints, _ = step
            if rule in _CHECKS:  # split, cases and defer have no condition beyond their children
                try:
                    _CHECKS[rule](goal, box, *hints)
                except Unproved as failure:
                    _retry(goal, step, number, bits, failure)
                if rule not in NODES:
                    leaves[rule] += 1
            elif rule == "defer":
                deferred.append(box)
                well_formed(len(deferred) * (len(box) + 20) <= MAX_OPEN_SIDES, "a chunk has too many children")
    return deferred, dict(leaves)
