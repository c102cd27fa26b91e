"""All that would stop or distort some points' next bills, found before their readings come."""

import json
from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from taryfa.flows.messages import Language, message
from taryfa.flows.messages.holds import WORDS, Finding, tell
from taryfa.flows.settings import Seller, check_seller
from taryfa.flows.warehouse.engine_inputs import gather_inputs, read_caution
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, scan_master
from taryfa.tariff_tables.catalog.causes import Words
from taryfa.tariff_tables.faults import InputError
from taryfa.transforms.days import overlaps
from taryfa.transforms.invoicing.work import invoices_in_force
from taryfa.transforms.rating.foresight import foresee
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.rating.warnings import warn_of_contracts
from taryfa.transforms.schemas.rating import Windows

STOPS, DISTORTS = "stops", "distorts"
FOUND = pl.Schema(dict.fromkeys(("point", "customer", "effect", "code", "facts"), pl.String()))  # facts are JSON
NOTICE = timedelta(days=31)  # of an own price's end

OWN_WORDS = {
    "no_buyer": Words(
        message("the customer {customer} has no name or no address, which an invoice must have"),
        message("give both in master/customers.csv"),
    ),
    "price_runs_out": Words(
        message("the own price of {component} ends on {day}, and supply goes on"),
        message("add the next to master/prices.csv, unless the tariff's price is to follow"),
    ),
    "index_needed": Words(
        message("the meter was not read on {day}"), message("give its indexes with `taryfa reading`")
    ),
    "no_seller": Words(
        message("no invoice is issued without the seller's {lacking}"), message("fill in [seller] in taryfa.toml")
    ),
    "warning": Words("{message}"),
}


def last_billed_days(store: Store, points: pl.Series) -> pl.DataFrame:
    """`point_id, billed_to` of the points that have an invoice in force."""
    bills = store.scan("bills", points).filter(pl.col("kind") != "forecast")
    invoices = invoices_in_force(
        bills.select("bill_id", "corrects", "point_id", "covered_from", "covered_to").collect()
    )
    return invoices.group_by("point_id").agg(billed_to=pl.max("covered_to"))


def check_issuer(workspace: Path, seller: Seller) -> pl.DataFrame:
    """FOUND, with no point."""
    lacking = [name for name in ("name", "nip", "address") if not (dict(seller)[name] or "").strip()]
    causes = {"no_seller": {"lacking": ", ".join(lacking)}} if lacking else {}
    try:
        check_seller(workspace, seller)
    except InputError as error:
        causes["warning"] = {"message": str(error)}
    return pl.DataFrame(
        [(None, None, STOPS, code, json.dumps(facts)) for code, facts in causes.items()], FOUND, orient="row"
    )


def check_points(store: Store, windows: Windows) -> pl.DataFrame:
    """FOUND, for the periods that overlap each point's window. A cause is told for the first period that it holds."""
    versions, points = current_versions(store), windows["point_id"]
    inputs = gather_inputs(store, versions, points)
    holds = foresee(inputs, windows, read_caution(store, versions, points))
    holds = holds.filter(pl.col("period_start") == pl.min("period_start").over("point_id", "code"))
    lacks_power = (pl.col("code") == "no_contracted_power").any().over("point_id")
    holds = holds.filter(~(lacks_power & (pl.col("code") == "measure_unknown")))  # one cause, told once
    supplied = inputs.supply.join(windows, on="point_id").filter(
        overlaps("valid_from", "valid_to", "first_day", "last_day"), pl.col("valid_to") >= pl.col("billable_from")
    )
    named = scan_master(store, versions, "customers").drop_nulls(["name", "address"]).select("customer").collect()
    warned = warn_of_contracts(inputs).join(
        supplied.select("point_id", "point", "customer", "first_day"), on="point_id"
    )
    found = [
        holds.with_columns(effect=pl.lit(STOPS)),
        _doubt(supplied.join(named, on="customer", how="anti"), "no_buyer", "customer"),
        _doubt(_prices_running_out(inputs, supplied), "price_runs_out", "component", "day"),
        _doubt(warned.filter(pl.col("date_to") >= pl.col("first_day")), "warning", "message"),
    ]
    rows = pl.concat(each.select(FOUND.names()).cast(FOUND) for each in found)
    return rows.unique(["point", "code", "facts"], maintain_order=True).sort("point", maintain_order=True)


def _doubt(rows: pl.DataFrame, code: str, *facts: str) -> pl.DataFrame:
    return rows.with_columns(effect=pl.lit(DISTORTS), code=pl.lit(code), facts=pl.struct(facts).struct.json_encode())


def _prices_running_out(inputs: Inputs, supplied: pl.DataFrame) -> pl.DataFrame:
    """Those that no other row follows. Where the tariff has a price of its own, the bill would take it in silence."""
    prices = inputs.master["prices"].select(
        "point_id", "component", "zone", since="valid_from", day="valid_to", of="customer"
    )
    after = pl.col("day") + timedelta(days=1)
    ending = prices.join(supplied, on="point_id").filter(
        after.is_between("first_day", pl.col("last_day") + NOTICE),
        after.is_between("valid_from", "valid_to"),
        after > pl.col("tenancy_from"),
        (pl.col("of") == pl.col("customer")).fill_null(True),
    )
    followed = ending.join(prices, on=["point_id", "component"], suffix="_next").filter(
        after.is_between("since_next", pl.col("day_next").fill_null(date.max)),
        (pl.col("of_next") == pl.col("customer")).fill_null(True),
        (pl.col("zone") == pl.col("zone_next"))
        | pl.any_horizontal(pl.col("zone", "zone_next") == "all")
        | (after == pl.col("valid_from")),  # the group may change there, and its zones with it
    )
    return ending.join(followed, on=["point_id", "component", "zone", "day"], how="anti")


def in_words(found: pl.DataFrame, language: Language) -> pl.DataFrame:
    """With each cause's `problem` and `remedy` in place of its facts."""
    words: Mapping[str, Words] = {**WORDS, **OWN_WORDS}
    causes = found.select("code", "facts").unique()
    told = [
        [tell([Finding(code, json.loads(facts))], {code: Words(part)}, language) for part in words[code][:2]]
        for code, facts in causes.rows()
    ]
    causes = causes.hstack(pl.DataFrame(told, {"problem": pl.String, "remedy": pl.String}, orient="row"))
    return found.join(causes, on=["code", "facts"], maintain_order="left").drop("facts")
