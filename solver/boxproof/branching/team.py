"""Runs jobs on cores and on other ranks alike: each has a thread here, which sends a job and waits for the answer.

The kernels drop the GIL, but the Python between them makes threads queue, so that two are no faster than one.
Once a run has lasted long enough to pay for it, each core therefore gets a process, which is served just as a
rank is. Where there can be none, the core's thread does the work itself.
"""

import gc
import os
import pickle
import signal
import socket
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
FORK_SECONDS, SPAWN_SECONDS = 0.1, 1.0  # into a run, before processes are worth their start
KEPT_PROGRAMS = 16
_THREADS = "/proc/self/task"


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
    for number in (signal.SIGINT, signal.SIGTERM):  # the parent still needs the jobs that are out
        signal.signal(number, signal.SIG_IGN)
    servant = Servant()
    with suppress(EOFError, OSError), socket.socket(fileno=descriptor) as channel:  # until the parent has gone
        while True:
            _send(channel, servant(_receive(channel)))


def _send(channel: socket.socket, message: bytes) -> None:
    channel.sendall(len(message).to_bytes(8) + message)


def _receive(channel: socket.socket) -> bytes:
    def exactly(size: int) -> bytes:
        data = channel.recv(size, socket.MSG_WAITALL)
        while len(data) < size:
            if not (more := channel.recv(size - len(data), socket.MSG_WAITALL)):
                raise EOFError
            data += more
        return data

    return exactly(int.from_bytes(exactly(8)))


def _may_fork() -> bool:
    """Only a process with a single thread can be copied safely."""
    return sys.platform == "linux" and os.path.isdir(_THREADS) and len(os.listdir(_THREADS)) == 1


class _Process:
    """A Servant in a copy of this process, or else in a fresh interpreter. Neither needs a `__main__` guard."""

    def __init__(self, fork: bool, core: int | None) -> None:
        self.channel, theirs = socket.socketpair()
        with theirs:
            self.pid = self._forked(theirs.fileno()) if fork else self._spawned(theirs.fileno())
        # Workers that wait for their jobs look idle, and some schedulers then put them all on one core.
        if core is not None:
            with suppress(OSError):
                os.sched_setaffinity(self.pid, {core})

    @staticmethod
    def _forked(descriptor: int) -> int:
        if pid := os.fork():
            return pid
        try:
            gc.freeze()  # or the collector would touch, and so copy, every page
            os.closerange(0, descriptor)
            os.closerange(descriptor + 1, 4096)
            serve(descriptor)
        finally:
            os._exit(0)

    @staticmethod
    def _spawned(descriptor: int) -> int:
        script = f"import {__name__.partition('.')[0]}.driver, {__name__} as team; team.serve(0)"
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        quiet = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)]
        actions = [(os.POSIX_SPAWN_DUP2, descriptor, 0), *quiet]
        return os.posix_spawn(sys.executable, [sys.executable, "-P", "-c", script], environment, file_actions=actions)

    def __call__(self, request: bytes) -> bytes:
        _send(self.channel, request)
        return _receive(self.channel)

    def close(self) -> None:
        with suppress(OSError):  # someone else may have reaped it
            os.kill(self.pid, signal.SIGKILL)
            os.waitpid(self.pid, 0)
        self.channel.close()


class Team:
    def __init__(self, workers: int = 1, remote: Sequence[Link] = ()) -> None:
        self.size, self._workers, self._remote = workers + len(remote), workers, remote
        self._seats: list[Link | None] = []
        self._local, self._processes = threading.local(), list[_Process]()
        self._pool: ThreadPoolExecutor | None = None
        self._due = time.monotonic() + (FORK_SECONDS if not remote and _may_fork() else SPAWN_SECONDS * (not remote))

    def _start(self) -> ThreadPoolExecutor:
        cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
        fork = not self._remote and _may_fork()  # MPI libraries do not survive a fork
        with suppress(OSError):
            for k in range(self._workers if os.name == "posix" else 0):
                self._processes.append(_Process(fork, cores[k] if len(cores) == self._workers else None))
        self._seats = [*[None] * (self._workers - len(self._processes)), *self._processes, *self._remote]
        return ThreadPoolExecutor(self.size, "boxproof", self._take_seat)

    def _take_seat(self) -> None:
        self._local.link, self._local.sent = self._seats.pop(), None

    def _run(self, function: Callable[..., R], model: Model, arguments: tuple[Any, ...]) -> R:
        seat = self._local
        if seat.link is not None:
            request = pickle.dumps((function, None if seat.sent == model.serial else model, arguments), -1)
            seat.sent = model.serial
            try:
                return pickle.loads(seat.link(request))  # type: ignore[no-any-return]
            except (EOFError, OSError):
                if seat.link not in self._processes:
                    raise
                seat.link = None  # its process has died, so the thread takes over
        return function(model, *arguments)

    def submit(self, function: Callable[..., R], model: Model, *arguments: Any, here: bool = False) -> Future[R]:
        """A servant keeps the last model that it was sent. A job too small to hand over is run `here`."""
        if self.size > 1 and not here and time.monotonic() >= self._due:
            self._pool = self._pool or self._start()
            return self._pool.submit(self._run, function, model, arguments)
        future: Future[R] = Future()
        future.set_result(function(model, *arguments))
        return future

    def map(self, function: Callable[..., R], jobs: Iterable[tuple[Any, ...]]) -> Iterator[R]:
        """Results in order. Only a few jobs run ahead, so the caller may stop at any time."""
        running: deque[Future[R]] = deque()
        for job in jobs:
            running.append(self.submit(function, *job))
            if len(running) > 3 * self.size - 3 or running[0].done():
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
        for process in self._processes:
            process.close()
