"""First-order bounds on the objective, and the plain test of feasibility."""

from typing import NamedTuple

import numpy as np

from ..kernels import DEFINED, KINKED, SMOOTH, UNDEFINED, run, transfers
from ..kernels.compiled import Bools, Floats, Int32s
from ..proof.records import FORM, Record
from . import costs
from .batch import Batch, Lanes
from .model import Model

ROUNDING = 2.0**-51
GRAIN = 4  # centres are sixteenths of a side, which compress well
CENTRES = 4  # that the tangent form tries on a box


def sum_below(terms: Floats) -> Floats:
    """A lower bound on each column's sum, where each term may itself be too high by two roundings."""
    total: Floats = terms.sum(0) - ROUNDING * (1 + len(terms) // 4) * np.abs(terms).sum(0) - 1e-300
    return np.fmax(total, -np.inf)


def products_below(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Of [a, b] * [c, d], where c <= 0 <= d; zero times infinity is zero."""
    least: Floats = np.fmin(np.fmin(a * d, b * c), 0.0)
    return least


def _transfer(batch: Batch, i: int, slope: Floats, centre: Floats, lanes: Lanes) -> Floats:
    out = np.empty((3, lanes.size))
    transfers.lowest(*batch.model.transfers[i], batch.owner[lanes.ids], slope, centre, lanes.lo[i], lanes.hi[i], out)
    return out


def natural(batch: Batch) -> None:
    model, lanes, bounds = batch.model, batch.all, batch.row_lo[0]
    if model.transfers:
        flat = np.zeros(lanes.size)
        bounds = sum_below(
            np.array([bounds, *(_transfer(batch, i, flat, lanes.lo[i], lanes)[0] for i in model.transfers)])
        )
    # Where nothing is defined, the machine's enclosure means nothing.
    batch.natural[:] = batch.own[:] = np.where(batch.status == UNDEFINED, -np.inf, bounds)


def infeasible(batch: Batch) -> None:
    model, lanes = batch.model, batch.all
    fails = (batch.row_lo > model.limits[1][:, None]) | (batch.row_hi < model.limits[0][:, None])
    closed = (fails.any(0) if model.constrained else False) | (batch.status == UNDEFINED)
    if closed.any():
        # The checker accepts any step on a box where some row is undefined.
        cheapest = np.where(fails, np.array(model.programs.sizes)[:, None], np.inf).argmin(0)
        batch.offer(
            lanes,
            np.where(closed, np.inf, -np.inf),
            Record(lanes.size, "infeasible", np.take(model.programs.sizes, cheapest)).integers(cheapest),
        )


def probe_centres(batch: Batch, lanes: Lanes, centre: Floats) -> tuple[Floats, Floats]:
    lo, hi, status = run(batch.model.programs.values(), *batch.model.widened(centre, centre))
    value = hi.copy()
    for i in batch.model.transfers:
        value[0] += _transfer(batch, i, np.zeros(lanes.size), centre[i], lanes)[2]
    batch.probe(lanes, centre, lo + (value - hi), value, status <= DEFINED)
    return lo, hi


class Expansion(NamedTuple):
    """The outputs of the tangent program at one centre."""

    centre: Floats
    lo: Floats
    hi: Floats
    smooth: Bools


def expand(model: Model, lanes: Lanes, centre: Floats) -> Expansion:
    below, above = model.widened(centre, centre)
    inputs = np.concatenate((lanes.wide_lo, below)), np.concatenate((lanes.wide_hi, above))
    lo, hi, status = run(model.programs.tangent().program, *inputs)
    return Expansion(centre, lo, hi, status == SMOOTH)


def gradient_of(model: Model, lo: Floats, hi: Floats, pattern: Int32s, row: int = 0) -> Floats:
    """[end, variable, box]: one row of a sparse Jacobian."""
    rows, variables = pattern
    chosen = (rows == row).nonzero()[0]
    if len(chosen) == len(rows) == model.n:
        return np.array((lo, hi))
    dense = np.zeros((2, model.n, lo.shape[1]))
    dense[0, variables[chosen]], dense[1, variables[chosen]] = lo[chosen], hi[chosen]
    return dense


def _tangent_at(batch: Batch, lanes: Lanes, centre: Floats) -> tuple[Floats, Floats]:
    """For a model without constraints: the bound, and at what fraction of each side its linear part is least."""
    model, found = batch.model, expand(batch.model, lanes, centre)
    a, b = gradient_of(model, found.lo[1:-1], found.hi[1:-1], model.programs.tangent().entries)
    terms = np.empty((model.n + 1, lanes.size))
    below, above = model.widened(centre, centre)
    terms[0], terms[1:] = found.lo[0], products_below(a, b, lanes.wide_lo - above, lanes.wide_hi - below)
    target, added = (a + b < 0.0).astype(float), 0.0
    for i in model.transfers:
        least, place, there = _transfer(batch, i, a[i], centre[i], lanes)
        width = lanes.hi[i] - lanes.lo[i]
        terms[1 + i], target[i], added = least - (b[i] - a[i]) * width, (place - lanes.lo[i]) / width, added + there
    batch.probe(lanes, centre, found.lo[-1:] + added, found.hi[-1:] + added, found.smooth)
    return np.where(found.smooth, sum_below(terms), -np.inf), target


def tangent(batch: Batch) -> None:
    """The tangent form, with its centre moving by ever shorter steps toward where the last tangent was least."""
    lanes = first = batch.open()
    if not lanes.size:
        return
    best, centres = np.full(first.size, -np.inf), np.empty_like(first.lo)
    index, fraction = np.arange(first.size), np.full(first.lo.shape, 0.5)
    for attempt in range(CENTRES):
        centre = lanes.at(fraction, GRAIN)
        bounds, target = _tangent_at(batch, lanes, centre)
        better = ~(bounds <= best[index]) if attempt else np.ones(first.size, bool)
        best[index[better]], centres[:, index[better]] = bounds[better], centre[:, better]
        # A box whose centre is below the threshold stays open, whatever the form.
        going = (bounds < batch.threshold) & (batch.centre_hi[lanes.ids] >= batch.threshold)
        if not going.any():
            break
        fraction += (target - fraction) / (attempt + 2)
        lanes, index, fraction = lanes.where(going), index[going], fraction[:, going]
    batch.offer(
        first,
        best,
        batch.record(first, "bound", costs.TANGENT).integers(FORM["tangent"]).places(first.lo, first.hi, centres),
    )


def baumann_centre(lanes: Lanes, a: Floats, b: Floats) -> Floats:
    """The centre that gives the mean-value form its best lower bound, for slopes in [a, b]."""
    return lanes.at(np.where(a >= 0.0, 0.0, np.where(b <= 0.0, 1.0, a / (a - b))), GRAIN)


def mean_value_below(model: Model, lanes: Lanes, centre: Floats, value: Floats, a: Floats, b: Floats) -> Floats:
    below, above = model.widened(centre, centre)
    return sum_below(np.vstack((value, products_below(a, b, lanes.wide_lo - above, lanes.wide_hi - below))))


def _lipschitz(batch: Batch) -> tuple[Lanes, Floats, Floats]:
    lanes = batch.all.where((batch.own < batch.threshold) & (batch.status <= KINKED))
    a, b = gradient_of(batch.model, *batch.slopes(lanes), batch.model.programs.slopes().pattern)
    return lanes, a, b


def mean_value(batch: Batch) -> None:
    lanes, a, b = _lipschitz(batch)
    if lanes.size:
        centre = baumann_centre(lanes, a, b)
        bounds = mean_value_below(batch.model, lanes, centre, probe_centres(batch, lanes, centre)[0][0], a, b)
        record = (
            batch.record(lanes, "bound", costs.SLOPES).integers(FORM["mean-value"]).places(lanes.lo, lanes.hi, centre)
        )
        batch.offer(lanes, bounds, record)


def downhill_corner(model: Model, lanes: Lanes, a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
    """The directions of the monotone form as it is written, and the face of each box that they lead to."""
    down, up = (a >= 0.0) & (lanes.lo > -np.inf), (b <= 0.0) & (a < 0.0) & (lanes.hi < np.inf)
    return 1.0 + up - down, *model.widened(np.where(up, lanes.hi, lanes.lo), np.where(down, lanes.lo, lanes.hi))


def monotone(batch: Batch) -> None:
    lanes, a, b = _lipschitz(batch)
    if lanes.size:
        directions, lo, hi = downhill_corner(batch.model, lanes, a, b)
        bounds = run(batch.model.programs.values(), lo, hi)[0][0]
        batch.offer(lanes, bounds, batch.record(lanes, "bound", costs.SLOPES).integers(FORM["monotone"], directions))
