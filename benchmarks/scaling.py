"""Long runs: more workers and ranks, memory, and kills.

    python benchmarks/scaling.py [speed] [search] [checker] [kills] [options]

speed     one worker against two workers and two MPI ranks, solving and then checking the same certificate
search    the peak memory of a search that is far from closing
checker   the checker's peak memory on a certificate and on one about ten times its size
kills     SIGKILL at random moments, each followed by --resume. Each file left behind must be accepted

Problems are written NAME:N. The exit code is 1 if a run fails.
"""

import argparse
import os
import random
import shutil
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

import measure


def speed(args, path):
    mpiexec = shutil.which("mpiexec", path=os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]]))
    teams = {"1 worker": (1, []), "2 workers": (2, []), **({"2 ranks": (1, [mpiexec, "-n", 2])} if mpiexec else {})}
    measure.table("Workers and ranks", ["Problem", "On", "Solve s", "Speed-up", "Check s", "Speed-up"])
    passed = True
    for spec in args.speed:
        alone, words = None, [*measure.problem(spec), "--no-check"]
        for name, (workers, prefix) in teams.items():
            solved = measure.solve(*words, "--workers", workers, output=None if alone else path, prefix=prefix)
            checked = measure.check(path, "--workers", workers, prefix=prefix)
            alone, passed = alone or (solved, checked), passed and solved.code == 0 and checked.proved
            pairs = zip((solved, checked), alone, strict=True)
            cells = (f"{x:.2f}" for done, one in pairs for x in (done.seconds, one.seconds / done.seconds))
            measure.row(spec.replace(":", " "), name, *cells)
    return passed


def search(args, path):
    done = measure.solve(*measure.problem(args.search), "--time-limit", args.seconds, "--no-check", output=path)
    measure.table("A long search", ["Problem", "Seconds", "Lower", "Upper", "File MB", "Memory MB"])
    figures = done.result.get("lower"), done.result.get("upper"), f"{done.size / 1e6:.1f}", f"{done.megabytes:.0f}"
    measure.row(args.search.replace(":", " "), f"{done.seconds:.0f}", *figures)
    return done.code in (0, 3)


def checker(args, path):
    measure.table("The checker's memory, with one worker", ["Problem", "Leaves", "File kB", "Seconds", "Memory MB"])
    for spec in args.checker:
        measure.solve(*measure.problem(spec), "--no-check", output=path)
        if not (done := measure.check(path, "--workers", 1)).proved:
            return False
        seconds, _, _, leaves, size, memory = done.cells()
        measure.row(spec.replace(":", " "), leaves, size, seconds, memory)
    return True


def kills(args, path):
    rng, words, bounds = random.Random(0), [*measure.problem(args.kills), "--no-check"], ("-inf", "inf")
    path.unlink(missing_ok=True)
    measure.table(f"Kills of {args.kills.replace(':', ' ')}", ["Run", "Workers", "Ended by", "Lower", "Upper"])
    for k in range(1, args.count + 2):
        workers, limit = rng.choice([1, 2, 3]), rng.uniform(0.2, args.life) if k <= args.count else None
        resume = ["--resume", path] * path.exists()
        done = measure.solve(*words, *resume, "--workers", workers, output=path, limit=limit)
        result = measure.check(path).result if path.exists() else {"verified": True, "lower": "-inf", "upper": "inf"}
        if done.code not in (None, 0) or not result.get("verified"):
            return False
        before, bounds = bounds, (result["lower"], result["upper"])
        measure.row(k, workers, f"a kill at {limit:.2f} s" if done.code is None else "the proof", *bounds)
        if Decimal(bounds[0]) < Decimal(before[0]) or Decimal(bounds[1]) > Decimal(before[1]):
            return False
        if done.code == 0:
            return result["status"] == "optimal"


def main():
    parts = {part.__name__: part for part in (speed, search, checker, kills)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--speed", nargs="+", default=["rana:100", "lennard-jones:5"], metavar="PROBLEM")
    parser.add_argument("--search", default="lennard-jones:7", metavar="PROBLEM")
    parser.add_argument("--seconds", type=float, default=600.0, help="of the long search")
    parser.add_argument("--checker", nargs="+", default=["eggholder:10", "eggholder:100"], metavar="PROBLEM")
    parser.add_argument("--kills", default="keane:6", metavar="PROBLEM")
    parser.add_argument("--count", type=int, default=20, help="of kills")
    parser.add_argument("--life", type=float, default=2.0, help="seconds before a kill, at most")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"no part is called {min(unknown)}")
    measure.begin()
    with tempfile.TemporaryDirectory() as folder:
        failed = [name for name in args.parts if not parts[name](args, Path(folder, f"{name}.bxp"))]
    print("\nFailed:", ", ".join(failed) or "none")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
