import math
import time

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from boxproof.evolution import METHODS, search
from boxproof_check.errors import ProblemError
from landscapes import written

BOX = [(-2, 2), (-2, 2)]
every_method = pytest.mark.parametrize("method", METHODS)


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] + 0.5) ** 2


def bowl_gradient(x):
    return 2 * (x - [1, -0.5])


@pytest.mark.parametrize(
    ("method", "name", "size", "minimum", "budget"),
    [
        ("de", "michalewicz", 10, -9.6601517156413414, 150_000),
        ("de", "keane", 4, -0.62228102556781251, 100_000),
        ("de", "rana", 2, -511.73288188661972, None),
        ("ga", "michalewicz", 5, -4.6876581790881463, 100_000),
        ("stochastic-bb", "cola", None, 11.746390275660301, 15_000),
        ("stochastic-bb", "eggholder", 2, -959.64066272085080, 3_000),
    ],
)
def test_published_minima(method, name, size, minimum, budget):
    result = search(name, parameters=size and {"n": size}, method=method, max_evaluations=budget)
    assert result.value == pytest.approx(minimum, abs=1e-8)
    assert result.success and not result.verified


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fast_split": True},
        {"lower_bound": False},
        {"monotonicity": True},
        {"regular_points": 0, "random_points": 4},
    ],
)
def test_branch_and_bound_lists_every_minimiser_once(options):
    result = search("branin", method="stochastic-bb", max_evaluations=4000, **options)
    zeros = [(0.148696, 0.402086), (0.402537, 0.287408), (1, 0), (1.597463, -0.287408), (1.851304, -0.402086)]
    assert np.array([list(point.values()) for point in result.minimizers]) == pytest.approx(np.array(zeros), abs=1e-5)


def test_restarts_find_both_minimisers():
    result = search("six-hump-camel", max_evaluations=60_000)
    assert [point["x[1]"] for point in result.minimizers] == pytest.approx([-0.089842, 0.089842], abs=1e-5)


def test_a_monotone_box_is_reduced_to_its_corner():
    result = search(lambda x: x[0] - x[1], BOX, method="stochastic-bb", monotonicity=True, max_evaluations=200)
    assert result.x.tolist() == [-2, 2]


@every_method
@pytest.mark.parametrize("budget", [1, 7, 333])
def test_the_budget_is_exact_and_the_best_call_is_returned(method, budget):
    calls = []

    def function(x):
        assert (abs(x) <= 2).all()
        calls.append(bowl(x))
        x[:] = np.nan  # must not reach the search
        return calls[-1]

    result = search(function, BOX, method=method, max_evaluations=budget)
    assert len(calls) == result.evaluations == budget
    assert result.fun == min(calls) == bowl(result.x)


@every_method
def test_the_clock_is_read_between_calls(method, monkeypatch):
    calls = []
    monkeypatch.setattr(time, "monotonic", lambda: float(len(calls)))
    result = search(lambda x: calls.append(x) or bowl(x), BOX, method=method, time_limit=4.5)
    assert (result.evaluations, result.message) == (5, "the time ran out")


@every_method
def test_the_seed_decides_the_result(method):
    points = [search("cola", method=method, seed=seed, max_evaluations=300).point for seed in (1, 1, 2)]
    assert points[0] == points[1] != points[2]


@every_method
def test_maximize(method):
    problem = written("3 - (t - pi)^2 + u", sense="maximize", t="0, 5", u="0.1, 0.1")
    result = search(problem, method=method, max_evaluations=4000)
    assert result.value == pytest.approx(3.1)
    assert result.point == pytest.approx({"t": math.pi, "u": 0.1}, abs=1e-3)


@every_method
@pytest.mark.parametrize("hole", [lambda: math.nan, lambda: -math.inf, lambda: math.log(-1), lambda: 1 / 0])
def test_a_black_box_may_have_holes(method, hole):
    result = search(lambda x: bowl(x) if x[0] > 0.1 else hole(), BOX, method=method, max_evaluations=3000)
    assert 0 <= result.value < 1e-5


@every_method
def test_a_function_without_any_value_fails_cleanly(method):
    result = search(lambda x: math.nan, BOX, method=method, max_evaluations=500)
    assert (result.success, result.value, result.minimizers) == (False, math.inf, [])


def test_a_bug_in_the_function_is_not_hidden():
    with pytest.raises(ValueError, match="invalid literal"):
        search(lambda x: int("x"), BOX)


@pytest.mark.parametrize(
    ("function", "gradient"), [(bowl, bowl_gradient), (lambda x: (bowl(x), bowl_gradient(x)), True)]
)
def test_a_gradient_is_used(function, gradient):
    result = search(function, Bounds([-2, -2], 2), gradient=gradient, method="stochastic-bb", max_evaluations=8)
    assert result.value < 1e-20 and result.gradient_evaluations > 0


@pytest.mark.parametrize(
    "constraints",
    [
        [lambda x: x[0] + x[1] >= 1.5],
        {"type": "ineq", "fun": lambda x, least: x[0] + x[1] - least, "args": (1.5,)},
        LinearConstraint([[1, 1], [1, 0]], [1.5, -np.inf], np.inf),
        [NonlinearConstraint(np.sum, 1.5, 1.5)],
    ],
)
def test_constraints_on_a_black_box(constraints):
    result = search(bowl, [(-2, 2), (-2, None)], constraints=constraints, max_evaluations=15_000)
    assert result.value == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize(
    ("problem", "arguments", "message"),
    [
        ("branin", {"method": "stochastic"}, "did you mean 'stochastic-bb'"),
        ("branin", {"wieght": 1}, "did you mean 'weight'"),
        ("branin", {"size": 3}, "size: expected a whole number from 4"),
        ("branin", {"seed": -1}, "seed"),
        ("branin", {"max_evaluations": 0}, "max_evaluations"),
        ("branin", {"max_evaluations": 2.5}, "max_evaluations"),
        ("branin", {"time_limit": math.nan}, "time_limit"),
        ("branin", {"bounds": BOX}, "a problem has its own"),
        ("keane", {"method": "stochastic-bb"}, "no constraints"),
        (42, {}, "expected a name"),
        (bowl, {}, "bounds: expected"),
        (bowl, {"bounds": [(1, 0)]}, r"bounds\[0\]"),
        (bowl, {"bounds": [(0, 1), (0, None)], "method": "stochastic-bb"}, r"finite bounds on x\[2\]"),
        (bowl, {"bounds": BOX, "constraints": [bowl]}, "must return a comparison"),
        (bowl, {"bounds": BOX, "constraints": [{"type": "<"}]}, r"constraints\[0\]"),
        (bowl, {"bounds": BOX, "gradient": bowl, "method": "stochastic-bb"}, "must return 2 numbers"),
        (lambda x: x, {"bounds": BOX}, "must return one number"),
        (lambda x: None, {"bounds": BOX}, "must return one number"),
    ],
)
def test_bad_input(problem, arguments, message):
    with pytest.raises(ProblemError, match=message):
        search(problem, **arguments)
