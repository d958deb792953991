"""The built-in problems against their printed formulas, domains and minima."""

import csv
import random
from itertools import combinations, pairwise

import mpmath
import numpy as np
import pytest
from mpmath import cos, exp, fprod, log, mpf, pi, sin, sqrt
from scipy.optimize import minimize

from boxproof_check.errors import ProblemError
from boxproof_check.language import read_problem
from point_values import bounds_of, values_at
from support import ROOT, SHARED, needs_shared

TEN, FIVE = range(1, 11), range(1, 6)


def read(name, n=None):
    return read_problem(ROOT / "problems" / f"{name}.yaml", {} if n is None else {"n": str(n)})


def value(problem, point):
    return values_at(problem, point)[problem.objective]


def squares(x):
    return sum(t**2 for t in x)


def distance(p, q):
    return sqrt(squares(s - t for s, t in zip(p, q, strict=False)))


def printed_table(title):
    text = (SHARED / "reference" / "problems.md").read_text().split(f"### {title}")[1].split("###")[0]
    rows = [line.split() for line in text.splitlines() if line.startswith("    ")]
    return [[mpf(entry) for entry in row[1:]] for row in rows if row[0].isdigit()]


def wells(title, count):
    return lambda *x: -sum(1 / (r[-1] + distance(x, r[:-1]) ** 2) for r in printed_table(title)[:count])


def cola(*u):
    points, d = [(0, 0), (u[0], 0), *zip(u[1::2], u[2::2], strict=True)], printed_table("cola")
    return squares(distance(points[i], points[j]) - d[i - 1][j] for j, i in combinations(range(10), 2))


def lennard_jones(*u):
    n = len(u) // 3 + 2
    x, y, z = [0, *u[: n - 1]], [0, 0, *u[n - 1 : 2 * n - 3]], [0, 0, 0, *u[2 * n - 3 :]]
    return sum(4 * (distance(p, q) ** -6 - 0.5) ** 2 - 1 for p, q in combinations(zip(x, y, z, strict=False), 2))


def rana_term(s, t):
    p, q = t + s + 1, t - s + 1
    u, v = sqrt(abs(p)), sqrt(abs(q))
    return (p * sin(u + v) - q * sin(v - u)) / 2


def chain(term):
    return lambda *x: sum(term(s, t) for s, t in pairwise(x))


def keane(*x):
    top = sum(cos(t) ** 4 for t in x) - 2 * fprod(cos(t) ** 2 for t in x)
    return -abs(top) / sqrt(sum(i * t**2 for i, t in enumerate(x, 1)))


def levy(*x):
    middle = sum((s - 1) ** 2 * (1 + sin(3 * pi * t) ** 2) for s, t in pairwise(x))
    return sin(3 * pi * x[0]) ** 2 + middle + (x[-1] - 1) * (1 + sin(2 * pi * x[-1]) ** 2)


def goldstein_price(s, t):
    a, b = s + t, 2 * s - 3 * t
    return (1 + (a + 1) ** 2 * (19 - 14 * a + 3 * a**2)) * (30 + b**2 * (18 - 16 * b + 3 * b**2))


FORMULAS = {
    "michalewicz": lambda *x: -sum(sin(t) * sin(i * t**2 / pi) ** 20 for i, t in enumerate(x, 1)),
    "sine-envelope": chain(lambda s, t: -0.5 - (sin(mpmath.hypot(s, t) - 0.5) / ((s**2 + t**2) / 1000 + 1)) ** 2),
    "shekel-foxholes": wells("shekel-foxholes", 30),
    "eggholder": chain(lambda s, t: -(t + 47) * sin(sqrt(abs(t + 47 + s / 2))) - s * sin(sqrt(abs(s - t - 47)))),
    "rana": chain(rana_term),
    "keane": keane,
    "lennard-jones": lennard_jones,
    "rosenbrock": lambda s, t: 100 * (t - s**2) ** 2 + (1 - s) ** 2,
    "mccormick": lambda s, t: sin(s + t) + (s - t) ** 2 - 1.5 * s + 2.5 * t + 1,
    "box-betts": lambda s, t, u: squares(
        exp(-i * s / 10) - exp(-i * t / 10) - (exp(-mpf(i) / 10) - exp(-i)) * u for i in TEN
    ),
    "paviani": lambda *x: sum(log(t - 2) ** 2 + log(10 - t) ** 2 for t in x) - mpmath.root(fprod(x), 5),
    "generalized-rosenbrock": chain(lambda s, t: 100 * (t - s**2) ** 2 + (s - 1) ** 2),
    "goldstein-price": goldstein_price,
    **{f"shekel{m}": wells("shekel5", m) for m in (5, 7, 10)},
    "levy": levy,
    "griewank": lambda *x: squares(x) / 4000 - fprod(cos(t / sqrt(i)) for i, t in enumerate(x, 1)) + 1,
    "six-hump-camel": lambda s, t: 4 * s**2 - 21 * s**4 / 10 + s**6 / 3 + s * t - 4 * t**2 + 4 * t**4,
    "branin": lambda s, t: squares([1 - 2 * t + sin(4 * pi * t) / 20 - s, t - sin(2 * pi * s) / 2]),
    "shubert": lambda *x: -sum(j * sin((j + 1) * t + j) for t in x for j in FIVE),
    "hansen": lambda s, t: sum(i * cos((i - 1) * s + i) * j * cos((j + 1) * t + j) for i in FIVE for j in FIVE),
    "cola": cola,
    "cosine-bowl": lambda *x: -cos(squares(x)) / (1 + squares(x)),
    "banana": lambda s, t: -((s + t - 10) ** 2) / 30 - (s - t + 10) ** 2 / 120,
}
CONSTRAINTS = {
    "keane": lambda *x: [0.75 - fprod(x), sum(x) - 7.5 * len(x)],
    "banana": lambda s, t: [20 / s**2 - t, s**2 + 8 * t - 75],
}
COLA = [0.651906, 1.30194, 0.099242, -0.883791, -0.8796, 0.204651, -3.28414, 0.851188, -3.46245, 2.53245]
COLA += [-0.895246, 1.40992, -3.07367, 1.96257, -2.97872, -0.807849, -1.68978]
BANANA = 75 + 4985**0.5

# Name, n, domain, a point near a minimiser, and the minimum as recomputed from the papers.
KNOWN = [
    ("michalewicz", 2, [(0, np.pi)] * 2, [2.2029, 1.5708], -1.8013034100986),
    ("sine-envelope", 3, [(-100, 100)] * 3, [0, 2.06668, 0], -2.9829905717793),
    ("shekel-foxholes", 2, [(0, 10)] * 2, [8.025, 9.152], -12.119008379754),
    ("shekel-foxholes", 5, [(0, 10)] * 5, [8.025, 9.152, 5.114, 7.621, 4.564], -10.403952060008),
    ("eggholder", 2, [(-512, 512)] * 2, [512, 404.2318], -959.64066272085),
    ("rana", 2, [(-512, 512)] * 2, [-488.6326, 512], -511.73288188662),
    ("keane", 2, [(0, 10)] * 2, [1.60086, 0.4685], -0.36497974587066),
    ("lennard-jones", 2, [(0, 1.2)], [1.12], -1),
    ("lennard-jones", 3, [(0, 1.2)] * 3, [1.12, 0.56, 0.97], -3),
    ("lennard-jones", 4, [(0, 1.2)] * 6, [1.12, 0.56, 0.56, 0.97, 0.32, 0.92], -6),
    ("rosenbrock", 2, [(-2, 2)] * 2, [1, 1], 0),
    ("mccormick", 2, [(-1.5, 4), (-3, 4)], [-0.5472, -1.5472], -1.9132229549810),
    ("box-betts", 3, [(0.9, 1.2), (9, 11.2), (0.9, 1.2)], [1, 10, 1], 0),
    ("paviani", 10, [(2.001, 9.999)] * 10, [9.350265833] * 10, -45.778469707446),
    ("generalized-rosenbrock", 30, [(-30, 30)] * 30, [1] * 30, 0),
    ("goldstein-price", 2, [(-2, 2)] * 2, [0, -1], 3),
    ("shekel5", 4, [(0, 10)] * 4, [4] * 4, -10.153199679058),
    ("shekel7", 4, [(0, 10)] * 4, [4] * 4, -10.402940566819),
    ("shekel10", 4, [(0, 10)] * 4, [4] * 4, -10.536409816692),
    ("levy", 4, [(-10, 10)] * 4, [1, 1, 1, -9.752355876], -21.502355962386),
    ("levy", 5, [(-5, 5)] * 5, [1, 1, 1, 1, -4.75440246], -11.504403021376),
    ("griewank", 10, [(-500, 700)] * 10, [0] * 10, 0),
    ("six-hump-camel", 2, [(-5, 5)] * 2, [0.0898420131, -0.712656403], -1.0316284534899),
    ("branin", 2, [(-10, 10)] * 2, [0.1486956977, 0.4020864397], 0),
    ("shubert", 2, [(-10, 10)] * 2, [-6.774576143, 5.791794471], -24.062498884334),
    ("hansen", 2, [(-10, 10)] * 2, [-7.589893011, 4.858056879], -176.54179313675),
    ("cola", 17, [(0, 4)] + [(-4, 4)] * 16, COLA, 11.746390275660),
    ("cosine-bowl", 30, [(-20, 30)] * 30, [0] * 30, -1),
    ("banana", 2, [(0, 10)] * 2, [(BANANA / 2) ** 0.5, 40 / BANANA], -2.8252961578289),
]


def test_every_problem_is_tested_and_described():
    assert {path.stem for path in (ROOT / "problems").glob("*.yaml")} == set(FORMULAS) == {k[0] for k in KNOWN}
    for name in FORMULAS:
        problem = read(name)
        assert problem.name == name and problem.description and problem.source


TABULATED = [name for name in FORMULAS if name.startswith("shekel") or name == "cola"]
SIZES = dict.fromkeys(["michalewicz", "sine-envelope", "eggholder", "rana", "keane", "lennard-jones"], 6)
SIZES |= {"shekel-foxholes": 10}


@pytest.mark.parametrize("name", [pytest.param(k, marks=needs_shared) if k in TABULATED else k for k in FORMULAS])
def test_formula(name):
    problem, generator = read(name, SIZES.get(name)), random.Random(name)
    for _ in range(5):
        point = [mpf(generator.uniform(*bounds)) for bounds in bounds_of(problem)]
        values = values_at(problem, point)
        found = [values[problem.objective], *(values[c.node] for c in problem.constraints if c.kind == "<=")]
        with mpmath.workdps(50):
            expected = [FORMULAS[name](*point), *(CONSTRAINTS[name](*point) if name in CONSTRAINTS else [])]
            assert len(problem.constraints) == len(expected) - 1
            assert all(mpmath.almosteq(a, b, 1e-35) for a, b in zip(found, expected, strict=True))


@pytest.mark.parametrize(("name", "n", "domain", "start", "minimum"), KNOWN, ids=[f"{k[0]}-{k[1]}" for k in KNOWN])
def test_domain_and_minimum(name, n, domain, start, minimum):
    problem = read(name, n)
    assert bounds_of(problem) == domain

    def at(x, node, sign=1):
        return sign * float(values_at(problem, x)[node])

    constraints = [{"type": "ineq", "fun": at, "args": (c.node, -1)} for c in problem.constraints]
    options = {"bounds": domain, "constraints": constraints, "tol": 1e-12, "options": {"maxiter": 20}}
    result = minimize(at, start, (problem.objective,), "SLSQP", **options)
    assert result.fun == pytest.approx(minimum, abs=1e-8)


def bipyramid(sides, edge, height):
    """Three atoms of the ring, the top, the rest of the ring, the bottom."""
    angles = 2 * np.pi * np.arange(sides) / sides
    ring = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) * edge / (2 * np.sin(np.pi / sides))
    return np.array([*ring[:3], [0, 0, height], *ring[3:], [0, 0, -height]])


@pytest.mark.parametrize(
    ("n", "height", "minimum"), [(5, 0.91, -9.1038524157076), (6, 0.79, -12.712062256809), (7, 0.57, -16.505384168012)]
)
def test_the_default_box_holds_the_best_known_cluster(n, height, minimum):
    atoms = bipyramid(n - 2, 1.12, height)
    _, coordinates = np.linalg.qr((atoms[1:] - atoms[0]).T)
    x, y, z = coordinates * np.sign(np.diag(coordinates))[:, None]
    problem = read("lennard-jones", n)
    assert len(problem.variables) == 3 * n - 6
    result = minimize(lambda u: float(value(problem, u)), [*x, *y[1:], *z[2:]], tol=1e-6)
    assert result.fun == pytest.approx(minimum, abs=1e-8)
    assert all(low < t < high for t, (low, high) in zip(result.x, bounds_of(problem), strict=True))


def test_five_atoms_have_the_published_box():
    problem = read("lennard-jones")
    signed = ["x[5]", "y[5]", "z[5]"]
    assert bounds_of(problem) == [(-1.2 if v.name in signed else 0, 1.2) for v in problem.variables]


@pytest.mark.parametrize(("name", "n"), [("branin", 3), ("shekel-foxholes", 11), ("eggholder", 1), ("cola", 10)])
def test_wrong_sizes_are_refused(name, n):
    with pytest.raises(ProblemError, match=f"requires .*n = {n}"):
        read(name, n)


@needs_shared
def test_every_tabulated_size_is_accepted():
    for row in csv.DictReader((SHARED / "reference" / "minima.csv").read_text().splitlines()):
        name, n = row["problem"], int(row["n"])
        assert len(read(name, n).variables) == (max(1, 3 * n - 6) if name == "lennard-jones" else n)
