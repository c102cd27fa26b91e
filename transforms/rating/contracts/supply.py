"""Contract rows, read as a history of supply."""

from datetime import date

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.transforms.days import DAWN_OF_TIME, ITS_DAYS, OPEN_END, month_no, overlaps
from taryfa.transforms.rating.holds import hold
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import SUPPLY, Holds, Periods, Spans, Supply

FIRST_BILLABLE = pl.max_horizontal("valid_from", "billable_from")  # of a contract row's days


def changes(*columns: str) -> pl.Expr:
    """True on each row that differs from the one before it."""
    return pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in columns)


def runs_of(*columns: str) -> pl.Expr:
    """Number the stretches of rows that agree in these columns."""
    return changes(*columns).cum_sum() - 1


def at_start_of(run: str, value: pl.Expr) -> pl.Expr:
    return pl.when(changes(run)).then(value).forward_fill()


@stage
def trace_supply(contracts: pl.DataFrame, start: date | None) -> Supply:
    """Put contract rows in order, and add what follows from their neighbours."""
    return SUPPLY.of(
        contracts.with_columns(
            pl.col("valid_to").fill_null(OPEN_END),
            pl.col("customer").fill_null(pl.col("point")),
            pl.col("sale_group").fill_null(pl.col("group")),
            pl.col("settlement").fill_null("none"),
            names_settlement=pl.col("settlement").is_not_null(),
        )
        .sort("point_id", "valid_from", "line")
        .with_row_index("contract")
        .with_columns(tenancy=runs_of("point_id", "customer"), cycle=runs_of("point_id", "customer", "billing_months"))
        .with_columns(
            tenancy_from=at_start_of("tenancy", pl.col("valid_from")),
            tenancy_to=pl.when(changes("tenancy").shift(-1, fill_value=True)).then("valid_to").backward_fill(),
            follows_another=at_start_of("tenancy", ~changes("point_id")),
            anchor=at_start_of("cycle", month_no(pl.col("valid_from"))),
            billable_from=pl.max_horizontal(pl.col("bill_from").max().over("point_id"), pl.lit(start or DAWN_OF_TIME)),
        )
    )


def start_at_readings(supply: Supply, spans: Spans) -> Supply:
    """An older system billed a meter without intervals up to a reading, so billing takes over from there."""
    if spans.is_empty():
        return supply
    astride = (
        spans.join(supply.select("point_id", "billable_from").unique(), on="point_id")
        .filter(pl.col("billable_from").is_between("span_from", "span_to"))
        .group_by("point_id")
        .agg(pl.min("span_from"))
    )
    rows = supply.join(astride, on="point_id", how="left", maintain_order="left")
    return rows.with_columns(billable_from=pl.coalesce("span_from", "billable_from")).drop("span_from")


def sides_of(supply: Supply) -> pl.DataFrame:
    """Each contract row once for each of its tariffs, with its `side`, `tariff` and `tariff_group`."""
    return pl.concat(
        supply.select("point_id", "contract", side=pl.lit(side), tariff=f"{side}_tariff", tariff_group=group)
        for side, group in (("distribution", "group"), ("sale", "sale_group"))
    ).drop_nulls("tariff")


def contracts_charged_by(supply: Supply, catalog: Catalog, *determinants: str) -> Supply:
    """The contract rows under a tariff and group that can charge by one of these."""
    sides = sides_of(supply)
    groups = sides.select("tariff", "tariff_group").unique()
    charges = pl.Series(
        [not catalog.determinants(*row).isdisjoint(determinants) for row in groups.rows()], dtype=pl.Boolean
    )
    return supply.join(sides.join(groups.filter(charges), on=groups.columns), on="contract", how="semi")


def dated_prices(prices: pl.DataFrame) -> pl.DataFrame:
    """Rows of master/prices.csv with their `first` and `last` day, and their customer as `only_for`."""
    dated = prices.with_columns(first=ITS_DAYS[0], last=ITS_DAYS[1])
    return dated.rename({"customer": "only_for"}).drop("valid_from", "valid_to")


def is_for_customer() -> pl.Expr:
    """Whether a row that is `only_for` someone, or for all, is for the `customer` beside it."""
    return (pl.col("only_for") == pl.col("customer")).fill_null(True)


def hold_overlaps(periods: Periods, supply: Supply) -> Holds:
    """Hold each period that touches a month in which two contract rows claim the same day."""
    rows = supply.select("point_id", "contract", "valid_from", "valid_to", "file", "line")
    suspects = rows.filter(~changes("point_id") & (pl.col("valid_from") <= pl.col("valid_to").shift()))
    rows = rows.join(suspects, on="point_id", how="semi")
    clashes = (
        rows.join(rows, on="point_id", suffix="_later")
        .filter(pl.col("contract") < pl.col("contract_later"), pl.col("valid_from_later") <= pl.col("valid_to"))
        .with_columns(
            first=pl.col("valid_from_later").dt.month_start(),
            last=pl.min_horizontal("valid_to", "valid_to_later").dt.month_end(),
        )
    )
    return hold(
        periods.join(clashes, on="point_id").filter(overlaps("period_start", "period_end", "first", "last")),
        "contracts_overlap",
        day="valid_from_later",
        file="file",
        line="line",
        later_line="line_later",
    )
