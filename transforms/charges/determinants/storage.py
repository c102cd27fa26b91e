"""Energy storage, which pays for what it keeps rather than for what it takes (fm-gorzyce 3.1.26 to 3.1.32)."""

import polars as pl

from taryfa.transforms.charges.determinants.monthly import MONTH_DAYS, unless_power_is_known
from taryfa.transforms.days import count_hours
from taryfa.transforms.exact import fine, in_units, ratio, rounded_sum, share
from taryfa.transforms.metering.basis import Basis
from taryfa.transforms.metering.readings import EXPORT, IMPORT, live_readings
from taryfa.transforms.metering.scans import ZONED, by_hour, to_legs
from taryfa.transforms.metering.usage import Usage, taken_from_totals

PERIOD = ("period", "side")
SUB_METERS = ("other_use_meter", "generator_meter", "grid_meter")


def net_storage(legs: pl.DataFrame, basis: Basis, usage: Usage) -> pl.DataFrame:
    """With Ep taken and Ew given back in the period: max(Ep − Ew, 0) kWh, and K = 1 − min(Ew ÷ Ep, 1)."""
    flows = basis.of_legs(pl.concat([_from_intervals(legs, basis), _from_totals(legs, basis, usage)]), *PERIOD)
    hours = legs.filter("bears_energy").group_by(PERIOD).agg(whole_minutes=(60 * count_hours()).sum())
    gap = pl.lit("a store needs its export, and the readings of the meters that its contract names: some are missing")
    is_pumped = pl.col("turbined_m3").is_not_null()
    periods = (
        flows.group_by(PERIOD)
        .agg(ep=pl.col("taken").sum(), given=pl.col("given").sum(), minutes=pl.col("minutes").sum())
        .join(hours, on=PERIOD)
        .join(_pumped_shares(legs, basis), on=PERIOD, how="left")
        .with_columns(ew=pl.when(is_pumped).then(share("given", "pumped_m3", "turbined_m3")).otherwise("given"))
        .with_columns(
            k=pl.when(pl.col("ep") == 0)
            .then(fine((pl.col("ew") == 0).cast(pl.Int8)))
            .otherwise(rounded_sum((1 - ratio("ew", "ep")).clip(0), 2)),
            fault=pl.when(pl.col("minutes") < pl.col("whole_minutes")).then(gap).otherwise("fault"),
        )
    )
    kept = (pl.col("ep") - pl.col("ew")).clip(0)
    energy = flows.join(periods.drop("given"), on=PERIOD).select(
        "leg", "zone", "fault", storage_kwh=share(kept, "taken", "ep")
    )
    power = legs.join(periods.select(*PERIOD, "k"), on=PERIOD).select(
        "leg",
        unless_power_is_known(),
        storage_kw_months=share(fine("contracted_power_kw") * pl.col("k"), "days", MONTH_DAYS),
    )
    return pl.concat([energy, power], how="diagonal")


def _from_intervals(legs: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """The kWh `taken` from the grid and `given` to it, and the `minutes` for which both are known."""
    segments = basis.segments_of(legs, "intervals")
    wiring = segments.select("segment", *SUB_METERS, *(f"{name}_id" for name in SUB_METERS))
    layers = [layer for month in segments["month"].unique() for layer in basis.inputs.meters.layers.get(month, ())]
    sub_meters = pl.concat([wiring[f"{name}_id"].alias("point_id") for name in SUB_METERS]).drop_nulls()
    others = _whole_hours(live_readings(layers, sub_meters, [IMPORT, EXPORT]), "point_id").collect().lazy()

    def add_up(readings: pl.LazyFrame) -> pl.LazyFrame:
        hours = _whole_hours(readings, *ZONED).join(wiring.lazy(), on="segment")
        for name in SUB_METERS:
            on = [f"{name}_id", "start"]
            hours = hours.join(others, left_on=on, right_on=["point_id", "start"], how="left", suffix=f"_{name}")
        other_use = pl.when(pl.col("other_use_meter").is_null()).then(fine(0)).otherwise("in_other_use_meter")
        stored = (pl.col("in") - other_use).clip(0)  # 3.1.31
        # Beside a generator, only the grid's part counts, in proportion (3.1.32).
        from_grid = stored - (stored - pl.col("in_grid_meter")).clip(0)
        output = pl.col("out") + pl.col("out_generator_meter")
        to_grid = pl.when(output.is_not_null(), pl.col("out_grid_meter").is_not_null()).then(
            share("out_grid_meter", "out", output)
        )
        stands_alone = pl.col("generator_meter").is_null() & pl.col("grid_meter").is_null()
        return (
            hours.with_columns(
                taken=pl.when(stands_alone).then(stored).otherwise(from_grid),
                given=pl.when(stands_alone).then("out").otherwise(to_grid),
            )
            .group_by(ZONED)
            .agg(
                pl.col("taken", "given").sum(), minutes=60 * (pl.col("taken") + pl.col("given")).count().cast(pl.Int64)
            )
        )

    return to_legs(basis.look_closely(segments, [IMPORT, EXPORT], add_up), legs)


def _whole_hours(readings: pl.LazyFrame, *keys: str) -> pl.LazyFrame:
    """The kWh `in` and `out` of each hour; null unless the whole hour was sent."""
    return by_hour(readings, [IMPORT, EXPORT], *keys).select(
        *keys,
        "start",
        **{
            name: pl.when(pl.col(f"{series}_minutes") == 60).then(in_units(series))
            for name, series in (("in", IMPORT), ("out", EXPORT))
        },
    )


def _from_totals(legs: pl.DataFrame, basis: Basis, usage: Usage) -> pl.DataFrame:
    legs = legs.filter(source="totals")
    given = taken_from_totals(basis, legs, (EXPORT,))[0].rename({"kwh": "given"})
    stands_alone = pl.all_horizontal(pl.col(*SUB_METERS).is_null())
    known = legs.filter(stands_alone).join(given, on="leg", how="semi").select("leg", minutes=60 * count_hours())
    rows = pl.concat([usage.of(legs).rename({"kwh": "taken"}), given, known], how="diagonal")
    return rows.select("leg", "zone", "taken", "given", "minutes")


def _pumped_shares(legs: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """Pumped hydro with natural inflow gives back only the pumped share of its water (3.1.27)."""
    water = basis.inputs.master["pumped_water"]
    reason = "no volumes of water for {}: add its row to master/pumped_water.csv"
    fault = pl.when(pl.col("pumped_m3").is_null()).then(pl.format(reason, pl.col("month").dt.strftime("%Y-%m")))
    return (
        legs.filter("bears_energy")
        .select(*PERIOD, "point_id", "month")
        .unique()
        .join(water, on="point_id", how="semi")
        .join(water, on=["point_id", "month"], how="left")
        .group_by(PERIOD)
        .agg(pl.col("pumped_m3", "turbined_m3").sum(), fault=fault.drop_nulls().first())
    )
