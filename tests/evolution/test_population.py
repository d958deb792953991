import numpy as np
import pytest

from boxproof.evolution import DifferentialEvolution, GeneticAlgorithm
from landscapes import landscape, loaded

pytestmark = pytest.mark.parametrize("method", [DifferentialEvolution, GeneticAlgorithm])


def test_the_best_is_feasible_and_near_a_constrained_minimum(method):
    population = method(loaded("banana"), np.random.default_rng(0))
    population.step(400)
    (x, y), value, violation = population.best
    assert violation == 0 and 20 / x**2 <= y and x**2 + 8 * y <= 75
    assert 0 <= value + 2.8252961578289441 < 1e-3


def test_an_injected_point_becomes_the_best_and_outlives_restarts(method):
    population = method(landscape("-exp(-1e12*(x - 0.25)^2)", x="0, 1"), np.random.default_rng(0))
    population.inject(np.array([0.25]))
    population.step(400)
    assert population.restarts > 0
    assert population.best.value == pytest.approx(-1)


def test_a_restricted_population_stays_in_its_box(method):
    population = method(landscape("x + y", x="-inf, inf", y="0, 9"), np.random.default_rng(0), size=21)
    assert population.evaluations == 21
    population.restrict(np.array([1.0, -5.0]), np.array([2.0, 3.0]))
    for _ in range(50):
        population.step()
        assert (population.points.T >= [1, 0]).all() and (population.points.T <= [2, 3]).all()
    assert population.leader.value == pytest.approx(1, abs=0.01)


def test_without_a_feasible_point_the_violation_is_minimised(method):
    population = method(landscape("x", ["x^2 + 1 <= 0"], x="-2, 3"), np.random.default_rng(0))
    population.step(60)
    assert population.best.violation == pytest.approx(1, abs=1e-4)
