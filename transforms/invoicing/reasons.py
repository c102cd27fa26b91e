"""Why a correction is due. It is printed on a tax document, so a change is named only if it can have done it."""

import polars as pl

from taryfa.transforms.days import DAY, overlaps
from taryfa.transforms.invoicing import legacy_invoices
from taryfa.transforms.invoicing.changes import BEARS_FROM, MOVES_ESTIMATES
from taryfa.transforms.invoicing.parties import bare_nip
from taryfa.transforms.invoicing.request import Request

# In the order in which a correction names them.
REASONS = (
    *("readings", "meter", "heat_value", "contract", "rate", "baseline", "declaration", "opening_credit"),
    *("fee", "bonus", "setting", "deposit", "forecast", "service", "buyer"),
)


def find_touching(drafts: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """The changes that can bear on each correction. One that `is_direct` is about its own days.

    An earlier one can reach it through a yearly band or a credit, and a later one through an estimate.
    """
    corrections = drafts.drop_nulls("invoice").select(
        *("draft", "point_id", "first_day", "last_day", "has_credit"),
        run_id="was_run_id",
        readings_version="was_readings_version",
        is_estimated=pl.col("was_estimate_method").is_not_null(),
    )
    is_earlier = pl.col("since") <= pl.col("last_day")
    is_direct = overlaps("since", "until", "first_day", "last_day") | (is_earlier & pl.col("has_credit"))
    can_carry = ~pl.col("is_price") & ~pl.col("cause").is_in(["fee", "upgrade"])
    is_near = (pl.col("since") <= pl.col("last_day") + DAY) | (pl.col("is_estimated") & MOVES_ESTIMATES)
    is_in_its_month = ~is_earlier & pl.col("last_day").ge(BEARS_FROM)
    return (
        corrections.join(changes, on=["point_id", "run_id", "readings_version"])
        .filter(is_direct | is_in_its_month | (can_carry & is_near))
        .select("draft", "cause", "source", "is_price", "is_overwritten", is_direct=is_direct)
        .unique()
    )


def give_reasons(
    drafts: pl.DataFrame, lines: pl.DataFrame, vat: pl.DataFrame, touching: pl.DataFrame, request: Request
) -> pl.DataFrame:
    """Add `differs`, and a correction's `reason`, `sources` and the like. `lines` and `vat` are differences."""

    def has_changed(*names: str) -> pl.Expr:
        return pl.any_horizontal(pl.col(name).ne_missing(pl.col(f"was_{name}")) for name in names)

    def has(rows: pl.DataFrame) -> pl.Expr:
        return pl.col("draft").is_in(rows["draft"].implode())

    is_one_off = pl.col("component").is_in(["fees", "bonus"])
    is_moved, deposit_differs = has_changed("covered_from", "covered_to"), pl.col("deposit") != 0
    signs = drafts.select(
        "draft",
        bill_differs=has(lines) | has(vat) | is_moved | deposit_differs | (pl.col("forecasts") != 0),
        only_deposit=deposit_differs & ~has(lines) & ~has(vat) & ~is_moved,
        shows_fee=has(lines.filter(component="fees")),
        shows_bonus=has(lines.filter(component="bonus")),
        shows_price=(has(lines.filter("is_repriced")) & ~is_moved) | deposit_differs,
        shows_other=has(lines.filter(~is_one_off)) | ~has(lines) | is_moved,
    )
    named = _name_causes(touching, signs)

    def is_named(cause: str) -> pl.Expr:
        return pl.col("causes").list.contains(cause).fill_null(False)

    is_reversal = pl.col("covered_from").is_null()
    has_other_nip = bare_nip("buyer_nip").ne_missing(bare_nip("was_buyer_nip"))
    has_recipient = (pl.col("recipient") == pl.col("was_recipient")) & pl.col("recipient_name").is_not_null()
    recipient_differs = has_recipient.fill_null(False) & has_changed("recipient_name", "recipient_address")
    buyer_differs = (has_changed("buyer_name", "buyer_address") | has_other_nip | recipient_differs) & ~is_reversal
    applies = {cause: is_named(cause) for cause in REASONS} | {
        "rate": is_named("rate") | is_named("upgrade"),
        "fee": is_named("fee") & pl.col("shows_fee"),
        "bonus": is_named("fee") & pl.col("shows_bonus"),
        "deposit": pl.col("only_deposit"),
        "buyer": buyer_differs,
    }
    reason = pl.concat_str(
        (pl.when(applies[cause]).then(pl.lit(cause)) for cause in REASONS), separator=", ", ignore_nulls=True
    )
    is_correction = pl.col("kind") == "correction"
    is_reissued = is_reversal & pl.col("corrects_document").eq_missing(request.reissues)
    # An invoice of the older system has no lines to compare, so at first only its totals can differ.
    is_as_entered = has(lines.filter(component=legacy_invoices.COMPONENT))
    reason = (
        pl.when(is_reissued)
        .then(pl.lit("reissue"))
        .when(is_as_entered)
        .then(pl.lit(legacy_invoices.COMPONENT))
        .otherwise(reason)
    )
    differs = (
        pl.when(is_as_entered)
        .then(has(vat))
        .otherwise(
            pl.col("bill_differs")
            | (buyer_differs & (pl.col("corrects").is_in(request.mended) | request.corrects_buyer))
        )
    )
    # With no cause among the inputs, it is taryfa itself that has changed.
    is_unexplained = pl.col("bill_differs") & pl.col("causes").is_null() & ~is_reissued & ~is_as_entered
    # A cell that moves nothing may have been typed over long before new readings come.
    is_only_kwh = ~has(lines.filter(pl.col("is_repriced") | (pl.col("unit") != "kWh")))
    is_by_readings = is_named("readings") & is_only_kwh & ~is_named("meter")  # a multiplier moves nothing but kWh
    return (
        drafts.hstack(signs.drop("draft"))
        .join(named, on="draft", how="left", maintain_order="left")
        .with_columns(
            differs=differs,
            is_new_buyer=pl.col("is_new_buyer") | (recipient_differs & has_changed("recipient_name")),
            overwritten=pl.when(~is_by_readings).then("overwritten"),
            reason=pl.when(is_correction).then(reason.replace("", "recalculation")),
            is_upgrade=is_correction & (is_named("upgrade") | is_unexplained),
        )
    )


def _name_causes(touching: pl.DataFrame, signs: pl.DataFrame) -> pl.DataFrame:
    """The changes that show in the differences come first, and among equals the direct ones."""
    shows = (
        pl.when(cause="fee")
        .then(pl.col("shows_fee") | pl.col("shows_bonus"))
        .when("is_price")
        .then("shows_price")
        .otherwise("shows_other")
    )
    merit = 2 * shows.cast(pl.Int8) + pl.col("is_direct").cast(pl.Int8)
    return (
        touching.join(signs.filter("bill_differs"), on="draft")
        .filter(shows | (pl.col("cause") != "fee"))
        .filter(merit == merit.max().over("draft"))
        .group_by("draft")
        .agg(
            causes=pl.col("cause").unique(),
            sources=pl.col("source").unique().sort(),
            overwritten=pl.col("source").filter("is_overwritten").min(),
        )
    )
