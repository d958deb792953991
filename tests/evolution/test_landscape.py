import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

from boxproof.evolution import polish
from boxproof.evolution.terrain import sample
from landscapes import landscape, loaded


def test_values_bound_the_exact_ones_and_feasibility_is_exact():
    problem = landscape("x^3/7 - 0.1*x*y", ["x + 0.3*y <= 0.1"], x="-2, 2", y="-2, 2")
    y = np.random.default_rng(0).uniform(-2, 2, 400)
    x = 0.1 - 0.3 * y + np.linspace(-4e-15, 1e-15, 400)
    values, violations = problem.evaluate(np.array([x, y]))
    assert 50 < np.count_nonzero(violations) < 300
    for k in np.flatnonzero(violations == 0):
        a, b = Fraction(x[k]), Fraction(y[k])
        assert a + Fraction(3, 10) * b <= Fraction(1, 10)
        assert 0 <= Fraction(values[k]) - (a**3 / 7 - a * b / 10) < 1e-14


def test_an_equality_holds_within_its_tolerance():
    problem = landscape("x", ["x == 0"], x="-1, 1")
    _, violations = problem.evaluate(np.array([[-1.1e-8, -0.9e-8, 0.9e-8, 1e-8]]))
    # The double nearest to 1e-8 is above it.
    assert (violations == 0).tolist() == [False, True, True, False]


def test_undefined_and_outside_points_are_infeasible():
    problem = landscape("log(x) + 0*sqrt(y)", x="-1, 1", y="-1, 1")
    points = np.array([[1, 0], [0, 0], [1, -0.5], [2, 0], [np.nan, 0]]).T
    values, violations = problem.evaluate(points)
    assert (violations == 0).tolist() == [True, False, False, False, False]
    assert np.isinf(values[1:]).all()


def test_the_objective_of_an_infeasible_point_is_evaluated_only_on_request():
    problem = landscape("x", ["x <= 0"], x="-1, 1")
    assert problem.evaluate(np.array([[0.5]]))[0][0] == math.inf
    problem.lazy = False
    values, violations = problem.evaluate(np.array([[0.5]]))
    assert (values[0], violations[0]) == pytest.approx((0.5, 0.5))


def test_threads_share_a_landscape():
    problem = loaded("keane", n=4)
    starts = sample(problem.lower, problem.upper, 12, np.random.default_rng(0)).T
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda start: polish(problem, start)[1], starts))
    assert together == [polish(problem, start)[1] for start in starts]


def test_unbounded_sides_are_sampled_at_many_scales():
    lower, upper = np.array([-np.inf, 5.0, -1e8, 3.0]), np.array([np.inf, np.inf, 1e8, 3.0])
    points = sample(lower, upper, 2000, np.random.default_rng(0))
    assert np.isfinite(points).all() and (lower <= points.T).all() and (upper >= points.T).all()
    for distances in (abs(points[0]), points[1] - 5, abs(points[2])):
        assert (np.histogram(distances, [0, 1e-2, 1, 1e2, np.inf])[0] > 50).all()
