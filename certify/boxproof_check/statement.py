"""A theorem in words and as JSON."""

from decimal import Decimal
from typing import Any

from .claim import Theorem
from .errors import printable

SHOWN = 12  # variables or boxes, in words; JSON has all


def number(value: Decimal) -> str:
    """Every digit, without an exponent unless the number is very large or small."""
    if value.is_infinite():
        return "inf" if value > 0 else "-inf"
    return f"{value:f}" if -13 < value.adjusted() < 21 or not value else f"{value:e}"


def as_json(theorem: Theorem) -> dict[str, Any]:
    result: dict[str, Any] = {
        "status": theorem.status,
        "verified": True,
        "lower": number(theorem.lower),
        "upper": number(theorem.upper),
        "point": theorem.point and {name: number(value) for name, value in theorem.point.items()},
        "leaves": sum(theorem.leaves.values()),
        "problem": theorem.problem.name,
        "parameters": dict(theorem.problem.parameters),
        "sense": "maximize" if theorem.problem.maximize else "minimize",
        "eps": number(theorem.eps),
        "rel_eps": number(theorem.rel_eps),
        "eq_eps": None if theorem.eq_eps is None else number(theorem.eq_eps),
        "sha256": theorem.sha256,
    }
    if theorem.rounded:
        result["rounded"] = list(theorem.rounded)
    if theorem.minimizers is not None:
        result["minimizers"] = [
            {"box": {name: [number(low), number(high)] for name, (low, high) in box.items()}, "unique": unique}
            for box, unique in theorem.minimizers
        ]
    return result


def _first(entries: list[str]) -> list[str]:
    return entries[:SHOWN] + [f"and {len(entries) - SHOWN} more (--json has all)"] * (len(entries) > SHOWN)


def in_words(theorem: Theorem, heading: str = "Theorem") -> str:
    problem = theorem.problem
    extreme, kind, side = ("supremum", "maximiser", "lower") if problem.maximize else ("infimum", "minimiser", "upper")
    values = {**problem.parameters, **problem.overrides}
    parameters = ", ".join(_first([f"{name} = {text[:40]}{'...' * (len(text) > 40)}" for name, text in values.items()]))
    lines = [f"{heading} ({theorem.status}). For {problem.name[:200]}{f' with {parameters}' if parameters else ''}:"]
    if theorem.status == "infeasible":
        lines.append("  No point is feasible.")
    else:
        lines.append(f"  {number(theorem.lower)} <= f* <= {number(theorem.upper)}")
        lines.append(f"  where f* is the {extreme} of the objective over the feasible points.")
    if theorem.status == "optimal":
        lines.append(f"  The gap is within eps = {theorem.eps:g}, or rel-eps = {theorem.rel_eps:g} of the value.")
    if theorem.eq_eps is not None:
        lines.append(f"  Equalities are relaxed: each needs to hold only within {theorem.eq_eps:g}.")
    if theorem.point is not None:
        lines.append(f"  This point is feasible and attains the {side} bound or better:")
        marks = dict.fromkeys(theorem.rounded, "... (its bound)")
        entries = [f"{name} = {number(value)}{marks.get(name, '')}" for name, value in theorem.point.items()]
        lines += ["    " + entry for entry in _first(entries)]
    if theorem.minimizers is not None:
        lines.append(f"  Every global {kind} lies in one of these {len(theorem.minimizers)} boxes. A box marked unique")
        lines.append(f"  holds exactly one local {kind}, whose value is within the bounds above.")
        entries = [
            ", ".join(_first([f"{name} in [{number(a)}, {number(b)}]" for name, (a, b) in box.items()]))
            + ": unique" * unique
            for box, unique in theorem.minimizers
        ]
        lines += ["    " + entry for entry in _first(entries)]
    return "\n".join(map(printable, lines))
