"""List the built-in problems, with their parameters at the default values."""

import argparse

from ..formats import builtin_names, load
from . import arguments
from .session import Exit, Session
from .terminal import print_columns, print_json

EXAMPLES = """
  boxproof list
  boxproof convert eggholder      # prints the problem's file"""

add_arguments = arguments.add_json


def run(args: argparse.Namespace, session: Session) -> int:
    problems = [load(name) for name in builtin_names()]
    if args.json:
        entries = [
            {
                "name": problem.name,
                "parameters": dict(problem.parameters),
                "variables": len(problem.variables),
                "description": problem.description,
                "source": problem.source,
            }
            for problem in problems
        ]
        print_json({"problems": entries})
    else:
        rows = [(p.name, " ".join(map("=".join, p.parameters.items())), p.description) for p in problems]
        print_columns([("name", "parameters", "description"), *rows])
    return Exit.DONE
