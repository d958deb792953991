"""The layout of a certificate file: a first line, frames, and a digest of all that precedes it."""

import hashlib
import json
import struct
import zlib
from typing import Any, BinaryIO, NamedTuple

from .errors import Rejected, printable, well_formed

MAGIC, VERSION = b"boxproof certificate ", b"1\n"
FRAME = struct.Struct("<cQI")  # kind, size, children
HEADER, CHUNK, ANNEX, END = b"H", b"C", b"A", b"E"
MAX_HEADER, MAX_HEADER_VALUES, MAX_CHUNK, MAX_CHUNKS = 64 << 20, 1_500_000, 2 << 20, 500_000


class Chunk(NamedTuple):
    offset: int
    size: int
    children: list[int]  # the chunks that go on from its `defer` steps, in order


class Container:
    """A file whose frames are in order and whose digest holds. The annex is no part of the proof."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self._digest = file, hashlib.sha256()
        self.chunks: list[Chunk] = []
        self.trees: list[int] = []  # each one's first chunk
        self.annex: Chunk | None = None
        well_formed(file.read(len(MAGIC)) == MAGIC, "this is not a boxproof certificate")
        if (version := file.readline(16)) != VERSION:
            shown = printable(version.decode("latin-1").removesuffix("\n"))
            raise Rejected(f"the format version is '{shown}', and this checker reads version 1")
        self._digest.update(MAGIC + VERSION)
        kind, header, count = self._frame()
        well_formed(kind == HEADER and count == 0, "the header is missing")
        waiting: list[tuple[Chunk, int]] = []  # chunks come in pre-order; these still lack children
        kind, frame, count = self._frame()
        while kind == CHUNK:
            well_formed(len(self.chunks) < MAX_CHUNKS, "there are too many chunks")
            (waiting[-1][0].children if waiting else self.trees).append(len(self.chunks))
            self.chunks.append(frame)
            waiting.append((frame, count))
            while waiting and len(waiting[-1][0].children) == waiting[-1][1]:
                waiting.pop()
            kind, frame, count = self._frame()
        if kind == ANNEX:
            self.annex, (kind, frame, count) = frame, self._frame()
        well_formed(kind == END and not waiting, "a chunk is missing or out of place")
        stored = file.read(33)
        well_formed(stored == self._digest.digest(), "the file is damaged: its digest does not match")
        self._digest.update(stored)
        self.sha256 = self._digest.hexdigest()
        self.header = self.read(header, MAX_HEADER)

    def _frame(self) -> tuple[bytes, Chunk, int]:
        kind, size, children = FRAME.unpack(self._take(FRAME.size))
        frame = Chunk(self.file.tell(), size, [])
        while size:
            size -= len(self._take(min(size, 1 << 20)))
        return kind, frame, children

    def _take(self, size: int) -> bytes:
        data = self.file.read(size)
        well_formed(len(data) == size, "the file ends early")
        self._digest.update(data)
        return data

    def read(self, chunk: Chunk, limit: int = MAX_CHUNK) -> bytes:
        well_formed(chunk.size <= limit, "a frame is too large")
        self.file.seek(chunk.offset)
        return self.file.read(chunk.size)


def inflate(data: bytes, limit: int = MAX_CHUNK) -> bytes:
    stream = zlib.decompressobj()
    result = stream.decompress(data, limit)
    well_formed(stream.eof and not stream.unused_data, "a frame is damaged, or too large once decompressed")
    return result


def parse_header(data: bytes) -> dict[str, Any]:
    text = inflate(data, MAX_HEADER).decode("latin-1")
    narrow = text.isascii() and "\\ud" not in text and "\\uD" not in text  # one emoji makes a string 4 times as big
    well_formed(narrow or len(text) <= MAX_HEADER // 4, "the header is too large for one that is not plain ASCII")
    values = text.count(",") + text.count("[") + 3 * text.count("{")
    well_formed(values <= MAX_HEADER_VALUES, "the header has too many values")
    text = text if narrow else text.encode("latin-1").decode()
    header: dict[str, Any] = json.loads(text, object_pairs_hook=_without_repeats)
    return header


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    well_formed(len(result := dict(pairs)) == len(pairs), "the header repeats a key")
    return result
