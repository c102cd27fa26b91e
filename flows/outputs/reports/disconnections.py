"""`report disconnections`. transforms/receivables/disconnection.py has the rules."""

from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows import arguments
from taryfa.flows.messages import ENGLISH
from taryfa.flows.messages.disconnections import WHY
from taryfa.flows.settings import Settings, load_settings
from taryfa.flows.steps.taking_inputs import with_todays_inputs
from taryfa.flows.warehouse import accounts
from taryfa.flows.warehouse.deliveries import delivered_on
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, read_catalog
from taryfa.transforms.receivables.disconnection import assess
from taryfa.transforms.receivables.interest import IS_BUSINESS


def find_disconnections(workspace: Path, day: date | None) -> pl.DataFrame:
    with with_todays_inputs(workspace) as store:
        accounts.refuse_without_payments(store)
        day = day or arguments.today()
        rows = assess_customers(store, accounts.find_late_payers(store, day), day, load_settings(workspace))
    words = {code: ENGLISH.say(text) for code, text in WHY.items()}
    return rows.with_columns(why=pl.col("code").replace(words))


def assess_customers(store: Store, customers: pl.Series, day: date, settings: Settings) -> pl.DataFrame:
    stays = accounts.read_stays(store, day)
    arrears = accounts.read_arrears(store, customers, day)
    raised = store.scan("letters").filter(pl.col("date") <= day, stage="disconnection").select("number")
    delivered = delivered_on(store).filter(pl.col("delivered_on") <= day)
    warnings = store.scan("letter_items").join(raised, on="number").collect().join(delivered, on="number", how="left")
    return assess(arrears, _read_supplied(store, customers, day), warnings, stays, day, settings.dunning.minimum)


def _read_supplied(store: Store, customers: pl.Series, day: date) -> pl.DataFrame:
    """A household is a consumer, or anyone with a point in a households' group."""
    contracts = (
        accounts.scan_table(store, "contracts")
        .filter(pl.lit(day).is_between("valid_from", pl.col("valid_to").fill_null(day)))
        .select(
            "group", customer=pl.coalesce("customer", "point"), tariff=pl.coalesce("distribution_tariff", "sale_tariff")
        )
        .filter(accounts.is_among(customers))
        .collect()
    )
    catalog, groups = read_catalog(store, current_versions(store)), contracts.select("tariff", "group").unique()
    terms = [catalog.group(tariff, group) for tariff, group in groups.rows()]
    groups = groups.with_columns(is_home=pl.Series([not each or each.household for each in terms], dtype=pl.Boolean))
    return (
        contracts.join(groups, on=["tariff", "group"])
        .group_by("customer")
        .agg(pl.any("is_home"))
        .join(accounts.scan_table(store, "customers").collect(), on="customer", how="left")
        .select(
            "customer", "name", pl.col("vulnerable").fill_null(False), is_household=pl.col("is_home") | ~IS_BUSINESS
        )
    )
