"""What a billing team should know of, though it stops no bill."""

import polars as pl

from taryfa.transforms.days import DAWN_OF_TIME, POLAND, overlaps
from taryfa.transforms.rating.contracts.qualification import warn_of_qualification
from taryfa.transforms.rating.inputs import SUMS
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.rating.metering.readings import GAS, IMPORT, merge_sums, taken_between
from taryfa.transforms.rating.rate_warnings import warn_of_capped_prices
from taryfa.transforms.rating.unused_rows import warn_of_unused_rows
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import Warnings, Windows


@stage
def warn_of_contracts(inputs: Inputs) -> Warnings:
    """All that is said of a point's master data, whatever days a run looks at."""
    qualification = warn_of_qualification(inputs.supply, inputs.master["pumped_water"], inputs.catalog)
    return pl.concat([qualification, warn_of_unused_rows(inputs), warn_of_capped_prices(inputs)])


@stage
def warn_of_uncontracted(inputs: Inputs, windows: Windows) -> Warnings:
    """Readings in each point's window that no contract covers, a row for each month or span. History is left out.

    So is a source of shared generation, which needs no contract.
    """
    start = inputs.rules.start or DAWN_OF_TIME
    rows = inputs.supply.select("point_id", "valid_from", "valid_to", "billable_from")
    moved_in = rows.group_by("point_id").agg(pl.col("billable_from").max())
    first, last = windows.select(pl.min("first_day").dt.month_start(), pl.max("last_day")).row(0)
    months = [sums for month, sums in inputs.meters.sums.items() if first <= month <= last]
    sent = merge_sums(pl.concat([SUMS.to_frame().lazy(), *months])).filter(pl.col("minutes") > 0).collect()
    month_end = pl.col("month").dt.month_end()

    def day_of(instant: str) -> pl.Expr:
        return pl.min_horizontal(pl.col(instant).dt.convert_time_zone(POLAND).dt.date(), month_end)

    sent = sent.select(
        "point_id",
        sent="minutes",
        date_from="month",
        date_to=month_end,
        first="first_start",
        last="last_start",
        month="month",
    )
    spans = inputs.totals.spans.select("point_id", date_from="span_from", date_to="span_to")
    ranges = (
        pl.concat([sent, spans], how="diagonal")
        .with_row_index("range")
        .join(
            windows.join(inputs.meters.sources, left_on="point_id", right_on="source_point_id", how="anti"),
            on="point_id",
        )
        .filter(pl.col("date_to") >= pl.col("first_day"), pl.col("date_from") <= pl.col("last_day"))
    )
    is_within = (pl.col("valid_from") <= pl.col("date_from")) & (pl.col("valid_to") >= pl.col("date_to"))
    ranges = (
        ranges.join(ranges.join(rows, on="point_id").filter(is_within), on="range", how="anti")
        .join(moved_in, on="point_id", how="left")
        .with_columns(pl.col("billable_from").fill_null(start))
        .filter(pl.col("date_to") >= pl.col("billable_from"))
    )
    # History counts as covered.
    history = ranges.select("point_id", valid_from=DAWN_OF_TIME, valid_to=pl.col("billable_from") - pl.duration(days=1))
    billable = rows.select("point_id", "valid_to", valid_from=pl.max_horizontal("valid_from", "billable_from"))
    covered = (
        ranges.join(pl.concat([history.unique(), billable], how="diagonal"), on="point_id")
        .filter(overlaps("date_from", "date_to", "valid_from", "valid_to"), pl.col("valid_from") <= pl.col("valid_to"))
        .select(
            "range",
            "point_id",
            date_from=pl.max_horizontal("date_from", "valid_from"),
            date_to=pl.min_horizontal("date_to", "valid_to"),
        )
    )
    minutes = pl.concat(taken_between(covered, inputs.meters, series) for series in (IMPORT, GAS))
    minutes = minutes.group_by("range", "date_from").agg(pl.max("minutes")).group_by("range").agg(pl.sum("minutes"))
    return (
        ranges.join(minutes, on="range", how="left")
        .filter(pl.col("minutes").is_null() | (pl.col("minutes") < pl.col("sent")))
        .with_columns(first=pl.when(pl.col("sent").is_null()).then("date_from").otherwise(day_of("first")))
        .with_columns(last=pl.when(pl.col("sent").is_null()).then("date_to").otherwise(day_of("last")))
        .select(
            "point_id",
            "date_from",
            "date_to",
            kind=pl.lit("no_contract"),
            message=pl.format("no contract covers some or all of the readings from {} to {}", "first", "last"),
        )
    )
