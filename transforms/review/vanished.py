"""Rows and settings that are gone, though issued bills or the account rest on them.

A file that is cut short, or saved over, looks like any other edit. So each such row leaves a trace, and whatever it
bears on waits until the row is back or a person has accepted the loss.
"""

from collections.abc import Iterable, Mapping

import polars as pl

from taryfa.tariff_tables.vocabulary import NATIONAL
from taryfa.transforms.days import DAWN_OF_TIME, OPEN_END, overlaps
from taryfa.transforms.invoicing.changes import SETTINGS, days_of
from taryfa.transforms.invoicing.edits import Term
from taryfa.transforms.schemas.invoicing import TRACES, Traces

# What a row of each master table is about, beyond its point or customer. Its other cells can be edited freely.
SUBJECTS = {
    "contracts": (),
    "customers": (),
    "prices": ("component",),
    "fees": ("fee",),
    "meters": ("meter",),
    "heat_values": ("month",),
    "baselines": ("month",),
    "declarations": (),
    "opening_credits": ("month", "zone"),
    "pumped_water": (),
    "older_invoices": ("number",),
    "payments": ("id",),
}
TERM_SUBJECT = ("group", "component", "variant", "zone", "when")
EVERY_BILL = "all"
UNSHOWN = ("file", "line", "side")


def table_traces(table: str, rows: pl.DataFrame, *, with_cells: bool = False) -> Traces:
    if table == "meters":  # a multiplier that has fallen back to its default is as gone as its row
        rows = rows.filter((pl.col("multiplier") != 1) | pl.col("digits").is_not_null())
    if table == "older_invoices":  # an invoice of theirs stays in the ledger, whatever becomes of its row
        rows = rows.filter(kind="forecast")
    is_of_point = "point_id" in rows.columns
    scope = pl.format("point:{}", "point_id") if is_of_point else pl.format("customer:{}", "customer")

    def key(names: Iterable[str]) -> pl.Expr:
        return pl.concat_str(scope, *names, separator="\t")

    since, until = days_of(table, rows)
    is_payment = table == "payments"  # one that keeps its day, and its id or its amount, has only been mended
    return TRACES.of(
        rows.select(
            source="file",
            table=pl.lit(table),
            scope=scope,
            key=key(SUBJECTS[table]),
            other_key=key(("kind", "amount") if is_payment else SUBJECTS[table]),
            since=pl.col("date") if is_payment else since,
            until=pl.col("date") if is_payment else until,
            bears_since=since,
            bears_until=until,
            cells=_in_brief(rows) if with_cells else pl.lit(""),
        ).drop_nulls("scope")
    )


def as_text(rows: pl.DataFrame) -> pl.DataFrame:
    """The cells that a person wrote, much as they were written."""

    def text(name: str) -> pl.Expr:
        written = pl.col(name).cast(pl.String)
        if rows.schema[name] == pl.Boolean:
            return written.replace({"true": "yes", "false": "no"})
        return written.str.replace(r"\.?0+$", "") if rows.schema[name].is_decimal() else written

    return rows.select(
        text(name) for name in rows.columns if name not in UNSHOWN and not name.endswith(("point_id", "_meter_id"))
    )


def _in_brief(rows: pl.DataFrame) -> pl.Expr:
    cells = (pl.lit(f"{column.name}=" + column) for column in as_text(rows).get_columns()[:6])
    return pl.concat_str(cells, separator="; ", ignore_nulls=True)


def term_traces(terms: Iterable[Term]) -> Traces:
    """The rows of the workspace's own tariffs. A built-in one that goes is an upgrade."""
    rows = []
    for term in (term for term in terms if not term.is_built_in):
        key = "\t".join((term.tariff, term.table, *(term.cells.get(name, "") for name in TERM_SUBJECT)))
        days = (term.since, term.until)
        rows.append((term.file, "tariffs", f"tariff:{term.tariff}", key, key, *days, *days, write_cells(term.cells)))
    return pl.DataFrame(rows, TRACES.schema, orient="row")


def setting_traces(given: Mapping[str, str]) -> Traces:
    rows = [
        (SETTINGS, "settings", EVERY_BILL, name, name, *(DAWN_OF_TIME, OPEN_END) * 2, write_cells({name: value}))
        for name, value in given.items()
    ]
    return pl.DataFrame(rows, TRACES.schema, orient="row")


def write_cells(cells: Mapping[str, str]) -> str:
    return "; ".join(f"{name}={value}" if value else name for name, value in cells.items())


def still_gone(gone: Traces, present: Traces) -> Traces:
    """Those that no present row stands for."""
    gone = gone.with_row_index("trace")
    days = present.select("key", "other_key", first="since", last="until")
    alike = pl.concat(gone.join(days.select(key, "first", "last"), on=key) for key in ("key", "other_key"))
    found = alike.filter(overlaps("since", "until", "first", "last"))["trace"]
    return gone.filter(~pl.col("trace").is_in(found.implode())).drop("trace")


def scopes_of(bills: pl.LazyFrame, *kept: str) -> pl.LazyFrame:
    """`scope, first_day, last_day` for each scope in which a bill or a draft lies, and the `kept` columns."""
    scopes = [
        pl.format("point:{}", "point_id"),
        pl.format("customer:{}", "customer"),
        *(pl.format("tariff:{}", side) for side in ("distribution_tariff", "sale_tariff")),
        pl.lit(f"tariff:{NATIONAL}"),
        pl.lit(EVERY_BILL),
    ]
    return pl.concat(bills.select(*kept, "first_day", "last_day", scope=scope) for scope in scopes)


def rested_on(gone: Traces, bills: pl.LazyFrame, customers: pl.Series) -> Traces:
    """Those on which issued `bills` rest, or the account of one of `customers`."""
    in_doubt = scopes_of(bills).filter(pl.col("scope").is_in(gone["scope"].implode()))
    billed = in_doubt.group_by("scope").agg(pl.min("first_day"), pl.max("last_day")).collect(engine="streaming")
    is_billed = overlaps("bears_since", "bears_until", "first_day", "last_day").fill_null(False)
    is_in_account = (pl.col("table") == "payments") & pl.col("scope").is_in(("customer:" + customers).implode())
    return TRACES.of(gone.join(billed, on="scope", how="left").filter(is_billed | is_in_account))


def bearing_on(drafts: pl.DataFrame, gone: Traces, *kept: str) -> pl.DataFrame:
    """`scope, source` and the `kept` columns, for each draft and each file whose vanished rows it would rest on."""
    losses = gone.group_by("scope", "source").agg(pl.min("bears_since"), pl.max("bears_until"))
    reaches = overlaps("bears_since", "bears_until", "first_day", "last_day")
    found = scopes_of(drafts.lazy(), *kept).join(losses.lazy(), on="scope").filter(reaches)
    return found.select(*kept, "scope", "source").unique().collect()


def unaccepted(gone: Traces, accepted: pl.DataFrame, waiting: pl.DataFrame, is_over: pl.Expr) -> Traces:
    """A loss is forgotten once nothing waits for it, and it `is_over` or a person has `accepted` what it moved."""
    key = ["scope", "source"]

    def bears_on(drafts: pl.DataFrame) -> pl.Expr:
        return pl.struct(key).is_in(bearing_on(drafts, gone).select(key).to_struct().implode())

    return gone.filter(bears_on(waiting) | ~(bears_on(accepted) | is_over))


def warn_of_losses(gone: Traces) -> pl.DataFrame:
    """A warning for each file. It concerns no one point."""
    message = "{} has lost what bills or the account rest on ({} in all, such as {}); what follows from that waits"
    return (
        gone.group_by("source")
        .agg(date_from=pl.min("since"), date_to=pl.max("until"), example=pl.min("cells"), count=pl.len())
        .with_columns(
            point_id=None, point=None, kind=pl.lit("vanished"), message=pl.format(message, "source", "count", "example")
        )
    )
