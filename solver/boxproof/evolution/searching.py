"""`search`: the uncertified methods on their own."""

import difflib
import math
import numbers
import os
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from boxproof_check.errors import ProblemError
from boxproof_check.model import Problem

from ..formats import load
from ..kernels.compiled import Floats
from .budget import Budget, Spent
from .differential import DifferentialEvolution
from .genetic import GeneticAlgorithm
from .stochastic import Settings, StochasticBranchAndBound
from .subjects import BlackBox, Modelled

# Each method's options, with their type and range.
OPTIONS: dict[str, dict[str, tuple[type, float, float]]] = {
    "de": {"size": (int, 4, 100_000), "weight": (float, 0, 2), "crossover": (float, 0, 1)},
    "ga": {"size": (int, 4, 5_000), "crossover": (float, 0, 1), "mutation": (float, 0.01, 1)},
    "stochastic-bb": {
        "regular_points": (int, 0, 100_000),
        "random_points": (int, 0, 100_000),
        "cluster_radius": (float, 0, 1),
        "lower_bound": (bool, 0, 1),
        "fast_split": (bool, 0, 1),
        "monotonicity": (bool, 0, 1),
    },
}
METHODS = tuple(OPTIONS)


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The best point found. Nothing is proved about it: a lower one may exist."""

    method: str
    value: float  # infinite if no feasible point was found
    point: dict[str, float]  # then the one that violates the constraints least
    minimizers: list[dict[str, float]]  # the distinct points found that are as good
    evaluations: int  # of the objective, finite differences included
    gradient_evaluations: int
    seconds: float
    success: bool  # whether the point is feasible
    message: str
    verified: bool = field(default=False, init=False)

    @property
    def x(self) -> Floats:
        return np.array(list(self.point.values()))

    @property
    def fun(self) -> float:
        return self.value

    @property
    def nfev(self) -> int:
        return self.evaluations


def search(
    problem: str | os.PathLike[str] | Problem | Callable[[Floats], Any],
    bounds: Any = None,
    *,
    method: str = "de",
    gradient: Callable[[Floats], Any] | bool | None = None,
    constraints: Any = (),
    parameters: Mapping[str, object] | None = None,
    seed: int = 0,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    eq_eps: float = 1e-8,
    **options: float,
) -> SearchResult:
    """Look for a global minimum without proving anything.

    `problem` is a built-in name, a file, a Problem, or a function of an array within `bounds`. The search
    stops at `max_evaluations` or after `time_limit` seconds; without either, after a number of evaluations
    that grows with the number of variables. `options` are the method's own: see OPTIONS.
    """
    settings = _options(method, options)
    rng = np.random.default_rng(_checked("seed", seed, int, 0, math.inf))
    eq_eps = _checked("eq_eps", eq_eps, float, 0, 1e300)
    calls = math.inf if max_evaluations is None else _checked("max_evaluations", max_evaluations, int, 1, 1e300)
    seconds = math.inf if time_limit is None else _checked("time_limit", time_limit, float, 0, math.inf)

    subject: BlackBox | Modelled
    if callable(problem):
        if parameters:
            raise ProblemError("parameters: a function has none; they are for named problems and files")
        subject, sign = BlackBox(problem, bounds, gradient, constraints, eq_eps), 1.0
    else:
        if not isinstance(problem, str | os.PathLike | Problem):
            raise ProblemError(f"expected a name, a path, a Problem or a function, not {problem!r:.60}")
        if bounds is not None or gradient is not None or constraints:
            raise ProblemError("bounds, gradient and constraints are for a function; a problem has its own")
        problem = load(problem, parameters)
        subject, sign = Modelled(problem, eq_eps), -1.0 if problem.maximize else 1.0
    if calls == seconds == math.inf:
        calls = default_evaluations(method, len(subject.lower), subject.has_gradient)

    started = time.monotonic()
    with np.errstate(all="ignore"):
        budget = Budget(subject, calls, seconds)
        try:
            if method == "stochastic-bb":
                _branch(subject, budget, rng, Settings(**settings))
            else:
                _evolve(method, budget, rng, settings)
        except Spent as spent:
            reason = str(spent)
        minimisers = budget.minimisers()
    best, feasible = budget.best, budget.best.violation == 0.0
    return SearchResult(
        method=method,
        value=sign * best.value + 0.0,
        point=dict(zip(subject.names, best.point.tolist(), strict=True)),
        minimizers=[dict(zip(subject.names, point.tolist(), strict=True)) for point in minimisers],
        evaluations=budget.evaluations,
        gradient_evaluations=budget.gradient_evaluations,
        seconds=time.monotonic() - started,
        success=feasible,
        message=reason if feasible else f"{reason} before a feasible point was found",
    )


def default_evaluations(method: str, size: int, has_gradient: bool = True) -> int:
    if method != "stochastic-bb":
        return min(100_000 + 30_000 * size, 1_000_000)
    steps = min(60_000 + 6_000 * size, 200_000)
    return steps if has_gradient else min(steps * (1 + size // 2), 1_000_000)


def _evolve(method: str, budget: Budget, rng: np.random.Generator, settings: dict[str, Any]) -> None:
    population = (DifferentialEvolution if method == "de" else GeneticAlgorithm)(budget, rng, **settings)
    while True:
        population.step()
        if population.converged and (leader := population.leader).violation == 0.0:
            budget.offer(leader.point, leader.value)


def _branch(subject: BlackBox | Modelled, budget: Budget, rng: np.random.Generator, settings: Settings) -> None:
    if subject.constrained:
        raise ProblemError("method: stochastic-bb takes bounds but no constraints; use de or ga")
    if len(unbounded := np.flatnonzero(~np.isfinite(budget.width))):
        raise ProblemError(f"method: stochastic-bb needs finite bounds on {subject.names[unbounded[0]]}; use de or ga")
    if settings.regular_points == 0 == settings.random_points:
        raise ProblemError("regular_points and random_points cannot both be 0")
    if not budget.width.any():
        budget.value(budget.width)
        raise Spent("the domain is a single point")
    tree = StochasticBranchAndBound(
        budget, budget.width > 0.0, rng, settings, lambda point, value: budget.offer(budget.from_unit(point), value)
    )
    while True:
        tree.step()


def _options(method: str, options: Mapping[str, object]) -> dict[str, Any]:
    if method not in METHODS:
        raise ProblemError(f"method: unknown method {method!r}; {_advice(str(method), METHODS)}")
    known = OPTIONS[method]
    for name in options:
        if name not in known:
            raise ProblemError(f"{name}: not an option of {method}; {_advice(name, known)}")
    return {name: _checked(name, value, *known[name]) for name, value in options.items() if value is not None}


def _advice(word: str, choices: Iterable[str]) -> str:
    close = difflib.get_close_matches(word.lower(), choices, 1)
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(choices)}"


def _checked(name: str, value: Any, kind: type, least: float, most: float) -> Any:
    if kind is bool:
        if not isinstance(value, bool | np.bool_):
            raise ProblemError(f"{name}: expected True or False, not {value!r:.60}")
        return bool(value)
    real = isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool) and value == value
    if not (real and least <= value <= most and (kind is float or (value < math.inf and value % 1 == 0))):
        span = f"from {least} to {most}" if most < 1e300 else f"of at least {least}"
        raise ProblemError(f"{name}: expected a {'whole ' * (kind is int)}number {span}, not {value!r:.60}")
    return kind(value)
