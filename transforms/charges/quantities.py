"""Joining each due to its quantity."""

from collections.abc import Iterable

import polars as pl

from taryfa.transforms.charges.determinants import MEASURES
from taryfa.transforms.exact import FINE
from taryfa.transforms.inputs import HOLDS, hold
from taryfa.transforms.metering.basis import Basis
from taryfa.transforms.metering.usage import Usage

# `amount` is the market's price of the quantity, where the rate is only a margin.
PARTS = pl.Schema({"leg": pl.UInt32(), "charge": pl.UInt32(), "quantity": FINE, "amount": FINE})
BALANCED = ("balanced_kwh", "net_kwh", "offset_kwh")


def quantify(basis: Basis, usage: Usage, prosumed: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The parts of lines (PARTS), and the holds. `prosumed` has prosumers' `balanced_kwh` and `net_kwh`."""
    owed = {name: rows for (name,), rows in basis.dues.owed.partition_by("determinant", as_dict=True).items()}
    parts, holds = [PARTS.to_frame()], [HOLDS.to_frame()]

    def legs_owing(names: Iterable[str]) -> pl.DataFrame:
        wanted = pl.zeros(len(basis.legs), pl.Boolean, eager=True)
        for name in names:
            wanted = wanted.scatter(owed[name]["leg"].unique().sort(), True)
        return basis.legs.filter(wanted)

    for determinants, measure in MEASURES.items():
        if names := [name for name in determinants if name in owed]:
            values = measure(legs_owing(names), basis, usage)
            parts += [_match(owed[name], values, name) for name in names]
            if "fault" in values.columns:
                holds.append(hold(basis.of_legs(values.drop_nulls("fault"), "period"), "{}", "fault"))
    if names := [name for name in BALANCED if name in owed]:
        values = (
            usage.of(legs_owing(names))
            .join(prosumed, on=["leg", "zone"], how="left")
            .with_columns(pl.col("balanced_kwh", "net_kwh").fill_null(pl.col("kwh")))
            .with_columns(offset_kwh=pl.col("kwh") - pl.col("net_kwh"))
        )
        parts += [_match(owed[name], values, name) for name in names]
    return pl.concat(parts, how="diagonal"), pl.concat(holds)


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
