"""HC4 loses no solution, and narrows as far as its rules say and no further."""

import math
from random import Random

import numpy as np
import pytest
from flint import fmpq

from boxproof.kernels import Builder, contract
from boxproof_check.graph import Graph
from kernel_support import INF, WHOLE, arrays, exact, function, narrow, power, random_box, random_expression


def test_no_solution_is_lost():
    random, kept, narrowed = Random(3), 0, 0
    for _ in range(500):
        graph, builder = Graph(), Builder()
        roots = [random_expression(random, graph, 3, random.randint(1, 7)) for _ in range(random.randint(1, 2))]
        values = builder.lower(graph, roots, [builder.input(i) for i in range(3)])
        contractor = builder.contractor([values[root] for root in roots])
        for _ in range(6):
            box, point = random_box(random, 3)
            try:
                targets = [exact(graph, root, point, limit=1e30) for root in roots]
            except OverflowError:
                continue
            if None in targets:
                continue
            below = [math.nextafter(float(t), -INF) - random.choice([0, 0, 0.1, INF]) for t in targets]
            above = [math.nextafter(float(t), INF) + random.choice([0, 0, 0.1, INF]) for t in targets]
            start = arrays([box])
            lo, hi, empty = contract(contractor, *start, below, above, random.randint(1, 4))
            assert not empty[0] and np.all((lo[:, 0] <= point) & (point <= hi[:, 0]))
            assert np.all((start[0] <= lo) & (hi <= start[1]))
            kept += 1
            narrowed += bool(np.any((start[0] < lo) | (hi < start[1])))
    assert kept > 1500 and narrowed > 500


def linear(*coefficients, constant=0):
    return lambda graph, *xs: graph.sum(zip(coefficients, xs, strict=True), fmpq(constant))


@pytest.mark.parametrize(
    ("expression", "box", "target", "expected"),
    [
        (linear(2, 1, -4, constant=1), [(0, 9), (0, 9), (0, 1)], (-INF, 3), [(0, 3), (0, 6), (0, 1)]),
        (linear(-1, -1, constant=5), [(0, 9), (1, 9)], (0, INF), [(0, 4), (1, 5)]),
        (linear(-2, 3), [WHOLE, (0, 2)], (0, 0), [(0, 3), (0, 2)]),
        (Graph.multiply, [WHOLE, (2, 4)], (4, 8), [(1, 4), (2, 4)]),
        (Graph.multiply, [WHOLE, (0, 4)], (4, 8), [(1, INF), (0, 4)]),
        (Graph.multiply, [WHOLE, (0, 4)], (0, 8), [WHOLE, (0, 4)]),
        (Graph.multiply, [(-0.1, 9), (-1, 4)], (4, 8), [(-0.1, 9), (-1, 4)]),
        (power(2), [(-1, 9)], (4, 9), [(2, 3)]),
        (power(2), [(-1, 1)], (4, 9), None),
        (power(4), [WHOLE], (-5, 16), [(-2, 2)]),
        (power(3), [WHOLE], (-8, 27), [(-2, 3)]),
        (power(-1), [WHOLE], (0, 2), [(0.5, INF)]),
        (power(-1), [WHOLE], (-1, 2), [WHOLE]),
        (power(-2), [(-9, 0.1)], (1, 4), [(-1, -0.5)]),
        (power(3, 2), [WHOLE], (-1, 8), [(0, 4)]),
        (power(-1, 3), [WHOLE], (0, 2), [(0.125, INF)]),
        (function("sqrt"), [WHOLE], (-1, 2), [(0, 4)]),
        (function("sqrt"), [(-2, -1)], WHOLE, None),
        (function("abs"), [(-9, 0.5)], (1, 2), [(-2, -1)]),
        (function("exp"), [WHOLE], (-1, math.e), [(-INF, 1)]),
        (function("log"), [WHOLE], (-INF, 1), [(0, math.e)]),
        (function("sinh"), [WHOLE], (0, 1), [(0, math.asinh(1))]),
        (function("asin"), [WHOLE], (0.5, 9), [(math.sin(0.5), 1)]),
        (function("acos"), [WHOLE], (0.5, 1), [(-1, 1)]),
        (function("atan"), [WHOLE], (0, 1), [(0, math.tan(1))]),
        (function("atan"), [WHOLE], (0, 2), [WHOLE]),
        (function("max"), [WHOLE, (0, 1)], (2, 3), [(-INF, 3), (0, 1)]),
        (function("min"), [WHOLE, (0, 9)], (2, 3), [(2, INF), (2, 9)]),
        (function("pow"), [WHOLE, (1, 2)], (2, 3), [(0, INF), (1, 2)]),
        (function("sin"), [(0, 1)], (0, 0.1), [(0, 1)]),
        (function("sin"), [(0, 1)], (2, 3), None),
        (function("tanh"), [WHOLE], (0, 0.1), [WHOLE]),
        (linear(2), [WHOLE], (-INF, -INF), None),
    ],
)
def test_projection(expression, box, target, expected):
    found = narrow(expression, box, target)
    if expected is None:
        assert found is None
    else:
        np.testing.assert_allclose(found, expected, rtol=1e-14)


def solve(graph, roots, boxes, below, above, rounds=1):
    builder = Builder()
    values = builder.lower(graph, roots, [builder.input(i) for i in range(len(boxes[0]))])
    return contract(builder.contractor([values[r] for r in roots]), *arrays(boxes), below, above, rounds)


def test_each_round_starts_from_the_last():
    graph = Graph()
    x, y = graph.variable(0), graph.variable(1)
    roots = [graph.sum([(2, x), (-1, y)]), graph.subtract(x, y)]
    boxes = [[(0, 1), (0, 1)], [(1, 2), (1, 2)]] * 150
    lo, hi, empty = solve(graph, roots, boxes, [0, 0], [0, 0], rounds=10)
    assert empty.tolist() == [False, True] * 150
    assert np.all(lo[:, ::2] == 0)
    np.testing.assert_allclose(
        hi[:, ::2].T, [[2.0**-5, 2.0**-5]] * 150
    )  # y <= x and x <= y / 2 halve both in two rounds


def test_a_sum_uses_the_forward_values_of_its_terms_as_the_checker_does():
    graph = Graph()
    x, y, z = map(graph.variable, range(3))
    roots = [graph.sum([(1, x), (1, y), (1, z)]), graph.scale(2, x)]
    _, hi, _ = solve(graph, roots, [[(0, 9)] * 3], [0, 8], [5, INF])
    np.testing.assert_allclose(hi[:, 0], [5, 5, 5])
    _, hi, _ = solve(graph, roots, [[(0, 9)] * 3], [0, 8], [5, INF], rounds=2)
    np.testing.assert_allclose(hi[:, 0], [5, 1, 1])


def test_quantities_with_equal_enclosures_stay_apart():
    graph = Graph()
    x = graph.variable(0)
    roots = [graph.sum([(1, x)], fmpq(1, 3) + gap) for gap in (0, fmpq(1, 10**30))]
    assert not solve(graph, roots, [[(-1, 1)]], [0, 5e-31], [0, 2e-30])[2][0]
