"""Checks a whole certificate: the header here, and each chunk on some worker."""

import marshal
import os
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

from .claim import MAX_PRECISION, MIN_PRECISION, Theorem, goals_of, problem_of, same_problem, theorem_of
from .container import Container, parse_header
from .errors import ProblemError, Rejected, require, well_formed
from .goal import Box
from .model import Problem
from .steps import MAX_OPEN_SIDES
from .worker import Process, Worker, rejecting

Path = str | os.PathLike[str]
Link = Callable[[bytes], bytes]  # to a Worker
FEW = 4  # with more workers than this, this process is busy enough handing out chunks


def check(
    path: Path, *, problem: Problem | None = None, precision: int = MIN_PRECISION, workers: int | None = None
) -> Theorem:
    """Replay a certificate and return the theorem that it proves, or raise Rejected.

    With `problem`, the certificate must be about that problem. `precision` is in bits; an undecided step
    is retried with more. `workers` is the number of processes, by default one for each core.
    """
    return replay(path, problem, precision, workers)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def replay(
    path: Path, expected: Problem | None, bits: int, workers: int | None, remote: Sequence[Link] = ()
) -> Theorem:
    if not 2 <= bits <= MAX_PRECISION:
        raise ProblemError(f"precision: {bits} is not between 2 and {MAX_PRECISION} bits")
    if workers is not None and workers < 1:
        raise ProblemError(f"workers: {workers} is not at least 1")
    with rejecting(), open(path, "rb") as file, ExitStack() as stack:
        container = Container(file)
        header = parse_header(container.header)
        count = min(workers or cores(), len(container.chunks))
        here = count + len(remote) <= FEW
        links = [*remote, *(stack.enter_context(closing(Process())) for _ in range(count - here))]
        queue = stack.enter_context(closing(_Queue(container, max(bits, MIN_PRECISION))))
        threads = [threading.Thread(target=queue.drain, args=(link, True), daemon=True) for link in links]
        for thread in threads:
            thread.start()
        problem = problem_of(header)
        require(expected is None or same_problem(problem, expected), "the certificate is about another problem")
        theorem, goals = theorem_of(header, problem), goals_of(header, problem)
        well_formed(len(goals) == len(container.trees), "the plan and the file differ in their number of trees")
        queue.start([goal.box for goal in goals])
        if here:
            queue.drain(Worker(goals), False)
        queue.wait()
        return replace(theorem, leaves=dict(queue.leaves), sha256=container.sha256)


class _Queue:
    """The chunks whose boxes are known. A chunk's box comes only from the replay of its parent."""

    def __init__(self, container: Container, bits: int) -> None:
        self.container, self.bits, self.changed = container, bits, threading.Condition()
        self.ready: list[tuple[int, int, Box]] = []  # tree, chunk, box
        self.unchecked, self.open_sides, self.leaves = len(container.chunks), 0, Counter[str]()
        self.failure: Exception | None = None

    def start(self, boxes: list[Box]) -> None:
        with self.changed:
            self.ready = [(t, first, boxes[t]) for t, first in enumerate(self.container.trees)][::-1]
            self.open_sides = sum(map(len, boxes))
            self.changed.notify_all()

    def drain(self, link: Link, needs_header: bool) -> None:
        try:
            if needs_header:
                _answer(link(self.container.header), "")
            while self._check_next(link):
                pass
        except Exception as error:
            self.close(error)

    def _check_next(self, link: Link) -> bool:
        with self.changed:
            self.changed.wait_for(lambda: self.ready or self.failure or not self.unchecked)
            if self.failure or not self.unchecked:
                return False
            tree, number, box = self.ready.pop()
            chunk = self.container.chunks[number]
            request = marshal.dumps((tree, box, self.container.read(chunk), self.bits))
        deferred, leaves = _answer(link(request), f"chunk {number + 1}: ")
        well_formed(len(deferred) == len(chunk.children), f"chunk {number + 1} has the wrong number of children")
        with self.changed:
            self.ready += [(tree, *child) for child in zip(chunk.children, deferred, strict=True)]
            self.open_sides += len(box) * (len(deferred) - 1)
            well_formed(self.open_sides <= MAX_OPEN_SIDES, "the tree is too deep")
            self.leaves.update(leaves)
            self.unchecked -= 1
            self.changed.notify_all()
        return True

    def wait(self) -> None:
        """Returns only when every chunk of the file has been accepted."""
        with self.changed:
            self.changed.wait_for(lambda: self.failure or not self.unchecked)
            if self.failure:
                raise self.failure

    def close(self, failure: Exception | None = None) -> None:
        with self.changed:
            self.failure = self.failure or failure or Rejected("the check was stopped")
            self.changed.notify_all()


def _answer(reply: bytes, place: str) -> Any:
    accepted, result = marshal.loads(reply)
    well_formed(accepted is True, "" if accepted is True else place + result)
    return result
