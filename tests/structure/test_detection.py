"""Structure is found however the problem is written. Minima come from the literature, or from grids in NumPy."""

import random

import numpy as np
import pytest
from scipy.optimize import minimize

from solving import MINIMA, builtin, problem, solve, vector, without

PI = 3.14159265358979323846


def egg(a, b):
    return [f"-({b} + 47) * sin(sqrt(abs({b} + {a} / 2 + 47)))", f"-{a} * sin(sqrt(abs({a} - ({b} + 47))))"]


def shuffled(terms):
    return " + ".join(random.Random(1).sample(terms, len(terms)))


FLAT = [term for i in (1, 2, 3) for term in egg(f"x[{i}]", f"x[{i + 1}]")]
LOOP = f"sum({' + '.join(egg('x[i]', 'x[i+1]'))} for i in 1..3)"
SPELLINGS = {  # of Eggholder 4, each with the factor on its minimum
    "flat": (" + ".join(FLAT), 1),
    "shuffled": (shuffled(FLAT), 1),
    "two loops": (" + ".join(f"sum({term} for i in 1..3)" for term in egg("x[i]", "x[i+1]")), 1),
    "renumbered": (shuffled([t for a, b in ((3, 1), (1, 4), (4, 2)) for t in egg(f"x[{a}]", f"x[{b}]")]), 1),
    "signs outside": (f"-(2 - {LOOP}) / 4 + 0.5", 0.25),
    "pi outside": (f"pi * {LOOP}", PI),
    "nested factors": (f"sqrt(2) * (({LOOP}) / pi)", 2**0.5 / PI),
    "maximized": (f"-{LOOP}", -1),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_chain_however_written(spelling):
    text, factor = SPELLINGS[spelling]
    solved = solve(problem(text, vector(4, -512, 512), sense="minimize" if factor > 0 else "maximize"))
    solved.assert_optimal(factor * float(MINIMA["eggholder", 4]), "1e-11")
    assert solved.plan()["transfers"] >= 2


@pytest.mark.parametrize(("template", "factor"), [("-({})", 1), ("-pi * ({})", PI), ("({}) / exp(1)", -1 / np.e)])
def test_a_separable_sum_however_written(template, factor):
    text = template.format(shuffled([f"sin(x[{i}]) * sin({i} * x[{i}]^2 / pi)^20" for i in range(1, 9)]))
    solved = solve(problem(text, vector(8, 0, "pi"), sense="minimize" if factor > 0 else "maximize"))
    solved.assert_optimal(factor * float(MINIMA["michalewicz", 8]), "1e-13")
    assert solved.plan()["tree"] == 8 and not solved.plan()["transfers"]


def link(k, a, b):
    """No two are alike."""
    return f"sin({2 + k} * {a} + {b}) * cos({a} - {1 + k / 4} * {b}) + {(k + 1) / 20} * {a} * {b}"


def least_on_a_tree(edges, n):
    """Dynamic programming on a grid, then a local search. A parent comes before its children."""
    grid, terms = np.linspace(-2, 2, 601), [compile(link(k, "a", "b"), "", "eval") for k in range(len(edges))]

    def term(k, a, b):
        return eval(terms[k], {"sin": np.sin, "cos": np.cos, "a": a, "b": b})

    below, choices, index = np.zeros((n, len(grid))), {}, np.zeros(n, int)
    for k, (parent, child) in reversed(list(enumerate(edges))):
        table = term(k, grid[:, None], grid) + below[child]
        below[parent] += table.min(1)
        choices[child] = table.argmin(1)
    index[0] = below[0].argmin()
    for parent, child in edges:
        index[child] = choices[child][index[parent]]

    def total(x):
        return sum(term(k, x[a], x[b]) for k, (a, b) in enumerate(edges))

    return minimize(total, grid[index], bounds=[(-2, 2)] * n, tol=1e-14).fun


def linked(edges):
    return shuffled([link(k, f"x[{a + 1}]", f"x[{b + 1}]") for k, (a, b) in enumerate(edges)])


TREES = {
    "chain": [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)],
    "star": [(0, 1), (0, 2), (0, 3), (0, 4), (0, 5)],
    "tree": [(0, 1), (0, 2), (1, 3), (1, 4), (2, 5), (2, 6), (4, 7)],
}


@pytest.mark.parametrize("shape", TREES)
def test_trees_of_unequal_terms(shape):
    edges = TREES[shape]
    solved = solve(problem(linked(edges), vector(len(edges) + 1, -2, 2)))
    solved.assert_optimal(least_on_a_tree(edges, len(edges) + 1), "1e-9")
    assert solved.plan()["transfers"] and solved.plan()["tree"] == len(edges)


def test_a_chain_and_a_constraint_inside_a_separable_sum():
    edges, variables = TREES["chain"][:3], {**vector(4, -2, 2), "u": [-3, 3], "v": [-3, 3], "w": [0, 7]}
    solved = solve(problem(f"{linked(edges)} + 3*u + 4*v + 2 * sin(w) * cos(w)", variables, ["u^2 + v^2 <= 1"]))
    solved.assert_optimal(least_on_a_tree(edges, 4) - 5 - 1, "1e-9")
    assert solved.plan()["sum"] == 2 and solved.plan()["transfers"]


def test_a_constraint_that_joins_the_terms_is_respected():
    solved = solve(problem("sum(x[i]^2 for i in 1..4)", vector(4, -2, 2), ["sum(x[i] for i in 1..4) >= 2"]))
    solved.assert_optimal(1)


def test_one_infeasible_block_makes_the_sum_infeasible():
    found = problem("x[1]^2 + x[2] + x[3]", vector(3, -2, 2), ["x[2] + x[3] >= 1.5", "x[2]^2 + x[3]^2 <= 1"])
    assert solve(found).theorem.status == "infeasible"


def test_a_ring_falls_back_to_the_plain_search():
    # Three unit vectors cannot be further apart than 120 degrees each.
    solved = solve(problem("cos(x[1] - x[2]) + cos(x[2] - x[3]) + cos(x[3] - x[1]) + x[1]^2", vector(3, -3, 3)))
    solved.assert_optimal("-1.5")
    assert not solved.plan()["transfers"]


def test_terms_of_one_variable_join_a_chain():
    solved = solve(builtin("levy", 6))
    solved.assert_optimal(MINIMA["levy", 6])
    assert solved.plan()["transfers"]


@pytest.mark.parametrize(
    "inner", ["sum(x[i]^2 for i in 1..9)", "sum(i * x[i] for i in 1..9)", "prod(x[i] for i in 1..9)"]
)
def test_a_function_of_one_sub_expression_is_lifted(inner):
    solved = solve(problem(f"({inner} - 2)^2 / 10 - 3 * cos({inner} - 2)^2 + cos({inner} - 2)^4", vector(9, -2, 2)))
    solved.assert_optimal(-2)
    assert solved.plan()["lift"] == 1 and solved.leaves < 200


def test_each_term_of_the_sine_envelope_is_lifted():
    solved = solve(builtin("sine-envelope", 12))
    solved.assert_optimal(11 * MINIMA["sine-envelope", 2])
    assert solved.plan()["lift"] == 11


def test_lifted_terms_that_cannot_all_be_least_fall_back():
    # The first two ask for x[1] = x[3] + 2 and the third for x[1] = x[3]; each misses by 2/3.
    differences = ["(x[1] - x[2] - 1)", "(x[2] - x[3] - 1)", "(x[3] - x[1])"]
    solved = solve(problem(" + ".join(f"9 * {d}^2" for d in differences) + " + x[1]^2", vector(3, -3, 3)))
    solved.assert_optimal(12)


def test_a_square_is_completed():
    found = problem("4 * ((x^2 + y^2)^-6 - (x^2 + y^2)^-3) + (x - y)^2", {"x": [0, 2], "y": [0, 2]})
    solved = solve(found)
    solved.assert_optimal(-1)
    assert solved.plan()["rewrite"] and solved.leaves <= 2


def test_logarithms_of_quotients_are_taken_apart():
    # x log x has its least value, -1/e, at 1/e.
    found = problem(
        "x * log(x / (x + y)) + y * log(y / (x + y)) + (x + y) * log(x + y)", {"x": [0.01, 2], "y": [0.01, 2]}
    )
    solved, plain = solve(found), solve(found, **without("rewrite"))
    for each in (solved, plain):
        each.assert_optimal(-2 / np.e, "1e-15")
    assert solved.plan()["rewrite"] and solved.leaves < plain.leaves


def test_rewriting_keeps_the_domain():
    found = problem("x + sqrt(x - 1) * (y + 1) - sqrt(x - 1) * y - sqrt(x - 1)", {"x": [-5, 5], "y": [0, 1]})
    solve(found, eps="0.05").assert_optimal(1)


def test_a_chain_grows_about_linearly():
    short, long = (solve(builtin("eggholder", n)) for n in (5, 10))
    long.assert_optimal(MINIMA["eggholder", 10])
    assert long.leaves < 6 * short.leaves
