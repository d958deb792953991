"""One pass over a batch: the methods in turn, from the cheapest to check, and then a split of what is left."""

from collections.abc import Callable

import numpy as np

from ..options import Options
from . import bounding, curvature, lagrangian, optimality, propagation, shaving, splitting
from .batch import Batch, Report
from .model import Model
from .queue import Boxes

Method = Callable[[Batch], None]
# There, descent already closes all but a box or two of each size, and these cost more than the leaves they save.
NEEDLESS_IN_ONE_VARIABLE = {"tangent", "second-order", "stationarity"}


def _probe_middles(batch: Batch) -> None:
    """For the boxes in which no form has evaluated a feasible point."""
    lanes = batch.all.where((batch.centre_hi == np.inf) & ((batch.own < batch.threshold) | (batch.all.size == 1)))
    if lanes.size:
        bounding.probe_centres(batch, lanes, lanes.at(0.5))


def methods_for(model: Model, options: Options) -> list[Method]:
    """The checker takes only the tangent form with transfers, and rules about minimisers only where those count."""
    constrained, free = model.constrained, not model.transfers
    minimisers = free and model.keeps != "points"
    table: list[tuple[str, bool, Method]] = [
        ("tangent", not constrained, bounding.tangent),
        ("lagrangian", constrained, lagrangian.bound),
        ("monotonicity", minimisers, optimality.monotonicity),
        ("mean-value", free, bounding.mean_value),
        ("monotone", free, bounding.monotone),
        ("hc4", free, propagation.hc4),
        ("second-order", free and model.n <= curvature.MAX_VARIABLES, curvature.second_order),
        ("x-newton", constrained, lagrangian.x_newton),
        ("stationarity", minimisers, optimality.stationarity),
        ("newton", constrained, lagrangian.newton),
        ("box", free, shaving.box_consistency),
        ("mohc", free, shaving.mohc),
        ("3b", free, shaving.three_b),
        ("cid", free, shaving.cid),
    ]
    idle = NEEDLESS_IN_ONE_VARIABLE - options.enable if model.n == 1 and minimisers and not constrained else set()
    chosen = [
        method for name, applies, method in table if applies and model.n and options.uses(name) and name not in idle
    ]
    return [bounding.natural, bounding.infeasible, *chosen, _probe_middles, splitting.split]


def examine(model: Model, options: Options, boxes: Boxes, threshold: float) -> Report:
    with np.errstate(all="ignore"):
        batch = Batch(model, options, boxes, threshold)
        for method in methods_for(model, options):
            method(batch)
        return batch.report()
