"""What a billing team should know of, though it stops no bill."""

import polars as pl

from taryfa.transforms.contracts.profiles import STATED_FACTS, facts_of
from taryfa.transforms.contracts.supply import changes
from taryfa.transforms.days import DAWN_OF_TIME, overlaps
from taryfa.transforms.inputs import SUMS
from taryfa.transforms.meter_data import POLAND
from taryfa.transforms.metering.basis import Inputs
from taryfa.transforms.metering.readings import GAS, IMPORT, merge_sums, taken_between

MOST_INDIRECT_HOURS = 336  # a year, in which a pumped store's water may go unmeasured (fm-gorzyce 3.1.28)
WARNINGS = pl.Schema(
    {"point_id": pl.Int32, "date_from": pl.Date, "date_to": pl.Date, "kind": pl.String, "message": pl.String}
)


def warn_of_contracts(inputs: Inputs) -> pl.DataFrame:
    rows = pl.concat(
        [
            _misqualified(inputs),
            _changed_too_soon(inputs.supply),
            _unmeasured(inputs.master["pumped_water"]),
            _stray_fees(inputs.master["fees"], inputs.supply),
        ]
    )
    return rows.select("point_id", "kind", "message", date_from="valid_from", date_to="valid_to").select(*WARNINGS)


def _misqualified(inputs: Inputs) -> pl.DataFrame:
    """A point whose power, fuse or voltage does not fit its group."""
    sold_only = pl.col("distribution_tariff").is_null()
    rows = inputs.supply.with_columns(
        tariff=pl.coalesce("distribution_tariff", "sale_tariff"),
        group=pl.when(sold_only).then("sale_group").otherwise("group"),
    )
    key = ["tariff", "group", "voltage", "contracted_power_kw", "fuse_a"]
    found = [
        (*(row[name] for name in key), message)
        for row in rows.select(*{*key, *STATED_FACTS}).unique(key).iter_rows(named=True)
        for message in inputs.catalog.qualification_warnings(row["tariff"], row["group"], facts_of(row), row["fuse_a"])
    ]
    messages = pl.DataFrame(found, schema={**rows.select(key).schema, "message": pl.String}, orient="row")
    return (
        rows.select("point_id", "valid_from", "valid_to", *key)
        .join(messages, on=key, nulls_equal=True)
        .select("point_id", "valid_from", "valid_to", "message", kind=pl.lit("qualification"))
    )


def _changed_too_soon(supply: pl.DataFrame) -> pl.DataFrame:
    """A customer may change group once in twelve months."""
    before = pl.col("valid_from").shift()
    return (
        supply.select("point_id", "tenancy", "group", "valid_from", "valid_to")
        .filter(changes("group") & ~changes("tenancy"))
        .with_columns(
            message=pl.format(
                "the group changes to {} on {}, within 12 months of the change on {}", "group", "valid_from", before
            )
        )
        .filter(~changes("tenancy"), pl.col("valid_from") < before.dt.offset_by("12mo"))
        .select("point_id", "valid_from", "valid_to", "message", kind=pl.lit("qualification"))
    )


def _unmeasured(water: pl.DataFrame) -> pl.DataFrame:
    message = f"the water went unmeasured for {{}} hours of {{}}, and the tariff allows {MOST_INDIRECT_HOURS}"
    return (
        water.group_by("point_id", year=pl.col("month").dt.year())
        .agg(pl.sum("indirect_hours"), valid_from=pl.min("month"), valid_to=pl.max("month").dt.month_end())
        .filter(pl.col("indirect_hours") > MOST_INDIRECT_HOURS)
        .with_columns(message=pl.format(message, pl.col("indirect_hours").ceil().cast(pl.Int64), "year"))
        .select("point_id", "valid_from", "valid_to", "message", kind=pl.lit("qualification"))
    )


def _stray_fees(fees: pl.DataFrame, supply: pl.DataFrame) -> pl.DataFrame:
    """A fee dated outside every customer's supply lies in no period, so no bill would ever show it."""
    tenancies = fees.join(supply.select("point_id", "tenancy_from", "tenancy_to"), on="point_id")
    placed = tenancies.filter(pl.col("date").is_between("tenancy_from", "tenancy_to"))
    message = "{}, line {}: the fee {} is not billed, since no contract covers {}; date it on a day of supply"
    return fees.join(placed, on=["file", "line"], how="anti").select(
        "point_id",
        valid_from="date",
        valid_to="date",
        message=pl.format(message, "file", "line", "fee", "date"),
        kind=pl.lit("qualification"),
    )


def warn_of_uncontracted(inputs: Inputs, windows: pl.DataFrame) -> pl.DataFrame:
    """Readings in each point's window that no contract covers, a row for each month or span. History is left out."""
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
        .join(windows, on="point_id")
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
