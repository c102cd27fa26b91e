"""Meters without intervals: the spans from reading to reading that are to be billed."""

from dataclasses import dataclass

import polars as pl

from taryfa.transforms.days import overlaps
from taryfa.transforms.exact import PER_UNIT
from taryfa.transforms.rating.contracts.supply import changes, runs_of
from taryfa.transforms.rating.holds import cause
from taryfa.transforms.rating.inputs import Master, MeterData
from taryfa.transforms.rating.metering.indexes import HIGHEST_POWER, totals_from_indexes
from taryfa.transforms.rating.metering.readings import (
    EXPORT,
    GAS,
    IMPORT,
    is_estimate,
    stored_between,
    taken_between,
    whole_minutes,
)
from taryfa.transforms.rating.metering.resends import precedence
from taryfa.transforms.rating.plausibility import MOST_A_READING, MOST_AN_HOUR
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.meter_data import NUMBERED_ZONES, SERIES
from taryfa.transforms.schemas.rating import CAUSE, SPAN_VALUES, SPANS, STRAYS, Spans, SpanValues, Strays, Supply

SPAN = ("point_id", "span_from", "span_to")
SENT = (*SPAN, "series", "zone", "value", "quality", "read_by", "is_from_indexes", "file_id", "fault")


@dataclass(frozen=True)
class Totals:
    spans: Spans
    values: SpanValues
    strays: Strays


@stage
def settle_totals(meters: MeterData, master: Master, supply: Supply) -> Totals:
    """The newest totals and indexes, less those that complete intervals outrank."""
    if meters.totals.is_empty() and meters.indexes.is_empty():
        return Totals(SPANS.empty(), SPAN_VALUES.empty(), STRAYS.empty())
    values = _fault_absurd(_newest_values(meters, master["meters"], supply))
    spans = _drop_outranked(_find_spans(values), meters).sort(*SPAN)
    clash = ~changes("point_id") & (pl.col("span_from") <= pl.col("span_to").shift())
    if spans.select(clash.any()).item():  # only then can one long span cover several short ones
        clash = pl.col("span_from") <= pl.col("span_to").cum_max().shift().over("point_id")
    overlap = cause("totals_overlap", first_day="span_from")
    last_sent = stored_between(meters, spans["point_id"])
    spans = (
        spans.with_columns(fault=pl.coalesce("fault", pl.when(clash | clash.shift(-1)).then(overlap)))
        .join(last_sent, on="point_id", how="left", maintain_order="left")
        .with_columns(intervals_follow=(pl.col("last_start").dt.date() > pl.col("span_to")).fill_null(False))
        .with_row_index("span")
    )
    values = _widen_powers(values, spans)
    strays = values.filter(pl.col("measures") != IMPORT, pl.col("value") > 0).join(spans, on=SPAN, how="anti")
    values = values.join(spans.select("span", *SPAN), on=SPAN)
    return Totals(SPANS.of(spans), SPAN_VALUES.of(values), STRAYS.of(strays))


def _newest_values(meters: MeterData, fitted: pl.DataFrame, supply: Supply) -> pl.DataFrame:
    series = [
        IMPORT,
        *(name for name in (*SERIES, "peak_hour_dwh", "max_dw") if name != IMPORT and meters.totals[name].count()),
    ]
    sent = (
        meters.totals.rename({"period_start": "span_from", "period_end": "span_to"})
        .unpivot(series, index=[*SPAN, "zone", "quality", "read_by", "file_id"])
        .drop_nulls("value")
        .with_columns(series="variable", is_from_indexes=False, fault=pl.lit(None, CAUSE))
    )
    counted = totals_from_indexes(meters.indexes, fitted, supply).with_columns(is_from_indexes=True)
    values = pl.concat([sent.select(SENT), counted.select(SENT)])
    values = _drop_replaced(values.with_columns(rank=precedence()))
    return _without_partial(values, meters.totals).select(*SENT, "measures")


def _without_partial(values: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    """Where a zone's cell was empty and nothing has filled it, the import has a fault, and the export is not known."""
    zoned = totals.rename({"period_start": "span_from", "period_end": "span_to"}).filter(pl.col("zone") != "all")
    is_blank = pl.all_horizontal(pl.col(*SERIES).is_null())
    empty = pl.concat(
        zoned.filter(value.is_null(), is_blank | value.is_not_null().any().over(*SPAN, "file_id")).select(
            *SPAN, "zone", measures=pl.lit(name), is_numbered=pl.col("zone").is_in(NUMBERED_ZONES)
        )
        for name, value in ((IMPORT, pl.coalesce(IMPORT, GAS)), (EXPORT, pl.col(EXPORT)))
    )
    if empty.is_empty():
        return values
    key = [*SPAN, "measures"]
    faults = (
        empty.join(values, on=[*key, "zone"], how="anti")
        .join(values.filter(pl.col("zone") != "all"), on=[*key, "is_numbered"], how="semi")
        .group_by(key)
        .agg(zones=pl.col("zone").unique().sort().str.join(", "))
        .select(*key, partial=cause("zone_total_empty", zones="zones", first_day="span_from"))
    )
    return (
        values.join(faults, on=key, how="left", maintain_order="left")
        .filter(pl.col("partial").is_null() | (pl.col("measures") == IMPORT))
        .with_columns(fault=pl.coalesce("fault", "partial"))
    )


def _drop_replaced(values: pl.DataFrame) -> pl.DataFrame:
    """A total gives way to a later one that covers any of its time and zone, even if one is in kWh and one in m³."""
    values = (
        values.with_columns(
            measures=pl.col("series").replace(GAS, IMPORT), is_numbered=pl.col("zone").is_in(NUMBERED_ZONES)
        )
        .sort(*SPAN, "measures", "zone", "rank", pl.col("series") == GAS)
        .filter(changes(*SPAN, "measures", "zone").shift(-1, fill_value=True))
    )
    is_whole = pl.col("zone") == "all"
    is_mixed = ~changes(*SPAN, "measures") & (is_whole | is_whole.shift() | changes("is_numbered"))
    is_astride = changes(*SPAN) & ~changes("point_id") & (pl.col("span_from") <= pl.col("span_to").shift())
    values = values.with_row_index("row")
    doubtful = values.join(values.filter(is_mixed | is_astride), on="point_id", how="semi")
    is_short = (pl.len() == 2) & ((pl.col("value") * is_whole).sum() > (pl.col("value") * ~is_whole).sum())
    doubtful = doubtful.with_columns(
        zones=(~is_whole).sum().over(*SPAN, "measures", "is_numbered"),
        gives_way=is_whole != is_short.over(*SPAN, "measures", "rank"),
    )
    # Day and night replace T1 and T2. A single zone under the other name may add to them.
    is_renamed = (pl.col("is_numbered") != pl.col("is_numbered_b")) & (pl.col("zones_b") >= pl.col("zones").clip(2))
    same_days = (pl.col("span_from") == pl.col("span_from_b")) & (pl.col("span_to") == pl.col("span_to_b"))
    other_is_whole = pl.col("zone_b") == "all"
    losers = doubtful.join(doubtful, on=["point_id", "measures"], suffix="_b").filter(
        overlaps("span_from", "span_to", "span_from_b", "span_to_b"),
        ((pl.col("rank") < pl.col("rank_b")) & (~same_days | is_whole | other_is_whole | is_renamed))
        # One file may give a meter's sum beside its zones. It stands only if a lone zone falls short of it.
        | ((pl.col("rank") == pl.col("rank_b")) & same_days & (is_whole != other_is_whole) & pl.col("gives_way")),
    )
    values = values.filter(~pl.col("row").is_in(losers["row"].implode()))
    # A lone zone that falls short of the sum that it replaces is only a part of it. T1 may be a meter's only register.
    is_short_of_sum = is_whole & same_days & (pl.col("value_b") < pl.col("value")) & (pl.col("zone_b") != "t1")
    if (short := losers.filter(is_short_of_sum, measures=IMPORT)).is_empty():
        return values
    is_part = pl.col("row").is_in(short["row_b"].implode()) & (pl.len().over(*SPAN, "measures") == 1)
    overlap = pl.when(is_part).then(cause("totals_overlap", first_day="span_from"))
    return values.with_columns(fault=pl.coalesce("fault", overlap))


def _fault_absurd(values: pl.DataFrame) -> pl.DataFrame:
    """The values of a series that is too large count as 0."""
    most = pl.when(series="max_dw").then(MOST_AN_HOUR * PER_UNIT).otherwise(MOST_A_READING * PER_UNIT)
    is_absurd = pl.col("value").cast(pl.Float64).sum().over(runs_of(*SPAN, "measures")) > most
    too_much = pl.when(is_absurd).then(cause("absurd_total", first_day="span_from", last_day="span_to"))
    return values.with_columns(fault=pl.coalesce("fault", too_much), value=pl.col("value") * ~is_absurd)


def _find_spans(values: pl.DataFrame) -> pl.DataFrame:
    """A fault of any register is the span's."""
    faults = values.drop_nulls("fault").unique(SPAN, keep="first").select(*SPAN, "fault")
    return (
        values.filter(pl.col("series").is_in([IMPORT, GAS]))
        .with_columns(is_gas=pl.col("series") == GAS, is_estimated=is_estimate())
        .group_by(span=runs_of(*SPAN).set_sorted())
        .agg(pl.first(*SPAN), pl.col("is_gas", "is_estimated").any(), total=pl.sum("value"))
        .drop("span")
        .join(faults, on=SPAN, how="left")
    )


def _widen_powers(values: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """The highest power of some of a span's days counts for the span."""
    is_power = pl.col("series") == HIGHEST_POWER
    if (powers := values.filter(is_power)).is_empty():
        return values
    around = spans.select("point_id", first="span_from", last="span_to")
    is_inside = pl.col("span_to") <= pl.col("last")
    powers = (
        powers.sort(SPAN)
        .join_asof(around, left_on="span_from", right_on="first", by="point_id", check_sortedness=False)
        .with_columns(
            span_from=pl.when(is_inside).then("first").otherwise("span_from"),
            span_to=pl.max_horizontal("span_to", "last"),
        )
        .sort("value")
        .unique([*SPAN, "zone"], keep="last")
    )
    return pl.concat([values.filter(~is_power), powers.select(values.columns)])


def _drop_outranked(spans: pl.DataFrame, meters: MeterData) -> pl.DataFrame:
    ranges = spans.with_columns(date_from="span_from", date_to="span_to")
    sent = pl.concat(taken_between(ranges.filter(is_gas=series == GAS), meters, series) for series in (IMPORT, GAS))
    return sent.filter(pl.col("minutes") < whole_minutes()).with_columns(taken="total")
