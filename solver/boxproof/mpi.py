"""Runs a command on the ranks of an MPI job: rank 0 leads, and each other rank answers its requests.

On each rank one thread makes every MPI call, and none of them waits: MPI libraries wait by spinning, which would
take a core from the work. That thread polls instead, with naps that grow with the time since the last message.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import IntEnum
from queue import Empty, SimpleQueue
from typing import Any, NoReturn

Link = Callable[[bytes], bytes]

ECHO_SECONDS = 1.0  # a signal sent to the whole job reaches rank 0 once by itself and again from other ranks
_SHORTEST_NAP, _LONGEST_NAP, _BUSY_NAP = 2e-5, 4e-3, 5e-2
_NAP_SHARE = 1 / 16  # of the time waited so far, which bounds what polling adds to any wait
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "PMIX_RANK")


class Job(IntEnum):
    SOLVE = 0
    CHECK = 1


class _Tag(IntEnum):
    BEGIN = 1  # a Job, for which the rank makes a new servant
    REQUEST = 2
    REPLY = 3
    FAILURE = 4  # in place of a reply
    SIGNALLED = 5
    EXIT = 6  # with the exit code; each rank echoes it as its last message


class RankError(RuntimeError):
    """Another rank could not answer."""


def launched(environment: Mapping[str, str] = os.environ) -> bool:
    """Whether a launcher started this process as one of several ranks. A Slurm allocation alone is not that."""
    size = _job_size(environment)
    return size > 1 if size else "PMIX_RANK" in environment


def _job_size(environment: Mapping[str, str]) -> int:
    """0 if the launcher does not say. PMIx does not, but under srun Slurm does."""
    return _first_number(environment, *_SIZES, *["SLURM_STEP_NUM_TASKS"] * ("PMIX_RANK" in environment))


def _first_number(environment: Mapping[str, str], *names: str) -> int:
    return next((int(text) for name in names if (text := environment.get(name, "")).isdecimal()), 0)


def run(lead: Callable[["Cluster | None"], int], signalled: Callable[[], bool], tell: Callable[[str], None]) -> int:
    """Call `lead` on rank 0 and serve it on the others. Every rank returns its exit code.

    `signalled` says whether this process has had a signal, and `tell` prints a message.
    """
    caught: list[int] = []
    handlers = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        mpi = _start()
    except RankError as error:
        if _first_number(os.environ, *_RANKS) == 0:
            tell(f"boxproof: {error}")
        else:
            time.sleep(1)  # a launcher may kill the job at its first failure, before rank 0 has said why
        return 2
    world = mpi.COMM_WORLD
    try:
        if world.rank:
            code = _Server(mpi, caught).serve()
        else:
            cluster = Cluster(mpi, signalled) if world.size > 1 else None
            for number, handler in handlers.items():
                signal.signal(number, handler)
            if caught:
                signal.raise_signal(caught[0])
            code = lead(cluster)
            for number in handlers:
                signal.signal(number, signal.SIG_IGN)
            if cluster:
                cluster.dismiss(code)
        mpi.Finalize()
    except BaseException as error:  # the ranks are out of step, and only the launcher can end them all
        tell(f"boxproof: rank {world.rank}: {_cause(error)}")
        world.Abort(130 if isinstance(error, KeyboardInterrupt) else 4)
    return code


def leave(code: int) -> NoReturn:
    """End the process through C's `exit`, without waiting for threads.

    MPICH takes leave of its launcher only there, and a rank that has not done so gets the others killed.
    """
    if os.name == "posix":
        import ctypes

        ctypes.PyDLL(None).exit(int(code))
    os._exit(code)


def _start() -> Any:
    try:
        import mpi4py

        mpi4py.rc(thread_level="serialized", finalize=False)
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        way_out = "install it with pip install mpi4py, beside an MPI library"
        raise RankError(f"this is an MPI job, but mpi4py cannot be loaded ({cause}); {way_out}") from None
    if MPI.COMM_WORLD.size < _job_size(os.environ):
        MPI.Finalize()
        raise RankError("the launcher and mpi4py belong to different MPI libraries; use the mpiexec of mpi4py's")
    # The polling thread needs the interpreter for moments, and by default would wait 5 ms for it each time.
    sys.setswitchinterval(2e-4)
    _take_a_core(MPI)
    return MPI


def _take_a_core(mpi: Any) -> None:
    """Ranks that nap look idle, and some schedulers then put them on one core. Given one each, they keep to it."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    neighbours = mpi.COMM_WORLD.Split_type(mpi.COMM_TYPE_SHARED)
    if neighbours.size == len(cores):
        with suppress(OSError):
            os.sched_setaffinity(0, {cores[neighbours.rank]})
    neighbours.Free()


def _cause(error: BaseException) -> str:
    if isinstance(error, MemoryError | KeyboardInterrupt):
        return "out of memory" if isinstance(error, MemoryError) else "interrupted"
    return f"{type(error).__name__}: {error}"[:500]


class _Post:
    """One rank's messages. Any thread may `send`; one alone calls `receive` and `flush`."""

    def __init__(self, mpi: Any) -> None:
        self.messages = self.bytes = 0  # both ways
        self._mpi, self._world, self._status = mpi, mpi.COMM_WORLD, mpi.Status()
        self._outbox: SimpleQueue[tuple[int, _Tag, bytes]] = SimpleQueue()
        self._sending: list[tuple[Any, bytes]] = []
        self._active = time.monotonic()

    def send(self, rank: int, tag: _Tag, data: bytes = b"") -> None:
        self._outbox.put((rank, tag, data))

    def receive(self, expecting: bool) -> tuple[int, _Tag, bytearray] | None:
        """A message, if one has come; otherwise None after a nap, which a `send` cuts short."""
        self._post(0)
        # The first probe may do no more than move a message that has arrived into the library's queue.
        message = self._world.Improbe(status=self._status) or self._world.Improbe(status=self._status)
        if message is None:
            nap = min(max((time.monotonic() - self._active) * _NAP_SHARE, _SHORTEST_NAP), _LONGEST_NAP)
            self._post(nap if expecting or self._sending else _BUSY_NAP)
            return None
        data = bytearray(self._status.Get_count(self._mpi.BYTE))
        request = message.Irecv([data, self._mpi.BYTE])
        while not request.Test():  # a long message needs its sender's polling too
            self._post(_SHORTEST_NAP)
        self._count(data)
        return self._status.source, _Tag(self._status.tag), data

    def flush(self) -> None:
        while self._sending or not self._outbox.empty():
            self._post(_SHORTEST_NAP)

    def _post(self, patience: float) -> None:
        try:
            while True:
                rank, tag, data = self._outbox.get(patience > 0, patience)
                self._sending.append((self._world.Isend([data, self._mpi.BYTE], rank, tag), data))
                self._count(data)
                patience = 0
        except Empty:
            self._sending = [entry for entry in self._sending if not entry[0].Test()]

    def _count(self, data: bytes | bytearray) -> None:
        self.messages, self.bytes, self._active = self.messages + 1, self.bytes + len(data), time.monotonic()


class Cluster:
    """Rank 0's view of the other ranks."""

    def __init__(self, mpi: Any, signalled: Callable[[], bool]) -> None:
        self._world, self._post, self._signalled = mpi.COMM_WORLD, _Post(mpi), signalled
        self._ranks = range(1, self._world.size)
        self._lock = threading.Lock()  # keeps the order of `_awaited` that of the requests
        self._awaited: dict[int, list[SimpleQueue[tuple[_Tag, bytearray]]]] = {rank: [] for rank in self._ranks}
        self._turn = 0
        self._dismissed = False
        self._thread = threading.Thread(target=self._deliver, name="boxproof-mpi", daemon=True)
        self._thread.start()

    def links(self, job: Job) -> list[Link]:
        """A link to a new servant on each other rank. Earlier links stop working."""
        with self._lock:
            self._turn += 1
            for rank in self._ranks:
                self._post.send(rank, _Tag.BEGIN, bytes([job]))
            return [self._link(rank, self._turn) for rank in self._ranks]

    def _link(self, rank: int, turn: int) -> Link:
        def ask(request: bytes) -> bytes:
            answer: SimpleQueue[tuple[_Tag, bytearray]] = SimpleQueue()
            with self._lock:
                if turn != self._turn:  # a thread of a check that has already ended
                    raise RankError(f"rank {rank} has gone on to other work")
                self._awaited[rank].append(answer)
                self._post.send(rank, _Tag.REQUEST, request)
            tag, data = answer.get()
            if tag == _Tag.FAILURE:
                raise RankError(f"rank {rank} failed: {data.decode(errors='replace')}")
            return bytes(data)

        return ask

    def traffic(self) -> dict[str, int]:
        return {"ranks": len(self._ranks) + 1, "messages": self._post.messages, "bytes": self._post.bytes}

    def dismiss(self, code: int) -> None:
        with self._lock:
            self._turn, self._dismissed = -1, True
            for rank in self._ranks:
                self._post.send(rank, _Tag.EXIT, bytes([code]))
        self._thread.join()

    def _deliver(self) -> None:
        serving, passed_on = len(self._ranks), False
        try:
            while serving:
                if not (message := self._post.receive(self._dismissed or any(self._awaited.values()))):
                    continue
                rank, tag, data = message
                if tag == _Tag.EXIT:
                    serving -= 1
                elif tag != _Tag.SIGNALLED:
                    self._awaited[rank].pop(0).put((tag, data))
                elif not passed_on and not self._signalled():
                    passed_on = True
                    os.kill(os.getpid(), data[0])
            self._post.flush()
        except Exception as error:
            print(f"boxproof: rank 0: {_cause(error)}", file=sys.stderr, flush=True)
            self._world.Abort(4)


class _Server:
    """Another rank. Its work is done on a second thread, so that it hears of the job's end even in mid-request."""

    def __init__(self, mpi: Any, caught: list[int]) -> None:
        self._post, self._caught = _Post(mpi), caught
        self._tasks: SimpleQueue[tuple[_Tag, bytearray]] = SimpleQueue()
        self._lock = threading.Lock()
        self._asked = self._answered = 0
        self._leaving = False

    def serve(self) -> int:
        threading.Thread(target=self._work, name="boxproof-servant", daemon=True).start()
        while True:
            while self._caught:
                self._post.send(0, _Tag.SIGNALLED, bytes([self._caught.pop()]))
            if not (message := self._post.receive(self._asked == self._answered)):
                continue
            _, tag, data = message
            if tag == _Tag.EXIT:
                with self._lock:
                    self._leaving = True
                    self._post.send(0, _Tag.EXIT)
                self._post.flush()
                return data[0]
            self._asked += tag == _Tag.REQUEST
            self._tasks.put((tag, data))

    def _work(self) -> None:
        servant: Link = bytes
        failure = None
        while True:
            tag, data = self._tasks.get()
            try:
                if tag == _Tag.BEGIN:
                    failure, servant = None, _servant(Job(data[0]))
                elif failure is None:
                    reply = servant(bytes(data))
            except BaseException as error:  # whatever it is, rank 0 is waiting for an answer
                failure = _cause(error).encode(errors="replace")
            if tag == _Tag.REQUEST:
                with self._lock:
                    self._answered += 1
                    if not self._leaving:
                        self._post.send(0, *((_Tag.FAILURE, failure) if failure else (_Tag.REPLY, reply)))


def _servant(job: Job) -> Link:
    if job == Job.CHECK:
        from boxproof_check.worker import Worker

        return Worker()
    from .branching.team import Servant

    return Servant()
