"""Which printed digits a pair of bounds proves. All of it is exact, in fractions."""

from decimal import Decimal
from fractions import Fraction
from itertools import count


def last_place(value: Decimal) -> int:
    """The power of ten of the last digit that is printed."""
    return int(value.as_tuple().exponent)


def proved_digits(lower: Decimal, upper: Decimal, most: int | None = None) -> Decimal | None:
    """The longest decimal to which every number within the bounds rounds, however ties are broken.

    It has at most `most` significant digits, or decimals at 0. None if not even a leading digit is fixed.
    """
    if not (lower.is_finite() and upper.is_finite()):
        return None
    leading = max(lower.copy_abs(), upper.copy_abs()).adjusted()
    finest = min(last_place(lower), last_place(upper))
    if most is not None:
        finest = max(finest, -most if lower <= 0 <= upper else leading - most + 1)
    low, high = Fraction(lower), Fraction(upper)
    for place in count(finest):
        if place > max(leading, 0):
            break
        unit = Fraction(10) ** place
        nearest = round(low / unit)
        if nearest - Fraction(1, 2) < low / unit and high / unit < nearest + Fraction(1, 2):
            return Decimal(f"{nearest}e{place}")
    return None


def written(value: Decimal) -> str:
    """With no zero that is not one of its digits: 12 hundreds is 1.2e+3, since 1200 would claim the units."""
    plain = last_place(value) <= 0 and (value.adjusted() > -13 or (not value and last_place(value) > -21))
    return f"{value:f}" if plain else f"{value:e}"


def position(claim: Decimal, value: Decimal) -> int:
    """0 if the value rounds, or truncates toward zero, to the claim's digits; else -1 if it is lower, 1 if higher."""
    if not value.is_finite():
        return 1 if value > 0 else -1
    excess = (Fraction(value) - Fraction(claim)) / Fraction(10) ** last_place(claim)
    truncates = (0 <= excess < 1 and claim >= 0) or (-1 < excess <= 0 and claim <= 0)
    return 0 if truncates or abs(excess) <= Fraction(1, 2) else 1 if excess > 0 else -1
