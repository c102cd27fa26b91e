"""Documents over many bills. Such a document rounds VAT once for each rate, and shares it among its bills.

So that it can, the VAT rows of a bill in an `invoice_group` keep their `exact_vat`, from before that rounding.
"""

from dataclasses import replace

import polars as pl

from taryfa.transforms.exact import MONEY, fine, to_grosz
from taryfa.transforms.invoicing.drafts import Drafted
from taryfa.transforms.rating.charges.pricing import add_totals
from taryfa.transforms.schemas.invoicing import DRAFT_VAT, DRAFTS

IS_COLLECTIVE = pl.col("invoice_group").is_not_null()
EXACT = DRAFT_VAT.schema["exact_vat"]
# KSeF takes a file of 1,000,000 bytes with 100 recipients. The margin is for long names and notes.
MOST_BYTES, MOST_RECIPIENTS = 750_000, 100
BYTES_A_POINT, BYTES_A_LINE, BYTES_A_FACT = 1_300, 280, 130


def number_documents(drafted: Drafted) -> pl.Series:
    """For each draft its `document`, counted from 0 in the drafts' order.

    New bills share one if they are a customer's, in one group, and end in one month. Corrections share one if their
    invoices did.
    """
    if not drafted.bills.select((IS_COLLECTIVE | pl.col("is_older")).any()).item():
        return drafted.bills["draft"].alias("document")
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
    drafts = _add_sizes(drafted).with_columns(whole=pl.col("draft").min().over(together))
    goes_to_ksef = pl.col("buyer_nip").is_not_null()
    parts = drafts.with_columns(
        by_size=pl.when(goes_to_ksef).then(pl.col("size").cum_sum().over("whole") // MOST_BYTES)
    ).with_columns(
        by_recipient=pl.when(goes_to_ksef).then(
            (pl.col("recipient").rank("dense").over("whole", "by_size").fill_null(1) - 1) // MOST_RECIPIENTS
        )
    )
    first = pl.col("draft").min().over("whole", "by_size", "by_recipient")
    return parts.select(document=first.rank("dense") - 1).to_series()


def _add_sizes(drafted: Drafted) -> pl.DataFrame:
    """About how many bytes of FA(3) each bill takes. A correction gives a line as it was and as it is."""
    lines, facts = (
        pl.col("draft").replace_strict(*rows["draft"].value_counts(), default=0, return_dtype=pl.Int64)
        for rows in (drafted.lines, drafted.facts)
    )
    sides = 1 + pl.col("corrects").is_not_null().cast(pl.Int64)
    return drafted.bills.with_columns(size=BYTES_A_POINT + BYTES_A_LINE * lines * sides + BYTES_A_FACT * facts)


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
    owners = drafted.bills.select("draft", "corrects", "corrects_document", document=number_documents(drafted))
    unrounded = borne.with_columns(owed=pl.col("exact_vat") - pl.col("vat"))
    of_bill = unrounded.group_by("vat_rate", corrects="invoice").agg(bill_owed=pl.sum("owed"))
    of_document = unrounded.group_by("vat_rate", corrects_document="document_id").agg(
        exact_before=pl.sum("exact_vat"), vat_before=pl.sum("vat")
    )
    pool = ["document", "vat_rate"]
    owned = pooled.join(owners, on="draft")
    # A large correction comes in parts, and each goes on from the one before.
    parts = ("corrects_document", "vat_rate", pl.when(pl.col("corrects_document").is_null()).then("document"))
    after = to_grosz(pl.col("exact_before").fill_null(0) + pl.col("exact_vat").cum_sum().over(parts))
    pools = (
        owned.group_by(*pool, "corrects_document")
        .agg(pl.sum("exact_vat"))
        .join(of_document, on=["corrects_document", "vat_rate"], how="left")
        .sort("document")
        .with_columns(after=after)
        .select(*pool, total=pl.col("after") - pl.coalesce(pl.col("after").shift().over(parts), "vat_before", 0))
    )
    shared = (
        owned.join(of_bill, on=["corrects", "vat_rate"], how="left")
        .join(pools, on=pool)
        .with_columns(fair=pl.col("exact_vat") + pl.col("bill_owed").fill_null(0))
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
