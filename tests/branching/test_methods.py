"""Each method alone, and each order, split and partner."""

import pytest

from boxproof.options import METHODS, ORDERS, PARTNERS, SPLITS
from solving import MINIMA, builtin, only, problem, solve, vector, without

SQUARE = {"x": [-3, 3], "y": [-3, 3]}
# The product keeps the natural form loose. The gradient vanishes at (1, -1).
BOWL = problem("x^2 + x*y + y^2 - x + y", SQUARE), -1
SLOPE = problem("x^2 + x*y + y^2 - x + y", {"x": [2, 5], "y": [-3, 3]}), "-0.25"
DISC = problem("3*x + 4*y", SQUARE, ["x^2 + y^2 <= 1"]), -5
CROSSING = problem("x + y", {"x": [0, 3], "y": [0, 3]}, ["x^2 + x*y == 2", "x*y - y^3 + x == 1"]), 2
SEPARATE = problem("sum(x[i]^2 - 2*x[i] for i in 1..2)", vector(2, -3, 3)), -2

# For each method: a problem with its minimum, and the steps of which the certificate must have some.
SIGNS = {
    "structure": (SEPARATE, {"sum"}),
    "rewrite": (SEPARATE, {"rewrite"}),
    "tangent": (BOWL, {"bound:tangent"}),
    "mean-value": (BOWL, {"bound:mean-value"}),
    "monotone": (BOWL, {"bound:monotone"}),
    "second-order": (BOWL, {"convex", "bound:second-order"}),
    "monotonicity": (SLOPE, {"descent", "face"}),
    "stationarity": (BOWL, {"narrow:stationarity", "empty:stationarity"}),
    "hc4": (DISC, {"narrow:propagation", "empty:propagation"}),
    "lagrangian": (DISC, {"multipliers:tangent"}),
    "x-newton": (DISC, {"narrow:linear"}),
    "newton": (CROSSING, {"narrow:linear"}),
    "box": (BOWL, {"multipliers:mean-value", "multipliers:natural"}),
    "mohc": (BOWL, {"multipliers:monotone"}),
    "3b": (DISC, {"cases"}),
    "cid": (CROSSING, {"cases"}),
}
OF_EVOLUTION = ["domain-reduction", "lazy-evaluation"]  # these leave no trace in a proof


def alone(problem, *methods):
    return solve(problem, eps="2e-2", **only(*methods))


def test_every_method_is_tested():
    assert {*SIGNS, *OF_EVOLUTION} == set(METHODS)


@pytest.mark.parametrize("method", SIGNS)
def test_a_method_alone_writes_its_steps(method):
    (found, minimum), signs = SIGNS[method]
    solved, bare = alone(found, method), alone(found)
    solved.assert_optimal(minimum, "1e-7")
    assert signs & set(solved.steps() + solved.plan())
    bare.assert_optimal(minimum, "1e-7")
    assert set(bare.steps() + bare.plan()) <= {"tree", "split", "defer", "bound", "bound:natural", "infeasible"}


@pytest.mark.parametrize("method", METHODS)
def test_a_method_can_be_switched_the_other_way(method):
    switch = without(method) if METHODS[method][0] else {"enable": frozenset([method])}
    solve(builtin("banana"), **switch).assert_optimal(MINIMA["banana", 2])
    solve(builtin("six-hump-camel"), **switch).assert_optimal(MINIMA["six-hump-camel", 2])


def test_all_methods_together():
    solve(builtin("keane", 2), **only(*METHODS)).assert_optimal(MINIMA["keane", 2])
    solve(builtin("eggholder", 2), **only(*METHODS)).assert_optimal(MINIMA["eggholder", 2])


@pytest.mark.parametrize("split", SPLITS)
@pytest.mark.parametrize("order", ORDERS)
def test_orders_and_splits(order, split):
    solve(builtin("keane", 2), order=order, split=split).assert_optimal(MINIMA["keane", 2])
    solve(builtin("eggholder", 2), order=order, split=split).assert_optimal(MINIMA["eggholder", 2])


@pytest.mark.parametrize("partner", PARTNERS)
@pytest.mark.parametrize(("name", "n"), [("keane", 3), ("rana", 2), ("shekel-foxholes", 3)])
def test_partners(name, n, partner):
    solve(builtin(name, n), partner=partner).assert_optimal(MINIMA[name, n])


def test_a_seed_gives_the_same_proof_again():
    first, second = (solve(builtin("keane", 3), seed=5) for _ in range(2))
    assert first.theorem.point == second.theorem.point and first.steps() == second.steps()


@pytest.mark.parametrize("workers", [2, 5])
def test_workers(workers):
    solve(builtin("keane", 3), workers=workers).assert_optimal(MINIMA["keane", 3])


def test_second_order_bounds_make_a_tight_tolerance_cheap():
    coarse, fine = (solve(builtin("shekel5"), eps=eps) for eps in ("1e-4", "1e-12"))
    assert fine.theorem.status == "optimal" and fine.leaves <= 1.5 * coarse.leaves + 20
