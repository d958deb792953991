"""Multipliers from linear relaxations: bounds, X-Newton's narrowing, and interval Newton on the equalities."""

from collections.abc import Sequence

import numpy as np

from ..kernels import relaxation
from ..kernels.compiled import Floats
from ..proof.records import FORM, METHOD, Record
from . import costs
from .batch import Batch, Lanes
from .bounding import Expansion, expand
from .model import Model

WORTH = 0.25  # the share of a side that a combination of multipliers must take off
COMBINATION_COST, FORM_COST = 0.15, 0.3  # in bits
MAX_TABLEAU = 400_000  # entries


def _ranges(model: Model) -> Floats:
    return np.vstack((model.limits, model.programs.linear))


def _by_lane(model: Model, lanes: Lanes, expansions: Sequence[Expansion]) -> tuple[Floats, Floats, Floats]:
    """Forms, centres and boxes, as the kernels take them. A centre that is not smooth gives no row."""
    m = len(model.rows)
    forms = np.empty((lanes.size, len(expansions), 2, len(expansions[0].lo) - m))
    for c, found in enumerate(expansions):
        forms[:, c, 0], forms[:, c, 1] = found.lo[:-m].T, found.hi[:-m].T
        forms[~found.smooth, c, 0, :m], forms[~found.smooth, c, 1, :m] = -np.inf, np.inf
    centres = np.array([found.centre for found in expansions]).transpose(2, 0, 1).copy()
    return forms, centres, np.array((lanes.wide_lo, lanes.wide_hi)).transpose(2, 0, 1).copy()


def _combinations(
    model: Model, lanes: Lanes, expansions: Sequence[Expansion], weights: Floats, counted: bool
) -> Record:
    """The forms that the weights [combination, centre, row, box] use, and then the combinations."""
    used = (weights != 0.0).any(axis=(0, 2))
    record, m = Record(lanes.size).integers(used.sum(0)), weights.shape[2]
    for found, where in zip(expansions, used, strict=True):
        record.extend(Record(lanes.size).integers(FORM["tangent"]).places(lanes.lo, lanes.hi, found.centre), where)
    present = (weights != 0.0).any(axis=(1, 2))
    record.cost = (costs.EXPANSION * used.sum(0) + costs.COMBINATION * present.sum(0)) * model.programs.total_size
    if counted:
        record.integers(present.sum(0))
    forms, rows = (used.cumsum(0) - 1).repeat(m, axis=0), np.tile(np.arange(m), len(used))[:, None]
    for combination, where in zip(weights, present, strict=True):
        record.weights(forms, rows, combination.reshape(-1, lanes.size), where if counted else None)
    return record


def _narrow(batch: Batch, lanes: Lanes, expansions: Sequence[Expansion], weights: Floats, boxes: Floats) -> None:
    """Step to boxes that combinations [box, combination, centre * row] have narrowed."""
    present = (weights != 0.0).any(axis=2).cumprod(axis=1).astype(bool)  # a zero combination ends the list
    if not present.any():
        return
    count = int(present.sum(axis=1).max())
    weights = (weights[:, :count] * present[:, :count, None]).reshape(lanes.size, count, len(expansions), -1)
    weights = weights.transpose(1, 2, 3, 0)
    cost = COMBINATION_COST * present.sum(axis=1) + FORM_COST * (weights != 0.0).any(axis=(0, 2)).sum(0)
    lo, hi, chosen = batch.coarsened(lanes, boxes[:, 0].T, boxes[:, 1].T, np.where(present[:, 0], cost, np.inf))
    if chosen.any():
        record = Record(lanes.size, "narrow").integers(METHOD["linear"])
        record.extend(_combinations(batch.model, lanes, expansions, weights, True)).smaller(lanes.lo, lanes.hi, lo, hi)
        batch.branch(lanes, chosen, record, (lo, hi))
        batch.ceiling = min(batch.ceiling, batch.threshold)


def _relax(batch: Batch, lanes: Lanes, expansions: Sequence[Expansion], narrowing: bool) -> Floats:
    """Returns each relaxation's solution, as fractions of the sides."""
    model, tangent = batch.model, batch.model.programs.tangent()
    n, m, count = model.n, len(model.rows), len(expansions)
    rows, columns = count * m, n + count * tangent.shared + 1
    forms, centres, boxes = _by_lane(model, lanes, expansions)
    weights, out = np.zeros((lanes.size, 2 * n + 2 if narrowing else 1, rows)), np.empty((lanes.size, n + 1))
    size = rows + columns + 2 * n + 2
    work = np.empty((rows + 1, columns)), np.empty((12, size)), np.empty((3, size), np.int32)
    relaxation.relax(
        forms, centres, boxes, tangent.entries, _ranges(model), batch.threshold, WORTH, weights, out, *work
    )
    main = weights[:, 0].T.reshape(1, count, m, lanes.size)
    if batch.weights is None:
        batch.weights = np.zeros((m, batch.all.size))
    batch.weights[:, lanes.ids] = main[0].sum(0)
    batch.offer(
        lanes, out[:, 0], Record(lanes.size, "multipliers").extend(_combinations(model, lanes, expansions, main, False))
    )
    if narrowing:
        _narrow(batch, lanes, expansions, weights[:, 1:], boxes)
    return out[:, 1:].T


def _expansion(batch: Batch, lanes: Lanes, fraction: Floats | float) -> Expansion:
    found, m = expand(batch.model, lanes, lanes.at(fraction)), len(batch.model.rows)
    batch.probe(lanes, found.centre, found.lo[-m:], found.hi[-m:], found.smooth)
    return found


def fits(model: Model, centres: int) -> bool:
    return centres * len(model.rows) * (model.n + centres * model.programs.tangent().shared) <= MAX_TABLEAU


def bound(batch: Batch) -> None:
    """The relaxation at the middle of each box."""
    lanes = batch.open()
    if lanes.size and fits(batch.model, 1):
        solution = _relax(batch, lanes, [_expansion(batch, lanes, 0.5)], False)
        batch.guess = batch.guess.copy()
        batch.guess[:, lanes.ids] = lanes.at(solution)


def x_newton(batch: Batch) -> None:
    """The relaxation at the middle, at the corner nearest to its solution, and at the opposite corner."""
    lanes = batch.open()
    if lanes.size and fits(batch.model, 3):
        corner = (batch.guess.take(lanes.ids, 1) > 0.5 * (lanes.lo + lanes.hi)).astype(float)
        _relax(batch, lanes, [_expansion(batch, lanes, fraction) for fraction in (0.5, corner, 1.0 - corner)], True)


def newton(batch: Batch) -> None:
    """Gauss-Seidel steps on the equalities, preconditioned by the pseudo-inverse of their scaled Jacobian."""
    model, lanes = batch.model, batch.open()
    equalities, n, m = np.isfinite(model.limits[0]), model.n, len(model.rows)
    if not lanes.size or not equalities.any() or not fits(model, 1):
        return
    found, (rows, columns) = _expansion(batch, lanes, 0.5), (tangent := model.programs.tangent()).entries
    jacobian = np.zeros((lanes.size, m, n + tangent.shared))
    jacobian[:, rows, columns] = found.lo[m : m + len(rows)].T
    scaled = jacobian[:, :, :n] * (lanes.hi - lanes.lo).T[:, None] * equalities[:, None]
    weights = np.linalg.pinv(np.where(np.abs(scaled) < 1e100, scaled, 0.0), rcond=1e-10) * equalities
    weights = np.where(found.smooth[:, None, None] & (np.abs(weights) < 1e200), weights, 0.0)
    weights = np.hstack((weights, -weights))
    forms, centres, boxes = _by_lane(model, lanes, [found])
    sums = np.empty((4, n + tangent.shared))
    relaxation.narrow(forms, centres, boxes, tangent.entries, _ranges(model), WORTH / 2, weights, sums)
    order = (weights == 0.0).all(axis=2).argsort(axis=1, kind="stable")
    _narrow(batch, lanes, [found], np.take_along_axis(weights, order[:, :, None], axis=1), boxes)
