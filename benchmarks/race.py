"""Race boxproof's solve and check against Ibex's unchecked answer, as whole commands, one after the other.

    python benchmarks/race.py FOLDER [--ibex PATH/ibexopt] [--sets deceptive thesis easy] [--workers 1 2] [--limit 120]

FOLDER holds Minibex files and a CSV file for each set, with the columns file, status, lower, upper and ibex_seconds.
Both solvers get an absolute and a relative tolerance of 1e-8, and relax equalities by 1e-8. A run that does not
finish counts as the limit. Without --ibex, Ibex's times are those that the CSV files state. The exit code is 1 if
a certificate is rejected or its bounds contradict the CSV file's.
"""

import argparse
import csv
import sys
import tempfile
from pathlib import Path

import measure

SETS = {"deceptive": "deceptive.csv", "thesis": "thesis.csv", "easy": "expected.csv"}
SLACK = 1e-7  # Ibex reads decimals as doubles


def ibex(args, entry):
    """Its seconds, or None if it did not finish, and its memory."""
    if args.ibex is None:
        stated = entry["ibex_seconds"]
        return None if stated.startswith(">") or float(stated) > args.limit else float(stated), ""
    with tempfile.TemporaryDirectory() as folder:
        options = ["-a", "1e-8", "-r", "1e-8", "--eps-x=1e-9", "-o", Path(folder, "result.cov")]
        done = measure.run([args.ibex, *options, args.folder / entry["file"]], args.limit)
    finished = "optimization successful" in done.output or "infeasible problem" in done.output
    return done.seconds if finished else None, f"{done.megabytes:.0f}"


def agrees(result, entry):
    if not result["verified"]:
        return False
    if entry["status"] == "infeasible":
        return result["upper"] == "inf"
    lower, upper = float(entry["lower"]), float(entry["upper"])
    slack = SLACK * max(1.0, abs(upper))
    return float(result["lower"]) <= upper + slack and lower - slack <= float(result["upper"])


def race(args, name):
    """Prints the set's table, and returns the files that disagree."""
    with open(args.folder / SETS[name], newline="") as file:
        entries = [entry for entry in csv.DictReader(file) if not args.only or Path(entry["file"]).stem in args.only]
    theirs, ours, wrong = [], {workers: [] for workers in args.workers}, []
    measure.table(f"The {name} set", ["Problem", "Ibex s", "Ibex MB", "Workers", *measure.HEADINGS, "Ibex / ours"])
    for entry in entries:
        seconds, memory = ibex(args, entry)
        theirs.append(seconds)
        first = [Path(entry["file"]).stem, f"{seconds:.3g}" if seconds else "unsolved", memory]
        for workers in args.workers:
            words = args.folder / entry["file"], "--rel-eps", "1e-8", "--workers", workers
            done = measure.solve(*words, limit=args.limit)
            ours[workers].append(done.seconds if done.proved else None)
            wrong += [entry["file"]] * bool(done.result and not agrees(done.result, entry))
            ratio = (seconds or args.limit) / (ours[workers][-1] or args.limit)
            measure.row(*first, workers, *done.cells(), f"{ratio:.3g}")
            first = [""] * len(first)

    def mean(times):
        return measure.geometric_mean([seconds or args.limit for seconds in times])

    measure.table(f"Geometric means of the {name} set", ["Solver", "Seconds", "Unsolved", "Faster on", "Ibex / ours"])
    measure.row("Ibex", f"{mean(theirs):.3g}", theirs.count(None), "", "")
    for workers, times in ours.items():
        wins = sum((a or args.limit) < (b or args.limit) for a, b in zip(times, theirs, strict=True))
        figures = (
            f"{mean(times):.3g}",
            times.count(None),
            f"{wins} of {len(times)}",
            f"{mean(theirs) / mean(times):.3g}",
        )
        measure.row(f"boxproof, --workers {workers}", *figures)
    return wrong


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--ibex", help="the ibexopt program")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these problems of the sets")
    parser.add_argument("--workers", nargs="+", type=int, default=sorted({1, measure.CORES}))
    parser.add_argument("--limit", type=float, default=120.0, help="seconds for each command")
    args = parser.parse_args()
    measure.begin()
    print(f"An unsolved problem counts as the limit, {args.limit:g} s.")
    if args.ibex is None:
        print("Ibex was not run. Its times are the stated ones, from another machine, so the ratios are only a guide.")
    wrong = [file for name in args.sets for file in race(args, name)]
    print("\nRejected, or at odds with Ibex's stated bounds:", ", ".join(dict.fromkeys(wrong)) or "none")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
