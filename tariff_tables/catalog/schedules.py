"""Zone rows laid out as a zone for every hour of every kind of day in every month."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import product

from taryfa.tariff_tables.catalog.answers import Group
from taryfa.tariff_tables.catalog.causes import CannotPrice, Cause
from taryfa.tariff_tables.catalog.hours import DAYS, HOURS, MONTHS, SLOTS, slot, write_hours
from taryfa.tariff_tables.catalog.layers import LayeredRows, remembered
from taryfa.tariff_tables.catalog.rows import AdjustmentRow, RateRow, ZoneRow
from taryfa.tariff_tables.tables.spans import parse_hours
from taryfa.tariff_tables.vocabulary import NATIONAL, ZONES

Schedule = tuple[str, ...]
SIGNAL = "by signal: "  # in every cell of a schedule whose zones follow a published signal, before their names
ONE_ZONE: Schedule = ("all",) * SLOTS
MONDAY = 0


class InOwnOrder(Schedule):
    """A schedule with zones that its tariff names. Their registers go in the order of their first rows."""

    zones: tuple[str, ...]


def in_order_of(rows: Sequence[ZoneRow], schedule: Schedule) -> Schedule:
    if set(schedule) <= set(ZONES):
        return schedule
    ordered = InOwnOrder(schedule)
    ordered.zones = tuple(dict.fromkeys(row.zone for row in rows if row.by_signal or row.zone in schedule))
    return ordered


def zones_of(schedule: Schedule) -> tuple[str, ...]:
    """In the order of the meter's registers."""
    return schedule.zones if isinstance(schedule, InOwnOrder) else tuple(sorted(set(schedule), key=ZONES.index))


def follows_signal(schedule: Schedule) -> bool:
    return bool(schedule) and schedule[0].startswith(SIGNAL)


@remembered
def zone_rows(layers: LayeredRows, tariff: str, group: str, day: date, component: str = "") -> tuple[ZoneRow, ...]:
    """A group's hours on a day, or a charge's own, which may be national. They come whole from one layer."""
    stack = layers.by_precedence(ZoneRow, tariff) if component else layers.own_layers(ZoneRow, tariff)
    found = (tuple(row for row in layer if row.component == component and row.is_for(group, day)) for layer in stack)
    if (rows := next(filter(None, found), ())) or component or tariff == NATIONAL:
        return rows
    model = terms.industrial_of if (terms := layers.group(tariff, group)) else ""
    return (
        zone_rows(layers, tariff, model, day) if model and not layers.offered_group(tariff, model).industrial_of else ()
    )


@lru_cache(maxsize=256)
def schedule_of(rows: tuple[ZoneRow, ...], free_days: bool = True) -> Schedule:
    try:
        schedule = lay_out(rows)
    except ValueError as error:
        raise CannotPrice(Cause("faulty_zone_hours", file=rows[0].file, detail=str(error))) from None
    return in_order_of(rows, schedule if free_days else without_free_days(schedule))


@lru_cache(maxsize=16)
def peak_hours(rows: tuple[ZoneRow, ...]) -> tuple[bool, ...]:
    return tuple(zone == "peak" for zone in (schedule_of(rows) if rows else ONE_ZONE))


@remembered
def has_zoned_rates(layers: LayeredRows, tariff: str, group: str, day: date) -> bool:
    zoned = (row for row in layers.own_rows(RateRow, tariff) if row.zone != "all" and row.is_for(group, day))
    return any(not has_own_hours(layers, row, group, day) for row in zoned)


def has_own_hours(layers: LayeredRows, rate: RateRow, group: str, day: date) -> bool:
    """Whether a rate's zone is one of its charge's own hours, even if nobody has typed those yet."""
    demands = (row for row in layers.rows(AdjustmentRow, rate.tariff) if row.hours == "own" and row.is_for(group, day))
    is_demanded = any(row.component == rate.component for row in demands)
    return is_demanded or bool(zone_rows(layers, rate.tariff, group, day, rate.component))


def lay_out(rows: Sequence[ZoneRow]) -> Schedule:
    """Raise ValueError unless the rows cover each hour exactly once."""
    if any(row.by_signal for row in rows):
        if not all(row.by_signal for row in rows):
            raise ValueError("some of its zones go by a signal and others by the clock")
        return (SIGNAL + " ".join(dict.fromkeys(row.zone for row in rows)),) * SLOTS
    schedule: list[str] = []
    days: dict[tuple[ZoneRow, ...], Schedule] = {}  # most days have the same rows as some other
    for month, day_type in product(MONTHS, range(len(DAYS))):
        of_day = tuple(row for row in rows if month in row.months and day_type in row.days)
        if of_day not in days:
            days[of_day] = _lay_out_day(of_day, f"on {DAYS[day_type]} in month {month}")
        schedule += days[of_day]
    return tuple(schedule)


def _lay_out_day(rows: Sequence[ZoneRow], where: str) -> Schedule:
    claims = [[row for row in rows if hour in row.hours] for hour in HOURS]
    if bare := [hour for hour in HOURS if not claims[hour]]:
        raise ValueError(f"hours {write_hours(bare)} {where} are in no zone")
    if double := [hour for hour in HOURS if len(claims[hour]) > 1]:
        lines = " and ".join(str(row.line) for row in claims[double[0]])
        raise ValueError(f"hours {write_hours(double)} {where} are covered twice, by lines {lines}")
    return tuple(claim[0].zone for claim in claims)


def without_free_days(schedule: Schedule) -> Schedule:
    """For a meter that takes every day for a working day."""
    return tuple(schedule[slot(month, MONDAY, hour)] for month, _, hour in product(MONTHS, DAYS, HOURS))


def chosen_night(tariff: str, group: Group, night_hours: str) -> Schedule:
    """The schedule of a contract that sets its own night."""
    if not group.night_hours:
        raise CannotPrice(Cause("night_hours_fixed", tariff=tariff, group=group.name))
    try:
        night = parse_hours(night_hours)
    except ValueError as error:
        raise CannotPrice(Cause("night_hours_unreadable", detail=str(error))) from None
    taken = [(len(night & span), count) for count, span in group.night_hours]
    if any(have != count for have, count in taken) or len(night) != sum(count for _, count in taken):
        offer = " and ".join(f"{count} hours of {write_hours(span)}" for count, span in group.night_hours)
        raise CannotPrice(
            Cause("night_hours_not_offered", tariff=tariff, group=group.name, offered=offer, given=night_hours)
        )
    return tuple("night" if hour in night else "day" for _, _, hour in product(MONTHS, DAYS, HOURS))
