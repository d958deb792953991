"""What the commands write. Results go to standard output, and everything else to standard error."""

import json
import math
import os
import sys
import threading
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from boxproof_check.errors import printable

_lock = threading.RLock()
_shown = 0  # columns of the live line that are on the screen


def print_json(value: Mapping[str, object]) -> None:
    print(json.dumps(value))


def print_document(text: str) -> None:
    """The text of a file. Redirected, it is UTF-8 whatever the locale, since an escape would change what it says."""
    sys.stdout.flush()
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        sys.stdout.write(text)
    else:
        sys.stdout.buffer.write(text.encode("utf-8", "backslashreplace"))


def print_columns(rows: Iterable[Sequence[str]], indent: str = "") -> None:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print((indent + "  ".join(map(str.ljust, row, widths))).rstrip())


def tell(message: str) -> None:
    """A line on standard error. Failing to write it changes no result."""
    with _lock:
        live("")
        _write(message + "\n")


def is_watched() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def live(line: str) -> None:
    """Replace the last line of a terminal. An empty one clears it."""
    global _shown
    with _lock:
        if (line or _shown) and is_watched():
            columns = 80
            with suppress(OSError, ValueError):
                columns = os.get_terminal_size(sys.stderr.fileno()).columns or columns
            line = printable(line)[: columns - 1]
            # Two more blanks cover the ^C that a terminal echoes.
            _write(f"\r{line.ljust(min(_shown + 2, columns - 1))}\r")
            _shown = len(line)


def _write(text: str) -> None:
    with suppress(OSError):
        sys.stderr.write(text)
        sys.stderr.flush()


def progress_line(lower: float, upper: float, boxes: int, seconds: float) -> str:
    gap = upper - lower if lower < upper else 0.0
    rate = f"  {_short(boxes / seconds)}/s" if seconds > 0 else ""
    return f"[{lower:.10g}, {upper:.10g}]  gap {gap:.1e}  {_short(boxes)} boxes{rate}  {seconds:.0f} s"


def _short(count: float) -> str:
    thousands = min(int(math.log10(max(count, 1))) // 3, 3)
    return f"{count / 1000**thousands:.1f}{' kMG'[thousands]}" if thousands else f"{count:.0f}"


def announce_compiling() -> None:
    """Say once, if it comes to that, why this run is slow."""
    from ..kernels import on_compile

    first = threading.Lock()

    def announce(kernel: str) -> None:
        if first.acquire(blocking=False):
            tell("Compiling the kernels for this machine; later runs will start at once.")

    on_compile(announce)
