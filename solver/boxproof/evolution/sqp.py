"""Sequential quadratic programming with feasible iterates.

Every trial point is projected back on the constraints, so points are compared by the objective alone. No
penalty has to outweigh the multipliers, which are huge where a degenerate equality is relaxed by 1e-8.
Such an equality is a row with two limits, and the iterates use the room between them.
"""

import numpy as np

from ..kernels.compiled import Bools, Floats
from .linearisation import Linearisation
from .tape import Probe, Tape

NEGLIGIBLE = 1e-15  # a decrease that no tolerance asks for


class Sqp:
    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self.low = np.concatenate((tape.low, tape.lower))
        self.high = np.concatenate((tape.high, tape.upper))
        self.multipliers = np.zeros(len(tape.low))  # of the last quadratic model

    def restore(self, here: Probe, iterations: int) -> Probe | None:
        """A feasible point, by Newton's method on the constraints, damped as far as it must be."""
        tape, damping, slow = self.tape, 0.0, 0
        for _ in range(iterations):
            if not self._excess(here, tape.low, tape.high).any():
                return here
            model = Linearisation(tape, here)
            if not model.usable:
                return None
            limits = model.limits(self.low, self.high)
            before = self._distance(here, model)
            while True:
                step = model.approach(limits, damping) if damping else model.project(limits)
                there = None if step is None else tape.probe(model.move(step))
                if there is not None and (after := self._distance(there, model)) < before:
                    break
                damping = max(10.0 * damping, 1e-4)
                if damping > 1e6:
                    return None
            slow = slow + 1 if after > 0.99 * before else 0
            if slow >= 5:
                return None
            here, damping = there, damping / 10.0 if damping > 1e-5 else 0.0
        return None

    def descend(self, here: Probe, iterations: int) -> list[Floats]:
        """The iterates from a feasible start toward a local minimum."""
        tape, trail, radius = self.tape, [here.point], 0.5
        count = len(tape.low)
        active = np.zeros(len(self.low))
        for _ in range(iterations):
            model = Linearisation(tape, here)
            weights = np.concatenate(((1.0,), self.multipliers))
            hessian = tape.curvature(here, weights, np.diag(model.scale)) * model.scale
            if not (model.usable and np.isfinite(hessian).all()):
                break
            bends, axes = _convexified(hessian, model.rows, active != 0.0)
            steepest = float(np.abs(model.gradient).max())
            while True:
                limits = model.limits(self.low, self.high, radius)
                inside = limits[:2].copy()
                # The point may be outside by rounding; a step need not mend that.
                np.minimum(limits[0], 0.0, out=limits[0])
                np.maximum(limits[1], 0.0, out=limits[1])
                damped = np.maximum(bends, max(1e-9 * steepest / radius, 1e-13 * bends.max(), 1e-100))
                solution = model.solve(axes / np.sqrt(damped)[:, None], model.gradient, limits)
                if solution is not None:
                    step, duals = solution
                    on_radius = np.abs(np.where(duals > 0.0, inside[1], inside[0])[count:]) >= radius
                    duals[count:][on_radius] = 0.0
                    multipliers = duals[:count] / model.lengths
                    promised = -float(model.gradient @ step + 0.5 * bends @ (axes @ step) ** 2)
                    floor = 0.25 * (here.noise + float(np.abs(multipliers) @ tape.rows(here)[1])) + NEGLIGIBLE
                    if promised <= floor and not on_radius.any():
                        self.multipliers = multipliers
                        return trail
                    there = self._project(model.move(step), model.scale, duals)
                    longest = float(np.abs(step).max())
                    if there is not None and here.value - there.value > max(0.01 * promised, 0.0):
                        break
                    if promised <= 4.0 * floor:
                        self.multipliers = multipliers
                        return trail
                    radius = min(radius, longest)
                radius *= 0.25
                if not radius > 1e-15:
                    return trail
            if here.value - there.value > 0.5 * promised:
                radius = min(max(radius, 2.5 * longest), 10.0)
            here, active, self.multipliers = there, duals, multipliers
            trail.append(here.point)
        return trail

    def _project(self, point: Floats, scale: Floats, duals: Floats) -> Probe | None:
        """A feasible point close by, if possible on the limits that have multipliers."""
        tape, count = self.tape, len(self.tape.low)
        low, high = np.where(duals > 0.0, self.high, self.low), np.where(duals < 0.0, self.low, self.high)
        previous = np.inf
        for _ in range(12):
            here = tape.probe(point)
            if here is None or not self._excess(here, low[:count], high[:count]).any():
                return here
            model = Linearisation(tape, here, scale)
            if not model.usable:
                return None
            step = model.project(model.limits(low, high))
            if (step is None or np.abs(step).max() > 0.4 * previous) and low is not self.low:
                low, high = self.low, self.high
                step = model.project(model.limits(low, high))
            if step is None or (length := float(np.abs(step).max())) > max(previous, 1e-14):
                return None
            if length == 0.0:
                return here
            point, previous = model.move(step), length
        return None

    def _excess(self, probe: Probe, low: Floats, high: Floats) -> Floats:
        """How far each row is outside its limits, beyond rounding."""
        values, noise = self.tape.rows(probe)
        return np.maximum(np.maximum(low - values, values - high) - noise, 0.0)

    def _distance(self, probe: Probe, model: Linearisation) -> float:
        excess = self._excess(probe, self.tape.low, self.tape.high) / model.lengths
        return float(excess @ excess)


def _convexified(hessian: Floats, rows: Floats, active: Bools) -> tuple[Floats, Floats]:
    """Eigenvalues and eigenvectors (as rows) of a convex model that agrees with the Hessian along the
    active limits, which is all that Newton's convergence needs."""
    size = len(hessian)
    if not hessian.any():
        return np.zeros(size), np.eye(size)
    bends, axes = np.linalg.eigh(hessian)
    if bends[0] >= -1e-12 * bends[-1] or not active.any():
        return np.abs(bends), np.ascontiguousarray(axes.T)
    normals = np.vstack((rows, np.eye(size)))[active]
    _, singular, frame = np.linalg.svd(normals)
    rank = int((singular > 1e-10).sum())
    bends = np.empty(size)
    for part in (slice(0, rank), slice(rank, size)):
        bends[part], axes = np.linalg.eigh(frame[part] @ hessian @ frame[part].T)
        frame[part] = axes.T @ frame[part]
    return np.abs(bends), np.ascontiguousarray(frame)
