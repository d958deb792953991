"""Look for a global optimum by a stochastic method. Nothing is proved: a better point may exist."""

import argparse
from typing import Any

from boxproof_check.errors import ProblemError, printable
from boxproof_check.statement import SHOWN

from . import arguments
from .session import Exit, Session
from .terminal import announce_compiling, live, print_json

EXAMPLES = """
  boxproof search eggholder -p n=10 --method de
  boxproof search keane -p n=20 --method ga --time-limit 10 --option size=200
  boxproof search shubert --method stochastic-bb --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, whole, real = parser.add_argument, arguments.whole, arguments.real
    add("problem", metavar="PROBLEM", help=arguments.PROBLEM)
    arguments.add_parameters(parser)
    add("--method", metavar="M", default="de", help="de (differential evolution, the default), ga or stochastic-bb")
    add("--seed", metavar="N", type=whole, default=0, help="of the random numbers (default 0)")
    add("--max-evaluations", metavar="N", type=whole, help="stop then (default: grows with the variables)")
    add("--time-limit", metavar="SECONDS", type=real, help="stop then")
    add("--eq-eps", metavar="E", type=real, default=1e-8, help="how far equalities are relaxed (default 1e-8)")
    add(
        "--option",
        metavar="NAME=VALUE",
        type=_option,
        action="append",
        default=[],
        help="de: size, weight, crossover; ga: size, crossover, mutation; stochastic-bb: regular-points, "
        "random-points, cluster-radius, and (true or false) lower-bound, fast-split, monotonicity",
    )
    arguments.add_json(parser)


def _option(text: str) -> tuple[str, float]:
    name, equals, value = (part.strip().lower() for part in text.partition("="))
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, such as size=50, not '{text[:100]}'")
    return name.replace("-", "_"), value == "true" if value in ("true", "false") else arguments.real(value)


def run(args: argparse.Namespace, session: Session) -> int:
    problem = arguments.load_problem(args).problem
    from ..evolution import search

    common: dict[str, Any] = {
        k: getattr(args, k) for k in ("method", "seed", "max_evaluations", "time_limit", "eq_eps")
    }
    for name, _ in args.option:
        if name in (*common, "problem", "bounds", "gradient", "constraints", "parameters"):
            raise ProblemError(f"--option: '{name}' is no option of a method; see --help")
    announce_compiling()
    live(f"Searching by {args.method}")
    found = search(problem, **common, **dict(args.option))
    live("")
    if args.json:
        keys = ("method", "point", "minimizers", "evaluations", "gradient_evaluations", "success", "message")
        value = found.value if found.success else str(found.value)  # JSON has no infinity
        facts = {key: getattr(found, key) for key in keys}
        print_json({"value": value, **facts, "seconds": round(found.seconds, 3), "verified": False})
        return Exit.DONE
    print(f"Not proved. By {found.method}, for {printable(problem.name[:200])}:")
    print(f"  The best value found is {found.value!r}, at" if found.success else "  No feasible point; the nearest is")
    for name, coordinate in list(found.point.items())[:SHOWN]:
        print(f"    {name} = {coordinate!r}")
    if len(found.point) > SHOWN:
        print(f"    and {len(found.point) - SHOWN} more (--json has all)")
    if len(found.minimizers) > 1:
        print(f"  {len(found.minimizers)} distinct points are as good (--json has all).")
    print(f"{found.evaluations:,} evaluations in {found.seconds:.2f} s; {found.message}.")
    return Exit.DONE
