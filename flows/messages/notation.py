"""Numbers and dates as a reader of each language writes them. Nothing here rounds."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache

NO_BREAK = "\N{NO-BREAK SPACE}"
remembered = lru_cache(maxsize=2**14)  # a month's bills repeat each other's days, rates and amounts


def without_thousands_spaces(typed: str) -> str:
    """Any other space inside a number stays, to be refused: "12 50" may be meant as 12,50."""
    return re.sub(r"(?<=[0-9])(?<![0-9]{4})\s(?=[0-9]{3}(?![0-9]))", "", typed.strip())


@dataclass(frozen=True, eq=False)
class Notation:
    locale: str
    day_format: str
    currency: str  # with a place for the amount

    @property
    def decimal_mark(self) -> str:
        return self.number(0, 1)[1]

    @remembered
    def number(self, value: Decimal | int, places: int = 0) -> str:
        """Every significant digit, and at least `places` decimals."""
        from babel.numbers import format_decimal  # a run that prints no page need not load it

        digits = "#,##0." + "0" * places
        pattern = f"{digits};\N{MINUS SIGN}{digits}"
        return format_decimal(value or 0, pattern, self.locale, decimal_quantization=False)

    def fact(self, value: object) -> object:
        """Of a message: a day, or a decimal with the places that it has. Anything else stays as it is."""
        if isinstance(value, Decimal):
            return self.number(value, len(f"{value:f}".partition(".")[2]))
        return self.day(value) if isinstance(value, date) else value

    def money(self, value: Decimal | int) -> str:
        return self.number(value, 2)

    def pln(self, value: Decimal | int) -> str:
        return self.currency.format(self.money(value))

    def measure(self, value: Decimal | int, unit: str = "kWh") -> str:
        return f"{self.number(value)}{NO_BREAK}{unit}"

    def change(self, value: Decimal | int, places: int = 2) -> str:
        return ("+" if value > 0 else "") + self.number(value, places)

    def percent(self, share: Decimal) -> str:
        return f"{self.number(share * 100)}%"

    @remembered
    def day(self, day: date) -> str:
        return day.strftime(self.day_format)

    def days(self, first: date, last: date) -> str:
        return self.day(first) if first == last else f"{self.day(first)}{NO_BREAK}–{NO_BREAK}{self.day(last)}"

    @remembered
    def short_days(self, first: date, last: date) -> str:
        """Days of one month name it once."""
        if first == last or first.replace(day=1) != last.replace(day=1):
            return self.days(first, last)
        return last.strftime(self.day_format.replace("%d", f"{first:%d}–%d"))


class _Plain(Notation):
    """For the command line and the views, where numbers have no separators."""

    def number(self, value: Decimal | int, places: int = 0) -> str:  # type: ignore[override]
        return f"{value:.{places}f}" if places else f"{Decimal(value).normalize():f}"

    def days(self, first: date, last: date) -> str:
        return str(first) if first == last else f"{first} to {last}"


PLAIN = _Plain("en", "%Y-%m-%d", "{} zł")
NOTATIONS = {"pl": Notation("pl", "%d.%m.%Y", "{} zł"), "en": Notation("en", "%d/%m/%Y", "PLN {}")}
