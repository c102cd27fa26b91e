"""Net-metering: a share of the export offsets the import, for twelve months (art. 4(1b) to 4(11))."""

import polars as pl

from taryfa.transforms.calendar import ZONE, zone_order
from taryfa.transforms.days import month_no
from taryfa.transforms.exact import FINE, fine, ratio, share
from taryfa.transforms.rating.charges.prosumers.lots import (
    VALID_MONTHS,
    Account,
    carried_lots,
    closing,
    draw,
    entries,
    figure,
    opening_lots,
)
from taryfa.transforms.rating.holds import hold_faulty
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.usage import round_to_whole_kwh
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import NETTED, Balanced, Netted

LOT = ("tenancy", "export_month", "zone", "left")


@stage
def offset_imports(basis: Basis, balanced: Balanced) -> tuple[Netted, Account]:
    context = ("period", "tenancy", "contract", "profile", "month", "settlement", "side")
    rows = basis.of_contracts(basis.of_legs(balanced, *context), "distribution_tariff")
    is_settled = pl.col("settlement") == "net_metering"
    if not rows.select(is_settled.any()).item():
        return NETTED.of(balanced.with_columns(net_kwh="balanced_kwh")), Account()
    # The account is kept in the distributor's zones.
    keeps_account = (pl.col("side") == "distribution") | pl.col("distribution_tariff").is_null()
    metered = figure(basis, "credit_share", rows.filter(is_settled, keeps_account))
    offsets, account = _run_account(basis, metered)

    overall = offsets.group_by("period").agg(all_offset=pl.col("offset").sum(), all_need=pl.col("need").sum())
    # A seller's zone may bear the distributor's name and cover other hours. Less than 1 kWh is only rounding.
    taken = pl.col("balanced_kwh").filter(is_settled).sum().over("period", "side", "zone")
    has_other_hours = ((taken - pl.col("need")).abs() >= 1).any().over("period", "side")
    is_apart = pl.col("need").is_null() | has_other_hours
    without_account = pl.when(is_apart).then(share("all_offset", "balanced_kwh", "all_need"))
    offset = pl.when(is_settled).then(without_account.otherwise(share("offset", "balanced_kwh", "need"))).fill_null(0)
    net = (
        rows.join(offsets, on=["period", "zone"], how="left")
        .join(overall, on="period", how="left")
        .select(*balanced.columns, net_kwh=pl.col("balanced_kwh") - offset)
    )
    return NETTED.of(round_to_whole_kwh(basis, net, "net_kwh")), account


def _run_account(basis: Basis, metered: pl.DataFrame) -> tuple[pl.DataFrame, Account]:
    """Each period's `need` and `offset` by zone. It goes through all prosumers' first periods, then their second."""
    periods = (
        basis.periods.join(metered, on="period", how="semi")
        .select("period", "tenancy", month=pl.col("period_end").dt.month_start())
        .with_columns(turn=pl.col("period").rank("dense").over("tenancy"))
    )
    earned = (
        metered.group_by("period", "tenancy", "zone", export_month="month")
        .agg(left=ratio(pl.col("exported_kwh") * pl.col("credit_share"), 100).sum())
        .with_columns(month="export_month")
    )
    needs = _rank_zones(basis, metered)
    lots = opening_lots(basis, metered, "credit_kwh").select(
        "tenancy", export_month="month", zone=pl.col("zone").cast(ZONE), left=fine("credit_kwh")
    )
    lots = pl.concat([lots, carried_lots(basis, metered).cast({"zone": ZONE}).select(LOT)])
    account, unmet, balances = [entries(earned, "credited", "kwh", pl.col("left"))], [], []
    for turn in periods.sort("turn").partition_by("turn"):
        new = earned.join(turn, on="period", how="semi")
        lots = pl.concat([lots.select(LOT), new.select(LOT)]).join(turn, on="tenancy")
        has_lapsed = month_no(pl.col("month")) - month_no(pl.col("export_month")) > VALID_MONTHS
        account.append(entries(lots.filter(has_lapsed), "lapsed", "kwh", pl.col("left")))
        lots = lots.filter(~has_lapsed).with_columns(before="left")
        lots, still_needed = _use_lots(lots, needs.join(turn, on="period", how="semi"))
        account.append(entries(lots, "used", "kwh", pl.col("before") - pl.col("left")))
        unmet.append(still_needed)
        lots = lots.filter(pl.col("left") > 0)
        balances.append(closing(lots))
    offsets = needs.join(pl.concat(unmet), on=["period", "zone"], suffix="_unmet")
    offsets = offsets.select("period", "zone", "need", offset=pl.col("need") - pl.col("need_unmet"))
    return offsets, Account(pl.concat(account), pl.concat(balances), hold_faulty(metered))


def _rank_zones(basis: Basis, metered: pl.DataFrame) -> pl.DataFrame:
    """Each period's `need` by zone, and the zone's `place` from the highest variable network rate down."""
    rates = (
        basis.dues.charges.filter(component="network_variable")
        .group_by("profile", "zone")
        .agg(pl.col("unit_price").max())
    )
    return (
        metered.join(rates, on=["profile", "zone"], how="left")
        .group_by("period", "zone")
        .agg(pl.col("unit_price").max(), need=pl.col("balanced_kwh").sum().cast(FINE))
        .sort("unit_price", zone_order(), descending=[True, False], nulls_last=True)
        .select("period", "zone", "need", place=pl.int_range(pl.len()).over("period"))
    )


def _use_lots(lots: pl.DataFrame, needs: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """What is left of both. Credit offsets its own zone first, and then the others from the dearest down."""

    def less_drawn(needs: pl.DataFrame, lots: pl.DataFrame, on: list[str]) -> pl.DataFrame:
        drawn = lots.group_by(on).agg(pl.col("drawn").sum())
        rest = pl.col("need") - pl.col("drawn").fill_null(0)
        return needs.join(drawn, on=on, how="left").with_columns(need=rest).drop("drawn")

    lots = draw(lots, needs, ["period", "zone"])
    unmet = []
    for of_place in less_drawn(needs, lots, ["period", "zone"]).sort("place").partition_by("place"):
        lots = draw(lots, of_place, ["period"])
        unmet.append(less_drawn(of_place, lots, ["period"]))
    return lots, pl.concat(unmet)
