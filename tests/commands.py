"""Runs `boxproof` commands for the tests, in this process or as the real program."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import forge
from boxproof.cli import main

PROGRAM = [sys.executable, "-m", "boxproof"]
EGGHOLDER = "-959.64066272085080283"  # Vanaret et al. 2014, recomputed to 20 digits
HARD = ["lennard-jones", "-p", "n=7"]  # no test waits for this to close


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run(*words):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        code = main([str(word) for word in words])
    return Ran(code, out.getvalue(), err.getvalue())


def launch(*words, prefix=(), **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL, **options}
    return subprocess.Popen([*prefix, *PROGRAM, *map(str, words)], text=True, **options)


def finish(process):
    try:
        out, err = process.communicate(timeout=300)
    finally:
        process.kill()
    assert "Traceback" not in (err or "")
    return Ran(process.returncode, out, err)


def program(*words, **options):
    return finish(launch(*words, **options))


def write(path, certificate):
    path.write_bytes(bytes(certificate))
    return path


def named(certificate, name, **parameters):
    """The same certificate, with a name and parameters in its problem."""
    problem = certificate.header["problem"]
    text = json.dumps({**json.loads(problem["text"]), "name": name, "parameters": parameters}, ensure_ascii=False)
    return certificate.changed(problem={**problem, "text": text})


def parabola(minimum, lower=None, upper=None, status="optimal", **options):
    """A true claim about x^2 + minimum on [-1, 1]."""
    bounds = {"upper": upper or minimum, "witness": [0], "status": status}
    return forge.certificate(f"x^2 + {minimum}", [(-1, 1)], lower or minimum, forge.bound(), **bounds, **options)


# It claims that x^2 is at least 1/2, and only a replay of its tree can tell.
FALSE = forge.certificate("x^2", [(-1, 1)], "0.5", forge.bound(), upper=1, witness=[1])
