"""Unsound trees, nearly all for false claims. Each must fail for the reason that it was made to show."""

import pytest

import forge as f
from checking import reason
from forge import DOWN, HIGH, INF, LOW, MIDDLE, UP, bound, certificate, descent, face, inside, split

UNIT, AROUND, LINE = (0, 1), (-1, 1), (-INF, INF)
LOW_BOUND, NOT_SMOOTH = "the bound is below the threshold", "may be undefined or not smooth"
NOT_EXCLUDED, INDEFINITE, LEAVES_POINTS = "do not exclude the box", "may be indefinite", "leaves some points"


def constrained(objective, bounds, lower, proof, *constraints, **options):
    return certificate(objective, bounds, lower, proof, constraints=constraints, **options)


def nothing_feasible(objective, bounds, proof, *constraints):
    return constrained(objective, bounds, "inf", proof, *constraints, status="infeasible")


FORGED = {
    # Forms
    "a bound that is too high": (LOW_BOUND, certificate("x^2", [AROUND], "1e-300", bound())),
    "one bad leaf": ("step 3: `bound`", certificate("-x", [UNIT], -0.75, split(0, MIDDLE, bound(), bound()))),
    "one bad chunk": ("chunk 2: step 1", certificate("-x", [UNIT], -0.75, split(0, MIDDLE, bound(), f.defer(bound())))),
    "a bound for an infeasible claim": (LOW_BOUND, nothing_feasible("x", [UNIT], bound())),
    "maximize, bounded from the wrong side": (
        LOW_BOUND,
        certificate("x", [UNIT], "-inf", bound(), upper=0, sense="maximize"),
    ),
    "nan is no bound": (LOW_BOUND, certificate("log(x)", [UNIT], -1000, bound())),
    "a pole inside": (LOW_BOUND, certificate("1/x", [AROUND], -1, bound())),
    "a pole of tan": (LOW_BOUND, certificate("tan(x)", [(1, 2)], -3, bound())),
    "a trough between the ends": (LOW_BOUND, certificate("cos(x)", [(2, 4)], -0.7, bound())),
    "asin up to an unbounded end": (LOW_BOUND, certificate("-asin(x)", [(0, INF)], 1, bound())),
    "overflow": (LOW_BOUND, certificate("-exp(exp(x))", [(0, 1e300)], "-1e4000", bound())),
    "a stale value": (
        "step 4",
        certificate("x*y", [UNIT, AROUND], 0, split(1, 0.0, split(0, LOW, bound(), bound()), bound())),
    ),
    "mean value across a pole": ("may be undefined", certificate("1/x", [AROUND], -5, bound(f.mean_value(HIGH)))),
    "mean value on the whole line": (LOW_BOUND, certificate("x", [LINE], -5, bound(f.mean_value(0.0)))),
    "a centre outside the box": ("outside its box", certificate("x^2", [UNIT], 0.5, bound(f.mean_value(3.0)))),
    "a centre below the box": ("outside its box", certificate("x^2", [UNIT], 0.5, bound(f.mean_value(-3.0)))),
    "a centre at infinity": ("outside its box", certificate("-x", [(0, INF)], 0, bound(f.mean_value(HIGH)))),
    "monotone the wrong way": ("not monotone in x", certificate("x", [UNIT], 1, bound(f.monotone(1)))),
    "monotone across a pole": ("may be undefined", certificate("1/x", [AROUND], 1, bound(f.monotone(1)))),
    "monotone toward infinity": (LOW_BOUND, certificate("-x", [(0, INF)], -5, bound(f.monotone(1)))),
    "the tangent of a concave function": (LOW_BOUND, certificate("-x^2", [AROUND], -0.5, bound(f.tangent(MIDDLE)))),
    "a tangent across a pole": (LOW_BOUND, certificate("x^-2 + 2*x", [AROUND], 2, bound(f.tangent(HIGH)))),
    "a tangent across a pole of tan": (LOW_BOUND, certificate("tan(x)^2 - 6*x", [(1, 4)], -22, bound(f.tangent(LOW)))),
    "a tangent at an undefined centre": (LOW_BOUND, certificate("sin(log(x))", [AROUND], -0.9, bound(f.tangent(LOW)))),
    "a tangent at a kink": (LOW_BOUND, certificate("-abs(x)", [AROUND], -0.5, bound(f.tangent(MIDDLE)))),
    "a tangent at a kink of min": (LOW_BOUND, certificate("min(x, -x)", [AROUND], -0.5, bound(f.tangent(MIDDLE)))),
    "an indefinite Hessian": (INDEFINITE, certificate("x^2 + 3*x*y + y^2", [AROUND] * 2, 0, f.convex(MIDDLE, MIDDLE))),
    "convex only at the centre": (INDEFINITE, certificate("x^2 - x^4", [(-2, 2)], 0, f.convex(MIDDLE))),
    "a wide entry off the diagonal": (
        INDEFINITE,
        certificate("x^2 + y^2 + 9*x*y*z + 99*z^2", [AROUND] * 3, 0, f.convex(MIDDLE, MIDDLE, MIDDLE)),
    ),
    "convex but for a kink": ("may not be smooth", certificate("x^2 - abs(x)", [AROUND], 0, f.convex(HIGH))),
    "convex but for a pole": ("may not be smooth", certificate("x^-2 + 2*x", [AROUND], 2, f.convex(HIGH))),
    "convex, away from the minimiser": (LOW_BOUND, certificate("x^2", [AROUND], 0.1, f.convex(0.5))),
    "a shift is paid for": (LOW_BOUND, certificate("-x^2", [AROUND], -0.9, bound(f.second_order(0.0, shifts=[3])))),
    # Derivative rules need a minimiser to exist
    "descent to an undefined end": (
        NOT_SMOOTH,
        certificate("log(x)", [UNIT], 0, split(0, 0.0, bound(), descent(0, DOWN))),
    ),
    "descent for ever": ("unbounded", certificate("-x", [LINE], 0, split(0, 0.0, descent(0, UP), descent(0, UP)))),
    "descent to the edge of a domain": (
        NOT_SMOOTH,
        certificate("x + 0*sqrt(x)", [AROUND], 5, split(0, 0.0, descent(0, UP), descent(0, DOWN))),
    ),
    "descent along a constraint": (
        "may be active",
        constrained("x", [AROUND], 5, split(0, 0.0, descent(0, DOWN), descent(0, DOWN)), "x >= 0"),
    ),
    "descent along an equality": (
        "may be active",
        constrained("x", [AROUND], 5, face(0, DOWN, f.infeasible(1)), "x == 1", eq_eps="1"),
    ),
    "stationarity for ever": ("unbounded", certificate("x", [(-INF, 0)], 0, f.empty(f.stationarity()))),
    "stationarity at a bound": (LEAVES_POINTS, certificate("x", [UNIT], 5, f.empty(f.stationarity()))),
    "stationarity at a kink": (NOT_SMOOTH, certificate("abs(x)", [AROUND], 5, f.empty(f.stationarity()))),
    "a face at infinity": ("cannot lie at infinity", certificate("-x", [(0, INF)], 0, face(0, UP, bound()))),
    "a face across a pole": (NOT_SMOOTH, certificate("1/x", [AROUND], 1, face(0, UP, bound()))),
    "a face uphill": ("not monotone in x", certificate("x", [UNIT], 1, face(0, UP, bound()))),
    "a face that is infeasible": (
        "may be active",
        constrained("x", [UNIT], 5, face(0, DOWN, f.infeasible(1)), "x >= 0.5"),
    ),
    # A kink on the edge of a box counts
    **{
        f"a kink of {name} on an edge": (
            "step 2: `descent` fails: no descent",
            certificate(text, [AROUND], 5, split(0, 0.0, descent(0, UP), descent(0, DOWN))),
        )
        for name, text in {"abs": "abs(x)", "max": "max(x, -x)", "min": "-min(x, -x)"}.items()
    },
    # Discarding needs a strict sign, and room
    "descent on a plateau": (
        "no descent along x",
        certificate("x^2", [AROUND], 5, split(0, 0.0, descent(0, UP), descent(0, DOWN))),
    ),
    "descent along an absent variable": (
        "no descent along y",
        certificate("x", [UNIT] * 2, 5, split(1, MIDDLE, descent(1, UP), descent(1, DOWN))),
    ),
    "descent through the upper bound": ("no room", certificate("-x", [UNIT], 5, descent(0, UP))),
    "descent through the lower bound": ("no room", certificate("x", [UNIT], 5, descent(0, DOWN))),
    # Bounds that are not doubles
    "room outside the true bound": (
        "step 3: `descent` fails: x has no room",
        certificate("x", [("0.1", 1)], 0.05, split(0, 0.0625, bound(), descent(0, DOWN)), root=[UNIT]),
    ),
    "a face is the true bound": (
        LOW_BOUND,
        certificate("x", [("0.1", 1)], "0.100000000000000001", face(0, DOWN, bound()), root=[UNIT]),
    ),
    "a root box that misses 0.1": ("does not cover x", certificate("x", [("0.1", 1)], 0, bound(), root=[(0.1, 1)])),
    "a root box that misses pi": (
        "does not cover x",
        certificate("-x", [(0, "pi")], -4, bound(), root=[(0, 3.141592653589793)]),
    ),
    "a root box that misses infinity": ("does not cover x", certificate("-x", [(0, INF)], -9, bound(), root=[(0, 9)])),
    # Constraints and contractions
    "a constraint that holds at one point": ("may hold here", nothing_feasible("x", [UNIT], f.infeasible(1), "x >= 1")),
    "an equality that holds within eq-eps": (
        "may hold here",
        nothing_feasible("x", [UNIT], f.infeasible(1), "x == 1.00000001"),
    ),
    **{
        f"{text} is defined at one point": ("may hold here", nothing_feasible(text, [(-1, 0), UNIT], f.infeasible(0)))
        for text in ("sqrt(x)", "x^1.5", "x^y", "asin(x - 1)", "acos(1 - x)")
    },
    "narrowed past a feasible point": (
        "x is narrowed too far",
        constrained("x", [UNIT], 0.6, f.narrow(f.propagation(1), {0: (0.625, None)}, bound()), "x >= 0.5"),
    ),
    "narrowed from above": (
        "x is narrowed too far",
        certificate("-x", [(0, INF)], -9, f.narrow(f.propagation(0), {0: (None, 9.0)}, bound())),
    ),
    "a negative root forgotten": (
        "narrowed too far",
        constrained("x", [(-2, 2)], 1, f.narrow(f.propagation(1), {0: (1.0, None)}, bound()), "x^2 >= 1"),
    ),
    "division by a zero factor": (
        LEAVES_POINTS,
        nothing_feasible("x", [(1, 2), (0, 0)], f.empty(f.propagation(1)), "x*y >= 0"),
    ),
    "a mean value on narrowed nodes": (
        LOW_BOUND,
        constrained("x^2", [(-2, 2)], 1.5, f.narrow(f.propagation(1), {}, bound(f.mean_value(HIGH))), "x^2 >= 1"),
    ),
    "a side turned inside out": (
        "side is empty",
        certificate("x", [UNIT], 5, f.cases({0: (HIGH, LOW)}, bound(), bound())),
    ),
    "a linear cut that is too deep": (
        "narrowed too far",
        constrained(
            "x", [UNIT], 0.6, f.narrow(f.linear([f.tangent(LOW)], {1: 1}), {0: (0.625, None)}, bound()), "x >= 0.5"
        ),
    ),
    "a linear cut that touches": (
        LEAVES_POINTS,
        nothing_feasible("x", [UNIT], f.empty(f.linear([f.tangent(LOW)], {1: 1})), "x >= 1"),
    ),
    "a case left out": (
        "not inside its region",
        certificate("x", [UNIT], 0.5, f.cases({0: (MIDDLE, None)}, inside(), bound())),
    ),
    "inside, with no region": ("out of range", certificate("x", [UNIT], 5, inside())),
    "a case's region used after it": ("out of range", certificate("x", [UNIT], 5, f.cases({}, inside(), inside()))),
    "a chunk that ends in a case": ("ends inside", certificate("x", [UNIT], 0, f.cases({}, f.defer(bound()), bound()))),
    # Multipliers
    "a negative multiplier": (
        "has the wrong sign",
        nothing_feasible("x", [UNIT], f.multipliers([f.natural()], {1: -1}), "x <= 2"),
    ),
    "a negative weight on f": (
        "has the wrong sign",
        certificate("x", [UNIT], 5, f.multipliers([f.natural()], {0: -1})),
    ),
    "a weight on f with no threshold": (
        "has the wrong sign",
        nothing_feasible("x", [(1, 2)], f.multipliers([f.natural()], {0: 1})),
    ),
    "no multipliers at all": (NOT_EXCLUDED, certificate("x", [UNIT], 5, f.multipliers([], {}))),
    **{
        f"an equality costs eq-eps, with weight {weight}": (
            NOT_EXCLUDED,
            constrained(
                objective, [AROUND], "-0.9e-8", f.multipliers([f.tangent(MIDDLE)], {0: 1, 1: weight}), "x == 0"
            ),
        )
        for objective, weight in (("x", -1), ("-x", 1))
    },
    "a penalty that the slack cannot pay": (
        "penalty on x <= 1 is too large",
        constrained("x", [UNIT], 0.5, f.multipliers([f.second_order(0.9, penalty=9)], {0: 1, 1: 1}), "x <= 1"),
    ),
    "a negative penalty": (
        "penalty is negative",
        constrained("x^2", [UNIT], -9, f.multipliers([f.second_order(0.5, penalty=-0.5)], {0: 1, 1: 1}), "x <= 1"),
    ),
}


@pytest.mark.parametrize("name", FORGED)
def test_forged(name):
    message, forged = FORGED[name]
    assert message in reason(forged)
