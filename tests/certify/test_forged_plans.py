"""Unsound uses of `sum`, `lift`, `rewrite` and `convex`."""

import pytest

import forge as f
from checking import reason
from forge import DOWN, HIGH, INF, LOW, MIDDLE, UP, block, bound, certificate, inside, rewrite, split, sum_of, transfer

UNIT, AROUND = (0, 1), (-1, 1)
LOW_BOUND, DOMAIN, NOT_F = "the bound is below the threshold", "changes where f is defined", "do not add up to f"
TENT = transfer(0, [-1, 0, 1], (0, 1, [0, -1, 0]))


def plane(lower, plan, **options):
    return certificate("x + y", [(1, 2), (1, 2)], lower, plan, **options)


def shared(proof, *transfers, least=0, bounds=AROUND, **options):
    """x^2 + x in two blocks, of which the first has the given proof."""
    blocks = block("x**2", least, proof), block("x", -9, bound())
    return certificate("x^2 + x", [bounds], least - 9, sum_of(*blocks, transfers=transfers or [TENT]), **options)


def with_rest(outside, sides, slack=1, rest=(4, 0)):
    """x + y on the unit square and z unused, with the false bound 0.5."""
    blocks = block("x", 0, bound(), outside=outside), block("y", 0, bound(), outside=outside)
    return certificate("x + y", [UNIT] * 3, 0.5, sum_of(*blocks, rest=f.rest(slack, sides, list(rest))))


def identity(objective, old, new, lower=0, bounds=(AROUND,), proof=(4, 0)):
    return certificate(objective, bounds, lower, rewrite(list(proof), [(old, new)]))


FORGED = {
    "a term dropped": (NOT_F, certificate("x - y", [(1, 2)] * 2, 1, sum_of(block("x", 1, bound())))),
    "a term counted twice": (NOT_F, plane(3, sum_of(block("x", 1, bound()), block("x + y", 2, bound())))),
    "a constant counted twice": ("less than the threshold", plane(3, sum_of(block("x + y + 1", 3, bound())))),
    "bounds that fall short": (
        "less than the threshold",
        plane(2.5, sum_of(block("x", 1, bound()), block("y", 1, bound()))),
    ),
    "a sum for an infeasible claim": (
        "less than the threshold",
        plane("inf", sum_of(block("x + y", 2, bound())), status="infeasible"),
    ),
    "a block's bound too high": (LOW_BOUND, plane(2.5, sum_of(block("x", 1, bound()), block("y", 1.5, bound())))),
    "terms that cancel but are undefined": (
        "a block may be undefined",
        plane(9, sum_of(block("x + y + sqrt(-x)", 9, f.infeasible(0)), block("-sqrt(-x)", 0, f.infeasible(0)))),
    ),
    "a block's faces are boundaries": ("no room", plane(9, sum_of(block("x + y", 9, f.descent(0, DOWN))))),
    "the objective as a block's constraint": (
        "index is out of range",
        plane(2, sum_of(block("x + y", 2, bound(), [-1]))),
    ),
    "a transfer that is only gained": (
        "index is out of range",
        shared(bound(), transfer(0, [-1, 1], (0, 2, [20, 20])), least=20),
    ),
    "a transfer is lost as well as gained": (
        "chunk 2: step 1",
        shared(bound(), transfer(0, [-1, 1], (0, 1, [20, 20])), least=20),
    ),
    "a transfer to its own block cancels": (
        LOW_BOUND,
        shared(bound(), transfer(0, [-1, 1], (0, 0, [20, 20])), least=20),
    ),
    "two sets of knots": ("knots repeat", shared(bound(), TENT, transfer(0, [-1, 0.5, 1], (0, 1, [0, 9, 0])))),
    "a jump at a repeated knot": ("knots repeat", shared(bound(), transfer(0, [-1, 0, 0, 1], (0, 1, [0, 0, 1, 1])))),
    "values missing": ("one value a knot", shared(bound(), transfer(0, [-1, 0, 1], (0, 1, [0, 0])))),
    "a value that is nan": ("not a finite double", shared(bound(), transfer(0, [-1, 1], (0, 1, [0, INF - INF])))),
    "knots that start late": ("do not span x", shared(bound(), transfer(0, [0, 1], (0, 1, [0, 0])))),
    "knots that stop early": ("do not span x", shared(bound(), transfer(0, [-1, 0], (0, 1, [0, 0])))),
    "knots on a box that stands for another": (
        "do not span x",
        certificate(
            "x",
            [("0.1", 1)],
            0,
            sum_of(
                block("x", 0, bound(), outside=bound()),
                rest=f.rest(0, [(0, 0)], sum_of(block("x", 0, bound()), transfers=[transfer(0, [0, 1])])),
            ),
            root=[UNIT],
        ),
    ),
    "a dip at a knot inside a leaf": (LOW_BOUND, shared(bound(), least=-0.5)),
    "a dip at a knot, under a tangent": (LOW_BOUND, shared(bound(f.tangent(MIDDLE)), least=-0.5)),
    "a dip between the knots": (LOW_BOUND, shared(split(0, -0.25, bound(), bound()), least=-0.25)),
    "a kink at a knot": ("no rule that uses derivatives", shared(split(0, 0.0, f.descent(0, UP), f.descent(0, DOWN)))),
    "a face that ignores the transfer": (
        "no rule that uses derivatives",
        shared(f.face(0, DOWN, bound()), bounds=UNIT),
    ),
    "propagation that ignores the transfer": ("takes no propagation", shared(f.empty(f.propagation(0)), least=-0.5)),
    "multipliers that ignore the transfer": (
        "takes no multipliers",
        shared(f.empty(f.linear([f.natural()], {0: 1})), least=-0.5),
    ),
    "a lift that drops the transfer": ("cannot be lifted", shared(f.lift("x**2", UNIT, bound()))),
    "a sum that drops the transfer": ("cannot be split again", shared(sum_of(block("x**2", 0, bound())))),
    "a rewrite keeps the transfer": (LOW_BOUND, shared(rewrite(bound()))),
    "a rest that leaves out candidates": ("not inside its region", with_rest(inside(), [(0.5, 1), (0.5, 1), UNIT])),
    "outside is proved with the slack": (LOW_BOUND, with_rest(bound(), [(0.5, 1), (0.5, 1), UNIT])),
    "too little slack": ("less than the threshold", with_rest(bound(), [(0.5, 1), (0.5, 1), UNIT], slack=0)),
    "the rest is proved too": ("chunk 5: step 1", with_rest(inside(), [UNIT] * 3)),
    "outside keeps every point": ("every point counts", with_rest(f.face(0, DOWN, inside()), [(0, 0), (0, 0), UNIT])),
    "a variable of no block is narrowed": ("not one that the blocks prove", with_rest(inside(), [UNIT, UNIT, (0, 0)])),
    "a rest larger than the goal": ("not one that the blocks prove", with_rest(inside(), [(-1, 1), UNIT, UNIT])),
    "a lift onto too high a side": ("does not cover", plane(3, f.lift("x + y", (3, 4), bound()))),
    "a lift onto too low a side": ("does not cover", plane(2, f.lift("x + y", (2, 3), bound()))),
    "a lift of a pole": ("does not cover", certificate("1/x", [AROUND], -9, f.lift("1/x", (-9, 9), bound()))),
    "a lift of something else": ("no part of the goal", plane(2, f.lift("x*y", (1, 4), bound()))),
    "a lifted side's ends are boundaries": ("no room", plane(9, f.lift("x + y", (2, 4), f.descent(0, DOWN)))),
    "a square completed wrongly": ("different polynomials", identity("x^2 - 2*x", "x**2 - 2*x", "(x - 1)**2")),
    "sqrt(x^2) is not x": ("different polynomials", identity("-sqrt(x^2)", "sqrt(x**2)", "x")),
    "x/x is not 1": ("different polynomials", identity("x/x", "x/x", "1")),
    "a rewrite that shrinks the domain": (
        DOMAIN,
        identity("x", "x", "(x + sqrt(x)) - sqrt(x)", proof=f.empty(f.propagation(0))),
    ),
    "a rewrite that adds a pole": (DOMAIN, identity("x", "x", "(x + 1/x) - 1/x", lower=-9)),
    "a rewrite that widens the domain": (
        DOMAIN,
        identity("(x + sqrt(x)) - sqrt(x)", "(x + sqrt(x)) - sqrt(x)", "x", -9),
    ),
    "a rewrite that lets a condition cancel": (
        DOMAIN,
        identity("sqrt(x*(x + 1)) - sqrt(x^2 + x)", "x*(x + 1)", "x**2 + x"),
    ),
    "the logarithm of two negative factors": (
        "may not be positive",
        certificate("log(x*y)", [(-2, -1)] * 2, 9, rewrite(f.infeasible(0), logarithms=["log(x*y)"])),
    ),
    "exp as a logarithm": (
        "logarithm is expected",
        certificate("-exp(x)", [(1, 2)], -1, rewrite(bound(), logarithms=["exp(x)"])),
    ),
    "convex about a point outside": ("centre is outside", certificate("x^3", [(1, 2)], 0, f.convex_plan([3]))),
    "convex about a point below": ("centre is outside", certificate("x^3", [(1, 2)], 0, f.convex_plan([-3]))),
    "a saddle": ("may be indefinite", certificate("x*y", [AROUND] * 2, -0.5, f.convex_plan([0, 0]))),
    "convex, just too high": (
        "do not exclude",
        certificate("x^2 - 0.2*x", [UNIT], "-0.00" + "9" * 40, f.convex_plan([0.1])),
    ),
    "a rule of trees as a plan": ("unknown rule", plane(9, {"rule": "bound"})),
    "a tree too few": ("number of trees", plane(9, {"rule": "tree"})),
    "a block's tree in another's place": (
        "step 2",
        plane(
            2,
            sum_of(block("x", 1.5, split(0, HIGH, bound(), bound())), block("y", 0.5, split(0, LOW, bound(), bound()))),
        ),
    ),
}


@pytest.mark.parametrize("name", FORGED)
def test_forged(name):
    message, forged = FORGED[name]
    assert message in reason(forged)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (["sign", [0], None], "operation is unknown"),
        (["sin", [0, 0], None], "wrong arguments"),
        (["power", [0, 0], "2"], "wrong length"),
        (["sin", [-1], None], "index is out of range"),
        (["sin", [1], None], "index is out of range"),
        (["sin", [False], None], "index is out of range"),
        (["var", [], 2], "index is out of range"),
        (["sum", [0], ["1"]], "wrong length"),
        (["sum", [0], "12"], "a list is missing"),
        (["sum", [], ["1/0"]], "fraction is malformed"),
        (["power", [0], "10000000000"], "an exponent is larger"),
        (["sum", [], ["9" * 31000]], "a constant needs more"),
    ],
)
def test_malformed_expressions(entry, message):
    plan = {**f.lift("x", (1, 2), bound()), "nodes": [["var", [], 0], entry]}
    assert message in reason(plane(2, plan))
