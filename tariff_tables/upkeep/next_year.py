"""The rate rows that a year still lacks, each modelled on the last one known."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace
from datetime import date

from taryfa.tariff_tables.catalog.conditions import ANY_GROUP, When
from taryfa.tariff_tables.catalog.eligibility import DAY, stretches
from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.rows import AdjustmentRow, RateRow
from taryfa.tariff_tables.checks.consistency import can_stand_in, kind_of
from taryfa.tariff_tables.upkeep.uses import Use, groups_priced
from taryfa.tariff_tables.vocabulary import COMPONENTS, FIGURES, NATIONAL, ONE_OFFS

SEASONS_START = [(1, 1), (4, 1), (10, 1)]  # month and day of winter, summer and winter again


def rows_needed(layers: LayeredRows, uses: Iterable[Use], year: int, fees: Set[str] = frozenset()) -> list[RateRow]:
    """Each has the year's dates and the last rate. A row that is there already, even an empty one, is not repeated.

    Of the one-off fees and bonuses, only those named in `fees` count.
    """
    first, last = date(year, 1, 1), date(year, 12, 31)
    with_blanks = LayeredRows(layers.texts.with_last_rates())
    needed: list[RateRow] = []
    for use in (use for use in uses if use.meets(first, last)):
        written = list(rates_of(with_blanks, use.tariff))
        for group, known in series_in_use(layers, use, first, fees):
            for model in latest(known, first, last):
                whom = model.group if model.tariff == NATIONAL or model.component in FIGURES else (group,)
                for row in moved_to(year, model, known):
                    planned = (each for each in needed if each.tariff in (use.tariff, NATIONAL))
                    needed += uncovered(replace(row, group=whom), [*written, *planned])
    return in_rows(needed)


def rates_of(layers: LayeredRows, tariff: str) -> Iterator[RateRow]:
    """A tariff's rates and the national ones, the highest layer first. A Crk named by its year counts as its own."""
    rows = list(layers.rows(RateRow, tariff))
    by_year = [row for row in rows if any(each.fact == "crk_year" for each in row.when.comparisons)]
    yield from (row for row in rows if row not in by_year)
    for pick in layers.rows(AdjustmentRow, tariff):
        for row in (row for row in by_year if row.when.holds(pick.as_if)):
            yield replace(row, tariff=tariff, valid_from=pick.valid_from, valid_to=pick.valid_to, when=When())


def series_in_use(layers: LayeredRows, use: Use, day: date, fees: Set[str]) -> Iterator[tuple[str, list[RateRow]]]:
    """For each kind of rate that these contracts take on a day: the group that it is looked up for, and its rows."""
    series: dict[tuple[str, object], list[RateRow]] = defaultdict(list)
    for row in rates_of(layers, use.tariff):
        if row.component not in ONE_OFFS or row.variant in fees:
            for group in groups_priced(layers, use, row, day):
                series[group, kind_of(row)].append(row)
    return ((group, rows) for (group, _), rows in series.items())


def latest(known: Sequence[RateRow], first: date, last: date) -> list[RateRow]:
    """The rows that the series had on its last day before the year, and any of the year itself; the newest first."""
    eve = min(max((row.valid_to for row in known if row.valid_from < first), default=date.max), first - DAY)
    current = (row for row in known if row.valid_to >= eve and row.valid_from <= last)
    return sorted(current, key=lambda row: row.valid_to, reverse=True)


def moved_to(year: int, model: RateRow, known: Sequence[RateRow]) -> list[RateRow]:
    """The model for the whole year. The monthly market price keeps its months, and a seasonal rate its seasons."""
    if model.component == "rcem":
        starts = [date(year, month, 1) for month in range(1, 13)]
        models = [model] * len(starts)
    else:
        alike = (row for row in known if (row.file, row.zone, row.when) == (model.file, model.zone, model.when))
        same_year = (row for row in alike if row.valid_from.year == model.valid_from.year)
        seasons = sorted(same_year, key=lambda row: row.valid_from)
        is_seasonal = [(row.valid_from.month, row.valid_from.day) for row in seasons] == SEASONS_START
        models = seasons if is_seasonal else [model]
        starts = [date(year, month, day) for month, day in SEASONS_START[: len(models)]]
    ends = [*(start - DAY for start in starts[1:]), date(year, 12, 31)]
    return [replace(row, valid_from=a, valid_to=b) for row, a, b in zip(models, starts, ends, strict=True)]


def uncovered(row: RateRow, others: Iterable[RateRow]) -> list[RateRow]:
    """The row, for each stretch of its days on which no other gives that rate."""
    rivals = (each for each in others if each.shares_a_day(row) and can_stand_in(row, each))
    parts, start = [], row.valid_from
    for first, last in stretches(rivals):
        if start < first:
            parts.append(replace(row, valid_from=start, valid_to=first - DAY))
        if last >= row.valid_to:
            return parts
        start = last + DAY
    return [*parts, replace(row, valid_from=start)]


def in_rows(needed: Iterable[RateRow]) -> list[RateRow]:
    """Groups that shared a row share one again. The rows come in the order of a bill's lines, then as they stood."""
    merged: dict[object, RateRow] = {}
    for row in needed:
        key = (row.tariff, row.place, row.valid_from, row.valid_to)
        groups = {*row.group, *(merged[key].group if key in merged else ())}
        merged[key] = replace(row, group=(ANY_GROUP,) if ANY_GROUP in groups else tuple(sorted(groups)))
    order = (*COMPONENTS, *FIGURES)
    return sorted(merged.values(), key=lambda row: (order.index(row.component), row.file, row.line, row.valid_from))


def still_empty(layers: LayeredRows, today: date) -> list[RateRow]:
    """The rows that wait for a rate that nothing else gives. A monthly market price waits until its month is over."""
    blanks, with_blanks = layers.texts.blank_places(), LayeredRows(layers.texts.with_last_rates())
    return [
        row
        for tariff in (*layers.tariffs, NATIONAL)
        for row in with_blanks.layer(RateRow, tariff, is_built_in=False)
        if (row.file, row.line) in blanks and (row.component != "rcem" or row.valid_to < today)
        if any(uncovered(replace(row, group=(group,)), rates_of(layers, tariff)) for group in row.group)
    ]
