"""Hand-made certificates of true claims, one or more for every rule, form and method."""

import forge as f
from forge import DOWN, HIGH, INF, LOW, MIDDLE, UP, block, bound, certificate, inside, split

UNIT, AROUND = (0, 1), (-1, 1)


def _comb(depth, leaf):
    """A tree in 2^depth chunks."""
    return split(0, MIDDLE, *[f.defer(_comb(depth - 1, leaf))] * 2) if depth else leaf


def _wells(**options):
    """(x^2 - 1)^2 has the minimisers -1 and 1."""
    right = split(0, 0.9375, bound(), split(0, 1.0625, inside(1), bound()))
    left = split(0, -0.9375, split(0, -1.0625, bound(), inside(0)), bound())
    wells = [f.region((-1.1, -0.9), centre=[-1]), f.region((0.9, 1.1), centre=[1])]
    cover = f.cover(0.001, wells, split(0, 0.0, left, right))
    return certificate("(x^2 - 1)^2", [(-2, 2)], 0, upper=0, witness=[1], status="optimal", cover=cover, **options)


def _outside(centre):
    return split(0, centre - 0.5, bound(), split(0, centre + 0.5, inside(), bound()))


# name: (certificate, the true infimum or a value just above it; under `maximize`, just below the supremum)
HONEST = {
    "natural": (certificate("x^2 + exp(y)", [AROUND, UNIT], 1, bound(), upper=1, witness=[0, 0], status="optimal"), 1),
    "mean-value": (certificate("x^2 - x", [(0.4375, 0.5625)], -0.26, bound(f.mean_value(MIDDLE))), -0.25),
    "monotone": (certificate("x^2 - x + y", [(1, 2), UNIT], 0, bound(f.monotone(-1, 0))), 0),
    "tangent": (certificate("x^2 - x + exp(y) - y", [UNIT, AROUND], 0.75, bound(f.tangent(MIDDLE, 0.0))), 0.75),
    "tangent of every kind": (
        certificate(
            "x*y + sin(x) + max(x, y) + x^y + log(x) - cosh(y)", [(1, 1.125)] * 2, 2.1, bound(f.tangent(LOW, LOW))
        ),
        2.2984,
    ),
    "second-order": (certificate("cos(x)", [AROUND], 0.4, bound(f.second_order(0.0, shifts=[1.125]))), 0.5404),
    "convex": (certificate("x^2 - x*y + y^2", [AROUND, AROUND], 0, f.convex(MIDDLE, MIDDLE)), 0),
    "split": (certificate("x^2 - x", [UNIT], -0.75, split(0, MIDDLE, bound(), bound())), -0.25),
    "face": (certificate("x - x^2", [(1, 2)], -2, f.face(0, UP, bound())), -2),
    "descent": (certificate("x^2 - x", [(0.5, 3)], -0.25, split(0, 1.0, f.convex(LOW), f.descent(0, DOWN))), -0.25),
    "infeasible": (
        certificate("x", [UNIT], "inf", f.infeasible(1), constraints=["x^2 >= 2"], status="infeasible"),
        INF,
    ),
    "undefined": (certificate("log(x)", [(-2, -1)], "inf", f.infeasible(0), status="infeasible"), INF),
    "propagation": (
        certificate(
            "x + y", [(0, 4)] * 2, 1, f.narrow(f.propagation(1), {0: (8, None), 1: (0.5, None)}, bound()),
            constraints=["x*y >= 2"],
        ),
        2.8285,
    ),
    "empty": (
        certificate("x", [(-INF, INF)], 0.5, f.empty(f.propagation(0, 1, rounds=2)), constraints=["exp(x) >= 2"]),
        0.6932,
    ),
    "stationarity": (
        certificate(
            "x^2 - 2*x", [(-4, 4)], -1,
            split(0, 0.0, bound(), split(0, 3.0, f.narrow(f.stationarity(), {0: (1.0, 1.0)}, bound()), bound())),
        ),
        -1,
    ),
    "linear": (
        certificate(
            "x", [(-4, 4)] * 2, 1,
            f.narrow(f.linear([f.tangent(MIDDLE, MIDDLE)], {1: 1, 2: 1}), {0: (1.0, None)}, bound()),
            constraints=["x + y >= 1", "x - y >= 1"],
        ),
        1,
    ),
    "cases": (
        certificate(
            "x", [(-4, 4)], 0, f.cases({0: (0.0, None)}, split(0, 0.0, f.infeasible(1), inside()), bound()),
            constraints=["x^3 >= 1"],
        ),
        1,
    ),
    "multipliers": (
        certificate(
            "x + y", [(-2, 2)] * 2, -2.001, f.multipliers([f.tangent(-1.0, -1.0)], {0: 1, 1: 0.5}),
            constraints=["x^2 + y^2 <= 2"],
        ),
        -2,
    ),
    "two forms": (
        certificate(
            "x", [UNIT], 0.4, f.multipliers([f.tangent(MIDDLE), f.tangent(HIGH)], {(0, 0): 1, (1, 1): -1}),
            constraints=["x == 0.5"],
        ),
        0.5,
    ),
    "penalty": (
        certificate(
            "x^2 - y^2 + y", [AROUND, (0, 0.25)], -0.001,
            f.multipliers([f.second_order(0.0, 0.0, penalty=2)], {0: 1, 1: 1}), constraints=["2*y >= y"],
        ),
        0,
    ),
    "defer": (certificate("x^2 - x", [UNIT], -0.3, _comb(6, bound())), -0.25),
    "maximize": (
        certificate("1 - x^2", [AROUND], 1, bound(), upper=1, witness=[0], sense="maximize", status="optimal"),
        1,
    ),
    "bounds that are not doubles": (
        certificate(
            "x - y", [("0.1", 1), (0, "pi")], "-3.041592654", f.face(1, UP, bound()), root=[(0, 1), (0, 4)],
            upper="-3.041592653", witness=["0.1", "upper"], status="optimal",
        ),
        -3.0415926535,
    ),
    "no bound": (certificate("log(x)", [UNIT], "-inf", None, upper=0, witness=[1]), -1000),
    "exact witness": (
        certificate("x", [UNIT] * 2, 0, bound(), upper=0.3, witness=[0.3, 0.7], constraints=["x + y >= 1"]),
        0,
    ),
    "lift": (certificate("(x + y)^2 - (x + y)*2", [UNIT] * 2, -4, f.lift("x + y", (0, 2), bound())), -1),
    "rewrite": (
        certificate("x^2 - 2*x", [(-4, 4)], -1, f.rewrite(bound(), [("x**2 - 2*x", "(x - 1)**2 - 1")])),
        -1,
    ),
    "reciprocal": (
        certificate("x^-4 - 2*x^-2", [AROUND], -1, f.rewrite(bound(), [("x**-4 - 2*x**-2", "(x**-2 - 1)**2 - 1")])),
        -1,
    ),
    "logarithm": (
        certificate("log(x^2 / x)", [(1, 2)], 0, f.rewrite(bound(), logarithms=["log(x**2 / x)"])),
        0,
    ),
    "sum": (
        certificate(
            "x^2 - x + y + 1", [UNIT] * 2, 1.25,
            f.sum_of(block("x**2 - x", -0.25, f.convex(MIDDLE)), block("y", 0.5, f.empty(f.propagation(0, 1)), [0])),
            constraints=["y >= 0.75"],
        ),
        1.5,
    ),
    "transfer": (
        certificate(
            "(x - y)^2 + y + (y - z)^2 - 2*y", [UNIT] * 3, -1,
            f.sum_of(
                block("(x - y)**2 + y", 0, bound(f.tangent(MIDDLE, MIDDLE))),
                block("(y - z)**2 - 2*y", -1, bound(f.tangent(MIDDLE, MIDDLE))),
                transfers=[f.transfer(1, [0, 0.5, 1], (1, 0, [0, 0.5, 1]))],
            ),
        ),
        -1,
    ),
    "rest": (
        certificate(
            "x^2 + (y - 1)^2", [(-2, 2)] * 2, 0,
            f.sum_of(
                block("x**2", -0.125, bound(), outside=_outside(0)),
                block("(y - 1)**2", -0.125, bound(), outside=_outside(1)),
                rest=f.rest(0.25, [(-0.5, 0.5), (0.5, 1.5)], f.convex_plan([0, 1], shifts=[-1, -1])),
            ),
        ).claiming(lower="-1e-30"),
        0,
    ),
    "convex plan": (certificate("x^2 - 0.2*x", [UNIT], "-0.010000000000000000000000001", f.convex_plan([0.1])), -0.01),
    "cover": (_wells(proof=bound()), 0),
    "regions": (_wells(proof=f.regions(bound(), bound())), 0),
    "unique at a bound": (
        certificate(
            "x + y^2", [UNIT, AROUND], 0, bound(), upper=0, witness=[0, 0], status="optimal",
            cover=f.cover(1, [f.region(UNIT, AROUND, centre=[0, 0])], inside()),
        ),
        0,
    ),
}  # fmt: skip
