"""Find the global optimum, write a certificate, have the separate checker replay it, and print what it proved.

Ctrl-C, SIGTERM or the time limit ends the search with a gap. Its bounds are still certified, and --resume goes on."""

import argparse
import shlex
import time
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from boxproof_check.claim import Theorem, theorem_of
from boxproof_check.errors import ProblemError, Rejected, printable
from boxproof_check.model import Problem
from boxproof_check.statement import as_json, in_words
from boxproof_check.worker import rejecting

from ..formats import Loaded
from ..mpi import Job
from ..options import Options
from ..outputs import cannot_write, certificate_name, require_writable
from . import arguments
from .session import Exit, Interrupted, Session
from .terminal import announce_compiling, is_watched, live, print_json, progress_line, tell

if TYPE_CHECKING:
    from ..driver import Outcome, Progress

EXAMPLES = """
  boxproof solve eggholder -p n=5
  boxproof solve model.yaml --eps 1e-6 --json -o model.bxp
  boxproof solve shubert --all-minimizers
  boxproof solve lennard-jones -p n=5 --time-limit 60
  boxproof solve --resume lennard-jones-5.bxp
  mpiexec -n 16 boxproof solve lennard-jones -p n=5

exit codes: 0 optimal or infeasible; 1 the certificate is rejected; 2 bad problem or option; 3 a certified gap"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problem", metavar="PROBLEM", nargs="?", help=arguments.PROBLEM)
    arguments.add_parameters(parser)
    add("-o", "--output", metavar="FILE.bxp", help="the certificate (default: named after the problem, here)")
    add("--resume", metavar="FILE.bxp", help="go on from this certificate, by default with its problem and in place")
    add("--no-check", action="store_true", help="write the certificate, and print its claim as unverified")
    arguments.add_json(parser)
    arguments.add_options(parser)


def run(args: argparse.Namespace, session: Session) -> int:
    loaded, tolerances = (arguments.load_problem(args), {}) if args.problem is not None else _resumed(args)
    problem, options = loaded.problem, arguments.options(args, workers=session.workers(None), **tolerances)
    name = next(name for name in (args.output, args.resume, certificate_name(problem)) if name is not None)
    output, resume = require_writable(name, [args.problem]), None if args.resume is None else Path(args.resume)
    outcome = search(problem, options, output, session, resume, loaded.start)
    facts = {"solve_seconds": round(outcome.seconds, 3), "check_seconds": None, "certificate": name}
    theorem, code, started = None, None, time.perf_counter()
    try:
        try:
            if not args.no_check:
                live(f"Checking {outcome.leaves:,} leaves" + "; Ctrl-C skips this" * bool(outcome.stopped))
                theorem = session.check(output, options.workers, problem)
                facts["check_seconds"] = round(time.perf_counter() - started, 3)
        except Interrupted as interruption:
            tell("boxproof: interrupted; the certificate is saved, but not checked")
            code = Exit.SIGNALLED + interruption.number
        with rejecting():
            claim = theorem or theorem_of(outcome.header, problem)
    except Rejected as error:
        tell(f"{printable(name)}: rejected: {error}")
        if args.json:
            print_json({"status": "rejected", "verified": False, "reason": str(error), **facts})
        return Exit.REJECTED
    live("")
    if session.cluster:
        facts["mpi"] = session.cluster.traffic()
    (_print_json if args.json else _print_words)(claim, theorem is not None, outcome, facts)
    session.tell_traffic()
    return code or (Exit.GAP if claim.status == "gap" else Exit.DONE)


def _resumed(args: argparse.Namespace) -> tuple[Loaded, dict[str, Decimal]]:
    """The problem and the tolerances of the run that is taken up."""
    from ..publish.proof import read_claim

    if args.resume is None:
        raise ProblemError("boxproof solve: name a PROBLEM, as in 'boxproof solve eggholder', or a file to --resume")
    if args.parameters:
        raise ProblemError("-p: a parameter needs a PROBLEM")
    try:
        header, claim = read_claim(args.resume)
    except Rejected as error:
        raise ProblemError(f"--resume {printable(args.resume)}: {error}") from None
    return Loaded(claim.problem), {key: Decimal(header["claim"][key]) for key in ("eps", "rel_eps", "eq_eps")}


def search(
    problem: Problem,
    options: Options,
    output: Path,
    session: Session,
    resume: Path | None = None,
    start: Sequence[float] | None = None,
) -> "Outcome":
    """Write a certificate, with a live line on a terminal. A signal ends the search early."""

    def show(now: "Progress") -> None:
        live(progress_line(now.lower, now.upper, now.boxes, now.seconds))

    remote = session.links(Job.SOLVE)  # first, so that the other ranks load the solver while this one does
    with session.signals.stopping() as stop:
        from ..driver import certify

        announce_compiling()
        progress = show if is_watched() else None
        try:
            return certify(
                problem, options, output, resume=resume, start=start, progress=progress, stop=stop, remote=remote
            )
        except OSError as error:
            raise cannot_write(output, error) from None
        finally:
            live("")


def _print_json(claim: Theorem, verified: bool, outcome: "Outcome", facts: dict[str, Any]) -> None:
    result = {**as_json(claim), **facts, "stopped": outcome.stopped}
    print_json(result if verified else {**result, "verified": False, "leaves": outcome.leaves, "sha256": None})


def _print_words(claim: Theorem, verified: bool, outcome: "Outcome", facts: dict[str, Any]) -> None:
    name = printable(shlex.quote(facts["certificate"]))
    print(in_words(claim, "Theorem" if verified else "Unverified claim"))
    if outcome.stopped:
        print(f"The search stopped because {outcome.stopped}.")
    if verified:
        times = f"solved in {outcome.seconds:.2f} s, checked in {facts['check_seconds']:.2f} s"
        print(f"Verified: {sum(claim.leaves.values()):,} leaves, {times}. Certificate: {name}")
    else:
        print(f"Not verified: {outcome.leaves:,} leaves, solved in {outcome.seconds:.2f} s. Run: boxproof check {name}")
