"""From a point and a bound in doubles to a claim in decimals."""

import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import NamedTuple

from flint import arb, fmpq

from boxproof_check import Rejected, __version__
from boxproof_check.claim import GUARD_BITS, MIN_PRECISION
from boxproof_check.functions import Standing
from boxproof_check.intervals import precision
from boxproof_check.model import Problem
from boxproof_check.statement import number
from boxproof_check.tape import enclose
from boxproof_check.witness import check_witness, coordinates

from ..options import Options
from .chunks import Json

EXACT = Context(prec=6000)  # the thread's own context may be anything
INFINITY = Decimal("inf")


class Witness(NamedTuple):
    entries: list[str]
    value: Decimal  # at least the objective there


def rational(value: Decimal) -> fmpq:
    return fmpq(*value.as_integer_ratio())


def text(value: Decimal) -> str:
    return number(EXACT.plus(value).normalize(EXACT))


def rounded(value: Decimal, step: Decimal, upward: bool) -> Decimal:
    """To a multiple of the largest power of ten that is at most the step."""
    if not value.is_finite() or not step:
        return value
    unit = Decimal((0, (1,), max(step.adjusted(), value.adjusted() - 2400)))
    return value.quantize(unit, ROUND_CEILING if upward else ROUND_FLOOR, EXACT)


def decimal_above(ball: arb) -> Decimal:
    mantissa, exponent = map(int, ball.upper().man_exp())
    if exponent + mantissa.bit_length() < -4000:  # too small to write out
        return Decimal("1e-1000") if mantissa > 0 else Decimal(0)
    top, bottom = (mantissa << exponent, 1) if exponent >= 0 else (mantissa, 1 << -exponent)
    return Context(prec=2400, rounding=ROUND_CEILING).divide(Decimal(top), Decimal(bottom))


def _as_decimal(value: fmpq | None) -> str | None:
    if value is None or value.height_bits() > 1000:
        return None
    quotient = EXACT.divide(Decimal(int(value.p)), Decimal(int(value.q)))
    return text(quotient) if rational(quotient) == value else None


def bound_node(problem: Problem, i: int, upper: bool) -> int | None:
    return problem.variables[i].upper if upper else problem.variables[i].lower


def bound_entry(problem: Problem, i: int, upper: bool) -> str:
    """A variable's bound as a coordinate of the witness."""
    node = bound_node(problem, i, upper)
    return _as_decimal(None if node is None else problem.graph.rational(node)) or ("upper" if upper else "lower")


def _spellings(problem: Problem, point: Sequence[float], inner: Sequence[Sequence[float]]) -> Iterator[list[str]]:
    """From the most readable to the most faithful. A bound is spelt as itself if it is a decimal, or must be."""
    short, exact = [text(Decimal(repr(t))) for t in point], [text(Decimal(t)) for t in point]
    on_bounds = short.copy()
    for i, (t, lower, upper) in enumerate(zip(point, *inner, strict=True)):
        if not lower < t < upper:
            entry = bound_entry(problem, i, t > lower)
            if lower > upper:
                short[i] = exact[i] = on_bounds[i] = entry
            elif entry not in ("lower", "upper"):
                on_bounds[i] = entry
    yield on_bounds
    yield from [short] * (short != on_bounds) + [exact] * (exact != short)


def evaluated(problem: Problem, entries: list[str], eq_eps: Decimal, bits: int) -> Witness | None:
    """The point as a witness, if the checker accepts it."""
    try:
        with precision(bits + GUARD_BITS):
            graph, nodes = coordinates(problem, entries)
            point = [low.union(high) for low, high in enclose(graph, nodes)[0]]
            (value,), standing = enclose(problem.graph, [problem.objective], point)
            if standing > Standing.DEFINED or not value[1].is_finite() or abs(value[1]) > 1e308:
                return None
            upper = decimal_above(value[1] + 4 * value[1].rad())
            # If the value is a short decimal, the checker can show that by exact arithmetic.
            short = rounded(upper, Decimal((0, (1,), max(upper.adjusted(), 0) - bits // 3)), upper < 0)
            for claim in [short] * value[0].union(value[1]).overlaps(arb(rational(short))) + [upper]:
                try:
                    check_witness(problem, entries, rational(claim), rational(eq_eps))
                except Rejected:
                    continue
                return Witness(entries, claim)
    except Rejected:
        pass
    return None


def witness_at(
    problem: Problem, point: Sequence[float], value: float, inner: Sequence[Sequence[float]], options: Options
) -> Witness | None:
    """The most readable spelling of a point that is about as good as the point."""
    found = []
    for entries in _spellings(problem, point, inner):
        if (witness := evaluated(problem, entries, options.eq_eps, MIN_PRECISION)) is not None:
            if witness.value <= Decimal(value):
                return witness
            found.append(witness)
    return min(found, key=lambda witness: witness.value, default=None)


def tolerance_at(options: Options, value: Decimal) -> Decimal:
    return max(options.eps, EXACT.multiply(options.rel_eps, value.copy_abs())) if value.is_finite() else options.eps


def decimal_bounds(lower: float, witness: Witness | None, options: Options) -> tuple[Decimal, Decimal]:
    """Rounded outward, with no more digits than the tolerance calls for."""
    upper = INFINITY if witness is None else witness.value
    size = next((abs(float(end)) for end in (upper, lower) if math.isfinite(end)), 0.0)
    step = EXACT.divide(tolerance_at(options, upper), 200) or Decimal(size * 1e-18 or 1e-30)
    upper = rounded(upper, step, True)
    return rounded(min(Decimal(lower), upper), step, False), upper


def header(problem: Problem, options: Options, lower: Decimal, upper: Decimal, witness: Witness | None) -> Json:
    """All of a header but its box and its plans. The bounds are on the minimised objective."""
    tolerances = {name: text(getattr(options, name)) for name in ("eps", "rel_eps", "eq_eps")}
    finite = lower.is_finite() and upper.is_finite()
    closed = finite and EXACT.subtract(upper, lower) <= tolerance_at(options, upper)
    status = "infeasible" if lower == INFINITY else "optimal" if closed else "gap"
    if problem.maximize:
        lower, upper = upper.copy_negate(), lower.copy_negate()
    return {
        "problem": {"text": problem.text, "parameters": dict(problem.overrides), "origin": problem.name},
        "claim": {"status": status, "lower": text(lower), "upper": text(upper), **tolerances},
        "witness": None if witness is None else witness.entries,
        "precision": MIN_PRECISION,
        "cover": None,
        "notes": {"solver": __version__},
    }


def claimed(header: Json, maximize: bool) -> tuple[Decimal, Decimal]:
    """The bounds on the minimised objective."""
    lower, upper = (Decimal(header["claim"][end]) for end in ("lower", "upper"))
    return (upper.copy_negate(), lower.copy_negate()) if maximize else (lower, upper)
