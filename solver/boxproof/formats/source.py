"""What the readers of foreign files have in common."""

from pathlib import Path
from typing import NamedTuple

from boxproof_check.errors import ProblemError, printable

MAX_BYTES = 10_000_000


class Translation(NamedTuple):
    text: str  # in the problem language
    notices: tuple[str, ...] = ()  # where the translation had to interpret; each names its place
    start: list[float] | None = None  # the file's starting point, in the order of the translated variables


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise ProblemError(printable(f"{path}: cannot be read: {error.strerror}")) from None
    if len(data) > MAX_BYTES:
        raise ProblemError(printable(f"{path}: the file is larger than the limit of {MAX_BYTES:,} bytes"))
    return data


def quoted(text: str) -> str:
    """A piece of a file, fit for a message."""
    return f"'{printable(text[:40])}{'...' if len(text) > 40 else ''}'"
