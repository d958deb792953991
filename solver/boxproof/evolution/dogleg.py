"""The local search of stochastic branch-and-bound: Powell's dog-leg steps with BFGS updates.

It works in the unit cube, to which the domain is scaled, and slides along the cube's faces.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..kernels.compiled import Floats

ROUGH = 1e-4  # the step at which a minimum that is clearly not the least has been located well enough
FINE = 1e-11


class Smooth(Protocol):
    """A function on the unit cube."""

    def value(self, point: Floats) -> float:
        """The value; inf where there is none."""

    def gradient(self, point: Floats) -> Floats:
        """The gradient at the point whose value was asked for last."""


class Stop(NamedTuple):
    point: Floats
    value: float
    converged: bool


def descend(
    function: Smooth, point: Floats, radius: float, least: float, abandon: Callable[[Floats, float], bool]
) -> Stop:
    """Go downhill until convergence, or until `abandon` says so of a point and its value.

    A minimum is refined to full precision only if it may be as low as `least`.
    """
    value = function.value(point)
    if not math.isfinite(value):
        return Stop(point, value, False)
    gradient = function.gradient(point)
    hessian = np.eye(len(point)) * max(0.1 * _norm(gradient) / radius, 1e-300)
    updates = 0
    for _ in range(200 + 100 * len(point)):
        if not math.isfinite(_norm(gradient)):
            break
        step, full = _step(hessian, gradient, point, radius)
        trial = np.minimum(np.maximum(point + step, 0.0), 1.0)
        step = trial - point
        length, bent = _norm(step), hessian @ step
        slope = float(gradient @ step)
        promised = -slope - 0.5 * float(step @ bent)
        if length == 0.0 or radius < FINE or 0.0 <= promised <= 4e-16 * abs(value) + 1e-20:
            return Stop(point, value, True)
        if full and updates and (length < FINE or (length < ROUGH and 0.0 < 1e4 * promised < value - least)):
            return Stop(point, value, True)
        reached = function.value(trial) if promised > 0.0 else math.inf
        if not reached < value:
            # The parabola through the two values says how far the step should have gone.
            share = -0.5 * slope / (reached - value - slope) if slope < 0.0 else 0.0
            radius = length * min(max(share, 0.1), 0.5)
            continue
        if abandon(trial, reached):
            return Stop(trial, reached, False)
        gain = (value - reached) / promised
        radius = max(radius, 2.0 * length) if gain > 0.75 else radius if gain > 0.1 else 0.5 * length
        fresh = function.gradient(trial)
        hessian = _updated(hessian, step, fresh - gradient, first=not updates)
        point, value, gradient, updates = trial, reached, fresh, updates + 1
    return Stop(point, value, False)


def _norm(vector: Floats) -> float:
    return math.sqrt(vector @ vector)


def _step(hessian: Floats, gradient: Floats, point: Floats, radius: float) -> tuple[Floats, bool]:
    """The dog-leg step in the variables that no bound holds, and whether it is the whole Newton step."""
    free = point != (gradient < 0.0)
    if not free.all():
        step = np.zeros(len(point))
        step[free], full = _step(hessian[np.ix_(free, free)], gradient[free], point[free], radius)
        return step, full
    steepness = _norm(gradient)
    if steepness == 0.0:
        return np.zeros(len(point)), True
    downhill = gradient / -steepness
    bend = float(downhill @ hessian @ downhill)
    if not steepness < bend * radius:
        return radius * downhill, False
    cauchy = downhill * (steepness / bend)
    try:
        newton: Floats = np.linalg.solve(hessian, -gradient).astype(float, copy=False)
    except np.linalg.LinAlgError:
        return cauchy, False
    if (length := _norm(newton)) <= radius:
        return newton, True
    if not math.isfinite(length):
        return cauchy, False
    leg = newton - cauchy
    a, b, c = float(leg @ leg), float(cauchy @ leg), max(radius * radius - float(cauchy @ cauchy), 0.0)
    return cauchy + leg * ((math.sqrt(b * b + a * c) - b) / a), False


def _updated(hessian: Floats, step: Floats, change: Floats, first: bool) -> Floats:
    """The BFGS update, damped as Powell proposed so that the matrix stays positive definite."""
    measured = float(step @ change)
    if first and measured > 0.0:
        hessian = np.eye(len(step)) * (measured / float(step @ step))
    bent = hessian @ step
    expected = float(step @ bent)
    if not (0.0 < expected < math.inf and math.isfinite(measured)):
        return hessian
    if measured < 0.2 * expected:
        share = 0.8 * expected / (expected - measured)
        change, measured = share * change + (1.0 - share) * bent, 0.2 * expected
    return hessian + change[:, None] * (change / measured) - bent[:, None] * (bent / expected)
