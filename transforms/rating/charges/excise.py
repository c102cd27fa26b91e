"""A bill keeps its last contract row's `excise`. Where that changed within the period, a fact tells of the rest."""

import polars as pl

from taryfa.transforms.rating.facts import DAYS, tell
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.schemas.rating import FACTS, Charges, Facts, Parts


def tell_of_excise(basis: Basis, parts: Parts, charges: Charges) -> Facts:
    if basis.inputs.supply["excise"].n_unique() < 2:
        return FACTS.empty()
    last = basis.of_contracts(basis.periods, "excise").select("period", "excise")
    legs = basis.of_contracts(basis.legs.filter("bears_energy", side="sale"), "excise")
    others = legs.join(last, on=["period", "excise"], how="anti").select("period", "date_from", "excise")
    sold = charges.filter(pl.col("component").is_in(["energy", "offset_excise"]), unit="kWh")
    months = (
        parts.join(others, on=["period", "date_from"])
        .join(sold, on="charge", how="semi")
        .group_by("period", "excise", supplied_in=pl.col("date_from").dt.month_start())
        .agg(*DAYS, kwh=pl.sum("quantity"))
    )
    return tell(months, "excise_change_kwh", pl.when("excise").then("kwh").otherwise(-pl.col("kwh")))
