"""Turns a Python function, with bounds and constraints as SciPy takes them, into a problem."""

import math
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from boxproof_check.errors import ProblemError
from boxproof_check.graph import TooLarge
from boxproof_check.language import parse_problem
from boxproof_check.model import Problem

from .terms import MAX_VARIABLES, Term
from .tracing_guard import Enclosures, contradicts, sample_points, truth
from .tracing_numpy import with_tracing_numpy
from .tracing_values import Comparison, Tape, Traced, TracedArray, TraceError, users_line
from .writing import Bounds, Draft, grid

__all__ = ["TraceError", "trace"]

_PURE = "it must compute the same formula of its argument on every call"


class _Relation(NamedTuple):
    left: Term | None  # None is an infinite side, with which the relation always holds
    relation: str
    right: Term | None


_Output = Term | tuple[_Relation, ...]  # a number, or the parts of a comparison


def trace(
    fun: Callable[..., Any], bounds: Any, constraints: Any = (), args: Any = (), name: str | None = None
) -> Problem:
    """The problem of minimising `fun(x, *args)`, with variables x[1] .. x[n].

    `bounds` is a sequence of (lower, upper) pairs, with None or inf for no bound, or SciPy's `Bounds`.
    `constraints` is one or a sequence of: a function that returns comparisons, SciPy's `NonlinearConstraint`,
    `LinearConstraint` or `Bounds`, or a constraint dictionary. `name` defaults to that of the function.

    The functions are called a few times. Raises TraceError if one of them cannot be traced, and ProblemError
    for malformed bounds or constraints.
    """
    if name is None:
        name = str(getattr(fun, "__name__", ""))
        name = name if name.isidentifier() else "function"
    try:
        tracer = _Tracer(Draft(name), bounds)
        tracer.minimize(fun, args)
        several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
        for k, constraint in enumerate(constraints if several else [] if constraints is None else [constraints]):
            tracer.constrain(constraint, f"constraints[{k}]" if several else "constraints")
        return parse_problem(tracer.draft.text(), {}, f"{name} (as traced)")
    except TooLarge as error:
        raise ProblemError(f"{name}: {error}") from None


def _has(thing: object, *attributes: str) -> bool:
    return all(hasattr(thing, attribute) for attribute in attributes)


def _leaves(result: Any) -> Iterator[Any]:
    if isinstance(result, np.ndarray):
        result = np.asarray(result).ravel()
    if isinstance(result, Iterable) and not isinstance(result, str | bytes | Mapping):
        for item in result:
            yield from _leaves(item)
    else:
        yield result


class _Call(NamedTuple):
    """A user's function with its extra arguments."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    what: str  # for messages
    traceable: Callable[..., Any] | None = None  # a copy of `fun`, to be called on traced values

    def __call__(self, x: Any) -> list[Any]:
        fun = self.traceable if self.traceable and isinstance(x, TracedArray) else self.fun
        return list(_leaves(fun(x, *self.args)))


def _call(fun: Any, args: Any, what: str) -> _Call:
    if not callable(fun):
        raise ProblemError(f"{what}: expected a function, found {type(fun).__name__}")
    return _Call(fun, () if args is None else tuple(args) if isinstance(args, tuple | list) else (args,), what)


def _limits(lower: Any, upper: Any, count: int, what: str) -> list[tuple[Any, Any]]:
    sides = [list(_leaves(side)) for side in (lower, upper)]
    for side in sides:
        if len(side) not in (1, count):
            raise ProblemError(f"{what}: there are {len(side)} limits for {count} values")
    return list(zip(*(side if len(side) == count else side * count for side in sides), strict=True))


def _pairs(bounds: Any) -> list[tuple[Any, Any]]:
    if _has(bounds, "lb", "ub"):
        return _limits(bounds.lb, bounds.ub, max(np.size(bounds.lb), np.size(bounds.ub)), "bounds")
    try:
        return [(lower, upper) for lower, upper in bounds]
    except (TypeError, ValueError):
        raise ProblemError("bounds: expected a pair for each variable, as in [(-5, 5), (0, None)]") from None


class _Tracer:
    def __init__(self, draft: Draft, bounds: Any) -> None:
        self.draft, self._tape = draft, Tape(draft.terms)
        pairs = _pairs(bounds)
        if not 1 <= len(pairs) <= MAX_VARIABLES:
            raise ProblemError(f"bounds: there must be from 1 to {MAX_VARIABLES:,} variables, not {len(pairs)}")
        ends = [self._range(*pair, f"bounds[{k}]") for k, pair in enumerate(pairs)]
        self._variables = draft.declare("x", grid([len(pairs)]), ends)
        self._box = [
            (_float(low, -math.inf) if a else -math.inf, _float(high, math.inf) if b else math.inf)
            for (low, high), (a, b) in zip(pairs, ends, strict=True)
        ]

    def _range(self, lower: Any, upper: Any, what: str) -> Bounds:
        try:
            low, high = (
                None if end is None or end == infinite else self._tape.term(end)
                for end, infinite in ((lower, -math.inf), (upper, math.inf))
            )
        except ValueError:
            wanted = "two numbers, with None, -inf below or inf above for no limit"
            raise ProblemError(f"{what}: expected {wanted}, found ({lower}, {upper})") from None
        if low and high and lower > upper:
            raise ProblemError(f"{what}: the lower limit {lower} is above the upper limit {upper}")
        return low, high

    def minimize(self, fun: Any, args: Any) -> None:
        values = self._numbers(_call(fun, args, "the objective"))
        if len(values) != 1:
            raise TraceError(f"the objective returns {len(values)} values; return one, such as their np.sum")
        self.draft.objective = values[0]

    def constrain(self, constraint: Any, what: str) -> None:
        if isinstance(constraint, Mapping):
            kind = str(constraint.get("type")).lower()
            if kind not in ("eq", "ineq") or "fun" not in constraint:
                raise ProblemError(f"{what}: a dictionary needs 'fun', and a 'type' of 'eq' or 'ineq'")
            values = self._numbers(_call(constraint["fun"], constraint.get("args"), what))
            self._between(0, values, 0 if kind == "eq" else None, what)
        elif _has(constraint, "lb", "ub"):
            if _has(constraint, "fun"):
                values = self._numbers(_call(constraint.fun, (), what))
            else:
                values = self._rows(constraint.A, what) if _has(constraint, "A") else self._variables
            self._between(constraint.lb, values, constraint.ub, what)
        else:
            self._comparisons(_call(constraint, (), what))

    def _between(self, lower: Any, values: Sequence[Term], upper: Any, what: str) -> None:
        for value, limits in zip(values, _limits(lower, upper, len(values), what), strict=True):
            low, high = self._range(*limits, what)
            if low or high:
                self.draft.constrain_between(low, value, high)

    def _rows(self, matrix: Any, what: str) -> list[Term]:
        """The product of a dense or sparse matrix with the variables."""
        if _has(matrix, "tocoo"):
            matrix = matrix.tocoo()
            rows, columns, values = matrix.row, matrix.col, matrix.data
        else:
            matrix = np.atleast_2d(np.asarray(matrix))
            rows, columns, *_ = where = np.nonzero(matrix)
            values = matrix[where]
        if len(matrix.shape) != 2 or matrix.shape[1] != len(self._variables):
            raise ProblemError(f"{what}: A has shape {matrix.shape}, for {len(self._variables)} variables")
        sums: list[list[Term]] = [[] for _ in range(matrix.shape[0])]
        for row, column, value in zip(rows, columns, values, strict=True):
            sums[row].append(self.draft.terms.scale(self._tape.term(value), self._variables[column]))
        return [self.draft.terms.sum(terms) for terms in sums]

    def _numbers(self, call: _Call) -> list[Term]:
        outputs = self._outputs(call)
        terms = [output for output in outputs if isinstance(output, Term)]
        if len(terms) < len(outputs):
            raise TraceError(f"{call.what} returns a comparison where a number is needed; a >= b is a - b")
        return terms

    def _comparisons(self, call: _Call) -> None:
        for output in self._outputs(call):
            if isinstance(output, Term):
                raise TraceError(f"{call.what} must compare its argument, as in lambda x: g(x) >= 0")
            for left, relation, right in output:
                if left and right:
                    self.draft.constrain(left, relation, right)

    def _outputs(self, call: _Call) -> list[_Output]:
        """What the function returns, once it is seen to return the same again, and on plain floats."""
        outputs = None
        with suppress(TraceError):
            outputs = self._run(call)
        if outputs is None:
            call = call._replace(traceable=with_tracing_numpy(call.fun))
            outputs = self._run(call)
        self._compare(call, outputs)
        if self._run(call) != outputs:
            raise TraceError(f"{call.what} changes from call to call, as if random or keeping state; {_PURE}")
        return outputs

    def _run(self, call: _Call) -> list[_Output]:
        tape, what = self._tape, call.what
        x = np.empty(len(self._variables), dtype=object)
        x[:] = [Traced(tape, variable) for variable in self._variables]
        tape.forget_refusal()
        try:
            leaves = call(x.view(TracedArray))
        except TraceError as error:
            raise tape.refusal or error from None
        except Exception as error:
            raise tape.refusal or self._failure(call, error) from error
        if tape.refusal:
            raise tape.refusal
        if any(leaf is None for leaf in leaves):
            raise TraceError(f"{what} returns None; is a return statement missing?")
        return [self._relations(y, what) if isinstance(y, Comparison) else tape.term(y) for y in leaves]

    def _failure(self, call: _Call, error: Exception) -> TraceError:
        lines = [(frame, line) for frame, line in traceback.walk_tb(error.__traceback__) if users_line(frame)]
        place = f"{lines[-1][0].f_code.co_filename}:{lines[-1][1]}" if lines else call.what
        cause = f"{type(error).__name__}: {error}"
        if _plain_values(call, sample_points(self._box, 0)[0]) is None:
            return TraceError(f"{place}: the function fails on {len(self._box)} plain floats too ({cause})")
        advice = "use arithmetic and NumPy's ufuncs, np.maximum for masks, and np.stack for np.array"
        return TraceError(f"{place}: cannot be traced ({cause}); {advice}")

    def _relations(self, comparison: Comparison, what: str) -> tuple[_Relation, ...]:
        relations = []
        for left, relation, right in comparison.relations:
            if relation not in ("<=", ">=", "=="):
                raise TraceError(f"{what}: '{relation}' may leave no minimum; write <= or >=, with a margin")
            slack = {"<=": math.inf, ">=": -math.inf, "==": math.nan}[relation]
            a, b = (
                None if isinstance(side, float | np.floating) and side == infinite else self._tape.term(side)
                for side, infinite in ((left, -slack), (right, slack))
            )
            relations.append(_Relation(a, relation, b))
        return tuple(relations)

    def _compare(self, call: _Call, outputs: Sequence[_Output]) -> None:
        roots = [term for output in outputs for term in _terms_of(output)]
        enclosures = Enclosures(roots)
        for point in sample_points(self._box, len(enclosures)):
            values, balls = _plain_values(call, point), enclosures.at(point)
            if values is None:
                differs = all(balls[root].is_finite() for root in roots)
            else:
                differs = len(values) != len(outputs) or any(map(_differs, outputs, values, repeat(balls)))
            if differs:
                shown = ", ".join(map(repr, point[:6])) + (", ..." if len(point) > 6 else "")
                causes = "as if random, keeping state, testing types, catching errors or in single precision"
                raise TraceError(f"{call.what} differs from its trace at x = [{shown}], {causes}; {_PURE}")


def _plain_values(call: _Call, point: Sequence[float]) -> list[float] | None:
    try:
        with np.errstate(all="ignore"):
            return [float(leaf) for leaf in call(np.array(point))]
    except Exception:  # the function may well be undefined at this point
        return None


def _float(number: Any, beyond: float) -> float:
    try:
        return float(number)
    except OverflowError:
        return beyond


def _terms_of(output: _Output) -> list[Term]:
    return [output] if isinstance(output, Term) else [side for a, _, b in output for side in (a, b) if side]


def _differs(output: _Output, value: float, balls: Mapping[Term, Any]) -> bool:
    if isinstance(output, Term):
        return contradicts(balls[output], value)
    truths = [truth(balls[a], relation, balls[b]) if a and b else None for a, relation, b in output]
    return value != 0 if False in truths else all(truths) and value != 1
