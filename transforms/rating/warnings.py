"""What a billing team should know of, though it stops no bill."""

import polars as pl

from taryfa.transforms.days import DAWN_OF_TIME, clip_days, day_of, overlaps
from taryfa.transforms.rating.contracts.qualification import warn_of_qualification
from taryfa.transforms.rating.contracts.supply import FIRST_BILLABLE
from taryfa.transforms.rating.inputs import SUMS
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.rating.metering.readings import GAS, IMPORT, merge_sums, taken_between
from taryfa.transforms.rating.rate_warnings import warn_of_capped_prices
from taryfa.transforms.rating.unused_rows import warn_of_unused_rows
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import WARNINGS, Warnings, Windows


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
    seen = {edge: pl.min_horizontal(day_of(f"{edge}_start"), month_end) for edge in ("first", "last")}
    sent = sent.select("point_id", sent="minutes", date_from="month", date_to=month_end, **seen)
    spans = inputs.totals.spans.select("point_id", date_from="span_from", date_to="span_to")
    windows = windows.join(inputs.meters.sources, left_on="point_id", right_on="source_point_id", how="anti")
    ranges = (
        pl.concat([sent, spans], how="diagonal")
        .with_row_index("range")
        .join(windows, on="point_id")
        .filter(overlaps("date_from", "date_to", "first_day", "last_day"))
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
    billable = rows.select("point_id", "valid_to", valid_from=FIRST_BILLABLE)
    covered = (
        ranges.join(pl.concat([history.unique(), billable], how="diagonal"), on="point_id")
        .filter(overlaps("date_from", "date_to", "valid_from", "valid_to"), pl.col("valid_from") <= pl.col("valid_to"))
        .select("range", "point_id", **clip_days("valid_from", "valid_to"))
    )
    minutes = pl.concat(taken_between(covered, inputs.meters, series) for series in (IMPORT, GAS))
    minutes = minutes.group_by("range", "date_from").agg(pl.max("minutes")).group_by("range").agg(pl.sum("minutes"))
    uncovered = ranges.join(minutes, on="range", how="left")
    uncovered = uncovered.filter(pl.col("minutes").is_null() | (pl.col("minutes") < pl.col("sent")))
    days = pl.coalesce("first", "date_from"), pl.coalesce("last", "date_to")
    message = pl.format("no contract covers some or all of the readings from {} to {}", *days)
    return WARNINGS.of(uncovered.with_columns(kind=pl.lit("no_contract"), message=message))
