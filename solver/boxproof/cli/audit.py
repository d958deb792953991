"""Judge published minima against certified ones.

CLAIMS.csv has the columns problem, n (may be empty) and minimum; others are passed through. A minimum claims the
digits that it prints. It is confirmed if the certified minimum rounds, or truncates toward zero, to them; refuted
if it cannot; and open if the bounds are too wide to tell."""

import argparse
import signal
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from boxproof_check.claim import Theorem
from boxproof_check.errors import Rejected, printable
from boxproof_check.model import Problem

from ..options import Options
from ..outputs import certificate_name
from ..publish import audit
from ..publish.claims import read_claims
from ..publish.digits import last_place
from ..publish.markup import WRITERS
from ..publish.table import find_certificates
from . import arguments
from .session import Exit, Interrupted, Session
from .solve import search
from .terminal import is_watched, live, print_columns, print_document, print_json, tell

EXAMPLES = """
  boxproof audit examples/published-minima.csv --certificates certificates
  boxproof audit claims.csv --time-limit 600 --format csv

exit codes: 0 no claim is refuted; 1 one is, or a certificate is rejected; 2 bad file or option"""

TIME_LIMIT = 60.0  # seconds a problem, so that one hard row does not hold up the others for ever
_SPARE_DIGITS = 3
_MOST_DIGITS = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("claims", metavar="CLAIMS.csv", help="a problem is a built-in name, or a file beside this one")
    add("--certificates", metavar="DIR", help=f"use these; else each problem is solved, for up to {TIME_LIMIT:.0f} s")
    add("--format", choices=["text", *WRITERS, "json"], default="text", help="(default text)")
    add("--json", dest="format", action="store_const", const="json", help="the same as --format json")
    arguments.add_options(parser, extras=False)


def run(args: argparse.Namespace, session: Session) -> int:
    options = arguments.options(args, workers=session.workers(None), time_limit=TIME_LIMIT)
    claims = read_claims(args.claims)

    def check(path: Path, problem: Problem) -> Theorem:
        live(f"Checking {path}")
        return session.check(path, options.workers, problem)

    evidence: audit.Shelf | _Solver
    if args.certificates is None:
        evidence = _Solver(session, options, refine=args.eps is None and args.rel_eps is None)
    else:
        evidence = audit.Shelf(find_certificates([args.certificates]), check)
    judgements = list(audit.audit(claims, evidence))
    live("")
    for path, reason in evidence.rejected.items():
        tell(f"{printable(str(path))}: rejected: {reason}")
    records = list(map(audit.as_record, claims, judgements))
    table = audit.for_programs(records) if args.format == "csv" else audit.for_readers(claims, judgements)
    if args.format == "json":
        print_json({"claims": records})
    elif args.format == "text":
        print_columns([table.headings, *table.rows])
        print(*table.notes)
    else:
        print_document(WRITERS[args.format](table))
    refuted = any(judgement.verdict == "refuted" for judgement in judgements)
    return Exit.REJECTED if refuted or evidence.rejected else Exit.DONE


class _Solver:
    """Evidence made on demand: at the tolerances given, then, with `refine`, to as many digits as a claim has."""

    def __init__(self, session: Session, options: Options, refine: bool) -> None:
        self.rejected: dict[Path, str] = {}
        self._session, self._options, self._refine = session, options, refine
        self._found = defaultdict[tuple[str, str | None], dict[int | None, Theorem]](dict)

    def __call__(self, problem: Problem, minimum: Decimal) -> Iterator[Theorem]:
        found = self._found[problem.text, problem.overrides.get("n")]
        printed = (minimum.adjusted() + 1 if minimum else 0) - last_place(minimum)
        for digits in (None, min(max(printed, 1) + _SPARE_DIGITS, _MOST_DIGITS)):
            try:
                if digits not in found:
                    found[digits] = self._solve(problem, replace(self._options, digits=digits))
            except Rejected as error:
                self.rejected[Path(certificate_name(problem))] = str(error)
                return
            yield found[digits]
            if not self._refine or found[digits].status != "optimal":
                return

    def _solve(self, problem: Problem, options: Options) -> Theorem:
        name = certificate_name(problem)
        if is_watched():
            tell(f"Solving {name.removesuffix('.bxp')}" + f" to {options.digits} digits" * bool(options.digits))
        with tempfile.TemporaryDirectory(prefix="boxproof-") as folder:
            search(problem, options, Path(folder, name), self._session)
            if self._session.signals.count:
                raise Interrupted(signal.SIGINT)
            return self._session.check(Path(folder, name), options.workers, problem)
