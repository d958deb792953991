"""Reads a certificate's claim, plan and steps for display. It replays no tree, so it proves nothing."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, BinaryIO

from boxproof_check.claim import Theorem, goals_of, problem_of, theorem_of
from boxproof_check.container import Container, inflate, parse_header
from boxproof_check.errors import well_formed
from boxproof_check.plan import Json
from boxproof_check.steps import MAX_OPEN_SIDES, NODES, Step, read_steps
from boxproof_check.worker import rejecting

# Why a leaf's box is discarded. A `bound` leaf is told apart by its form.
REASONS = {
    "natural bound": "interval evaluation shows that f is not below the bound",
    "mean-value bound": "f at a centre, with its slopes, shows that f is not below the bound",
    "monotone bound": "f is not below the bound even at the downhill corner",
    "tangent bound": "a plane under f is not below the bound",
    "second-order bound": "a quadratic under f is not below the bound",
    "infeasible": "a constraint fails, or an expression is undefined",
    "empty": "propagation or a linear relaxation leaves no point",
    "multipliers": "f plus multiples of the constraints is not below the bound",
    "descent": "a feasible direction leads strictly downhill everywhere",
    "convex": "f is convex here, so one tangent plane bounds it",
    "inside": "the box lies in a region that is dealt with elsewhere",
}


def reason_of(leaf: Step) -> str:
    return f"{leaf.hints[0].name} bound" if leaf.rule == "bound" else leaf.rule


def _claim(container: Container) -> tuple[Json, Theorem]:
    header = parse_header(container.header)
    return header, replace(theorem_of(header, problem_of(header)), sha256=container.sha256)


def read_claim(path: str | os.PathLike[str]) -> tuple[Json, Theorem]:
    """The header and what it claims, or Rejected if the file is damaged."""
    with rejecting(), open(path, "rb") as file:
        return _claim(Container(file))


@contextmanager
def open_proof(path: str | os.PathLike[str]) -> Iterator["Proof"]:
    with ExitStack() as stack:
        with rejecting():
            proof = Proof(stack.enter_context(open(path, "rb")))
        yield proof


class Proof:
    def __init__(self, file: BinaryIO) -> None:
        self.container = Container(file)
        self.header, self.claim = _claim(self.container)
        self.goals = goals_of(self.header, self.claim.problem)
        well_formed(len(self.goals) == len(self.container.trees), "the plan and the file differ in their trees")

    def steps(self, tree: int) -> Iterator[Step]:
        """A tree's steps, each after its parent, with depths counted from the root."""
        goal, container = self.goals[tree], self.container
        pending = [(container.trees[tree], goal.box, 0)]
        with rejecting():
            while pending:
                number, box, depth = pending.pop()
                chunk, deferred = container.chunks[number], []
                for step in read_steps(inflate(container.read(chunk)), box, len(goal.rows), goal.regions):
                    if step.rule == "defer":
                        deferred.append((step.box, depth + step.depth))
                        open_sides = (len(pending) + len(deferred)) * len(box)
                        well_formed(open_sides <= MAX_OPEN_SIDES, "the tree is too deep")
                    else:
                        yield Step(step.rule, step.box, step.hints, depth + step.depth) if depth else step
                well_formed(len(deferred) == len(chunk.children), f"chunk {number + 1} has the wrong children")
                pending += [(child, *start) for child, start in zip(chunk.children, deferred, strict=True)][::-1]

    def leaves(self, tree: int) -> Iterator[Step]:
        return (step for step in self.steps(tree) if step.rule not in NODES)

    def structure(self) -> list[str]:
        """What the plan does before any box is split, in phrases. `goals_of` has seen that it is well formed."""
        found, cover = Counter[str](), self.header["cover"]
        pending = [self.header["proof"], cover and cover["proof"]]
        if cover:
            found[f"cover: every minimiser lies in one of {len(cover['regions']):,} regions"] += 1
        while pending:
            if (plan := pending.pop()) and plan["rule"] != "tree":
                phrase, plans = _described(plan)
                found[phrase] += 1
                pending += plans
        return [phrase + f" ({count:,} times)" * (count > 1) for phrase, count in found.items()]

    def notes(self) -> dict[str, Any]:
        """What the solver says of its run. Anyone may have written it, so only short, plain values pass."""
        notes = self.header.get("notes")
        plain: dict[str, Any] = {}
        for key, value in list(notes.items())[:20] if isinstance(notes, dict) else ():
            if isinstance(value, list) and value:
                plain[key[:30]] = [entry[:200] for entry in value[:20] if isinstance(entry, str)]
            elif isinstance(value, str):
                plain[key[:30]] = value[:200]
            elif isinstance(value, int | float) and abs(value) < 1e300:
                plain[key[:30]] = value
        return plain


def _described(plan: Json) -> tuple[str, list[Json]]:
    """A rule of the plan in words, and the plans below it."""
    match plan["rule"]:
        case "sum":
            blocks, shared, rest = plan["blocks"], len(plan["transfers"]), plan.get("rest")
            phrase = f"sum: {len(blocks):,} blocks"
            phrase += f" with transfers on {shared:,} variable{'s' * (shared > 1)}" if shared else ", no transfers"
            plans = [block["proof"] for block in blocks]
            if rest:
                return f"{phrase}, narrowing to one box", [*plans, *(b["outside"] for b in blocks), rest["proof"]]
            return phrase, plans
        case "lift":
            return "lift: a sub-expression becomes a variable", [plan["proof"]]
        case "rewrite":
            return "rewrite: another form of the same function", [plan["proof"]]
        case "regions":
            return "regions: the bound is proved on each region of the cover", plan["proofs"]
        case "convex":
            return "convex: one second-order bound in high precision", []
    return str(plan["rule"]), []


@dataclass
class Tally:
    by_depth: Counter[tuple[int, str]] = field(default_factory=Counter)  # leaves, by depth and reason
    nodes: Counter[str] = field(default_factory=Counter)  # by rule

    @classmethod
    def of(cls, proof: Proof, watchers: Mapping[int, Callable[[Step], None]] = {}) -> "Tally":
        """Count every tree's steps. A tree's watcher sees them too, which saves reading it twice."""
        tally = cls()
        for tree in range(len(proof.goals)):
            watch = watchers.get(tree)
            for step in proof.steps(tree):
                if step.rule in NODES:
                    tally.nodes[step.rule] += 1
                else:
                    tally.by_depth[step.depth, reason_of(step)] += 1
                if watch:
                    watch(step)
        return tally

    @property
    def leaves(self) -> Counter[str]:
        """By reason."""
        totals = Counter[str]()
        for (_, reason), count in self.by_depth.items():
            totals[reason] += count
        return totals

    @property
    def depth(self) -> int:
        return max((depth for depth, _ in self.by_depth), default=0)
