"""What a command may use of its process: the signals, and the other ranks of an MPI job."""

import _thread
import math
import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from types import FrameType

from boxproof_check.claim import MIN_PRECISION, Theorem
from boxproof_check.model import Problem
from boxproof_check.replay import replay

from ..mpi import Cluster, Job, Link
from .terminal import tell


class Exit(IntEnum):
    DONE = 0
    REJECTED = 1
    BAD_INPUT = 2
    GAP = 3
    FAILED = 4  # for a cause that is not in the input: no memory, a fault on another rank
    SIGNALLED = 128  # plus the signal's number, as in a shell


class Interrupted(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.number = number


class Signals:
    """SIGINT and SIGTERM end a search in good order, and interrupt anything else."""

    def __init__(self) -> None:
        self.count = 0
        self.echo_seconds = 0.3  # `timeout` and job launchers deliver one signal several times
        self._last = -math.inf
        self._stop: threading.Event | None = None

    def install(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._handle)

    @contextmanager
    def stopping(self) -> Iterator[threading.Event]:
        """Meanwhile the first signal only sets this event."""
        stop = self._stop = threading.Event()
        try:
            yield stop
        finally:
            self._stop = None

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if time.monotonic() - self._last < self.echo_seconds:
            return
        self._last, self.count = time.monotonic(), self.count + 1
        stop, self._stop = self._stop, None
        if stop is None:
            raise Interrupted(number)
        _thread.start_new_thread(stop.set, ())  # the code that this handler cut into may hold the event's lock


class Session:
    def __init__(self, signals: Signals, cluster: Cluster | None = None) -> None:
        self.signals, self.cluster = signals, cluster

    def workers(self, asked: int | None) -> int | None:
        """In an MPI job the other cores have ranks of their own."""
        return 1 if asked is None and self.cluster else asked

    def links(self, job: Job) -> Sequence[Link]:
        return self.cluster.links(job) if self.cluster else ()

    def tell_traffic(self) -> None:
        if self.cluster:
            tell("MPI: {ranks} ranks, {messages:,} messages, {bytes:,} bytes.".format(**self.cluster.traffic()))

    def check(
        self,
        path: str | os.PathLike[str],
        workers: int | None,
        problem: Problem | None = None,
        bits: int = MIN_PRECISION,
    ) -> Theorem:
        return replay(path, problem, bits, self.workers(workers), self.links(Job.CHECK))
