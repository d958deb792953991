"""Which variable to split, and where."""

import numpy as np

from ..kernels import places
from ..kernels.compiled import Bools, Floats, Ints
from ..proof.records import Record
from .batch import Batch, Lanes
from .model import scale_of

CUT = 31  # 64ths: off the middle, where minimisers and kinks like to sit
POLE_RESOLUTION = 1e-14  # relative: a box this small that has no finite bound is taken for a pole
WIDTH_POWER = 0.2  # how much a side's width counts beside its effect
LINEAR_SHARE = 1e-6  # how much a slope counts beside its variation
LAGRANGIAN_SHARE = 0.5  # and the Lagrangian beside all the rows


def _relative_widths(batch: Batch, lanes: Lanes) -> Floats:
    """Against the first side, unless that is so wide that it only stands for no bound."""
    first = (batch.model.box[1] - batch.model.box[0])[:, None]
    magnitude = np.maximum(np.maximum(lanes.lo, -lanes.hi), 0.0)
    widths: Floats = np.minimum(lanes.hi - lanes.lo, 1e300) / np.minimum(first, 1e4 + magnitude)
    return widths


def _smear(batch: Batch, lanes: Lanes, splittable: Bools) -> Floats:
    """How much each side adds to the error of linear models. NaN for a box with an infinite slope."""
    model, (lo, hi), (rows, variables) = batch.model, batch.slopes(lanes), batch.model.programs.slopes().pattern
    widths = np.where(splittable, lanes.hi - lanes.lo, 0.0)[variables]
    linearised = batch.options.uses("lagrangian" if model.constrained else "tangent")
    change = np.where(widths > 0.0, np.maximum(hi, -lo) * widths, 0.0)
    error = np.where(widths > 0.0, (hi - lo) * widths, 0.0) + (LINEAR_SHARE if linearised else 1.0) * change
    if not model.constrained and len(rows) == model.n:
        return error / error.sum(0)  # type: ignore[no-any-return]
    counts = np.vstack((np.ones(lanes.size, bool), ~batch.inactive(lanes) | np.isinf(model.limits[1, 1:, None])))
    error, totals = np.where(counts[rows], error, 0.0), np.full((len(model.rows), lanes.size), 1e-300)
    np.add.at(totals, rows, change)
    shares = error / totals[rows]
    shares /= shares.sum(0)
    if batch.weights is not None:
        weighted = np.maximum(error - 2 * LINEAR_SHARE * change, 0.0) * np.abs(batch.weights.take(lanes.ids, 1))[rows]
        shares += LAGRANGIAN_SHARE * weighted / (weighted.sum(0) + 1e-300)
    scores = np.zeros_like(lanes.lo)
    np.add.at(scores, variables, shares)
    return scores


def choose_variable(batch: Batch, lanes: Lanes, splittable: Bools) -> Ints:
    scores, rule = _relative_widths(batch, lanes), batch.options.split
    if rule == "smear" and batch.model.n > 1:
        smear = _smear(batch, lanes, splittable)
        # Both factors of a product add the same error, so the wider one goes first.
        scores = np.where(smear.sum(0) > 0.0, smear * scores**WIDTH_POWER, scores)
    elif rule == "round-robin":
        scores = (np.arange(batch.model.n)[:, None] - batch.depth[lanes.ids]) % batch.model.n * -1.0
    return np.where(splittable, scores, -np.inf).argmax(0)  # type: ignore[no-any-return]


def split(batch: Batch) -> None:
    """Split the open boxes that have no other step, but for those that no split can help."""
    lanes = batch.undecided()
    if not lanes.size:
        return
    cuts = np.empty_like(lanes.lo)
    places.cuts(lanes.lo, lanes.hi, CUT, cuts)
    splittable = (lanes.lo < cuts) & (cuts < lanes.hi)
    own, value = batch.own[lanes.ids], batch.centre_lo[lanes.ids]
    resolution = np.where(own > -np.inf, batch.model.resolution, POLE_RESOLUTION)
    if resolution.any():
        splittable &= lanes.hi - lanes.lo > resolution * scale_of(batch.model.box, np.array(lanes[1:3]))
    noise = batch.centre_hi[lanes.ids] - value
    # No part that holds the centre can get a bound above the enclosure of the centre itself.
    drowned = (own >= value - 2.0 * noise) & (value - 0.5 * noise < batch.threshold) & (noise < np.inf)
    chosen = splittable.any(0) & ~(drowned & (batch.model.keeps == "infimum"))
    if chosen.any():
        at = choose_variable(batch, lanes, splittable), np.arange(lanes.size)
        raised, lowered = lanes.lo.copy(), lanes.hi.copy()
        raised[at] = lowered[at] = cuts[at]
        record = Record(lanes.size, "split").integers(at[0]).places(lanes.lo[at], lanes.hi[at], cuts[at])
        batch.branch(lanes, chosen, record, (lanes.lo, lowered), (raised, lanes.hi))
    batch.noise[lanes.ids] = np.where(drowned, noise, 0.0)
