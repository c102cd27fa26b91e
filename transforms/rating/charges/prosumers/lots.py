"""Credit is kept in lots, one for each month of export, and the oldest is used first."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from taryfa.transforms.calendar import zone_order
from taryfa.transforms.exact import FINE, fine, rounded
from taryfa.transforms.rating.facts import tell
from taryfa.transforms.rating.holds import cause_cell
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.schemas.rating import (
    CAUSE,
    CREDITS,
    HOLDS,
    PROSUMER_BALANCES,
    Credits,
    Facts,
    Holds,
    ProsumerBalances,
)

VALID_MONTHS = 12


@dataclass(frozen=True)
class Account:
    credits: Credits = field(default_factory=CREDITS.empty)
    balances: ProsumerBalances = field(default_factory=PROSUMER_BALANCES.empty)
    holds: Holds = field(default_factory=HOLDS.empty)


def draw(lots: pl.DataFrame, needs: pl.DataFrame, on: Sequence[str]) -> pl.DataFrame:
    """Add `drawn`, what each lot gives towards the `need` of its group, and take it off `left`."""
    earlier = pl.col("left").cum_sum().over(on) - pl.col("left")
    return (
        lots.drop("drawn", strict=False)
        .join(needs.select(*on, "need"), on=on, how="left")
        .sort("export_month", zone_order())
        .with_columns(drawn=pl.min_horizontal("left", (pl.col("need").fill_null(0) - earlier).clip(0)))
        .with_columns(left=pl.col("left") - pl.col("drawn"))
        .drop("need")
    )


def entries(rows: pl.DataFrame, kind: str, column: str, value: pl.Expr) -> Credits:
    """Rows of CREDITS, with `value` as their `kwh` or their `amount`."""
    moved = rows.with_columns(kind=pl.lit(kind), kwh=None, amount=None).with_columns(**{column: rounded(value, 6)})
    return CREDITS.of(moved.filter(pl.col(column) != 0))


def opening_lots(basis: Basis, legs: pl.DataFrame, column: str) -> pl.DataFrame:
    """What each point's first settled customer brought from an older system."""
    settled = basis.inputs.supply.filter(
        pl.col("settlement") != "none",
        (pl.col("settlement") == "net_metering") == (column == "credit_kwh"),
        pl.col("valid_to") >= pl.col("billable_from"),
    )
    first = settled.sort("valid_from").unique("point_id", keep="first").select("point_id", "tenancy")
    first = first.join(legs, on="tenancy", how="semi").join(basis.inputs.carried, on="tenancy", how="anti")
    return basis.inputs.master["opening_credits"].drop_nulls(column).join(first, on="point_id")


def carried_lots(basis: Basis, legs: pl.DataFrame) -> pl.DataFrame:
    return basis.inputs.carried.drop_nulls("export_month").join(legs, on="tenancy", how="semi")


def closing(lots: pl.DataFrame) -> ProsumerBalances:
    """Of lots that have the `period` after which they stand."""
    refundable = pl.col("refundable") if "refundable" in lots.columns else pl.lit(None)
    return PROSUMER_BALANCES.of(lots.filter(pl.col("left") != 0).with_columns(refundable=refundable))


def tell_balances(basis: Basis, credits: Credits) -> tuple[list[Facts], ProsumerBalances]:
    """What is left after each period: the opening credit, and all that has moved since."""
    told, closed = [], [PROSUMER_BALANCES.empty()]
    legs = basis.legs.filter(pl.col("settlement") != "none", "bears_energy")
    is_metering = pl.col("settlement") == "net_metering"
    for fact, column, is_kept in (("credit_kwh", "kwh", is_metering), ("deposit", "amount", ~is_metering)):
        if legs.is_empty() or (kept := legs.filter(is_kept)).is_empty():
            continue
        change = pl.when(kind="credited").then(fine(column)).otherwise(-fine(column))
        brought = [
            opening_lots(basis, kept, fact).select("tenancy", opening=fine(fact)),
            basis.inputs.carried.filter(pl.col("export_month").is_null()).select("tenancy", opening="left"),
        ]
        balances = (
            basis.periods.join(kept, on="period", how="semi")
            .join(credits.group_by("period").agg(change=change.sum()), on="period", how="left")
            .join(pl.concat(brought).group_by("tenancy").sum(), on="tenancy", how="left")
            .sort("period")
            .with_columns(left=pl.col("opening").fill_null(0) + pl.col("change").fill_null(0).cum_sum().over("tenancy"))
        )
        told.append(tell(balances, fact, pl.col("left").clip(0), date_from="period_end", date_to="period_end"))
        closed.append(PROSUMER_BALANCES.of(balances.with_columns(export_month=None, zone=None, refundable=None)))
    return told, pl.concat(closed)


def figure(basis: Basis, name: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Add a national figure, as `name` in its printed unit, to rows with a `profile`; `fault` says what is missing."""
    found = [
        (number, charge.rate, cause_cell(charge.fault.code, charge.fault.facts) if charge.fault else None)
        for number in rows["profile"].unique()
        if not (profile := basis.profiles[number]).fault
        for charge in [basis.inputs.catalog.figure(name, profile.day, profile.facts)]
    ]
    figures = pl.DataFrame(found, schema={"profile": pl.UInt32, name: FINE, "missing": CAUSE}, orient="row")
    earlier = pl.col("fault") if "fault" in rows.columns else pl.lit(None, CAUSE)
    return (
        rows.join(figures, on="profile", how="left").with_columns(fault=pl.coalesce(earlier, "missing")).drop("missing")
    )
