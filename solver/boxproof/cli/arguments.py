"""Arguments that several commands share."""

import argparse
import re
from dataclasses import fields
from decimal import Decimal, InvalidOperation
from typing import Any

from boxproof_check.__main__ import parameters

from ..formats import Loaded, load_with_hints
from ..options import METHODS, ORDERS, PARTNERS, SPLITS, Options
from .terminal import tell

PROBLEM = "a built-in name (see 'boxproof list') or a file: .yaml, .yml, Minibex .bch or .mbx, AMPL .nl"


def decimal(text: str) -> Decimal:
    try:
        value = Decimal(text.replace("−", "-"))
    except InvalidOperation:
        value = Decimal("nan")
    if value.is_nan():
        hint = "write a decimal point" if "," in text else "write one such as 0.5 or 1e-8"
        raise argparse.ArgumentTypeError(f"'{text[:100]}' is not a number; {hint}")
    return value


def real(text: str) -> float:
    return float(decimal(text))


def whole(text: str) -> int:
    if not re.fullmatch(r"\s*[-+]?\d[\d_]{0,99}(\.0*)?(e\+?\d{1,2})?\s*", text, re.IGNORECASE):
        raise argparse.ArgumentTypeError(f"'{text[:100]}' is not a whole number")
    return int(decimal(text))


def _names(text: str) -> list[str]:
    return text.replace(",", " ").split()


def add_parameters(parser: argparse.ArgumentParser) -> None:
    summary = "set a parameter of the problem; may be repeated"
    parser.add_argument("-p", dest="parameters", metavar="NAME=VALUE", action="append", default=[], help=summary)


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", metavar="N", type=whole, help="cores to use (default: all)")


def add_options(parser: argparse.ArgumentParser, *, extras: bool = True) -> None:
    """A flag for each field of Options. None stands for a flag that is not given."""
    add = parser.add_argument_group("what to prove").add_argument
    add("--eps", metavar="E", type=decimal, help=f"the gap that counts as closed (default {Options.eps:g})")
    add("--rel-eps", metavar="E", type=decimal, help=f"the same, relative to the value (default {Options.rel_eps:g})")
    add("--eq-eps", metavar="E", type=decimal, help=f"how far equalities are relaxed (default {Options.eq_eps:g})")
    if extras:
        add("--all-minimizers", action="store_true", help="also prove where every global minimiser lies")
        add("--digits", metavar="N", type=whole, help="bounds that agree to N significant digits")
    add = parser.add_argument_group("how to search").add_argument
    add("--time-limit", metavar="SECONDS", type=real, help="stop searching then, with a certified gap")
    add("--workers", metavar="N", type=whole, help="cores to use (default: all)")
    add("--seed", metavar="N", type=whole, help=f"of the random search (default {Options.seed})")
    add("--memory", metavar="MB", type=whole, help=f"search depth-first near this much (default {Options.memory})")
    for flag, choices, what in (
        ("order", ORDERS, "which box comes next"),
        ("split", SPLITS, "which variable is cut"),
        ("partner", PARTNERS, "what looks for good points meanwhile"),
    ):
        add(f"--{flag}", metavar="NAME", help=f"{what}: {choices[0]} (default), {', '.join(choices[1:])}")
    for flag, default in (("enable", False), ("disable", True)):
        names = ", ".join(name for name, (on, _) in METHODS.items() if on == default)
        add(f"--{flag}", metavar="A,B", type=_names, action="extend", help=f"methods, among: {names}")


def options(args: argparse.Namespace, **defaults: Any) -> Options:
    given = {field.name: getattr(args, field.name, None) for field in fields(Options)}
    chosen = {name: frozenset(v) if isinstance(v, list) else v for name, v in given.items() if v is not None}
    return Options(**{**defaults, **chosen})


def load_problem(args: argparse.Namespace) -> Loaded:
    loaded = load_with_hints(args.problem, parameters(args.parameters))
    for notice in loaded.notices:
        tell(notice)
    return loaded
