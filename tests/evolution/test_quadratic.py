import numpy as np
import pytest
from scipy.optimize import linprog

from boxproof.kernels.quadratic import solve_banded, solve_quadratic


@pytest.mark.parametrize("seed", range(40))
def test_a_solution_meets_the_optimality_conditions_and_none_means_infeasible(seed):
    rng = np.random.default_rng(seed)
    size, count = rng.integers(1, 9), rng.integers(1, 9)
    rows = rng.normal(size=(count, size))
    rows = np.vstack((rows, rows[:1]))  # a redundant row
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    low = rng.normal(size=count) - 0.5
    high = low + rng.choice([0.0, 2e-8, 1.0, 100.0], count)
    low, high = np.r_[low, low[0], np.full(size, -3.0)], np.r_[high, high[0], np.full(size, 3.0)]
    basis, gradient = rng.normal(size=(size, size)) + 3 * np.eye(size), rng.normal(size=size)
    solution = solve_quadratic(basis, gradient, rows, np.array([low, high, np.full(len(low), 1e-15)]))

    normals = np.vstack((rows, np.eye(size)))
    oracle = linprog(np.zeros(size), np.vstack((normals, -normals)), np.r_[high, -low], bounds=(None, None))
    assert (solution is not None) == oracle.success
    if solution is not None:
        step, multipliers = solution
        values = normals @ step
        assert (low - 1e-12 <= values).all() and (values <= high + 1e-12).all()
        assert multipliers * (values - np.where(multipliers > 0, high, low)) == pytest.approx(0, abs=1e-10)
        residual = np.linalg.solve(basis.T @ basis, step) + gradient + multipliers @ normals
        assert residual == pytest.approx(0, abs=1e-9)


def test_a_banded_system_is_solved_only_when_positive_definite():
    band, vector = np.tile([1.0, -1.0, 0.3], (7, 1)), np.arange(7.0)
    dense = sum(band[0, abs(k)] * np.eye(7, k=k) for k in range(-2, 3))
    assert solve_banded(band, 0.0, vector) is None
    assert solve_banded(band, 2.0, vector) == pytest.approx(np.linalg.solve(dense + 2 * np.eye(7), vector))
