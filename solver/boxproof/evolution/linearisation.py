"""The constraints, linearised at a point in scaled variables, and the steps that satisfy them."""

import numpy as np

from ..kernels.compiled import Floats
from ..kernels.quadratic import solve_quadratic
from .sweeps import ULP
from .tape import Probe, Tape


class Linearisation:
    """Rows have unit length, so a residual is a distance. The variables' bounds follow the rows."""

    def __init__(self, tape: Tape, probe: Probe, scale: Floats | None = None) -> None:
        self.tape, self.probe = tape, probe
        jacobian = tape.jacobian(probe)
        self.scale = _scale(tape, probe.point, jacobian[1:]) if scale is None else scale
        jacobian *= self.scale
        self.gradient, rows = jacobian[0], jacobian[1:]
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        self.usable = bool(np.isfinite(lengths.sum() + self.gradient.sum()))
        self.lengths = np.where(lengths > 0.0, lengths, 1.0)
        self.rows = rows / self.lengths[:, None]
        self._units = np.concatenate((self.lengths, np.where(self.scale > 0.0, self.scale, 1.0)))
        values, noise = tape.rows(probe)
        self._values = np.concatenate((values, probe.point))
        self._noise = np.concatenate((noise, ULP * np.abs(probe.point)))

    def limits(self, low: Floats, high: Floats, radius: float = np.inf, tolerance: float = 0.25) -> Floats:
        """What a step may do to each row and variable, given the limits of their values."""
        limits: Floats = np.array((low - self._values, high - self._values, tolerance * self._noise)) / self._units
        if radius < np.inf:
            box = limits[:2, len(self.rows) :]
            np.minimum(np.maximum(box, -radius), radius, out=box)
        return limits

    def solve(self, basis: Floats, gradient: Floats, limits: Floats) -> tuple[Floats, Floats] | None:
        """The step and multipliers of a quadratic model whose inverse Hessian is basis' basis."""
        return solve_quadratic(basis, gradient, self.rows, limits)

    def project(self, limits: Floats) -> Floats | None:
        """The shortest step within the limits."""
        size = len(self.scale)
        solution = self.solve(np.eye(size), np.zeros(size), limits)
        return None if solution is None else solution[0]

    def approach(self, limits: Floats, damping: float) -> Floats | None:
        """The Levenberg-Marquardt step: it minimises the squared violations plus `damping` times its own."""
        count, size = self.rows.shape
        rows = np.hstack((self.rows, np.eye(count))) / np.sqrt(2.0)
        slacks = np.tile([[-np.inf], [np.inf], [0.0]], count)
        limits = np.hstack((limits[:, :count] / np.sqrt(2.0), limits[:, count:], slacks))
        basis = np.diag(np.concatenate((np.full(size, damping**-0.5), np.ones(count))))
        solution = solve_quadratic(basis, np.zeros(size + count), rows, limits)
        return None if solution is None else solution[0][:size]

    def move(self, step: Floats) -> Floats:
        """The point after a step. One that ends within rounding of a bound ends on it."""
        tape, step = self.tape, step * self.scale
        point, rounding = self.probe.point + step, 8.0 * ULP * np.abs(step)
        point = np.where(point - rounding <= tape.lower, tape.lower, point)
        return np.where(point + rounding >= tape.upper, tape.upper, point)


def _scale(tape: Tape, point: Floats, rows: Floats) -> Floats:
    """A variable that occurs only linearly needs no caution: it may move as far as its rows can."""
    scale, linear = tape.scale(point), tape.linear
    if len(linear) and len(rows):
        slopes = np.abs(rows)
        reach = (slopes * scale).max(axis=1, keepdims=True)
        slopes = slopes[:, linear]
        needed = np.where(slopes > 0.0, reach / slopes, 0.0).max(axis=0)
        scale[linear] = np.minimum(np.maximum(scale[linear], needed), tape.width[linear])
    return scale
