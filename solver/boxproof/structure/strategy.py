"""A way to prove a bound on a goal, worked in short turns so that a run can report, save and stop."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from boxproof_check.goal import Goal

from ..branching.incumbent import Incumbent, Partner, Tolerance
from ..branching.model import Model
from ..branching.search import Search
from ..branching.team import Team
from ..options import Options
from ..proof.chunks import Proof, State
from .blocks import Decomposition
from .rewriting import Reduced, with_fewer_repeats


class Context(NamedTuple):
    options: Options
    team: Team
    folder: Path | None


class Strategy(ABC):
    """The incumbent is about the goal's own variables, and may be shared with other strategies."""

    def __init__(self, tolerance: Tolerance, incumbent: Incumbent, context: Context) -> None:
        self.tolerance, self.incumbent, self.context = tolerance, incumbent, context

    @abstractmethod
    def turns(self, state: State | None) -> Iterator[None]:
        """Work, from a saved state if there is one, until no more can be done."""

    @abstractmethod
    def proof(self, cost: float) -> Proof:
        """Of the best bound so far that the checker can replay at about this cost."""

    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def progress(self) -> tuple[float, int]:
        """The lower bound reached, and the boxes examined."""

    def decomposition(self) -> Decomposition | None:
        """The finished proof, if it is a sum of blocks in the goal's own variables."""
        return None

    def is_closed(self, bound: float) -> bool:
        upper = self.incumbent.value
        return bound == math.inf or (upper < math.inf and upper - bound <= 0.99 * self.tolerance.at(upper))


def simplified(start: Reduced, options: Options) -> Reduced:
    return with_fewer_repeats(start) if options.uses("rewrite") else start


class Plain(Strategy):
    """Branch-and-contract on the whole goal, with evolution as its partner."""

    def __init__(self, goal: Goal, tolerance: Tolerance, incumbent: Incumbent, context: Context) -> None:
        super().__init__(tolerance, incumbent, context)
        self.reduced = simplified(Reduced(goal), context.options)
        model = Model.of(self.reduced.goal) if self.reduced.steps else incumbent.model
        self.search = Search(model, context.options, tolerance, incumbent, context.team)
        self.search.partner, self.search.folder = Partner(incumbent), context.folder

    def turns(self, state: State | None) -> Iterator[None]:
        if state:
            self.search.restore(state)
            state.clear()
        while self.search.advance():
            yield
        self.search.last_tries()

    def proof(self, cost: float) -> Proof:
        return self.reduced.wrap(self.search.proof(cost))

    def state(self) -> State:
        return self.search.state()

    def progress(self) -> tuple[float, int]:
        return self.search.lower(), self.search.boxes
