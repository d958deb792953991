"""Runs whole commands, as a user would, and measures their wall time and peak memory."""

import json
import math
import os
import platform
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
BOXPROOF = [sys.executable, "-m", "boxproof"]
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
HEADINGS = ["Total s", "Solve s", "Check s", "Leaves", "File kB", "Memory MB"]


class Run(NamedTuple):
    code: int | None  # None if it was killed at the limit
    output: str
    seconds: float
    megabytes: float  # the peak resident size of the largest of its processes
    size: int = 0  # of the certificate, in bytes

    @property
    def result(self):
        """What boxproof printed under --json."""
        return json.loads(self.output) if self.output.startswith("{") and self.code is not None else {}

    @property
    def proved(self):
        return self.code == 0 and self.result.get("verified", False)

    def total(self):
        if self.proved:
            return f"{self.seconds:.2f}"
        return f"over {self.seconds:.0f}" if self.code is None else self.result.get("status", f"exit code {self.code}")

    def cells(self):
        """Under HEADINGS."""
        result = self.result
        times = ("" if result.get(key) is None else f"{result[key]:.2f}" for key in ("solve_seconds", "check_seconds"))
        sizes = (f"{result['leaves']:,}", f"{self.size / 1e3:,.1f}") if "leaves" in result else ("", "")
        return [self.total(), *times, *sizes, f"{self.megabytes:.0f}"]


def run(command, limit=None):
    """At the limit, in seconds, the command and its children get SIGKILL."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        words = [str(word) for word in command]
        process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, process_group=0)

        def kill():
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        timer = threading.Timer(limit or threading.TIMEOUT_MAX, kill)
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        except KeyboardInterrupt:
            kill()
            raise
        finally:
            timer.cancel()
        seconds, process.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        code = None if limit and seconds >= limit and process.returncode == -signal.SIGKILL else process.returncode
        if code not in (None, 0, 3):
            errors.seek(0)
            print(" ".join(words), errors.read(), sep="\n", file=sys.stderr)
        output.seek(0)
        return Run(code, output.read(), seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def problem(spec):
    """`eggholder:5` as words of a command."""
    name, _, n = spec.rpartition(":")
    return [name, "-p", f"n={n}"] if n.isdigit() else [spec]


def solve(*words, limit=None, output=None, prefix=()):
    """Solve and check. The certificate is kept only if `output` is given."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(output or Path(folder, "proof.bxp"))
        done = run([*prefix, *BOXPROOF, "solve", *words, "--json", "-o", path], limit)
        return done._replace(size=path.stat().st_size if path.exists() else 0)


def check(path, *words, prefix=()):
    return run([*prefix, *BOXPROOF, "check", path, "--json", *words])._replace(size=Path(path).stat().st_size)


def begin():
    """Name the machine, and compile the kernels, which no figure includes."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    processor = next((line.partition(":")[2].strip() for line in lines if "model name" in line), platform.machine())
    print(f"{processor}, {CORES} cores, Python {platform.python_version()}.")
    if not solve("banana").proved:
        sys.exit("boxproof does not run")


def geometric_mean(values):
    return statistics.geometric_mean(values) if values else math.nan


def table(title, headings):
    """Starts a Markdown table, whose rows are printed as they are measured."""
    print(f"\n### {title}\n")
    row(*headings)
    row("---", *["--:"] * (len(headings) - 1))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
