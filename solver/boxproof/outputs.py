"""Where results are written: safe names, refusals that come before any work, and whole files or none."""

import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from boxproof_check.errors import ProblemError, printable
from boxproof_check.model import Problem

_MAX_STEM = 100  # bytes


def certificate_name(problem: Problem) -> str:
    """Such as eggholder-5.bxp. The name comes from a file, so it may be anything, '../x' too."""
    parts = [problem.name, *([problem.parameters["n"]] if "n" in problem.parameters else [])]
    parts += [f"{name}={value}" for name, value in sorted(problem.overrides.items()) if name != "n"]
    whole = "-".join(parts)
    stem = re.sub(r"[^\w.=+-]+", "_", whole).strip("._-").encode(sys.getfilesystemencoding(), "ignore")
    if len(stem) > _MAX_STEM:  # long overrides must still tell files apart
        import zlib

        stem = b"%s-%08x" % (stem[:_MAX_STEM], zlib.crc32(stem))
    return f"{stem.decode(sys.getfilesystemencoding(), 'ignore') or 'problem'}.bxp"


def cannot_write(path: str | os.PathLike[str], cause: object) -> ProblemError:
    cause = getattr(cause, "strerror", None) or cause
    return ProblemError(printable(f"{os.fspath(path)}: cannot be written: {cause}"))


def require_writable(path: str | os.PathLike[str], inputs: Iterable[object] = (), streams: bool = False) -> Path:
    """The file that `path` leads to, once it is seen to be none of the inputs and to be writable.

    A device or a pipe passes only with `streams`: a certificate is renamed into place and then read back.
    """
    name = os.fspath(path)
    if not name or "\0" in name:
        raise ProblemError(f"'{printable(name)}' is no name for an output file")
    if os.path.isdir(name) or not os.path.basename(name):
        raise cannot_write(name, "it is a directory; give a file's name")
    if os.path.exists(name):
        for source in inputs:
            if isinstance(source, str | os.PathLike) and os.path.exists(source) and os.path.samefile(source, name):
                raise cannot_write(name, "it is the input; choose another name")
        if not os.path.isfile(name):
            if streams:
                return Path(name)
            raise cannot_write(name, "it is not a regular file")
        if not os.access(name, os.W_OK):
            raise cannot_write(name, "it is read-only")
    target = Path(os.path.realpath(name))
    probe = _draft(target)
    try:
        with suppress(FileNotFoundError):
            target.stat()  # finds a name that is too long
        with probe.open("xb") as file:
            file.write(b"\n")  # finds a full disk
    except FileNotFoundError:
        raise cannot_write(name, "its directory does not exist") from None
    except OSError as error:
        raise cannot_write(name, error) from None
    finally:
        with suppress(OSError):
            probe.unlink()
    return target


def write_text(target: Path, text: str) -> None:
    """Replace a file from `require_writable` in one step, so that a failure leaves the old one."""
    data, draft = text.encode("utf-8", "backslashreplace"), _draft(target)
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)
        else:
            draft.write_bytes(data)
            draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise cannot_write(target, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _draft(target: Path) -> Path:
    return target.with_name(f".boxproof-{os.urandom(6).hex()}")
