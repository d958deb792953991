"""Whole programs: the builder, registers, tiles and threads."""

import math
from concurrent.futures import ThreadPoolExecutor
from random import Random

import numpy as np
import pytest
from flint import fmpq

from boxproof.kernels import DOUBTFUL, SMOOTH, UNDEFINED, Builder, run
from boxproof_check.graph import Graph
from kernel_support import INF, WHOLE, arrays, exact, is_valid, random_box, random_expression


def test_random_expressions_hold_their_values():
    random, compared = Random(2), 0
    for _ in range(300):
        graph, builder = Graph(), Builder()
        root = random_expression(random, graph, 3, random.randint(2, 12))
        value = builder.lower(graph, [root], [builder.input(i) for i in range(3)])[root]
        boxes, points = zip(*(random_box(random, 3) for _ in range(11)), strict=True)
        lo, hi, status = run(builder.program([value]), *arrays(boxes))
        for lane, point in enumerate(points):
            assert is_valid(lo[0, lane], hi[0, lane])
            try:
                expected = exact(graph, root, point, limit=1e30)
            except OverflowError:
                continue
            if expected is None:
                assert status[lane] >= DOUBTFUL
            else:
                assert status[lane] < UNDEFINED and float(lo[0, lane]) <= expected <= float(hi[0, lane])
                compared += 1
    assert compared > 1500


def wave_program():
    builder = Builder()
    x, y = builder.input(0), builder.input(1)
    wave = builder.mul(builder.unary("sin", x), y)
    return builder.program([wave, x, wave, builder.constant(1, 2)])


@pytest.mark.parametrize("boxes", [0, 1, 7, 8, 9, 31, 256, 257, 100_003])
def test_every_lane_of_a_batch_gets_its_own_result(boxes):
    points = np.random.default_rng(boxes).uniform(-9, 9, (2, boxes))
    lo, hi, status = run(wave_program(), points, points)
    wave = np.sin(points[0]) * points[1]
    np.testing.assert_allclose(lo, [wave, points[0], wave, np.full(boxes, 1)], rtol=1e-14)
    np.testing.assert_allclose(hi, [wave, points[0], wave, np.full(boxes, 2)], rtol=1e-14)
    assert status.tolist() == [SMOOTH] * boxes


def test_threads_do_not_share_registers():
    program, batches = wave_program(), np.random.default_rng(0).uniform(-9, 9, (40, 2, 20_000))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda points: run(program, points, points)[0][0], batches))
    np.testing.assert_allclose(results, np.sin(batches[:, 0]) * batches[:, 1], rtol=1e-14)


def test_a_long_program_reuses_its_registers():
    builder = Builder()
    x = total = builder.input(0)
    for _ in range(300_000):
        total = builder.add(total, x)
    program = builder.program([total])
    lo, hi, _ = run(program, np.ones((1, 40)), np.ones((1, 40)))
    assert program.registers == 2
    assert np.all((lo > 300_000.99) & (lo <= 300_001) & (hi >= 300_001) & (hi < 300_001.01))


def test_dead_code_goes_and_constants_fold():
    graph, builder = Graph(), Builder()
    root = graph.multiply(graph.variable(0), graph.apply("sqrt", graph.sum([(2, graph.pi())], fmpq(1))))
    value = builder.lower(graph, [root], [builder.input(0)])[root]
    builder.unary("exp", value)
    program = builder.program([value])
    assert len(program.code) == 3  # in, scale, out
    assert run(program, *arrays([[(1, 1)]]))[0].item() == pytest.approx(math.sqrt(2 * math.pi + 1), rel=1e-14)


def test_lowering_twice_shares_values_and_only_watched_ones_count():
    graph, builder = Graph(), Builder()
    root = graph.apply("log", graph.sum([(3, graph.variable(0))], fmpq(1)))
    box = arrays([[(-2, -1)]])
    values = builder.lower(graph, [root], {0: builder.input(0)}, watch=False)
    assert run(builder.program([values[root]]), *box)[2] == SMOOTH
    assert builder.lower(graph, [root], {0: builder.input(0)}) == values
    assert run(builder.program([]), *box)[2] == UNDEFINED


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (lambda b, x, y: b.low(x), (-1, -1)),
        (lambda b, x, y: b.high(x), (2, 2)),
        (lambda b, x, y: b.high(y), WHOLE),
        (lambda b, x, y: b.low(b.neg(y)), WHOLE),
        (lambda b, x, y: b.hull(x, y), (-1, INF)),
        (lambda b, x, y: b.meet(x, y), (0, 2)),
        (lambda b, x, y: b.minimum(x, y), (-1, 2)),
        (lambda b, x, y: b.maximum(x, y), (0, INF)),
        (lambda b, x, y: b.where_nonnegative(y, x, y), (-1, 2)),
        (lambda b, x, y: b.where_nonnegative(x, x, y), (0, INF)),
        (lambda b, x, y: b.where_nonnegative(b.constant(0, 1), b.constant(3, 4), y), (3, 4)),
        (lambda b, x, y: b.sub(b.constant(5, 5), x), (3, 6)),
        (lambda b, x, y: b.square(x), (0, 4)),
        (lambda b, x, y: b.scale(x, -3, -2), (-6, 3)),
        (lambda b, x, y: b.scale(x, -1, 3), (-3, 6)),
        (lambda b, x, y: b.scale(y, 0, 0), (0, 0)),
        (lambda b, x, y: b.unary("power", x, fmpq(3)), (-1, 8)),
    ],
)
def test_operations_of_the_builder(build, expected):
    builder = Builder()
    program = builder.program([build(builder, builder.input(0), builder.input(1))])
    lo, hi, _ = run(program, *arrays([[(-1, 2), (0, INF)]]))
    assert lo.item() <= expected[0] and expected[1] <= hi.item()
    assert (lo.item(), hi.item()) == pytest.approx(expected, rel=1e-15, abs=0)


def test_nan_going_in_does_not_come_out():
    lo, hi, _ = run(wave_program(), np.full((2, 9), np.nan), np.full((2, 9), np.nan))
    assert np.all(lo[:3] == -INF) and np.all(hi[:3] == INF)


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match=r"shape \(2, boxes\)"):
        run(wave_program(), np.zeros((1, 4)), np.zeros((1, 4)))
    with pytest.raises(ValueError, match="shape"):
        run(wave_program(), np.zeros((2, 4)), np.zeros((2, 3)))
    with pytest.raises(ValueError, match="not an interval"):
        Builder().constant(2, 1)
    with pytest.raises(ValueError, match="another builder"):
        Builder().program([5])
