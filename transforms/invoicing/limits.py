"""A tariff may limit how much of an undercharge is recovered. The limit holds back only what comes from readings."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.transforms.invoicing.drafts import rekey
from taryfa.transforms.rating.charges.pricing import add_totals, sum_vat
from taryfa.transforms.rating.engine import bill_periods, find_periods
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.schemas.invoicing import AMOUNTS, UNBILLED, Invoices, Unbilled

REASON = "{} {} limits the correction of an undercharge; backfill --beyond-limits bills it"
# Some invoices, the version of the readings that they rest on, and their points' inputs with those readings.
OldInputs = Sequence[tuple[pl.Series, int, Inputs]]


@dataclass(frozen=True)
class Allowed:
    drafts: pl.DataFrame  # with the `readings_version` that their lines now rest on
    lines: pl.DataFrame
    unbilled: Unbilled


def find_old_versions(
    issued: pl.DataFrame, lines: pl.DataFrame, changes: pl.DataFrame, catalog: Catalog
) -> pl.DataFrame:
    """For each invoice under a limit whose point has new readings: the `readings_version` with which it stood highest.

    What was billed in time and then refunded, say for zeros sent by mistake, is no undercharge.
    """
    under_limit = lines.join(_limits(catalog), on="tariff", how="semi")["bill_id"]
    return (
        issued.join(changes.filter(cause="readings"), on="point_id", how="semi")
        .with_columns(invoice=pl.coalesce("corrects", "bill_id"))
        .filter(pl.col("bill_id").is_in(under_limit.implode()).any().over("invoice"))
        .sort("bill_id")
        .sort(pl.col("net").cum_sum().over("invoice"), "bill_id")
        .unique("invoice", keep="last")
        .select("invoice", "point_id", "readings_version")
    )


def apply_limits(
    drafts: pl.DataFrame, lines: pl.DataFrame, touching: pl.DataFrame, invoices: Invoices, old_inputs: OldInputs
) -> Allowed:
    """The lines that the tariffs let be billed. A limited period is worked out again with its old readings."""
    by_readings = drafts.join(touching.filter(cause="readings"), on="draft", how="semi")
    if len(afresh := drafts.drop_nulls("replaces")):  # such an invoice is limited as the one that it replaces
        days = {"was_covered_from": "covered_from", "was_covered_to": "covered_to"}
        by_readings = by_readings.update(
            afresh.select("draft", "point_id", *days.values(), **days), ["point_id", *days]
        )
    cases = []
    for ids, version, inputs in old_inputs:
        rows = _find_limited(
            by_readings.filter(pl.col("invoice").is_in(ids.implode())), lines, invoices, inputs.catalog
        )
        if len(rows):
            cases.append((rows.with_columns(old_version=pl.lit(version, pl.Int32)), inputs))
    if not cases:
        return Allowed(drafts, lines, UNBILLED.empty())
    limited = pl.concat(rows for rows, _ in cases)
    old_lines = pl.concat(_bill_again(rows.unique("draft"), inputs).select(lines.columns) for rows, inputs in cases)
    known = limited.join(old_lines, on="draft", how="semi")
    raised = find_raised(lines, old_lines, known.select("draft", "tariff", "limit_clause", "old_version"))
    key = ["draft", "tariff"]
    lines = pl.concat([lines.join(raised, on=key, how="anti"), old_lines.join(raised, on=key, how="semi")])
    raised = raised.unique("draft")
    versions = raised.select("draft", readings_version="old_version")
    return Allowed(drafts.update(versions, on="draft"), lines, _held_back(drafts.join(raised, on="draft"), lines))


def _limits(catalog: Catalog) -> pl.DataFrame:
    limits = [(tariff.id, tariff.limit_undercharge, tariff.limit_clause) for tariff in catalog.tariffs.values()]
    schema = {"tariff": pl.Categorical(), "limit": pl.String(), "limit_clause": pl.String()}
    return pl.DataFrame(limits, schema, orient="row").filter(pl.col("limit") != "all")


def _find_limited(drafts: pl.DataFrame, lines: pl.DataFrame, invoices: Invoices, catalog: Catalog) -> pl.DataFrame:
    """A row for each draft and each of its tariffs whose limit applies."""
    latest = invoices.group_by("point_id").agg(latest=pl.max("covered_to"))
    return (
        drafts.join(lines.select("draft", "tariff").unique().join(_limits(catalog), on="tariff"), on="draft")
        .join(latest, on="point_id")
        .filter((pl.col("limit") == "none") | (pl.col("was_covered_to") < pl.col("latest")))
    )


def _bill_again(drafts: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The lines of those of these drafts that can be worked out from other inputs."""
    windows = drafts.group_by("point_id").agg(first_day=pl.min("covered_from"), last_day=pl.max("covered_to"))
    plan = find_periods(inputs, windows)
    days = drafts.select("draft", "point_id", period_start="covered_from", period_end="covered_to")
    wanted = plan.periods.join(days, on=["point_id", "period_start", "period_end"])
    return rekey(bill_periods(inputs, plan, wanted.drop("draft")).lines, "period", wanted["period"], wanted["draft"])


def find_raised(fresh: pl.DataFrame, by_old_readings: pl.DataFrame, limited: pl.DataFrame) -> pl.DataFrame:
    """The `limited` pairs of `draft` and `tariff` that new readings make dearer."""
    key = ["draft", "tariff"]
    new, old = (lines.group_by(key).agg(pl.col("net").sum()) for lines in (fresh, by_old_readings))
    return (
        limited.join(new, on=key)
        .join(old, on=key, how="left", suffix="_old")
        .filter(pl.col("net") > pl.col("net_old").fill_null(0))
        .select(limited.columns)
    )


def _held_back(whole: pl.DataFrame, lines: pl.DataFrame) -> Unbilled:
    allowed = add_totals(whole.select("draft"), sum_vat(lines, "draft"), "draft")
    return UNBILLED.of(
        whole.join(allowed, on="draft", suffix="_allowed").with_columns(
            *(pl.col(name) - pl.col(f"{name}_allowed") for name in AMOUNTS),
            bill_id="invoice",
            kind=pl.lit("limit"),
            reason=pl.format(REASON, pl.col("tariff").cast(pl.String), "limit_clause"),
        )
    )
