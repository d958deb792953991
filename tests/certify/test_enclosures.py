"""On random problems and boxes, no form is above a true value and no contraction loses a candidate."""

import os
import random
from bisect import bisect_right
from contextlib import suppress
from fractions import Fraction

import mpmath
import pytest
from flint import arb, fmpq

import forge
from boxproof_check import ProblemError, contraction, forms, rules
from boxproof_check import intervals as iv
from boxproof_check.claim import whole_goal
from boxproof_check.errors import Unproved
from boxproof_check.functions import Standing
from boxproof_check.goal import Transfer
from boxproof_check.language import parse_problem
from boxproof_check.steps import FORMS, Form
from random_problems import Undefined, expression, holds, text, value

PROBLEMS = int(os.environ.get("BOXPROOF_TEST_PROBLEMS", "60"))
N, LINE, NONE = 2, (-forge.INF, forge.INF), iv.NO_BOUND


@pytest.fixture(autouse=True, params=[12, 64], ids="{} bits".format)
def bits(request):
    """At 12 bits the balls are wide, which shows up any that is treated as a point."""
    with iv.precision(request.param), mpmath.workprec(300):
        yield request.param


def goal_of(objective, *constraints):
    goal = whole_goal(parse_problem(forge.problem(objective, [LINE] * N, *constraints)), fmpq(1, 4), NONE)
    goal.box = [LINE] * N
    return goal


def side(rng):
    low, width = rng.randrange(-8, 8) / 4, rng.choice([0, 2**-10, 2**-4, 0.25, 0.25, 0.5, 1, 2])
    return LINE[0] if rng.random() < 0.05 else low, LINE[1] if rng.random() < 0.05 else low + width


def point(rng, box):
    near = [(max(low, -4.0), min(high, 4.0)) for low, high in box]
    return [low + (high - low) * rng.choice([0, 1, 0.5, rng.randrange(1024) / 1024]) for low, high in near]


def situations(seed, constraints=0):
    """A goal, a box, and points of it with each row's value, or None where some row is undefined."""
    rng = random.Random(seed)
    for _ in range(PROBLEMS):
        trees = [expression(rng, N, rng.choice([1, 2, 3, 4])) for _ in range(1 + constraints)]
        try:
            goal = goal_of(
                text(trees[0]), *(f"{text(t)} {op} 0" for t, op in zip(trees[1:], ("<=", "=="), strict=False))
            )
        except ProblemError:  # such as log(x - x)
            continue
        for _ in range(3):  # the same goal again, so that its tapes hold old values
            box, samples = [side(rng) for _ in range(N)], []
            for x in (point(rng, box) for _ in range(8)):
                with suppress(Undefined):
                    samples.append((x, [value(tree, x) for tree in trees]))
            yield rng, goal, box, samples, trees


def random_form(rng, name, box):
    centre = [rng.choice([-1, 0, 1]) for _ in box] if name == "monotone" else point(rng, box)
    return Form(name, centre, [rng.choice([-1.0, 0.0, 0.5, 4.0, 64.0]) for _ in box], rng.choice([0, 0, 0.01, 1.0]))


def at(linear, x):
    return linear[0] + sum(slope * x[i] for i, slope in linear[1].items())


def make_candidate(rng, goal, values, unbounded):
    """Put the rows' ranges closely around a point's values."""
    for j, v in enumerate(values):
        margin = rng.choice([1e-9, 1e-9, 0.1]) * (1 + abs(v))
        ends = [NONE if rng.random() < unbounded else arb(end) for end in (v - margin, v + margin)]
        goal.rows[j] = goal.rows[j]._replace(range=tuple(ends))


@pytest.mark.parametrize("name", FORMS)
def test_a_form_is_below_every_value(name, bits):
    finite = 0
    for rng, goal, box, samples, trees in situations(f"{name} {bits}"):
        weight = rng.choice([1, -1])
        with suppress(Unproved):
            below = forms.prepare(goal, box, random_form(rng, name, box), [0])([(0, arb(weight))])
            least = forms.lowest(goal, box, below)
            for x, (f,) in samples:
                finite += least.is_finite()
                assert holds((least, NONE), weight * f) and holds((at(below, x), NONE), weight * f), (
                    text(trees[0]),
                    box,
                    x,
                )
    assert finite > 2 * PROBLEMS


@pytest.mark.parametrize("name", FORMS)
def test_combinations_hold_at_candidates_and_their_cuts_lose_none(name, bits):
    kept = 0
    for rng, goal, box, samples, trees in situations(f"combine {name} {bits}", 2):
        for x, values in samples[:3]:
            make_candidate(rng, goal, values, unbounded=0)
            both = [random_form(rng, name, box) for _ in "ab"]
            weights = [[(rng.randrange(2), j, rng.uniform(-2, 2)) for j in rng.sample(range(3), k)] for k in (1, 2)]
            with suppress(Unproved):
                linears, sides = forms.combine(goal, box, both, weights), contraction.linear(goal, box, both, weights)
                kept += 1
                assert not any(at(linear, x) > 0 for linear in linears), (list(map(text, trees)), box, x)
                assert sides is not None and all(map(holds, sides, x)), (list(map(text, trees)), box, x)
    assert kept > PROBLEMS // 6


def test_propagation_loses_no_point_within_its_ranges(bits):
    narrowed = 0
    for rng, goal, box, samples, trees in situations(f"propagation {bits}", 2):
        for x, values in samples[:3]:
            make_candidate(rng, goal, values, unbounded=0.3)
            start = [LINE] * N if rng.random() < 0.3 else box
            sides = contraction.propagation(goal, start, (0, 1, 2), 3)
            assert sides is not None and all(map(holds, sides, x)), (list(map(text, trees)), box, x)
            narrowed += sides[0][0] > box[0][0]
    assert narrowed > PROBLEMS // 4


def test_standings(bits):
    seen = set()
    for _, goal, box, samples, trees in situations(f"standings {bits}"):
        seen.add(standing := goal.standing(tuple(row.node for row in goal.rows), box))
        assert standing < Standing.UNDEFINED or not samples, (text(trees[0]), box)
        moderate = all(abs(end) < 1e15 for x in goal.over((goal.rows[0].node,), box).values() for end in x)
        assert standing > Standing.DEFINED or len(samples) == 8 or not moderate, (text(trees[0]), box)
    assert seen == set(Standing)


def test_a_face_is_downhill(bits):
    moved = 0
    for rng, goal, box, samples, trees in situations(f"face {bits}"):
        i, upward = rng.randrange(N), rng.random() < 0.5
        with suppress(Unproved, Undefined):
            rules.check_face(goal, box, i, upward)
            for x, (f,) in samples:
                x[i], moved = box[i][upward], moved + 1
                assert value(trees[0], x) <= f + 1e-50, (text(trees[0]), box, x)
    assert moved > PROBLEMS


def test_a_minimiser_survives_stationarity_and_descent(bits):
    rng, narrowed = random.Random(bits), 0
    for _ in range(PROBLEMS):
        tree, box = expression(rng, N, 3), [side(rng) for _ in range(N)]
        x = point(rng, box)
        difference = f"{text(tree)} - {text(tree, [f'({t:.40f})' for t in x])}"
        with suppress(ProblemError, Unproved):
            goal = goal_of(rng.choice(["({})^2", "abs({})", "cosh({})"]).format(difference))
            for i, upward in ((0, False), (0, True), (1, False), (1, True)):
                with pytest.raises(Unproved):
                    rules.check_descent(goal, box, i, upward)
            sides, narrowed = contraction.stationarity(goal, box, (), 2), narrowed + 1
            assert sides is not None and all(map(holds, sides, x)), (difference, box)
    assert narrowed > PROBLEMS // 10


def test_the_least_of_a_transfer_and_a_line(bits):
    rng = random.Random(bits)
    for _ in range(PROBLEMS):
        knots = sorted(float(k) for k in rng.sample(range(30), 6))
        values, slope = [rng.randrange(-9, 9) for _ in knots], rng.randrange(-2, 3)
        low, high = sorted(rng.randint(int(knots[0]), int(knots[-1])) for _ in "ab")

        def exact(t, knots=knots, values=values):
            j = min(bisect_right(knots, t), len(knots) - 1)
            return values[j - 1] + (values[j] - values[j - 1]) * Fraction(t - knots[j - 1]) / Fraction(
                knots[j] - knots[j - 1]
            )

        least = min(slope * t + exact(t) for t in range(low, high + 1))
        found = Transfer(knots, list(map(arb, values))).minimum(arb(slope), (float(low), float(high)))
        assert holds((found, found), mpmath.mpf(least.numerator) / least.denominator)
