"""Turns a proved minimum into the larger claims: all its minimisers, and many digits."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from flint import arb

from boxproof_check.claim import GUARD_BITS, MAX_PRECISION, whole_goal
from boxproof_check.errors import Rejected
from boxproof_check.goal import Goal
from boxproof_check.graph import TooLarge
from boxproof_check.intervals import precision
from boxproof_check.minimizers import check_unique
from boxproof_check.model import Problem
from boxproof_check.plan import check_convex

from ..branching.incumbent import Incumbent
from ..kernels import run
from ..kernels.compiled import Floats
from ..proof import claims
from ..proof.chunks import Chunk, Json, Proof
from ..proof.claims import EXACT, Witness
from ..structure.planner import Planner
from .cover import CROWD, Cover, Enclosure, cover
from .refinement import Refined, refined
from .regions import Region

PLACES = 30  # of the centres that show uniqueness, when no digits are asked for
EXTRA_DIGITS = 4  # so that the digits asked for agree even after a carry, most of the time
MODULI = (1e-6, 1e-14, 1e-22)
Sides = list[tuple[float, float]]


class Conclusion(NamedTuple):
    header: Json  # all but its box
    trees: list[Chunk]
    stopped: str | None


class Local(NamedTuple):
    """A region's best point."""

    point: Refined | None
    witness: Witness | None


def _sides(box: Floats) -> Sides:
    return [(lo, hi) for lo, hi in box.T.tolist()]


class Concluder:
    def __init__(self, problem: Problem, planner: Planner, witness: Witness, hurry: Callable[[float], bool]) -> None:
        self.problem, self.planner, self.witness, self.hurry = problem, planner, witness, hurry
        self.options, self.incumbent, self.proof = planner.context.options, planner.incumbent, planner.best
        self.places = PLACES + (self.options.digits or 0) + max(0, -witness.value.adjusted()) * bool(witness.value)
        self.places = min(self.places, PLACES + 2 * (self.options.digits or 20))
        self.bits = min(MAX_PRECISION, 64 + 4 * self.places)
        self.cover: Cover | None = None
        self.found: list[Local] = []  # in each region

    def _local(self, point: Floats | None) -> Local:
        found = None if point is None else refined(self.problem, self.incumbent, point, self.places)
        return Local(found, found and claims.evaluated(self.problem, found.entries, self.options.eq_eps, self.bits))

    def _best_in(self, region: Region) -> Local:
        model, point = self.incumbent.model, self.incumbent.point
        if point is None or not ((region.inner[0] <= point) & (point <= region.inner[1])).all():
            inside = Incumbent(model.varied(box=np.clip(region.inner, *model.box)), self.options)
            inside.polish(np.clip(inside.model.allowed, -1e6, 1e6).mean(0))
            point = inside.point
        return self._local(point)

    def _improve(self, found: list[Local]) -> None:
        self.witness = min([self.witness, *(local.witness for local in found if local.witness)], key=lambda w: w.value)

    def _tighten(self, digits: int) -> None:
        """Ask for so many significant digits, or decimals if the minimum cannot be told from 0."""
        value = self.witness.value
        leading = value.adjusted() + 1 if value and value.adjusted() > -digits - 10 else 0
        eps = Decimal((0, (1,), leading - digits - EXTRA_DIGITS))
        self.options = replace(self.options, eps=eps, rel_eps=Decimal(0))

    def _goal(self, threshold: Decimal, box: Sides) -> Goal:
        goal = whole_goal(self.problem, claims.rational(self.options.eq_eps), arb(claims.rational(threshold)))
        return replace(goal, box=box)

    def _centre(self, region: Region, point: Refined) -> list[str]:
        """A variable at a bound is given as the region's end, which stands for the bound."""
        ends = {i: claims.text(Decimal(region.inner[int(upper), i])) for i, upper in point.at_bound.items()}
        return [ends.get(i, entry) for i, entry in enumerate(point.entries)]

    def _unique(self, region: Region, local: Local, upper: Decimal) -> Json | None:
        if local.point is None or local.witness is None or local.witness.value > upper:
            return None
        with precision(self.bits + GUARD_BITS):
            goal, limit = self._goal(upper, self.planner.goal.box), arb(claims.rational(upper))
            for modulus in MODULI:
                hints = {"centre": self._centre(region, local.point), "modulus": modulus}
                try:
                    check_unique(goal, _sides(region.inner), _sides(region.outer), hints, limit)
                except (Rejected, TooLarge):
                    continue
                return hints
        return None

    def _convex_steps(self, region: Region, point: Refined) -> Iterator[Json]:
        """Slopes against bounds pay for shifts, and multipliers for a penalty, either of which may add convexity."""
        widths, model = region.inner[1] - region.inner[0], self.incumbent.model
        shifts = [
            abs(slope) / widths[i] if i in point.at_bound and widths[i] else 0.0 for i, slope in enumerate(point.slopes)
        ]
        lo, hi, _ = run(model.programs.values(), *region.outer[:, :, None])
        spans = np.minimum(hi - lo, np.diff(model.limits, axis=0).T)[:, 0]
        largest = min((abs(float(w)) / (spans[j] + 1e-300) / 2 for j, w in point.weights.items()), default=0.0)
        step = {
            "rule": "convex",
            "centre": self._centre(region, point),
            "weights": [[0, "1"], *map(list, point.weights.items())],
        }
        for penalty in [0.0] + [min(float(largest), 1e30) / 5**k for k in range(16) if largest]:
            yield {**step, "shifts": [float(shift) for shift in shifts], "penalty": penalty}

    def _closed(self, region: Region, local: Local, lower: Decimal) -> Proof | None:
        """A proof of the lower bound on one region."""
        if local.point is not None and np.isfinite(region.inner).all():
            with precision(self.bits + GUARD_BITS):
                goal = self._goal(lower, _sides(region.inner))
                for step in self._convex_steps(region, local.point):
                    try:
                        check_convex(goal, step)
                    except (Rejected, TooLarge):
                        continue
                    return Proof(float(lower), step)
        # A region whose minimum is higher after all can be closed in doubles.
        model, threshold = self.incumbent.model.varied(box=region.inner), math.nextafter(float(lower), math.inf)
        search = Enclosure(model, self.planner.context, self.proof.bound, threshold, CROWD)
        for _ in search.turns(lambda work: work > 1.0):
            pass
        return None if search.kept else search.proof()

    def turns(self) -> Iterator[None]:
        """Look for the regions and their best points, if the claim needs them."""
        planner = self.planner
        if self.options.digits:
            self._improve([self._local(self.incumbent.point)])
            self._tighten(self.options.digits)
        if self._is_short_of_digits() or self.options.all_minimizers:
            upper = max(self.incumbent.value, float(self.witness.value))
            margin = max(0.1 * planner.tolerance.at(upper), 0.02 * float(self.options.eps), 1e-15 * abs(upper), 1e-300)
            bounds = self.proof.bound, math.nextafter(upper + margin, math.inf)
            self.cover = yield from cover(planner.goal, planner.structure(), *bounds, planner.context, self.hurry)
            for region in self.cover.regions:
                self.found.append(self._best_in(region))
                yield
            self._improve(self.found)

    def _is_short_of_digits(self) -> bool:
        lower, upper = claims.decimal_bounds(self.proof.bound, self.witness, self.options)
        return bool(self.options.digits) and EXACT.subtract(upper, lower) > self.options.eps

    def conclusion(self) -> Conclusion:
        lower, upper = claims.decimal_bounds(self.proof.bound, self.witness, self.options)[0], self._upper(self.found)
        plan, trees, entry, eps = self.proof.plan, list(self.proof.trees), None, self.options.eps
        if self.cover is not None:
            pairs = list(zip(self.cover.regions, self.found, strict=True))
            if self._is_short_of_digits():
                wanted = claims.rounded(EXACT.subtract(upper, EXACT.divide(eps, 2)), EXACT.divide(eps, 10), False)
                proofs = [proof for pair in pairs if (proof := self._closed(*pair, wanted)) is not None]
                if len(proofs) == len(pairs):
                    lower, plan = wanted, {"rule": "regions", "proofs": [proof.plan for proof in proofs]}
                    trees = [tree for proof in proofs for tree in proof.trees]
            regions = [{"box": region.sides, "unique": self._unique(region, local, upper)} for region, local in pairs]
            entry = {"threshold": self.cover.proof.bound, "regions": regions, "proof": self.cover.proof.plan}
            trees = [*self.cover.proof.trees, *trees]
        header = claims.header(self.problem, self.options, lower, upper, self.witness)
        header.update(precision=self.bits, cover=entry, proof=plan)
        stopped = "further digits need isolated minimisers at which the problem is smooth and strictly convex"
        return Conclusion(header, trees, stopped if header["claim"]["status"] == "gap" else None)

    def _upper(self, found: list[Local]) -> Decimal:
        """High enough for the values of all the minimisers that look equal."""
        best = self.witness.value
        near = EXACT.add(best, EXACT.divide(claims.tolerance_at(self.options, best), 200))
        highest = max([best, *(w.value for _, w in found if w is not None and w.value <= near)])
        return claims.decimal_bounds(self.proof.bound, self.witness._replace(value=highest), self.options)[1]
