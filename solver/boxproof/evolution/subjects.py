"""The two things that can be searched: a problem, and a Python function that is only ever called."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from boxproof_check.errors import ProblemError
from boxproof_check.model import Problem

from ..kernels import Builder, run
from ..kernels.compiled import Floats
from .landscape import Landscape
from .tape import Probe
from .terrain import Scores


class Modelled:
    batch, has_gradient = 4096, True

    def __init__(self, problem: Problem, eq_eps: float) -> None:
        self.names = [variable.name for variable in problem.variables]
        self.lower, self.upper = _inner_bounds(problem)
        self.constrained = any(constraint.kind != "defined" for constraint in problem.constraints)
        self.landscape = Landscape(
            problem.graph, problem.objective, problem.constraints, self.lower, self.upper, eq_eps
        )
        self._probe: Probe | None = None

    def assess(self, points: Floats) -> Scores:
        return self.landscape.assess(points)

    def value(self, point: Floats) -> float:
        self._probe = self.landscape.tape.probe(point)
        return math.inf if self._probe is None else self._probe.value

    def gradient(self, point: Floats) -> Floats:
        return np.zeros(len(point)) if self._probe is None else self.landscape.tape.jacobian(self._probe)[0]


def _inner_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """The widest box of doubles within the bounds, or a double close by where there is none between them."""
    builder = Builder()
    nodes = sorted({k for variable in problem.variables for k in variable[1:] if k is not None})
    values = builder.lower(problem.graph, nodes, [])
    lo, hi, _ = run(builder.program([values[k] for k in nodes]), np.zeros((0, 1)), np.zeros((0, 1)))
    ends = dict(zip(nodes, zip(lo[:, 0].tolist(), hi[:, 0].tolist(), strict=True), strict=True))
    box = []
    for name, below, above in problem.variables:
        lower = (-math.inf, -math.inf) if below is None else ends[below]
        upper = (math.inf, math.inf) if above is None else ends[above]
        if lower[0] > upper[1]:
            raise ProblemError(f"{name}: the lower bound is above the upper bound")
        box.append((min(lower[1], upper[1]), max(min(lower[1], upper[1]), upper[0])))
    return np.array([side[0] for side in box]), np.array([side[1] for side in box])


class _Limits(NamedTuple):
    """low <= function(x) <= high; without limits, the function returns whether it is satisfied."""

    place: str
    function: Callable[[Floats], Any]
    low: Floats | None = None
    high: Floats | None = None


class BlackBox:
    """A point where the function gives NaN or an infinity, or fails arithmetically, is infeasible."""

    batch = 1

    def __init__(
        self, function: Callable[[Floats], Any], bounds: Any, gradient: Any, constraints: Any, eq_eps: float
    ) -> None:
        if not (gradient is None or isinstance(gradient, bool) or callable(gradient)):
            raise ProblemError("gradient: expected a function, or True if the objective returns its gradient too")
        self.lower, self.upper = _box(bounds)
        self.names = [f"x[{i + 1}]" for i in range(len(self.lower))]
        self.has_gradient = gradient is not None and gradient is not False
        self._function, self._gradient, self._returned = function, gradient, None
        several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
        listed = constraints if several else () if constraints is None else [constraints]
        self._limits = [_limits(item, f"constraints[{k}]", self.lower.size, eq_eps) for k, item in enumerate(listed)]
        self.constrained = bool(self._limits)

    def assess(self, points: Floats) -> Scores:
        return Scores(*np.array([self._score(point) for point in points.T]).T)

    def value(self, point: Floats) -> float:
        answer = _call(self._function, point)
        if answer is not _FAILED and self._gradient is True:
            if not (isinstance(answer, tuple | list) and len(answer) == 2):
                raise ProblemError("the objective must return (value, gradient), since gradient=True")
            answer, self._returned = answer
        if not isinstance(answer, float):
            answer = _numbers(answer, "the objective", 1)[0]
        return float(answer) if math.isfinite(answer) else math.inf

    def gradient(self, point: Floats) -> Floats:
        answer = self._returned if self._gradient is True else _call(self._gradient, point)
        return _numbers(answer, "the gradient", len(point))

    def _score(self, point: Floats) -> tuple[float, float, float]:
        if self._limits:
            excess = np.concatenate([_excess(limits, point) for limits in self._limits])
            if total := float(excess.sum()):
                return (math.inf, int(np.count_nonzero(excess)), total) if total < math.inf else (math.inf,) * 3
        value = self.value(point)
        return (value, 0.0, 0.0) if value < math.inf else (value, value, value)


_FAILED = object()


def _call(function: Callable[[Floats], Any], point: Floats) -> Any:
    try:
        return function(point.copy())
    except ArithmeticError:
        return _FAILED
    except ValueError as error:
        # This is how the math module says NaN. Any other ValueError is a bug that the caller should see.
        if str(error).startswith(("math domain error", "expected a ")) and type(error) is ValueError:
            return _FAILED
        raise


def _numbers(answer: Any, place: str, count: int | None = None) -> Floats:
    if answer is _FAILED:
        return np.full(count or 1, np.nan)
    try:
        array = np.asarray(answer).ravel()
        if array.dtype.kind == "c":  # such as a root of a negative float
            array = np.where(array.imag == 0.0, array.real, np.nan)
        if answer is not None and array.dtype.kind not in "US" and count in (None, array.size):
            return array.astype(float)
    except (TypeError, ValueError):
        pass
    wanted = "numbers" if count is None else "one number" if count == 1 else f"{count} numbers"
    raise ProblemError(f"{place} must return {wanted}, not {answer!r:.60}")


def _excess(limits: _Limits, point: Floats) -> Floats:
    answer = _call(limits.function, point)
    if limits.low is None or limits.high is None:
        if answer is not _FAILED and np.asarray(answer).dtype != bool:
            raise ProblemError(f"{limits.place} must return a comparison, such as x[0] + x[1] >= 1")
        return 1.0 - _numbers(answer, limits.place)
    count = max(limits.low.size, limits.high.size)
    values = _numbers(answer, limits.place, count if count > 1 else None)
    return np.maximum(np.maximum(limits.low - values, values - limits.high), 0.0)


def _limits(item: Any, place: str, size: int, eq_eps: float) -> _Limits:
    """Read a constraint in one of SciPy's forms, or a function that returns a comparison."""
    function: Callable[[Floats], Any]
    try:
        if isinstance(item, Mapping):
            if item.get("type") not in ("eq", "ineq") or not callable(item.get("fun")):
                raise ProblemError(f"{place}: needs a 'type', 'eq' or 'ineq', and a function 'fun'")
            function = lambda x: item["fun"](x, *item.get("args", ()))  # noqa: E731
            low, high = 0.0, 0.0 if item["type"] == "eq" else math.inf
        elif hasattr(item, "A") and hasattr(item, "lb"):
            matrix = np.atleast_2d(item.A.toarray() if hasattr(item.A, "toarray") else item.A).astype(float)
            if matrix.shape[1] != size:
                raise ProblemError(f"{place}: the matrix has {matrix.shape[1]} columns for {size} variables")
            function, low, high = matrix.dot, item.lb, item.ub
        elif hasattr(item, "fun") and hasattr(item, "lb"):
            function, low, high = item.fun, item.lb, item.ub
        elif callable(item):
            return _Limits(place, item)
        else:
            raise ProblemError(f"{place}: expected a function, a dictionary or one of SciPy's constraints")
        ends = np.array(np.broadcast_arrays(low, high), dtype=float).reshape(2, -1)
    except ProblemError:
        raise
    except (TypeError, ValueError) as error:
        raise ProblemError(f"{place}: its limits or its matrix are not numbers of matching shapes") from error
    slack = np.where(ends[0] == ends[1], eq_eps, 0.0)
    return _Limits(place, function, ends[0] - slack, ends[1] + slack)


def _box(bounds: Any) -> tuple[Floats, Floats]:
    try:
        pairs = np.broadcast(bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
        box = [(float("-inf" if a is None else a), float("inf" if b is None else b)) for a, b in pairs]
    except (TypeError, ValueError, OverflowError):
        box = []
    if not box:
        raise ProblemError("bounds: expected a (lower, upper) pair for each variable")
    for k, (lower, upper) in enumerate(box):
        if not (lower <= upper and lower < math.inf and upper > -math.inf):
            raise ProblemError(f"bounds[{k}]: no number lies between {lower} and {upper}")
    return np.array([side[0] for side in box]), np.array([side[1] for side in box])
