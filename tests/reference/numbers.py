"""Exact sums and the one way of rounding."""

from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal

ZERO = Decimal(0)
ONE = Decimal(1)
DIGITS = 60


def total(values: Iterable[Decimal]) -> Decimal:
    return sum(values, ZERO)


def rounded(value: Decimal, places: int) -> Decimal:
    """Halves go away from zero. Thirds that add up to a half must count as one, so division's dust goes first."""
    return value.quantize(Decimal("1e-30")).quantize(ONE.scaleb(-places), ROUND_HALF_UP)
