"""The rows that a year still lacks, each modelled on the last one known, and those of a tariff that goes on."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace
from datetime import date

from taryfa.tariff_tables.catalog.conditions import ANY_GROUP, When
from taryfa.tariff_tables.catalog.eligibility import DAY, periodic_rates, stretches
from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.rows import AdjustmentRow, ChargeRow, RateRow, ZoneRow, can_stand_in, kind_of
from taryfa.tariff_tables.catalog.texts import Sheet
from taryfa.tariff_tables.upkeep.uses import Use, facts_of, groups_priced, terms_of
from taryfa.tariff_tables.vocabulary import COMPONENTS, FIGURES, GOES_ON, NATIONAL, ONE_OFFS

PARTS_OF_A_YEAR = {"rcem": range(1, 13), "interest": (1, 7)}  # the months in which a new figure starts
SEASONS = (4, 10)
SOME_ZONES = ("peak", "off_peak")  # to start from, where a charge's own hours are not known yet
NEVER_GO_ON = ("oze", "cogeneration", "capacity")


def rows_needed(layers: LayeredRows, uses: Iterable[Use], year: int) -> list[RateRow]:
    """Each has its dates and the last rate. A row that is there already, even an empty one, is not repeated."""
    needed: list[RateRow] = []
    for use in (use for use in uses if use.meets(date(year, 1, 1), date(year, 12, 31))):
        written = list(rates_of(layers.with_blanks, use.tariff))
        for row in _rows_for(layers, use, year):
            needed += uncovered(row, [*written, *(each for each in needed if each.tariff in (use.tariff, NATIONAL))])
    return in_rows(needed)


def _rows_for(layers: LayeredRows, use: Use, year: int) -> Iterator[RateRow]:
    new_year = date(year, 1, 1)
    ends = max(
        (row.valid_to for row in periodic_rates(layers, use.tariff) if row.valid_from < new_year), default=new_year
    )
    start = ends + DAY if new_year < ends < date(year, 12, 31) else new_year  # a tariff's year may run from April
    series: dict[tuple[str, object], list[RateRow]] = defaultdict(list)
    for row in (row for row in rates_of(layers, use.tariff) if row.clause != GOES_ON):
        for group in groups_priced(layers, use, row, start):
            series[group, kind_of(row)].append(row)
    for (group, _), known in series.items():
        for model in latest(known, start if known[0].tariff != NATIONAL else new_year):
            whom = model.group if model.tariff == NATIONAL or model.component in FIGURES + ONE_OFFS else (group,)
            for row in moved_to(new_year if model.tariff == NATIONAL else start, model, known):
                yield from _in_its_hours(layers, use, replace(row, group=whom))
    yield from _first_subscription(layers, use, start, year_end(start))


def year_end(first: date) -> date:
    return date(first.year + 1, first.month, 1) + (first.day - 2) * DAY


def rates_of(layers: LayeredRows, tariff: str) -> Iterator[RateRow]:
    """A tariff's rates and the national ones, the highest layer first. A Crk named by its year counts as its own."""
    rows = list(layers.rows(RateRow, tariff))
    by_year = [row for row in rows if any(each.fact == "crk_year" for each in row.when.comparisons)]
    yield from (row for row in rows if row not in by_year)
    for pick in layers.rows(AdjustmentRow, tariff):
        for row in (row for row in by_year if row.when.holds(pick.as_if)):
            yield replace(row, tariff=tariff, valid_from=pick.valid_from, valid_to=pick.valid_to, when=When())


def latest(known: Sequence[RateRow], first: date) -> list[RateRow]:
    """The rows that the series had on its last day before a year, and any of the year itself; the newest first."""
    eve = min(max((row.valid_to for row in known if row.valid_from < first), default=date.max), first - DAY)
    current = (row for row in known if row.valid_to >= eve and row.valid_from <= year_end(first))
    return sorted(current, key=lambda row: row.valid_to, reverse=True)


def moved_to(first: date, model: RateRow, known: Sequence[RateRow]) -> list[RateRow]:
    """The model for a year from that day. A figure keeps its months or half-years, and a seasonal rate its seasons."""
    months = PARTS_OF_A_YEAR.get(model.component, SEASONS)
    turns = (date(first.year + later, month, 1) for later in (0, 1) for month in months)
    starts = [first, *(day for day in turns if first < day <= year_end(first))]
    alike = (row for row in known if (row.file, row.zone, row.when) == (model.file, model.zone, model.when))
    last_year = {f"{row.valid_from:%m%d}": row for row in alike if 0 <= (model.valid_to - row.valid_from).days <= 365}
    if model.component not in PARTS_OF_A_YEAR and last_year.keys() != {f"{day:%m%d}" for day in starts}:
        starts, last_year = [first], {}
    ends = [*(start - DAY for start in starts[1:]), year_end(first)]
    seasons = {} if model.component in PARTS_OF_A_YEAR else last_year
    return [
        replace(seasons.get(f"{a:%m%d}", model), valid_from=a, valid_to=b) for a, b in zip(starts, ends, strict=True)
    ]


def _in_its_hours(layers: LayeredRows, use: Use, row: RateRow) -> list[RateRow]:
    """A flat rate becomes one for each zone where its charge gets hours of its own, and stays for those exempt."""
    facts = facts_of(layers, use)
    rules = (each for each in layers.rows(AdjustmentRow, use.tariff) if each.component == row.component)
    rules_met = [
        each for each in rules if each.hours and each.is_for(use.group, row.valid_from) and each.when.allows(facts)
    ]
    flat = [each for each in rules_met if each.hours == "flat"]
    if row.zone != "all" or not rules_met or any(each.when.holds(facts) for each in flat):
        return [row]
    typed = (
        each for each in layers.rows(ZoneRow, use.tariff) if each.component == row.component and each.shares_a_day(row)
    )
    zones = dict.fromkeys(each.zone for each in typed) or SOME_ZONES
    return [*([row] if flat else []), *(replace(row, zone=zone) for zone in zones)]


def _first_subscription(layers: LayeredRows, use: Use, first: date, last: date) -> Iterator[RateRow]:
    """A seller's next tariff has one (Dz.U. 2026 poz. 1182 § 6(4)). A price list with a trade fee needs none."""
    rates = [row for row in periodic_rates(layers, use.tariff) if row.clause != GOES_ON]
    is_due = any(term.if_priced and term.component == "subscription" for term in terms_of(layers, use, first))
    ending = [row for row in rates if row.valid_from < first and row.valid_to < last]
    if is_due and ending and not any(row.component in ("subscription", "sale_fixed") for row in rates):
        cells = {"valid_from": str(first), "valid_to": str(last), "component": "subscription", "unit": "zł/m-c"}
        yield from RateRow.read(Sheet(use.tariff, RateRow.table, False, "", {0: {**cells, "rate": "0"}}))


def hours_needed(layers: LayeredRows, rates: Iterable[RateRow]) -> list[RateRow]:
    """Of these rates, one for each zone of a charge's own whose hours have no row yet, not even an empty one."""
    known = {cells.get("component") for cells in layers.texts.rows(ZoneRow.table)}
    zoned = {row.component for row in layers.rows(AdjustmentRow, NATIONAL) if row.hours == "own"} - known
    earliest_last = sorted(rates, key=lambda row: row.valid_from, reverse=True)
    return list({row.zone: row for row in earliest_last if row.component in zoned and row.zone != "all"}.values())


def rows_going_on(layers: LayeredRows, tariff: str, until: date) -> list[RateRow]:
    """A tariff's last rates up to a day, for at most a year. The quality rate is its own, though it stands once."""
    own = [row for row in periodic_rates(layers, tariff) if row.component not in FIGURES and row.valid_from <= until]
    if (eve := max((row.valid_to for row in own), default=until)) >= until:
        return []
    first, known = eve + DAY, list(rates_of(layers, tariff))
    until = min(until, year_end(first))
    terms = (row for row in layers.rows(ChargeRow, tariff) if row.when.allows(layers.tariff(tariff).facts))
    charged = {term.component for term in terms if term.is_valid(first)}
    going_on = {*charged, *FIGURES, *ONE_OFFS} - {*NEVER_GO_ON}
    rows = list(_first_subscription(layers, Use(tariff, layers.group_names(tariff)[0]), first, until))
    for model in (row for row in known if row.valid_to == eve and row.component in going_on):
        if model.tariff == tariff or model.component == "quality":
            kin = [row for row in known if kind_of(row) == kind_of(model) and row.group == model.group]
            for row in (row for row in moved_to(first, model, kin) if row.valid_from <= until):
                for group in row.group:
                    last = min(row.valid_to, until)
                    rows += uncovered(replace(row, tariff=tariff, valid_to=last, group=(group,)), rows)
    return [replace(row, clause=GOES_ON) for row in in_rows(rows)]


def uncovered(row: RateRow, others: Iterable[RateRow]) -> list[RateRow]:
    """The row, for each stretch of its days on which no other gives that rate."""
    rivals = (each for each in others if each.component == row.component and each.shares_a_day(row))
    parts, start = [], row.valid_from
    for first, last in stretches(each for each in rivals if can_stand_in(row, each)):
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
        key = (row.tariff, row.place, row.zone, row.valid_from, row.valid_to)
        groups = {*row.group, *(merged[key].group if key in merged else ())}
        merged[key] = replace(row, group=(ANY_GROUP,) if ANY_GROUP in groups else tuple(sorted(groups)))
    order = (*COMPONENTS, *FIGURES)
    return sorted(merged.values(), key=lambda row: (order.index(row.component), row.file, row.line, row.valid_from))


def still_empty(layers: LayeredRows, today: date, fees: Set[str]) -> list[RateRow]:
    """The rows that wait for a rate that nothing else gives, once it can be known and may be needed."""

    def is_wanted(row: RateRow) -> bool:
        if row.component in PARTS_OF_A_YEAR:
            return (row.valid_to if row.component == "rcem" else row.valid_from - DAY) < today
        return row.component not in ONE_OFFS or row.variant in fees

    blanks = layers.texts.blanks()
    return [
        row
        for tariff in (*layers.tariffs, NATIONAL)
        for row in layers.with_blanks.layer(RateRow, tariff, is_built_in=False)
        if (row.file, row.line) in blanks and is_wanted(row)
        if any(uncovered(replace(row, group=(group,)), rates_of(layers, tariff)) for group in row.group)
    ]
