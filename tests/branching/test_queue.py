import numpy as np
import pytest

from boxproof.branching.queue import DIVERS, Boxes, Queue
from boxproof.options import ORDERS

POINT = np.array([0.3, 0.6])


def boxes(first, count):
    rng = np.random.default_rng(first)
    lo = rng.random((2, count))
    nodes, depths = np.arange(first, first + count), rng.integers(9, size=count, dtype=np.int32)
    return Boxes(lo, lo + rng.random((2, count)) / 9, rng.random(count), nodes, depths, np.zeros(count, np.int32))


@pytest.mark.parametrize("order", ORDERS)
def test_each_open_box_comes_out_once(order):
    queue, rng, expected, seen = Queue(order), np.random.default_rng(0), [], []
    for turn in range(1000):
        if turn < 40:
            queue.push(new := boxes(100 * turn, rng.integers(100)))
            expected += new.node[new.bound < 0.8].tolist()
        if queue.size:
            seen += queue.pop(int(rng.integers(1, 40)), 0.8, POINT, rng.random() < 0.2).node.tolist()
        assert queue.size == sum(part.size for part in queue.contents())
    assert sorted(seen) == expected


@pytest.mark.parametrize("order", ORDERS)
def test_the_first_batch_is_the_best_in_its_order(order):
    queue, waiting = Queue(order), boxes(0, 500)
    distance = np.linalg.norm(np.clip(POINT, waiting.lo.T, waiting.hi.T) - POINT, axis=1)
    keys = {"best-first": waiting.bound, "maxdist": -distance, "largest-first": (waiting.lo - waiting.hi).min(0)}
    queue.push(waiting)
    batch = queue.pop(30, 2.0, POINT, False)
    assert set(keys.get(order, -waiting.node).argsort()[: 30 - DIVERS]) <= set(batch.node)
