"""Documents over many bills. Such a document rounds VAT once for each rate, and shares it among its bills.

So that it can, the VAT rows of a bill in an `invoice_group` keep their `exact_vat`, from before that rounding.
"""

from dataclasses import replace

import polars as pl

from taryfa.transforms.exact import MONEY, fine, to_grosz
from taryfa.transforms.invoicing.drafts import Drafted
from taryfa.transforms.rating.charges.pricing import add_totals
from taryfa.transforms.schemas.invoicing import DRAFT_VAT, DRAFTS, Drafts

IS_COLLECTIVE = pl.col("invoice_group").is_not_null()
EXACT = DRAFT_VAT.schema["exact_vat"]


def number_documents(drafts: Drafts) -> pl.Series:
    """For each draft its `document`, counted from 0 in the drafts' order.

    New bills share one if they are a customer's, in one group, and end in one month. Corrections share one if their
    invoices did.
    """
    if not drafts.select((IS_COLLECTIVE | pl.col("is_older")).any()).item():
        return drafts["draft"].alias("document")
    is_new = pl.col("corrects").is_null()
    together = pl.struct(
        "kind",
        "customer",
        "corrects_document",
        "replaces",
        group=pl.when(is_new).then("invoice_group"),
        month=pl.when(is_new).then(pl.col("period_end").dt.month_start()),
        alone=pl.when(is_new & ~IS_COLLECTIVE).then("draft"),
    )
    return drafts.select(document=pl.col("draft").min().over(together).rank("dense") - 1).to_series()


def add_exact_vat(vat: pl.DataFrame, lines: pl.DataFrame, drafts: pl.DataFrame) -> pl.DataFrame:
    """For whole bills, not differences."""
    grouped = drafts.filter(IS_COLLECTIVE)["draft"]
    if grouped.is_empty():
        return vat.with_columns(exact_vat=pl.lit(None, EXACT))
    tax = fine("net") * fine("vat_rate")
    exact = (
        lines.filter(pl.col("draft").is_in(grouped.implode()))
        .group_by("draft", "vat_rate")
        .agg(exact_vat=pl.when("vat_per_line").then(fine(to_grosz(tax))).otherwise(tax).sum().cast(EXACT))
    )
    return vat.join(exact, on=["draft", "vat_rate"], how="left", maintain_order="left")


def share_vat(drafted: Drafted, borne: pl.DataFrame) -> Drafted:
    """Give the drafts the VAT that their documents will bear.

    `borne` has the `document_id, invoice, vat_rate, vat, exact_vat` of the documents that they correct, as those stand.
    A correction's VAT is the corrected document's, less what that already bears.
    """
    pooled = drafted.vat.drop_nulls("exact_vat")
    if pooled.is_empty():
        return drafted
    owners = drafted.bills.select("draft", "corrects", "corrects_document", document=number_documents(drafted.bills))
    unrounded = borne.with_columns(owed=pl.col("exact_vat") - pl.col("vat"))
    of_bill = unrounded.group_by("vat_rate", corrects="invoice").agg(bill_owed=pl.sum("owed"))
    of_document = unrounded.group_by("vat_rate", corrects_document="document_id").agg(
        exact_before=pl.sum("exact_vat"), vat_before=pl.sum("vat")
    )
    pool = ["document", "vat_rate"]
    after = pl.col("exact_before").fill_null(0) + pl.sum("exact_vat").over(pool)
    shared = (
        pooled.join(owners, on="draft")
        .join(of_bill, on=["corrects", "vat_rate"], how="left")
        .join(of_document, on=["corrects_document", "vat_rate"], how="left")
        .with_columns(
            total=to_grosz(after) - pl.col("vat_before").fill_null(0),
            fair=pl.col("exact_vat") + pl.col("bill_owed").fill_null(0),
        )
        .sort("draft")
    )
    vat = pl.concat([drafted.vat.filter(pl.col("exact_vat").is_null()), DRAFT_VAT.of(largest_remainder(shared, pool))])
    totals = add_totals(drafted.bills.join(pooled, on="draft", how="semi").select("draft"), vat, "draft")
    return replace(
        drafted, bills=DRAFTS.of(drafted.bills.update(totals, on="draft")), vat=vat.sort("draft", "vat_rate")
    )


def largest_remainder(rows: pl.DataFrame, pool: list[str]) -> pl.DataFrame:
    """Add `vat`: each row's `fair` share in whole grosze, so that a pool's add up to its `total`."""
    millionths = (fine("fair") * 1_000_000).cast(pl.Int64)
    rows = rows.with_columns(whole=millionths // 10_000, rest=millionths % 10_000)
    left = (fine("total") * 100).cast(pl.Int64) - pl.sum("whole").over(pool)
    count = pl.len().over(pool).cast(pl.Int64)
    place = pl.col("rest").rank("ordinal", descending=True).over(pool).cast(pl.Int64)
    grosze = pl.col("whole") + left // count + (place <= left % count).cast(pl.Int64)
    return rows.with_columns(vat=(fine(grosze) / 100).cast(MONEY))


def keep_together(batches: list[pl.DataFrame], contracts: pl.LazyFrame) -> list[pl.DataFrame]:
    """Move each customer's grouped points into the batch of the first of them, so that they can share documents."""
    grouped = contracts.filter(IS_COLLECTIVE).select("point_id", customer=pl.coalesce("customer", "point"))
    if len(batches) < 2 or (members := grouped.unique().collect()).is_empty():
        return batches
    points = pl.concat(batch.with_columns(batch=number) for number, batch in enumerate(batches))
    while True:  # a point that has changed hands ties two customers together
        firsts = members.join(points, on="point_id").with_columns(first=pl.min("batch").over("customer"))
        moved = firsts.filter(pl.col("first") < pl.col("batch")).group_by("point_id").agg(batch=pl.min("first"))
        if moved.is_empty():
            return points.sort("batch", "point_id").partition_by("batch", include_key=False)
        points = points.update(moved, on="point_id")
