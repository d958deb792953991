"""Convex quadratic subproblems of the local solvers, in plain floating point."""

import math
from typing import NamedTuple

import numpy as np

from .compiled import Floats, Ints, helper, kernel

DEPENDENT = 1e-13  # a normal with no more than this share outside the active normals' span lies in it
NEGLIGIBLE = 1e3  # times its tolerance: a violation that rounding can explain in a dependent row


def solve_banded(band: Floats, shift: float, vector: Floats) -> Floats | None:
    """The x with (A + shift I) x = vector, where band[i, k] = A[i, i - k]; None unless positive definite."""
    solution = vector.copy()
    return solution if _cholesky(band.copy(), shift, solution) else None


def solve_quadratic(basis: Floats, gradient: Floats, rows: Floats, limits: Floats) -> tuple[Floats, Floats] | None:
    """The d that minimises g'd + d'Hd / 2, and its multipliers; None if no d is feasible.

    The inverse of H is basis' basis. The rows have length 1 or 0. The three rows of `limits` are the least
    value, the greatest value and a tolerance, for each of `rows` times d and then for each element of d.
    A multiplier is positive at a greatest value and negative at a least.
    """
    size, total = len(gradient), limits.shape[1]
    step, multipliers = np.zeros(size), np.zeros(total)
    work, places = np.zeros((size + 4, size + 1)), np.zeros((2, total + 1), dtype=np.int64)
    solved = _dual_method(basis.copy(), gradient, rows, limits, step, multipliers, work, places)
    return (step, multipliers) if solved else None


@kernel("boolean(float64[:, ::1], float64, float64[::1])")
def _cholesky(band: Floats, shift: float, vector: Floats) -> bool:
    size, width = band.shape
    for i in range(size):
        reach = min(i, width - 1)
        for k in range(reach, -1, -1):
            entry = band[i, k]
            for t in range(k + 1, reach + 1):
                entry -= band[i, t] * band[i - k, t - k]
            if k > 0:
                band[i, k] = entry / band[i - k, 0]
            elif entry + shift > 0.0:
                band[i, 0] = math.sqrt(entry + shift)
            else:
                return False
    for i in range(size):
        for k in range(1, min(i, width - 1) + 1):
            vector[i] -= band[i, k] * vector[i - k]
        vector[i] /= band[i, 0]
    for i in range(size - 1, -1, -1):
        vector[i] /= band[i, 0]
        for k in range(1, min(i, width - 1) + 1):
            vector[i - k] -= band[i, k] * vector[i]
    return True


class _Active(NamedTuple):
    """The active limits. The place after the last holds the one that is entering."""

    basis: Floats
    triangle: Floats  # the basis times the active normals, which point inward
    rows: Ints
    sides: Floats  # 1 at a least value, -1 at a greatest
    duals: Floats
    image: Floats  # the basis times the entering normal
    change: Floats  # how fast each dual falls as the entering one grows
    settled: Ints  # for every row, whether it needs no look


@kernel(
    "boolean(float64[:, ::1], float64[::1], float64[:, ::1], float64[:, ::1],"
    " float64[::1], float64[::1], float64[:, ::1], int64[:, ::1])"
)
def _dual_method(
    basis: Floats,
    gradient: Floats,
    rows: Floats,
    limits: Floats,
    step: Floats,
    multipliers: Floats,
    work: Floats,
    places: Ints,
) -> bool:
    """Goldfarb and Idnani's method: from the free minimum, make one violated limit active at a time."""
    size = len(step)
    active = _Active(basis, work[4:], places[0], work[0], work[1], work[2], work[3], places[1])
    for k in range(size):
        _add_row(step, -_product(basis, k, gradient), basis, k)
    count, entering = 0, False
    for _ in range(20 * (size + len(multipliers)) + 1):
        if not entering and not _choose(active, count, rows, limits, step):
            for k in range(count):
                multipliers[active.rows[k]] = -active.sides[k] * active.duals[k]
            return True
        row, outside = active.rows[count], _transform(active, count, rows)
        partial, leaving = _first_to_leave(active, count)
        missing = _missing(active, count, rows, limits, step)
        full = missing / outside if outside > 0.0 else math.inf
        length = min(partial, full)
        if not length < math.inf:
            if not missing <= NEGLIGIBLE * limits[2, row]:
                return False
            active.settled[row], entering = 1, False
            continue
        for k in range(count):
            active.duals[k] = max(active.duals[k] - length * active.change[k], 0.0)
        active.duals[count] += length
        for k in range(count if outside > 0.0 else size, size):
            _add_row(step, length * active.image[k], basis, k)
        entering = partial < full
        if entering:
            _remove(active, count, leaving)
            count -= 1
        else:
            _append(active, count)
            count += 1
            _refine(active, count, rows, limits, step)
    return False


@helper
def _choose(active: _Active, count: int, rows: Floats, limits: Floats, step: Floats) -> bool:
    """Let the most violated limit enter, if there is one."""
    worst = rounding = 0.0
    for j in range(len(step)):
        rounding = max(rounding, 4e-16 * abs(step[j]))
    for i in range(limits.shape[1]):
        value = _product(rows, i, step)
        excess = max(limits[0, i] - value, value - limits[1, i])
        if excess > max(worst, limits[2, i] + rounding) and not active.settled[i]:
            worst = excess
            active.rows[count], active.sides[count] = i, 1.0 if value < limits[0, i] else -1.0
    active.duals[count] = 0.0
    return worst > 0.0


@helper
def _transform(active: _Active, count: int, rows: Floats) -> float:
    """Fill `image`, and return the squared length of its part outside the active span."""
    whole = outside = 0.0
    for k in range(len(active.basis)):
        entry = active.sides[count] * _product(rows, active.rows[count], active.basis[k])
        active.image[k] = entry
        whole += entry * entry
        outside += entry * entry if k >= count else 0.0
    return outside if outside > DEPENDENT * DEPENDENT * whole else 0.0


@helper
def _first_to_leave(active: _Active, count: int) -> tuple[float, int]:
    """Fill `change`, and return how far the entering dual can grow before another is zero, and which."""
    length, leaving = math.inf, -1
    for k in range(count - 1, -1, -1):
        entry = active.image[k]
        for j in range(k + 1, count):
            entry -= active.triangle[k, j] * active.change[j]
        active.change[k] = rate = entry / active.triangle[k, k]
        if rate > DEPENDENT and active.duals[k] < length * rate:
            length, leaving = active.duals[k] / rate, k
    return length, leaving


@helper
def _missing(active: _Active, k: int, rows: Floats, limits: Floats, step: Floats) -> float:
    row, side = active.rows[k], active.sides[k]
    return float(side * (limits[0 if side > 0.0 else 1, row] - _product(rows, row, step)))


@helper
def _refine(active: _Active, count: int, rows: Floats, limits: Floats, step: Floats) -> None:
    """Put the step back on its limits: a nearly linear objective starts far away, which costs digits."""
    for k in range(count):
        entry = _missing(active, k, rows, limits, step)
        for j in range(k):
            entry -= active.triangle[j, k] * active.change[j]
        active.change[k] = entry / active.triangle[k, k]
    for k in range(count):
        _add_row(step, active.change[k], active.basis, k)


@helper
def _append(active: _Active, count: int) -> None:
    """Rotate the basis so that the entering normal's image is the next column of the triangle."""
    image, size = active.image, len(active.basis)
    for k in range(size - 2, count - 1, -1):
        if image[k + 1] != 0.0:
            length = math.sqrt(image[k] * image[k] + image[k + 1] * image[k + 1])
            if length > 0.0:
                _rotate(active.basis, k, image[k] / length, image[k + 1] / length)
                image[k] = length
    for k in range(size):
        active.triangle[k, count] = image[k] if k <= count else 0.0
    active.settled[active.rows[count]] = 1


@helper
def _remove(active: _Active, count: int, leaving: int) -> None:
    """Delete a column of the triangle, and rotate it and the basis until it is a triangle again."""
    triangle = active.triangle
    active.settled[active.rows[leaving]] = 0
    for k in range(leaving, count):
        active.rows[k], active.sides[k] = active.rows[k + 1], active.sides[k + 1]
        active.duals[k] = active.duals[k + 1]
    for k in range(count):
        for j in range(leaving, count - 1):
            triangle[k, j] = triangle[k, j + 1]
    for k in range(leaving, count - 1):
        c, s = triangle[k, k], triangle[k + 1, k]
        length = math.sqrt(c * c + s * s)
        _rotate(triangle, k, c / length, s / length)
        _rotate(active.basis, k, c / length, s / length)


@helper
def _product(rows: Floats, i: int, vector: Floats) -> float:
    """Row i times the vector. The rows of the identity follow those that are stored."""
    if i >= len(rows):
        return float(vector[i - len(rows)])
    total = 0.0
    for j in range(len(vector)):
        total += rows[i, j] * vector[j]
    return total


@helper
def _add_row(vector: Floats, weight: float, matrix: Floats, k: int) -> None:
    for j in range(len(vector)):
        vector[j] += weight * matrix[k, j]


@helper
def _rotate(matrix: Floats, k: int, c: float, s: float) -> None:
    for j in range(matrix.shape[1]):
        u, v = matrix[k, j], matrix[k + 1, j]
        matrix[k, j], matrix[k + 1, j] = c * u + s * v, c * v - s * u
