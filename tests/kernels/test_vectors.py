"""The IEEE 1788 test vectors."""

import math

import pytest
from flint import fmpq

from boxproof.kernels import UNDEFINED
from boxproof_check.graph import FUNCTIONS, Graph
from itl import ENTIRE, vectors
from kernel_support import WHOLE, enclose, enclose_all, function, is_valid, narrow, power
from support import needs_shared

pytestmark = needs_shared

FORWARD = {name: function(name) for name in [*sorted(FUNCTIONS), "min", "max"]} | {
    "neg": lambda graph, x: graph.scale(-1, x),
    "add": lambda graph, x, y: graph.sum([(1, x), (1, y)]),
    "sub": Graph.subtract,
    "mul": Graph.multiply,
    "div": Graph.divide,
    "recip": power(-1),
    "sqr": power(2),
}


def contains(outer, inner):
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def is_tight(found, expected, ulps):
    """Results under 1e-306 are flushed, and those about to overflow may do so."""
    return all(
        a == b or abs(a - b) <= max(ulps * math.ulp(b), 1e-306) or (math.isinf(a) and abs(b) > 1.79e308)
        if math.isfinite(b)
        else a == b
        for a, b in zip(found, expected, strict=True)
    )


@pytest.mark.parametrize("name", FORWARD)
def test_operation_is_enclosed_tightly(name):
    cases = vectors(name)
    results = enclose_all(FORWARD[name], [case.arguments for case in cases])
    for case, (lo, hi, status) in zip(cases, results, strict=True):
        (expected,) = case.results
        assert (status == UNDEFINED) == (expected is None), case.text
        assert is_valid(lo, hi), case.text
        if expected is None:
            continue
        assert contains((lo, hi), expected), case.text
        assert is_tight((lo, hi), expected, 12), (case.text, lo, hi)


def test_integer_powers():
    for case in vectors("pown"):
        (base, n), (expected,) = case.arguments, case.results
        found = enclose(power(n), base)
        assert is_valid(*found) and contains(found, expected or WHOLE), case.text
        if all(x == 0 or 1e-30 < abs(x) < 1e30 or math.isinf(x) for x in base):
            assert is_tight(found, expected or WHOLE, 2 * abs(n) + 4), case.text


def test_pow():
    cases = vectors("pow")
    results = enclose_all(function("pow"), [case.arguments for case in cases])
    for case, (lo, hi, _) in zip(cases, results, strict=True):
        (base, exponent), (expected,) = case.arguments, case.results
        assert is_valid(lo, hi), case.text
        if expected is not None:
            assert contains((lo, hi), expected), case.text
            if base[1] > 0 and not (base[0] <= 0 and exponent[0] <= 0 <= exponent[1]):  # 0^0 is 1 here
                assert is_tight((lo, hi), expected, 80), (case.text, lo, hi)


def assert_kept(box, variable, expected, case):
    """Reverse vectors are rounded outward, and some by more than they need, so allow them two ulps."""
    if expected is not None:
        lo, hi = (x + step * math.ulp(x) if math.isfinite(x) else x for x, step in zip(expected, (2, -2), strict=True))
        assert box is not None or lo > hi, case.text
        assert box is None or (box[variable][0] <= lo and hi <= box[variable][1]), (case.text, box)


@pytest.mark.parametrize("name", ["sqr", "abs", "sin", "cos", "tan", "cosh"])
def test_reverse_operation_keeps_every_solution(name):
    for case in vectors(f"{name}Rev") + vectors(f"{name}RevBin"):
        target, start = (*case.arguments, ENTIRE)[:2]
        box = narrow(FORWARD[name], [start], target)
        assert_kept(box, 0, case.results[0], case)
        if name in ("sqr", "abs"):
            assert box is None if case.results[0] is None else is_tight(box[0], case.results[0], 4), case.text


def test_reverse_integer_powers():
    for case in vectors("pownRev") + vectors("pownRevBin"):
        *intervals, n = case.arguments
        target, start = (*intervals, ENTIRE)[:2]
        assert_kept(narrow(power(n), [start], target), 0, case.results[0], case)


def test_reverse_products():
    for case in vectors("mulRev") + vectors("mulRevTen") + vectors("mulRevToPair"):
        factor, target, start = (*case.arguments, ENTIRE)[:3]
        for piece in case.results:
            assert_kept(narrow(Graph.multiply, [start, factor], target), 0, piece, case)
            assert_kept(narrow(Graph.multiply, [factor, start], target), 1, piece, case)


def test_reverse_pow():
    for case in vectors("powRev1"):
        exponent, target, start = case.arguments
        assert_kept(narrow(function("pow"), [start, exponent], target), 0, case.results[0], case)
        if exponent[0] == exponent[1] and exponent[0] % 1:
            fixed = power(fmpq(*exponent[0].as_integer_ratio()))
            assert_kept(narrow(fixed, [start], target), 0, case.results[0], case)
    for case in vectors("powRev2"):
        base, target, start = case.arguments
        assert_kept(narrow(function("pow"), [base, start], target), 1, case.results[0], case)
