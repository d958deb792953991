"""Problems whose answers are known from elsewhere."""

import csv
from decimal import Decimal

import pytest

from boxproof.formats import load
from solving import MINIMA, builtin, problem, solve
from support import ROOT, SHARED, needs_shared

CASES = ROOT / "tests" / "cases"
SIZED = {
    "eggholder": [2, 3],
    "rana": [2, 3],
    "michalewicz": [2, 10, 30],
    "sine-envelope": [2, 6],
    "shekel-foxholes": [2, 5],
    "keane": [2, 3],
    "lennard-jones": [2, 3, 4],
    "levy": [4, 7],
}
FIXED = [
    *["banana", "box-betts", "branin", "cosine-bowl", "generalized-rosenbrock", "goldstein-price", "griewank"],
    *["hansen", "mccormick", "rosenbrock", "shekel5", "shekel7", "shekel10", "shubert", "six-hump-camel"],
]
MINIBEX = [
    *["ackley_5.bch", "ex14_1_3.bch", "ex14_1_9.bch", "ex14_2_2.bch", "ex2_1_1.bch", "ex2_1_5bis.bch", "ex3_1_3.bch"],
    *["ex3_1_4.bch", "ex4_1_8.bch", "ex5_2_2_case1.bch", "ex6_1_2.bch", "ex7_2_5.bch", "ex7_3_2.bch", "ex7_3_6.bch"],
    *["ex8_1_2.bch", "ex8_1_5.bch", "ex8_5_3-1.bch", "ex9_1_4.bch", "ex9_2_2.bch", "exinfinity2.bch", "hs071.bch"],
    *["pressure-vessel.bch", "schaffer.bch"],
]


def _rows(path):
    with open(path, newline="") as file:
        return {row[next(iter(row))]: row for row in csv.DictReader(file)}


@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.yaml")))
def test_cases_that_tempt_a_wrong_proof(name):
    expected, solved = _rows(CASES / "expected.csv")[name], solve(load(CASES / f"{name}.yaml"))
    assert solved.theorem.status in expected["status"].split(" or ")
    assert solved.outcome.stopped != "the time limit was reached"
    if expected["value"]:
        assert solved.holds(expected["value"], expected["value_within"] or 0)


@pytest.mark.parametrize(("name", "n"), [(name, n) for name, sizes in SIZED.items() for n in sizes])
def test_built_in_families(name, n):
    solve(builtin(name, n)).assert_optimal(MINIMA[name, n], "1e-15")


@pytest.mark.parametrize("name", FIXED)
def test_built_in_problems(name):
    found = builtin(name)
    solve(found).assert_optimal(MINIMA[name, len(found.variables)], "1e-15")


@needs_shared
@pytest.mark.parametrize("file", [*MINIBEX, "hs095.nl", "hs118.nl", "polak1.nl"])
def test_foreign_files(file):
    folder = SHARED / ("nl" if file.endswith(".nl") else "minibex")
    expected, theorem = _rows(folder / "expected.csv")[file], solve(load(folder / file), rel_eps="1e-8").theorem
    assert theorem.status == expected["status"]
    if theorem.status == "optimal":
        slack = Decimal("1e-7") * max(1, abs(theorem.upper))  # the other solver reads decimals as doubles
        assert theorem.lower - slack <= Decimal(expected["upper"])
        assert Decimal(expected["lower"]) <= theorem.upper + slack


PI = "3.14159265358979323846264"
EDGES = {
    "an unused variable": ("(x - 1)^2 + sin(x - 1)^2", {"x": [-3, 3], "y": ["-inf", "inf"]}, [], 0),
    "every variable fixed": ("x * y", {"x": ["0.1", "0.1"], "y": [3, 3]}, [], "0.3"),
    "fixed at pi": ("x + y^2 - y^4", {"x": ["pi", "pi"], "y": [-1, 1]}, [], PI),
    "bounds closer than doubles": ("x", {"x": ["0.1", "0.1000000000000000000001"]}, [], "0.1"),
    "huge bounds": ("(x - 3)^2 + (x - y)^2", {"x": ["-1e300", "1e300"], "y": ["-1e300", "1e300"]}, [], 0),
    "a far minimiser": ("(x / 1e9 - 7)^2 + 2", {"x": [0, "inf"]}, [], 2),
    "a huge value": ("1e20 + x^2 - x", {"x": [-1, 1]}, [], "99999999999999999999.75"),
    "a tiny value": ("1e-200 * (x^2 - x)", {"x": [-1, 1]}, [], "-2.5e-201"),
    "a half-line": ("x + 1 / x", {"x": [0, "inf"]}, [], 2),
    "kinks that cross": ("abs(x - y) + abs(x + y - 1) + x", {"x": [-2, 2], "y": [-2, 2]}, [], "0.5"),
    "a largest of three": ("max(x, y, 1 - x - y) * 3", {"x": [-2, 2], "y": [-2, 2]}, [], 1),
    "a disc by its domain": ("x - sqrt(1 - x^2 - y^2) * 0.75", {"x": [-2, 2], "y": [-2, 2]}, [], "-1.25"),
    "entropy": ("x * log(x) * exp(1)", {"x": ["1e-9", 2]}, [], -1),
    "a variable exponent": ("log(x^x) * exp(1)", {"x": ["0.1", 2]}, [], -1),
    "a linear programme": ("-x - y", {"x": [0, "inf"], "y": [0, "inf"]}, ["x + 2*y <= 4", "3*x + y <= 7"], -3),
    "a constant objective": ("5", {"x": [-2, 2], "y": [-2, 2]}, ["x^2 + y^2 == 1", "x * y >= 0.4"], 5),
    "one feasible end": ("x^2", {"x": [0, 1]}, ["x >= 1"], 1),
    "a constraint that never binds": ("x^2 - 2*x + y^2", {"x": [-2, 2], "y": [-2, 2]}, ["x + y <= 9"], -1),
}


@pytest.mark.parametrize("name", EDGES)
def test_awkward_problems_with_closed_forms(name):
    *parts, minimum = EDGES[name]
    solve(problem(*parts)).assert_optimal(minimum, "1e-20" if minimum == PI else 0)


def test_an_equality_is_relaxed_by_what_was_asked():
    solve(problem("x", {"x": [-5, 5]}, ["x^3 == 0"]), eq_eps="1e-3").assert_optimal("-0.1")


def test_a_maximum_mirrors_a_minimum():
    solved = solve(problem("x * y", {"x": [0, 9], "y": [0, 9]}, ["x + y <= 6"], "maximize"))
    solved.assert_optimal(9)
    assert solved.theorem.point["x"] * solved.theorem.point["y"] >= solved.theorem.lower


@pytest.mark.parametrize("constraints", [["x + y >= 1.5", "x^2 + y^2 <= 1"], ["sin(x * y) == 2"], ["1 <= 0"]])
def test_infeasible(constraints):
    assert solve(problem("x + y^2", {"x": [-9, 9], "y": [-9, 9]}, constraints)).theorem.status == "infeasible"


@pytest.mark.parametrize(("objective", "side"), [("x", ["-inf", 0]), ("1 / x", [-1, 1]), ("log(x) + y^2", [0, 1])])
def test_an_unbounded_problem_ends_by_itself(objective, side):
    solved = solve(problem(objective, {"x": side, "y": [-1, 1]}))
    assert (solved.theorem.status, solved.theorem.lower) == ("gap", Decimal("-inf"))
    assert "unbounded" in solved.outcome.stopped


@pytest.mark.parametrize("objective", ["2 / z", "tan(x + y * z)"])
def test_a_pole_along_a_surface_ends_by_itself(objective):
    solved = solve(problem(objective, {"x": [-3, 3], "y": [-3, 3], "z": [-3, 0]}))
    assert "unbounded" in solved.outcome.stopped


def test_a_tolerance_below_doubles_ends_by_itself():
    solved = solve(builtin("mccormick"), eps=0, rel_eps=0)
    assert solved.theorem.status == "gap" and "doubles" in solved.outcome.stopped
    assert solved.holds(MINIMA["mccormick", 2]) and solved.theorem.upper - solved.theorem.lower < 1e-12
