"""Setting fresh bills against issued ones. An invoice and its corrections add up to the fresh bill."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import polars as pl

from taryfa.transforms.days import count_days
from taryfa.transforms.exact import MONEY
from taryfa.transforms.invoicing import legacy_invoices
from taryfa.transforms.invoicing.collective import add_exact_vat
from taryfa.transforms.invoicing.differences import line_differences, vat_differences
from taryfa.transforms.invoicing.drafts import Drafted, make_drafted, no_advances, nulls, rekey, warn, with_defaults
from taryfa.transforms.invoicing.limits import OldInputs, apply_limits
from taryfa.transforms.invoicing.parties import bare_nip
from taryfa.transforms.invoicing.reasons import find_touching, give_reasons
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.invoicing.work import Work, spread
from taryfa.transforms.rating.charges.pricing import add_totals, in_line_order, sum_vat
from taryfa.transforms.rating.engine import Bills
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.invoicing import (
    BUYER,
    DRAFT_LINES,
    EXAMINED,
    OF_SERVICE,
    PERIOD_CREDITS,
    RECIPIENT,
    SERVICE,
    UNBILLED,
    WHOSE,
    DraftLines,
    Examined,
    Links,
    PeriodCredits,
    Unbilled,
)
from taryfa.transforms.schemas.rating import WARNINGS, Warnings

KEPT_IN_A_REVERSAL = (
    *("point_id", "point", "customer", "group", "distribution_tariff", "sale_tariff", "excise", "readings_version"),
    *("address", "contract_number", "recipient", *RECIPIENT, *OF_SERVICE),
)


@dataclass(frozen=True)
class Past:
    """What the ledger holds of the disputed invoices, and what has changed since."""

    bills: pl.DataFrame  # ISSUED, with BUYER: those invoices and their corrections
    lines: pl.DataFrame  # theirs, by `bill_id`
    vat: pl.DataFrame
    changes: pl.DataFrame  # CHANGES since the `run_id` and `readings_version` beside them
    old_inputs: OldInputs  # of those that a tariff's limit may bear on


@dataclass(frozen=True)
class Reconciliation:
    """What would make the ledger agree with the fresh bills, and what cannot."""

    drafted: Drafted
    unbilled: Unbilled
    credits: PeriodCredits
    examined: Examined
    warnings: Warnings = field(default_factory=WARNINGS.empty)
    unprinted: DraftLines = field(default_factory=DRAFT_LINES.empty)  # the lines that forecasts were priced by


@stage
def reconcile(
    fresh: Bills, work: Work, past: Past | None, forecasts: pl.DataFrame, inputs: Inputs, request: Request
) -> Reconciliation:
    """An invoice for each period that has none, and a correction for each disputed invoice that differs.

    The fresh bills come with their buyer and their `readings_version`. With no disputed invoice there is no `past`.
    """
    credited = inputs.supply.filter(pl.col("settlement") != "none")["point_id"]
    bills = fresh.bills.with_columns(covered_from="period_start", covered_to="period_end")
    bills = bills if "service" in bills.columns else bills.with_columns(**nulls(OF_SERVICE))
    drafts = _as_invoices(bills) if past is None else _pair_with_invoices(bills, work, past, request)
    drafts = settle_advances(drafts, forecasts, fresh.credits).with_columns(
        has_credit=pl.col("point_id").is_in(credited.implode())
    )
    lines, facts = (rekey(rows, "period", drafts["period"], drafts["draft"]) for rows in (fresh.lines, fresh.facts))
    if past is None:
        vat = add_exact_vat(rekey(fresh.vat, "period", drafts["period"], drafts["draft"]), lines, drafts)
        return _settled(make_drafted(drafts, lines, vat, facts), UNBILLED.empty(), drafts, fresh, work)

    touching = find_touching(drafts, past.changes)
    old_lines, old_vat = (_of_drafts(rows, past.bills, drafts) for rows in (past.lines, past.vat))
    changed = line_differences(lines, old_lines)
    # An invoice that was never corrected and still comes out the same has no undercharge to limit.
    may_differ = pl.concat([changed["draft"], drafts.filter(pl.col("was_bill_id") != pl.col("invoice"))["draft"]])
    is_limited = ~pl.col("corrects").is_in(request.unlimited) & (not request.beyond_limits)
    limitable = touching.join(drafts.filter(is_limited, pl.col("draft").is_in(may_differ.implode())), "draft", "semi")
    allowed = apply_limits(drafts, lines, limitable, work.invoices, past.old_inputs)
    lines = _in_order(changed if allowed.unbilled.is_empty() else line_differences(allowed.lines, old_lines))
    vat = add_exact_vat(sum_vat(allowed.lines, "draft"), allowed.lines, drafts)
    vat = vat_differences(vat, old_vat).sort("draft", "vat_rate")
    drafts = give_reasons(add_totals(allowed.drafts, vat, "draft"), lines, vat, touching, request)

    # What is linked to a held period can only be put right with it.
    is_behind = pl.any_horizontal(spread(work.links, fresh.held["period"], work.links["invoice"].clear()))
    behind = drafts.filter(is_behind, "differs").with_columns(
        bill_id="invoice", kind=pl.lit("held"), reason=pl.lit("the period cannot be worked out afresh: see `held`")
    )
    settled = drafts.filter(~is_behind)
    drafted = make_drafted(drafts, lines, vat, facts).only(settled.filter("differs")["draft"])
    found = _settled(drafted, pl.concat([UNBILLED.of(behind), allowed.unbilled]), settled, fresh, work)
    return replace(found, warnings=_warn_of_nips(drafts.filter("has_other_nip", request.corrects_buyer)))


def settle_advances(drafts: pl.DataFrame, forecasts: pl.DataFrame, credits: pl.DataFrame) -> pl.DataFrame:
    """Add the `forecasts` and the `deposit` that each draft settles. A correction takes what its invoice did not."""
    drafts = drafts.with_columns(**no_advances())
    paid = credits.filter(pl.col("kind").is_in(["used", "refunded"])).drop_nulls("amount")
    found = [
        drafts.select("draft", "point_id", "customer", "covered_from", "covered_to")
        .join(forecasts.select("point_id", "customer", "period_start", "gross"), on=["point_id", "customer"])
        .filter(pl.col("period_start").is_between("covered_from", "covered_to"))
        .select("draft", forecasts="gross"),
        drafts.select("draft", "period").join(paid, on="period").select("draft", deposit="amount"),
    ]
    if "was_deposit" in drafts.columns:
        found.append(drafts.select("draft", forecasts=-pl.col("was_forecasts"), deposit=-pl.col("was_deposit")))
    sums = pl.concat(found, how="diagonal").group_by("draft").sum().cast({"forecasts": MONEY, "deposit": MONEY})
    return drafts.update(sums, on="draft") if len(sums) else drafts


def _warn_of_nips(drafts: pl.DataFrame) -> Warnings:
    message = "the invoice for {} to {} bears another NIP than the customer now has; only `taryfa reissue` changes that"
    return warn(drafts, "buyer", "first_day", "last_day", message, "first_day", "last_day")


def _as_invoices(bills: pl.DataFrame) -> pl.DataFrame:
    invoices = bills.with_row_index("draft").with_columns(kind=pl.lit("invoice"), invoice=pl.lit(None, pl.Int64))
    return with_defaults(invoices)


def _in_order(lines: pl.DataFrame) -> pl.DataFrame:
    """What no tariff orders comes first: a service, and what takes back an invoice of the older system."""
    is_own = pl.col("component").is_in([legacy_invoices.COMPONENT, SERVICE])
    ordered = pl.concat([lines.filter(is_own), in_line_order(lines.filter(~is_own), "draft")])
    return ordered.sort("draft", maintain_order=True)


def pair_up(links: Links) -> pl.DataFrame:
    """Which period corrects which invoice: the one that shares most days with it, and never another customer's."""
    return (
        links.filter(pl.col("customer") == pl.col("billed_to"))
        .with_columns(
            first=pl.max_horizontal("period_start", "covered_from"), last=pl.min_horizontal("period_end", "covered_to")
        )
        .sort(-count_days("first", "last"), "first")
        .unique("invoice", keep="first", maintain_order=True)
        .unique("period", keep="first", maintain_order=True)
        .select("period", "invoice")
    )


def _pair_with_invoices(bills: pl.DataFrame, work: Work, past: Past, request: Request) -> pl.DataFrame:
    """A draft for each fresh bill and each invoice, or for a pair of them. `was_` is the invoice as it stands."""
    first = past.bills.select(invoice="bill_id", corrects_document="document_id")
    was = (
        work.disputed.join(past.bills.select("bill_id", *BUYER), on="bill_id")
        .select("invoice", pl.exclude("invoice").name.prefix("was_"))
        .join(first, on="invoice")
    )
    reissued = was.filter(pl.col("corrects_document").eq_missing(request.reissues))["invoice"]
    is_reissued = pl.col("invoice").is_in(reissued.implode())
    pairs = pair_up(work.links.filter(~is_reissued).join(bills, on="period", how="semi"))
    is_service = pl.col("service").is_not_null()
    is_afresh = pl.col("period").is_in(work.links.filter(is_reissued)["period"].implode())
    replaces = pl.when(is_afresh | is_service).then(request.reissues)
    is_reversal, is_correction = pl.col("period").is_null(), pl.col("invoice").is_not_null()
    return (
        bills.join(pairs, on="period", how="left")
        .join(was, on="invoice", how="full", coalesce=True)
        .with_columns(
            *(pl.when(is_reversal).then(f"was_{name}").otherwise(name).alias(name) for name in KEPT_IN_A_REVERSAL),
            *_buyer_of_correction(),
            *(pl.coalesce(f"was_{name}", name).alias(name) for name in ("period_start", "period_end")),
            kind=pl.when(is_correction).then(pl.lit("correction")).otherwise(pl.lit("invoice")),
            corrects="invoice",
            replaces=pl.when(~is_correction).then(replaces),
            invoice_group=pl.when(is_correction).then("was_invoice_group").otherwise("invoice_group"),
            is_older=pl.col("was_is_older").fill_null(False),
            first_day=pl.min_horizontal("was_covered_from", "covered_from"),
            last_day=pl.max_horizontal("was_covered_to", "covered_to"),
        )
        .with_columns(  # a service that has moved to another day and customer is still one matter
            first_day=pl.when(is_service).then(pl.min("first_day").over("service")).otherwise("first_day"),
            last_day=pl.when(is_service).then(pl.max("last_day").over("service")).otherwise("last_day"),
        )
        .sort("point_id", "period_start", "kind", "invoice", "service")
        .with_row_index("draft")
    )


def _buyer_of_correction() -> Iterator[pl.Expr]:
    """A correction may mend a name or an address. It can never change the NIP: that takes a reissue."""
    is_correction, is_known = pl.col("invoice").is_not_null(), pl.col("buyer_name").is_not_null()
    has_other_nip = bare_nip("buyer_nip").ne_missing(bare_nip("was_buyer_nip"))
    keeps_buyer = is_correction & has_other_nip
    for name in BUYER:
        now = pl.coalesce(name, pl.when(~is_known).then(f"was_{name}"))
        yield pl.when(keeps_buyer).then(f"was_{name}").otherwise(now).alias(name)
    is_new = is_correction & is_known & (has_other_nip | pl.col("buyer_name").ne_missing(pl.col("was_buyer_name")))
    yield is_new.alias("is_new_buyer")
    yield (keeps_buyer & is_known).alias("has_other_nip")


def _of_drafts(rows: pl.DataFrame, issued: pl.DataFrame, drafts: pl.DataFrame) -> pl.DataFrame:
    """Key the rows of an invoice and of its corrections by the draft that corrects it."""
    owners = issued.select("bill_id", invoice=pl.coalesce("corrects", "bill_id"))
    owners = owners.join(drafts.select("invoice", "draft"), on="invoice")
    return rows.join(owners.select("bill_id", "draft"), on="bill_id").sort("bill_id")


def _settled(drafted: Drafted, unbilled: Unbilled, settled: pl.DataFrame, fresh: Bills, work: Work) -> Reconciliation:
    """`settled` has the `period`s and `invoice`s in which the drafts make the ledger agree with the fresh bills."""

    def examined(rows: pl.DataFrame, key: str, first: str, last: str) -> Examined:
        is_settled = pl.col(key).is_in(settled[key].drop_nulls().implode())
        return EXAMINED.of(rows.select("point_id", first_day=first, last_day=last, is_settled=is_settled))

    credits = fresh.credits.join(settled, on="period", how="semi")
    return Reconciliation(
        drafted,
        unbilled,
        PERIOD_CREDITS.of(credits.join(fresh.bills.select("period", *WHOSE), on="period")),
        pl.concat(
            [
                examined(work.wanted, "period", "period_start", "period_end"),
                examined(work.disputed, "invoice", "covered_from", "covered_to"),
            ]
        ),
    )
