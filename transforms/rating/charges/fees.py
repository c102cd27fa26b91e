"""One-off fees and bonuses, billed in the period that holds their date."""

import re
from dataclasses import replace
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog.bonuses import Incident
from taryfa.tariff_tables.catalog.catalog import Catalog, Charge
from taryfa.transforms.days import DAY
from taryfa.transforms.exact import FINE, fine
from taryfa.transforms.rating.contracts.dues import charge_row, number_charges
from taryfa.transforms.rating.contracts.profiles import Profile
from taryfa.transforms.rating.holds import cause_cell
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.history import use_between
from taryfa.transforms.rating.plausibility import MOST_A_FEE, MOST_FEES
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import CHARGES, PARTS, Charges, Parts, Supply

ROW = ("file", "line")
INCIDENT = ("hours", "deviation_pct", "kwh")
# Words for money that goes to the customer, in Polish and English. A "zwrot kosztów" goes the other way.
BONUS_WORDS = re.compile(
    r"\b(bonif|bonus|rabat|[ou]pust|zni[żz]k|ulg[aię]|rekompensat|odszkodowa|zwrot(?!\w* koszt)"
    r"|discount|rebate|refund|credit|compensation)"
)


@stage
def price_fees(basis: Basis) -> tuple[Charges, Parts]:
    """Their charges are numbered on from the periodic ones."""
    if basis.inputs.master["fees"].is_empty():
        return CHARGES.empty(), PARTS.empty()
    fees = basis.inputs.master["fees"].select(
        "point_id", "date", "fee", "quantity", "amount", *INCIDENT, *ROW, priced_by="tariff", only_for="customer"
    )
    legs = basis.legs.select("leg", "point_id", "profile", "period", "date_from", "date_to", "bears_energy")
    matched = (
        move_to_supplied_days(fees, basis.inputs.supply)
        .join(legs, on="point_id")
        .filter("bears_energy", pl.col("date").is_between("date_from", "date_to"))
        .sort(*ROW, "leg")
        .group_by("point_id", *ROW, maintain_order=True)
        .agg(pl.exclude("profile").first(), "profile")
    )
    rows = [_price(fee, basis) for fee in _add_days_use(matched, basis).iter_rows(named=True)]
    charges = number_charges(rows, first=len(basis.dues.charges))
    parts = matched.select(
        "period",
        charge=charges["charge"],
        quantity=fine("quantity"),
        month=pl.col("date").dt.month_start(),
        date_from="date",
        date_to="date",
        amount=pl.lit(None, FINE),
        is_estimated=False,
    )
    return charges, PARTS.of(parts)


def move_to_supplied_days(fees: pl.DataFrame, supply: Supply) -> pl.DataFrame:
    """Put each fee's `date` on a day of supply, and leave out those that are nobody's.

    One in a pause, such as a reconnection, goes on the day that supply resumes. One that is `only_for` a customer goes
    on that customer's next day at the point, or else on the last.
    """
    is_in_tenancy = pl.col("date").is_between("tenancy_from", "valid_to")
    is_over = pl.col("date") > pl.col("valid_to")
    return (
        fees.join(supply.select("point_id", "customer", "tenancy_from", "valid_from", "valid_to"), on="point_id")
        .filter((pl.col("only_for") == pl.col("customer")).fill_null(is_in_tenancy))
        .with_columns(day=pl.col("date").clip("valid_from", "valid_to"))
        .sort(is_over, (pl.col("day") - pl.col("date")).abs())
        .unique(["point_id", *ROW], keep="first")
        .with_columns(date="day")
        .select(fees.columns)
    )


def _add_days_use(fees: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """The kWh of each fee's day, and of the same day a week before, where a bonus may be worked out from them."""
    is_incident = pl.any_horizontal(pl.col(*INCIDENT).is_not_null())
    if fees.filter(is_incident).is_empty():
        return fees.with_columns(day_kwh=None, week_before_kwh=None)

    def used_on(day: pl.Expr) -> pl.Series:
        days = use_between(
            fees.select("point_id", date_from=day, date_to=day), basis.inputs.meters, basis.inputs.totals.spans
        )
        return days.select(pl.when("is_complete").then("used")).to_series()

    return fees.with_columns(day_kwh=used_on(pl.col("date")), week_before_kwh=used_on(pl.col("date") - 7 * DAY))


def _price(fee: dict[str, Any], basis: Basis) -> dict[str, Any]:
    profiles = [basis.profiles[number] for number in fee["profile"]]
    if fee["priced_by"]:  # a seller passes its distributor's fee on
        named = [profile for profile in profiles if profile.tariff == fee["priced_by"]]
        profiles = named or [replace(profiles[-1], tariff=fee["priced_by"])]

    def row_of(profile: Profile, charge: Charge) -> dict[str, Any]:
        return charge_row(fee["profile"][0], profile, charge, basis.inputs.rules.rounding_of(profile.tariff))

    def as_written(amount: Decimal | None) -> dict[str, Any]:
        component = "bonus" if amount is not None and amount < 0 else "fees"
        source = f"{fee['file']}:{fee['line']}"
        return row_of(
            profiles[-1], Charge(component, "", "all", "all", name, amount, "zł", "contract", True, None, source, False)
        )

    def refused(code: str, **facts: object) -> dict[str, Any]:
        return as_written(None) | {"fault": cause_cell(code, {"file": fee["file"], "line": fee["line"], **facts})}

    name, amount, catalog = fee["fee"], fee["amount"], basis.inputs.catalog
    for column, most in (("quantity", MOST_FEES), ("amount", MOST_A_FEE)):
        if abs(fee[column] or 0) > most:
            return refused("absurd_value", column=column, value=fee[column], most=most)
    incident = Incident(*(fee[column] for column in (*INCIDENT, "day_kwh", "week_before_kwh")))
    # The first tariff that knows the fee prices it. One that none knows needs an amount.
    for profile in (profile for profile in profiles if profile.tariff in catalog.tariffs):
        if charge := catalog.fee(profile.tariff, profile.group, name, fee["date"], profile.facts, amount, incident):
            return row_of(profile, charge)
    if amount is None:
        return refused("unknown_fee", fee=name, tariffs=" or ".join(profile.tariff for profile in profiles))
    if amount > 0 and _reads_as_bonus(name, catalog):
        return refused("bonus_as_fee", fee=name)
    return as_written(amount)


def _reads_as_bonus(name: str, catalog: Catalog) -> bool:
    words = re.findall(r"[^\W_]+", name.lower())
    return "_".join(words) in catalog.bonus_names or BONUS_WORDS.search(" ".join(words)) is not None
