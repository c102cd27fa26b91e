"""`report disconnections`. transforms/receivables/disconnection.py has the rules."""

from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows import arguments
from taryfa.flows.messages.disconnections import WHY
from taryfa.flows.settings import Settings, load_settings
from taryfa.flows.steps.taking_inputs import with_todays_inputs
from taryfa.flows.warehouse import accounts
from taryfa.flows.warehouse.deliveries import delivered_on
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, read_catalog
from taryfa.transforms.receivables.arrears import Arrears
from taryfa.transforms.receivables.disconnection import assess
from taryfa.transforms.receivables.interest import IS_BUSINESS


def find_disconnections(workspace: Path, day: date | None) -> pl.DataFrame:
    with with_todays_inputs(workspace) as store:
        accounts.refuse_without_payments(store)
        day = day or arguments.today()
        arrears = accounts.read_arrears(store, accounts.find_late_payers(store, day), day)
        rows = assess_customers(store, arrears, load_settings(workspace))
    return rows.with_columns(why=pl.col("code").replace(WHY))


def assess_customers(store: Store, arrears: Arrears, settings: Settings) -> pl.DataFrame:
    raised = store.scan("letters").filter(pl.col("date") <= arrears.day, stage="disconnection").select("number")
    delivered = delivered_on(store).filter(pl.col("delivered_on") <= arrears.day)
    warnings = store.scan("letter_items").join(raised, on="number").collect().join(delivered, on="number", how="left")
    return assess(arrears, _read_supplied(store, arrears.day), warnings, settings.dunning.minimum)


def _read_supplied(store: Store, day: date) -> pl.DataFrame:
    """A household is a consumer, or anyone with a point in a households' group."""
    running = accounts.scan_table(store, "contracts").filter(accounts.is_valid_on(day))
    tariff = pl.coalesce("distribution_tariff", "sale_tariff")
    contracts = running.select("group", tariff=tariff, customer=pl.coalesce("customer", "point")).collect()
    catalog, groups = read_catalog(store, current_versions(store)), contracts.select("tariff", "group").unique()
    terms = [catalog.group(*group) for group in groups.rows()]
    groups = groups.with_columns(is_home=pl.Series([not each or each.household for each in terms], dtype=pl.Boolean))
    homes = contracts.join(groups, on=["tariff", "group"]).group_by("customer").agg(pl.any("is_home"))
    customers = homes.join(accounts.scan_table(store, "customers").collect(), on="customer", how="left")
    return customers.with_columns(pl.col("vulnerable").fill_null(False), is_household=pl.col("is_home") | ~IS_BUSINESS)
