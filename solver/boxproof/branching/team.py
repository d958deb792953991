"""Runs jobs on cores and on other ranks alike: each has a thread here, which works or waits for an answer.

A core's thread works itself at first, in kernels that drop the GIL. The Python between the kernels still makes
threads queue, so once a run has lasted long enough to pay for it, each core gets a process, which is served
just as a rank is.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from .model import Model
from .programs import Programs

Link = Callable[[bytes], bytes]
R = TypeVar("R")
PROCESS_SECONDS = 0.25  # into a run
KEPT_PROGRAMS = 16


class Servant:
    """Answers the requests of a Team. These come from the user's own job, never from a file."""

    def __init__(self) -> None:
        self.model: Model | None = None
        self._programs: dict[str, Programs] = {}

    def __call__(self, request: bytes) -> bytes:
        function, model, arguments = pickle.loads(request)
        if model is not None:
            if len(self._programs) > KEPT_PROGRAMS:
                self._programs.clear()
            self.model, model.programs = model, self._programs.setdefault(model.shape, model.programs)
        return pickle.dumps(function(self.model, *arguments), pickle.HIGHEST_PROTOCOL)


def serve(descriptor: int) -> None:
    from multiprocessing.connection import Connection

    for number in (signal.SIGINT, signal.SIGTERM):  # the parent still needs the jobs that are out
        signal.signal(number, signal.SIG_IGN)
    connection, servant = Connection(descriptor), Servant()
    with suppress(EOFError, OSError):  # the parent has gone
        connection.send_bytes(b"ready")
        while True:
            connection.send_bytes(servant(connection.recv_bytes()))


class _Process:
    """A Servant in a fresh interpreter, which needs no `__main__` guard."""

    def __init__(self) -> None:
        from multiprocessing.connection import Pipe

        self.connection, theirs = Pipe()
        script = f"import {__name__.partition('.')[0]}.driver, {__name__} as team; team.serve({theirs.fileno()})"
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        with theirs:
            command, quiet = [sys.executable, "-P", "-c", script], subprocess.DEVNULL
            self.child = subprocess.Popen(
                command, env=environment, pass_fds=[theirs.fileno()], stdin=quiet, stdout=quiet, stderr=quiet
            )

    def __call__(self, request: bytes) -> bytes:
        self.connection.send_bytes(request)
        return self.connection.recv_bytes()

    def close(self) -> None:
        self.child.kill()
        self.child.wait()
        self.connection.close()


class Team:
    def __init__(self, workers: int = 1, remote: Sequence[Link] = ()) -> None:
        self.size = workers + len(remote)
        self._seats: list[Link | None] = [*[None] * workers, *remote]
        self._local, self._processes = threading.local(), list[_Process]()
        self._processes_at = time.monotonic() + PROCESS_SECONDS if os.name == "posix" else float("inf")
        cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
        self._cores = cores if len(cores) == workers else []  # a core each, if the team is to use them all
        self._pool = ThreadPoolExecutor(self.size, "boxproof", self._take_seat) if self.size > 1 else None

    def _take_seat(self) -> None:
        seat = self._local
        seat.link, seat.sent, seat.process = self._seats.pop(), None, None
        seat.is_core = seat.may_spawn = seat.link is None
        # Workers that wait for each other look idle, and some schedulers then put them all on one core.
        if seat.is_core and self._cores:
            with suppress(OSError):
                os.sched_setaffinity(0, {self._cores.pop()})

    def _look_for_process(self, seat: Any) -> None:
        if seat.may_spawn and time.monotonic() >= self._processes_at:
            seat.may_spawn = False
            self._processes.append(process := _Process())
            seat.process = process
        elif seat.process is not None and seat.process.connection.poll():
            process, seat.process = seat.process, None
            process.connection.recv_bytes()
            seat.link = process

    def _run(self, function: Callable[..., R], model: Model, arguments: tuple[Any, ...]) -> R:
        seat = self._local
        try:
            self._look_for_process(seat)
            if seat.link is not None:
                request = pickle.dumps((function, None if seat.sent == model.serial else model, arguments), -1)
                seat.sent = model.serial
                return pickle.loads(seat.link(request))  # type: ignore[no-any-return]
        except (EOFError, OSError):
            if not seat.is_core:
                raise
            seat.link = None  # its process has died or cannot start, so the thread does the work
        return function(model, *arguments)

    def submit(self, function: Callable[..., R], model: Model, *arguments: Any, here: bool = False) -> Future[R]:
        """A servant keeps the last model that it was sent. A job too small to hand over is run `here`."""
        if self._pool is not None and not here:
            return self._pool.submit(self._run, function, model, arguments)
        future: Future[R] = Future()
        future.set_result(function(model, *arguments))
        return future

    def map(self, function: Callable[..., R], jobs: Iterable[tuple[Any, ...]], light: bool = False) -> Iterator[R]:
        """Results in order. Only a few jobs run ahead, so the caller may stop at any time.

        Jobs that are `light` on kernels would only make threads queue, so the first of them are run here.
        """
        running: deque[Future[R]] = deque()
        for job in jobs:
            here = light and time.monotonic() < self._processes_at
            running.append(self.submit(function, *job, here=here))
            if len(running) > 3 * self.size - 3:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
        for process in self._processes:
            process.close()
