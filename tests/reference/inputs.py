"""A point's contracts and meter data, read from the plain CSV files of a workspace."""

import csv
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from tests.reference.numbers import ZERO

Row = dict[str, str]


class Held(Exception):
    """The period cannot be billed."""


@dataclass(frozen=True)
class Contract:
    valid_from: date
    group: str
    valid_to: date = date.max
    customer: str = ""
    distribution_tariff: str = ""
    sale_tariff: str = ""
    sale_group: str = ""
    contracted_power_kw: Decimal = ZERO
    phases: int = 1
    voltage: str = ""
    meter_clock: str = "winter"
    free_days: bool = True
    billing_months: int = 1
    remote_reading: bool = False
    prepaid: bool = False
    price_set: str = ""
    excise: bool = True
    kind: str = "consumer"
    settlement: str = "none"
    installed_kw: Decimal = ZERO
    annual_kwh: Decimal | None = None
    hours_per_month: Decimal = ZERO
    capacity_coefficient: Decimal | None = None
    bill_from: date = date.min
    reduced_power: bool = False
    power_control: bool | None = None
    reactive: bool = True
    reactive_by_zone: bool = False
    loss_pct: Decimal = ZERO
    parent_point: str = ""
    industrial: str = "no"
    special_customer: bool = False
    discount_pct: Decimal = ZERO
    tg_phi0: Decimal = Decimal("0.4")
    night_hours: str = ""
    other_use_meter: str = ""
    generator_meter: str = ""
    grid_meter: str = ""
    source_point: str = ""
    share_pct: Decimal = ZERO
    collective: bool = False
    signed_on: date | None = None

    @property
    def is_household(self) -> bool:
        return self.group.startswith("G")

    @property
    def is_power_controlled(self) -> bool:
        """From 2026 the small groups' power is controlled only by choice (ENERGA 4.2.16, PGE and Enea 3.2.16)."""
        if self.power_control is not None:
            return self.power_control
        if self.valid_from.year < 2026 or self.group[:2] not in ("B1", "C1"):
            return True
        return (self.distribution_tariff, self.group[0]) == ("pge-dystrybucja", "C") and self.contracted_power_kw >= 16

    @property
    def is_gas(self) -> bool:
        return self.sale_tariff == "fm-gorzyce-gas" or self.distribution_tariff == "own-gas"

    @property
    def first_hour(self) -> int:
        """Of a day that is metered by the interval."""
        return 6 if self.is_gas else 0

    @property
    def is_medium_voltage(self) -> bool:
        return self.voltage == "SN" if self.voltage else self.group.startswith("B")


class Reading(NamedTuple):
    start: datetime  # UTC
    taken: Decimal  # kWh, or m³
    given: Decimal = ZERO
    inductive: Decimal = ZERO
    capacitive: Decimal = ZERO
    gas_kwh: Decimal = ZERO  # an estimate from the contracted power, which needs no conversion
    has_kvarh: bool = False
    shared: Decimal = ZERO  # its share of another point's generation


@dataclass
class Point:
    contracts: list[Contract] = field(default_factory=list)
    readings: dict[datetime, Reading] = field(default_factory=dict)
    minutes: int = 60
    market: dict[datetime, Decimal] = field(default_factory=dict)  # zł/MWh by the quarter-hour, under EVERY_POINT
    fixing: dict[datetime, Decimal] = field(default_factory=dict)  # likewise, TGE's
    signal: dict[datetime, str] = field(default_factory=dict)  # each hour's zone, likewise
    tables: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))  # its rows of all other files

    def contract_on(self, day: date) -> Contract | None:
        found = [contract for contract in self.contracts if contract.valid_from <= day <= contract.valid_to]
        if len(found) > 1:
            raise Held("contracts overlap")
        return found[0] if found else None


Portfolio = dict[str, Point]
EVERY_POINT = ""  # holds the rows that name no point


@dataclass(frozen=True)
class Settings:
    vat: str = "per_bill"
    quantities: str = "exact"
    levies: str = "together"
    estimation: bool = False
    longest_gap_hours: int = 72
    start: date = date.min
    only_under: str = ""  # the distributor whose bills are rounded in this way; empty is everyone


_PARSERS: dict[object, Callable[[str], object]] = {
    str: str,
    int: int,
    bool: lambda text: text == "yes",
    bool | None: lambda text: text == "yes",
    date: date.fromisoformat,
    date | None: date.fromisoformat,
    Decimal: Decimal,
    Decimal | None: Decimal,
}


def read_portfolio(files: Iterable[Path]) -> Portfolio:
    """Read master tables, known by their names, and meter files, known by their columns."""
    portfolio: Portfolio = defaultdict(Point)
    for path in files:
        with path.open(encoding="utf-8", newline="") as file:
            for cells in csv.DictReader(file):
                row = {column: text for column, text in cells.items() if text}
                _add(portfolio[row.get("point", EVERY_POINT)], path.stem, row)
    for point in portfolio.values():
        point.contracts.sort(key=lambda contract: contract.valid_from)
    return portfolio


def _add(point: Point, table: str, row: Row) -> None:
    if table == "contracts":
        point.contracts.append(
            Contract(**{f.name: _PARSERS[f.type](row[f.name]) for f in fields(Contract) if f.name in row})
        )
    elif "pln_per_mwh" in row:
        prices = point.fixing if row.get("series") == "tge_fixing_1" else point.market
        prices[datetime.fromisoformat(row["start"]).astimezone(UTC)] = Decimal(row["pln_per_mwh"])
    elif row.keys() == {"start", "zone"}:
        point.signal[datetime.fromisoformat(row["start"]).astimezone(UTC)] = row["zone"].lower()
    elif "start" in row:
        start = datetime.fromisoformat(row["start"]).astimezone(UTC)
        columns = ("m3" if "m3" in row else "import_kwh", "export_kwh", "inductive_kvarh", "capacitive_kvarh")
        point.readings[start] = Reading(
            start, *(Decimal(row.get(column, 0)) for column in columns), has_kvarh="inductive_kvarh" in row
        )
        if start.minute:
            point.minutes = 15
    else:
        point.tables["totals" if "period_end" in row else "indexes" if "index" in row else table].append(row)
