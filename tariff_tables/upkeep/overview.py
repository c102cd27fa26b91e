"""A tariff laid out for people to read: its dates, its week of zones and its tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from taryfa.tariff_tables.catalog import schedules
from taryfa.tariff_tables.catalog.eligibility import periodic_rates, stretches, write_stretch
from taryfa.tariff_tables.catalog.hours import DAYS, MONTHS, ROMAN, runs, slot
from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.rows import AdjustmentRow, ChargeRow, RateRow, Row, ZoneRow
from taryfa.tariff_tables.catalog.schedules import Schedule
from taryfa.tariff_tables.vocabulary import NATIONAL

UNCONFIRMED, OWN = "unconfirmed", "yours"


@dataclass(frozen=True)
class Week:
    """The zones of each kind of day, in the months that share them."""

    title: str
    days: tuple[tuple[str, Schedule], ...]  # as ("Mon-Fri", its 24 zones)


@dataclass(frozen=True)
class Listing:
    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


def listing(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> Listing:
    """A table without its empty columns."""
    kept = [at for at in range(len(header)) if any(row[at] for row in rows)]
    return Listing(title, tuple(header[at] for at in kept), tuple(tuple(row[at] for at in kept) for row in rows))


def in_force(layers: LayeredRows, tariff: str) -> list[str]:
    if layers.tariff(tariff).priced_by_contract:
        return ["any day"]
    return [write_stretch(*stretch) for stretch in stretches(periodic_rates(layers, tariff))]


def origin(layers: LayeredRows, tariff: str) -> str:
    origins = {sheet.is_built_in for sheet in layers.texts.sheets if sheet.tariff == tariff}
    return " + ".join(word for is_built_in, word in ((True, "built-in"), (False, OWN)) if is_built_in in origins)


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


def write_determinant(row: ChargeRow) -> str:
    limits = ((name, getattr(row, name)) for name in ("above_kwh", "up_to_kwh", "floor", "cap", "least_mean"))
    said = [row.series] * (row.determinant == "market_kwh") + [
        f"{name} {value}" for name, value in limits if value is not None
    ]
    return row.determinant + f" ({', '.join(said)})" * bool(said) + f" × the rate of {row.rate_of}" * bool(row.rate_of)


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

    layers: LayeredRows
    tariff: str
    group: str | None = None
    day: date | None = None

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
        return (listing(title, header, cells) for title, cells in tables.items())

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

    def formula(self) -> Listing:
        rows = [
            (
                write_dates(row),
                write_groups(row),
                f"{row.component} {row.variant}".strip(),
                str(row.when),
                write_determinant(row),
                row.clause,
                marks(row),
            )
            for row in self.layers.own_rows(ChargeRow, self.tariff)
            if self.keeps(row)
        ]
        title = "The formula" if self.tariff == NATIONAL else "The formula, where it is not the national one"
        return listing(title, ("dates", "group", "component", "when", "charged on", "clause", ""), rows)

    def adjustments(self) -> Listing:
        rows = []
        for row in filter(self.keeps, self.layers.own_rows(AdjustmentRow, self.tariff)):
            effects = (
                [f"as if {pretended}"] if (pretended := "; ".join(f"{k}={v}" for k, v in row.as_if.items())) else []
            )
            effects += [f"× {row.factor}"] * (row.factor != 1) + [f"{row.excise} excise"] * bool(row.excise)
            effects += [f"{row.hours} hours"] * bool(row.hours)
            whom = (write_dates(row), write_groups(row), row.component or "all", str(row.when))
            rows.append((*whom, ", ".join(effects), row.clause, marks(row)))
        return listing("Adjustments", ("dates", "group", "component", "when", "rate", "clause", ""), rows)
