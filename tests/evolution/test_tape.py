import mpmath
import numpy as np
import pytest

from boxproof_check.graph import FUNCTIONS
from landscapes import landscape

FORMULAS = {
    f"{name}(x*y - 0.1)": lambda x, y, f=name: getattr(mpmath, f)(x * y - 0.1) for name in FUNCTIONS - {"abs"}
} | {
    "abs(x^2 - y)": lambda x, y: abs(x**2 - y),
    "x^y": lambda x, y: x**y,
    "(x - y)^-3 + x^1.5*pi": lambda x, y: (x - y) ** -3 + x**1.5 * mpmath.pi,
    "min(x^2, y) * max(x, y^3)": lambda x, y: min(x**2, y) * max(x, y**3),
}


@pytest.mark.parametrize("formula", sorted(FORMULAS))
def test_derivatives_agree_with_mpmath(formula):
    tape, point = landscape(formula, x="0, 1", y="0, 1").tape, (0.6, 0.9)
    probe = tape.probe(np.array(point))
    found = [probe.value, *tape.jacobian(probe)[0], *tape.curvature(probe, np.ones(1), np.eye(2)).ravel()]
    orders = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (1, 1), (0, 2)]
    expected = [float(mpmath.diff(FORMULAS[formula], point, order)) for order in orders]
    assert found == pytest.approx(expected, rel=1e-11, abs=1e-12)


@pytest.mark.parametrize("formula", ["log(x)", "1/x", "sqrt(x - 1)", "asin(x + 2)", "(x - 1)^1.5", "0*log(x)"])
def test_there_is_no_probe_off_the_domain(formula):
    assert landscape(formula, x="-3, 3").tape.probe(np.zeros(1)) is None


def test_structure():
    tape = landscape("a*b + sin(b - c) + 2*d + a", a="0, 1", b="0, 1", c="0, 1", d="0, 1").tape
    assert (tape.bandwidth, tape.linear.tolist()) == (1, [3])
