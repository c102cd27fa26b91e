"""Setting fresh bills against issued ones. An invoice and its corrections add up to the fresh bill."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from taryfa.transforms.charges.pricing import add_totals, in_line_order, sum_vat
from taryfa.transforms.days import count_days
from taryfa.transforms.declaring import stage
from taryfa.transforms.engine import Bills
from taryfa.transforms.ledger.accounts import settle_advances
from taryfa.transforms.ledger.differences import line_differences, vat_differences
from taryfa.transforms.ledger.drafts import Drafted, make_drafted, nulls, rekey
from taryfa.transforms.ledger.frames import (
    BUYER,
    EXAMINED,
    PERIOD_CREDITS,
    UNBILLED,
    WHOSE,
    Examined,
    Links,
    PeriodCredits,
    Unbilled,
)
from taryfa.transforms.ledger.limits import apply_limits
from taryfa.transforms.ledger.order import Order
from taryfa.transforms.ledger.reasons import find_touching, give_reasons
from taryfa.transforms.ledger.work import Work, spread
from taryfa.transforms.metering.basis import Inputs

OF_A_CORRECTION = ("corrects", "corrects_document", "reason", "sources", "was_net", "was_kwh", "was_run_id")
KEPT_IN_A_REVERSAL = (
    *("point_id", "point", "customer", "group", "distribution_tariff", "sale_tariff", "excise", "readings_version"),
)


@dataclass(frozen=True)
class Past:
    """What the ledger holds of the disputed invoices, and what has changed since."""

    bills: pl.DataFrame  # ISSUED, with BUYER: those invoices and their corrections
    lines: pl.DataFrame  # theirs, by `bill_id`
    vat: pl.DataFrame
    changes: pl.DataFrame  # CHANGES since the `run_id` and `readings_version` beside them
    inputs_at: Callable[[pl.Series, int], Inputs]  # some points' inputs with the readings of an earlier run


@dataclass(frozen=True)
class Settlement:
    """What would make the ledger agree with the fresh bills, and what cannot."""

    drafted: Drafted
    unbilled: Unbilled
    credits: PeriodCredits
    examined: Examined


@stage
def set_against_ledger(
    fresh: Bills, work: Work, past: Past | None, forecasts: pl.DataFrame, inputs: Inputs, order: Order
) -> Settlement:
    """An invoice for each period that has none, and a correction for each disputed invoice that differs.

    The fresh bills come with their buyer and their `readings_version`. With no disputed invoice there is no `past`.
    """
    credited = inputs.supply.filter(pl.col("settlement") != "none")["point_id"]
    bills = fresh.bills.with_columns(covered_from="period_start", covered_to="period_end")
    drafts = _as_invoices(bills) if past is None else _pair_with_invoices(bills, work, past)
    drafts = settle_advances(drafts, forecasts, fresh.credits).with_columns(
        has_credit=pl.col("point_id").is_in(credited.implode())
    )
    lines = rekey(fresh.lines, "period", drafts["period"], drafts["draft"])
    if past is None:
        vat = rekey(fresh.vat, "period", drafts["period"], drafts["draft"])
        return _settled(make_drafted(drafts, lines, vat), UNBILLED.empty(), drafts, fresh, work)

    touching = find_touching(drafts, past.changes)
    allowed = apply_limits(drafts, lines, touching, past.bills, work.invoices, inputs, past.inputs_at, order)
    old_lines, old_vat = (_of_drafts(rows, past.bills, drafts) for rows in (past.lines, past.vat))
    lines = in_line_order(line_differences(allowed.lines, old_lines), "draft")
    vat = vat_differences(sum_vat(allowed.lines, "draft"), old_vat).sort("draft", "vat_rate")
    drafts = give_reasons(add_totals(allowed.drafts, vat, "draft"), lines, vat, touching, order)

    # What is linked to a held period can only be put right with it.
    held = spread(work.links, fresh.held["period"], work.links["invoice"].clear())
    is_behind = held.has("period") | held.has("invoice")
    behind = drafts.filter(is_behind, "differs").with_columns(
        bill_id="invoice", kind=pl.lit("held"), reason=pl.lit("the period cannot be worked out afresh: see `held`")
    )
    settled = drafts.filter(~is_behind)
    drafted = make_drafted(drafts, lines.drop("is_repriced"), vat).only(settled.filter("differs")["draft"])
    return _settled(drafted, pl.concat([UNBILLED.of(behind), allowed.unbilled]), settled, fresh, work)


def _as_invoices(bills: pl.DataFrame) -> pl.DataFrame:
    return bills.with_row_index("draft").with_columns(
        **nulls(OF_A_CORRECTION),
        kind=pl.lit("invoice"),
        invoice=pl.lit(None, pl.Int64),
        first_day="period_start",
        last_day="period_end",
        is_upgrade=False,
    )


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


def _pair_with_invoices(bills: pl.DataFrame, work: Work, past: Past) -> pl.DataFrame:
    """A draft for each fresh bill and each invoice, or for a pair of them. `was_` is the invoice as it stands."""
    was = (
        work.disputed.join(past.bills.select("bill_id", *BUYER), on="bill_id")
        .select("invoice", pl.exclude("invoice").name.prefix("was_"))
        .join(past.bills.select(invoice="bill_id", corrects_document="document_id"), on="invoice")
    )
    is_reversal, is_correction = pl.col("period").is_null(), pl.col("invoice").is_not_null()
    return (
        bills.join(pair_up(work.links.join(bills, on="period", how="semi")), on="period", how="left")
        .join(was, on="invoice", how="full", coalesce=True)
        .with_columns(
            *(pl.when(is_reversal).then(f"was_{name}").otherwise(name).alias(name) for name in KEPT_IN_A_REVERSAL),
            *(pl.coalesce(name, pl.when(pl.col("buyer_name").is_null()).then(f"was_{name}")) for name in BUYER),
            *(pl.coalesce(f"was_{name}", name).alias(name) for name in ("period_start", "period_end")),
            kind=pl.when(is_correction).then(pl.lit("correction")).otherwise(pl.lit("invoice")),
            corrects="invoice",
            first_day=pl.min_horizontal("was_covered_from", "covered_from"),
            last_day=pl.max_horizontal("was_covered_to", "covered_to"),
        )
        .sort("point_id", "period_start", "kind", "invoice")
        .with_row_index("draft")
    )


def _of_drafts(rows: pl.DataFrame, issued: pl.DataFrame, drafts: pl.DataFrame) -> pl.DataFrame:
    """Key the rows of an invoice and of its corrections by the draft that corrects it."""
    owners = issued.select("bill_id", invoice=pl.coalesce("corrects", "bill_id"))
    owners = owners.join(drafts.select("invoice", "draft"), on="invoice")
    return rows.join(owners.select("bill_id", "draft"), on="bill_id").sort("bill_id")


def _settled(drafted: Drafted, unbilled: Unbilled, settled: pl.DataFrame, fresh: Bills, work: Work) -> Settlement:
    """`settled` has the `period`s and `invoice`s in which the drafts make the ledger agree with the fresh bills."""

    def examined(rows: pl.DataFrame, key: str, first: str, last: str) -> Examined:
        is_settled = pl.col(key).is_in(settled[key].drop_nulls().implode())
        return EXAMINED.of(rows.select("point_id", first_day=first, last_day=last, is_settled=is_settled))

    credits = fresh.credits.join(settled, on="period", how="semi")
    return Settlement(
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
