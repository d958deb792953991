"""Single operations against mpmath and pyinterval, and the exact cases that bounds rely on."""

import math
import sys
from fractions import Fraction
from random import Random

import mpmath
import pytest
from flint import fmpq

from boxproof.kernels import DEFINED, DOUBTFUL, KINKED, SMOOTH, UNDEFINED
from boxproof_check.graph import FUNCTIONS, Graph
from kernel_support import INF, WHOLE, enclose, enclose_all, exact, function, is_valid, power

MAX = sys.float_info.max
EDGES = [0.0, 5e-324, 1e-310, 2.3e-308, 1e-200, 1e-155, 0.5, 1 - 2**-53, 1.0, 1 + 2**-52, 707.5, 709.78, 710.0]
EDGES += [math.pi / 2, math.pi, 2.0**40, 2.0**40 + 1, 1e22, 1e155, MAX]
EDGES += [-x for x in EDGES]

UNARY = {name: function(name) for name in sorted(FUNCTIONS)}
UNARY |= {f"x^{n}": power(n) for n in (2, 3, 20, 30, 1001, 10**9, -1, -2, -3, -6)}
UNARY |= {f"x^({p}/{q})": power(p, q) for p, q in [(1, 5), (463, 250), (-1, 3), (61, 2)]}
UNARY |= {
    "x/3": lambda graph, x: graph.scale(fmpq(1, 3), x),
    "1/10-x": lambda graph, x: graph.sum([(-1, x)], fmpq(1, 10)),
    "huge x": lambda graph, x: graph.scale(fmpq(-(10**400)), x),
    "tiny x": lambda graph, x: graph.scale(fmpq(1, 10**400), x),
}
BINARY = {name: function(name) for name in ("pow", "min", "max")} | {
    "mul": Graph.multiply,
    "div": Graph.divide,
    "sub": Graph.subtract,
    "x+y/7": lambda graph, x, y: graph.sum([(1, x), (fmpq(1, 7), y)]),
}


def draw(random):
    kind = random.randrange(5)
    if kind == 0:
        return random.choice(EDGES)
    if kind == 1:
        return random.choice([-1, 1]) * 10 ** random.uniform(-320, 308)
    return random.uniform(-1, 1) * random.choice([1, 1, 10, 800, 1e9])


def draw_interval(random):
    """An interval and a point in it."""
    x = draw(random)
    kind = random.randrange(4)
    if kind == 0:
        return (x, x), x
    if kind == 1:
        return (x - 2 * random.random(), x + 2 * random.random()), x
    others = [random.choice([draw(random), draw(random), x, INF, -INF]) for _ in range(2)]
    return (min(x, *others), max(x, *others)), x


def value_at(expression, point):
    graph = Graph()
    return exact(graph, expression(graph, *map(graph.variable, range(len(point)))), point)


@pytest.mark.parametrize("name", [*UNARY, *BINARY])
def test_enclosure_holds_the_value_at_a_point_inside(name):
    random, expression = Random(name), (UNARY | BINARY)[name]
    draws = [[draw_interval(random) for _ in range(1 if name in UNARY else 2)] for _ in range(500)]
    results = enclose_all(expression, [[interval for interval, _ in drawn] for drawn in draws])
    for drawn, (lo, hi, status) in zip(draws, results, strict=True):
        value = value_at(expression, [x for _, x in drawn])
        assert is_valid(lo, hi), drawn
        assert status >= DOUBTFUL if value is None else status < UNDEFINED and lo <= value <= hi, drawn


@pytest.mark.parametrize(
    ("name", "sample"),
    [
        ("exp", lambda r: r.uniform(-700, 709)),
        ("exp", lambda r: (r.randint(-9, 9) + r.choice([-0.5, 0.5]) * r.uniform(0.9, 1)) * math.log(2)),
        ("log", lambda r: 10 ** r.uniform(-320, 308)),
        ("log", lambda r: r.uniform(0.6, 1.5)),
        ("log", lambda r: 1 + r.uniform(-1, 1) * 10 ** r.uniform(-15, -1)),
        *[
            (name, sample)
            for name in ("sin", "cos")
            for sample in [
                lambda r: r.uniform(-4, 4),
                lambda r: r.uniform(-1, 1) * 10 ** r.uniform(-280, 0),
                lambda r: r.uniform(-1, 1) * 10 ** r.uniform(0, 18),
                lambda r: r.randint(1, 10 ** r.randint(1, 11)) * math.pi / 2 + r.gauss(0, 1e-6),
            ]
        ],
    ],
)
def test_own_functions_are_accurate_at_points(name, sample):
    random = Random(name)
    points = [sample(random) for _ in range(2000)]
    results = enclose_all(function(name), [[(x, x)] for x in points])
    with mpmath.workprec(200):
        for x, (lo, hi, _) in zip(points, results, strict=True):
            value = getattr(mpmath, name)(x)
            assert lo <= value <= hi, x
            drift = 1e-32 * abs(x) if name in ("sin", "cos") else 0
            assert hi - lo <= (1.4e-15 if abs(x) < 1e12 else 2.5e-15) * abs(value) + drift, x


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_waves_find_their_extrema(name):
    random, boxes = Random(1), []
    for _ in range(1500):
        centre = random.randint(-1, 1) * random.randint(0, 10 ** random.randint(0, 15)) * math.pi / 2
        ends = [centre + random.choice([0, 1e-7, 1e-4, 1.4]) * random.uniform(-1, 1) for _ in range(2)]
        boxes.append([sorted(ends)])
    for (box,), (lo, hi, _) in zip(boxes, enclose_all(function(name), boxes), strict=True):
        with mpmath.workprec(200):
            turns = [mpmath.mpf(x) / (mpmath.pi / 2) for x in box]
            inside = range(int(mpmath.ceil(turns[0])), int(mpmath.floor(turns[1])) + 1)
            values = [getattr(mpmath, name)(x) for x in box]
            values += [getattr(mpmath, name + "pi")(mpmath.mpf(k) / 2) for k in inside]
            assert 0 <= min(values) - lo < 2e-15 and 0 <= hi - max(values) < 2e-15, box


@pytest.mark.parametrize("name", ["exp", "log", "sin", "cos", "atan", "sqrt", "mul", "div", "sub"])
def test_agrees_with_pyinterval(name):
    module = pytest.importorskip("interval", reason="pyinterval, the second oracle, is not installed")
    imath = pytest.importorskip("interval.imath")
    binary = {"mul": lambda x, y: x * y, "div": lambda x, y: x / y, "sub": lambda x, y: x - y}
    random, boxes = Random(name), []
    for _ in range(400):
        starts = [random.uniform(0 if name in ("log", "sqrt") else -20, 20) for _ in range(1 + (name in binary))]
        boxes.append([(x, x + random.choice([0, 1e-6, 1, 5]) * random.random()) for x in starts])
    oracle = binary.get(name) or getattr(imath, name)
    for box, (lo, hi, _) in zip(boxes, enclose_all((UNARY | BINARY)[name], boxes), strict=True):
        pieces = oracle(*(module.interval[a, b] for a, b in box))
        least, greatest = pieces[0].inf, pieces[-1].sup
        slack = 3 if name == "sqrt" else 0  # its root comes from Newton's method, and is not the tightest
        assert lo <= least or lo <= least + slack * math.ulp(least), box
        assert hi >= greatest or hi >= greatest - slack * math.ulp(greatest), box
        assert (lo, hi) == pytest.approx((least, greatest), rel=2e-15, abs=0), box


def test_zeros_and_signs_are_exact():
    assert enclose(lambda g, x: g.sum([(1, x)], fmpq(-1)), (1, 2))[0] == 0
    assert enclose(Graph.multiply, (0, 0), WHOLE) == (0, 0)
    assert enclose(Graph.multiply, (0, 1), (-INF, 0)) == (-INF, 0)
    assert enclose(power(-1), (0, 1)) == (math.nextafter(1, 0), INF)
    assert enclose(power(3, 2), (0, 0)) == (0, 0)
    assert enclose(function("log"), (1, 1)) == (0, 0)
    assert enclose(function("exp"), (-INF, 0)) == (0, 1)
    for name in ("sqrt", "abs", "sin", "tan", "asin", "atan", "sinh", "tanh"):
        assert enclose(function(name), (0, 0)) == (0, 0), name
    for name in ("sin", "cos"):
        assert enclose(function(name), (-2, 5)) == enclose(function(name), WHOLE) == (-1, 1)


@pytest.mark.parametrize("name", ["x^2", "x^3", "x^20", "x^(61/2)", "tiny x", "mul"])
def test_underflow_keeps_the_sign_and_makes_no_subnormal(name):
    lo, hi = enclose((UNARY | BINARY)[name], *[(1e-200, 1e-160)] * (1 + (name in BINARY)))
    assert lo == 0 and sys.float_info.min <= hi < 1e-306


def test_overflow_leaves_a_finite_inner_end():
    assert enclose(power(30), (1e20, 1e30)) == (pytest.approx(MAX), INF)
    assert enclose(power(31), (-1e30, -1e20)) == (-INF, pytest.approx(-MAX))
    assert enclose(function("exp"), (800, 900)) == (pytest.approx(MAX), INF)


@pytest.mark.parametrize("value", ["1/10", "-1/3", "3/4", "1e400", "-1e-400", f"1/{3**2000}", "1e-320"])
def test_constants_are_enclosed_tightly(value):
    value = Fraction(value)
    lo, hi = enclose(lambda graph, x: graph.constant(fmpq(value.numerator, value.denominator)), (0, 0))
    assert lo == value == hi or (lo < value < hi == math.nextafter(lo, INF))


@pytest.mark.parametrize(
    ("expression", "box", "expected"),
    [
        (function("exp"), [WHOLE], SMOOTH),
        (function("abs"), [(1, 2)], SMOOTH),
        (function("abs"), [(0, 2)], KINKED),
        (function("sign"), [(-1, 0)], KINKED),
        (function("min"), [(0, 1), (2, 3)], SMOOTH),
        (function("max"), [(0, 1), (1, 3)], KINKED),
        (function("sqrt"), [(1e-300, 1)], SMOOTH),
        (function("sqrt"), [(0, 1)], DEFINED),
        (function("sqrt"), [(-1, 0)], DOUBTFUL),
        (function("sqrt"), [(-2, -1)], UNDEFINED),
        (function("log"), [(0, 1)], DOUBTFUL),
        (function("log"), [(-1, 0)], UNDEFINED),
        (function("asin"), [(0, 1)], DEFINED),
        (function("acos"), [(1, 2)], DOUBTFUL),
        (function("acos"), [(1.5, 2)], UNDEFINED),
        (function("tan"), [(-1.5, 1.5)], SMOOTH),
        (function("tan"), [(1, 2)], DOUBTFUL),
        (power(3, 2), [(0, 1)], DEFINED),
        (power(-3, 2), [(0, 1)], DOUBTFUL),
        (power(-3, 2), [(-1, 0)], UNDEFINED),
        (power(-6), [(1e-200, 1)], SMOOTH),
        (power(-1), [(0, 1)], DOUBTFUL),
        (power(-2), [(0, 0)], UNDEFINED),
        (function("pow"), [(0, 1), (0, 1)], DEFINED),
        (function("pow"), [(0, 1), (-1, 1)], DOUBTFUL),
        (function("pow"), [(-1, 0), (-2, -1)], UNDEFINED),
        (lambda g, x: g.multiply(x, g.apply("log", g.constant(-1))), [(0, 1)], UNDEFINED),
        (lambda g, x: g.multiply(x, g.apply("asin", g.constant(1))), [(0, 1)], DEFINED),
        (lambda g, x: g.apply("sqrt", g.apply("abs", x)), [(-1, 1)], DEFINED),
    ],
)
def test_status(expression, box, expected):
    assert enclose_all(expression, [box])[0][2] == expected


def test_sign_is_wide_even_where_zero_is_an_end():
    results = enclose_all(function("sign"), [[(0, 1)], [(-1, 0)], [(1, 2)], [(-2, -1)]])
    assert [result[:2] for result in results] == [(-1, 1), (-1, 1), (1, 1), (-1, -1)]
