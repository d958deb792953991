"""Object code on disk.

An entry is named by everything that its code depends on, so a stale one is never looked for. It is written
under another name and renamed, and carries a checksum, so a damaged one is never run.
"""

import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from .linker import processor

_IMPORT = re.compile(rb"\n *(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)")
_DIGEST_SIZE = hashlib.sha256().digest_size


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A file's digest, and the files beside it that it imports."""
    source = path.read_bytes()
    words = {word.decode() for m in _IMPORT.finditer(b"\n" + source) for word in re.findall(rb"\w+", m[0])}
    beside = [name for name in os.listdir(path.parent) if name.endswith(".py") and name[:-3] in words]
    return _digest(source), [path.with_name(name) for name in beside]


@cache
def fingerprint(path: Path) -> bytes:
    """A digest of a source file and of the files beside it that it imports, directly or not."""
    seen, pending = {path}, [path]
    while pending:
        fresh = set(_read(pending.pop())[1]) - seen
        seen |= fresh
        pending += fresh
    return _digest(b"".join(sorted(_read(file)[0] for file in seen)))


@cache
def _toolchain() -> bytes:
    """The processor and the versions that shape the code. Numba's is read without importing Numba."""
    import llvmlite
    import numpy

    spec = find_spec("numba")
    try:
        numba = Path(spec.origin if spec and spec.origin else "").with_name("_version.py").read_bytes()
    except (OSError, ValueError):
        from importlib.metadata import version

        numba = version("numba").encode()
    versions = (sys.version, sys.platform, llvmlite.__version__, numpy.__version__)
    return numba + repr((versions, processor())).encode()


def _folders(source: Path) -> Iterator[Path]:
    """The places for a cache, best first."""
    if chosen := os.environ.get("BOXPROOF_CACHE"):
        yield Path(chosen)
        return
    yield source.parent / "__pycache__"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    if os.path.isabs(home):
        yield Path(home, "boxproof")
    if sys.platform != "win32":
        import tempfile

        # Anyone can write beside this folder, and what it holds is run: it must be ours alone.
        with suppress(OSError):
            shared = Path(tempfile.gettempdir(), f"boxproof-{os.getuid()}")
            shared.mkdir(mode=0o700, exist_ok=True)
            status = shared.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                yield shared


def _stored(path: Path) -> bytes | None:
    try:
        data = path.read_bytes()
    except OSError:
        return None
    code = data[_DIGEST_SIZE:]
    return code if data[:_DIGEST_SIZE] == _digest(path.name.encode() + code) else None


def _store(path: Path, code: bytes) -> None:
    draft = path.with_suffix(f".{os.urandom(6).hex()}")
    with suppress(OSError):  # a full disk costs only another compilation
        draft.write_bytes(_digest(path.name.encode() + code) + code)
        draft.replace(path)
    with suppress(OSError):
        draft.unlink(missing_ok=True)
        for older in path.parent.glob(f"{path.stem.rpartition('-')[0]}-*.kernel"):
            if older != path:
                older.unlink()


@contextmanager
def _turn(source: Path, name: str) -> Iterator[Path | None]:
    """The first writable folder, once no other process is compiling this kernel into it."""
    for folder in _folders(source):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = (folder / f"{name}.lock").open("wb")
        except OSError:
            continue
        with lock:
            if sys.platform != "win32":
                import fcntl

                with suppress(OSError):  # without locks, processes merely repeat each other's work
                    fcntl.lockf(lock, fcntl.LOCK_EX)
            yield folder
        return
    yield None


def _file(source: Path, name: str, sources: bytes) -> str:
    install = _digest(os.fsencode(source) + _toolchain())
    return f"{name}-{install.hex()[:20]}-{_digest(sources).hex()[:32]}.kernel"


def find(source: Path, name: str, sources: bytes) -> bytes | None:
    file = _file(source, name, sources)
    return next(filter(None, (_stored(place / file) for place in _folders(source))), None)


def fetch(source: Path, name: str, sources: bytes, build: Callable[[], bytes]) -> bytes:
    """The object code of a kernel, from the cache, or else from `build`."""
    if code := find(source, name, sources):
        return code
    file = _file(source, name, sources)
    with _turn(source, name) as folder:
        if folder is None:
            return build()
        if not (code := _stored(folder / file)):
            code = build()
            _store(folder / file, code)
        return code
