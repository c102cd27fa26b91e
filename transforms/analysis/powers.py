"""Which contracted powers are worth pricing, going by a load's highest hours. The engine has the last word."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from math import floor
from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog, Group
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.exact import PER_UNIT, in_units
from taryfa.transforms.rating.charges.determinants.excess import COUNTED_HOURS
from taryfa.transforms.rating.contracts.profiles import facts_of
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.rating.metering.readings import IMPORT, live_readings, months_of

HOURS = pl.Schema({"point_id": pl.Int32, "power": pl.Int64, "month": pl.Date})


def find_highest_hours(inputs: Inputs, current: pl.DataFrame) -> pl.DataFrame:
    """HOURS: each month's counted hours, for the businesses that have a contracted power and an interval meter."""
    rated = current.filter(pl.col("contracted_power_kw").is_not_null(), ~pl.col("has_totals"))
    groups = rated.select("tariff", "group").unique()
    terms = (inputs.catalog.group(*row) for row in groups.rows())
    is_business = pl.Series([bool(each and each.metered and not each.household) for each in terms], dtype=pl.Boolean)
    points, found = rated.join(groups.filter(is_business), on=groups.columns), [HOURS.to_frame()]
    for month in months_of(points.select(date_from="first_day", date_to="last_day")) if len(points) else ():
        inside = points.filter(pl.lit(month).is_between(pl.col("first_day").dt.month_start(), "last_day"))
        found.append(
            live_readings(inputs.meters.layers.get(month, ()), inside["point_id"], [IMPORT])
            .drop_nulls(IMPORT)
            .group_by("point_id", pl.col("start").dt.truncate("1h"))
            .agg(power=(pl.col(IMPORT) * (60 // pl.col("minutes"))).max())
            .group_by("point_id")
            .agg(pl.col("power").top_k(COUNTED_HOURS), month=pl.lit(month))
            .explode("power")
            .collect()
            .cast(HOURS)
        )
    return pl.concat(found)


def list_peaks(hours: pl.DataFrame, current: pl.DataFrame) -> pl.DataFrame:
    peaks = hours.group_by("point_id", "month").agg(pl.max("power")).join(current, on="point_id")
    return peaks.select("point", "month", peak_kw=in_units("power").cast(pl.Decimal(18, 4))).sort("point", "month")


def find_turning_points(hours: pl.DataFrame) -> dict[int, list[int]]:
    """For each point, the whole kilowatts around the highest hour, and around the one that should be cheapest.

    A kilowatt costs the fixed rate once a month, and saves that rate in each counted hour that exceeds it. So the
    cost is lowest where as many hours exceed the power as there are months.
    """
    place = pl.col("power").rank("ordinal", descending=True).over("point_id")
    months = pl.col("month").n_unique().over("point_id")
    chosen = hours.filter((place == 1) | place.is_between(months - 1, months + 1))
    below, above = pl.col("power") // PER_UNIT, -(-pl.col("power") // PER_UNIT)
    turns = chosen.select("point_id", kw=pl.concat_list(below, above)).explode("kw")
    return dict(turns.group_by("point_id").agg(pl.col("kw").unique()).rows())


def powers_to_try(catalog: Catalog, row: Mapping[str, Any], group: Group, turns: Sequence[int]) -> list[Decimal]:
    """Within the group's limits. Where excess is not charged, the power must cover the highest hour."""
    # A large enough fuse qualifies a point whatever its power.
    by_fuse = None not in (row["fuse_a"], group.above_fuse_a) and row["fuse_a"] > group.above_fuse_a
    least, most = Decimal(1 if by_fuse else floor(group.above_power_kw or 0) + 1), group.max_power_kw
    if not pays_for_excess(catalog, row, group.name):
        return [max(Decimal(max(turns)), least)] if most is None or max(turns) <= most else []
    # Some charges change their kind at a threshold, which is worth trying where the peaks lie close above it.
    limits = [each for each in catalog.thresholds("contracted_power_kw") if any(each <= kw <= 2 * each for kw in turns)]
    raised = (max(kw, least) for kw in [*map(Decimal, turns), *limits])
    return sorted({kw if most is None else min(kw, most) for kw in raised})


def pays_for_excess(catalog: Catalog, row: Mapping[str, Any], group: str) -> bool:
    try:
        charges = catalog.charges(row["tariff"], group, row["day"], facts_of(row), ["all"])
    except TaryfaError:  # the engine will give the reason
        return False
    return {"excess_kw", "kw_months"} <= {charge.determinant for charge in charges}
