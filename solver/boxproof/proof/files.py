"""Writes certificate files so that the output is a whole certificate at every moment, and reads them back."""

import hashlib
import json
import os
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path

from boxproof_check.container import ANNEX, CHUNK, END, FRAME, HEADER, MAGIC, VERSION, Container

from .chunks import Chunk, Json, Spool, in_order


def write(path: Path, header: Json, trees: Sequence[Chunk], annex: Iterable[bytes] | None = None) -> None:
    """A failure, such as a full disk, leaves what was at the path."""
    draft = path.with_name(f".{path.name}.partial")
    try:
        with open(draft, "w+b") as file:
            text = zlib.compress(json.dumps(header, separators=(",", ":"), allow_nan=False).encode())
            file.write(MAGIC + VERSION + FRAME.pack(HEADER, len(text), 0) + text)
            for chunk in in_order(trees):
                data = chunk.read()
                file.write(FRAME.pack(CHUNK, len(data), len(chunk.children)) + data)
            if annex is not None:
                start = file.tell()
                file.write(FRAME.pack(ANNEX, 0, 0))
                size = sum(map(file.write, annex))
                file.seek(start)
                file.write(FRAME.pack(ANNEX, size, 0))
                file.seek(0, os.SEEK_END)
            file.write(FRAME.pack(END, 0, 0))
            file.seek(0)
            file.write(hashlib.file_digest(file, "sha256").digest())
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def trees_of(container: Container, spool: Spool, leaves: int) -> list[Chunk]:
    """A file's trees, copied so that the file may be replaced. Their leaves are all credited to the first chunk."""
    chunks: dict[int, Chunk] = {}
    for k in reversed(range(len(container.chunks))):
        frame = container.chunks[k]
        children = [chunks.pop(child) for child in frame.children]
        chunks[k] = Chunk(spool.keep(container.read(frame)), children, 0 if k else leaves, 0)
    return [chunks[k] for k in container.trees]
