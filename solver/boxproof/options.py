"""What a user may set for a certified run."""

import difflib
import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from decimal import Decimal

from boxproof_check.errors import ProblemError, printable

ORDERS = ("best-first", "maxdist", "largest-first", "depth-first")
SPLITS = ("smear", "widest", "round-robin")
PARTNERS = ("de", "ga", "none")
MAX_DIGITS = 1000

# Each method's name, whether it is on by default, and what it does.
METHODS = {
    "structure": (True, "sums of blocks and lifted sub-expressions"),
    "rewrite": (True, "polynomial rewriting"),
    "tangent": (True, "the tangent form"),
    "mean-value": (True, "the mean-value form at the Baumann centre"),
    "monotone": (False, "the natural form at the downhill corner"),
    "second-order": (True, "second-order bounds and convexity"),
    "monotonicity": (True, "descent and face steps"),
    "stationarity": (True, "propagation on the gradient"),
    "hc4": (True, "propagation on the constraints and the objective cut"),
    "lagrangian": (True, "multipliers from a linear relaxation"),
    "x-newton": (True, "corner-based linear relaxation, and narrowing by it"),
    "newton": (False, "interval Newton on the equalities"),
    "box": (False, "Box consistency"),
    "mohc": (False, "shaving by monotonicity"),
    "3b": (False, "shaving by propagation"),
    "cid": (False, "constructive interval disjunction"),
    "domain-reduction": (True, "evolution keeps to the hull of the remaining boxes"),
    "lazy-evaluation": (True, "evolution evaluates the objective only at feasible points"),
}


@dataclass(frozen=True)
class Options:
    eps: Decimal = Decimal("1e-8")
    rel_eps: Decimal = Decimal("1e-13")
    eq_eps: Decimal = Decimal("1e-8")
    time_limit: float | None = None  # seconds of search
    workers: int | None = None  # all cores
    seed: int = 0
    all_minimizers: bool = False
    digits: int | None = None
    order: str = ORDERS[0]
    split: str = SPLITS[0]
    partner: str = PARTNERS[0]
    enable: frozenset[str] = frozenset()
    disable: frozenset[str] = frozenset()
    memory: int = 512  # megabytes for the queue and the tree

    def __post_init__(self) -> None:
        for name in ("eps", "rel_eps", "eq_eps"):
            value = getattr(self, name)
            sound = value.is_finite() and value >= 0 and -2200 <= value.adjusted() <= 300 and len(str(value)) < 100
            _demand(sound, name, value, "0 or a number from 1e-2200 to 1e300")
        limit = self.time_limit
        _demand(limit is None or (limit >= 0 and not math.isnan(limit)), "time_limit", limit, "a number of seconds")
        _demand(self.workers is None or 1 <= self.workers <= 4096, "workers", self.workers, "between 1 and 4096")
        _demand(self.seed >= 0, "seed", self.seed, "a whole number, 0 or more")
        _demand(self.digits is None or 1 <= self.digits <= MAX_DIGITS, "digits", self.digits, f"1 to {MAX_DIGITS}")
        _demand(self.memory >= 1, "memory", self.memory, "at least 1 megabyte")
        for name, choices in (("order", ORDERS), ("split", SPLITS), ("partner", PARTNERS)):
            _choose(name, getattr(self, name), choices)
        for name in ("enable", "disable"):
            for method in sorted(getattr(self, name)):
                _choose(name, method, METHODS)
        if both := self.enable & self.disable:
            raise ProblemError(f"--disable: '{min(both)}' is also enabled")

    def with_natural_form_only(self) -> "Options":
        return replace(self, enable=frozenset(), disable=frozenset(METHODS), split="widest")

    def uses(self, method: str) -> bool:
        return method in self.enable or (METHODS[method][0] and method not in self.disable)


def _demand(condition: bool, name: str, value: object, wanted: str) -> None:
    if not condition:
        raise ProblemError(f"--{name.replace('_', '-')}: {printable(str(value))[:100]} is not {wanted}")


def _choose(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        close = difflib.get_close_matches(str(value), choices, 1)
        way_out = f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(choices)}"
        raise ProblemError(f"--{name}: unknown choice '{printable(str(value))}'; {way_out}")
