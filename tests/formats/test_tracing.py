import contextlib
import functools
import itertools
import math
import random
import statistics
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse, special
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from boxproof.formats.tracing import TraceError, trace
from boxproof_check.errors import ProblemError
from boxproof_check.language import parse_problem
from float_evaluation import bounds, objective, residuals
from scipy_examples import EXAMPLES

BOX = [(0.1, 0.9)] * 4
POINT = np.array([0.3, 0.8, 0.55, 0.2])
MATRIX = np.array([[1.5, 0, -1, 2], [0, 0, 0, 0], [3, 1, 0.25, -4], [1, 1, 1, 1]])


def unpacking(x):
    a, b, *rest = x
    return a * b - sum(rest) / len(x) + x.size + x.shape[0] + x.ndim


def in_place(x):
    x -= 0.5
    x[0] = 3
    x *= x
    return np.sqrt(x).sum()


def filling(x):
    y = np.zeros_like(x) + np.sin(np.ones_like(x))
    y[1:] += x[:-1] ** 2
    np.add.at(y, [0, 0], x[3])
    return np.exp(y) @ np.arange(4)


def logging(x):
    return x[0] + 0 * len(f"{x[0]:.3f} {x}"[:1])


def pair_energy(x):
    atoms = x.reshape(-1, 2)
    distances = np.linalg.norm(atoms[:, None] - atoms[None, :], axis=-1)[np.triu_indices(2, 1)]
    return np.sum(distances**-12 - distances**-6)


def penalty(x, weight=3, *, floor=0.5):
    x = np.asarray(x, dtype=float)
    return weight * np.maximum(x, floor).sum()


def preallocating(x):
    y, total = np.zeros(4), np.ones(4)
    for k in range(3):
        y[k] = x[k] * x[k + 1]
    total += y
    return np.cos(total).sum() + penalty(x)


def enclosing():
    def largest(values):
        return values[0] if len(values) == 1 else np.max([values[0], largest(values[1:])])

    return lambda x: largest(x) + np.minimum.reduce([x[0], x[1], 1])


class Model:
    def __call__(self, x):
        weights = np.zeros((4, 4)) + np.eye(4) * 2
        return np.maximum(np.asarray(x), 0.5) @ np.linalg.inv(weights) @ x


TRACEABLE = [
    Model(),
    penalty,
    functools.partial(penalty, weight=2),
    preallocating,
    enclosing(),
    lambda x: np.sin(np.array([x[0], 1.0])).sum() + np.exp([x[0], 2]).sum(),
    unpacking,
    in_place,
    filling,
    logging,
    pair_energy,
    lambda x: 7,
    lambda x: -(x[0] ** 2) - (-x[1]) ** 2 + 2 ** -x[2] - (x[0] - x[1]) / (x[2] / -x[3]) - -3 * x[0],
    lambda x: (x[0] ** x[1]) ** x[2] + x[0] ** x[1] ** x[2] + x[3] ** Fraction(1, 3) + pow(x[0], -2),
    lambda x: np.prod(x) + x.prod() + math.prod(x) + np.mean(x) + x[::2].mean() + np.sum(x[:0]),
    lambda x: np.var(x) + np.std(x, ddof=1) + np.average(x, weights=[1, 2, 3, 4]),
    lambda x: x @ MATRIX @ x + np.dot(x, x) + x.dot(MATRIX[0]) + np.inner(x, x) + np.vdot(x, x),
    lambda x: np.trace(np.outer(x, x)) + np.einsum("i,ij,j", x, MATRIX, x) + np.cross(x[:3], x[1:])[0],
    lambda x: sum(np.linalg.norm(x - 0.5, order) for order in (None, 1, 2, 3, np.inf, -np.inf)),
    lambda x: np.linalg.norm(x.reshape(2, 2), "fro") + np.linalg.norm([x[0], 2]) + np.linalg.norm(x[0]),
    lambda x: np.maximum(x, 0.4).sum() + np.minimum(x[0], x[1]) + np.max(x) - x.min() + np.ptp(x),
    lambda x: x.reshape(2, 2).max() + np.max(x[0]) + np.maximum(0, x[0] - x[1]) + np.minimum(x[0], np.inf),
    lambda x: np.clip(x, 0.25, 0.6).sum() + np.clip(x[0], 0.5, None) + x.clip(0.5, np.inf)[0],
    lambda x: abs(x[0] - x[1]) + np.abs(x - 0.5).sum() + np.fabs(x[2]) + abs(x).sum(),
    lambda x: np.sum(np.sin(np.array([x[0], x[1] * 2])) ** 2) + np.array([[x[0], 1], [2, x[1]]]).sum(),
    lambda x: np.sum(np.cos(np.asarray(x))) + np.mean(np.array(x)) + np.linalg.norm(np.asarray(x)),
    lambda x: np.max(np.stack([x[0], x[1], 0.5])) + np.sin(np.hstack([x[0], 1.0])).sum(),
    lambda x: np.sum(np.diff(x) ** 2) + np.cumsum(x)[2] + np.cumprod(x)[2] + np.roll(x, 1) @ x,
    lambda x: np.sin(np.concatenate([[0], x, [1]])).sum() + np.exp(np.append(x, 2))[-1] + np.flip(x)[0],
    lambda x: np.polyval([1, -2, 3], x[0]) + np.polyval(x, 2.0) + np.atleast_2d(x).T[1, 0],
    lambda x: np.float64(2) * x[0] + np.float32(0.1) * x[1] + np.int64(3) ** x[2] + True * x[3],
    lambda x: np.sum(x[0] * np.arange(3) + x[1]) + np.sum(x[2] - [1, 2]) + np.sum(x[0]) + x[1].item(),
    lambda x: np.hypot(x[0], x[1]) + np.logaddexp(x[0], 1) + np.power(x, 3)[1] + np.arccosh(1 + x[0]),
    lambda x: np.where([True, False, True, False], x, -x).sum() + np.isscalar(x[0]) + x.tolist()[0],
    lambda x: np.array([x[0] ** 2]),
    lambda x: np.e ** x[0] + np.pi * x.copy()[1] + np.sum(x, dtype=float),
]
UFUNCS = """sqrt exp log log10 log2 log1p expm1 exp2 sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh
arctanh square reciprocal negative positive deg2rad rad2deg radians degrees conjugate"""


@pytest.mark.parametrize("fun", TRACEABLE)
def test_a_traced_function_has_the_values_of_the_function(fun):
    assert objective(trace(fun, BOX), POINT) == pytest.approx(np.sum(fun(POINT.copy())), rel=1e-12)


@pytest.mark.parametrize("name", UFUNCS.split())
def test_ufuncs_work_on_scalars_and_both_kinds_of_array(name):
    ufunc = getattr(np, name)

    def fun(x):
        return ufunc(x[0]) + ufunc(x).sum() + ufunc(np.asarray(x))[2]

    assert objective(trace(fun, BOX), POINT) == pytest.approx(fun(POINT), rel=1e-12)


@pytest.mark.parametrize("name", EXAMPLES)
def test_scipys_examples_have_their_documented_values(name):
    example = EXAMPLES[name]
    problem = trace(example.function, example.bounds, example.constraints)
    assert objective(problem, example.minimizer) == pytest.approx(example.minimum, abs=example.tolerance)
    for kind, value in residuals(problem, example.minimizer):
        assert (abs(value) if kind == "==" else value) < 1e-5


def test_the_text_reads_like_the_function():
    def bowl(x, shift):
        return np.sin(3 * x[0]) + np.sum((x - shift) ** 2) * np.pi

    problem = trace(bowl, [(-5, 5.5), (None, np.inf)], lambda x: x[0] + x[1] >= 1, args=(0.1,))
    assert problem.text == (
        "name: bowl\nvariables:\n  x[1]: [-5, 5.5]\n  x[2]: [-inf, inf]\n"
        "minimize: sin(3*x[1]) + ((x[1] - 0.1)^2 + (x[2] - 0.1)^2)*3.141592653589793\n"
        "subject_to:\n  - x[1] + x[2] >= 1\n"
    )
    assert parse_problem(str(problem)) == problem


def swallowing(x):
    with contextlib.suppress(Exception):
        if x[0] > 100:
            return 0
    return x[0]


def float_array(x):
    y = np.arange(4.0)
    y[0] = x[0]
    return y.sum()


def float_accumulator(x):
    y = np.arange(4.0)
    y += x
    return y.sum()


cached_square = functools.cache(lambda t: t * t)


@pytest.mark.parametrize(
    ("fun", "alternative"),
    [
        (lambda x: x[0] if x[0] > 0 else 0, "np.maximum"),
        (lambda x: 1 if x[0] == 0 else x[0], "np.maximum"),
        (lambda x: 1 if x[0] != 0 else x[0], "np.maximum"),
        (lambda x: 1 if x[0] in (0, 1) else x[0], "np.maximum"),
        (lambda x: 1 if x[0] in {0, 1} else x[0], "uncached"),
        (lambda x: x[0] or 1, "np.maximum"),
        (lambda x: max(x[0], x[1]), "np.maximum"),
        (lambda x: min(x), "np.minimum"),
        (lambda x: np.where(x > 0, x, 0).sum(), "np.maximum"),
        (lambda x: np.where(x[0] > 0, 1, 0), "np.maximum"),
        (lambda x: np.sum((x > 0) * x), "np.maximum"),
        (lambda x: np.sum(x > 0), "np.maximum"),
        (lambda x: x[x > 0].sum(), "np.maximum"),
        (lambda x: 9 if np.any(x < 0) else x[0], "constraints"),
        (lambda x: 9 if np.all(x < 0) else x[0], "constraints"),
        (lambda x: x[0] if np.all(x) else 9, "constraints"),
        (lambda x: x[0] if x.any() else 9, "constraints"),
        (lambda x: 9 if np.array_equal(x, [0, 0, 0, 0]) else x[0], "constraints"),
        (lambda x: 9 if list(x) == [0, 0, 0, 0] else x[0], "constraints"),
        (lambda x: np.count_nonzero(x), "constraints"),
        (lambda x: sorted(x)[0], "sorting"),
        (lambda x: np.sort(x)[0], "sorting"),
        (lambda x: x[np.argmax(x)], "np.maximum"),
        (lambda x: np.median(x), "sorting"),
        (lambda x: math.sin(x[0]), "np.sin"),
        (lambda x: float(x[0]), "leave out"),
        (lambda x: x.astype(float)[0], "leave out"),
        (lambda x: np.asarray(x, dtype=np.float32)[0], "leave out"),
        (lambda x: np.max(np.asarray(x)) if x[0] > 0 else 0, "np.maximum"),
        (lambda x: 3 * np.all(x[:1]), "np.maximum"),
        (lambda x: statistics.fmean(x), "leave out"),
        (lambda x: round(x[0]) + x[1] % 2, "continuous piece"),
        (lambda x: np.floor(x).sum(), "continuous piece"),
        (lambda x: np.round(x).sum(), "continuous piece"),
        (lambda x: np.sign(x[0]), "np.abs"),
        (lambda x: special.erf(x[0]), "no 'erf'"),
        (lambda x: np.linalg.norm(x.reshape(2, 2), 2), "Frobenius"),
        (lambda x: abs(x[0] * 1j), "real arithmetic"),
        (lambda x: np.nan_to_num(np.log(x)).sum(), "leave it out"),
        (lambda x: np.nansum(np.log(x)), "np.maximum"),
        (lambda x: x[0] + np.nan, "finite numbers"),
        (lambda x: cached_square(x[0]), "uncached"),
        (lambda x: x, "np.sum"),
        (lambda x: None, "return statement"),
        (lambda x: x[0] >= 1, "a number is needed"),
        (lambda x: x[7], "plain floats too"),
        (swallowing, "np.maximum"),
        (float_array, "np.zeros_like"),
        (float_accumulator, "a = a + x"),
    ],
)
def test_what_cannot_be_traced_is_refused_with_the_alternative(fun, alternative):
    with pytest.raises(TraceError) as refusal:
        trace(fun, BOX)
    assert alternative in str(refusal.value)


def test_a_refusal_names_the_users_line():
    with pytest.raises(TraceError, match=rf"test_tracing\.py:{swallowing.__code__.co_firstlineno + 2}: "):
        trace(swallowing, BOX)


def test_functions_that_are_not_one_formula_are_refused():
    noise, calls, kept = random.Random(1), itertools.count(), []

    def first_result(x):
        kept.append(x[0] ** 2)
        return kept[0]

    def typed_error(x):
        if isinstance(x[0], float):
            raise ValueError
        return x[0]

    def patched_domain(x):
        try:
            with np.errstate(invalid="raise"):
                return np.log(x[0] - 0.5)
        except FloatingPointError:
            return -9

    for fun in (
        patched_domain,
        lambda x: x[0] + 1e-30 * noise.random(),
        lambda x: x[0] + (next(calls) > 3),
        lambda x: x[0] + (1e-9 if isinstance(x[0], float) else 0),
        lambda x: x[0] if x.dtype == object else math.inf,
        first_result,
        typed_error,
    ):
        with pytest.raises(TraceError, match="same formula"):
            trace(fun, BOX)
    with pytest.raises(TraceError, match="same formula"):
        trace(np.sum, BOX, lambda x: x[0] >= 2 if isinstance(x[0], float) else x[0] <= 2)


@pytest.mark.parametrize(
    ("fun", "box"),
    [
        (lambda x: (x[0] + 1e16) - 1e16, (0, 1)),
        (lambda x: np.sin(x[0] ** 3), (1e6, 1e9)),
        (lambda x: np.log(x[0]) + np.sqrt(-x[1]), (-1, 1)),
        (lambda x: np.log(x[0]) ** 0 + 1 ** np.sqrt(x[1]), (-1, 1)),
        (lambda x: x[0] ** 1.5 + np.arccos(x[1]), (-2, 2)),
        (lambda x: 1 / (x[0] - x[1]), (1, 1)),
        (lambda x: np.exp(x[0]) / np.exp(x[1]), (700, 800)),
        (lambda x: np.exp(-x[0]) * np.exp(x[1] / 2) * 1e100, (800, 900)),
        (lambda x: np.prod(x) ** 40 + x[0] ** -3000, (None, None)),
        (lambda x: np.log1p(x[0]) + np.arcsinh(-1 / x[1]), (0, 1e-30)),
        (lambda x: np.tanh(x[0]) + np.maximum(np.log(x[1]), 0), (-1e308, 1e308)),
    ],
)
def test_rounding_overflow_and_undefined_points_raise_no_alarm(fun, box):
    assert len(trace(fun, [box] * 2).variables) == 2


def test_only_the_square_of_a_norm_loses_its_root():
    assert "minimize: x[1]^2 + x[2]^2\n" in trace(lambda x: np.linalg.norm(x) ** 2, BOX[:2]).text
    assert "sqrt" in trace(lambda x: np.sqrt(x[0] ** 2 - x[1] ** 2) ** 2, BOX[:2]).text


def test_a_factor_of_zero_keeps_its_domain():
    problem = trace(lambda x: x[0] + 0 * np.sqrt(x[0]), [(-1, 1)])
    assert [constraint.kind for constraint in problem.constraints] == ["defined"]


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        (None, []),
        (lambda x: x[0] + x[1] >= 1, [("<=", -0.1)]),
        ([lambda x: 1 == 2 * x[0], lambda x: 0.5 <= x[3]], [("==", -0.4), ("<=", 0.3)]),  # noqa: SIM300
        (lambda x: x[:2] <= [1, np.inf], [("<=", -0.7)]),
        (lambda x: [x[0] <= x[1], MATRIX[:2] @ x >= 1], [("<=", -0.5), ("<=", 0.7), ("<=", 1)]),
        (lambda x: (x[0] >= 0) & (x[0] <= 1), [("<=", -0.3), ("<=", -0.7)]),
        (lambda x: np.all(x[:2] >= 0), [("<=", -0.3), ("<=", -0.8)]),
        (lambda x: np.array([x[0], 2 * x[1]]) >= 0, [("<=", -0.3), ("<=", -1.6)]),
        (lambda x: (t <= 1 for t in x[2:]), [("<=", -0.45), ("<=", -0.8)]),
        ({"type": "ineq", "fun": lambda x, a, b: a * x[:1] - b, "args": (2, 1)}, [("<=", 0.4)]),
        (({"type": "eq", "fun": lambda x: [x[0], x[1] - 1]},), [("==", 0.3), ("==", -0.2)]),
        (NonlinearConstraint(lambda x: x[:2] ** 2, [0, 1], 1), [("<=", -0.09), ("<=", -0.91), ("==", -0.36)]),
        (LinearConstraint(MATRIX[2:], ub=[1, np.inf]), [("<=", 0.0375)]),
        (LinearConstraint(sparse.csr_array(MATRIX[:2]), lb=1), [("<=", 0.7), ("<=", 1)]),
        ([Bounds([0.5, -np.inf, -np.inf, -np.inf], np.inf)], [("<=", 0.2)]),
    ],
)
def test_constraints(constraints, expected):
    found = residuals(trace(np.sum, BOX, constraints), POINT)
    assert found == [(kind, pytest.approx(value)) for kind, value in expected]


@pytest.mark.parametrize(
    ("box", "constraints", "message"),
    [
        ([], (), "from 1 to"),
        ((0, 1), (), "a pair for each variable"),
        ([(0, 1), (2, 1)], (), r"bounds\[1\]: the lower limit 2"),
        ([(math.nan, 1)], (), r"bounds\[0\]: expected two numbers"),
        ([(math.inf, None)], (), r"bounds\[0\]: expected two numbers"),
        (BOX, lambda x: x[0] - 1, r"g\(x\) >= 0"),
        (BOX, lambda x: x[0] < 1, "write <= or >="),
        (BOX, lambda x: 0 <= x[0] <= 1, "one comparison at a time"),
        (BOX, lambda x: (x[0] <= 0) | (x[0] >= 1), "branches"),
        (BOX, [{"fun": np.sum}], r"constraints\[0\]: a dictionary needs"),
        (BOX, "x[0] >= 1", "expected a function"),
        (BOX, LinearConstraint([[1, 1]], 0, 1), r"shape \(1, 2\), for 4 variables"),
        (BOX, NonlinearConstraint(lambda x: x, [0, 0], 1), "2 limits for 4 values"),
    ],
)
def test_malformed_bounds_and_constraints(box, constraints, message):
    with pytest.raises(ProblemError, match=message):
        trace(np.sum, box, constraints)


def test_bounds_in_every_form():
    expected = {"x[1]": (0, 0.1), "x[2]": (-math.inf, 0.1)}
    for box in (Bounds([0, -np.inf], 0.1), np.array([[0, 0.1], [-np.inf, 0.1]]), zip([0, None], [0.1, 0.1])):  # noqa: B905
        assert bounds(trace(np.sum, box)) == expected


def test_a_long_loop_gives_one_flat_sum():
    def fun(x):
        total = 0
        for k in range(5000):
            total = k * x[k % 2] + total if k % 3 else total - x[0]
        return total

    problem = trace(fun, BOX[:2])
    assert "(" not in problem.text
    assert objective(problem, POINT) == pytest.approx(fun(POINT))


def test_iterating_a_map_neither_explodes_nor_nests_too_deeply():
    def fun(x):
        shared = nested = x[0]
        for _ in range(1500):
            shared, nested = shared * (1 - shared) + 0.36, np.cos(nested)
        return shared + nested

    problem = trace(fun, BOX[:1])
    assert len(problem.text) < 200_000
    assert objective(problem, POINT) == pytest.approx(0.6 + 0.7390851332151607)


def test_threads_do_not_share_a_trace():
    def text(k):
        try:
            return trace(lambda x: np.sum(np.sin(k * x)) if k % 2 else float(x[0]), [(0, 1)] * 80).text
        except TraceError:
            return None

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(text, range(8))) == [text(k) for k in range(8)]
