from decimal import ROUND_DOWN, ROUND_HALF_DOWN, ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boxproof.publish.digits import position, proved_digits, written

decimals = st.builds(lambda k, e: Decimal(f"{k}e{e}"), st.integers(-3000, 3000), st.integers(-4, 1))


@pytest.mark.parametrize(
    ("lower", "upper", "most", "expected"),
    [
        ("-959.64066273085", "-959.64066272085", None, "-959.6406627"),
        ("-959.64066273085", "-959.64066272085", 5, "-959.64"),
        ("2.99999999", "3.00000000", None, "3.0000000"),
        ("-0.00000001", "0", None, "0.0000000"),
        ("0.149", "0.151", None, "0.15"),
        ("0.15", "0.16", None, "0"),
        ("1210", "1240", None, "1.2e+3"),
        ("-3", "3", None, None),
        ("-inf", "3", None, None),
        (f"1.{'3' * 59}1", f"1.{'3' * 59}4", None, f"1.{'3' * 59}"),
    ],
)
def test_proved_digits(lower, upper, most, expected):
    value = proved_digits(Decimal(lower), Decimal(upper), most)
    assert (None if value is None else written(value)) == expected


@settings(derandomize=True, max_examples=300)
@given(decimals, decimals)
def test_both_bounds_round_to_the_proved_digits(lower, width):
    upper = lower + abs(width) / 1000
    value = proved_digits(lower, upper)
    if value is None:
        assert upper - lower > 0
    else:
        shown = Decimal(written(value))
        assert {end.quantize(shown, way) for end in (lower, upper) for way in (ROUND_HALF_UP, ROUND_HALF_DOWN)} == {
            shown
        }


@settings(derandomize=True, max_examples=500)
@given(decimals, st.integers(-25, 25))
def test_a_value_agrees_with_a_claim_exactly_if_it_rounds_or_truncates_to_it(claim, twentieths):
    value = claim + Decimal(twentieths).scaleb(claim.as_tuple().exponent) / 20
    agrees = any(value.quantize(claim, way) == claim for way in (ROUND_HALF_UP, ROUND_HALF_DOWN, ROUND_DOWN))
    assert position(claim, value) == (0 if agrees else 1 if value > claim else -1)
