"""Reads a file of published minima, and finds the problem that each is about."""

import os
import re
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from boxproof_check.errors import ProblemError, printable
from boxproof_check.model import Problem

from ..formats import builtin_names, load
from .spreadsheet import Row, numbers, read_sheet


class Claim(NamedTuple):
    name: str  # a built-in problem's, or as written
    n: int | None
    minimum: Decimal | None  # with the digits that it prints
    others: dict[str, str]  # the other columns
    problem: Problem


def read_claims(path: str) -> list[Claim]:
    sheet = read_sheet(path, ("problem", "minimum"), ("n",))
    if not sheet.rows:
        raise ProblemError(f"{printable(path)}: there is no claim below the headings")
    sized, names, claims = cache(_sized), builtin_names(), []
    for row, minimum in zip(sheet.rows, numbers(sheet, "minimum"), strict=True):
        if not (name := row.cells["problem"]):
            raise row.error("the problem is missing")
        source, n = _source(name, os.path.dirname(path), names), _size(row)
        try:
            problem = sized(source, n)
        except ProblemError as error:
            raise row.error(str(error)) from None
        others = {key: text for key, text in row.cells.items() if key not in ("problem", "n", "minimum")}
        claims.append(Claim(source if source in names else name, n, minimum, others, problem))
    return claims


def _size(row: Row) -> int | None:
    text = row.cells.get("n", "")
    if text.lower() in ("", "-", "na", "n/a", "nan", "null", "none"):
        return None
    if not (match := re.fullmatch(r"'?\+?([0-9]{1,9})([.,]0{1,2})?", text)):
        raise row.error(f"n is '{text[:40]}', which is not a plain whole number")
    return int(match[1])


def _source(name: str, folder: str, builtins: list[str]) -> str:
    """A built-in name, however it is capitalised and spaced, or a file, by preference beside the claims."""

    def letters(text: str) -> str:
        return re.sub(r"[\s_\-\u2010-\u2013]", "", text).casefold()

    files = (os.path.join(folder, name + suffix) for suffix in ("", ".yaml", ".yml"))
    return next((b for b in builtins if letters(b) == letters(name)), None) or next(filter(os.path.isfile, files), name)


def _sized(source: str, n: int | None) -> Problem:
    problem = load(source)
    if n is not None and "n" in problem.parameters:
        return load(problem, {"n": n})
    if n not in (None, len(problem.variables)):
        raise ProblemError(f"{source} has no parameter n, and it has {len(problem.variables)} variables, not {n}")
    return problem
