"""For second-order bounds: shifts that make a Hessian positive definite, and the best centre for its model."""

import math

from .compiled import Floats, helper, inline, kernel


@helper
def _is_definite(matrix: Floats, shift: float, work: Floats) -> bool:
    n = len(matrix)
    for i in range(n):
        for j in range(i + 1):
            total = matrix[i, j] + (shift if i == j else 0.0)
            for k in range(j):
                total -= work[i, k] * work[j, k]
            if i == j and not total > 0.0:
                return False
            work[i, j] = math.sqrt(total) if i == j else total / work[j, j]
    return True


@inline
def _few_bits(x: float) -> float:
    """Rounded up to a number that compresses well."""
    if not 1e-290 < x < 1e290:
        return 1e-290 if 0.0 < x <= 1e-290 else x
    unit = 2.0 ** (math.floor(math.log2(x)) - 4.0)
    return float((math.floor(x / unit) + 1.0) * unit)


@kernel("void(float64[:, :, :, ::1], float64[:, ::1], float64[:, :, ::1], float64[:, ::1], float64[:, ::1])")
def convexify(hessians: Floats, widths: Floats, models: Floats, shifts: Floats, work: Floats) -> None:
    """For each lane, shifts with which the checker finds the Hessian [lane, end, i, j <= i] positive definite.

    `models` gets the shifted lower matrix, in units of the widths. A lane that has none gets infinite shifts.
    """
    n = widths.shape[1]
    for lane in range(len(widths)):
        lo, hi, w, model, size = hessians[lane, 0], hessians[lane, 1], widths[lane], models[lane], 0.0
        for i in range(n):
            model[i, i] = lo[i, i] * w[i] * w[i] if w[i] else 0.0
            size += abs(model[i, i])
            for j in range(i):
                area = w[i] * w[j]
                model[i, j] = model[j, i] = 0.5 * (lo[i, j] + hi[i, j]) * area if area else 0.0
                radius = 0.5 * (hi[i, j] - lo[i, j]) * area if area else 0.0
                model[i, i] -= radius
                model[j, j] -= radius
                size += 2.0 * (abs(model[i, j]) + radius)
        size += 1e-280
        for i in range(n):
            shifts[lane, i] = max(-model[i, i], 0.0)
            model[i, i] = max(model[i, i], 0.0) if w[i] else size
        margin = 1e-13 * size
        low, high = margin, 0.0 if _is_definite(model, -margin, work) else size
        for _ in range(10 if high else 0):
            trial = math.sqrt(low) * math.sqrt(high)
            low, high = (low, trial) if _is_definite(model, trial - margin, work) else (trial, high)
        for i in range(n):
            model[i, i] += high
            shifts[lane, i] = _few_bits((shifts[lane, i] + high) / (w[i] * w[i])) if w[i] else 0.0
            if not size < math.inf:
                shifts[lane, i] = math.inf


@helper
def _eliminate(system: Floats, size: int) -> None:
    """Solve in place, with the right-hand side in column `size`."""
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(system[i, k]) > abs(system[best, k]):
                best = i
        for j in range(k, size + 1):
            system[k, j], system[best, j] = system[best, j], system[k, j]
        for i in range(size):
            if i != k and system[i, k] != 0.0:
                factor = system[i, k] / system[k, k]
                for j in range(k, size + 1):
                    system[i, j] -= factor * system[k, j]
    for k in range(size):
        system[k, size] /= system[k, k]


@kernel(
    "void(float64[:, :, ::1], float64[:, :, ::1], float64[:, ::1], float64[:, ::1], float64[:, ::1],"
    " float64[:, ::1], float64[:, ::1])"
)
def best_centres(
    models: Floats, jacobians: Floats, residuals: Floats, steps: Floats, weights: Floats, system: Floats, held: Floats
) -> None:
    """Minimise each lane's quadratic model over [-1/2, 1/2]^n, with its weighted constraints held at their limits.

    Row 0 of a Jacobian is the gradient. A few rounds of the primal-dual active-set method are enough for a hint.
    """
    n, m = models.shape[1], jacobians.shape[1]
    size = n + m - 1
    for lane in range(len(models)):
        model, jacobian, step, y, scale = models[lane], jacobians[lane], steps[lane], weights[lane], 1e-280
        for i in range(n):
            held[0, i], scale = 0.0, scale + model[i, i] + abs(jacobian[0, i])
        for j in range(1, m):
            held[1, j] = 0.0
            for i in range(n if y[j] else 0):
                held[1, j] += abs(jacobian[j, i])
        for _ in range(6):
            for i in range(size):
                for j in range(size + 1):
                    system[i, j] = 0.0
            for i in range(n):
                for j in range(n if held[0, i] == 0.0 else 0):
                    system[i, j] = model[i, j] / scale
                system[i, i] += 1.0 if held[0, i] else 1e-12
                system[i, size] = held[0, i] if held[0, i] else -jacobian[0, i] / scale
            for j in range(1, m):
                system[n + j - 1, n + j - 1] = -1e-9
                if held[1, j] > 0.0:
                    system[n + j - 1, size] = -residuals[lane, j] / held[1, j]
                    for i in range(n):
                        system[n + j - 1, i] = jacobian[j, i] / held[1, j]
                        system[i, n + j - 1] = 0.0 if held[0, i] else jacobian[j, i] / held[1, j]
            _eliminate(system, size)
            for j in range(1, m):
                y[j] = system[n + j - 1, size] * scale / held[1, j] if held[1, j] > 0.0 else 0.0
            for i in range(n):
                step[i] = system[i, size]
            changed, farthest = False, -1
            for i in range(n):
                slope = jacobian[0, i]
                for j in range(n):
                    slope += model[i, j] * step[j]
                for j in range(1, m):
                    slope += y[j] * jacobian[j, i]
                if held[0, i] * slope > 0.0:
                    held[0, i], changed = 0.0, True
                elif held[0, i] == 0.0 and abs(step[i]) > 0.5:
                    if m == 1:
                        held[0, i], changed = math.copysign(0.5, step[i]), True
                    elif farthest < 0 or abs(step[i]) > abs(step[farthest]):
                        farthest = i  # one at a time, or the constraints could not be met
            if farthest >= 0:
                held[0, farthest], changed = math.copysign(0.5, step[farthest]), True
            if not changed:
                break
