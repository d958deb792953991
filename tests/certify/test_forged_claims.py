"""Headers that claim more than is so: witnesses, statuses, covers and uniqueness."""

import pytest
from flint import arb, fmpq

import forge as f
from boxproof_check import Rejected, intervals
from boxproof_check.claim import whole_goal
from boxproof_check.language import parse_problem
from checking import reason
from forge import DOWN, INF, UP, bound, certificate, inside, region, split
from honest import HONEST

UNIT, AROUND = (0, 1), (-1, 1)
UNDEFINED, OUTSIDE = "may be undefined at the witness", "may lie outside the region"
TRUE = HONEST["natural"][0]  # 1 <= f* <= 1


def attained(objective, bounds, upper, witness, *constraints, **options):
    return certificate(
        objective, bounds, "-inf", None, upper=upper, witness=witness, constraints=constraints, **options
    )


def covered(objective, bounds, witness, upper, regions, proof=None, threshold=9, **options):
    cover = f.cover(threshold, regions, proof or inside())
    return attained(objective, bounds, upper, witness, cover=cover, **options)


def one_of_two(objective, unique, witness=0, upper=0):
    """On [-1, 1] by [0, 0], with a second region that holds everything."""
    return covered(objective, [AROUND], [witness], upper, [unique, region(AROUND)], inside(1))


FORGED = {
    "a value that is not attained": ("does not attain", attained("x", [UNIT], "0.4" + "9" * 200, [0.5])),
    "a supremum that is not attained": (
        "does not attain",
        certificate("x", [UNIT], 0.6, None, witness=[0.5], sense="maximize"),
    ),
    "a witness below its bound": (
        "x outside its bounds",
        attained("x", [("0.1", 1)], 1, ["0.0" + "9" * 200], root=[UNIT]),
    ),
    "a witness above pi": ("x outside", attained("x", [(0, "pi")], 4, ["3.14159265358979324"], root=[(0, 4)])),
    "a witness at an infinite bound": ("decimal number is malformed", attained("x", [(-INF, 0)], -9, ["lower"])),
    "a witness too short": ("wrong length", attained("x", [UNIT] * 2, 1, [0])),
    "an inequality just violated": ("violates x >= 0.5", attained("x", [UNIT], 1, ["0.4" + "9" * 200], "x >= 0.5")),
    "an equality violated above": ("violates", attained("x", [AROUND], 1, ["1.0000001e-8"], "x == 0")),
    "an equality violated below": ("violates", attained("x", [AROUND], 1, ["-1.0000001e-8"], "x == 0")),
    **{
        f"{text} at 0": (UNDEFINED, attained(text, [AROUND], 9, [0]))
        for text in ("sin(1/x)", "0*log(x)", "x/x", "x*sqrt(x - 1)", "atan(tan(pi*(x + 0.5)))", "x^(x - 1)", "log(x)^0")
    },
    "a witness too long to fold": (
        "does not attain",
        attained("(x^12 + 1)*(x^12 + 2)*(x^12 + 3)", [UNIT], 0, ["0." + "1" * 1200]),
    ),
    "a value with no witness": ("needs a witness", attained("x", [UNIT], -9, None)),
    "an upper bound of -inf": ("needs a witness", attained("x", [UNIT], "-inf", [0])),
    "a gap called optimal": ("give the status gap", TRUE.claiming(lower="0.9999999899")),
    "no proof called infeasible": ("give the status gap", certificate("x", [UNIT], "-inf", None, status="infeasible")),
    "bounds that cross": ("out of order", TRUE.claiming(lower="2")),
    "infeasible, with a witness": ("out of order", TRUE.claiming(lower="inf", status="infeasible")),
    "a negative eq-eps": (
        "tolerance is negative",
        certificate("x", [UNIT], "inf", f.infeasible(1), constraints=["x == 0.5"], eq_eps="-1", status="infeasible"),
    ),
    **{
        f"a bound of {text!r}": ("decimal number is malformed", TRUE.claiming(lower=text))
        for text in ("nan", "1\n", "١", 1.0)
    },
    "a bound with no proof": ("malformed", certificate("x", [UNIT], 9, None)),
    "a proof of nothing": ("takes no proof", certificate("x", [UNIT], "-inf", f.convex_plan([0]))),
    "a root box turned inside out": ("a box is empty", TRUE.changed(box=[[1.0, -1.0], [0.0, 1.0]])),
    "a root box with nan": ("not a finite double", TRUE.changed(box=[[INF - INF, 1.0], [0.0, 1.0]])),
    "a root box with true": ("not a finite double", TRUE.changed(box=[[-1.0, True], [0.0, 1.0]])),
    "a problem that is not text": ("not text", TRUE.changed(problem={**TRUE.header["problem"], "origin": ["a"]})),
    "a problem that is malformed": ("holds malformed text", certificate("sine(x)", [UNIT], 0, bound())),
    # Covers
    "a minimiser left out": ("not inside its region", covered("-x^2", [AROUND], [1], -1, [region((0, 1))])),
    "a threshold that discards minimisers": (
        "must beat the witness",
        covered("x^2", [AROUND], [0], 0, [], bound(), threshold=0),
    ),
    "a cover with no witness": (
        "must beat the witness",
        certificate("x", [UNIT], 9, f.regions(), cover=f.cover(0, [], bound())),
    ),
    "a face on a plateau": (
        "not monotone in y",
        covered("x", [UNIT] * 2, [0, 0], 0, [region(UNIT, (1, 1))], f.face(1, UP, inside())),
    ),
    "a region below the lower bound": (
        "outside the bounds",
        covered("x", [("0.1", 1)], ["0.1"], 0.1, [region((0, 0))], f.face(0, DOWN, inside()), root=[UNIT]),
    ),
    "a region above the upper bound": (
        "outside the bounds",
        covered("-x", [UNIT], [1], -1, [region((2, 2))], f.face(0, UP, inside()), root=[(0, 2)]),
    ),
    "a region's decimals are rounded inward": (
        "not inside its region",
        covered("x", [(0.5, 1)], [0.5], 0.5, [region(("0.50000000000000000001", 1))]),
    ),
    "a region with no double": ("region is empty", covered("x", [UNIT], [0], 0, [region((0.1, 0.1))])),
    "too many regions": ("too many regions", covered("x", [UNIT], [0], 0, [region(UNIT)] * 2001)),
    "regions with no cover": ("needs a cover", certificate("x", [UNIT], 9, f.regions())),
    "a region with no proof": ("wrong length", HONEST["regions"][0].changed(proof={"rule": "regions", "proofs": []})),
    "a region's bound too high": (
        "bound is below",
        certificate(
            "x", [UNIT], 0.5, f.regions(bound()), upper=1, witness=[1], cover=f.cover(9, [region(UNIT)], inside())
        ),
    ),
    # Uniqueness
    "two minimisers as one": ("may be indefinite", covered("-x^2", [AROUND], [1], -1, [region(AROUND, centre=[1])])),
    "a line of minimisers": (
        "may be indefinite",
        covered("x^2", [AROUND] * 2, [0, 0], 0, [region(AROUND, AROUND, centre=[0, 0])]),
    ),
    "a negative modulus": (
        "not positive",
        covered("-x^2", [AROUND], [1], -1, [region(AROUND, centre=[1], modulus=-9)]),
    ),
    "two minimisers around a kink": (
        "not smooth",
        covered("x^2 - abs(x)", [AROUND], [0.5], -0.25, [region(AROUND, centre=[0.5])]),
    ),
    "two minimisers around a constraint": (
        "may be active",
        attained("x^2", [AROUND], 1, [1], "x^2 >= 1", cover=f.cover(9, [region(AROUND, centre=[0])], inside())),
    ),
    "a minimiser at infinity": (
        "region is unbounded",
        covered("-x", [(0, INF)], [0], 0, [region((0, INF), centre=[0])]),
    ),
    "no minimiser, falling left": (OUTSIDE, one_of_two("x^2", region((0.25, 1), centre=[0.5]), upper=1)),
    "no minimiser, falling right": (OUTSIDE, one_of_two("x^2", region((-1, -0.25), centre=[-0.5]), upper=1)),
    "a centre outside the region": (OUTSIDE, one_of_two("x^2", region((-1, 0.5), centre=[-2], modulus=1.9), upper=9)),
    "a minimiser that is only local": (
        "may be above the claimed",
        one_of_two("-x^2 - x", region((-1, -0.75), centre=[-1]), witness=1, upper=-2),
    ),
    "one minimiser counted twice": (
        "touches another",
        covered("x^2", [AROUND], [0], 0, [region(AROUND, centre=[0])] * 2, split(0, 0.0, inside(0), inside(1))),
    ),
}


@pytest.mark.parametrize("name", FORGED)
def test_forged(name):
    message, forged = FORGED[name]
    assert message in reason(forged)


@pytest.mark.parametrize("end", ["sqrt(sin(pi) + 1e-30)", "exp(1e40*sin(pi) + exp(1e25*sin(pi)))"])
def test_a_bound_that_cannot_be_enclosed_is_not_taken_for_infinite(end):
    problem = parse_problem(f.problem("x", [(0, end)]))
    with intervals.precision(64), pytest.raises(Rejected, match="a bound cannot be evaluated"):
        whole_goal(problem, fmpq(0), arb(0))
