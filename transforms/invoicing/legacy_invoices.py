"""What comes from the system that billed before this one: its invoices, and prosumers' credits.

The invoices are entered only so that they can be corrected. Each stands in the ledger with `is_older` and one line for
each VAT rate. No view of sales shows it and no account holds it. Its first correction takes those lines back, and puts
the tariffs' own in their place.
"""

from dataclasses import replace

import polars as pl

from taryfa.tariff_tables.faults import Fault, InputError
from taryfa.transforms.invoicing.drafts import Drafted, make_drafted, warn, with_defaults
from taryfa.transforms.invoicing.parties import add_parties
from taryfa.transforms.invoicing.work import Work, ending_inside, link
from taryfa.transforms.rating.contracts.periods import Plan
from taryfa.transforms.rating.contracts.supply import FIRST_BILLABLE
from taryfa.transforms.rating.engine import Bills, prepare
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.schemas.invoicing import Invoices
from taryfa.transforms.schemas.rating import CREDITS, Credits, Supply, Warnings

COMPONENT = "older_system"
DAYS = ("point_id", "period_start", "period_end")
AS_ENTERED = (*DAYS, "number", "issue_date", "kwh", "vat_rate", "net", "vat")


def find_new_rows(rows: pl.DataFrame, entered: pl.DataFrame, supply: Supply, customers: pl.LazyFrame) -> pl.DataFrame:
    """The `rows` of older_invoices.csv that are not `entered`, which has AS_ENTERED, `bill_id` and `is_corrected`.

    A row names no buyer. Until it is corrected, it follows the contract's customer and that one's NIP.
    """
    latest = entered.filter(pl.col("bill_id") == pl.max("bill_id").over(DAYS)).join(rows, on=DAYS, how="semi")
    holders = supply.lazy().join(customers.select("customer", "nip"), on="customer", how="left")
    misnamed = latest.join(
        holders.select("point_id", "valid_from", "valid_to", "nip", holder="customer").collect(), on="point_id"
    ).filter(
        pl.col("period_end").is_between("valid_from", "valid_to"),
        (pl.col("customer") != pl.col("holder"))
        | (pl.col("nip").is_not_null() & pl.col("nip").ne_missing(pl.col("buyer_nip"))),
        is_corrected=False,
    )
    latest = latest.join(misnamed, on="bill_id", how="anti")
    given = rows.with_columns(pl.first("number", "issue_date", "kwh").over(DAYS), vat_rate=pl.col("vat_pct") / 100)
    both = pl.concat([given.select(AS_ENTERED).cast(latest.select(AS_ENTERED).schema), latest.select(AS_ENTERED)])
    new = rows.join(both.unique(keep="none"), on=DAYS, how="semi", maintain_order="left")
    cause = "this period's invoice has been corrected as it was first entered, so it can no longer be changed"
    if faults := new.join(latest.filter("is_corrected"), on=DAYS, how="semi").select("file", "line").rows():
        raise InputError(Fault(file, cause, line) for file, line in faults)
    return new


def as_bills(rows: pl.DataFrame, supply: pl.DataFrame, customers: pl.LazyFrame, version: int) -> Drafted:
    """A draft for each point and period of these rows, in the order of `rows.unique(DAYS)`."""
    terms = supply.select(
        "point_id", "customer", "valid_from", "valid_to", "group", "distribution_tariff", "sale_tariff"
    )
    known = rows.join(terms, on="point_id", maintain_order="left").filter(
        pl.col("period_end").is_between("valid_from", "valid_to")
    )
    if faults := rows.join(known, on="line", how="anti").select("file", "line").rows():
        cause = "no contract covers this period; let the point's contract start on its true first day"
        raise InputError(Fault(file, cause, line) for file, line in faults)
    known = known.unique("line", keep="first", maintain_order=True).with_columns(
        draft=pl.col("line").min().over(DAYS).rank("dense") - 1, vat_rate=pl.col("vat_pct") / 100, exact_vat=None
    )
    bills = known.group_by("draft").agg(pl.sum("net", "vat"), pl.exclude("net", "vat").first()).sort("draft")
    bills = with_defaults(
        add_parties(bills, supply, customers).with_columns(
            kind=pl.lit("invoice"),
            gross=pl.col("net") + pl.col("vat"),
            covered_from="period_start",
            covered_to="period_end",
            readings_version=version,
            invoice_group=None,
            is_older=True,
        )
    )
    return make_drafted(bills, _as_lines(known).sort("draft", "vat_rate"), known.sort("draft", "vat_rate"))


def _as_lines(rows: pl.DataFrame) -> pl.DataFrame:
    texts = {"component": COMPONENT, "variant": "", "zone": "all", "unit": "bill", "rate_unit": "zł", "clause": ""}
    return rows.with_columns(
        **{name: pl.lit(text) for name, text in texts.items()},
        month=pl.col("period_end").dt.month_start(),
        date_from="period_start",
        date_to="period_end",
        tariff=pl.coalesce("distribution_tariff", "sale_tariff"),
        tariff_group="group",
        determinant=pl.lit(None, pl.String),
        quantity=1,
        rate="net",
        unit_price="net",
        rate_source=pl.format("{}:{}", "file", "line"),
        is_estimated=False,
        is_confirmed=True,
        vat_per_line=False,
    )


def choose_invoices(invoices: Invoices, listed: pl.DataFrame, windows: pl.DataFrame) -> Invoices:
    """Those in the windows: as last entered, and unless corrected already, still `listed` in older_invoices.csv."""
    latest = invoices.sort("invoice").unique(DAYS, keep="last", maintain_order=True)
    is_listed = pl.struct(DAYS).is_in(listed.select(DAYS).to_struct().implode())
    return ending_inside(latest, "period_end", windows).filter(is_listed | pl.col("corrects").is_not_null())


def from_the_first_day(inputs: Inputs) -> Inputs:
    """The inputs as if no day were history."""
    contracts = inputs.master["contracts"].with_columns(bill_from=pl.lit(None, pl.Date))
    rules = replace(inputs.rules, start=None)
    return prepare({**inputs.master, "contracts": contracts}, inputs.catalog, inputs.meters, rules)


def pair_with_periods(plan: Plan, invoices: Invoices, before: Inputs) -> Work:
    """Only an invoice for days that are history, and are one whole period, is set against a fresh bill.

    Anything else would bill days that other invoices have. A prosumer's credit of that time is not known.
    """
    history = before.supply.group_by("point_id").agg(
        pl.max("billable_from"), plain=(pl.col("settlement") == "none").all()
    )
    fit = invoices.join(history, on="point_id").filter("plain", pl.col("covered_to") < pl.col("billable_from"))
    links = link(plan.periods, fit).filter("is_exact", pl.col("customer") == pl.col("billed_to"))
    wanted, disputed = plan.periods.join(links, on="period", how="semi"), invoices.join(links, on="invoice", how="semi")
    return Work(plan, invoices, links, wanted, disputed)


def warn_of_unchecked(work: Work, held: pl.DataFrame) -> Warnings:
    """For each older invoice that could not be checked. `held` has the engine's `reason`s."""
    unpaired = work.invoices.join(work.disputed, on="invoice", how="anti").with_columns(
        reason=pl.lit("it must be for one whole period of its customer before the start of billing, and no prosumer's")
    )
    rows = pl.concat(each.select(*DAYS, "reason") for each in (unpaired, held))
    message = "the older system's invoice for {} to {} was not checked: {}"
    return warn(rows, "older_invoice", *DAYS[1:], message, *DAYS[1:], "reason")


def with_opening(fresh: Bills, inputs: Inputs) -> Credits:
    """The engine's movements, and the opening ones on the first bill of the customer who has them.

    What a prosumer brings from the older system is the first movement of the credit, so that the movements add up.
    """
    if (brought := inputs.master["opening_credits"]).is_empty():
        return fresh.credits
    firsts = (
        inputs.supply.filter(pl.col("settlement") != "none", pl.col("valid_to") >= pl.col("billable_from"))
        .group_by("point_id", is_in_kwh=pl.col("settlement") == "net_metering")
        .agg(day=FIRST_BILLABLE.min())
        .join(fresh.bills.select("period", "point_id", "period_start", "period_end"), on="point_id")
        .filter(pl.col("day").is_between("period_start", "period_end"))
    )
    opening = brought.join(firsts, on="point_id").select(
        "period",
        "zone",
        month=pl.col("day").dt.month_start(),
        export_month="month",
        kind=pl.lit("opening"),
        kwh=pl.when("is_in_kwh").then("credit_kwh"),
        amount=pl.when(~pl.col("is_in_kwh")).then("deposit"),
    )
    return pl.concat([CREDITS.of(opening.filter(pl.coalesce("kwh", "amount") > 0)), fresh.credits])
