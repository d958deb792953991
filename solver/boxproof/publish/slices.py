"""Chooses what a report draws: one tree of the proof, and a plane or a line through its box."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from boxproof_check.errors import ProblemError, printable
from boxproof_check.goal import Side
from boxproof_check.language.document import suggestion

from .proof import Proof

_FAR = 1e300  # widths of sides beyond this could overflow


class Slice(NamedTuple):
    tree: int
    names: Sequence[str]  # of the tree's variables
    axes: tuple[int, ...]  # one or two of them
    through: Sequence[float]  # a point that fixes the others, and that close-ups are centred on
    window: Sequence[Side]  # of each axis
    partial: bool  # whether the box goes on beyond the window


def choose_slice(proof: Proof, block: int | None, axes: Sequence[str], at: Mapping[str, float]) -> Slice | None:
    """By default the largest tree, along its first two variables, through the best point. None if there is no tree.

    `block` counts trees from 1.
    """
    if not proof.goals and block is None:
        return None
    if len(axes) > 2 or len(set(axes)) < len(axes):
        raise ProblemError("--slice: name one variable or two different ones, as in --slice 'x[1],x[3]'")
    tree = _tree(proof, block, [*axes, *at])
    goal, point = proof.goals[tree], proof.claim.point or {}
    known = {name: float(point[name]) for name in goal.names if name in point}
    for name, value in at.items():
        low, high = goal.box[goal.names.index(name)]
        if not (low <= value <= high and math.isfinite(value)):
            raise ProblemError(f"--at: {name} = {value:g} is outside [{low:g}, {high:g}]")
    known.update(at)
    through = [_inside(known.get(name), side) for name, side in zip(goal.names, goal.box, strict=True)]
    chosen = [goal.names.index(name) for name in axes]
    if not chosen:  # a lifted variable has no value at the point, so it is better drawn than fixed
        free = [i for i, (low, high) in enumerate(goal.box) if low < high] or list(range(len(goal.box)))
        chosen = sorted(sorted(free, key=lambda i: (goal.names[i] in at, goal.names[i] in known))[:2])
    if not chosen:
        return None
    window = [_window(goal.box[i], through[i]) for i in chosen]
    partial = any(goal.box[i][0] < low or goal.box[i][1] > high for i, (low, high) in zip(chosen, window, strict=True))
    return Slice(tree, goal.names, tuple(chosen), through, window, partial)


def _tree(proof: Proof, block: int | None, wanted: Sequence[str]) -> int:
    goals, container = proof.goals, proof.container
    if block is not None and not 1 <= block <= len(goals):
        raise ProblemError(f"--block: there is no block {block}; this proof has {len(goals):,}, counted from 1")
    trees = range(len(goals)) if block is None else [block - 1]
    names = dict.fromkeys(name for tree in trees for name in goals[tree].names)
    for name in wanted:
        if name not in names:
            place = "the proof's trees have" if block is None else f"block {block} has"
            raise ProblemError(printable(f"--slice or --at: {place} no variable '{name}'{suggestion(name, names)}"))
    fitting = [tree for tree in trees if set(wanted) <= set(goals[tree].names)]
    if not fitting:
        raise ProblemError(f"--slice or --at: this proof is a sum, and no block has all of {', '.join(wanted)}")
    starts = [*container.trees, len(container.chunks)]

    def interest(tree: int) -> tuple[bool, int]:
        return len(goals[tree].box) > 1, sum(c.size for c in container.chunks[starts[tree] : starts[tree + 1]])

    return max(fitting, key=interest)


def _inside(value: float | None, side: Side) -> float:
    low, high = side
    if value is None:
        value = low / 2 + high / 2 if math.isfinite(low) and math.isfinite(high) else 0.0
    return min(max(value, low, -_FAR), high, _FAR)


def _window(side: Side, centre: float) -> Side:
    """A side, made finite and given some width."""
    reach = min(max(4 * abs(centre), 10.0), _FAR)
    low, high = side[0] if side[0] > -_FAR else centre - reach, side[1] if side[1] < _FAR else centre + reach
    return (low, high) if high - low > 1 / _FAR else (centre - reach, centre + reach)
