"""Steps that keep only minimisers: descent, faces and stationarity."""

import numpy as np

from ..kernels import KINKED, SMOOTH, contract
from ..proof.records import METHOD, Record
from . import costs
from .batch import Batch, Lanes
from .bounding import gradient_of
from .propagation import take_contraction

STATIONARITY_COST = 1.5


def _unconstrained(batch: Batch, worst: int) -> Lanes:
    lanes = batch.all.where((batch.own < batch.threshold) & (batch.status <= worst))
    return lanes.where(np.asarray(batch.inactive(lanes).all(0))) if batch.model.constrained else lanes


def monotonicity(batch: Batch) -> None:
    model, lanes = batch.model, _unconstrained(batch, KINKED)
    if not lanes.size or not model.n:
        return
    a, b = gradient_of(model, *batch.slopes(lanes), model.programs.slopes().pattern)
    down, up, lane = a > 0.0, b < 0.0, np.arange(lanes.size)
    room_below, room_above = model.room(lanes.lo, lanes.hi)
    falls = (down & room_below) | (up & room_above)
    closed = falls.any(0) & lanes.bounded()
    if closed.any():
        i = falls.argmax(0)
        batch.offer(
            lanes,
            np.where(closed, np.inf, -np.inf),
            batch.record(lanes, "descent", costs.SLOPES).integers(i, up[i, lane]),
        )
    if model.keeps == "infimum":
        down, up = a >= 0.0, b <= 0.0
    down, up = down & (lanes.lo > -np.inf), up & (lanes.hi < np.inf)
    flattens = (down | up) & (lanes.lo < lanes.hi)
    chosen = flattens.any(0) & ~closed
    if chosen.any():
        i = np.where(flattens, lanes.hi - lanes.lo, 0.0).argmax(0)
        upward, lo, hi = up[i, lane], lanes.lo.copy(), lanes.hi.copy()
        lo[i, lane] = hi[i, lane] = np.where(upward, hi[i, lane], lo[i, lane])
        batch.branch(lanes, chosen, batch.record(lanes, "face", costs.SLOPES).integers(i, upward), (lo, hi))
        batch.merit[lanes.ids[chosen]] = np.inf


def stationarity(batch: Batch) -> None:
    model, lanes = batch.model, _unconstrained(batch, SMOOTH)
    lanes = lanes.where(lanes.bounded())
    if not lanes.size:
        return
    contractor, (room_below, room_above) = model.programs.stationarity(), model.room(lanes.lo, lanes.hi)
    lo = np.concatenate((lanes.wide_lo, np.where(room_above, 0.0, -np.inf)))
    hi = np.concatenate((lanes.wide_hi, np.where(room_below, 0.0, np.inf)))
    zeros = np.zeros(contractor.program.outputs)
    lo, hi, empty = contract(contractor, lo, hi, zeros, zeros, 1)
    method = Record(lanes.size, None, costs.ROUND * len(contractor.program.code)).integers(METHOD["stationarity"], 1)
    take_contraction(batch, lanes, (lo[: model.n], hi[: model.n], empty), method, STATIONARITY_COST, np.inf)
