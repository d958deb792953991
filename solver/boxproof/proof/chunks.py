"""Finished parts of a proof: compressed chunks, and the plan that they complete."""

import math
import os
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = dict[str, Any]
State = dict[str, Any]  # of an unfinished search: like JSON, with arrays and chunks among its values
TREE: Json = {"rule": "tree"}


class Spool:
    """A nameless file for the chunks that memory has no room for. It is on the output's disk, if that is known."""

    def __init__(self, folder: Path | None = None) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 - it lives as long as its chunks do
        weakref.finalize(self, self._file.close)

    def keep(self, data: bytes) -> "Stored":
        start = self._file.seek(0, os.SEEK_END)
        self._file.write(data)
        return Stored(self, start, len(data))

    def read(self, start: int, size: int) -> bytes:
        self._file.seek(start)
        return self._file.read(size)


@dataclass(frozen=True, slots=True)
class Stored:
    spool: Spool
    start: int
    size: int


@dataclass(frozen=True, slots=True, eq=False)
class Chunk:
    content: bytes | Stored
    children: Sequence["Chunk"]
    leaves: int  # its own
    cost: int

    def read(self) -> bytes:
        content = self.content
        return content if isinstance(content, bytes) else content.spool.read(content.start, content.size)


def in_order(trees: Sequence[Chunk]) -> Iterator[Chunk]:
    pending = list(trees[::-1])
    while pending:
        chunk = pending.pop()
        yield chunk
        pending += chunk.children[::-1]


@dataclass(frozen=True)
class Proof:
    """That a goal has no feasible point below `bound`, nor therefore below any lower threshold."""

    bound: float = -math.inf
    plan: Json | None = None
    trees: Sequence[Chunk] = ()

    @property
    def leaves(self) -> int:
        return sum(chunk.leaves for chunk in in_order(self.trees))

    @property
    def cost(self) -> int:
        """Of checking it, in the units of branching.costs."""
        return sum(chunk.cost for chunk in in_order(self.trees))
