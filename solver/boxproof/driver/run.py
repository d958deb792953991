"""Searches until the gap is closed or the run must stop, saving a valid certificate all along."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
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

from ..branching.incumbent import Incumbent, Tolerance
from ..branching.model import Model, above, below
from ..branching.team import Link, Team
from ..options import Options
from ..proof import claims, plans
from ..proof.chunks import Json, Proof, State
from ..proof.claims import Witness
from ..structure.planner import Planner
from ..structure.rewriting import BITS
from ..structure.strategy import Context
from .output import Earlier, Output, earlier_run

SAVE_SECONDS = 20.0  # at most, between saves; the first ones come sooner
CHECK_FACTOR = 2.0  # how much longer than its search the proof of a stopped run may take to check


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
    def __init__(self, problem: Problem, context: Context, output: Output, earlier: Earlier) -> None:
        self.problem, self.options, self.context, self.output = problem, context.options, context, output
        self.started, self.earlier = time.monotonic(), earlier
        self.goal = _root_goal(problem, self.options)
        self.incumbent = Incumbent(Model.of(self.goal), self.options)
        tolerance = Tolerance(float(self.options.eps), float(self.options.rel_eps))
        self.planner = Planner(self.goal, tolerance, self.incumbent, context)
        self.planner.best = earlier.proof
        self._witness, self._witnessed = earlier.witness, math.inf

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    def turns(self, start: Sequence[float] | None) -> Iterator[None]:
        if self.earlier.point is not None:
            self.incumbent.consider(np.array(self.earlier.point))
        if start is not None:
            self.incumbent.polish(np.clip(start, *self.incumbent.model.allowed))
        return self.planner.turns(self.earlier.state)

    def progress(self) -> Progress:
        (lower, boxes), upper = self.planner.progress(), self.incumbent.value
        return Progress(*((-upper, -lower) if self.problem.maximize else (lower, upper)), boxes, self.seconds)

    def witness(self) -> Witness | None:
        incumbent = self.incumbent
        if incumbent.point is not None and incumbent.value < self._witnessed:
            self._witnessed, inner = incumbent.value, incumbent.model.inner.tolist()
            found = claims.witness_at(self.problem, incumbent.point.tolist(), incumbent.value, inner, self.options)
            self._witness = min(filter(None, (found, self._witness)), key=lambda w: w.value, default=None)
        return self._witness

    def header(self, proof: Proof) -> Json:
        witness = self.witness()
        header = claims.header(self.problem, self.options, *claims.decimal_bounds(proof.bound, witness, self.options), witness)
        header["notes"].update({"bound": proof.bound} if math.isfinite(proof.bound) else {})
        return {**header, "box": plans.sides(self.goal.box), "proof": proof.plan}

    def write(self, header: Json, proof: Proof, stopped: str | None, state: State | None = None) -> Outcome:
        leaves, seconds = proof.leaves, self.seconds
        header["notes"].update(stopped=stopped, boxes=self.planner.progress()[1], leaves=leaves)
        header["notes"]["seconds"] = round(self.earlier.seconds + seconds, 3)
        self.output.write(header, proof.trees, state)
        return Outcome(header, leaves, self.seconds, stopped)

    def save(self, reason: str) -> Outcome:
        """The bounds so far, and the rest of the work for `--resume`."""
        budget = CHECK_FACTOR * (self.earlier.seconds + self.seconds + 0.1) * self.context.team.size
        proof = self.planner.proof(budget)
        header, state = self.header(proof), self.planner.state()
        if header["claim"]["status"] != "gap":
            return self.write(header, proof, None)
        return self.write(header, proof, reason, state if state["inner"] else self.earlier.state)

    def finish(self) -> Outcome:
        proof = self.planner.proof(math.inf)
        header = self.header(proof)
        return self.write(header, proof, self._why_open(proof) if header["claim"]["status"] == "gap" else None)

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
    earlier = Earlier() if resume is None else earlier_run(resume, problem, options, output.parent)
    with closing(Team(options.workers or cores(), remote)) as team, np.errstate(all="ignore"):
        run = Run(problem, Context(options, team, output.parent), Output(output, resume), earlier)
        limit = math.inf if options.time_limit is None else options.time_limit
        next_report = next_save = 0.0 if resume is None else 1.0

        def work(turns: Iterator[None], saving: bool) -> str | None:
            """Why the turns were cut short, if they were."""
            nonlocal next_report, next_save
            for _ in turns:
                if (stop is not None and stop.is_set()) or run.seconds >= limit:
                    return "the time limit was reached" if run.seconds >= limit else "the run was interrupted"
                if progress is not None and run.seconds >= next_report:
                    progress(run.progress())
                    next_report = run.seconds + 0.2
                if saving and (now := run.seconds) >= next_save:
                    run.save("the run was cut off after this was saved")
                    next_save = now + min(SAVE_SECONDS, max(2.0, 2.0 * now))
            return None

        if (reason := work(run.turns(start), True)) is not None:
            return run.save(reason)
        return run.finish()
