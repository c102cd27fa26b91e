"""Estimates for missing readings. They are made for one bill and never stored, so a real reading always wins."""

from dataclasses import dataclass, field, replace

import polars as pl

from taryfa.transforms.calendar import hours_of
from taryfa.transforms.days import DAWN_OF_TIME, DAY, count_days, count_hours, next_month
from taryfa.transforms.exact import PER_UNIT, fine, ratio, rounded, rounded_sum, share
from taryfa.transforms.rating.contracts.batches import split_into_batches
from taryfa.transforms.rating.contracts.supply import changes
from taryfa.transforms.rating.inputs import Layer, MeterData
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.history import use_between
from taryfa.transforms.rating.metering.readings import GAS, IMPORT, day_starts_at, live_readings
from taryfa.transforms.rating.metering.scans import by_hour
from taryfa.transforms.rating.metering.usage import find_short_days
from taryfa.transforms.rating.plausibility import exceeds_an_interval, is_plausible_use
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.meter_data import Quality
from taryfa.transforms.schemas.rating import GAS_KWH, METHODS, GasKwh, MeteredSegments, Methods

LIKE_DAYS_WITHIN = 28
# Gaps are filled a few points at a time. A point weighs its short days, and a few more for its like days.
DAYS_AT_ONCE, DAYS_FOR_A_POINT = 5_000, 4
LIKE_HOUR = ("point_id", "is_working_day", "wall_hour")
LIKE = (*LIKE_HOUR, "minute", "minutes")
OF_LADDER = (
    *("distribution_tariff", "sale_tariff", "contracted_power_kw", "billing_months", "annual_kwh", "declared_kwh"),
    *("follows_another", "tenancy_from", "tenancy_to"),
)
FILLED = ("period", "segment", "point_id", "month", "start", "minutes", "value", "method")


@dataclass(frozen=True)
class Estimates:
    meters: MeterData  # with the estimates as further layers
    methods: Methods = field(default_factory=METHODS.empty)
    gas_kwh: GasKwh = field(default_factory=GAS_KWH.empty)  # in kWh from the start, so it is not converted


@stage
def estimate(basis: Basis, incomplete: MeteredSegments) -> Estimates:
    layers = {month: list(each) for month, each in basis.inputs.meters.layers.items()}
    methods, gas_kwh = [], []
    for (is_gas,), segments in incomplete.partition_by("is_gas", as_dict=True).items():
        series, readings = GAS if is_gas else IMPORT, []
        short = find_short_days(basis, segments)
        points = short.group_by("point_id").agg(weight=pl.len() + DAYS_FOR_A_POINT).sort("point_id")
        for batch in split_into_batches(points, pl.col("weight"), DAYS_AT_ONCE):
            days = short.join(batch, on="point_id", how="semi")
            rows = _fill(basis, segments.join(days, on="segment", how="semi"), days, series)
            is_kwh = pl.lit(is_gas) & pl.col("method").str.contains("^(contracted_power|annual_kwh)")
            readings.append(
                rows.select("month", "point_id", "start", "minutes", (pl.col("value") * ~is_kwh).alias(series))
            )
            methods.append(rows.group_by("period").agg(estimate_method=pl.col("method").unique().sort().str.join(", ")))
            gas_kwh.append(rows.filter(is_kwh).group_by("segment").agg(kwh=ratio(pl.col("value").sum(), PER_UNIT)))
        for (month,), of_month in pl.concat(readings).partition_by("month", as_dict=True, include_key=False).items():
            estimated = of_month.lazy().with_columns(quality=pl.lit(Quality.OWN_ESTIMATE.value, pl.Int8))
            layers.setdefault(month, []).append(Layer(estimated, frozenset([series])))
    return Estimates(replace(basis.inputs.meters, layers=layers), pl.concat(methods), pl.concat(gas_kwh))


def _fill(basis: Basis, segments: MeteredSegments, days: pl.DataFrame, series: str) -> pl.DataFrame:
    """FILLED: a `value` for each missing interval of these days that anything can be said of."""
    gaps = _find_gaps(basis, segments, days, series)
    is_short = pl.col("gap_minutes") <= 60 * basis.inputs.rules.longest_gap_hours
    short = _from_like_days(basis, gaps.filter(is_short), series)
    return pl.concat([short, _from_ladder(basis, gaps.join(short, on=["point_id", "start"], how="anti"), series)])


def _calendar(months: pl.Series, series: str) -> pl.DataFrame:
    return pl.concat(hours_of(month, day_starts_at(series)).with_columns(month=month) for month in months.unique())


def _find_gaps(basis: Basis, segments: MeteredSegments, days: pl.DataFrame, series: str) -> pl.DataFrame:
    """Each missing hour, or quarter of an hour that was partly sent, with the length of the gap that it is in."""

    def quarters(minutes: pl.Expr | int) -> pl.Expr:
        return pl.int_ranges(0, minutes, 15).alias("minute")

    def on_short_days(readings: pl.LazyFrame) -> pl.LazyFrame:
        wanted = readings.drop_nulls(series).join(days.lazy(), on=["segment", "day"], how="semi")
        return wanted.select("segment", "start", "minutes")

    sent = basis.reduce_intervals(segments.with_columns(by_day=True), [series], on_short_days)
    sent = sent.select("segment", quarters(pl.col("minutes")), start="start").explode("minute")
    sent = sent.select(
        "segment", minute=pl.col("minute") + pl.col("start").dt.minute(), start=pl.col("start").dt.truncate("1h")
    )
    is_whole_hour = pl.len().over("segment", "start") == 4
    follows_on = pl.col("start") == (pl.col("start") + pl.duration(minutes="minutes")).shift()
    return (
        days.drop("missing")
        .join(_calendar(segments["month"], series), on="day")
        .with_columns(quarters(60))
        .explode("minute")
        .join(sent, on=["segment", "start", "minute"], how="anti")
        .with_columns(minutes=pl.when(is_whole_hour).then(60).otherwise(15).cast(pl.Int16))
        .filter((pl.col("minutes") == 15) | (pl.col("minute") == 0))
        .with_columns(start=pl.col("start") + pl.duration(minutes="minute"))
        .sort("period", "start")
        .with_columns(gap=(changes("period") | ~follows_on).cum_sum())
        .with_columns(gap_minutes=pl.col("minutes").cast(pl.Int64).sum().over("gap"))
    )


def _from_like_days(basis: Basis, gaps: pl.DataFrame, series: str) -> pl.DataFrame:
    """The mean of the same time on the working or free days of the four weeks before; failing that, after."""
    gaps = basis.of_contracts(basis.of_segments(gaps, "contract"), "follows_another", "tenancy_from", "tenancy_to")
    near = {day.replace(day=1) for month in gaps["month"].unique() for day in (month - DAY, month, next_month(month))}
    if not near:
        return gaps.with_columns(value=pl.lit(0, pl.Int64), method=pl.lit("")).select(FILLED)
    layers = [layer for month in near for layer in basis.inputs.meters.layers.get(month, ())]
    calendar = _calendar(pl.Series(list(near)), series)
    like_hours = (
        gaps.select(LIKE_HOUR)
        .unique()
        .join(calendar, on=["is_working_day", "wall_hour"])
        .select("point_id", hour="start")
    )
    readings = (
        live_readings(layers, gaps["point_id"], [series])
        .filter(~exceeds_an_interval(series))
        .with_columns(hour=pl.col("start").dt.truncate("1h"))
        .join(like_hours.lazy(), on=["point_id", "hour"], how="semi")
        .collect(engine="streaming")
        .lazy()
    )
    hours = by_hour(readings, [series], "point_id").filter(pl.col(f"{series}_minutes") == 60)
    sent = pl.concat(
        [
            hours.select("point_id", "start", series, minutes=pl.lit(60, pl.Int16)),
            readings.filter(minutes=15).select("point_id", "start", series, "minutes"),
        ]
    ).with_columns(minute=pl.col("start").dt.minute().cast(pl.Int64), start=pl.col("start").dt.truncate("1h"))
    known = sent.collect().join(calendar, on="start")
    ahead = (pl.col("like_day") - pl.col("day")).dt.total_days()
    is_before = pl.col("like_day") < pl.col("day")
    own_from = pl.when("follows_another").then("tenancy_from").otherwise(DAWN_OF_TIME)
    return (
        gaps.join(known.select(*LIKE, series, like_day="day"), on=LIKE)
        .filter(ahead.abs() <= LIKE_DAYS_WITHIN, pl.col("like_day").is_between(own_from, "tenancy_to"))
        .filter(is_before | ~is_before.any().over("point_id", "start"))
        .group_by(FILLED[:-2])
        .agg(total=pl.col(series).sum(), count=pl.len())
        .with_columns(value=rounded(ratio("total", "count"), 0).cast(pl.Int64), method=pl.lit("like_days"))
        .select(FILLED)
    )


def _from_ladder(basis: Basis, gaps: pl.DataFrame, series: str) -> pl.DataFrame:
    """The first method of the tariff's ladder that has something to go on, spread evenly over the missing time."""
    periods = basis.segments.filter(pl.col("segment").is_in(gaps["segment"].implode())).unique("period", keep="last")
    periods = basis.of_contracts(periods, *OF_LADDER)
    ladders = pl.DataFrame(
        [
            (tariff.id, rung, method, tariff.estimation_clause)
            for tariff in basis.inputs.catalog.tariffs.values()
            for rung, method in enumerate(tariff.estimation)
        ],
        schema={"tariff": pl.String, "rung": pl.Int32, "method": pl.String, "clause": pl.String},
        orient="row",
    )
    has_ladder = pl.col("sale_tariff").is_in(ladders["tariff"].implode())
    rungs = periods.with_columns(tariff=pl.when(has_ladder).then("sale_tariff").otherwise("distribution_tariff"))
    rungs = rungs.join(ladders, on="tariff")
    if basis.inputs.rules.goes_by_declared_use:
        rungs = pl.concat([rungs, periods.with_columns(method=pl.lit("annual_kwh"))], how="diagonal")
    rungs = use_between(_add_comparable_days(rungs), basis.inputs.meters, basis.inputs.totals.spans, series)
    period_days = count_days("period_start", "period_end")
    cite = basis.inputs.catalog.cite
    clauses = [clause and cite(clause, day) for clause, day in rungs.select("clause", "period_end").rows()]
    rungs = rungs.with_columns(clause=pl.Series(clauses, dtype=pl.String))
    period_hours = count_hours("period_start", "period_end", day_starts_at(series))
    whole_period = (
        pl.when(method="contracted_power")
        .then(fine("contracted_power_kw") * period_hours)
        .when(method="annual_kwh")
        .then(share(pl.coalesce("annual_kwh", "declared_kwh"), period_days, 365))
        .when("is_complete", count_days() > 0)
        .then(share("used", period_days, count_days()))
    )
    chosen = (
        rungs.with_columns(whole=whole_period)
        .filter(is_plausible_use("whole"))
        .sort(pl.col("method") == "contracted_power", "rung", nulls_last=True)
        .unique("period", keep="first")
        .with_columns(method=pl.coalesce(pl.format("{} ({} {})", "method", "tariff", "clause"), "method"))
        .select("period", "method", whole=pl.col("whole") * PER_UNIT, period_minutes=60 * period_hours)
    )
    minutes_so_far = pl.col("minutes").cast(pl.Int64).cum_sum().over("period")
    so_far = rounded_sum(share("whole", minutes_so_far, "period_minutes"), 0)
    return (
        gaps.join(chosen, on="period")
        .sort("period", "start")
        .with_columns(so_far=so_far.cast(pl.Int64))
        .with_columns(value=pl.col("so_far") - pl.col("so_far").shift(fill_value=0).over("period"))
        .select(FILLED)
    )


def _add_comparable_days(rungs: pl.DataFrame) -> pl.DataFrame:
    """Set `date_from` and `date_to` to the days that each method takes its daily mean from."""
    start, after = pl.col("period_start"), pl.col("period_end") + DAY
    length = pl.format("{}mo", "billing_months")
    days = {
        "previous_period": (start.dt.offset_by("-" + length), start),
        "next_period": (after, after.dt.offset_by(length)),
        "same_period_last_year": (start.dt.offset_by("-1y"), after.dt.offset_by("-1y")),
    }
    first, end = (
        pl.coalesce(*(pl.when(method=method).then(bounds[side]) for method, bounds in days.items()), start)
        for side in (0, 1)
    )
    # A first or a last period may be short, and another customer's use says nothing of this one's.
    is_own_only = pl.col("follows_another") | (pl.col("method") == "previous_period") & (pl.col("tenancy_from") < start)
    earliest = pl.when(is_own_only).then("tenancy_from").otherwise(DAWN_OF_TIME)
    return rungs.with_columns(
        date_from=pl.max_horizontal(first, earliest), date_to=pl.min_horizontal(end - DAY, "tenancy_to")
    )
