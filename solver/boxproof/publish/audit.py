"""Judges published minima against certified ones."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from boxproof_check.claim import Theorem, same_problem
from boxproof_check.errors import Rejected
from boxproof_check.model import Problem
from boxproof_check.statement import number

from .claims import Claim
from .digits import position, proved_digits, written
from .markup import Number, Table
from .proof import read_claim

# Checked theorems about a problem, for judging this minimum. They are asked for only until one decides.
Evidence = Callable[[Problem, Decimal], Iterable[Theorem]]


class Judgement(NamedTuple):
    verdict: str  # "confirmed", "refuted" or "open"
    reason: str
    theorem: Theorem | None = None


def judge(minimum: Decimal, theorem: Theorem) -> Judgement:
    """The values that agree with a claim form an interval, so the two bounds decide for all between them."""
    sides = position(minimum, theorem.lower), position(minimum, theorem.upper)
    maximize = theorem.problem.maximize
    if theorem.status == "infeasible":
        verdict, reason = "refuted", "no point is feasible"
    elif sides[0] != sides[1]:
        verdict, reason = "open", "the bounds are too wide to tell"
    elif sides[0] == 0:
        verdict, reason = "confirmed", "every printed digit is right"
    elif (sides[0] > 0) != maximize:
        verdict, reason = "refuted", f"too {'high' if maximize else 'low'} to be attained"
    else:
        verdict, reason = "refuted", "beaten by a feasible point"
    relaxed = "" if theorem.eq_eps is None else f", with equalities relaxed by {theorem.eq_eps:g}"
    return Judgement(verdict, reason + relaxed, theorem)


def audit(claims: Iterable[Claim], evidence: Evidence) -> Iterator[Judgement]:
    for claim in claims:
        if claim.minimum is None:
            yield Judgement("open", "no minimum is claimed")
            continue
        judgement = Judgement("open", "no certificate is about this problem")
        for theorem in evidence(claim.problem, claim.minimum):
            latest = judge(claim.minimum, theorem)
            if latest.verdict != "open":
                judgement = latest
                break
            if judgement.theorem is None or _width(theorem) < _width(judgement.theorem):
                judgement = latest
        yield judgement


def _width(theorem: Theorem) -> Decimal:
    return Decimal(0) if theorem.lower == theorem.upper else theorem.upper - theorem.lower


class Shelf:
    """Certificates as evidence. One counts by the problem that it holds, never by a name, and only once checked."""

    def __init__(self, paths: Iterable[Path], check: Callable[[Path, Problem], Theorem]) -> None:
        self.rejected: dict[Path, str] = {}
        self._check = check
        self._claims: dict[Path, Theorem] = {}
        self._proved: dict[Path, Theorem] = {}
        for path in paths:
            try:
                self._claims[path] = read_claim(path)[1]
            except Rejected as error:
                self.rejected[path] = str(error)

    def __call__(self, problem: Problem, minimum: Decimal) -> Iterator[Theorem]:
        matching = [
            path
            for path, claim in self._claims.items()
            if len(claim.problem.variables) == len(problem.variables) and same_problem(claim.problem, problem)
        ]
        # The least relaxed comes first, since a looser one may be about a quite different feasible set.
        for path in sorted(matching, key=lambda path: (self._claims[path].eq_eps or 0, _width(self._claims[path]))):
            if path not in self._proved and path not in self.rejected:
                try:
                    self._proved[path] = self._check(path, problem)
                except Rejected as error:
                    self.rejected[path] = str(error)
            if path in self._proved:
                yield self._proved[path]


def as_record(claim: Claim, judgement: Judgement) -> dict[str, Any]:
    theorem = judgement.theorem
    record = {
        "problem": claim.name,
        "n": claim.n,
        "minimum": None if claim.minimum is None else written(claim.minimum),
        "verdict": judgement.verdict,
        "reason": judgement.reason,
        "lower": theorem and number(theorem.lower),
        "upper": theorem and number(theorem.upper),
        "sha256": theorem and theorem.sha256,
    }
    return record | {f"{key} (given)" if key in record else key: text for key, text in claim.others.items()}


def for_programs(records: Sequence[dict[str, Any]]) -> Table:
    def cell(key: str, value: object) -> str:
        return "" if value is None else Number(value) if key in ("n", "minimum", "lower", "upper") else str(value)

    return Table(list(records[0]), [[cell(*item) for item in record.items()] for record in records])


def for_readers(claims: Sequence[Claim], judgements: Sequence[Judgement]) -> Table:
    rows = []
    for claim, (verdict, reason, theorem) in zip(claims, judgements, strict=True):
        n, minimum = str(claim.n or ""), "" if claim.minimum is None else written(claim.minimum)
        plain = verdict == "confirmed" and theorem is not None and theorem.eq_eps is None
        numbers = [text and Number(text) for text in (n, minimum, _certified(theorem, verdict))]
        rows.append([claim.name, *numbers, verdict if plain else f"{verdict}: {reason}", *claim.others.values()])
    verdicts = [judgement.verdict for judgement in judgements]
    summary = ", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in ("confirmed", "refuted", "open"))
    return Table(["problem", "n", "minimum", "certified", "verdict", *claims[0].others], rows, [f"{summary}."])


def _certified(theorem: Theorem | None, verdict: str) -> str:
    if theorem is None or theorem.status == "infeasible":
        return ""
    value = proved_digits(theorem.lower, theorem.upper) if theorem.status == "optimal" and verdict != "open" else None
    return f"[{number(theorem.lower)}, {number(theorem.upper)}]" if value is None else written(value)
