"""HC4 on the constraints and the objective cut."""

import numpy as np

from ..kernels import contract
from ..kernels.compiled import Bools, Floats
from ..proof.records import METHOD, Record
from . import costs
from .batch import Batch, Lanes
from .model import Model

Contraction = tuple[Floats, Floats, Bools]  # narrowed boxes, and which are empty
ROUNDS = (1, 2, 4)  # in one step, while a box keeps shrinking; its child goes on toward the fixed point
NARROWING_COST = 0.1  # in bits, of any narrowing, and
ROUND_COST = 0.7  # of a round on all the rows


def revise(model: Model, rows: tuple[int, ...], threshold: float, lo: Floats, hi: Floats, rounds: int) -> Contraction:
    limits = model.limits[:, rows]
    if rows[0] == 0:
        limits[1, 0] = threshold
    return contract(model.programs.contractor(rows), lo, hi, limits[0], limits[1], rounds)


def method_record(model: Model, lanes: int, rows: tuple[int, ...], rounds: int) -> Record:
    return Record(lanes, None, costs.ROUND * rounds * model.programs.size_of(rows)).integers(
        METHOD["propagation"], len(rows), np.array(rows)[:, None], rounds
    )


def all_rows(batch: Batch) -> tuple[int, ...]:
    return tuple(range(len(batch.model.rows)))


def take_contraction(
    batch: Batch, lanes: Lanes, found: Contraction, method: Record, cost: float, ceiling: float
) -> None:
    """Close the empty boxes, and narrow those that gain enough. It holds for thresholds up to the ceiling."""
    lo, hi, empty = found
    if empty.any():
        batch.offer(lanes, np.where(empty, ceiling, -np.inf), Record(lanes.size, "empty").extend(method))
    lo, hi, chosen = batch.coarsened(lanes, lo, hi, np.where(empty, np.inf, cost))
    if chosen.any():
        record = Record(lanes.size, "narrow").extend(method).smaller(lanes.lo, lanes.hi, lo, hi)
        batch.branch(lanes, chosen, record, (lo, hi))
        batch.ceiling = min(batch.ceiling, ceiling)


def _row_sets(batch: Batch) -> list[tuple[int, ...]]:
    """From the cheapest to check: the linear constraints, all constraints, and all rows."""
    rows, linear = all_rows(batch), batch.model.programs.linear
    sets = [tuple(j for j in rows[1:] if linear[j]), rows[1:], rows]
    return [found for k, found in enumerate(sets) if found and found not in sets[:k]]


def hc4(batch: Batch) -> None:
    model, programs = batch.model, batch.model.programs
    for rows in _row_sets(batch):
        lanes, done = batch.open(), 0
        lo, hi, ceiling = lanes.wide_lo, lanes.wide_hi, batch.threshold if rows[0] == 0 else np.inf
        share = programs.size_of(rows) / programs.total_size
        for rounds in ROUNDS if model.constrained else ROUNDS[:1]:
            if not lanes.size:
                break
            found = revise(model, rows, batch.threshold, lo, hi, rounds - done)
            cost = NARROWING_COST + ROUND_COST * share * rounds
            take_contraction(batch, lanes, found, method_record(model, lanes.size, rows, rounds), cost, ceiling)
            kept = np.fmin((found[1] - found[0]) / (hi - lo), 1.0).prod(0)
            going = ~found[2] & ((kept < 2.0 ** (-ROUND_COST * share * (rounds - done))) | (hi - lo == np.inf).any(0))
            lanes, lo, hi, done = lanes.where(going), found[0][:, going], found[1][:, going], rounds
