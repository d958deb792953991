"""Compares what was traced with what the function returns for plain floats.

Tracing cannot see a branch on the type of the argument, or on anything else outside the numbers. So each
term is enclosed at a few points, by a ball wide enough for any rounding of a floating-point evaluation.
A returned value outside its ball shows that the function is not the one traced.
"""

import math
import random
from collections.abc import Iterable, Sequence

from flint import arb

from .terms import Term, count_uses

_ROUNDING = 2.0**-46  # relative error allowed to each operation: 64 units in the last place
_UNDERFLOW, _OVERFLOW = 1e-300, 1e300
_SAMPLES, _FEWEST_SAMPLES, _BUDGET = 12, 3, 50_000  # points, points, operations
_UNDEFINED = arb.nan()  # certainly so; any other ball that is not finite says nothing


def sample_points(bounds: Sequence[tuple[float, float]], operations: int) -> list[list[float]]:
    """Points within the bounds, the same on each run.

    Some lie near 1, since on a wide or infinite box many functions overflow almost everywhere.
    """
    generator = random.Random(0)

    def coordinate(lower: float, upper: float, reach: float) -> float:
        centre = min(max(reach * 0.6 if reach < 1 else 0.0, lower), upper)
        lower, upper = max(lower, centre - reach), min(upper, centre + reach)
        return min(max(generator.uniform(lower, upper), lower), upper)

    count = min(max(_BUDGET // max(operations, 1), _FEWEST_SAMPLES), _SAMPLES)
    return [
        [coordinate(a, b, (1e100 if math.isfinite(b - a) else 100, 4, 0.5)[k % 3]) for a, b in bounds]
        for k in range(count)
    ]


class Enclosures:
    def __init__(self, roots: Iterable[Term]) -> None:
        self._order = list(count_uses(roots))

    def __len__(self) -> int:
        return len(self._order)

    def at(self, point: Sequence[float]) -> dict[Term, arb]:
        """A ball is not finite where its term may be undefined or may overflow."""
        balls: dict[Term, arb] = {}
        for term in self._order:
            if term.op == "variable":
                balls[term] = arb(point[term.data[1][0] - 1])
                continue
            args = [balls[argument] for argument in term.args]
            if _is_undefined(term, args):
                balls[term] = _UNDEFINED
                continue
            ball = _exact(term, args) if all(argument.is_finite() for argument in args) else arb.nan()
            # NumPy may add in another order, so a sum's error is relative to its terms.
            size = sum(float(part.abs_upper()) for part in (args if term.op == "sum" else [ball]))
            balls[term] = ball + arb(0, size * _ROUNDING + _UNDERFLOW) if size < _OVERFLOW else arb.nan()
        return balls


def _is_undefined(term: Term, args: Sequence[arb]) -> bool:
    """Whether floating point gives nan too, however it rounds."""
    if term.op == "^":
        base, exponent = args  # nan ** 0 and 1 ** nan are 1
        if base is _UNDEFINED or exponent is _UNDEFINED:
            return bool(abs(exponent) > 0 or abs(base - 1) > 0)
        return bool(base < 0 and exponent.is_finite() and not exponent.contains_integer())
    if any(argument is _UNDEFINED for argument in args):
        return True
    if term.op in ("asin", "acos"):
        return bool(abs(args[0]) > 1)
    return term.op in ("sqrt", "log", "log10") and bool(args[0] < 0)


def _exact(term: Term, args: Sequence[arb]) -> arb:
    op = term.op
    if op == "number":
        return arb(term.value)
    if op == "pi":
        return arb.pi()
    if op == "sum":
        return sum((a if sign == "+" else -a for sign, a in zip(term.data, args, strict=True)), arb(0))
    if op in ("*", "/"):
        return args[0] * args[1] if op == "*" else args[0] / args[1]
    if op == "^":
        exponent = term.args[1].value
        if exponent is not None and exponent.q == 1 and abs(exponent) < 1000:
            result = math.prod([args[0]] * abs(int(exponent.p)), start=arb(1))  # `**` fails on balls around 0
            return result if exponent >= 0 else 1 / result
        return args[0] ** args[1]
    if op == "log10":
        return args[0].log() / arb(10).log()
    return abs(args[0]) if op == "abs" else getattr(arb, op)(*args)


def contradicts(ball: arb, value: float) -> bool:
    if ball is _UNDEFINED:
        return math.isfinite(value)
    return bool(ball.is_finite() and not (math.isfinite(value) and ball.overlaps(arb(value))))


def truth(left: arb, relation: str, right: arb) -> bool | None:
    """Whether the relation holds, if rounding cannot change that."""
    below, above = bool(left < right), bool(left > right)
    if not (below or above):
        return None
    return {"<=": below, ">=": above, "==": False}[relation]
