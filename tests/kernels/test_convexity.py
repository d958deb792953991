import numpy as np
import pytest
from scipy.optimize import minimize

from boxproof.kernels import convexity


def convexified(lo, hi, widths):
    n = len(widths)
    models, shifts = np.empty((1, n, n)), np.empty((1, n))
    convexity.convexify(np.tril([[lo, hi]]), widths[None].copy(), models, shifts, np.empty((n, n)))
    return shifts[0]


def symmetric(matrix):
    return np.tril(matrix) + np.tril(matrix, -1).T


def test_shifts_make_every_matrix_of_the_interval_definite():
    rng = np.random.default_rng(0)
    for _ in range(200):
        n = rng.integers(1, 7)
        middle, radius = symmetric(rng.normal(size=(n, n))), symmetric(rng.random((n, n))) * rng.choice([0, 0.01, 1])
        shifts = convexified(middle - radius, middle + radius, 10.0 ** rng.uniform(-1, 1, n))
        for _ in range(8):
            corner = middle + radius * symmetric(rng.choice([-1, 1], (n, n)))
            assert np.linalg.eigvalsh(corner + np.diag(shifts))[0] > 0


def test_a_definite_matrix_needs_no_shift_and_another_about_its_least_eigenvalue():
    definite, saddle = np.array([[2.0, 1], [1, 2]]), np.array([[1.0, 3], [3, 1]])
    assert not convexified(definite - 0.1, definite + 0.1, np.ones(2)).any()
    assert convexified(saddle, saddle, np.ones(2)) == pytest.approx([2.1, 2.1], abs=0.1)


def test_an_unbounded_entry_has_no_shift_unless_its_variable_is_fixed():
    lo, hi = np.array([[1, -np.inf], [-np.inf, 1]]), np.array([[1, np.inf], [np.inf, 1]])
    assert np.isinf(convexified(lo, hi, np.ones(2))).all()
    assert not convexified(lo, hi, np.array([1.0, 0.0])).any()


def best_centre(model, jacobian, residuals):
    m, n = jacobian.shape
    steps, weights = np.empty((1, n)), np.ones((1, m))
    work = np.empty((n + m, n + m)), np.empty((2, n + m))
    convexity.best_centres(model[None], jacobian[None], residuals[None], steps, weights, *work)
    return steps[0], weights[0]


@pytest.mark.parametrize("seed", range(20))
def test_the_best_centre_minimises_the_model_on_the_box(seed):
    rng = np.random.default_rng(seed)
    factor, gradient = rng.normal(size=(4, 4)), 3 * rng.normal(size=4)
    model = factor @ factor.T + 3 * np.eye(4)
    expected = minimize(lambda d: gradient @ d + d @ model @ d / 2, np.zeros(4), bounds=[(-0.5, 0.5)] * 4, tol=1e-14)
    assert best_centre(model, gradient[None], np.zeros(1))[0] == pytest.approx(expected.x, abs=1e-5)


def test_an_active_constraint_is_held_and_gets_its_multiplier():
    # |d|^2 / 2 on d[0] + d[1] = -0.4 is least at (-0.2, -0.2), where the multiplier is 0.2.
    step, weights = best_centre(np.eye(2), np.array([[0.0, 0], [1, 1]]), np.array([0, 0.4]))
    assert [*step, weights[1]] == pytest.approx([-0.2, -0.2, 0.2], abs=1e-6)
