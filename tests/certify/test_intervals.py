"""Interval operations against the IEEE 1788 vectors and against mpmath."""

import math
import random

import mpmath
import pytest
from flint import arb, fmpq

from boxproof_check import intervals as iv
from boxproof_check.functions import TABLE, Standing, general_power, power, standing
from boxproof_check.graph import FUNCTIONS, Node
from itl import vectors
from random_problems import Undefined, apply, ends_of, holds
from support import needs_shared

INF = math.inf
BINARY = {
    "+": iv.add, "-": iv.subtract, "*": iv.multiply, "/": lambda x, y: iv.multiply(x, iv.invert(y)),
    "pow": iv.general_power, "min": iv.minimum, "max": iv.maximum,
}  # fmt: skip
EXPONENTS = [fmpq(n) for n in (2, 3, 4, 7, -1, -2, -3)] + [fmpq(3, 2), fmpq(1, 3), fmpq(1, 4), fmpq(-1, 2)]
STANDARD = {
    **{name: TABLE[name].over for name in FUNCTIONS},
    **dict(zip(("add", "sub", "mul", "div", "pow", "min", "max"), BINARY.values(), strict=True)),
    "neg": iv.negate,
    "sqr": iv.square,
    "recip": iv.invert,
    "pown": lambda x, n: iv.integer_power(x, n) if n else (iv.ONE, iv.ONE),
}
REVERSE = {"sqrRevBin": lambda z, x: power(fmpq(2)).preimage(z, x), "absRevBin": TABLE["abs"].preimage}
REVERSE["pownRevBin"] = lambda z, x, n: power(fmpq(n)).preimage(z, x) if n else x


def interval(low, high, blur=0.0):
    """With `blur`, each end is a wide ball that reaches inward from the same outermost point."""
    with iv.precision(3000):
        balls = [arb(arb(t) + side * blur, blur) for t, side in ((low, 1), (high, -1))]
    return tuple(ball if ball.is_finite() else iv.NO_BOUND for ball in balls)


def results(operation, function):
    for vector in vectors(operation):
        if vector.results[0] is not None:
            with iv.precision(200):
                found = function(*(interval(*a) if isinstance(a, tuple) else a for a in vector.arguments))
                yield vector, ends_of(found)


def inward(low, high):
    """The expected ends are rounded outward, so the exact ones are less than a step inside them."""
    return math.nextafter(low, INF), math.nextafter(high, -INF)


@needs_shared
@pytest.mark.parametrize("operation", sorted(STANDARD))
def test_the_standards_vectors_are_enclosed_tightly(operation):
    count = 0
    for vector, (low, high) in results(operation, STANDARD[operation]):
        (expected_low, expected_high), count = vector.results[0], count + 1
        inner_low, inner_high = inward(expected_low, expected_high)
        assert low <= inner_low and high >= inner_high, vector.text
        if operation not in ("div", "pow"):  # 0/[-1, 1] and 0^y are not special cases here
            assert low >= expected_low - 1e-25 * (1 + abs(expected_low)) or low >= math.nextafter(expected_low, -INF), (
                vector.text
            )
            assert high <= expected_high + 1e-25 * (1 + abs(expected_high)) or high <= math.nextafter(
                expected_high, INF
            ), vector.text
    assert count


@needs_shared
@pytest.mark.parametrize("operation", REVERSE)
def test_the_standards_preimages_are_enclosed(operation):
    found = list(results(operation, REVERSE[operation]))
    assert found
    for vector, (low, high) in found:
        inner_low, inner_high = inward(*inward(*vector.results[0]))  # these vectors are not all tightest
        assert low <= inner_low and high >= inner_high, vector.text


def draw(rng):
    """An interval, and points of it."""
    special = [0.0, 0.0, 1.0, -1.0, 2.0, 1e-300, -1e-300, math.pi / 2, math.pi, -math.pi, 1e6, -1e6, 1e300, -1e300]
    low, high = sorted(rng.choice(special) if rng.random() < 0.4 else rng.uniform(-8, 8) for _ in "ab")
    high = rng.choice([high, high, high, low, low + rng.random()])
    points = [low, high, *(t for t in special if low <= t <= high), *(rng.uniform(low, high) for _ in range(3))]
    points = [mpmath.mpf(t) for t in points if low <= t <= high]
    low, high = -INF if rng.random() < 0.1 else low, INF if rng.random() < 0.1 else high
    return interval(low, high, rng.choice([0, 0, 2.0**-40, 2.0**-8, 0.5])), points


def value_at(op, *arguments):
    try:
        return apply(op, *arguments, largest=1e7 if op in ("exp", "sinh", "cosh", "pow") else INF)
    except Undefined:
        return None


def assert_standing(found, value):
    assert found > Standing.DEFINED if value is None else found < Standing.UNDEFINED


@pytest.mark.parametrize("bits", [8, 64])
@pytest.mark.parametrize("op", [*sorted(FUNCTIONS), *EXPONENTS], ids=str)
def test_values_preimages_and_standings(op, bits):
    rng, node = random.Random(f"{op} {bits}"), Node(op, (0,)) if op in FUNCTIONS else Node("power", (0,), op)
    with iv.precision(bits), mpmath.workprec(300):
        function = TABLE[op] if op in FUNCTIONS else power(op)
        for _ in range(150):
            x, points = draw(rng)
            z = function.over(x)
            for t in points:
                value = value_at(op, t) if op in FUNCTIONS else value_at("^", t, mpmath.mpf(int(op.p)) / int(op.q))
                if value is not None:
                    ball = function.at(arb(t))
                    assert holds(z, value) and holds((ball, ball), value), (x, t)
                    assert holds(function.preimage((ball, ball), x), t) and holds(function.preimage(z, x), t), (x, t)
                if node.is_partial():
                    assert_standing(standing(node, z, x, x), value)
                    assert value is not None or not function.at(arb(t)).is_finite()


@pytest.mark.parametrize("bits", [8, 64])
@pytest.mark.parametrize("op", BINARY)
def test_values_of_two_arguments(op, bits):
    rng = random.Random(f"{op} {bits}")
    with iv.precision(bits), mpmath.workprec(300):
        for _ in range(200):
            (x, first), (y, second) = draw(rng), draw(rng)
            z = BINARY[op](x, y)
            for s in first[:5]:
                for t in second[:5]:
                    value = value_at(op, s, t)
                    assert value is None or holds(z, value), (x, y, s, t)
                    if op == "pow" and max(abs(s), abs(t)) <= 1e7:
                        assert_standing(standing(Node(op, (0, 1)), z, x, y), value)
                        assert value is not None or not general_power(arb(s), arb(t)).is_finite()


def test_an_undefined_value_stays_undefined():
    """The tangent form relies on this to notice a centre outside a domain."""
    functions = [TABLE[name].at for name in FUNCTIONS] + [power(exponent).at for exponent in EXPONENTS]
    for other in (iv.ZERO, iv.ONE):
        for binary in (general_power, arb.min, arb.max, arb.__mul__, arb.__add__):
            functions += [lambda t, f=binary, u=other: f(t, u), lambda t, f=binary, u=other: f(u, t)]
    assert all(function(iv.NO_BOUND).is_nan() for function in functions)


def test_no_operation_makes_an_exact_nan_or_infinity():
    """arb's functions disagree on what those mean."""
    balls = [iv.NO_BOUND, arb(1e300).exp(), iv.ZERO, arb(0, 1e-9), arb(1, 1e-9), arb(-2), arb(1e300), arb(-1e300)]
    pairs = [(a, b) for a in balls for b in balls]
    with iv.precision(64):
        functions = [*TABLE.values(), *map(power, EXPONENTS)]
        made = [function.at(a) for function in functions for a in balls]
        made += [f(a, b) for f in (general_power, arb.min, arb.union, arb.__mul__, arb.__truediv__) for a, b in pairs]
        made += [end for g in functions for x in pairs for end in (*g.over(x), *g.preimage(x, iv.ENTIRE))]
        made += [end for f in BINARY.values() for x in pairs for y in pairs for end in f(x, y)]
    assert all(ball.is_finite() or not ball.rad().is_finite() for ball in made)
