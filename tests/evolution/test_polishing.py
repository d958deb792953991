import csv
import math

import numpy as np
import pytest

from boxproof.evolution import DifferentialEvolution, multipliers, newton, polish
from boxproof.evolution.terrain import sample
from landscapes import landscape, loaded
from support import SHARED, needs_shared

SQUARE = {"x": "-3, 3", "y": "-3, 3"}


def polished(problem, start):
    point, value = polish(problem, np.array(start, dtype=float))
    values, violations = problem.evaluate(point[:, None])
    assert (values[0], violations[0]) == (value, 0)
    return value


@pytest.mark.parametrize(
    ("objective", "constraints", "minimum"),
    [
        ("100*(y - x^2)^2 + (1 - x)^2", [], 0),
        ("x^4 + y^6", [], 0),
        ("x + exp(y)", [], -3 + math.exp(-3)),
        ("x*log(x) + y*log(y)", [], -2 / math.e),
        ("abs(x - y) + abs(x + y - 1)", [], 0),
        ("100*abs(y - x^2) + (1 - x)^2", [], 0),
        ("max(x^4 + y^2, (2 - x)^2 + (2 - y)^2, 2*exp(y - x))", [], 2),
        ("sqrt(x) + (y - 1)^2", [], 0),
        ("x + y", ["x^2 + y^2 <= 1"], -math.sqrt(2)),
        ("x + y", ["x^2 + y^2 == 1"], -math.sqrt(2 + 2e-8)),
        ("x^2 + y^2", ["x + y == 2", "2*x + 2*y == 4", "x + y <= 5"], (2 - 5e-9) ** 2 / 2),
        ("-x", ["x^2 == 0"], -1e-4),
        ("-x - y", ["x*y == 0", "x == y"], -math.sqrt(4e-8 + 1e-16)),
        ("x + y", ["1e12*x >= 1e12", "1e-9*y >= 2e-9"], 3),
        ("abs(x) + abs(y)", ["x + 2*y >= 1"], 0.5),
    ],
)
@pytest.mark.parametrize("start", [(0.7, 0.4), (2.5, 2.9)])
def test_known_minima(objective, constraints, minimum, start):
    assert polished(landscape(objective, constraints, **SQUARE), start) == pytest.approx(minimum, abs=1e-11)


def test_a_saddle_and_an_undefined_start_are_left():
    assert polished(landscape("x*y", **SQUARE), (0, 0)) == pytest.approx(-9)
    assert polished(landscape("x - log(x) + y^2", **SQUARE), (-0.5, 1)) == pytest.approx(1)


def test_fixed_and_unbounded_variables():
    problem = landscape("(x - 1e6)^2 + x*y", ["z >= x + y"], x="-inf, inf", y="2, 2", z="-inf, inf")
    assert polished(problem, (0, 0, 0)) == pytest.approx(2e6 - 1, rel=1e-13)


def test_a_pole_gives_a_low_but_true_value():
    assert -math.inf < polished(landscape("1/x", x="-1, 1"), [-0.5]) < -1e6


def test_an_infeasible_problem_gives_nothing():
    assert polish(landscape("x", ["x^2 + y^2 <= 1", "x + y >= 2"], **SQUARE), np.zeros(2)) is None


def test_a_long_chain():
    start = 1.46 + 0.1 * np.random.default_rng(0).random(1000)
    minimum = -999 * 1.4914952858896379632
    assert polished(loaded("sine-envelope", n=1000), start) == pytest.approx(minimum, rel=2e-13)


@pytest.mark.parametrize("work", [newton.MAX_FACTOR_WORK, 0])
def test_rosenbrock_by_factors_and_by_conjugate_gradients(monkeypatch, work):
    monkeypatch.setattr(newton, "MAX_FACTOR_WORK", work)
    assert polished(loaded("generalized-rosenbrock"), np.full(30, 3.0)) < 1e-11


@pytest.mark.parametrize("seed", range(5))
def test_huge_arguments_are_avoided(seed):
    problem = landscape("cos(x^30 + y^30)", x="-1e5, 1e5", y="-1e5, 1e5")
    population = DifferentialEvolution(problem, np.random.default_rng(seed))
    population.step(5)
    assert polished(problem, population.best.point) < -1 + 1e-9


def test_multipliers():
    constraints = ["x^2 + y^2 <= 2", "x <= 2", "z == 1"]
    problem = landscape("x + y + 3*z + w", constraints, **SQUARE, z="0, 2", w="0, 1")
    assert multipliers(problem, np.array([-1.0, -1, 1, 0])) == pytest.approx([0.5, 0, -3])
    assert multipliers(problem, np.array([1.0, 1, 1, 0])) == pytest.approx([0, 0, -3])


@needs_shared
@pytest.mark.parametrize(
    "name", ["ex14_1_7", "ex14_2_7", "ex7_3_5", "ex7_2_3", "ex2_1_7", "ex9_2_2", "ex9_1_4", "ex5_3_2", "haverly"]
)
def test_multistart_reaches_the_bounds_of_ibex(name):
    tables = [(SHARED / "minibex" / table).read_text().splitlines() for table in ("thesis.csv", "expected.csv")]
    row = next(row for table in tables for row in csv.DictReader(table) if row["file"] == f"{name}.bch")
    problem = loaded(SHARED / "minibex" / row["file"])
    starts = sample(problem.lower, problem.upper, 300, np.random.default_rng(1)).T
    found = (result[1] for start in starts if (result := polish(problem, start)))
    reached = next(value for value in found if value <= float(row["upper"]))
    assert reached >= float(row["lower"]) - 1e-11 * abs(reached)  # the table has twelve digits
