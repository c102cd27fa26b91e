"""What an invoice tells of the meter (electricity tariff regulation, § 37; gas, § 38(8))."""

import polars as pl

from taryfa.tariff_tables.vocabulary import DETERMINANTS
from taryfa.transforms.days import DAY, count_days
from taryfa.transforms.exact import in_units, rounded_sum
from taryfa.transforms.rating.facts import DAYS, one_side, tell
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.history import use_between, with_losses
from taryfa.transforms.rating.metering.indexes import REGISTER, list_steps
from taryfa.transforms.rating.metering.readings import GAS, IMPORT, is_estimate
from taryfa.transforms.rating.metering.usage import Usage
from taryfa.transforms.schemas.rating import Facts, Lines

PERIOD_DAYS = {"date_from": "period_start", "date_to": "period_end"}
BY_ZONE = [name for name, determinant in DETERMINANTS.items() if determinant.is_zoned]


def tell_of_meters(basis: Basis, usage: Usage, lines: Lines) -> list[Facts]:
    told = [*_gas(basis, usage), *_year_before(basis), *_losses_and_sub_meters(basis, usage), _remotely(basis)]
    read = basis.periods.drop_nulls("span").select("period", "span", **PERIOD_DAYS)
    if not read.is_empty():
        values = read.join(basis.inputs.totals.values, on="span")
        told += [*_registers(basis, values), _ways_of_reading(values), _shared_by_days(basis, usage, lines)]
    return told


def _registers(basis: Basis, values: pl.DataFrame) -> list[Facts]:
    """A swap of meters, or a new multiplier, gives a register a second pair of indexes."""
    counted, inputs = values.filter("is_from_indexes"), basis.inputs
    if counted.is_empty():
        return []
    steps = list_steps(inputs.meters.indexes, inputs.master["meters"], inputs.supply).sort("day")
    ends = counted.select("period", *REGISTER, "span_from", end=pl.col("span_to") + DAY).sort("end")
    pairs = (
        steps.join_asof(ends, left_on="day", right_on="end", by=REGISTER, strategy="forward", check_sortedness=False)
        .filter(pl.col("day") > pl.col("span_from"))
        .group_by("period", "series", "zone", "meter", "multiplier")
        .agg(pl.col("index_before", "read_before").first(), pl.col("index", "read_on").last())
    )
    register = {"meter": pl.col("meter"), "zone": pl.col("zone"), "text": pl.col("series").str.replace(r"_\w+$", "")}
    return [
        tell(
            pairs, "opening_index", in_units("index_before"), date_from="read_before", date_to="read_before", **register
        ),
        tell(pairs, "closing_index", in_units("index"), date_from="read_on", date_to="read_on", **register),
        tell(pairs, "multiplier", "multiplier", date_from="read_before", date_to="read_on", **register),
    ]


def _ways_of_reading(values: pl.DataFrame) -> Facts:
    way = pl.when(is_estimate()).then(pl.lit("estimated")).otherwise("read_by")
    return tell(values.select("period", *PERIOD_DAYS, way=way).drop_nulls().unique(), "read_by", text="way")


def _remotely(basis: Basis) -> Facts:
    """Intervals do not say how they were read, so the contract does."""
    periods = basis.of_contracts(basis.periods, "remote_reading").filter("remote_reading", pl.col("span").is_null())
    return tell(periods, "read_by", text=pl.lit("remote"), **PERIOD_DAYS)


def _shared_by_days(basis: Basis, usage: Usage, lines: Lines) -> Facts:
    """Where a price changes between two readings, or the period is only a part of the days between them."""
    legs = basis.legs.filter(source="totals")
    cuts = (
        lines.filter(pl.col("determinant").is_in(BY_ZONE))
        .select("period", cut="date_from")
        .join(legs, on="period", how="semi")
        .unique()
        .sort("cut")
    )
    shares = (
        one_side(basis.of_legs(usage.of(legs), "period", "side", "date_from", "date_to", "span_days"))
        .sort("date_from")
        .join_asof(cuts, left_on="date_from", right_on="cut", by="period", check_sortedness=False)
        .group_by("period", "zone", "cut", "span_days")
        .agg(*DAYS, pl.col("kwh").sum())
    )
    return tell(shares.filter(count_days() < pl.col("span_days")), "shared_kwh", "kwh", zone="zone")


def _gas(basis: Basis, usage: Usage) -> list[Facts]:
    if usage.gas_factors.is_empty():
        return []
    months = (
        one_side(basis.of_legs(usage.own, "period", "side", "segment", "line_month", *PERIOD_DAYS))
        .join(usage.gas_factors, on="segment")
        .group_by("period", "line_month", "factor")
        .agg(*DAYS, m3=pl.sum("kwh"))
    )
    return [tell(months, "gas_m3", rounded_sum("m3", 0)), tell(months, "gas_factor", "factor")]


def _losses_and_sub_meters(basis: Basis, usage: Usage) -> list[Facts]:
    """For gas, whose volume is told with its factor, only the losses' percent."""
    if usage.sub_metered.is_empty() and not basis.legs["loss_pct"].count():
        return []
    days = ("period", "side", "date_from", "date_to")
    is_changed = (pl.col("loss_pct") != 0).fill_null(False) | pl.col("leg").is_in(usage.sub_metered["leg"].implode())
    legs = one_side(basis.legs.filter("bears_energy", is_changed.any().over("period")))
    percents = legs.filter(pl.col("loss_pct") != 0).group_by("period", "loss_pct").agg(*DAYS)
    legs = basis.of_segments(legs, "is_gas").filter(~pl.col("is_gas")).select("leg", *days, "loss_pct")
    metered, behind, own = (rows.join(legs, on="leg") for rows in (usage.metered, usage.sub_metered, usage.own))
    lost = own.filter(pl.col("loss_pct") != 0).with_columns(kwh=with_losses("kwh") - pl.col("kwh"))

    def by_zone(rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
        return rows.group_by("period", "zone", *keys).agg(*DAYS, pl.sum("kwh"))

    return [
        tell(by_zone(metered), "metered_kwh", "kwh", zone="zone"),
        tell(by_zone(behind, "sub_meter"), "sub_meter_kwh", "kwh", zone="zone", text="sub_meter"),
        tell(percents, "loss_pct", "loss_pct"),
        tell(by_zone(lost), "loss_kwh", "kwh", zone="zone"),
    ]


def _year_before(basis: Basis) -> list[Facts]:
    """Only where all of those days are stored, and no other customer held the point."""
    meters, spans = basis.inputs.meters, basis.inputs.totals.spans
    earliest = min([*meters.sums, *spans["span_from"].bottom_k(1)], default=None)
    last_start = basis.periods.select(pl.col("period_start").max().dt.offset_by("-1y")).item()
    if earliest is None or last_start is None or last_start < earliest:
        return []
    is_gas = pl.col("period").is_in(basis.segments.filter("is_gas")["period"].implode())
    years = (
        basis.of_contracts(basis.periods, "tenancy_from", "follows_another")
        .with_columns(
            date_from=pl.col("period_start").dt.offset_by("-1y"),
            date_to=(pl.col("period_end") + DAY).dt.offset_by("-1y") - DAY,
        )
        .filter(~pl.col("follows_another") | (pl.col("tenancy_from") <= pl.col("date_from")))
        .filter(pl.col("date_from").is_between(pl.lit(earliest), "date_to"))
        .select("period", "point_id", "date_from", "date_to", is_gas=is_gas)
    )
    return [
        tell(use_between(ranges, meters, spans, series).filter("is_complete"), fact, "used")
        for fact, series in (("year_before_kwh", IMPORT), ("year_before_m3", GAS))
        if not (ranges := years.filter(is_gas=series == GAS)).is_empty()
    ]
