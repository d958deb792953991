"""python -m boxproof_check FILE.bxp: the checker alone, with nothing of the solver."""

import argparse
import json
import sys
import time
from collections.abc import Callable

from . import __version__
from .claim import MIN_PRECISION, Theorem
from .errors import ProblemError, Rejected, printable
from .language import read_problem
from .replay import check
from .statement import as_json, in_words


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE.bxp", help="the certificate")
    add("--problem", metavar="PROBLEM", help="reject the certificate unless it is about this problem")
    add("-p", dest="parameters", metavar="NAME=VALUE", action="append", default=[], help="a parameter of --problem")
    add("--precision", metavar="BITS", type=int, default=MIN_PRECISION, help="at least this many (default 64)")
    add("--workers", metavar="N", type=int, help="processes (default: all cores)")
    add("--json", action="store_true", help="print one JSON object")


def parameters(assignments: list[str]) -> dict[str, str]:
    for assignment in assignments:
        if "=" not in assignment:
            raise ProblemError(f"-p {printable(assignment)}: expected NAME=VALUE, such as -p n=5")
    return {name.strip(): value for name, _, value in (assignment.partition("=") for assignment in assignments)}


def report(args: argparse.Namespace, run: Callable[[], Theorem]) -> int:
    """Run a check, print its outcome, and return the exit code."""
    if args.parameters and args.problem is None:
        raise ProblemError("-p: a parameter needs --problem")
    start = time.perf_counter()
    try:
        theorem = run()
    except Rejected as error:
        if args.json:
            print(json.dumps({"status": "rejected", "verified": False, "reason": str(error), "certificate": args.file}))
        print(f"{printable(args.file)}: rejected: {error}", file=sys.stderr)
        return 1
    seconds = round(time.perf_counter() - start, 3)
    if args.json:
        print(json.dumps({**as_json(theorem), "check_seconds": seconds, "certificate": args.file}))
    else:
        print(in_words(theorem))
        if args.problem is None:
            print("The certificate states and names its own problem; --problem compares it with yours.")
        print(f"Verified: {sum(theorem.leaves.values()):,} leaves in {seconds:.2f} s. SHA-256 {theorem.sha256}")
    return 0


def main() -> int:
    parser = argparse.ArgumentParser("python -m boxproof_check", description="Replay a boxproof certificate.")
    parser.add_argument("--version", action="version", version=f"boxproof_check {__version__}")
    add_arguments(parser)
    args = parser.parse_args()
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        problem = None if args.problem is None else read_problem(args.problem, parameters(args.parameters))
        return report(args, lambda: check(args.file, problem=problem, precision=args.precision, workers=args.workers))
    except ProblemError as error:
        print(error, file=sys.stderr)
        return 2
    except (KeyboardInterrupt, BrokenPipeError) as error:
        return 130 if isinstance(error, KeyboardInterrupt) else 141


if __name__ == "__main__":
    sys.exit(main())
