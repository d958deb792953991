"""One vectorised interval machine. Every form of bound is a program for it, put together by a `Builder`.

Arrays are float64 and shaped (rows, boxes); an interval array is a pair of them, lo and hi.

Invariant: each output contains the value of its expression at every point of the box where that is defined.
Ends may be infinite, but are never NaN; a lower end is never +inf, nor an upper end -inf.
"""

from .assembler import Program
from .builder import Builder
from .compiled import on_compile
from .domains import DEFINED, DOUBTFUL, KINKED, SMOOTH, UNDEFINED
from .machine import run
from .propagation import Contractor, contract

__all__ = [
    "DEFINED",
    "DOUBTFUL",
    "KINKED",
    "SMOOTH",
    "UNDEFINED",
    "Builder",
    "Contractor",
    "Program",
    "contract",
    "on_compile",
    "run",
]
