"""That a tariff's rows fit together: no overlap, no gap, each hour in one zone, and no rate that nothing would use."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Set
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import combinations, pairwise

from taryfa.tariff_tables.catalog import schedules
from taryfa.tariff_tables.catalog.conditions import Facts, is_family, share_a_group, telling_values
from taryfa.tariff_tables.catalog.eligibility import DAY, stretches, turning_days
from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.rows import (
    AdjustmentRow,
    ChargeRow,
    ClassRow,
    ClauseRow,
    GroupRow,
    RateRow,
    Row,
    WindowRow,
    ZoneNameRow,
    ZoneRow,
    can_stand_in,
    kind_of,
)
from taryfa.tariff_tables.catalog.texts import Place
from taryfa.tariff_tables.faults import Fault, suggest
from taryfa.tariff_tables.vocabulary import (
    DETERMINANTS,
    FIGURES,
    MEASURES,
    NATIONAL,
    NOT_CHARGED,
    ONE_OFFS,
    UNITS,
    ZONES,
)

GroupCheck = Callable[[LayeredRows, RateRow, list[str]], Iterator[Fault]]

SHORTEST_MONTH = timedelta(days=28)


def at(row: Row, cause: str, column: str | None = None) -> Fault:
    return Fault(row.file, cause, row.line, column)


def check_consistency(layers: LayeredRows, tariffs: Iterable[str], blanks: Set[Place]) -> Iterator[Fault]:
    for sheet in layers.texts.sheets:
        if sheet.table in (ClassRow.table, WindowRow.table, ClauseRow.table) and sheet.tariff != NATIONAL:
            yield Fault(sheet.file, f"this table is the same for all tariffs: move it to tariffs/{NATIONAL}/")
    for layer in layers.own_layers(ClassRow, NATIONAL):
        yield from check_classes(layer)
    for tariff in tariffs:
        if faults := [*(check_groups(layers, tariff) if tariff != NATIONAL else ()), *check_zone_names(layers, tariff)]:
            yield from faults
            continue
        for zones in layers.own_layers(ZoneRow, tariff):
            for component in dict.fromkeys(row.component for row in zones):
                yield from check_zone_cover([row for row in zones if row.component == component])
        for rates in layers.own_layers(RateRow, tariff):
            yield from check_overlaps([row for row in rates if (row.file, row.line) not in blanks])
            yield from check_date_gaps(layers, rates)
            for row in rates:
                yield from check_band_gaps(layers, row)
                yield from for_its_groups(check_use, layers, row)
                yield from for_its_groups(check_rate_zones, layers, row)


def for_its_groups(check: GroupCheck, layers: LayeredRows, row: RateRow) -> list[Fault]:
    """The built-in tariffs grow, and what they gain must not put at fault the rows that a user has written.

    So a built-in rate is not checked for a group that the user prices, and a user's rate for a family of groups need
    fit only one of the built-in groups in it.
    """
    if row.tariff == NATIONAL:
        return list(check(layers, row, ["*"]))
    groups = groups_of(layers, row)
    if row.is_built_in:
        own = [each for each in layers.rate_layers(row.tariff, row.component)[0] if each.shares_a_day(row)]
        return list(check(layers, row, [name for name in groups if not any(each.names(name) for each in own)]))
    listed = {name for each in layers.layer(GroupRow, row.tariff, is_built_in=False) for name in each.group}
    meant = [name for name in groups if name in listed or (name in row.group and not is_family(name))]
    if any(not any(check(layers, row, [name])) for name in groups):
        return list(check(layers, row, meant))
    return list(check(layers, row, groups))


def check_groups(layers: LayeredRows, tariff: str) -> Iterator[Fault]:
    if not any(layers.own_rows(GroupRow, tariff)):
        yield Fault(f"tariffs/{tariff}/groups.csv", "the tariff offers no group: list them here, under the title group")
        return
    offered = tuple(layers.group_names(tariff))
    rows: list[Row] = [row for kind in (GroupRow, ZoneRow, RateRow, ChargeRow) for row in layers.own_rows(kind, tariff)]
    named = [(row, "group", name) for row in rows for name in row.group]
    named += [(row, "industrial_of", row.industrial_of or "*") for row in layers.own_rows(GroupRow, tariff)]
    for row in layers.own_rows(AdjustmentRow, tariff):
        named += [(row, "group", name) for name in row.group] + [(row, "as_if", str(row.as_if.get("group", "*")))]
    for each, column, name in named:
        if not share_a_group([name], offered):
            yield at(each, f"{name!r} is not in groups.csv{suggest(name, offered)}", column)


def check_zone_names(layers: LayeredRows, tariff: str) -> Iterator[Fault]:
    """A tariff names the zones whose hours it gives. A seller may price those that any distributor names."""
    own = {*ZONES, *(row.zone for row in layers.rows(ZoneNameRow, tariff))}
    any_tariffs = layers.zone_names()
    for kind, names in ((ZoneRow, own), (RateRow, any_tariffs), (ChargeRow, any_tariffs)):
        rows: Iterator[ZoneRow | RateRow | ChargeRow] = layers.own_rows(kind, tariff)
        for row in (row for row in rows if row.zone not in names):
            yield at(
                row, f"{row.zone!r} is no usual zone, and is not in zone_names.csv{suggest(row.zone, names)}", "zone"
            )


def check_classes(layer: list[ClassRow]) -> Iterator[Fault]:
    for day in turning_days(layer):
        rows = [row for row in layer if row.is_valid(day)]
        limits = [row.delta_below for row in rows]
        if rows and (None not in limits or len(set(limits)) < len(limits)):
            yield at(rows[0], "each class needs a limit of its own, and the last one none", "delta_below")


def check_zone_cover(layer: list[ZoneRow]) -> Iterator[Fault]:
    seen = set()
    for group in dict.fromkeys(name for row in layer for name in row.group):
        for day in turning_days(layer):
            rows = tuple(row for row in layer if row.is_for(group, day))
            if not rows or rows in seen:
                continue
            seen.add(rows)
            whose = f"group {group}" if day == date.min else f"group {group} from {day}"
            try:
                zones = set(schedules.lay_out(rows))
            except ValueError as error:
                yield at(rows[0], f"{whose}: {error}", "hours")
                continue
            if "all" in zones and len(zones) > 1:
                yield at(rows[0], f"{whose}: the zone all cannot stand beside another", "zone")


def kin(layers: LayeredRows, row: RateRow) -> list[RateRow]:
    """The rows of the same kind for any of its groups, in all layers."""
    rows = (other for layer in layers.rate_layers(row.tariff, row.component) for other in layer)
    return [other for other in rows if kind_of(other) == kind_of(row) and share_a_group(row.group, other.group)]


def check_overlaps(layer: list[RateRow]) -> Iterator[Fault]:
    kinds: dict[tuple[str, str, str], list[RateRow]] = defaultdict(list)
    for row in layer:
        kinds[kind_of(row)].append(row)
    for first, second in (pair for rows in kinds.values() for pair in combinations(rows, 2)):
        if first.shares_a_day(second) and can_stand_in(first, second):
            other = f"line {first.line}" if first.file == second.file else first.place
            day = max(first.valid_from, second.valid_from)
            yield at(second, f"it overlaps {other}: both give the {second.component} rate on {day}", "valid_from")


def check_date_gaps(layers: LayeredRows, layer: list[RateRow]) -> Iterator[Fault]:
    """A whole tariff may pause for months, and a national figure may be unknown. Any other hole is a slip."""
    series: dict[object, list[RateRow]] = defaultdict(list)
    for row in sorted(layer, key=lambda row: row.valid_from):
        for group in row.group:
            series[kind_of(row), group, row.zone, row.when].append(row)
    for before, after in (pair for rows in series.values() for pair in pairwise(rows)):
        if after.valid_from - before.valid_to <= DAY or after.component in ONE_OFFS:
            continue
        covered = stretches(row for row in kin(layers, after) if can_stand_in(row, after))
        for (_, end), (start, _) in pairwise(covered):
            if not before.valid_to <= end < start <= after.valid_from:
                continue
            others = (row for row in layer if row.component not in ONE_OFFS and share_a_group(row.group, after.group))
            goes_on = after.tariff != NATIONAL and any(row.is_valid(end + DAY) for row in others)
            if goes_on or start - end <= SHORTEST_MONTH:
                yield at(after, f"no {after.component} rate covers {end + DAY} to {start - DAY}", "valid_from")


def check_band_gaps(layers: LayeredRows, row: RateRow) -> Iterator[Fault]:
    """Find a value between two bands, as 500 between `<500` and `>500`. The band above it is blamed."""
    for measure in sorted({each.fact for each in row.when.comparisons} & set(MEASURES)):
        bands = [other for other in kin(layers, row) if other.is_valid(row.valid_from) and other.zone == row.zone]
        values = telling_values(measure, [each for other in bands for each in other.when.comparisons])
        is_covered = [any(other.when.allows({measure: value}) for other in bands) for value in values]
        first = next((n for n, value in enumerate(values) if row.when.allows({measure: value})), None)
        if first is None:
            yield at(row, f"no {measure} satisfies {row.when}", "when")
        elif first and not is_covered[first - 1] and any(is_covered[:first]):
            value = Decimal(str(values[first - 1])).normalize()
            yield at(row, f"no {row.component} rate covers {measure}={value:f}, just below this band", "when")


def groups_of(layers: LayeredRows, row: Row) -> list[str]:
    """The groups and families that a row reaches."""
    names = dict.fromkeys((*layers.group_names(row.tariff), *row.group))
    return [name for name in names if row.names(name) and layers.group(row.tariff, name)]


def _facts_of(layers: LayeredRows, row: RateRow, group: str) -> Facts:
    return {} if row.tariff == NATIONAL else layers.fixed_facts(row.tariff, group)


def reachable_terms(layers: LayeredRows, row: RateRow, group: str) -> Iterator[ChargeRow]:
    """The rows of the formula that can pick this rate."""
    facts = _facts_of(layers, row, group)
    for term in layers.rows(ChargeRow, row.tariff):
        is_near = (term.component, term.variant) == (row.component, row.variant) and term.shares_a_day(row)
        if is_near and share_a_group([group], term.group) and term.when.allows(facts) and term.when.meets(row.when):
            if term.determinant != NOT_CHARGED and not term.rate_of:
                yield term
            is_certain = term.names(group) and all(each.fact in facts for each in term.when.comparisons)
            if is_certain and term.valid_from <= row.valid_from and row.valid_to <= term.valid_to:
                return


def ended_by_law(layers: LayeredRows, row: RateRow, group: str) -> ChargeRow | None:
    """The national term that ran out before this rate began. A tariff that was approved earlier still prints it."""
    if any(reachable_terms(layers, row, group)):
        return None
    earlier = reachable_terms(layers, replace(row, valid_from=date.min), group)
    return next((term for term in earlier if term.is_built_in and term.tariff == NATIONAL), None)


def check_use(layers: LayeredRows, row: RateRow, groups: list[str]) -> Iterator[Fault]:
    """A rate that no charge can pick would silently not count. Zero may be written for a charge that has ended."""
    if row.component in FIGURES or row.component in ONE_OFFS:
        is_borrowed = any(term.rate_of == row.component for term in layers.rows(ChargeRow, row.tariff))
        if row.component in FIGURES and row.tariff != NATIONAL and not is_borrowed:
            yield at(row, f"{row.component} is national: move the row to tariffs/{NATIONAL}/rates.csv", "component")
        if row.zone != "all":
            yield at(row, f"{row.component} has no zones", "zone")
        if row.component in FIGURES and (row.variant or (row.tariff == NATIONAL and row.group != ("*",))):
            yield at(row, f"{row.component} goes by `when` alone: leave group and variant empty", "group")
        return
    for group in groups:
        if not row.when.allows(_facts_of(layers, row, group)):
            continue
        determinants = {term.determinant for term in reachable_terms(layers, row, group)}
        fitting = [name for name in determinants if DETERMINANTS[name].per == UNITS[row.unit].per]
        what = f"{row.component} {row.variant}".strip()
        if not determinants and (not row.rate or ended_by_law(layers, row, group)):
            continue
        if not determinants:
            yield at(row, f"nothing charges {what} to group {group}: add a row for it to charges.csv", "component")
        elif not fitting:
            pers = {DETERMINANTS[name].per for name in determinants}
            units = " or ".join(name for name, unit in UNITS.items() if unit.per in pers)
            yield at(row, f"group {group} pays {what} in {units}: mend the unit, or add a row to charges.csv", "unit")
        elif row.zone != "all" and not any(DETERMINANTS[name].is_zoned for name in fitting):
            yield at(row, f"{what} has no zones", "zone")


def check_rate_zones(layers: LayeredRows, row: RateRow, groups: list[str]) -> Iterator[Fault]:
    if row.zone == "all":
        return
    for group in groups:
        own = row.component if schedules.has_own_hours(layers, row, group, row.valid_from) else ""
        zones = {each.zone for each in schedules.zone_rows(layers, row.tariff, group, row.valid_from, own)}
        if own and zones and row.zone not in zones:
            yield at(row, f"{own} has the zones {', '.join(sorted(zones))}, not {row.zone}", "zone")
        elif own or row.tariff == NATIONAL:
            continue  # what a charge's own hours still lack holds only those who go by them
        elif not zones and layers.tariff(row.tariff).side == "distribution":
            yield at(row, f"group {group} has no hours in zones.csv on {row.valid_from}", "zone")
        elif zones and row.zone not in zones:
            yield at(row, f"group {group} has the zones {', '.join(sorted(zones))}, not {row.zone}", "zone")
        elif not row.variant:
            siblings = (each for each in kin(layers, row) if each.is_for(group, row.valid_from))
            priced = {each.zone for each in siblings if each.when.meets(row.when)}
            if "all" not in priced and (bare := sorted(zones - priced)):
                yield at(row, f"group {group} has no {row.component} rate for {', '.join(bare)}", "zone")
