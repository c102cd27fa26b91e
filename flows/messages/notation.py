"""Numbers and dates as a reader of each language writes them. Nothing here rounds."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache

NO_BREAK = "\N{NO-BREAK SPACE}"


@dataclass(frozen=True)
class Notation:
    thousands: str
    decimal_mark: str
    day_format: str

    def number(self, value: Decimal | int, places: int = 0) -> str:
        """Every significant digit, and at least `places` decimals."""
        whole, _, fraction = f"{abs(Decimal(value)):,f}".partition(".")
        fraction = fraction.rstrip("0").ljust(places, "0")
        sign = "\N{MINUS SIGN}" if value < 0 else ""
        return sign + whole.replace(",", self.thousands) + (self.decimal_mark + fraction if fraction else "")

    def money(self, value: Decimal | int) -> str:
        return self.number(value, 2)

    def change(self, value: Decimal | int, places: int = 2) -> str:
        return ("+" if value > 0 else "") + self.number(value, places)

    def percent(self, share: Decimal) -> str:
        return f"{self.number(share * 100)}%"

    @cache  # noqa: B019 - there are two notations, which last as long as the process
    def day(self, day: date) -> str:
        return day.strftime(self.day_format)

    def days(self, first: date, last: date) -> str:
        return self.day(first) if first == last else f"{self.day(first)}{NO_BREAK}–{NO_BREAK}{self.day(last)}"

    @cache  # noqa: B019
    def short_days(self, first: date, last: date) -> str:
        """Days of one month name it once."""
        if first == last or first.replace(day=1) != last.replace(day=1):
            return self.days(first, last)
        return last.strftime(self.day_format.replace("%d", f"{first:%d}–%d"))


NOTATIONS = {"pl": Notation(NO_BREAK, ",", "%d.%m.%Y"), "en": Notation(",", ".", "%d/%m/%Y")}
