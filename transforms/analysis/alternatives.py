"""What else a point could have contracted: other groups, the other meter clock, a dynamic price, another power."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import product
from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog, Facts, Group
from taryfa.tariff_tables.catalog.rows import AdjustmentRow, RateRow
from taryfa.tariff_tables.catalog.schedules import ONE_ZONE, Schedule, follows_signal, zones_of
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.tariff_tables.tables.columns import NUMBER
from taryfa.transforms.analysis.powers import find_turning_points, pays_for_excess, powers_to_try
from taryfa.transforms.analysis.what_if import DynamicOffer, follows_market
from taryfa.transforms.days import overlaps
from taryfa.transforms.rating.contracts.profiles import STATED_FACTS, facts_of
from taryfa.transforms.rating.metering.basis import Inputs

CLOCKS = ("winter", "local")
# `change` is none (as contracted), group, power or both. A row that `needs_intervals` cannot be priced.
ALTERNATIVES = pl.Schema(
    {
        "point_id": pl.Int32(),
        "change": pl.String(),
        "new_group": pl.String(),
        "new_meter_clock": pl.String(),
        "new_voltage": pl.String(),
        "new_contracted_power_kw": NUMBER,
        "is_dynamic": pl.Boolean(),
        "needs_intervals": pl.Boolean(),
    }
)
SITUATION = ("tariff", "group", "sale_tariff", "day", "contracted_power_kw", "fuse_a", "has_totals", *STATED_FACTS)
Situation = Mapping[str, Any]


def current_terms(inputs: Inputs, windows: pl.DataFrame) -> pl.DataFrame:
    """Each point's last contract row in its window. `tariff` and `group` are the distributor's, else the seller's."""
    in_window = overlaps("valid_from", "valid_to", "first_day", "last_day")
    read = inputs.totals.spans.join(windows, on="point_id").filter(
        overlaps("span_from", "span_to", "first_day", "last_day")
    )
    return (
        inputs.supply.join(windows, on="point_id", maintain_order="left")
        .filter(in_window)
        .with_columns(
            tariff=pl.coalesce("distribution_tariff", "sale_tariff"),
            group=pl.when(pl.col("distribution_tariff").is_null()).then("sale_group").otherwise("group"),
            day=pl.min_horizontal("valid_to", "last_day"),
            has_totals=pl.col("point_id").is_in(read["point_id"].implode()),
        )
        .with_columns(has_changed=pl.struct("group", "meter_clock").n_unique().over("point_id") > 1)
        .unique("point_id", keep="last", maintain_order=True)
    )


def list_alternatives(
    inputs: Inputs, current: pl.DataFrame, offer: DynamicOffer | None, hours: pl.DataFrame
) -> pl.DataFrame:
    """ALTERNATIVES, the contract as it stands first. `hours` are the highest of each point whose power counts."""
    as_contracted = current.select("point_id", change=pl.lit("none"))
    with_powers = pl.DataFrame(list(_other_powers(inputs.catalog, current, offer, hours)), ALTERNATIVES)
    parts = [as_contracted, _other_groups(inputs.catalog, current, offer), with_powers]
    rows = pl.concat([ALTERNATIVES.to_frame(), *parts], how="diagonal_relaxed").select(*ALTERNATIVES)
    rows = rows.with_columns(pl.col("is_dynamic", "needs_intervals").fill_null(False))
    return rows.sort("point_id", maintain_order=True)


def open_groups(catalog: Catalog, tariff: str) -> list[Group]:
    """The metered groups that anyone may ask for. A family such as `C2*` follows the distributor and is no choice."""
    groups = (catalog.group(tariff, name) for name in catalog.group_names(tariff) if "*" not in name)
    return [group for group in groups if group and group.metered and not _is_reserved(catalog, tariff, group)]


def _is_reserved(catalog: Catalog, tariff: str, group: Group) -> bool:
    """A discount on another group's rates, or rates by utilisation, is for one trade: fire brigades, car chargers."""
    borrows = (row for row in catalog.layers.rows(AdjustmentRow, tariff) if "group" in row.as_if)
    rates = catalog.layers.own_rows(RateRow, tariff)
    by_use = (row for row in rates if any(each.fact == "utilisation" for each in row.when.comparisons))
    return bool(group.reserved_for) or any(group.name in row.group for row in (*borrows, *by_use))


def _situations(current: pl.DataFrame, catalog: Catalog) -> Iterator[tuple[Situation, Group]]:
    """The tariffs are asked once for each distinct situation; `point_id` lists the points that are in it."""
    for row in current.group_by(SITUATION, maintain_order=True).agg("point_id").iter_rows(named=True):
        if (group := catalog.group(row["tariff"], row["group"])) and group.metered:
            yield row, group


def _facts(row: Situation, own: Group) -> Facts:
    """A change of group does not move the point to another voltage."""
    return {**facts_of(row), "voltage": row["voltage"] or own.voltage}


def _other_groups(catalog: Catalog, current: pl.DataFrame, offer: DynamicOffer | None) -> pl.DataFrame:
    on_offer = {tariff: open_groups(catalog, tariff) for tariff in set(current["tariff"]) & set(catalog.tariffs)}
    found = []
    for row, own in _situations(current, catalog):
        fitting = (each for each in on_offer[row["tariff"]] if _fits(catalog, row, own, each))
        for group in dict.fromkeys([own, *fitting]):
            is_zoned = len(zones_of(_schedule(catalog, row["tariff"], group.name, row["day"]))) > 1
            if is_zoned and row["has_totals"] and group == own:
                continue
            needs_intervals, voltage = is_zoned and row["has_totals"], _facts(row, own)["voltage"]
            found += [
                (row["point_id"], "group", group.name, clock, voltage, None, is_dynamic, needs_intervals)
                for clock, is_dynamic in _ways(catalog, row, group, offer)
            ]
    rows = pl.DataFrame(found, schema={**ALTERNATIVES, "point_id": pl.List(pl.Int32)}, orient="row").explode("point_id")
    is_as_it_stands = (
        (pl.col("new_group") == pl.col("group"))
        & (pl.col("new_meter_clock") == pl.col("meter_clock")).fill_null(True)
        & ~(pl.col("is_dynamic") | pl.col("has_changed"))
    )
    contracted = current.select("point_id", "group", "meter_clock", "has_changed")
    return rows.join(contracted, on="point_id", maintain_order="left").filter(~is_as_it_stands).select(*ALTERNATIVES)


def _ways(
    catalog: Catalog, row: Situation, group: Group, offer: DynamicOffer | None
) -> Iterable[tuple[str | None, bool]]:
    """Each clock that the group's zones may follow, at the fixed price and at a dynamic one."""
    schedule = _schedule(catalog, row["tariff"], group.name, row["day"])
    clocks = CLOCKS if len(zones_of(schedule)) > 1 and not follows_signal(schedule) else [None]
    return product(clocks, [False, True] if offer is not None and _could_go_dynamic(catalog, row) else [False])


def _could_go_dynamic(catalog: Catalog, row: Situation) -> bool:
    seller = catalog.tariffs.get(row["sale_tariff"])
    return seller is not None and seller.commodity == "electricity" and not follows_market(catalog, seller.id)


def _fits(catalog: Catalog, row: Situation, own: Group, group: Group, kw: Decimal | None = None) -> bool:
    """Whether the point qualifies. Where its power is not known, only a group with the limits of its own will do."""
    limits = {(each.max_power_kw, each.above_power_kw) for each in (own, group)}
    stated = {own: _facts(row, own), group: {**_facts(row, own), **({"contracted_power_kw": kw} if kw else {})}}
    facts = catalog.facts(row["tariff"], group.name, stated[group])
    # A warning that does not depend on the group, such as one about the point's kind, rules no group out.
    warnings = {
        each: set(catalog.qualification_warnings(row["tariff"], each.name, stated[each], row["fuse_a"]))
        for each in stated
    }
    return (
        group.household == own.household
        and (row["contracted_power_kw"] is not None or len(limits) == 1)
        and group.requires.holds(facts)
        and warnings[group] <= warnings[own]
    )


def _schedule(catalog: Catalog, tariff: str, group: str, day: date) -> Schedule:
    try:
        return catalog.schedule(tariff, group, day)
    except TaryfaError:  # the engine will give the reason
        return ONE_ZONE


def _other_powers(
    catalog: Catalog, current: pl.DataFrame, offer: DynamicOffer | None, hours: pl.DataFrame
) -> Iterator[dict[str, object]]:
    """Each group at the powers that suit it. A lower power may open groups that the contracted one rules out.

    A power alone is tried only where excess is charged, or the least would always win.
    """
    turns, rated = find_turning_points(hours), current.join(hours, on="point_id", how="semi")
    on_offer = {tariff: open_groups(catalog, tariff) for tariff in set(rated["tariff"])}
    for row, own in _situations(rated, catalog):
        for group, point in product(dict.fromkeys([own, *on_offer[row["tariff"]]]), row["point_id"]):
            for kw in powers_to_try(catalog, row, group, turns[point]):
                if kw == row["contracted_power_kw"] or not (group == own or _fits(catalog, row, own, group, kw)):
                    continue
                power = {"point_id": point, "new_contracted_power_kw": kw}
                if group == own and pays_for_excess(catalog, row, own.name):
                    yield {**power, "change": "power"}
                both = {**power, "change": "both", "new_group": group.name, "new_voltage": _facts(row, own)["voltage"]}
                for clock, is_dynamic in _ways(catalog, row, group, offer):
                    yield {**both, "new_meter_clock": clock, "is_dynamic": is_dynamic}
