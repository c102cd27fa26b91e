"""Import and export, netted within each clock hour (art. 4(2b))."""

import polars as pl

from taryfa.transforms.days import count_hours
from taryfa.transforms.exact import in_units
from taryfa.transforms.rating.facts import DAYS, one_side, tell
from taryfa.transforms.rating.holds import hold
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.net_hours import reduce_net_hours
from taryfa.transforms.rating.metering.readings import EXPORT
from taryfa.transforms.rating.metering.scans import ZONED, to_legs
from taryfa.transforms.rating.metering.usage import Usage, round_to_whole_kwh, taken_from_totals
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import BALANCED, HOLDS, Balanced, Facts, Holds, Legs

IS_SHARER = pl.col("source_point").is_not_null()


@stage
def balance_hours(basis: Basis, legs: Legs, usage: Usage) -> tuple[Balanced, Holds, list[Facts]]:
    """Totals come balanced from the operator."""
    if legs.is_empty():
        return BALANCED.empty(), HOLDS.empty(), []
    timed = balance_intervals(basis, legs)
    read = legs.filter(source="totals")
    exported, in_wrong_zones = taken_from_totals(basis, read, (EXPORT,))
    by_totals = (
        usage.of(read)
        .join(exported, on=["leg", "zone"], how="left")
        .select("leg", "zone", balanced_kwh="kwh", exported_kwh=pl.col("kwh_right").fill_null(0))
    )
    read = basis.of_contracts(basis.sent_totals(read, EXPORT), "source_point")
    unsent = read.filter(pl.col("value").is_null(), pl.col("settlement") != "none", ~IS_SHARER)

    sums = timed.group_by("leg").agg(pl.col("generated_kwh", "export_minutes", "unread_hours").sum())
    sums = basis.of_contracts(legs.join(sums, on="leg"), "source_point")
    whole, sent = 60 * count_hours(), pl.col("export_minutes")
    lacking = sums.filter(sent < whole, ~IS_SHARER | (sent > 0))  # a sharer may have no installation of its own
    days = {"first_day": "date_from", "last_day": "date_to"}
    holds = [
        in_wrong_zones,
        *(hold(each, "export_missing", **days) for each in (lacking, unsent)),
        hold(sums.filter(pl.col("unread_hours") > 0), "source_not_read", source="source_point", **days),
        hold(read.filter(IS_SHARER), "share_needs_intervals"),
        _hold_resale(basis, legs),
    ]

    rows = pl.concat([timed.select(*BALANCED), by_totals])
    for column in ("balanced_kwh", "exported_kwh"):
        rows = round_to_whole_kwh(basis, rows, column)
    zones = one_side(basis.of_legs(rows, "period", "side", "date_from", "date_to")).group_by("period", "zone")
    sources = one_side(sums.filter(IS_SHARER)).group_by("period", "source_point")
    facts = [
        tell(zones.agg(*DAYS, pl.sum("exported_kwh")), "exported_kwh", "exported_kwh", zone="zone"),
        tell(sources.agg(*DAYS, pl.sum("generated_kwh")), "source_kwh", "generated_kwh", text="source_point"),
    ]
    return rows, pl.concat(holds), facts


def _hold_resale(basis: Basis, legs: Legs) -> Holds:
    """Resold energy has its own price and bears no levies, but no rule says what part of a balance it is."""
    declared = basis.inputs.master["declarations"].filter(pl.col("resold_kwh") > 0)
    if declared.is_empty():
        return HOLDS.empty()
    netted = basis.dues.charges.filter(
        pl.col("component").is_in(["energy", "oze", "cogeneration"]),
        pl.col("determinant").is_in(["balanced_kwh", "net_kwh"]),
    )
    resellers = legs.filter("bears_energy").join(declared, on=["point_id", "month"], how="semi")
    return hold(resellers.join(netted, on="profile", how="semi"), "resale_of_balance", month="month")


def balance_intervals(basis: Basis, legs: Legs) -> pl.DataFrame:
    """BALANCED, with `generated_kwh`, the `export_minutes` that were sent, and the source's `unread_hours`.

    A virtual prosumer's share comes through the network, so it takes nothing off the distribution (art. 4(4c)).
    """

    def add_up(hours: pl.LazyFrame) -> pl.LazyFrame:
        return hours.group_by(ZONED).agg(
            pl.col("own", "net").clip(0).sum(),
            pl.col("generated").sum(),
            exported=(-pl.col("net")).clip(0).sum(),
            export_minutes=pl.sum(f"{EXPORT}_minutes"),
            unread_hours=pl.col("generated").null_count(),
        )

    sums = to_legs(reduce_net_hours(basis, basis.segments_of(legs, "intervals"), add_up), legs)
    is_unshared = (pl.col("side") == "distribution") & ~pl.col("collective")
    return basis.of_contracts(basis.of_legs(sums, "side", "contract"), "collective").with_columns(
        balanced_kwh=in_units(pl.when(is_unshared).then("own").otherwise("net")),
        exported_kwh=in_units("exported"),
        generated_kwh=in_units("generated"),
    )
