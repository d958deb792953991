"""Check a certificate, and write one offline HTML page: the theorem, the problem and the proof's discarded boxes."""

import argparse
import re
from pathlib import Path

from boxproof_check.errors import Rejected, printable
from boxproof_check.statement import as_json

from ..outputs import require_writable, write_text
from ..publish.proof import open_proof
from ..publish.report import render
from ..publish.slices import choose_slice
from . import arguments
from .session import Exit, Session
from .terminal import live, print_json, tell

EXAMPLES = """
  boxproof report eggholder-2.bxp -o eggholder.html
  boxproof report keane-4.bxp --slice 'x[1],x[3]' --at 'x[2]=1.5'
  boxproof report eggholder-10.bxp --block 4

exit codes: 0 the page is written; 1 the certificate is rejected; 2 bad option"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE.bxp", help="the certificate")
    add("-o", "--output", metavar="FILE.html", help="(default: the certificate's name with .html, here)")
    add("--slice", metavar="X,Y", type=_names, default=[], help="the variables to draw (default: the first two)")
    at = "where the slice cuts another variable (default: at the best point); may be repeated"
    add("--at", metavar="NAME=VALUE", type=_position, action="append", default=[], help=at)
    add("--block", metavar="N", type=arguments.whole, help="which tree of a structured proof (default: the largest)")
    arguments.add_workers(parser)
    arguments.add_json(parser)


def _names(text: str) -> list[str]:
    """The comma in x[1,2] separates nothing."""
    return [re.sub(r"\s", "", name) for name in re.findall(r"[^\s,\[]+(?:\[[^\]]*\])?", text)]


def _position(text: str) -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, such as 'x[3]=0.5', not '{text[:100]}'")
    return re.sub(r"\s", "", name), arguments.real(value)


def run(args: argparse.Namespace, session: Session) -> int:
    name = f"{Path(args.file).stem}.html" if args.output is None else args.output
    output = require_writable(name, [args.file], streams=True)
    try:
        with open_proof(args.file) as proof:
            cut = choose_slice(proof, args.block, args.slice, dict(args.at))  # refuse bad options before the long part
            live(f"Checking {args.file}")
            theorem = session.check(args.file, args.workers)
            live("Drawing")
            page = render(proof, theorem, Path(args.file).name, cut)
    except Rejected as error:
        raise Rejected(f"{printable(args.file)}: rejected: {error}") from None
    write_text(output, page)
    tell(f"Verified, and written to {printable(name)}")
    if args.json:
        print_json({**as_json(theorem), "certificate": args.file, "output": name})
    return Exit.DONE
