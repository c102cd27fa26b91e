"""Energy storage, which pays for what it keeps rather than for what it takes (fm-gorzyce 3.1.26 to 3.1.32)."""

import polars as pl

from taryfa.transforms.days import count_hours
from taryfa.transforms.exact import fine, in_units, ratio, rounded_sum, share
from taryfa.transforms.rating.charges.determinants.measured import Measured, hold_unknown_power
from taryfa.transforms.rating.charges.determinants.monthly import MONTH_DAYS
from taryfa.transforms.rating.holds import hold, month_text
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.readings import EXPORT, IMPORT, live_readings
from taryfa.transforms.rating.metering.scans import ZONED, by_hour, to_legs
from taryfa.transforms.rating.metering.usage import Usage, taken_from_totals
from taryfa.transforms.schemas.rating import PERIOD_SIDE, SUB_METERS, Legs


def net_storage(legs: Legs, basis: Basis, usage: Usage) -> Measured:
    """With Ep taken and Ew given back in the period: max(Ep − Ew, 0) kWh, and K = 1 − min(Ew ÷ Ep, 1)."""
    flows = basis.of_legs(pl.concat([_from_intervals(legs, basis), _from_totals(legs, basis, usage)]), *PERIOD_SIDE)
    hours = legs.filter("bears_energy").group_by(PERIOD_SIDE).agg(whole_minutes=(60 * count_hours()).sum())
    water = _water_by_month(legs, basis)
    is_pumped = pl.col("turbined_m3").is_not_null()
    periods = (
        flows.group_by(PERIOD_SIDE)
        .agg(ep=pl.col("taken").sum(), given=pl.col("given").sum(), minutes=pl.col("minutes").sum())
        .join(hours, on=PERIOD_SIDE)
        .join(water.group_by(PERIOD_SIDE).agg(pl.col("pumped_m3", "turbined_m3").sum()), on=PERIOD_SIDE, how="left")
        .with_columns(ew=pl.when(is_pumped).then(share("given", "pumped_m3", "turbined_m3")).otherwise("given"))
        .with_columns(
            k=pl.when(pl.col("ep") == 0)
            .then(fine((pl.col("ew") == 0).cast(pl.Int8)))
            .otherwise(rounded_sum(1 - ratio(pl.min_horizontal("ew", "ep"), "ep"), 2)),
        )
    )
    kept = (pl.col("ep") - pl.col("ew")).clip(0)
    energy = flows.join(periods.drop("given"), on=PERIOD_SIDE).select(
        "leg", "zone", storage_kwh=share(kept, "taken", "ep")
    )
    power = legs.join(periods.select(*PERIOD_SIDE, "k"), on=PERIOD_SIDE).select(
        "leg",
        storage_kw_months=share(fine("contracted_power_kw") * pl.col("k"), "days", MONTH_DAYS),
    )
    unsent = periods.filter(pl.col("minutes") < pl.col("whole_minutes"))
    dry = water.filter(pl.col("pumped_m3").is_null()).join(unsent, on=PERIOD_SIDE, how="anti")
    holds = [
        hold(unsent, "storage_readings_missing"),
        hold(dry.group_by("period").agg(pl.min("month")), "no_pumped_water", month=month_text()),
        hold_unknown_power(legs, basis),
    ]
    return Measured(pl.concat([energy, power], how="diagonal"), pl.concat(holds))


def _from_intervals(legs: Legs, basis: Basis) -> pl.DataFrame:
    """The kWh `taken` from the grid and `given` to it, and the `minutes` for which both are known."""
    segments = basis.segments_of(legs, "intervals")
    wiring = basis.of_contracts(
        segments.select("segment", "contract"), *SUB_METERS, *(f"{name}_id" for name in SUB_METERS)
    )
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

    return to_legs(basis.reduce_intervals(segments, [IMPORT, EXPORT], add_up), legs)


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


def _from_totals(legs: Legs, basis: Basis, usage: Usage) -> pl.DataFrame:
    legs = legs.filter(source="totals")
    given = taken_from_totals(basis, legs, (EXPORT,))[0].rename({"kwh": "given"})
    stands_alone = pl.all_horizontal(pl.col(*SUB_METERS).is_null())
    known = (
        basis.of_contracts(legs, *SUB_METERS)
        .filter(stands_alone)
        .join(given, on="leg", how="semi")
        .select("leg", minutes=60 * count_hours())
    )
    rows = pl.concat([usage.of(legs).rename({"kwh": "taken"}), given, known], how="diagonal")
    return rows.select("leg", "zone", "taken", "given", "minutes")


def _water_by_month(legs: Legs, basis: Basis) -> pl.DataFrame:
    """Pumped hydro with natural inflow gives back only the pumped share of its water (3.1.27)."""
    water = basis.inputs.master["pumped_water"]
    return (
        legs.filter("bears_energy")
        .select(*PERIOD_SIDE, "point_id", "month")
        .unique()
        .join(water, on="point_id", how="semi")
        .join(water, on=["point_id", "month"], how="left")
    )
