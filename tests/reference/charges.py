"""One day's part of a line."""

from decimal import Decimal
from typing import NamedTuple

from tests.reference.periods import Day


class Charge(NamedTuple):
    day: Day
    component: str
    quantity: Decimal
    price: Decimal  # zł for one unit of the quantity
    zone: str = "all"
    label: str = ""  # keeps apart lines that agree in all else
