"""The rows of tariff tables, with their types."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, ClassVar, Literal, Self

from taryfa.tariff_tables.catalog.conditions import (
    ANY_GROUP,
    When,
    any_covers,
    parse_as_if,
    parse_groups,
    parse_when,
    words,
)
from taryfa.tariff_tables.catalog.hours import parse_days, parse_hours, parse_months, parse_night_choice
from taryfa.tariff_tables.catalog.texts import Sheet
from taryfa.tariff_tables.tables.tariff_files import TABLES
from taryfa.tariff_tables.upkeep.blanks import is_blank
from taryfa.tariff_tables.vocabulary import RCE

Window = Literal["month", "ten_days", "day"]


def parse_periods(text: str) -> tuple[str, ...]:
    if not set(words(text)) <= {str(months) for months in range(1, 13)}:
        raise ValueError(f"{text!r} is not a list of periods from 1 to 12 months; write one as 1 2 6")
    return words(text)


# The columns with a small language of their own. Each reader raises ValueError with a message for the user.
LANGUAGES: dict[str, Callable[[str], object]] = {
    "group": parse_groups,
    "when": parse_when,
    "requires": parse_when,
    "as_if": parse_as_if,
    "months": parse_months,
    "days": parse_days,
    "hours": parse_hours,
    "night_hours": parse_night_choice,
    "billing_months": parse_periods,
}
KINDS: dict[str, Callable[[str], object]] = {"date": date.fromisoformat, "decimal": Decimal, "flag": "yes".__eq__}


@cache
def cell_readers(table: str) -> dict[str, Callable[[str], object]]:
    return {column.name: LANGUAGES.get(column.name) or KINDS.get(column.kind, str) for column in TABLES[table].columns}


@dataclass(frozen=True, kw_only=True, eq=False)
class Row:
    """What every row has: where it stands, and for which days, groups and contracts."""

    table: ClassVar[str]

    tariff: str
    is_built_in: bool
    file: str
    line: int
    valid_from: date = date.min
    valid_to: date = date.max
    group: tuple[str, ...] = (ANY_GROUP,)
    when: When = field(default_factory=When)
    clause: str = ""
    status: str = "confirmed"
    source: str = ""
    note: str = ""

    @classmethod
    def read(cls, sheet: Sheet) -> list[Self]:
        readers, rows = cell_readers(cls.table), []
        known = {each.name for each in fields(cls)}
        for line, cells in sheet.rows.items():
            if is_blank(cells):
                continue
            values: dict[str, Any] = {name: readers[name](text) for name, text in cells.items() if name in known}
            rows.append(cls(tariff=sheet.tariff, is_built_in=sheet.is_built_in, file=sheet.file, line=line, **values))
        return rows

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"

    @property
    def is_confirmed(self) -> bool:
        return self.status == "confirmed"

    def is_valid(self, day: date) -> bool:
        return self.valid_from <= day <= self.valid_to

    def names(self, group: str) -> bool:
        return any_covers(self.group, group)

    def is_for(self, group: str, day: date) -> bool:
        return self.valid_from <= day <= self.valid_to and self.names(group)

    def shares_a_day(self, other: "Row") -> bool:
        return self.valid_from <= other.valid_to and other.valid_from <= self.valid_to


@dataclass(frozen=True, kw_only=True, eq=False)
class GroupRow(Row):
    table = "groups"

    household: bool | None = None
    metered: bool | None = None
    voltage: str | None = None
    any_voltage: bool | None = None
    max_power_kw: Decimal | None = None
    max_fuse_a: Decimal | None = None
    above_power_kw: Decimal | None = None
    above_fuse_a: Decimal | None = None
    billing_months: tuple[str, ...] | None = None
    free_days_by_meter: bool | None = None
    night_hours: tuple[tuple[int, frozenset[int]], ...] | None = None
    requires: When | None = None
    power_control: bool | None = None
    reactive_by_zone: bool | None = None
    reserved_for: str | None = None

    @property
    def is_passing(self) -> bool:
        """Whether it holds only on some days, or for some contracts."""
        return (self.valid_from, self.valid_to) != (date.min, date.max) or bool(self.when.comparisons)


@dataclass(frozen=True, kw_only=True, eq=False)
class ZoneRow(Row):
    table = "zones"

    zone: str
    months: frozenset[int] = parse_months("")
    days: frozenset[int] = parse_days("")
    hours: frozenset[int] = parse_hours("")
    by_signal: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class ZoneNameRow(Row):
    table = "zone_names"

    zone: str
    pl: str
    en: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class RateRow(Row):
    table = "rates"

    component: str
    rate: Decimal
    unit: str
    variant: str = ""
    zone: str = "all"


@dataclass(frozen=True, kw_only=True, eq=False)
class ChargeRow(Row):
    table = "charges"

    component: str
    determinant: str
    variant: str = ""
    zone: str = "all"
    rate_of: str = ""
    above_kwh: Decimal | None = None
    up_to_kwh: Decimal | None = None
    series: str = RCE
    floor: Decimal | None = None
    cap: Decimal | None = None
    least_mean: Decimal | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class AdjustmentRow(Row):
    table = "adjustments"

    name: str
    component: str = ""
    as_if: Mapping[str, str | Decimal] = field(default_factory=dict)
    factor: Decimal = Decimal(1)
    excise: str = ""
    unless_own: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class RatioRow(Row):
    table = "ratios"

    component: str
    factor: Decimal
    of_group: str


@dataclass(frozen=True, kw_only=True, eq=False)
class ClassRow(Row):
    table = "classes"

    name: str
    coefficient: Decimal
    delta_below: Decimal | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class WindowRow(Row):
    table = "class_windows"

    window: Window
