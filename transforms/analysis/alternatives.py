"""What else a point could have contracted: other groups, the other meter clock, a dynamic price, another power."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog import Catalog, Facts, Group
from taryfa.tariff_tables.columns import NUMBER
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.tariff_tables.rows import AdjustmentRow, RateRow
from taryfa.tariff_tables.schedules import ONE_ZONE, Schedule, follows_signal, zones_of
from taryfa.transforms.analysis.what_if import DynamicOffer, follows_market
from taryfa.transforms.charges.determinants.excess import COUNTED_HOURS
from taryfa.transforms.contracts.profiles import STATED_FACTS, facts_of
from taryfa.transforms.days import overlaps
from taryfa.transforms.meter_data import PER_UNIT
from taryfa.transforms.metering.basis import Inputs
from taryfa.transforms.metering.readings import IMPORT, live_readings, months_of

CLOCKS = ("winter", "local")
# `change` is none (as contracted), group or power. A row that `needs_intervals` cannot be priced.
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


def standing_terms(inputs: Inputs, windows: pl.DataFrame) -> pl.DataFrame:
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


def list_alternatives(inputs: Inputs, standing: pl.DataFrame, offer: DynamicOffer | None) -> pl.DataFrame:
    """ALTERNATIVES, the contract as it stands first."""
    as_contracted = standing.select("point_id", change=pl.lit("none"))
    parts = [as_contracted, _other_groups(inputs.catalog, standing, offer), _other_powers(inputs, standing)]
    rows = pl.concat([ALTERNATIVES.to_frame(), *parts], how="diagonal_relaxed").select(*ALTERNATIVES)
    return rows.with_columns(pl.col("is_dynamic", "needs_intervals").fill_null(False)).sort(
        "point_id", maintain_order=True
    )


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


def _situations(standing: pl.DataFrame, catalog: Catalog) -> Iterator[tuple[Situation, Group]]:
    """The tariffs are asked once for each distinct situation; `point_id` lists the points that are in it."""
    for row in standing.group_by(SITUATION, maintain_order=True).agg("point_id").iter_rows(named=True):
        if (group := catalog.group(row["tariff"], row["group"])) and group.metered:
            yield row, group


def _facts(row: Situation, own: Group) -> Facts:
    """A change of group does not move the point to another voltage."""
    return {**facts_of(row), "voltage": row["voltage"] or own.voltage}


def _other_groups(catalog: Catalog, standing: pl.DataFrame, offer: DynamicOffer | None) -> pl.DataFrame:
    on_offer = {tariff: open_groups(catalog, tariff) for tariff in set(standing["tariff"]) & set(catalog.tariffs)}
    found = []
    for row, own in _situations(standing, catalog):
        is_offered_market = offer is not None and _could_go_dynamic(catalog, row)
        for group in dict.fromkeys(
            [own, *(each for each in on_offer[row["tariff"]] if _fits(catalog, row, own, each))]
        ):
            schedule = _schedule(catalog, row["tariff"], group.name, row["day"])
            is_zoned = len(zones_of(schedule)) > 1
            if is_zoned and row["has_totals"] and group == own:
                continue
            needs_intervals, voltage = is_zoned and row["has_totals"], _facts(row, own)["voltage"]
            found += [
                (row["point_id"], "group", group.name, clock, voltage, None, is_dynamic, needs_intervals)
                for clock in (CLOCKS if is_zoned and not follows_signal(schedule) else [None])
                for is_dynamic in ([False, True] if is_offered_market else [False])
            ]
    rows = pl.DataFrame(found, schema={**ALTERNATIVES, "point_id": pl.List(pl.Int32)}, orient="row").explode("point_id")
    is_as_it_stands = (
        (pl.col("new_group") == pl.col("group"))
        & (pl.col("new_meter_clock") == pl.col("meter_clock")).fill_null(True)
        & ~(pl.col("is_dynamic") | pl.col("has_changed"))
    )
    contracted = standing.select("point_id", "group", "meter_clock", "has_changed")
    return rows.join(contracted, on="point_id", maintain_order="left").filter(~is_as_it_stands).select(*ALTERNATIVES)


def _could_go_dynamic(catalog: Catalog, row: Situation) -> bool:
    seller = catalog.tariffs.get(row["sale_tariff"])
    return seller is not None and seller.commodity == "electricity" and not follows_market(catalog, seller.id)


def _fits(catalog: Catalog, row: Situation, own: Group, group: Group) -> bool:
    """Whether the point qualifies. Where its power is not known, only a group with the limits of its own will do."""
    limits = {(each.max_power_kw, each.above_power_kw) for each in (own, group)}
    facts = catalog.facts(row["tariff"], group.name, _facts(row, own))
    # A warning that does not depend on the group, such as one about the point's kind, rules no group out.
    warnings = {
        each: set(catalog.qualification_warnings(row["tariff"], each.name, _facts(row, own), row["fuse_a"]))
        for each in (own, group)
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


def _other_powers(inputs: Inputs, standing: pl.DataFrame) -> pl.DataFrame:
    """Whole kilowatts at which the cost can turn, within the limits of the point's group."""
    catalog = inputs.catalog
    rated = standing.filter(pl.col("contracted_power_kw").is_not_null(), ~pl.col("has_totals"))
    limits = pl.DataFrame(
        [
            (row["point_id"], _least_power(row, own), own.max_power_kw)
            for row, own in _situations(rated, catalog)
            if _pays_for_excess(catalog, row)
        ],
        schema={"point_id": pl.List(pl.Int32), "above": NUMBER, "most": NUMBER},
        orient="row",
    ).explode("point_id")
    points = rated.select("point_id", "contracted_power_kw", "first_day", "last_day").join(limits, on="point_id")
    if points.is_empty():
        return ALTERNATIVES.to_frame()
    turns = _turning_points(inputs, points).join(points, on="point_id")
    # Some charges change their kind at a threshold, which is worth trying where the peaks lie close above it.
    thresholds = pl.DataFrame({"limit": catalog.thresholds("contracted_power_kw")}, schema={"limit": NUMBER})
    near = turns.join(thresholds, how="cross").filter(pl.col("kw").is_between("limit", pl.col("limit") * 2))
    return (
        pl.concat([turns, near.with_columns(kw="limit").drop("limit")])
        .with_columns(kw=pl.min_horizontal(pl.max_horizontal("kw", pl.col("above").floor() + 1, 1), "most"))
        .filter(pl.col("kw") != pl.col("contracted_power_kw"))
        .select("point_id", change=pl.lit("power"), new_contracted_power_kw=pl.col("kw").cast(NUMBER))
        .unique()
        .sort("point_id", "new_contracted_power_kw")
    )


def _least_power(row: Situation, group: Group) -> Decimal | None:
    """A large enough fuse qualifies a point whatever its power."""
    by_fuse = None not in (row["fuse_a"], group.above_fuse_a) and row["fuse_a"] > group.above_fuse_a
    return None if by_fuse else group.above_power_kw


def _pays_for_excess(catalog: Catalog, row: Situation) -> bool:
    """With no charge for excess, the least power would always win, and the answer would mean nothing."""
    charges = catalog.charges(row["tariff"], row["group"], row["day"], facts_of(row), ["all"])
    return {"excess_kw", "kw_months"} <= {charge.determinant for charge in charges}


def _turning_points(inputs: Inputs, points: pl.DataFrame) -> pl.DataFrame:
    """`point_id, kw`: the whole kilowatts around the highest hour, and around the one that should be cheapest.

    A kilowatt costs the fixed rate once a month, and saves that rate in each counted hour that exceeds it. So the
    cost is lowest where as many hours exceed the power as there are months. The engine has the last word.
    """
    peaks = []
    for month in months_of(points.select(date_from="first_day", date_to="last_day")):
        inside = points.filter(pl.lit(month).is_between(pl.col("first_day").dt.month_start(), "last_day"))
        peaks.append(
            live_readings(inputs.meters.layers.get(month, ()), inside["point_id"], [IMPORT])
            .drop_nulls(IMPORT)
            .group_by("point_id", pl.col("start").dt.truncate("1h"))
            .agg(power=(pl.col(IMPORT) * (60 // pl.col("minutes"))).max())
            .group_by("point_id")
            .agg(pl.col("power").top_k(COUNTED_HOURS), month=pl.lit(month))
            .explode("power")
            .collect()
        )
    place = pl.col("power").rank("ordinal", descending=True).over("point_id")
    months = pl.col("month").n_unique().over("point_id")
    chosen = pl.concat(peaks).filter((place == 1) | place.is_between(months - 1, months + 1))
    below, above = pl.col("power") // PER_UNIT, -(-pl.col("power") // PER_UNIT)
    return chosen.select("point_id", kw=pl.concat_list(below, above)).explode("kw").cast({"kw": NUMBER}).unique()
