"""Each limit is enforced. Here they are lowered; test_hostile.py meets the real ones."""

import pytest

import forge as f
from checking import reason
from forge import LOW, bound, certificate, split
from honest import HONEST

UNIT = (0, 1)
MADE = {
    "named": certificate("x", [UNIT], 0, bound()).changed(notes="😀" * 500),
    "deep": certificate("x", [UNIT], 0, split(0, LOW, split(0, LOW, bound(), bound()), bound())),
    "large coefficient": certificate("x", [UNIT], 0, f.rewrite(bound(), [("(x + 1e300)**5",) * 2])),
}


@pytest.mark.parametrize(
    ("limit", "value", "example", "message"),
    [
        ("container.MAX_CHUNKS", 126, "defer", "too many chunks"),
        ("container.MAX_HEADER", 8000, "named", "not plain ASCII"),
        ("container.MAX_HEADER_VALUES", 10, "natural", "too many values"),
        ("steps.MAX_OPEN_SIDES", 42, "deep", "the tree is too deep"),
        ("rules.MAX_OPEN_SIDES", 21, "defer", "too many children"),
        ("replay.MAX_OPEN_SIDES", 3, "defer", "the tree is too deep"),
        ("plan.MAX_KNOTS", 2, "transfer", "too many knots"),
        ("plan.MAX_PLAN_WORK", -(10**9), "lift", "too much work"),
        ("goal.MAX_HESSIAN_WORK", -(10**9), "convex", "too much work"),
        ("forms.MAX_ELIMINATIONS", 0, "convex", "the Hessian is too large"),
        ("forms.MAX_ENTRIES", 1, "penalty", "penalty's Hessian is too large"),
        ("algebra.MAX_WORK", 10, "rewrite", "too large to expand"),
        ("tape.MAX_DEGREE", 1, "natural", "nested too deeply"),
        ("tape.MAX_TAPE_BITS", 100, "natural", "too large for this precision"),
        ("graph.MAX_NODES", 8, "rewrite", "more than 8 operations"),
    ],
)
def test_a_lowered_limit(limit, value, example, message, monkeypatch):
    made = MADE.get(example) or HONEST[example][0]
    assert reason(made) == "accepted"
    monkeypatch.setattr(f"boxproof_check.{limit}", value)
    assert message in reason(made)


def test_a_polynomials_coefficients():
    assert "too large to expand" in reason(MADE["large coefficient"])


@pytest.mark.parametrize("name", HONEST)
def test_a_cache_that_is_always_full_changes_nothing(name, monkeypatch):
    monkeypatch.setattr("boxproof_check.goal.MAX_CACHED_NODES", -(10**9))
    assert reason(HONEST[name][0]) == "accepted"
