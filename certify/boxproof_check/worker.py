"""Checks chunks on request. Messages are plain bytes, so a pipe or any other transport can carry them."""

import marshal
import os
import signal
import struct
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from .claim import goals_of, problem_of
from .container import inflate, parse_header
from .errors import ProblemError, Rejected, printable
from .goal import Goal
from .graph import TooLarge
from .rules import check_chunk

_LENGTH = struct.Struct("<Q")


@contextmanager
def rejecting() -> Iterator[None]:
    """An exception is no proof, whatever raised it."""
    try:
        yield
    except (Rejected, TooLarge) as error:
        raise Rejected(printable(str(error)[:2000])) from None
    except ProblemError as error:
        raise Rejected(f"the certificate holds malformed text: {printable(str(error)[:2000])}") from None
    except OSError as error:
        raise Rejected(f"cannot read the certificate: {error.strerror or error}") from None
    except Exception as error:
        cause = f"{type(error).__name__}: {printable(str(error)[:200])}"
        raise Rejected(f"the certificate is malformed ({cause})") from None


class Worker:
    """The first request is the header; each later one is a tree, a box, a chunk and a precision."""

    def __init__(self, goals: list[Goal] | None = None) -> None:
        self.goals, self.tree = goals, 0

    def __call__(self, request: bytes) -> bytes:
        try:
            with rejecting():
                return marshal.dumps((True, self._answer(request)))
        except Rejected as error:
            return marshal.dumps((False, str(error)))

    def _answer(self, request: bytes) -> Any:
        if self.goals is None:
            header = parse_header(request)
            self.goals = goals_of(header, problem_of(header))
            return None
        tree, box, chunk, bits = marshal.loads(request)
        if tree != self.tree:
            self.goals[self.tree].forget()  # keeps memory flat over thousands of blocks
            self.tree = tree
        return check_chunk(self.goals[tree], box, inflate(chunk), bits)


def _send(stream: IO[bytes], message: bytes) -> None:
    stream.write(_LENGTH.pack(len(message)) + message)
    stream.flush()


def _receive(stream: IO[bytes]) -> bytes:
    (length,) = _LENGTH.unpack(stream.read(_LENGTH.size))
    return stream.read(length)


class Process:
    """A Worker in a fresh interpreter, which needs no `__main__` guard and ignores the working directory."""

    def __init__(self) -> None:
        paths = [os.path.dirname(os.path.dirname(os.path.abspath(__file__))), *filter(None, sys.path[1:])]
        self.child: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as worker; worker.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
        )

    def __call__(self, request: bytes) -> bytes:
        try:
            _send(self.child.stdin, request)
            return _receive(self.child.stdout)
        except (OSError, ValueError, struct.error):
            raise Rejected("a worker died, so the proof is unchecked") from None

    def close(self) -> None:
        self.child.kill()
        self.child.wait()
        for stream in (self.child.stdin, self.child.stdout):
            with suppress(OSError):
                stream.close()


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    worker = Worker()
    with suppress(struct.error, OSError):  # the parent has gone
        while True:
            _send(sys.stdout.buffer, worker(_receive(sys.stdin.buffer)))
