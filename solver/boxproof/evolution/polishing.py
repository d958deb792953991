"""From any point to a rigorously feasible one at a local minimum."""

import numpy as np

from ..kernels.compiled import Floats
from . import newton
from .kinks import descend_pieces
from .landscape import Landscape
from .linearisation import Linearisation
from .sqp import Sqp
from .tape import Probe, Tape

NOISY = 1e-10  # relative: a rounding error that could use up much of a tolerance
ACTIVE = 1e-7  # the scaled distance within which a limit may have a multiplier


def polish(landscape: Landscape, start: Floats, iterations: int = 200) -> tuple[Floats, float] | None:
    """A rigorously feasible point near a local minimum, and an upper bound of the objective there.

    The start may be infeasible; if it is feasible, the result is no worse. None if no point was found.
    """
    tape = landscape.tape
    with np.errstate(all="ignore"):
        start = tape.clip(np.nan_to_num(np.asarray(start, dtype=float)))
        best = _polish_once(landscape, start, iterations)
        # Rounding errors grow with the coordinates. Where they spoil the value, a minimum nearer to the
        # origin may give a better bound without being any lower.
        for _ in range(3):
            end = None if best is None else tape.probe(best[0])
            if best is None or end is None or best[1] - end.value <= NOISY * max(1.0, abs(best[1])):
                break
            nearer = _polish_once(landscape, tape.clip(0.7 * best[0]), iterations)
            if nearer is None or nearer[1] >= best[1]:
                break
            best = nearer
    return best


def multipliers(landscape: Landscape, point: Floats) -> Floats:
    """Weights that bring the gradient of f + the weighted constraints nearest to zero, within the bounds.

    An inequality's weight is not negative, and is zero unless it is active. An equality's has either sign.
    """
    tape = landscape.tape
    count = len(tape.low)
    with np.errstate(all="ignore"):
        here = tape.probe(tape.clip(np.asarray(point, dtype=float)))
        if here is None or not (model := Linearisation(tape, here)).usable:
            return np.zeros(count)
        limits = model.limits(np.concatenate((tape.low, tape.lower)), np.concatenate((tape.high, tape.upper)))
        at_low, at_high = limits[0] >= -ACTIVE, limits[1] <= ACTIVE
        equalities = np.flatnonzero(np.isfinite(tape.low))
        at_low[equalities] = at_high[equalities] = True
        # Projecting the gradient on the cone of feasible directions is the dual of the least-squares problem.
        limits[0], limits[1] = np.where(at_low, 0.0, -np.inf), np.where(at_high, 0.0, np.inf)
        limits[2] = 1e-14 * np.abs(model.gradient).max(initial=0.0)
        solution = model.solve(np.eye(len(model.scale)), model.gradient, limits)
    return np.zeros(count) if solution is None else solution[1][:count] / model.lengths


def _polish_once(landscape: Landscape, start: Floats, iterations: int) -> tuple[Floats, float] | None:
    tape = landscape.tape
    trail = _descend(tape, start, iterations) if len(start) else []
    end = tape.probe(trail[-1]) if trail else None
    ends = [] if end is None else [(tape, end.point), *descend_pieces(tape, end, iterations)[-1:]]
    # Rounding may mislead the descent, or take it too close to a pole, so earlier iterates compete too.
    earlier = trail[-2::-1]
    candidates = [*(point for _, point in ends), *earlier[:3], *earlier[3 :: 1 + len(earlier) // 8], start]
    values, violations = landscape.evaluate(np.array(candidates).T)
    found = [(candidates[k], float(values[k])) for k in np.flatnonzero(violations == 0.0)]
    for k, (limits, point) in enumerate(ends):
        if violations[k] > 0.0 and (settled := _settle(landscape, limits, point)) is not None:
            found.append(settled)
    if not found and earlier:  # the limit may be degenerate where the way to it is not
        return _settle(landscape, tape, earlier[len(earlier) // 2])
    return min(found, key=lambda pair: pair[1], default=None)


def _descend(tape: Tape, start: Floats, iterations: int) -> list[Floats]:
    here = _defined_near(tape, start)
    if here is None:
        return []
    if not np.isfinite(tape.high).any():
        return newton.descend(tape, here, iterations)
    solver = Sqp(tape)
    feasible = solver.restore(here, iterations)
    return [] if feasible is None else solver.descend(feasible, iterations)


def _defined_near(tape: Tape, start: Floats) -> Probe | None:
    here = tape.probe(start)
    if here is None:
        rng = np.random.default_rng(0)
        for reach in np.logspace(-12.0, 0.0, 13).tolist() + [1.0, 3.0] * 20:
            here = tape.probe(tape.clip(start + reach * tape.scale(start) * rng.uniform(-1.0, 1.0, len(start))))
            if here is not None:
                break
    return here


def _settle(landscape: Landscape, tape: Tape, point: Floats) -> tuple[Floats, float] | None:
    """Move a point that is feasible but for rounding inside its limits, until intervals confirm it."""
    here = tape.probe(point)
    if here is None or not (model := Linearisation(tape, here)).usable:
        return None
    noise = tape.rows(here)[1]
    outside = np.zeros(len(noise), dtype=bool)
    for margins in ((0.5, 1.0, 2.0, 4.0), (8.0, 16.0, 64.0, 1e3, 1e5)):
        trials = []
        for margin in margins:
            # Limits with no room between them, such as x <= y <= x, can hold only as they are.
            for backed in (True, outside):
                room = np.minimum(margin * backed * (noise + 1e-300), 0.5 * (tape.high - tape.low))
                low = np.concatenate((tape.low + room, tape.lower))
                high = np.concatenate((tape.high - room, tape.upper))
                step = model.project(model.limits(low, high, tolerance=0.0))
                if step is not None:
                    trials.append(model.move(step))
                    break
                outside[: len(landscape.constraints)] = landscape.excesses(point[:, None])[:, 0] > 0.0
        if margins[0] > 1.0:  # a lone feasible point is often a round one
            trials += [tape.clip(np.round(point, digits)) for digits in (12, 6)]
        if trials:
            values, violations = landscape.evaluate(np.array(trials).T)
            if len(feasible := np.flatnonzero(violations == 0.0)):
                best = feasible[values[feasible].argmin()]
                return trials[best], float(values[best])
    return None
