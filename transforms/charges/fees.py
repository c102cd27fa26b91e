"""One-off fees and bonuses, billed in the period that holds their date."""

from dataclasses import replace
from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog import Catalog, Charge
from taryfa.transforms.contracts.dues import CHARGES, charge_row
from taryfa.transforms.contracts.profiles import Profile
from taryfa.transforms.exact import fine
from taryfa.transforms.metering.basis import Basis


def price_fees(basis: Basis) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Further charges, numbered on from the periodic ones, and a part of a line for each fee."""
    fees = basis.inputs.master["fees"].select(
        "point_id",
        "date",
        "fee",
        "quantity",
        "amount",
        priced_by="tariff",
        place=pl.format("{}, line {}", "file", "line"),
    )
    legs = basis.legs.select("leg", "point_id", "profile", "period", "date_from", "date_to", "bears_energy")
    matched = (
        _move_to_supplied_days(fees, basis.inputs.supply)
        .join(legs, on="point_id")
        .filter("bears_energy", pl.col("date").is_between("date_from", "date_to"))
        .sort("place", "leg")
        .group_by("place", maintain_order=True)
        .agg(pl.exclude("profile").first(), "profile")
    )
    rows = [_price(fee, basis) for fee in matched.iter_rows(named=True)]
    charges = pl.DataFrame(rows, schema=CHARGES).with_row_index("charge", offset=len(basis.dues.charges))
    parts = matched.select(
        "leg",
        "period",
        charge=charges["charge"],
        quantity=fine("quantity"),
        month=pl.col("date").dt.month_start(),
        date_from="date",
        date_to="date",
    )
    return charges, parts


def _move_to_supplied_days(fees: pl.DataFrame, supply: pl.DataFrame) -> pl.DataFrame:
    """A fee dated in a pause of a customer's supply, such as a reconnection, goes on the day that supply resumes."""
    return (
        fees.join(supply.select("point_id", "tenancy_from", "valid_from", "valid_to"), on="point_id")
        .filter(pl.col("date").is_between("tenancy_from", "valid_to"))
        .sort("valid_from")
        .unique("place", keep="first")
        .with_columns(date=pl.max_horizontal("date", "valid_from"))
        .select(fees.columns)
    )


def _price(fee: dict[str, Any], basis: Basis) -> dict[str, Any]:
    profiles = [basis.profiles[number] for number in fee["profile"]]
    if fee["priced_by"]:  # a seller passes its distributor's fee on
        named = [profile for profile in profiles if profile.tariff == fee["priced_by"]]
        profiles = named or [replace(profiles[-1], tariff=fee["priced_by"])]
    profile, charge = _find(fee, profiles, basis.inputs.catalog)
    return charge_row(fee["profile"][0], profile, charge, basis.inputs.rules.rounding_of(profile.tariff))


def _find(fee: dict[str, Any], profiles: list[Profile], catalog: Catalog) -> tuple[Profile, Charge]:
    """The first tariff that knows the fee prices it. One that none knows needs an amount."""
    name, amount = fee["fee"], fee["amount"]
    for profile in (profile for profile in profiles if profile.tariff in catalog.tariffs):
        if charge := catalog.fee(profile.tariff, profile.group, name, fee["date"], profile.facts, amount):
            return profile, charge
    tariffs = " or ".join(profile.tariff for profile in profiles)
    fault = f"{fee['place']}: there is no fee {name} in {tariffs}; mend its name, or give its amount"
    component = "bonus" if amount is not None and amount < 0 else "fees"
    source = fee["place"].replace(", line ", ":")
    own = Charge(component, "", "all", "all", name, amount, "zł", "contract", True, None, source, False)
    return profiles[-1], replace(own, fault=fault) if amount is None else own
