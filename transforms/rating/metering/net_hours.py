"""A prosumer's hours: import less export, and less any share in another point's generation (Renewables Act, art. 4)."""

from collections.abc import Callable
from decimal import Decimal

import polars as pl

from taryfa.transforms.calendar import hours_of
from taryfa.transforms.days import ITS_DAYS
from taryfa.transforms.exact import fine
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.readings import EXPORT, IMPORT, live_readings
from taryfa.transforms.rating.metering.scans import ZONED, by_hour
from taryfa.transforms.schemas.rating import MeteredSegments

PERCENT = fine(Decimal("0.01"))


def reduce_net_hours(
    basis: Basis, segments: MeteredSegments, reduce: Callable[[pl.LazyFrame], pl.LazyFrame]
) -> pl.DataFrame:
    """Hand `reduce` each clock hour of these segments, placed (ZONED), in the unit of stored readings.

    `own` is the point's import less its export, `generated` its share of a source, and `net` the one less the other.
    `generated` is null where the source's hour is missing.
    """
    own = pl.col(IMPORT) - pl.col(EXPORT)
    shares = basis.of_contracts(segments.select("segment", "contract"), "source_point_id", "share_pct")
    if segments.is_empty() or (basis.inputs.meters.sources.is_empty() and not shares["share_pct"].count()):
        balance = {"own": own, "generated": pl.lit(0), "net": own}
        return basis.reduce_intervals(
            segments,
            [IMPORT, EXPORT],
            lambda rows: reduce(by_hour(rows, [IMPORT, EXPORT], *ZONED).with_columns(**balance)),
        )

    months = segments["month"].unique()
    generation, given = _generation(basis, shares["source_point_id"].drop_nulls(), months), _given_away(basis, months)
    kept = pl.when(own < 0).then(1 - fine("given_pct").fill_null(0) * PERCENT).otherwise(fine(1))  # 4(2c)(5)
    generated = (
        pl.when(pl.col("share_pct").is_null()).then(fine(0)).otherwise(fine("fed") * fine("share_pct") * PERCENT)
    )

    def share_out(rows: pl.LazyFrame) -> pl.LazyFrame:
        return reduce(
            by_hour(rows, [IMPORT, EXPORT], "point_id", *ZONED)
            .join(shares.lazy(), on="segment")
            .join(generation.lazy(), on=["source_point_id", "start"], how="left")
            .join(given.lazy(), on=["point_id", "start"], how="left")
            .with_columns(own=fine(own) * kept, generated=generated)
            .with_columns(net=pl.col("own") - pl.col("generated"))
        )

    return basis.reduce_intervals(segments, [IMPORT, EXPORT], share_out)


def as_energy(hours: pl.LazyFrame, sign: int) -> pl.LazyFrame:
    """For market prices: each hour's net import as its `value`, or with the sign -1 its net export."""
    return hours.select("segment", "start", minutes=pl.lit(60, pl.Int16), value=(sign * pl.col("net")).clip(0))


def _generation(basis: Basis, sources: pl.Series, months: pl.Series) -> pl.DataFrame:
    """What each source `fed` in, in each whole hour. That of a prosumer's own installation is balanced first."""
    meters = basis.inputs.meters
    layers = [layer for month in months for layer in meters.layers.get(month, ())]
    of_prosumers = _by_the_hour(
        meters.sources.filter(pl.col("point_id").is_in(sources.implode()), kind="prosumer"), months
    )
    return (
        by_hour(live_readings(layers, sources, [IMPORT, EXPORT]), [IMPORT, EXPORT], "point_id")
        .filter(pl.col(f"{EXPORT}_minutes") == 60)
        .join(of_prosumers.select("point_id", "start", "kind").unique().lazy(), on=["point_id", "start"], how="left")
        .select(
            "start",
            source_point_id="point_id",
            fed=(pl.col(EXPORT) - pl.col(IMPORT) * pl.col("kind").is_not_null()).clip(0),
        )
        .collect()
    )


def _given_away(basis: Basis, months: pl.Series) -> pl.DataFrame:
    """`given_pct`: how much of a point's export belongs to its sharers, in each hour."""
    shares = basis.inputs.meters.sources.drop_nulls("share_pct")
    alike = shares.group_by("valid_from", "valid_to", point_id="source_point_id").agg(pl.sum("share_pct"))
    return _by_the_hour(alike, months).group_by("point_id", "start").agg(given_pct=pl.sum("share_pct"))


def _by_the_hour(contracts: pl.DataFrame, months: pl.Series) -> pl.DataFrame:
    hours = pl.concat(hours_of(month).select("start", "day") for month in months)
    return contracts.join(hours, how="cross").filter(pl.col("day").is_between(*ITS_DAYS))
