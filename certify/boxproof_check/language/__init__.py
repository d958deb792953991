"""The problem language of docs/problem-files.md. Read in this order: document, syntax, builder, sections."""

from .document import decode
from .sections import parse_problem, read_problem
from .syntax import parse_number

__all__ = ["decode", "parse_number", "parse_problem", "read_problem"]
