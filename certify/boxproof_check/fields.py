"""Typed access to the values of a certificate's JSON header."""

import base64
import math
import re
import struct
from typing import Any

from flint import fmpq, fmpz

from .errors import well_formed
from .goal import Box
from .graph import FUNCTIONS, Graph
from .language import parse_number

_DECIMAL = re.compile(r"-?[0-9]{1,2500}(\.[0-9]{1,2500})?(e[-+]?[0-9]{1,4})?")
_RATIONAL = re.compile(r"(-?[0-9]{1,31000})(?:/([1-9][0-9]{0,31000}))?")
_ARITY = {"pi": 0, "mul": 2, "pow": 2, "min": 2, "max": 2, **dict.fromkeys(FUNCTIONS, 1)}


def index(value: Any, limit: int) -> int:
    well_formed(type(value) is int and 0 <= value < limit, "an index is out of range")
    return int(value)


def items(value: Any, length: int | None = None) -> list[Any]:
    well_formed(type(value) is list and length in (None, len(value)), "a list is missing or has the wrong length")
    return list(value)


def decimal(text: Any) -> fmpq:
    well_formed(type(text) is str and _DECIMAL.fullmatch(text) is not None, "a decimal number is malformed")
    return parse_number(text)


def rational(text: Any) -> fmpq:
    match = _RATIONAL.fullmatch(text)
    well_formed(match is not None, "a fraction is malformed")
    return match and fmpq(fmpz(match[1]), fmpz(match[2] or "1"))


def double(value: Any) -> float:
    well_formed(type(value) is float and math.isfinite(value), "a number is not a finite double")
    return float(value)


def doubles(text: Any) -> tuple[float, ...]:
    """Finite little-endian doubles in base64."""
    data = base64.b64decode(text, validate=True)
    values = struct.unpack(f"<{len(data) // 8}d", data)
    well_formed(all(map(math.isfinite, values)), "a number is not a finite double")
    return values


def box(value: Any, n: int) -> Box:
    """Pairs of doubles, where null is an infinite end."""
    sides = [
        (-math.inf if low is None else double(low), math.inf if high is None else double(high))
        for low, high in items(value, n)
    ]
    well_formed(all(low <= high for low, high in sides), "a box is empty")
    return sides


def expressions(table: Any, graph: Graph, n: int) -> list[int]:
    """The nodes of a table of [op, arguments, data], in which an argument is the index of an earlier entry."""
    built: list[int] = []
    for op, arguments, data in items(table):
        args = [built[index(a, len(built))] for a in items(arguments)]
        if op == "sum":
            data = [rational(c) for c in items(data, len(args) + 1)]
        elif op == "power":
            items(args, 1)
            data = rational(data)
        elif op == "var":
            data = index(data, n)
        else:
            well_formed(_ARITY.get(op) == len(args), "an operation is unknown or has the wrong arguments")
        built.append(graph.build(op, args, data))
    return built
