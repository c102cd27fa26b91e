"""Import and export, netted within each clock hour (art. 4(2b))."""

from dataclasses import dataclass

import polars as pl

from taryfa.transforms.days import count_hours
from taryfa.transforms.exact import in_units
from taryfa.transforms.rating.facts import DAYS, one_side, tell
from taryfa.transforms.rating.holds import hold
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.readings import EXPORT, IMPORT
from taryfa.transforms.rating.metering.scans import ZONED, by_hour, to_legs
from taryfa.transforms.rating.metering.usage import Usage, round_to_whole_kwh, taken_from_totals
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import FACTS, Balanced, Facts, Holds, Legs


@dataclass(frozen=True)
class Balancing:
    balanced: Balanced
    holds: Holds
    facts: Facts


@stage
def balance_hours(basis: Basis, legs: Legs, usage: Usage) -> Balancing:
    """Totals come balanced from the operator."""

    def add_up(readings: pl.LazyFrame) -> pl.LazyFrame:
        net = pl.col(IMPORT) - pl.col(EXPORT)
        return (
            by_hour(readings, [IMPORT, EXPORT], *ZONED)
            .group_by(ZONED)
            .agg(balanced=net.clip(0).sum(), exported=(-net).clip(0).sum(), minutes=pl.col(f"{EXPORT}_minutes").sum())
        )

    segments = basis.segments_of(legs, "intervals")
    sums = basis.reduce_intervals(segments, [IMPORT, EXPORT], add_up)
    sent = sums.group_by("segment").agg(pl.col("minutes").sum())
    lacking = segments.join(sent, on="segment").filter(pl.col("minutes") < 60 * count_hours())
    by_interval = to_legs(sums.drop("minutes"), legs).select(
        "leg", "zone", balanced_kwh=in_units("balanced"), exported_kwh=in_units("exported")
    )

    read = legs.filter(source="totals")
    exported = taken_from_totals(basis, read, (EXPORT,))
    by_totals = (
        usage.of(read)
        .join(exported.taken, on=["leg", "zone"], how="left")
        .select("leg", "zone", balanced_kwh="kwh", exported_kwh=pl.col("kwh_right").fill_null(0))
    )
    unsent = basis.sent_totals(read, EXPORT).filter(pl.col("value").is_null(), pl.col("settlement") != "none")

    rows = pl.concat([by_interval, by_totals])
    for column in ("balanced_kwh", "exported_kwh"):
        rows = round_to_whole_kwh(basis, rows, column)
    holds = [hold(each, "export_missing", first_day="date_from", last_day="date_to") for each in (lacking, unsent)]
    return Balancing(rows, pl.concat([exported.holds, *holds]), _tell_export(basis, rows))


def _tell_export(basis: Basis, balanced: Balanced) -> Facts:
    if balanced.is_empty():
        return FACTS.empty()
    rows = one_side(basis.of_legs(balanced, "period", "side", "date_from", "date_to"))
    zones = rows.group_by("period", "zone").agg(*DAYS, pl.sum("exported_kwh"))
    return tell(zones, "exported_kwh", "exported_kwh", zone="zone")
