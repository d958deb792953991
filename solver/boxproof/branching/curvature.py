"""Second-order bounds, on the objective or on a Lagrangian."""

import numpy as np

from ..kernels import SMOOTH, convexity, run
from ..kernels.compiled import Floats
from ..proof.records import FORM, Record
from . import costs
from .batch import Batch, Lanes
from .bounding import ROUNDING, sum_below
from .model import Model

MAX_VARIABLES = 40


def _weighted(lo: Floats, hi: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Entries times their rows' weights, with room for the rounding of this and of a later sum."""
    a, b = np.where(weights != 0.0, weights * lo, 0.0), np.where(weights != 0.0, weights * hi, 0.0)
    margin = 8 * ROUNDING * np.maximum(np.abs(a), np.abs(b))
    return np.minimum(a, b) - margin, np.maximum(a, b) + margin


def _convexified(model: Model, lanes: Lanes, entries: tuple[Floats, Floats], weights: Floats) -> tuple[Floats, Floats]:
    """The weighted Hessians' shifts [variable, box], and their convex models."""
    n, (rows, i, j) = model.n, model.programs.hessians().pattern
    hessians = np.zeros((2, n, n, lanes.size))
    for end, values in enumerate(_weighted(*entries, weights[rows]) if model.constrained else entries):
        for row in set(rows.tolist()):
            hessians[end, i[rows == row], j[rows == row]] += values[rows == row]
    models, shifts = np.empty((lanes.size, n, n)), np.empty((lanes.size, n))
    widths = (lanes.hi - lanes.lo).T.copy()
    convexity.convexify(hessians.transpose(3, 0, 1, 2).copy(), widths, models, shifts, np.empty((n, n)))
    return shifts.T, models


def _limits(model: Model, weights: Floats) -> Floats:
    """The end of each constraint's range that its weight presses on, and 0 for the objective."""
    limits = np.where(weights > 0.0, model.limits[1][:, None], model.limits[0][:, None])
    return np.where(np.isfinite(limits), limits, 0.0)


def _best_centre(model: Model, lanes: Lanes, models: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Where the convex model is least on the active constraints, and the multipliers there."""
    n, m, middle, (rows, i) = model.n, len(model.rows), lanes.at(0.5), model.programs.slopes().pattern
    jacobians = np.zeros((lanes.size, m, n))
    jacobians[:, rows, i] = (run(model.programs.slopes().program, middle, middle)[0] * (lanes.hi - lanes.lo)[i]).T
    residuals = run(model.programs.values(), middle, middle)[0] - _limits(model, weights) if m > 1 else weights
    steps, found = np.empty((lanes.size, n)), weights.T.copy()
    work = np.empty((n + m, n + m)), np.empty((2, n + m))
    convexity.best_centres(models, jacobians, residuals.T.copy(), steps, found, *work)
    allowed = np.isfinite(np.where(found > 0.0, model.limits[1], model.limits[0])) & (np.abs(found) < 1e200)
    found = np.where(allowed, found, 0.0).T
    found[0] = 1.0
    fraction = np.clip(np.nan_to_num(steps.T) + 0.5, 0.0, 1.0)
    exact = np.clip(lanes.lo + (lanes.hi - lanes.lo) * fraction, lanes.lo, lanes.hi)
    return np.where(fraction == 1.0, lanes.hi, exact), found


def _bounds(batch: Batch, lanes: Lanes, centre: Floats, weights: Floats, shifts: Floats) -> Floats:
    model, (rows, i) = batch.model, batch.model.programs.slopes().pattern
    below, above = model.widened(centre, centre)
    lo, hi, status = run(model.programs.values(), below, above)
    batch.probe(lanes, centre, lo, hi, status == SMOOTH)
    slopes = np.zeros((2, model.n, lanes.size))
    for end, values in enumerate(_weighted(*run(model.programs.slopes().program, below, above)[:2], weights[rows])):
        np.add.at(slopes[end], i, values)
    left, right = lanes.wide_lo - above, lanes.wide_hi - below
    ends = np.minimum(left * (slopes[1] - 0.5 * shifts * left), right * (slopes[0] - 0.5 * shifts * right))
    value = np.where(weights != 0.0, weights * np.where(weights > 0.0, lo, hi), 0.0)
    return sum_below(np.vstack((value, -weights * _limits(model, weights), np.minimum(ends, 0.0) * (1 + 4 * ROUNDING))))


def second_order(batch: Batch) -> None:
    model = batch.model
    # A box whose centre is below the threshold stays open, but the centre of its model is worth finding.
    lanes = batch.all.where((batch.own < batch.threshold) & (batch.status == SMOOTH))
    lanes = lanes.where(lanes.bounded(1e100))
    if not lanes.size:
        return
    weights = np.zeros((len(model.rows), lanes.size)) if batch.weights is None else batch.weights.take(lanes.ids, 1)
    weights = np.where(weights[0] > 0.0, weights / weights[0], 0.0)
    weights[0] = 1.0
    entries = run(model.programs.hessians().program, lanes.wide_lo, lanes.wide_hi)[:2]
    shifts, models = _convexified(model, lanes, entries, weights)
    centre, weights = _best_centre(model, lanes, models, weights)
    if not all(model.programs.linear[1:]):
        shifts, _ = _convexified(model, lanes, entries, weights)
    usable = np.isfinite(shifts).all(0)
    bounds = np.where(usable, _bounds(batch, lanes, centre, weights, shifts), -np.inf)
    if not batch.improves(lanes, bounds).any():
        return
    cost = costs.SLOPES * model.programs.total_size + len(model.programs.hessians().program.code) + 4 * model.n**2
    alone = (weights[1:] == 0.0).all(0)
    convex = alone & (shifts == 0.0).all(0)
    batch.offer(
        lanes, np.where(convex, bounds, -np.inf), Record(lanes.size, "convex", cost).places(lanes.lo, lanes.hi, centre)
    )
    form = Record(lanes.size, None, cost).integers(FORM["second-order"]).places(lanes.lo, lanes.hi, centre)
    form.doubles(shifts).doubles(0.0)
    batch.offer(lanes, np.where(alone, bounds, -np.inf), Record(lanes.size, "bound").extend(form))
    if not alone.all():
        record = Record(lanes.size, "multipliers").integers(1).extend(form)
        batch.offer(lanes, bounds, record.weights(0, np.arange(len(weights))[:, None], weights))
