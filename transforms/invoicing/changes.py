"""Whom an edit or a new file concerns, on which days, and why."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.conditions import any_covers, parse_groups
from taryfa.tariff_tables.vocabulary import NATIONAL
from taryfa.transforms.days import ANY_DAY, DAWN_OF_TIME, DAY, ITS_DAYS, ITS_MONTH, OPEN_END
from taryfa.transforms.invoicing.edits import GONE, TermEdit
from taryfa.transforms.rating.metering.indexes import HIGHEST_POWER
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.invoicing import CHANGES, OF_PLACE, Changes

READINGS, MARKET_PRICES, SETTINGS, BUILT_IN = "readings", "market prices", "taryfa.toml", "built-in tariffs"
# The master tables that bills are made from, and the reason that a correction gives for each.
CAUSES = {
    "contracts": "contract",
    "prices": "rate",
    "fees": "fee",
    "meters": "meter",
    "heat_values": "heat_value",
    "baselines": "baseline",
    "declarations": "declaration",
    "opening_credits": "opening_credit",
    "pumped_water": "readings",
    "older_invoices": "forecast",
}
OF_SOUNDNESS = (
    *("bill_id", "corrects", "point_id", "covered_from", "covered_to"),
    *("run_id", "readings_version", "estimate_method"),
)
# An invoice that ends on a reading in mid-month bears the monthly charges of all that month.
BEARS_FROM = pl.when(cause="readings").then("since").otherwise(pl.col("since").dt.month_start())
# The earliest end of a period that a change can move. An edit can also end one on the day before.
REACH = pl.min_horizontal(BEARS_FROM, pl.when(pl.col("cause") != "readings").then(pl.col("since") - DAY))
MOVES_ESTIMATES = pl.col("cause").is_in(["readings", "meter", "contract"])  # even those of earlier days


def as_changes(rows: pl.DataFrame, cause: str, source: str | pl.Expr, is_price: bool = False) -> Changes:
    source = pl.lit(source) if isinstance(source, str) else source
    if "is_overwritten" not in rows.columns:
        rows = rows.with_columns(is_overwritten=cause == "setting")  # a setting has no date
    return CHANGES.of(rows.with_columns(cause=pl.lit(cause), source=source, is_price=is_price))


def days_of(table: str, rows: pl.DataFrame) -> tuple[pl.Expr, pl.Expr]:
    """The first and the last day whose bill a row of a master table is about."""
    if "valid_from" in rows.columns:
        return ITS_DAYS
    if table == "fees":  # one that names its customer may reach another day's bill
        unnamed = pl.when(pl.col("customer").is_null()).then("date")
        return unnamed.fill_null(DAWN_OF_TIME), unnamed.fill_null(OPEN_END)
    if table == "older_invoices":  # a forecast of theirs is settled by the first invoice of ours that can
        return pl.col("period_start"), pl.lit(OPEN_END)
    if table in ("declarations", "pumped_water"):
        return ITS_MONTH
    if table == "heat_values":  # the operator's value serves the month after
        return pl.col("month"), pl.col("month").dt.offset_by("1mo").dt.month_end()
    return ANY_DAY


@stage
def table_changes(table: str, edited: pl.DataFrame, gas_points: pl.Series) -> Changes:
    """From a master table's `differing_rows`. A row that names no point is the gas operator's, for all."""
    if table == "older_invoices":
        edited = edited.filter(kind="forecast")
    since, until = days_of(table, edited)
    is_overwritten = pl.lit(False)
    if "valid_to" in edited.columns:  # a row that has only been given another end is about the days between the two
        rest = [name for name in edited.columns if name not in ("valid_to", "side", "file", "line")]
        is_only_end = pl.sum("side").over(rest) == 0
        terms = [name for name in rest if name not in OF_PLACE]
        is_overwritten = pl.sum("side").over(terms) < 0
        since = pl.when(is_only_end).then(until.min().over(rest) + DAY).otherwise(since)
        until = pl.when(is_only_end).then(until.max().over(rest)).otherwise(until)
    if "bill_from" in edited.columns:  # it bears on the point's other rows too
        moved = (pl.col("bill_from").to_physical().fill_null(0) * pl.col("side")).sum().over("point_id") != 0
        since = pl.when(moved).then(DAWN_OF_TIME).otherwise(since)
    rows = edited.select("point_id", "file", since=since, until=until, is_overwritten=is_overwritten).unique()
    for_all = rows.filter(pl.col("point_id").is_null()).drop("point_id")
    rows = pl.concat([rows.drop_nulls("point_id"), gas_points.to_frame().join(for_all, how="cross")])
    return as_changes(rows, CAUSES[table], pl.col("file"), is_price=table == "prices")


def until_supplied(fees: Changes, contracts: pl.LazyFrame) -> Changes:
    """A fee dated in a pause of supply is billed when supply resumes."""
    later = fees.lazy().join(contracts.select("point_id", "valid_from", last=ITS_DAYS[1]), on="point_id")
    resumed = later.filter(pl.col("last") >= pl.col("until")).group_by("point_id", "until").agg(pl.min("valid_from"))
    rows = fees.join(resumed.collect(), on=["point_id", "until"], how="left")
    return CHANGES.of(rows.with_columns(until=pl.max_horizontal("until", "valid_from")))


def moved_fees(fees: pl.LazyFrame, before: pl.LazyFrame, after: pl.LazyFrame) -> Changes:
    """A fee dated after its customer has left goes on the last day, which two versions of the contracts may move."""

    def last_days(contracts: pl.LazyFrame) -> pl.LazyFrame:
        stays = contracts.group_by("point_id", customer=pl.coalesce("customer", "point")).agg(since=ITS_DAYS[1].max())
        late = fees.join(stays, on=["point_id", "customer"]).filter(pl.col("date") > pl.col("since"))
        return late.select("point_id", "file", "since", until="since").unique()

    moved = pl.concat([last_days(before), last_days(after)]).unique(keep="none")
    return as_changes(moved.collect(), CAUSES["fees"], pl.col("file"))


def pass_on(changes: Changes, links: pl.DataFrame, indexes: pl.DataFrame) -> Changes:
    """From each link's `point_id`, such as a sub-meter, to the point that it `bears_on`.

    What it took between two of its `indexes` is shared by days, so a change reaches back to the one before. A control
    reading ends no such stretch, and neither does a swap of meters. An edit may move an index to the end of its day.
    """
    day = pl.col("read_on")
    ends_one = pl.col("is_control").ne_missing(True) & (pl.col("series") != HIGHEST_POWER)
    is_sure = day.is_between(day.min().over("point_id", "meter"), day.max().over("point_id", "meter"), closed="none")
    after = pl.when(is_sure).then(day + DAY + DAY).when(day == day.min().over("point_id")).then(day)
    rows = changes.sort("since").join_asof(
        indexes.filter(ends_one).select("point_id", "read_on", after=after).drop_nulls().sort("after"),
        left_on="since",
        right_on="after",
        by="point_id",
        check_sortedness=False,
    )
    passed = rows.join(links, on="point_id").with_columns(point_id="bears_on", since=pl.coalesce("read_on", "since"))
    return CHANGES.of(passed)


def tariffs_of(contracts: pl.DataFrame) -> pl.DataFrame:
    """`point_id, tariff, group, sale_group` for each side of each contract."""
    sides = ["distribution_tariff", "sale_tariff"]
    rows = contracts.with_columns(pl.col("sale_group").fill_null(pl.col("group")))
    users = rows.unpivot(sides, index=["point_id", "group", "sale_group"], value_name="tariff")
    return users.drop_nulls("tariff").drop("variable").unique()


def reaches(edit: TermEdit, tariff: str, groups: Sequence[str], catalog: Catalog, strictly: bool = False) -> bool:
    """A seller's hours may be another tariff's. An adjustment may borrow another group's rate, unless `strictly`."""
    hours_of = catalog.tariffs[tariff].zones_of if tariff in catalog.tariffs else None
    if edit.term.tariff not in (tariff, NATIONAL, hours_of):
        return False
    patterns = edit.term.cells.get("group")
    if not patterns or (edit.term.table == "rates" and not strictly):
        return True
    return any(any_covers(parse_groups(patterns), each) for each in groups)


@stage
def tariff_changes(edits: Sequence[TermEdit], users: pl.DataFrame, catalog: Catalog) -> Changes:
    """`users` are as from `tariffs_of`. Each kind of contract is asked once, however many points have it."""
    kind = ["tariff", "group", "sale_group"]
    found = {
        (
            *(tariff, *groups, edit.since, edit.until),
            *(("upgrade", BUILT_IN) if edit.term.is_built_in else ("rate", edit.term.file)),
            edit.term.table == "rates",
            edit.side == GONE and not edit.term.is_built_in,
        )
        for tariff, *groups in users.select(kind).unique().rows()
        for edit in edits
        if reaches(edit, tariff, groups, catalog)
    }
    schema = dict.fromkeys(kind, pl.String()) | {name: CHANGES.schema[name] for name in CHANGES if name != "point_id"}
    rows = _merge_days(
        pl.DataFrame(sorted(found), schema, orient="row"), [*kind, "cause", "source", "is_price", "is_overwritten"]
    )
    return CHANGES.of(users.join(rows, on=kind)).unique()


def _merge_days(rows: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Ranges that meet become one. An upgrade edits hundreds of rows, and each would be joined to every point."""
    starts_anew = pl.col("since") > pl.col("until").cum_max().shift().over(key) + DAY
    return (
        rows.sort(*key, "since")
        .group_by(*key, run=starts_anew.fill_null(True).cum_sum())
        .agg(pl.min("since"), pl.max("until"))
        .drop("run")
    )


def find_sound_days(
    invoices: pl.DataFrame, changes: pl.DataFrame, contracts: pl.LazyFrame, start: date | None
) -> pl.DataFrame:
    """Each point's `first_day` after those that are invoiced from its start, with no gap and nothing changed since.

    An estimate may feel a later reading, and a prosumer's credit a later price, so those are never passed over.
    """
    key = ["point_id", "run_id", "readings_version"]
    starts = contracts.group_by("point_id").agg(
        begins=pl.max_horizontal(pl.min("valid_from"), pl.max("bill_from"), pl.lit(start, pl.Date)),
        has_credit=(pl.col("settlement") != "none").any(),
    )
    due_from = (pl.col("covered_to").shift().over("point_id") + DAY).fill_null(pl.col("begins"))
    is_touched = (pl.col("reach") <= pl.col("covered_to")).fill_null(False) | pl.col("estimate_method").is_not_null()
    return (
        invoices.join(starts.filter(~pl.col("has_credit")).collect(), on="point_id")
        .join(changes.group_by(key).agg(reach=REACH.min()), on=key, how="left")
        .sort("point_id", "covered_from")
        .with_columns(is_unsound=is_touched | (pl.col("covered_from") > due_from))
        .filter(pl.col("is_unsound").cum_sum().over("point_id") == 0)
        .group_by("point_id")
        .agg(first_day=pl.max("covered_to") + DAY)
    )


def follows_market(catalog: Catalog) -> pl.Expr:
    """Whether a contract's bill rests on market prices."""
    sheets = catalog.texts.sheets
    dynamic = [each.tariff for each in sheets if any("market_kwh" in row.values() for row in each.rows.values())]
    return pl.col("sale_tariff").is_in(dynamic) | (pl.col("settlement") == "net_billing_interval")


def follows_signal(catalog: Catalog) -> pl.Expr:
    """Whether a contract is in a group whose zones follow a published signal."""
    rows = (cells for sheet in catalog.texts.sheets for cells in sheet.rows.values() if cells.get("by_signal") == "yes")
    starts = {name.rstrip("*") for cells in rows for name in parse_groups(cells.get("group", ""))}
    return pl.any_horizontal(False, *(pl.col("group", "sale_group").str.starts_with(start) for start in starts))


def is_for_gas(catalog: Catalog) -> pl.Expr:
    gas = [tariff.id for tariff in catalog.tariffs.values() if tariff.commodity == "gas"]
    return pl.coalesce("sale_tariff", "distribution_tariff").is_in(gas)
