"""Reading the ledger, and issuing bills into it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from taryfa.flows.settings import COUNTER, Billing, Settings
from taryfa.flows.warehouse.store import Store
from taryfa.transforms.days import month_end


@dataclass(frozen=True)
class Ledger:
    """The bills of some points, or those that were issued before a run."""

    store: Store
    points: pl.Series
    before_run: int | None = None

    def bills(self, reach: pl.DataFrame | None = None) -> pl.DataFrame:
        """Invoices with their corrections: all, or those that have ever run up to their point's `first_day`."""
        first = None if reach is None else reach.select(pl.min("first_day")).item()
        bills = self._since(first).filter(pl.col("kind") != "forecast")
        if reach is None:
            return bills.collect()
        invoice = pl.coalesce("corrects", "bill_id")
        reaching = bills.join(reach.lazy(), on="point_id").filter(
            pl.max_horizontal("period_end", "covered_to") >= pl.col("first_day")
        )
        return bills.filter(invoice.is_in(reaching.select(invoice).collect().to_series().implode())).collect()

    def forecasts(self, first: date | None = None) -> pl.DataFrame:
        is_wanted = pl.col("kind") == "forecast" if self.store.manifest.state.get("has_forecasts") else False
        return self._since(first).filter(is_wanted).collect()

    def _since(self, first: date | None) -> pl.LazyFrame:
        months = (first.replace(year=first.year - 1, day=1), date.max) if first else None
        bills = self.store.scan("bills", self.points, months)
        return bills.filter(pl.col("run_id") < self.before_run) if self.before_run else bills


def rows_of(store: Store, table: str, bills: pl.DataFrame) -> pl.DataFrame:
    """These bills' rows of a table that is filed by point and by the month of `period_end`."""
    months = bills.select(pl.col("period_end").min(), last=pl.col("period_end").max()).row(0)
    rows = store.scan(table, bills["point_id"], months if len(bills) else (date.max, date.min))
    return rows.filter(pl.col("bill_id").is_in(bills["bill_id"].implode())).collect()


def issue(
    store: Store, bills: pl.DataFrame, details: Mapping[str, pl.DataFrame], settings: Settings, day: date
) -> pl.DataFrame:
    """Number these drafts in their order and add them to the ledger, with their rows of other tables.

    `draft` is a bill's row number, by which `details` refer to it. `payment_days` may be null.
    """
    state = store.manifest.state
    first_id = state.get("bills", 0) + 1
    state["bills"] = first_id + len(bills) - 1
    if "forecast" in bills["kind"]:
        state["has_forecasts"] = True
    numbers = [
        pl.when(kind=kind).then(_numbers(state.setdefault("numbers", {}), kind, count, settings.billing, day))
        for kind, count in sorted(bills["kind"].value_counts().rows(), reverse=True)
    ]
    issued = bills.with_columns(
        bill_id=pl.col("draft").cast(pl.Int64) + first_id,
        number=pl.coalesce(*numbers, pl.lit(None, pl.String)),
        issue_date=day,
        due_date=pl.lit(day) + pl.duration(days=pl.col("payment_days").fill_null(settings.billing.payment_days)),
        run_id=store.manifest.version,
        **{f"seller_{name}": pl.lit(value, pl.String) for name, value in settings.seller},
    )
    filed_under = issued["period_end"].dt.month_start()
    months = filed_under.unique().sort()
    for table, rows in {"bills": issued, **details}.items():
        rows = rows.with_columns(pl.lit(issued[name]).gather("draft") for name in ("bill_id", "point_id"))
        for month in months:
            of_month = rows if len(months) == 1 else rows.filter(pl.lit(filed_under).gather("draft") == month)
            store.append(table, of_month, month)
    return issued


def _numbers(counters: dict[str, int], kind: str, count: int, billing: Billing, day: date) -> pl.Expr:
    """The next numbers of a series. A pattern with {year} or {month} starts a new series in each."""
    patterns = {
        "invoice": billing.number_pattern,
        "correction": billing.correction_pattern,
        "forecast": billing.forecast_pattern,
    }
    pattern = patterns[kind].replace("{year}", str(day.year)).replace("{month}", f"{day.month:02}")
    before, width, after = COUNTER.split(pattern)
    series = f"{before}{{n}}{after}"
    last = counters.get(series, billing.first_number - 1 if kind == "invoice" and "invoice" not in counters else 0)
    counters[kind] = counters.get(kind, 0) + count
    counters[series] = last + count
    number = (pl.col("kind") == kind).cum_sum().cast(pl.Int64) + last
    return pl.concat_str(pl.lit(before), number.cast(pl.String).str.zfill(int(width or 0)), pl.lit(after))


def last_billed_day(store: Store) -> date | None:
    months = [entry.month_start for entry in store.entries("bills")]
    return month_end(max(months)) if months else None
