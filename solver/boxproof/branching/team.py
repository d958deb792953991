"""Runs jobs on cores and on other ranks alike: each is a thread here, which works or waits for its rank."""

import os
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from .model import Model

Link = Callable[[bytes], bytes]
R = TypeVar("R")


class Servant:
    """Answers the requests of a Team on another rank. These come from the user's own job, never from a file."""

    def __init__(self) -> None:
        self.model: Model | None = None

    def __call__(self, request: bytes) -> bytes:
        function, model, arguments = pickle.loads(request)
        self.model = model or self.model
        return pickle.dumps(function(self.model, *arguments), pickle.HIGHEST_PROTOCOL)


class Team:
    def __init__(self, workers: int = 1, remote: Sequence[Link] = ()) -> None:
        self.size = workers + len(remote)
        self.has_ranks = bool(remote)
        self._seats: list[Link | None] = [*[None] * workers, *remote]
        self._local = threading.local()
        cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
        self._cores = cores if len(cores) == workers else []  # a core each, if the team is to use them all
        self._pool = ThreadPoolExecutor(self.size, "boxproof", self._take_seat) if self.size > 1 else None

    def _take_seat(self) -> None:
        self._local.link, self._local.sent = self._seats.pop(), None
        # Threads that hand the interpreter to each other look idle, and some schedulers then put them on one core.
        if self._local.link is None and self._cores:
            with suppress(OSError):
                os.sched_setaffinity(0, {self._cores.pop()})

    def _run(self, function: Callable[..., R], model: Model, arguments: tuple[Any, ...]) -> R:
        seat = self._local
        if seat.link is None:
            return function(model, *arguments)
        request = pickle.dumps((function, None if seat.sent == model.serial else model, arguments))
        seat.sent = model.serial
        return pickle.loads(seat.link(request))  # type: ignore[no-any-return]

    def submit(self, function: Callable[..., R], model: Model, *arguments: Any, here: bool = False) -> Future[R]:
        """A rank keeps the last model that it was sent. A job too small to hand over is run `here`."""
        if self._pool is not None and not here:
            return self._pool.submit(self._run, function, model, arguments)
        future: Future[R] = Future()
        future.set_result(function(model, *arguments))
        return future

    def map(self, function: Callable[..., R], jobs: Iterable[tuple[Any, ...]], here: bool = False) -> Iterator[R]:
        """Results in order. Only a few jobs run ahead, so the caller may stop at any time."""
        running: deque[Future[R]] = deque()
        for job in jobs:
            running.append(self.submit(function, *job, here=here))
            if len(running) > 2 * self.size - 2:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
