"""Projected Newton's method, for problems with bounds only."""

import math

import numpy as np

from ..kernels.compiled import Floats
from ..kernels.quadratic import solve_banded
from .tape import Probe, Tape

MAX_FACTOR_WORK = 2e8  # variables times bandwidth squared; past this, conjugate gradients are cheaper
NEGLIGIBLE = 1e-17  # a decrease that no tolerance asks for
_OBJECTIVE = np.ones(1)


def descend(tape: Tape, here: Probe, iterations: int) -> list[Floats]:
    """The iterates from a start toward a local minimum."""
    size = len(here.point)
    direct = size * tape.bandwidth**2 <= MAX_FACTOR_WORK
    solve = _Banded(tape).solve if direct else _Iterative(tape).solve
    trail, radius, crawling = [here.point], 0.25, 0
    for _ in range(iterations):
        x, gradient, scale = here.point, tape.jacobian(here)[0], tape.scale(here.point)
        slope = gradient * scale
        # A variable that is pushed against a bound close by goes to it, and leaves the Newton system.
        to_bound = np.where(gradient > 0.0, tape.lower, tape.upper) - x
        held = (np.abs(to_bound) <= 1e-9 * scale) & (gradient != 0.0)
        slope[held] = scale[held] = 0.0
        step, convex = solve(here, slope, scale, radius)
        longest = float(np.abs(step).max())
        if not math.isfinite(longest):
            break
        floor = 0.1 * here.noise + NEGLIGIBLE
        flat = -float(slope @ step) <= floor
        if flat and not convex:
            step, longest = _off_saddle(size), 1e-4
        if longest > 4.0 * radius:
            step, longest, convex = step * (4.0 * radius / longest), 4.0 * radius, False
        step = np.where(held, to_bound, step * scale)
        if flat and convex:
            last = tape.probe(tape.clip(x + step))
            if last is not None and last.value <= here.value + floor:
                trail.append(last.point)
            break
        there, length = _line_search(tape, here, step, gradient, extend=not convex)
        if there is None:
            break
        crawling = crawling + 1 if length < 1e-3 or here.value - there.value <= floor else 0
        here, radius = there, min(1.0, max(2.0 * length * longest, 0.25 * radius))
        trail.append(here.point)
        if crawling >= 4:
            break
    return trail


def _off_saddle(size: int) -> Floats:
    """A short step with no symmetry."""
    return 1e-4 * np.sin(np.arange(1.0, size + 1.0) ** 2)


def _line_search(tape: Tape, here: Probe, step: Floats, gradient: Floats, extend: bool) -> tuple[Probe | None, float]:
    """A lower point on the projected ray, and the multiple of the step that reaches it."""
    length = 1.0
    for _ in range(40):
        point = tape.clip(here.point + length * step)
        there = tape.probe(point)
        promised = -float(gradient @ (point - here.point))
        if there is not None and here.value - there.value > max(1e-4 * promised, 0.0):
            break
        if 0.0 <= promised <= 0.01 * here.noise:
            return None, 0.0
        length *= 0.3
    else:
        return None, 0.0
    while extend and 1.0 <= length < 1e3:
        further = tape.probe(tape.clip(here.point + 2.0 * length * step))
        if further is None or further.value >= there.value:
            break
        there, length = further, 2.0 * length
    return there, length


class _Banded:
    """Newton steps by a band factorisation. Variables further apart than the band share one sweep."""

    def __init__(self, tape: Tape) -> None:
        self.tape, self.shift = tape, 1e-3
        size, reach = len(tape.lower), tape.bandwidth
        colours = min(size, 2 * reach + 1)
        self.rows = np.arange(size)[:, None]
        self.seeds = (self.rows.T % colours == np.arange(colours)[:, None]).astype(float)
        self.columns = np.maximum(self.rows - np.arange(reach + 1), 0)
        self.colours = self.columns % colours

    def solve(self, here: Probe, slope: Floats, scale: Floats, radius: float) -> tuple[Floats, bool]:
        """The step in scaled variables, and whether the Hessian needed no shift to speak of."""
        band = self.tape.curvature(here, _OBJECTIVE, self.seeds * scale)[self.colours, self.rows]
        # With a unit diagonal one shift suits all the variables. The slope keeps a flat one's step finite.
        diagonal = np.maximum(np.abs(band[:, 0] * scale), np.abs(slope) * (0.1 / radius))
        unit = 1.0 / np.sqrt(np.where(diagonal > 0.0, diagonal, 1.0))
        band *= (scale * unit)[:, None] * unit[self.columns]
        downhill = -slope * unit
        if (step := solve_banded(band, 1e-14, downhill)) is not None:
            return step * unit, True
        self.shift = max(self.shift / 16.0, 1e-12)
        # Twice the least shift that works keeps the matrix well away from singular.
        while solve_banded(band, self.shift, downhill) is None and self.shift < 1e12:
            self.shift *= 4.0
        if (step := solve_banded(band, 2.0 * self.shift, downhill)) is None:
            self.shift = 1.0
            return -slope * (radius / max(float(np.abs(slope).max()), 1e-300)), False
        return step * unit, self.shift < 1e-9


class _Iterative:
    """Newton steps by truncated conjugate gradients, for large problems without a narrow band."""

    def __init__(self, tape: Tape) -> None:
        self.tape = tape

    def solve(self, here: Probe, slope: Floats, scale: Floats, radius: float) -> tuple[Floats, bool]:
        step, residual, direction = np.zeros(len(slope)), -slope, -slope
        first = square = float(slope @ slope)
        for _ in range(200):
            if square <= 1e-8 * first:
                break
            product = scale * self.tape.curvature(here, _OBJECTIVE, (scale * direction)[None])[0]
            bend = float(direction @ product)
            if not bend > 0.0:
                return step + direction * (radius / np.abs(direction).max()), False
            step, residual = step + square / bend * direction, residual - square / bend * product
            previous, square = square, float(residual @ residual)
            direction = residual + square / previous * direction
        return step, True
