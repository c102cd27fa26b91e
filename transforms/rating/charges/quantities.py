"""Joining each due to its quantity."""

from functools import partial

import polars as pl

from taryfa.transforms.exact import FINE, fine, share
from taryfa.transforms.rating.charges.determinants import MEASURES
from taryfa.transforms.rating.charges.determinants.measured import Measured
from taryfa.transforms.rating.charges.own_hours import share_by_own_hours
from taryfa.transforms.rating.contracts.dues import BY_TIME
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.usage import Usage
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import HOLDS, PARTS, Estimated, Facts, Holds, Legs, Netted, Parts

OF_PROSUMERS = ("balanced_kwh", "net_kwh", "offset_kwh")
UNDATED = pl.Schema({"leg": pl.UInt32(), "charge": pl.UInt32(), "quantity": FINE, "amount": FINE})


@stage
def quantify(basis: Basis, usage: Usage, netted: Netted, estimated: Estimated) -> tuple[Parts, Holds, list[Facts]]:
    owed = {name: rows for (name,), rows in basis.dues.owed.partition_by("determinant", as_dict=True).items()}
    parts, holds = [UNDATED.to_frame()], [HOLDS.empty()]
    facts: list[Facts] = []
    measures = MEASURES | {OF_PROSUMERS: partial(_less_own_energy, netted=netted)}
    for determinants, measure in measures.items():
        if names := [name for name in determinants if name in owed]:
            is_owing = pl.col("leg").is_in(pl.concat(owed[name]["leg"] for name in names).implode())
            measured = measure(basis.legs.filter(is_owing), basis, usage)
            parts += [_buy_once(basis, _match(owed[name], measured.values, name)) for name in names]
            holds.append(measured.holds)
            facts += measured.facts
    timed, untimed = share_by_own_hours(basis, pl.concat(parts, how="diagonal"))
    return _date_parts(basis, _take_steps(basis, timed), estimated), pl.concat([*holds, untimed]), facts


def _less_own_energy(legs: Legs, basis: Basis, usage: Usage, netted: Netted) -> Measured:
    rows = usage.of(legs).join(netted, on=["leg", "zone"], how="left")
    rows = rows.with_columns(pl.col("balanced_kwh", "net_kwh").fill_null(pl.col("kwh")))
    return Measured(rows.with_columns(offset_kwh=pl.col("kwh") - pl.col("net_kwh")))


def _match(owed: pl.DataFrame, values: pl.DataFrame, name: str) -> pl.DataFrame:
    """A due for the zone `all` takes the sum of its leg's zones."""
    columns = [pl.col(name).alias("quantity"), *([pl.col("amount")] if "amount" in values.columns else [])]
    if "zone" not in values.columns:
        matched = [owed.join(values.select("leg", *columns), on="leg")]
    else:
        values = values.select("leg", "zone", *columns).drop_nulls("quantity")
        is_whole = pl.col("zone") == "all"
        matched = [
            owed.filter(is_whole).join(values.drop("zone").group_by("leg").sum(), on="leg"),
            owed.filter(~is_whole).join(values, on=["leg", "zone"]),
        ]
    return pl.concat(matched).drop("determinant", "zone").filter(pl.col("quantity") != 0)


def _buy_once(basis: Basis, parts: pl.DataFrame) -> pl.DataFrame:
    """Of several margins, only the first carries the energy's `amount` at market prices."""
    if "amount" not in parts.columns:
        return parts
    parts = parts.hstack(basis.dues.charges.select("variant")[parts["charge"]]).sort("variant", "charge")
    return parts.with_columns(amount=pl.when(pl.col("leg").is_first_distinct()).then("amount")).drop("variant")


def _take_steps(basis: Basis, parts: pl.DataFrame) -> pl.DataFrame:
    """A rate for a step of the period's kWh takes that step. The period's months and zones share it by their kWh."""
    steps = basis.dues.charges.filter(pl.any_horizontal(pl.col("above_kwh", "up_to_kwh").is_not_null()))
    if steps.is_empty():
        return parts
    rate = ("tariff", "component", "variant")
    whole = pl.col("quantity").sum().over("period", *rate)
    within = (pl.min_horizontal(whole, fine("up_to_kwh")) - fine("above_kwh").fill_null(0)).clip(0)
    taken = (
        basis.of_legs(
            parts.join(steps.select("charge", *rate, "above_kwh", "up_to_kwh", "unit_price"), on="charge"), "period"
        )
        .with_columns(quantity=share(within, "quantity", whole))
        .filter(pl.col("unit_price").ne_missing(0))
    )
    return pl.concat([parts.join(steps, on="charge", how="anti"), taken.select(parts.columns)])


def _date_parts(basis: Basis, parts: pl.DataFrame, estimated: Estimated) -> Parts:
    legs = basis.legs.select(
        "period",
        "date_from",
        "date_to",
        month="line_month",
        is_estimated=pl.col("segment").is_in(estimated["segment"].implode()),
    )
    is_by_energy = pl.lit(~basis.dues.charges["determinant"].is_in([*BY_TIME, "capacity_hours"])).gather("charge")
    return PARTS.of(parts.hstack(legs[parts["leg"]]).with_columns(is_estimated=pl.col("is_estimated") & is_by_energy))
