"""Reads the IEEE 1788 test vectors (ITF1788's .itl files).

An interval is a pair of doubles, or None for the empty set. Decimal literals mean the nearest double, as in
the C++ tests that the vectors came from. Vectors with decorations are left out.
"""

import math
import re
from functools import cache
from typing import NamedTuple

from support import SHARED

ENTIRE = (-math.inf, math.inf)
_COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)
_STATEMENT = re.compile(r"^\s*(\w+)\s+([^=;{}]*)=([^;]*);", re.MULTILINE)
_OPERAND = re.compile(r"\[[^]]*\]|\S+")


class Vector(NamedTuple):
    arguments: tuple  # intervals, and an int for the exponent of pown
    results: tuple
    text: str


def _number(text):
    return float.fromhex(text) if "x" in text.lower() else float(text)


def _operand(text):
    if not text.startswith("["):
        return int(text)
    inside = text[1:-1].strip()
    if inside in ("empty", "entire"):
        return None if inside == "empty" else ENTIRE
    lo, hi = inside.split(",")
    return _number(lo), _number(hi)


@cache
def _by_operation():
    found = {}
    for path in sorted((SHARED / "itf1788").glob("*.itl")):
        for match in _STATEMENT.finditer(_COMMENT.sub("", path.read_text())):
            if "]_" not in match[0] and "[nai]" not in match[0]:
                arguments, results = (tuple(map(_operand, _OPERAND.findall(match[i]))) for i in (2, 3))
                found.setdefault(match[1], []).append(Vector(arguments, results, match[0].strip()))
    return found


def vectors(operation):
    """The vectors of an operation, by its name in the standard (add, pown, sqrRevBin), with no empty argument."""
    return [vector for vector in _by_operation()[operation] if None not in vector.arguments]
