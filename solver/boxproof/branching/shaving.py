"""Contractors that reason by cases: Box consistency, Mohc and 3B shave a slab off a side, and CID joins slices."""

from collections.abc import Callable, Iterator

import numpy as np

from ..kernels import KINKED, run
from ..kernels.compiled import Bools, Floats
from ..proof.records import FORM, RULE, Record
from . import costs
from .batch import Batch, Lanes
from .bounding import baumann_centre, downhill_corner, gradient_of, mean_value_below
from .model import Model
from .propagation import all_rows, method_record, revise
from .splitting import choose_variable

Refuter = Callable[[Batch, Lanes], Iterator[tuple[Bools, Record]]]  # slabs without a candidate, and the leaf for it
SLABS = (48, 32, 16, 8)  # 64ths of a side
SHAVING_COST, SLICE_COST = 0.15, 0.25  # in bits
SLICES, ROUNDS = 4, 2


def _lanes(model: Model, like: Lanes, lo: Floats, hi: Floats) -> Lanes:
    return Lanes(like.ids, lo, hi, *model.widened(lo, hi))


def _signed_rows(batch: Batch, slabs: Lanes) -> Iterator[tuple[int, float, float, Floats, Bools]]:
    """Each limit as sign * row <= limit, with that function's slopes, and the slabs on which it is Lipschitz."""
    programs, limits = batch.model.programs, batch.model.limits.copy()
    limits[1, 0] = batch.threshold
    lipschitz = run(programs.values(), slabs.wide_lo, slabs.wide_hi)[2] <= KINKED
    lo, hi, _ = run(programs.slopes().program, slabs.wide_lo, slabs.wide_hi)
    for end, j in zip(*np.isfinite(limits).nonzero(), strict=True):
        slopes = gradient_of(batch.model, lo, hi, programs.slopes().pattern, j)
        sign = 1.0 if end else -1.0
        yield j, sign, sign * limits[end, j], slopes if end else -slopes[::-1], lipschitz


def _signed_value(model: Model, j: int, sign: float, lo: Floats, hi: Floats) -> Floats:
    below, above, _ = run(model.programs.values(), lo, hi)
    return below[j] if sign > 0.0 else -above[j]  # type: ignore[no-any-return]


def _one_row(form: Record, j: int, sign: float) -> Record:
    return Record(form.lanes, "multipliers").integers(1).extend(form).integers(1, 0, j).doubles(sign)


def _by_box(batch: Batch, slabs: Lanes) -> Iterator[tuple[Bools, Record]]:
    """One row at a time, by its natural form and by the Newton step that its mean-value form amounts to."""
    model = batch.model
    for j, sign, limit, (a, b), lipschitz in _signed_rows(batch, slabs):
        value = _signed_value(model, j, sign, slabs.wide_lo, slabs.wide_hi)
        yield value > limit, _one_row(Record(slabs.size).integers(FORM["natural"]), j, sign)
        centre = baumann_centre(slabs, a, b)
        value = mean_value_below(
            model, slabs, centre, _signed_value(model, j, sign, *model.widened(centre, centre)), a, b
        )
        form = Record(slabs.size).integers(FORM["mean-value"]).places(slabs.lo, slabs.hi, centre)
        yield lipschitz & (value > limit), _one_row(form, j, sign)


def _by_monotonicity(batch: Batch, slabs: Lanes) -> Iterator[tuple[Bools, Record]]:
    for j, sign, limit, (a, b), lipschitz in _signed_rows(batch, slabs):
        directions, lo, hi = downhill_corner(batch.model, slabs, a, b)
        form = Record(slabs.size).integers(FORM["monotone"], directions)
        yield lipschitz & (_signed_value(batch.model, j, sign, lo, hi) > limit), _one_row(form, j, sign)


def _by_propagation(batch: Batch, slabs: Lanes) -> Iterator[tuple[Bools, Record]]:
    rows = all_rows(batch)
    empty = revise(batch.model, rows, batch.threshold, slabs.wide_lo, slabs.wide_hi, ROUNDS)[2]
    yield empty, Record(slabs.size, "empty").extend(method_record(batch.model, slabs.size, rows, ROUNDS))


def _shave(batch: Batch, refute: Refuter) -> None:
    """Take off the widest slab that can be refuted. The child is examined again, so shaving goes on from there."""
    lanes = batch.open()
    lanes = lanes.where(lanes.bounded())
    inside = Record(lanes.size, "inside").integers(0)
    for share in SLABS if lanes.size else ():
        merit = -np.log2(1.0 - share / 64) - SHAVING_COST
        for upper in (0, 1):
            cuts = lanes.at(1.0 - share / 64 if upper else share / 64)
            for i, cut in enumerate(cuts):
                wanted = (merit > batch.merit[lanes.ids]) & (lanes.lo[i] < cut) & (cut < lanes.hi[i])
                wanted &= lanes.hi[i] - lanes.lo[i] > 1e-12 * np.abs(cut) + 1e-30
                if not wanted.any():
                    continue
                raised, lowered = lanes.lo.copy(), lanes.hi.copy()
                raised[i] = lowered[i] = cut
                below, above = (lanes.lo, lowered), (raised, lanes.hi)
                slab, rest = (above, below) if upper else (below, above)
                for refuted, leaf in refute(batch, _lanes(batch.model, lanes, *slab)):
                    if (chosen := wanted & refuted).any():
                        record = batch.record(lanes, "cases", costs.SLOPES).smaller(lanes.lo, lanes.hi, *rest)
                        record.integers(RULE["split"], i).places(lanes.lo[i], lanes.hi[i], cut)
                        record.extend(inside if upper else leaf).extend(leaf if upper else inside)
                        batch.branch(lanes, chosen, record, rest)
                        batch.merit[lanes.ids[chosen]], wanted = merit, wanted & ~chosen
                        batch.ceiling = min(batch.ceiling, batch.threshold)


def box_consistency(batch: Batch) -> None:
    _shave(batch, _by_box)


def mohc(batch: Batch) -> None:
    _shave(batch, _by_monotonicity)


def three_b(batch: Batch) -> None:
    _shave(batch, _by_propagation)


def cid(batch: Batch) -> None:
    """Propagate on each slice of the variable that would be split, and go on with the hull of what is left."""
    model, rows, lanes = batch.model, all_rows(batch), batch.open()
    lanes = lanes.where(lanes.bounded())
    if not lanes.size or not model.n:
        return
    at = choose_variable(batch, lanes, lanes.lo < lanes.hi), np.arange(lanes.size)
    method, cases = method_record(model, lanes.size, rows, ROUNDS), Record(lanes.size)
    hull_lo, hull_hi, lo = np.full_like(lanes.lo, np.inf), np.full_like(lanes.lo, -np.inf), lanes.lo
    for k in range(1, SLICES + 1):
        hi = lanes.hi.copy()
        if k < SLICES:
            hi[at] = np.maximum(lanes.at(k / SLICES)[at], lo[at])
            cases.integers(RULE["split"], at[0]).places(lo[at], lanes.hi[at], hi[at])
        new_lo, new_hi, empty = revise(model, rows, batch.threshold, *model.widened(lo, hi), ROUNDS)
        new_lo, new_hi = np.clip(new_lo, lo, hi), np.clip(new_hi, lo, hi)
        cases.extend(Record(lanes.size, "empty").extend(method), empty)
        kept = Record(lanes.size, "narrow").extend(method).smaller(lo, hi, new_lo, new_hi).integers(RULE["inside"], 0)
        cases.extend(kept, ~empty)
        hull_lo, hull_hi = (
            np.where(empty, hull_lo, np.minimum(hull_lo, new_lo)),
            np.where(empty, hull_hi, np.maximum(hull_hi, new_hi)),
        )
        lo = lo.copy()
        lo[at] = hi[at]
    nothing = hull_lo[0] > hull_hi[0]
    batch.offer(lanes, np.where(nothing, batch.threshold, -np.inf), cases)
    hull_lo, hull_hi = np.where(nothing, lanes.lo, hull_lo), np.where(nothing, lanes.hi, hull_hi)
    lo, hi, chosen = batch.coarsened(lanes, hull_lo, hull_hi, SLICE_COST * SLICES)
    if chosen.any():
        batch.branch(
            lanes, chosen, Record(lanes.size, "cases").smaller(lanes.lo, lanes.hi, lo, hi).extend(cases), (lo, hi)
        )
        batch.ceiling = min(batch.ceiling, batch.threshold)
