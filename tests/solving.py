"""Takes a problem through the solver and then the checker, and tells what its certificate holds."""

import csv
import json
import tempfile
from collections import Counter
from decimal import Decimal, localcontext
from pathlib import Path
from typing import NamedTuple

from boxproof.driver import Outcome, certify
from boxproof.formats import load
from boxproof.options import METHODS, Options
from boxproof_check import Theorem, check
from boxproof_check.claim import goals_of
from boxproof_check.container import Container, inflate
from boxproof_check.language import parse_problem
from boxproof_check.steps import read_steps

PATIENCE = 60  # seconds; a search that would never end fails its test with a gap


def problem(objective, variables, constraints=(), sense="minimize"):
    """`variables` gives each name its bounds, or a mapping with a size and bounds."""
    sections = {"variables": variables, sense: objective, **({"subject_to": list(constraints)} if constraints else {})}
    return parse_problem(json.dumps(sections))


def vector(size, lower, upper):
    return {"x": {"size": size, "bounds": [lower, upper]}}


def builtin(name, n=None):
    return load(name, {} if n is None else {"n": n})


def only(*methods):
    return {"enable": frozenset(methods), "disable": frozenset(METHODS) - set(methods)}


def without(*methods):
    return {"disable": frozenset(methods)}


class Solved(NamedTuple):
    theorem: Theorem
    outcome: Outcome
    data: bytes

    @property
    def leaves(self):
        return sum(self.theorem.leaves.values())

    def holds(self, value, slack=0):
        with localcontext(prec=5000):
            return self.theorem.lower - Decimal(slack) <= Decimal(value) <= self.theorem.upper + Decimal(slack)

    def assert_optimal(self, value, slack=0):
        theorem = self.theorem
        assert theorem.status == "optimal", (theorem.lower, theorem.upper, self.outcome.stopped)
        assert self.holds(value, slack), (theorem.lower, value, theorem.upper)

    def plan(self):
        """How often each rule of a plan is used, and how many variables have transfers."""
        counts, pending = Counter(), [self.outcome.header["proof"]]
        while pending:
            if isinstance(part := pending.pop(), dict):
                counts.update([part["rule"]] if "rule" in part else [])
                counts.update(["transfers"] * len(part.get("transfers", ())))
                pending += part.values()
            elif isinstance(part, list):
                pending += part
        return counts

    def steps(self):
        """How often each rule of a tree is used, alone and as "rule:form" or "rule:method"."""
        counts, goals = Counter(), goals_of(self.outcome.header, self.theorem.problem)
        with tempfile.TemporaryFile() as file:
            file.write(self.data)
            file.seek(0)
            container = Container(file)
            pending = [(goal, first, goal.box) for goal, first in zip(goals, container.trees, strict=True)]
            while pending:
                goal, number, box = pending.pop()
                chunk = container.chunks[number]
                children = iter(chunk.children)
                for step in read_steps(inflate(container.read(chunk)), box, len(goal.rows), []):
                    counts.update([step.rule, *(f"{step.rule}:{kind}" for kind in _kinds(step))])
                    pending += [(goal, next(children), step.box)] if step.rule == "defer" else []
        return counts


def _kinds(step):
    if step.rule in ("bound", "narrow", "empty"):
        return [step.hints[0][0]]
    return {form.name for form in step.hints[0]} if step.rule == "multipliers" else []


def solve(problem, path=None, *, resume=None, stop=None, progress=None, **options):
    """Raises Rejected unless the checker accepts the file as a certificate about this problem."""
    options = {"workers": 1, "time_limit": PATIENCE, **options}
    options = Options(**{name: Decimal(value) if name.endswith("eps") else value for name, value in options.items()})
    with tempfile.TemporaryDirectory() as folder:
        path = path or Path(folder, "solved.bxp")
        outcome = certify(problem, options, path, resume=resume, stop=stop, progress=progress)
        return Solved(check(path, problem=problem, workers=1), outcome, path.read_bytes())


class After:
    """Stands for the event that stops a run, and is set after so many turns: the same on every machine."""

    def __init__(self, turns):
        self.left = turns

    def is_set(self):
        self.left -= 1
        return self.left < 0


def _minima():
    with open(Path(__file__).with_name("minima.csv"), newline="") as file:
        return {(row["problem"], int(row["n"])): Decimal(row["minimum"]) for row in csv.DictReader(file)}


# From local searches in high precision, which boxproof had no part in. Those with under 15 digits are good to 1e-8.
MINIMA = _minima()
