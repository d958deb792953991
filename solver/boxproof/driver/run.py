"""Searches until the gap is closed or the run must stop, saving a valid certificate all along."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from boxproof_check.claim import whole_goal
from boxproof_check.errors import ProblemError, Rejected
from boxproof_check.goal import Goal
from boxproof_check.intervals import NO_BOUND, precision
from boxproof_check.model import Problem
from boxproof_check.replay import cores

from ..branching.costs import COST_SECONDS
from ..branching.incumbent import Incumbent, Tolerance
from ..branching.model import Model, above, below
from ..branching.team import Link, Team
from ..kernels.compiled import ensure_compiled
from ..options import Options
from ..proof import claims, plans
from ..proof.chunks import Chunk, Json, Proof, State
from ..proof.claims import Witness
from ..structure.planner import Planner
from ..structure.rewriting import BITS
from ..structure.strategy import Context
from .output import Earlier, Output, earlier_run

SAVE_SECONDS = 20.0  # at most, between saves; the first ones come sooner
CHECK_FACTOR = 2.0  # how much longer than its search the proof of a stopped run may take to check
COVER_SECONDS, COVER_FACTOR = 2.0, 20.0  # how long to look for minimisers, before a coarse cover must do


class Progress(NamedTuple):
    lower: float
    upper: float
    boxes: int
    seconds: float


class Outcome(NamedTuple):
    header: Json
    leaves: int
    seconds: float
    stopped: str | None  # why there is a gap


def _root_goal(problem: Problem, options: Options) -> Goal:
    try:
        with precision(BITS):
            goal = whole_goal(problem, claims.rational(options.eq_eps), NO_BOUND)
    except Rejected as error:
        raise ProblemError(f"{problem.name}: {error}") from None
    goal.box = [(below(lower), above(upper)) for lower, upper in goal.bounds]
    return goal


class Run:
    def __init__(
        self,
        problem: Problem,
        context: Context,
        output: Output,
        earlier: Earlier,
        progress: Callable[[Progress], None] | None,
        stop: threading.Event | None,
    ) -> None:
        self.problem, self.options, self.context, self.output = problem, context.options, context, output
        self.earlier, self.progress, self.stop, self._next_report = earlier, progress, stop, 0.0
        self.started = time.monotonic()
        self.goal = _root_goal(problem, self.options)
        self.incumbent = Incumbent(Model.of(self.goal), self.options)
        tolerance = Tolerance(float(self.options.eps), float(self.options.rel_eps))
        self.planner = Planner(self.goal, tolerance, self.incumbent, context)
        self.planner.best = earlier.proof
        self._witness, self._witnessed = earlier.witness, math.inf

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    def halted(self) -> str | None:
        if self.options.time_limit is not None and self.seconds >= self.options.time_limit:
            return "the time limit was reached"
        return "the run was interrupted" if self.stop is not None and self.stop.is_set() else None

    def report(self) -> None:
        if self.progress is not None and self.seconds >= self._next_report:
            (lower, boxes), upper = self.planner.progress(), self.incumbent.value
            bounds = (-upper, -lower) if self.problem.maximize else (lower, upper)
            self.progress(Progress(*bounds, boxes, self.seconds))
            self._next_report = self.seconds + 0.2

    def work(self, start: Sequence[float] | None) -> Outcome:
        if self.earlier.point is not None:
            self.incumbent.consider(np.array(self.earlier.point))
        if start is not None:
            self.incumbent.polish(np.clip(start, *self.incumbent.model.allowed))
        next_save = 1.0 if self.earlier.seconds else 0.0
        for _ in self.planner.turns(self.earlier.state):
            if (reason := self.halted()) is not None:
                return self.save(reason)
            self.report()
            if (now := self.seconds) >= next_save:
                self.save("the run was cut off after this was saved")
                next_save = now + min(SAVE_SECONDS, max(2.0, 2.0 * now))
        return self.finish()

    def witness(self) -> Witness | None:
        incumbent = self.incumbent
        if incumbent.point is not None and incumbent.value < self._witnessed:
            self._witnessed, inner = incumbent.value, incumbent.model.inner.tolist()
            found = claims.witness_at(self.problem, incumbent.point.tolist(), incumbent.value, inner, self.options)
            self._witness = min(filter(None, (found, self._witness)), key=lambda w: w.value, default=None)
        return self._witness

    def header(self, proof: Proof) -> Json:
        witness = self.witness()
        header = claims.header(
            self.problem, self.options, *claims.decimal_bounds(proof.bound, witness, self.options), witness
        )
        header["notes"].update({"bound": proof.bound} if math.isfinite(proof.bound) else {})
        return {**header, "proof": proof.plan}

    def write(self, header: Json, trees: Sequence[Chunk], stopped: str | None, state: State | None = None) -> Outcome:
        leaves, seconds = Proof(trees=trees).leaves, self.seconds
        header["box"] = plans.sides(self.goal.box)
        header["notes"].update(stopped=stopped, boxes=self.planner.progress()[1], leaves=leaves)
        header["notes"]["seconds"] = round(self.earlier.seconds + seconds, 3)
        self.output.write(header, trees, state)
        return Outcome(header, leaves, self.seconds, stopped)

    def save(self, reason: str) -> Outcome:
        """The bounds so far, and the rest of the work for `--resume`."""
        budget = CHECK_FACTOR * (self.earlier.seconds + self.seconds + 0.1) * self.context.team.size
        budget /= COST_SECONDS
        proof = self.planner.proof(budget)
        header, state = self.header(proof), self.planner.state()
        if header["claim"]["status"] != "gap":
            return self.write(header, proof.trees, None)
        return self.write(header, proof.trees, reason, state if state["inner"] else self.earlier.state)

    def finish(self) -> Outcome:
        proof = self.planner.proof(math.inf)
        header, witness = self.header(proof), self.witness()
        stopped = self._why_open(proof) if header["claim"]["status"] == "gap" else None
        outcome = self.write(header, proof.trees, stopped)
        if witness is None or proof.plan is None or not (self.options.digits or self.options.all_minimizers):
            return outcome
        from ..optima.conclusions import Concluder  # it needs mpmath, which is slow to import

        patience = COVER_SECONDS + COVER_FACTOR * (self.earlier.seconds + self.seconds)
        concluder = Concluder(self.problem, self.planner, witness, lambda work: work > patience or bool(self.halted()))
        for _ in concluder.turns():
            self.report()
        header, trees, unfinished = concluder.conclusion()
        return self.write(header, trees, unfinished and (self.halted() or stopped or unfinished))

    def _why_open(self, proof: Proof) -> str:
        if proof.bound == -math.inf:
            return "no finite bound holds near some point: the objective may be unbounded or have a pole there"
        if self.witness() is None:
            return "no point could be verified as feasible, nor could all be excluded"
        return "doubles are too coarse to close the gap"


def certify(
    problem: Problem,
    options: Options,
    output: Path,
    *,
    resume: Path | None = None,
    start: Sequence[float] | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    remote: Sequence[Link] = (),
) -> Outcome:
    """Search, and write the certificate. It is not checked here."""
    ensure_compiled()
    earlier = Earlier() if resume is None else earlier_run(resume, problem, options, output.parent)
    with closing(Team(options.workers or cores(), remote)) as team, np.errstate(all="ignore"):
        return Run(
            problem, Context(options, team, output.parent), Output(output, resume), earlier, progress, stop
        ).work(start)
