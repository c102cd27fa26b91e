"""Turning fresh bills into invoices and corrections, and saying why each correction is due."""

from dataclasses import dataclass

import polars as pl

from taryfa.flows.orders import Order
from taryfa.flows.warehouse.changes import input_changes, reading_changes
from taryfa.flows.warehouse.ledger import Ledger, rows_of
from taryfa.flows.warehouse.stored_readings import meter_data
from taryfa.flows.warehouse.versions import POINT_COLUMNS, Versions, versions_by_run
from taryfa.transforms.charges.pricing import add_totals, in_line_order, sum_vat
from taryfa.transforms.engine import Bills, bill_periods, find_periods, prepare
from taryfa.transforms.exact import MONEY
from taryfa.transforms.inputs import among
from taryfa.transforms.ledger.corrections import keep_within_limits, line_differences, pair_up, spread, vat_differences
from taryfa.transforms.metering.basis import Inputs

REASONS = ("readings", "contract", "rate", "setting", "buyer")  # in the order in which a correction names them
AMOUNTS = ("net", "vat", "gross")


@dataclass(frozen=True)
class Review:
    ledger: Ledger
    versions: Versions
    inputs: Inputs
    order: Order
    corrections_wait: bool
    issued: pl.DataFrame  # invoices and corrections
    invoices: pl.DataFrame  # as they stand
    links: pl.DataFrame


@dataclass(frozen=True)
class Result:
    bills: pl.DataFrame
    lines: pl.DataFrame
    vat: pl.DataFrame
    unbilled: pl.DataFrame
    settled: pl.DataFrame  # the `period`s and `invoice`s in which the ledger will agree with the fresh bills


def set_against_ledger(review: Review, fresh: Bills, disputed: pl.DataFrame, withheld: pl.Series) -> Result:
    """An invoice for each period that has none, and a correction for each `disputed` invoice that differs."""
    bills = fresh.bills.filter(~pl.col("period").is_in(withheld.implode()))
    if disputed.is_empty():
        drafts = bills.with_row_index("draft").with_columns(
            kind=pl.lit("invoice"), covered_from="period_start", covered_to="period_end"
        )
        settled = drafts.select("period", invoice=pl.lit(None, pl.Int64))
        return Result(drafts, _of_drafts(fresh.lines, drafts), _of_drafts(fresh.vat, drafts), drafts.clear(), settled)

    drafts = _pair_with_invoices(bills, disputed, review.links)
    drafts = drafts.join(_find_causes(review, drafts), on="draft", how="left", maintain_order="left")
    target, drafts, beyond_limits = _apply_limits(review, drafts, _of_drafts(fresh.lines, drafts))
    earlier = review.issued.with_columns(invoice=pl.coalesce("corrects", "bill_id"))
    earlier = earlier.join(drafts.select("invoice", "draft"), on="invoice")
    old_lines, old_vat = (
        rows_of(review.ledger.store, table, earlier)
        .join(earlier.select("bill_id", "draft"), on="bill_id")
        .sort("bill_id")
        for table in ("bill_lines", "bill_vat")
    )
    lines, vat = line_differences(target, old_lines), vat_differences(sum_vat(target, "draft"), old_vat)
    drafts = _give_reasons(add_totals(drafts, vat, "draft"), lines, vat, review.order)

    drafts = _mark_what_waits(review, drafts, fresh.held)
    is_settled = pl.col("waits").is_null()
    waiting = drafts.filter(~is_settled, "differs").with_columns(kind="waits", reason="why", bill_id="invoice")
    issued = drafts.filter(is_settled, "differs").rename({"draft": "key"}).with_row_index("draft")

    def renumbered(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.rename({"draft": "key"}).join(issued.select("key", "draft"), on="key").drop("key")

    return Result(
        issued,
        in_line_order(renumbered(lines), "draft"),
        renumbered(vat).sort("draft", "vat_rate"),
        pl.concat([waiting, beyond_limits], how="diagonal"),
        drafts.filter(is_settled).select("period", "invoice"),
    )


def _of_drafts(rows: pl.DataFrame, drafts: pl.DataFrame) -> pl.DataFrame:
    """Key a period's rows by its draft."""
    known = drafts.drop_nulls("period")
    size = max(rows.select(pl.max("period")).item() or 0, known.select(pl.max("period")).item() or 0) + 1
    numbers = pl.repeat(None, size, dtype=pl.UInt32, eager=True).scatter(known["period"], known["draft"])
    return rows.with_columns(draft=numbers.gather(rows["period"])).drop("period").drop_nulls("draft")


def _pair_with_invoices(bills: pl.DataFrame, disputed: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    """A draft for each fresh bill and each invoice, or for a pair of them. `was_` is the invoice as it stands."""
    pairs = pair_up(links.join(bills, on="period", how="semi"))
    was = disputed.select("invoice", pl.exclude("invoice").name.prefix("was_"))
    is_correction = pl.col("invoice").is_not_null()
    kept = (
        "point_id",
        "point",
        "customer",
        "group",
        "distribution_tariff",
        "sale_tariff",
        "excise",
        "readings_version",
    )
    buyer = ("buyer_name", "buyer_nip", "buyer_address")
    return (
        bills.join(pairs, on="period", how="left")
        .join(was, on="invoice", how="full", coalesce=True)
        .with_columns(covered_from="period_start", covered_to="period_end")
        .with_columns(
            *(pl.when(pl.col("period").is_null()).then(f"was_{name}").otherwise(name).alias(name) for name in kept),
            *(pl.coalesce(name, pl.when(pl.col("buyer_name").is_null()).then(f"was_{name}")) for name in buyer),
            *(pl.coalesce(f"was_{name}", name).alias(name) for name in ("period_start", "period_end")),
            kind=pl.when(is_correction).then(pl.lit("correction")).otherwise(pl.lit("invoice")),
            corrects="invoice",
        )
        .sort("point_id", "period_start", "kind", "invoice")
        .with_row_index("draft")
    )


def _find_causes(review: Review, drafts: pl.DataFrame) -> pl.DataFrame:
    """The `causes` that have touched each invoice since it was last issued or corrected."""
    store, used = review.ledger.store, versions_by_run(review.ledger.store)
    corrected = drafts.drop_nulls("invoice").select(
        "draft",
        "point_id",
        "was_run_id",
        "was_readings_version",
        first=pl.min_horizontal("was_covered_from", "covered_from"),
        last=pl.max_horizontal("was_covered_to", "covered_to"),
    )
    found = []
    for (run_id, version), rows in corrected.group_by("was_run_id", "was_readings_version"):
        changes = [
            input_changes(store, used[run_id], review.versions, rows["point_id"]),
            reading_changes(store, version, review.versions, rows["point_id"]),
        ]
        touching = rows.join(pl.concat(changes), on="point_id").filter(
            pl.col("since") <= pl.col("last"), pl.col("until") >= pl.col("first")
        )
        found.append(touching.select("draft", "cause"))
    return pl.concat(found).group_by("draft").agg(causes=pl.col("cause").unique())


def _has_cause(cause: str) -> pl.Expr:
    return pl.col("causes").list.contains(cause).fill_null(False)


def _apply_limits(
    review: Review, drafts: pl.DataFrame, lines: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The lines that the tariffs let be billed, the drafts, and what is left unbilled.

    A limit holds back only what comes from readings, so such a period is worked out again with the old ones.
    """
    limits = pl.DataFrame(
        [
            (tariff.id, tariff.limit_undercharge, tariff.limit_clause)
            for tariff in review.inputs.catalog.tariffs.values()
            if tariff.limit_undercharge != "all" and not review.order.beyond_limits
        ],
        schema={"tariff": pl.Categorical(), "limit": pl.String, "limit_clause": pl.String},
        orient="row",
    )
    latest = review.invoices.group_by("point_id").agg(latest=pl.max("covered_to"))
    limited = (
        drafts.filter(_has_cause("readings"))
        .join(lines.select("draft", "tariff").unique().join(limits, on="tariff"), on="draft")
        .join(latest, on="point_id")
        .filter((pl.col("limit") == "none") | (pl.col("was_covered_to") < pl.col("latest")))
    )
    if limited.is_empty():
        return lines, drafts, drafts.clear()
    earlier = [
        _by_old_readings(review, rows.unique("draft"), version)
        for (version,), rows in limited.group_by("was_readings_version")
    ]
    limited = limited.join(pl.concat(known for known, _ in earlier), on="draft", how="semi")
    old_lines = pl.concat(rows.select(lines.columns) for _, rows in earlier)
    lines, held_back = keep_within_limits(lines, old_lines, limited.select("draft", "tariff", "limit_clause"))

    reason = pl.format(
        "{} {} limits the correction of an undercharge; backfill --beyond-limits bills it",
        pl.col("tariff").cast(pl.String),
        "limit_clause",
    )
    whole = drafts.join(held_back.unique("draft"), on="draft")
    allowed = add_totals(whole.select("draft"), sum_vat(lines, "draft"), "draft")
    unbilled = whole.join(allowed, on="draft", suffix="_allowed").with_columns(
        *((pl.col(name) - pl.col(f"{name}_allowed")).cast(MONEY) for name in AMOUNTS),
        bill_id="invoice",
        kind=pl.lit("limit"),
        reason=reason,
    )
    is_limited = pl.col("draft").is_in(held_back["draft"].implode())
    version = pl.when(is_limited).then("was_readings_version").otherwise("readings_version")
    return lines, drafts.with_columns(readings_version=version), unbilled.drop("tariff")


def _by_old_readings(review: Review, drafts: pl.DataFrame, version: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Those of these drafts that can be worked out with the readings of a version, and their lines."""
    now, is_theirs = review.inputs, among(drafts["point_id"])
    master = {name: rows.filter(is_theirs | pl.col("point").is_null()) for name, rows in now.master.items()}
    metered = pl.concat([master["contracts"][name].alias("point_id") for name in POINT_COLUMNS.values()]).drop_nulls()
    inputs = prepare(master, now.catalog, meter_data(review.ledger.store, metered, version), now.rules)
    windows = drafts.group_by("point_id").agg(first_day=pl.min("covered_from"), last_day=pl.max("covered_to"))
    plan = find_periods(inputs, windows)
    spans = drafts.select("draft", "point_id", period_start="covered_from", period_end="covered_to")
    wanted = plan.periods.join(spans, on=["point_id", "period_start", "period_end"])
    old = bill_periods(inputs, plan, wanted)
    known = wanted.join(old.bills, on="period", how="semi")
    return known.select("draft"), _of_drafts(old.lines, known)


def _give_reasons(drafts: pl.DataFrame, lines: pl.DataFrame, vat: pl.DataFrame, order: Order) -> pl.DataFrame:
    """Add `differs`, and a correction's `reason`."""

    def has_changed(*names: str) -> pl.Expr:
        return pl.any_horizontal(pl.col(name).ne_missing(pl.col(f"was_{name}")) for name in names)

    amounts_differ = pl.col("draft").is_in(pl.concat([lines["draft"], vat["draft"]]).implode())
    bill_differs = amounts_differ | has_changed("covered_from", "covered_to")
    buyer_differs = has_changed("buyer_name", "buyer_nip")
    applies = {cause: bill_differs & _has_cause(cause) for cause in REASONS} | {"buyer": buyer_differs}
    applies["rate"] |= bill_differs & _has_cause("upgrade")
    named = pl.concat_str(
        (pl.when(applies[cause]).then(pl.lit(cause)) for cause in REASONS), separator=", ", ignore_nulls=True
    )
    return drafts.with_columns(
        differs=bill_differs | (buyer_differs & order.corrects_buyer),
        reason=pl.when(kind="correction").then(named.replace("", "recalculation")),
    )


def _mark_what_waits(review: Review, drafts: pl.DataFrame, held: pl.DataFrame) -> pl.DataFrame:
    """Add `waits` and `why`. What is linked to a held period, or to a correction under review, waits with it."""
    # With no cause among the inputs, it is taryfa itself that has changed.
    is_upgrade = _has_cause("upgrade") | (pl.col("reason") == "recalculation")
    reviewed = drafts.filter(
        "differs", is_upgrade | review.corrections_wait, review.order.is_unattended, kind="correction"
    )

    def is_linked(periods: pl.Series, invoices: pl.Series) -> pl.Expr:
        periods, invoices = spread(review.links, periods, invoices)
        return pl.col("period").is_in(periods.implode()).fill_null(False) | pl.col("invoice").is_in(
            invoices.implode()
        ).fill_null(False)

    is_held = is_linked(held["period"], reviewed["invoice"].clear())
    is_reviewed = is_linked(reviewed["period"], reviewed["invoice"])
    why_reviewed = pl.format("waits for `taryfa release`; cause: {}", pl.col("reason").fill_null("contract"))
    return drafts.with_columns(
        waits=pl.when(is_held).then(pl.lit("held")).when(is_reviewed).then(pl.lit("review")),
        why=pl.when(is_held).then(pl.lit("the period cannot be worked out afresh: see `held`")).otherwise(why_reviewed),
    )
