"""Check every certificate, and print a table of the optima with only the digits that are proved."""

import argparse
import json

from boxproof_check.errors import ProblemError, Rejected, printable

from ..outputs import require_writable, write_text
from ..publish import table
from ..publish.claims import read_claims
from ..publish.markup import WRITERS
from . import arguments
from .session import Exit, Session
from .terminal import live, print_document, tell

EXAMPLES = """
  boxproof table certificates
  boxproof table certificates --format latex --digits 10 -o optima.tex
  boxproof table certificates --published examples/published-minima.csv

exit codes: 0 every certificate is accepted; 1 one is rejected, and left out; 2 bad option"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("places", metavar="DIR", nargs="+", help="directories of .bxp files, or the files themselves")
    add("--format", choices=[*WRITERS, "json"], default="markdown", help="(default markdown)")
    add("--json", dest="format", action="store_const", const="json", help="the same as --format json")
    add("--digits", metavar="N", type=arguments.whole, help="print at most N significant digits")
    add("--published", metavar="CLAIMS.csv", help="add these published minima, and mark what goes beyond them")
    add("-o", "--output", metavar="FILE", help="(default: standard output)")
    arguments.add_workers(parser)


def run(args: argparse.Namespace, session: Session) -> int:
    if args.digits is not None and args.digits < 1:
        raise ProblemError(f"--digits: {args.digits} is not at least 1")
    paths = table.find_certificates(args.places)
    claims = None if args.published is None else read_claims(args.published)
    output = None if args.output is None else require_writable(args.output, [*paths, args.published], streams=True)
    entries, rejected = [], []
    for k, path in enumerate(paths, 1):
        live(f"Checking {k} of {len(paths)}: {path}")
        try:
            entries.append(table.Entry(path, session.check(path, args.workers)))
        except Rejected as error:
            tell(f"{printable(str(path))}: rejected: {error}")
            rejected.append({"certificate": str(path), "verified": False, "reason": str(error)})
    live("")
    content = table.in_order(entries), args.digits, claims
    if args.format == "json":
        text = json.dumps({"certificates": table.as_records(*content), "rejected": rejected}) + "\n"
    else:
        text = WRITERS[args.format]((table.for_programs if args.format == "csv" else table.for_readers)(*content))
    if output:
        write_text(output, text)
    else:
        print_document(text)
    return Exit.REJECTED if rejected else Exit.DONE
