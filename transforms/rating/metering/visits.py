"""Meters that are read by a visit: which points wait for the next one, and since when."""

import polars as pl

from taryfa.transforms.days import DAY, month_no
from taryfa.transforms.rating.contracts.supply import FIRST_BILLABLE, changes, sides_of
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.rating.metering.indexes import HIGHEST_POWER, date_readings
from taryfa.transforms.rating.metering.readings import stored_between
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import AWAITED, Awaited, Supply, Windows


@stage
def find_awaited(inputs: Inputs, windows: Windows) -> Awaited:
    """The points whose next period ends with a reading, and not with the calendar."""
    spans = inputs.totals.spans
    read = spans.filter(changes("point_id").shift(-1, fill_value=True), ~pl.col("intervals_follow"))
    known = [read.select("point_id", read_to="span_to")]
    # Before its first span, nothing but its silence shows that a point has no interval meter.
    new = pl.concat([_opening_indexes(inputs), _starts_out_of_step(inputs.supply, windows)])
    new = new.unique("point_id", keep="first").join(spans, on="point_id", how="anti")
    if not new.is_empty():
        new = new.join(stored_between(inputs.meters, new["point_id"]), on="point_id", how="anti")
        known.append(new.join(_billed_without_readings(inputs), on="point_id", how="anti"))
    return pl.concat(known)


def _opening_indexes(inputs: Inputs) -> Awaited:
    indexes = inputs.meters.indexes.join(inputs.totals.spans, on="point_id", how="anti")
    indexes = indexes.filter(pl.col("series") != HIGHEST_POWER)
    if indexes.is_empty():
        return AWAITED.empty()
    return date_readings(indexes, inputs.supply).group_by("point_id").agg(read_to=pl.max("day") - DAY)


def _starts_out_of_step(supply: Supply, windows: Windows) -> Awaited:
    """Where billing starts inside a calendar period of several months, the first reading may come after its end."""
    first_day = FIRST_BILLABLE
    start = pl.col("start")
    is_in_step = (start.dt.day() == 1) & ((month_no(start) - pl.col("anchor")) % pl.col("billing_months") == 0)
    is_near = month_no(pl.col("first_day")) < month_no(start) + 2 * pl.col("billing_months")
    return (
        supply.select("point_id", "anchor", "billing_months", "valid_to", start=first_day)
        .filter(start <= pl.col("valid_to"))
        .filter(changes("point_id"), pl.col("billing_months") > 1, ~is_in_step)
        .join(windows, on="point_id")
        .filter(is_near)
        .select("point_id", read_to=start - DAY)
    )


def _billed_without_readings(inputs: Inputs) -> pl.DataFrame:
    """The points that have no meter, or whose whole period may be estimated from the contracted power."""

    def needs_none(tariff: str, name: str) -> bool:
        if (group := inputs.catalog.group(tariff, name)) is None:
            return False
        ladder = inputs.catalog.tariffs[tariff].estimation if inputs.rules.estimate else ()
        return not group.metered or "contracted_power" in ladder

    sides = sides_of(inputs.supply)
    exempt = [row for row in sides.select("tariff", "tariff_group").unique().rows() if needs_none(*row)]
    groups = pl.DataFrame(exempt, schema={"tariff": pl.String, "tariff_group": pl.String}, orient="row")
    sirens = inputs.supply.filter(kind="siren")
    return pl.concat(rows.select("point_id") for rows in (sides.join(groups, on=groups.columns), sirens))
