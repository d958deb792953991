"""Translate a Minibex or AMPL file into the problem language, to show what was understood.

Given a built-in name, it gives that problem's file, as a start for one of your own."""

import argparse

from boxproof_check.language import parse_problem

from ..formats import translate
from ..outputs import require_writable, write_text
from . import arguments
from .session import Exit, Session
from .terminal import print_document, print_json, tell

EXAMPLES = """
  boxproof convert model.bch -o model.yaml
  boxproof convert model.nl
  boxproof convert keane -o mine.yaml"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="Minibex .bch or .mbx, AMPL .nl, or a built-in name")
    parser.add_argument("-o", "--output", metavar="FILE.yaml", help="(default: standard output)")
    arguments.add_json(parser)


def run(args: argparse.Namespace, session: Session) -> int:
    output = None if args.output is None else require_writable(args.output, [args.file], streams=True)
    text, notices, _ = translate(args.file)
    parse_problem(text, {}, f"{args.file} (as translated)")  # never hand out a file that `solve` would refuse
    for notice in notices:
        tell(notice)
    if output:
        write_text(output, text)
    if args.json:
        print_json({"output": args.output, "text": text, "notices": notices})
    elif not output:
        print_document(text)
    return Exit.DONE
