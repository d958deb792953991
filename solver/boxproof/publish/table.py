"""A table of optima from checked certificates, with no digit that is not proved."""

import os
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from boxproof_check.claim import Theorem, same_problem
from boxproof_check.errors import ProblemError, printable
from boxproof_check.model import Problem
from boxproof_check.statement import as_json, number

from .audit import judge
from .claims import Claim
from .digits import proved_digits, written
from .markup import Digest, Number, Table

_LONGEST_TEXT = 80


class Entry(NamedTuple):
    path: Path
    theorem: Theorem


def natural_key(text: str) -> list[Any]:
    """Sorts rana-2 before rana-10."""
    parts = re.split("([0-9]+)", text.casefold())
    return [(len(part.lstrip("0")), part.lstrip("0")) if k % 2 else part for k, part in enumerate(parts)]


def find_certificates(places: Iterable[str]) -> list[Path]:
    """The files named, and the .bxp files in and below the directories named."""

    def refuse(error: OSError) -> None:
        raise ProblemError(printable(f"{error.filename}: cannot be read: {error.strerror}"))

    found: list[Path] = []
    for place in places:
        paths = [Path(place)] if os.path.isfile(place) else []
        for folder, folders, files in () if paths else os.walk(place, onerror=refuse):
            folders[:] = [name for name in folders if not name.startswith(".")]
            paths += [Path(folder, name) for name in files if name.lower().endswith(".bxp") and name[0] != "."]
        if not paths:
            raise ProblemError(f"{printable(place)}: there is no .bxp file here")
        found += sorted(paths, key=lambda path: natural_key(str(path)))
    return list(dict.fromkeys(found))


def in_order(entries: Iterable[Entry]) -> list[Entry]:
    def key(entry: Entry) -> list[list[Any]]:
        problem = entry.theorem.problem
        return [natural_key(text) for text in (problem.name, _size(problem), _others(problem), str(entry.path))]

    return sorted(entries, key=key)


def _size(problem: Problem) -> str:
    return problem.parameters.get("n", str(len(problem.variables)))


def _others(problem: Problem) -> str:
    return ", ".join(f"{name}={value}" for name, value in problem.overrides.items() if name != "n")


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 3]}..."


def _optimum(theorem: Theorem, digits: int | None) -> str | None:
    value = proved_digits(theorem.lower, theorem.upper, digits)
    return None if value is None else written(value)


def _tolerance(value: Decimal) -> Number:
    return Number(f"{value:e}" if value else "0")


def _is_relative(theorem: Theorem) -> bool:
    """Whether the bounds are further apart than eps, so that it is rel-eps which makes them optimal."""
    return Fraction(theorem.upper) - Fraction(theorem.lower) > theorem.eps


def _published(theorem: Theorem, claims: Sequence[Claim]) -> list[dict[str, str]]:
    return [
        {"minimum": written(claim.minimum), "verdict": judge(claim.minimum, theorem).verdict}
        for claim in claims
        if claim.minimum is not None
        and len(claim.problem.variables) == len(theorem.problem.variables)
        and same_problem(claim.problem, theorem.problem)
    ]


def _published_cell(theorem: Theorem, claims: Sequence[Claim]) -> str:
    return "; ".join("{minimum} ({verdict})".format(**entry) for entry in _published(theorem, claims)) or "new"


def as_records(entries: Sequence[Entry], digits: int | None, claims: Sequence[Claim] | None) -> list[dict[str, Any]]:
    return [
        {**as_json(theorem), "optimum": _optimum(theorem, digits), "certificate": str(path)}
        | ({} if claims is None else {"published": _published(theorem, claims)})
        for path, theorem in entries
    ]


def for_programs(entries: Sequence[Entry], digits: int | None, claims: Sequence[Claim] | None) -> Table:
    """Every field in a column of its own."""
    headings = "problem n parameters sense status optimum lower upper eps rel_eps eq_eps sha256 certificate"
    rows = []
    for path, theorem in entries:
        problem, values = theorem.problem, (theorem.lower, theorem.upper)
        rows.append(
            [problem.name, _size(problem), _others(problem), "maximize" if problem.maximize else "minimize"]
            + [theorem.status, Number(_optimum(theorem, digits) or ""), *(Number(number(v)) for v in values)]
            + ["" if value is None else _tolerance(value) for value in (theorem.eps, theorem.rel_eps, theorem.eq_eps)]
            + [theorem.sha256, str(path)]
            + ([] if claims is None else [_published_cell(theorem, claims)])
        )
    return Table(headings.split() + ["published"] * (claims is not None), rows)


def for_readers(entries: Sequence[Entry], digits: int | None, claims: Sequence[Claim] | None) -> Table:
    """Only the columns and the notes that some row needs."""
    theorems = [entry.theorem for entry in entries]
    cells = [_cells(theorem, digits, claims) for theorem in theorems]
    headings = [
        heading for heading in (cells[0] if cells else ["Problem"]) if not cells or any(c[heading] for c in cells)
    ]
    notes = {
        "Each optimum is rounded to the last digit that its certificate proves.": True,
        "A problem marked (max) is maximised.": any(theorem.problem.maximize for theorem in theorems),
        "Where a gap is left, the certified bounds are given.": any(theorem.status == "gap" for theorem in theorems),
        "Equalities are relaxed: each needs to hold only within the amount given.": "Equalities within" in headings,
        "No published value is listed for a problem marked new.": any(c["Published"] == "new" for c in cells),
    }
    rows = [[row[heading] for heading in headings] for row in cells]
    return Table(headings, rows, [note for note, needed in notes.items() if needed])


def _cells(theorem: Theorem, digits: int | None, claims: Sequence[Claim] | None) -> dict[str, str]:
    problem, optimum = theorem.problem, _optimum(theorem, digits) if theorem.status == "optimal" else None
    value: str = Number(optimum or f"[{number(theorem.lower)}, {number(theorem.upper)}]")
    if theorem.status == "infeasible":
        value, tolerance = "infeasible", ""
    elif theorem.status == "gap":
        tolerance = "gap"
    else:
        tolerance = f"{_tolerance(theorem.rel_eps)} relative" if _is_relative(theorem) else _tolerance(theorem.eps)
    return {
        "Problem": _short(problem.name) + " (max)" * problem.maximize,
        "n": Number(size) if (size := _size(problem)).isascii() and size.isdecimal() else _short(size),
        "Parameters": _short(_others(problem)),
        "Optimum": value,
        "Tolerance": tolerance,
        "Equalities within": "" if theorem.eq_eps is None else _tolerance(theorem.eq_eps),
        "Published": "" if claims is None else _published_cell(theorem, claims),
        "SHA-256": Digest(theorem.sha256),
    }
