"""Certified minima from Python: `solve` for problems, `minimize` for functions."""

import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, fields
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import NDArray

from boxproof_check.claim import Minimizer, Theorem, theorem_of
from boxproof_check.errors import ProblemError
from boxproof_check.language.document import suggestion
from boxproof_check.model import Problem
from boxproof_check.replay import check
from boxproof_check.statement import in_words
from boxproof_check.worker import rejecting

from .driver import Outcome, Progress, certify
from .formats import load_with_hints
from .options import Options
from .outputs import require_writable

FilePath = str | os.PathLike[str]
Tolerance = float | str | Decimal


class Settings(TypedDict, total=False):
    """The keywords of `solve` and `minimize`. Each mirrors a flag of `boxproof solve`; None is the default."""

    eps: Tolerance | None
    rel_eps: Tolerance | None
    eq_eps: Tolerance | None
    all_minimizers: bool
    digits: int | None
    time_limit: float | None
    workers: int | None
    seed: int | None
    memory: int | None
    order: str | None
    split: str | None
    partner: str | None
    enable: Iterable[str]
    disable: Iterable[str]
    output: FilePath | None
    resume: FilePath | None
    no_check: bool
    progress: Callable[[Progress], None] | None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What a run found: lower <= f* <= upper. It is proved if `verified`."""

    problem: Problem
    status: str  # "optimal", "gap" or "infeasible"
    verified: bool  # the checker accepted the certificate
    lower: Decimal
    upper: Decimal
    point: Mapping[str, Decimal] | None  # feasible, and attains the bound on its side
    minimizers: tuple[Minimizer, ...] | None  # with `all_minimizers`
    eq_eps: Decimal | None  # how far equalities were relaxed, if there are any
    stopped: str | None  # why there is a gap
    leaves: int
    solve_seconds: float
    check_seconds: float | None
    certificate: Path | None  # if one was asked for
    message: str  # the claim in words

    @property
    def x(self) -> NDArray[np.float64] | None:
        """The point, rounded to doubles. It is the decimal `point` that is proved feasible."""
        return None if self.point is None else np.array([float(value) for value in self.point.values()])

    @property
    def fun(self) -> float:
        """The bound that the point attains, rounded to a double."""
        return float(self.lower if self.problem.maximize else self.upper)

    @property
    def success(self) -> bool:
        return self.status == "optimal"

    def __repr__(self) -> str:
        return self.message


def solve(
    problem: FilePath | Problem, parameters: Mapping[str, object] | None = None, **settings: Unpack[Settings]
) -> Result:
    """Find the global optimum of a problem, and have the checker prove it.

    `problem` is a built-in name, a YAML, Minibex or AMPL file, or a Problem; `parameters` replaces some of its
    parameters, as in {"n": 5}. The keywords mirror the flags of `boxproof solve`:

    eps, rel_eps    the gap counts as closed at max(eps, rel_eps * abs(upper)); 1e-8 and 1e-13
    eq_eps          how far equalities are relaxed; 1e-8
    all_minimizers  also prove where every global minimiser lies
    digits          ask for bounds that agree to this many significant digits
    time_limit      seconds of search, after which the status is "gap"
    workers, seed, memory, order, split, partner, enable, disable    how to search
    output          keep the certificate in this file; otherwise none is left behind
    resume          go on from this certificate
    no_check        skip the check, so that the result is not `verified`
    progress        called with (lower, upper, boxes, seconds) as attributes, from another thread

    Raises ProblemError for a bad problem or keyword, and Rejected if the checker refuses the proof.
    """
    options = _options(settings)
    loaded = load_with_hints(problem, parameters)
    return _prove(loaded.problem, options, settings, loaded.start, problem)


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    *,
    constraints: Any = (),
    x0: Iterable[float] | None = None,
    name: str | None = None,
    **settings: Unpack[Settings],
) -> Result:
    """Find the global minimum of `fun(x, *args)`, and have the checker prove it.

    The function is traced into the problem language, where a float stands for the decimal that `repr` prints;
    `result.problem` is what was understood. It may use arithmetic, ufuncs, slices, sums, products and `@`.

    `bounds` is a (lower, upper) pair for each variable, with None for no bound, or SciPy's `Bounds`.
    `constraints` is one or a list of: a function that returns comparisons, as in `lambda x: x[0] + x[1] >= 1`,
    SciPy's `NonlinearConstraint` or `LinearConstraint`, or a constraint dictionary. `x0` is a point to try first.
    The other keywords are those of `solve`.

    Raises TraceError, which names the alternative, for what cannot be traced, such as `if x[0] > 0`.
    """
    from .formats.tracing import trace

    options = _options(settings)
    problem = trace(fun, bounds, constraints, args, name)
    return _prove(problem, options, settings, None if x0 is None else _start(x0, len(problem.variables)))


def _start(x0: Iterable[float], size: int) -> list[float]:
    try:
        point = np.asarray(x0, dtype=float).reshape(size)
        if np.isfinite(point).all():
            return list(point.tolist())
    except (TypeError, ValueError):
        pass
    raise ProblemError(f"x0: expected {size} finite numbers, one for each variable")


def _options(settings: Mapping[str, object]) -> Options:
    known = Settings.__annotations__
    for name in settings:
        if name not in known:
            raise ProblemError(f"{name}: unknown keyword{suggestion(name, known) or '; see help(boxproof.solve)'}")
    for name in ("output", "resume"):
        if not isinstance(settings.get(name), str | os.PathLike | None):
            raise ProblemError(f"{name}: expected a file's name, not {settings[name]!r:.60}")
    if settings.get("progress") is not None and not callable(settings["progress"]):
        raise ProblemError("progress: expected a function of one argument")
    given = {f.name: _converted(f.name, v) for f in fields(Options) if (v := settings.get(f.name)) is not None}
    if given.get("workers") == -1:  # SciPy's word for all cores
        del given["workers"]
    try:
        return Options(**given)
    except ProblemError as error:
        flag, _, cause = str(error).partition(":")
        raise ProblemError(f"{flag.lstrip('-').replace('-', '_')}:{cause}") from None


def _converted(name: str, value: Any) -> Any:
    """A keyword's value in the type that Options has for it."""
    if name in ("order", "split", "partner"):
        return str(value)
    if name == "all_minimizers":
        return bool(value)
    if name in ("enable", "disable"):
        listed = isinstance(value, Iterable) and not isinstance(value, str)
        return frozenset(map(str, value) if listed else str(value).replace(",", " ").split())
    try:
        number = Decimal(str(value))  # a float stands for the decimal that it prints as
    except InvalidOperation:
        number = Decimal("nan")
    if number.is_nan():
        raise ProblemError(f"{name}: expected a number, not {value!r:.60}")
    if name.endswith("eps"):
        return number
    if name == "time_limit":
        return float(number)
    if not (number.is_finite() and number.adjusted() < 100 and number == number.to_integral_value()):
        raise ProblemError(f"{name}: expected a whole number, not {value!r:.60}")
    return int(number)


def _prove(
    problem: Problem, options: Options, settings: Settings, start: Sequence[float] | None, source: object = None
) -> Result:
    output, resume = settings.get("output"), settings.get("resume")
    with ExitStack() as stack:
        if output is None:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="boxproof-")), "proof.bxp")
        else:
            path = require_writable(output, [source])
        earlier, progress = None if resume is None else Path(resume), settings.get("progress")
        outcome = _interruptibly(
            lambda stop: certify(problem, options, path, resume=earlier, start=start, progress=progress, stop=stop)
        )
        started = time.perf_counter()
        if settings.get("no_check"):
            with rejecting():
                return _result(theorem_of(outcome.header, problem), outcome, None, output)
        theorem = check(path, problem=problem, workers=options.workers)
        return _result(theorem, outcome, time.perf_counter() - started, output)


def _interruptibly(search: Callable[[threading.Event], Outcome]) -> Outcome:
    """Search on another thread, where no KeyboardInterrupt can land in mid-step: it stops the search in order."""
    stop, done = threading.Event(), threading.Event()
    ending: list[Outcome | BaseException] = []

    def work() -> None:
        try:
            ending.append(search(stop))
        except BaseException as error:
            ending.append(error)
        done.set()

    thread = threading.Thread(target=work, name="boxproof-search", daemon=True)
    thread.start()
    try:
        while not done.wait(0.1):  # an endless wait would miss a notebook's interrupt on some systems
            pass
    finally:
        stop.set()
        thread.join()
    if isinstance(ending[0], BaseException):
        raise ending[0]
    return ending[0]


def _result(claim: Theorem, outcome: Outcome, check_seconds: float | None, output: FilePath | None) -> Result:
    verified = check_seconds is not None
    why = f"\nThe search stopped because {outcome.stopped}." if outcome.stopped else ""
    return Result(
        problem=claim.problem,
        status=claim.status,
        verified=verified,
        lower=claim.lower,
        upper=claim.upper,
        point=claim.point,
        minimizers=claim.minimizers,
        eq_eps=claim.eq_eps,
        stopped=outcome.stopped,
        leaves=sum(claim.leaves.values()) if verified else outcome.leaves,
        solve_seconds=outcome.seconds,
        check_seconds=check_seconds,
        certificate=None if output is None else Path(output),
        message=in_words(claim, "Theorem" if verified else "Unverified claim") + why,
    )
