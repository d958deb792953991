"""The unfinished work that a certificate carries for `--resume`. The checker skips it.

It is a run of compressed blobs, then JSON in which each array and chunk tree names its blobs, then that JSON's size.
"""

import json
import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from .chunks import Chunk, Spool, State, in_order

_SIZE = struct.Struct("<Q")
_TYPES = ("<f8", "<i8", "<i4", "|u1")
_PIECE = 1 << 24


def parts_of(state: State) -> Iterator[bytes]:
    pending: list[Any] = []

    def reference(value: Any) -> Any:
        pending.append(value)
        return {"blob": len(pending) - 1}

    text, blobs = json.dumps(state, default=reference), list[Any]()
    for value in pending:
        if isinstance(value, Chunk):
            blobs.append({"chunks": []})
            for chunk in in_order([value]):
                yield (data := chunk.read())
                blobs[-1]["chunks"].append([len(data), len(chunk.children), chunk.leaves, chunk.cost])
        else:
            flat = np.ascontiguousarray(value).reshape(-1).view(np.uint8)
            blobs.append({"type": value.dtype.str, "shape": value.shape, "sizes": []})
            for start in range(0, len(flat), _PIECE):
                yield (data := zlib.compress(flat[start : start + _PIECE].data, 1))
                blobs[-1]["sizes"].append(len(data))
    index = zlib.compress(json.dumps([text, blobs]).encode(), 1)
    yield index + _SIZE.pack(len(index))


def read(file: BinaryIO, start: int, size: int, spool: Spool) -> State:
    file.seek(start + size - _SIZE.size)
    (length,) = _SIZE.unpack(file.read(_SIZE.size))
    file.seek(start + size - _SIZE.size - length)
    text, blobs = json.loads(zlib.decompressobj().decompress(file.read(length), 16 * _PIECE))
    file.seek(start)
    values = [_tree(file, blob["chunks"], spool) if "chunks" in blob else _array(file, blob) for blob in blobs]
    state: State = json.loads(text, object_hook=lambda found: values[found["blob"]] if "blob" in found else found)
    return state


def _array(file: BinaryIO, blob: dict[str, Any]) -> Any:
    if blob["type"] not in _TYPES:
        raise ValueError("an array has an unknown type")
    data = bytearray()
    for size in blob["sizes"]:
        data += zlib.decompressobj().decompress(file.read(size), _PIECE)
    return np.frombuffer(data, blob["type"]).reshape(blob["shape"])


def _tree(file: BinaryIO, entries: list[list[int]], spool: Spool) -> Chunk:
    stored, built = [spool.keep(file.read(size)) for size, *_ in entries], list[Chunk]()
    for content, (_, children, leaves, cost) in zip(stored[::-1], entries[::-1], strict=True):
        built.append(Chunk(content, [built.pop() for _ in range(children)], leaves, cost))
    return built[0]
