"""The tree and its kernels, on made-up searches of [0, 1] whose proofs are also cut by plain recursion."""

import math
import random
from typing import NamedTuple

import numpy as np
import pytest

from boxproof.proof.chunks import Spool
from boxproof.proof.records import Record
from boxproof.proof.tree import Findings, Tree
from boxproof_check.container import inflate
from boxproof_check.steps import read_steps

COST = 5000  # of every step: high, so that small trees make several chunks


class Node(NamedTuple):
    natural: float
    own: float
    cut: float | None


def grown(seed, depth):
    """A tree, and its nodes by their sides. Bounds rise with depth, and the search stops where one passes 1."""
    rng, tree, known = random.Random(seed), Tree(), {}
    numbers, sides = np.zeros(1, np.int64), [(0.0, 1.0)]
    for level in range(depth + 1):
        for lo, hi in sides:
            own = (level / depth) ** 2 + rng.random() * 0.3
            known[lo, hi] = Node(
                own - rng.random() * 0.1, own, lo + (hi - lo) * rng.uniform(0.3, 0.7) if own < 1 else None
            )
        natural, own, cuts = np.array([known[side] for side in sides], float).T
        leaf, leaves = Record(len(sides), "descent", COST).integers(0, 1).packed()
        step, steps = Record(len(sides), "split", COST).integers(0).places(*np.array(sides).T, cuts).packed()
        steps[0] += len(leaf)
        arity = np.where(own < 1, 2, 0).astype(np.int32)
        numbers = tree.record(numbers, Findings(natural, own, arity, np.append(leaf, step), leaves, steps))
        sides = [part for lo, hi in sides if (t := known[lo, hi].cut) for part in ((lo, t), (t, hi))]
        if not sides:
            return tree, known


def expected(known, threshold, side=(0.0, 1.0)):
    node = known[side]
    if node.own >= threshold:
        return [("bound" if node.natural >= threshold else "descent", side)]
    halves = (side[0], node.cut), (node.cut, side[1])
    return [leaf for half in halves for leaf in expected(known, threshold, half)]


def leaves_of(chunk, box=((0.0, 1.0),)):
    children, found = iter(chunk.children), []
    for step in read_steps(inflate(chunk.read()), list(box), 1, []):
        if step.rule == "defer":
            found += leaves_of(next(children), step.box)
        elif step.rule != "split":
            found.append((step.rule, step.box[0]))
    assert next(children, None) is None
    return found


@pytest.mark.parametrize("threshold", [0.01, 0.4, 0.8, 1.0])
@pytest.mark.parametrize("parts", [1, 30])
def test_a_proof_stops_at_the_first_node_that_suffices_with_its_cheapest_reason(threshold, parts):
    tree, known = grown(1, 10)
    proof = tree.proof(threshold, parts)
    assert leaves_of(proof.trees[0]) == expected(known, threshold)
    assert proof.leaves == len(expected(known, threshold)) and proof.bound >= threshold
    assert proof.trees[0].children or parts == 1 or proof.leaves < 9


def test_the_provable_bound_is_the_weakest_leaf_and_falls_with_the_budget():
    tree, known = grown(2, 10)
    assert tree.provable() == min(node.own for node in known.values() if node.cut is None)
    for steps in (150, 400):
        assert steps / 2 <= 2 * len(expected(known, tree.provable(steps * COST))) - 1 <= steps + 1


@pytest.mark.parametrize("protected", [-math.inf, 0.5])
def test_compacting_frees_memory_and_changes_no_proof(protected):
    tree, known = grown(3, 13)
    size = tree.size
    tree.compact(0.95, protected, Spool())
    assert tree.spooled and tree.size < size / 3 and tree.provable() == 0.95
    for threshold in (0.95, protected) if protected > 0 else (0.95,):
        assert leaves_of(tree.proof(threshold, 4).trees[0]) == expected(known, threshold)


@pytest.mark.parametrize(("row", "column", "value"), [(0, 0, 0), (1, 1, 3), (2, 2, 10**9), (2, 5, -1), (-1, 1, -1)])
def test_a_damaged_tree_is_not_restored(row, column, value):
    tree, _ = grown(4, 5)
    links, rest = tree.links[: tree.size].copy(), (tree.bounds[: tree.size], tree.data[: tree.used], [])
    assert Tree.restored(links, *rest).provable() == tree.provable()
    links[row, column] = value
    with pytest.raises(ValueError, match="malformed"):
        Tree.restored(links, *rest)
