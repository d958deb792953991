"""The JSON of a plan's parts."""

import base64
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from boxproof_check.graph import Graph

from ..kernels.compiled import Floats


def table(graph: Graph, roots: Sequence[int]) -> tuple[list[Any], dict[int, int]]:
    """The expressions under the roots, and each node's place among them."""
    place = {k: position for position, k in enumerate(graph.reachable(roots))}
    entries = []
    for k in place:
        op, args, data = graph.nodes[k]
        text = [str(c) for c in data] if op == "sum" else str(data) if op == "power" else data
        entries.append([op, [place[a] for a in args], text])
    return entries, place


def sides(pairs: Iterable[Sequence[float]]) -> list[list[float | None]]:
    return [[float(end) if math.isfinite(end) else None for end in pair] for pair in pairs]


def doubles(values: Floats) -> str:
    return base64.b64encode(np.asarray(values, "<f8").tobytes()).decode()
