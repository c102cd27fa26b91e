"""A tariff laid out for people to read: its dates, its week of zones and its tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from taryfa.tariff_tables.catalog import schedules
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.eligibility import periodic_rates, stretches, write_stretch
from taryfa.tariff_tables.catalog.hours import DAYS, MONTHS, ROMAN, runs, slot
from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.rows import TABLES, AdjustmentRow, ChargeRow, RateRow, Row, ZoneRow
from taryfa.tariff_tables.catalog.schedules import Schedule
from taryfa.tariff_tables.vocabulary import NATIONAL

UNCONFIRMED, OWN = "unconfirmed", "yours"
NOT_LISTED = ("valid_from", "valid_to", "clause", "status", "source", "note", "name")  # as cells of their own


@dataclass(frozen=True)
class Week:
    """The zones of each kind of day, in the months that share them."""

    title: str
    days: tuple[tuple[str, Schedule], ...]  # as ("Mon-Fri", its 24 zones)


class Listing(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def in_force(layers: LayeredRows, tariff: str) -> list[str]:
    if layers.tariff(tariff).priced_by_contract:
        return ["any day"]
    return [write_stretch(*stretch) for stretch in stretches(periodic_rates(layers, tariff))]


def list_of(layers: LayeredRows) -> pl.DataFrame:
    def origin(tariff: str) -> str:
        origins = {"built-in" if sheet.is_built_in else OWN for sheet in layers.texts.sheets if sheet.tariff == tariff}
        return " + ".join(sorted(origins)) if layers.texts.has_own else ""

    rows = [
        (
            id,
            tariff.side if tariff.commodity == "electricity" else f"{tariff.commodity} {tariff.side}",
            "\n".join(in_force(layers, id)),
            " ".join(layers.group_names(id)),
            origin(id),
        )
        for id, tariff in sorted(layers.tariffs.items(), key=lambda item: item[1].side)
    ]
    return pl.DataFrame(rows, ["tariff", "for", "in_force", "groups", "from"], orient="row")


def write_months(months: Iterable[int]) -> str:
    spans = runs(months)
    if spans == [(1, 12)]:
        return "all year"
    if spans[0][0] == 1 and spans[-1][1] == 12:
        spans = [*spans[1:-1], (spans[-1][0], spans[0][1])]
    return "months " + " ".join("-".join(dict.fromkeys((ROMAN[a - 1], ROMAN[b - 1]))) for a, b in spans)


def write_days(day_types: Sequence[int]) -> str:
    if len(day_types) == len(DAYS):
        return "every day"
    names = [name.title() for name in DAYS]
    weekdays = ["-".join(dict.fromkeys((names[a], names[b]))) for a, b in runs(n for n in day_types if n < 7)]
    return ", ".join(weekdays + ["holidays"] * (7 in day_types))


def write_dates(row: Row) -> str:
    if row.valid_from == date.min:
        return "" if row.valid_to == date.max else f"to {row.valid_to}"
    return write_stretch(row.valid_from, row.valid_to)


def write_groups(row: Row) -> str:
    return "" if row.group == ("*",) else " ".join(row.group)


def write_zone(row: RateRow) -> str:
    return "" if row.zone == "all" else row.zone


def write_rate(row: RateRow) -> str:
    """Which rate it is, as `G12 network_variable night` or `G11 network_fixed (phases=3)`."""
    words = (write_groups(row), row.component, row.variant, write_zone(row), str(row.when) and f"({row.when})")
    return " ".join(filter(None, words))


def marks(*rows: Row) -> str:
    return ", ".join(
        [UNCONFIRMED] * any(not row.is_confirmed for row in rows) + [OWN] * any(not row.is_built_in for row in rows)
    )


def weeks_of(schedule: Schedule, title: str) -> Iterator[Week]:
    seasons: dict[Schedule, list[int]] = defaultdict(list)
    for month in MONTHS:
        seasons[schedule[slot(month, 0, 0) : slot(month + 1, 0, 0)]].append(month)
    for week, months in seasons.items():
        alike: dict[Schedule, list[int]] = defaultdict(list)
        for day_type in range(len(DAYS)):
            alike[week[slot(1, day_type, 0) : slot(1, day_type, 24)]].append(day_type)
        yield Week(f"{title}, {write_months(months)}", tuple((write_days(n), day) for day, n in alike.items()))


@dataclass(frozen=True)
class Overview:
    """A tariff's rows, perhaps only those of one group or one day."""

    catalog: Catalog
    tariff: str
    group: str | None = None
    day: date | None = None

    @property
    def layers(self) -> LayeredRows:
        return self.catalog.layers

    def heading(self) -> list[str]:
        if self.tariff == NATIONAL:
            return ["National rates and rules"]
        settings = self.layers.tariff(self.tariff)
        return [
            f"{self.tariff}: {settings.name}",
            f"{settings.side.capitalize()} of {settings.commodity}, {', '.join(in_force(self.layers, self.tariff))}",
            f"Groups: {' '.join(self.layers.group_names(self.tariff))}",
            *[f"Source: {settings.source}"] * bool(settings.source),
        ]

    def rows(self) -> pl.DataFrame:
        """Of the view `rates`."""
        places = [row.place for row in self.layers.own_rows(RateRow, self.tariff) if self.keeps(row)]
        is_for_group = (pl.col("group") == self.group) | pl.col("group").str.ends_with("*") if self.group else True
        return self.catalog.rates.filter(pl.format("{}:{}", "file", "line").is_in(places), is_for_group)

    def keeps(self, row: Row) -> bool:
        return (self.day is None or row.is_valid(self.day)) and (self.group is None or row.names(self.group))

    def weeks(self) -> Iterator[Week]:
        rows = [row for row in self.layers.own_rows(ZoneRow, self.tariff) if self.keeps(row)]
        sharing: dict[tuple[ZoneRow, ...], dict[str, None]] = defaultdict(dict)
        for row in rows:
            for group in [self.group] if self.group else row.group:
                found = schedules.zone_rows(self.layers, self.tariff, group, self.day or row.valid_from, row.component)
                sharing[found][group] = None
        for found, groups in sharing.items():
            whose = "Capacity fee" if self.tariff == NATIONAL else " ".join(groups)
            whose = f"{found[0].component.capitalize()} of {' '.join(groups)}" if found[0].component else whose
            asides = "; ".join(filter(None, (write_dates(found[0]), found[0].clause, marks(*found))))
            title, schedule = f"{whose} ({asides})" if asides else whose, schedules.lay_out(found)
            yield from [Week(f"{title}, {schedule[0]}", ())] if found[0].by_signal else weeks_of(schedule, title)

    def rates(self) -> Iterator[Listing]:
        """One table for each stretch of dates; the national rates, whose dates all differ, one for each component."""
        is_national = self.tariff == NATIONAL
        tables: dict[str, list[tuple[str, ...]]] = defaultdict(list)
        rows = [row for row in self.layers.own_rows(RateRow, self.tariff) if self.keeps(row) or self.lends(row)]
        for row in sorted(rows, key=lambda row: row.valid_from):
            what = f"{row.component} {row.variant}".strip()
            cells = (write_dates(row), "") if is_national else (write_groups(row), what)
            rest = (write_zone(row), str(row.when), f"{row.rate} {row.unit}", row.clause, marks(row))
            tables[what if is_national else f"Rates, {write_dates(row)}"].append((*cells, *rest))
        header = ("dates" if is_national else "group", "component", "zone", "when", "rate", "clause", "")
        return (Listing(title, header, cells) for title, cells in tables.items())

    def sources(self) -> list[str]:
        """Where the rows that are not from the printed tariff were read."""
        rows: list[Row] = [row for kind in (RateRow, ZoneRow) for row in self.layers.own_rows(kind, self.tariff)]
        return sorted({source for row in rows if row.source and self.keeps(row) for source in row.source.split("; ")})

    def lends(self, rate: RateRow) -> bool:
        """Whether the chosen group borrows this rate from another."""
        borrowed = (
            row.as_if.get("group") for row in self.layers.own_rows(AdjustmentRow, self.tariff) if self.keeps(row)
        )
        return (self.day is None or rate.is_valid(self.day)) and any(rate.names(str(each)) for each in borrowed if each)

    def rules(self) -> Iterator[Listing]:
        """The formula and the adjustments, as their tables have them."""
        formula = "The formula" if self.tariff == NATIONAL else "The formula, where it is not the national one"
        for title, kind in ((formula, ChargeRow), ("Adjustments", AdjustmentRow)):
            names = [column.name for column in TABLES[kind.table].columns if column.name not in NOT_LISTED]
            rows: Iterable[Row] = filter(self.keeps, self.layers.own_rows(kind, self.tariff))
            cells = [
                (write_dates(row), *(row.stated.get(name, "") for name in names), row.clause, marks(row))
                for row in rows
            ]
            yield Listing(title, ("dates", *names, "clause", ""), cells)
