"""Replay a certificate, step by step in ball arithmetic, and print the theorem that it proves.

'python -m boxproof_check FILE.bxp' does the same with no code but the checker's."""

import argparse

from boxproof_check import __main__ as checker

from .session import Session

EXAMPLES = """
  boxproof check eggholder-5.bxp
  boxproof check eggholder-5.bxp --problem eggholder -p n=5
  boxproof check model.bxp --problem model.bch --precision 128 --json

exit codes: 0 the claim is proved, whatever its status; 1 the certificate is rejected; 2 bad problem or option"""

add_arguments = checker.add_arguments


def run(args: argparse.Namespace, session: Session) -> int:
    problem = None
    if args.problem is not None:
        from .arguments import load_problem

        problem = load_problem(args).problem
    code = checker.report(args, lambda: session.check(args.file, args.workers, problem, args.precision))
    session.tell_traffic()
    return code
