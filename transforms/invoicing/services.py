"""Sales that are not energy. A row of services.csv is a bill of one line, and is corrected like any other."""

import polars as pl

from taryfa.transforms.days import DAWN_OF_TIME, OPEN_END
from taryfa.transforms.exact import fine, to_grosz
from taryfa.transforms.invoicing.changes import as_changes
from taryfa.transforms.invoicing.drafts import nulls
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.invoicing.work import Work, invoices_in_force
from taryfa.transforms.rating.charges.pricing import add_totals, sum_vat
from taryfa.transforms.rating.contracts.periods import Plan
from taryfa.transforms.rating.engine import Bills
from taryfa.transforms.schemas.invoicing import ENERGY, LINKS, NO_POINT, OF_SERVICE, SERVICE, Invoices, Issued
from taryfa.transforms.schemas.rating import (
    CREDITS,
    FACTS,
    HELD,
    HOLDS,
    LINES,
    OF_CONTRACT,
    PERIODS,
    PROSUMER_BALANCES,
    SEGMENTS,
    Windows,
)

FILE = "master/services.csv"
# No correction can change these, so an edit of one reverses the invoice and issues another.
FIXED = ("customer", "point", *OF_SERVICE)


def choose_services(rows: pl.DataFrame, issued: Issued, windows: Windows, request: Request) -> Work:
    """The rows and the invoices whose day is in the window. A row is due once its day has gone by."""
    invoices = invoices_in_force(issued)
    first, last = windows.filter(point_id=NO_POINT).select("first_day", "last_day").row(0)
    sales = rows.sort("date", "line").with_row_index("period")
    sales = sales.with_columns(
        point_id=pl.lit(NO_POINT, pl.Int32),
        period_start="date",
        period_end="date",
        service="id",
        untaxed=pl.when(pl.col("vat_pct").is_in(["zw", "np"])).then("vat_pct"),
        vat_exemption="exemption",
    )
    inside = sales.filter(pl.col("date").is_between(first, last))
    is_inside = pl.col("covered_to").is_between(first, last) | pl.col("service").is_in(inside["service"].implode())
    disputed = invoices.filter(is_inside, request.corrects)
    if request.reissues:
        disputed = disputed.join(
            issued.filter(document_id=request.reissues), left_on="invoice", right_on="bill_id", how="semi"
        )
    due = inside.filter(pl.col("date") <= min(request.due_to, request.ended_by), not request.reissues)
    is_new = pl.col("service").is_in(due.join(invoices, on="service", how="anti")["service"].implode())
    wanted = sales.filter(is_new | pl.col("service").is_in(disputed["service"].implode()))
    billed = disputed.select("invoice", *FIXED, "covered_from", "covered_to", billed_to="customer")
    links = wanted.join(billed, on=FIXED, nulls_equal=True).with_columns(is_exact=True)
    return Work(Plan(PERIODS.empty(), SEGMENTS.empty()), invoices, LINKS.of(links), wanted, disputed)


def price_services(sales: pl.DataFrame) -> Bills:
    lines = LINES.of(
        sales.with_columns(
            **dict.fromkeys(("tariff", "tariff_group", "clause"), pl.lit("")),
            **dict.fromkeys(("is_estimated", "vat_per_line"), False),
            month=pl.col("date").dt.month_start(),
            date_from="date",
            date_to="date",
            component=pl.lit(SERVICE),
            variant="description",
            zone=pl.lit("all"),
            determinant=pl.lit(None, pl.String),
            rate_unit="zł/" + pl.col("unit"),
            unit_price="rate",
            net=to_grosz(fine("quantity") * fine("rate")),
            vat_rate=fine(pl.col("vat_pct").cast(pl.Int32, strict=False).fill_null(0)) / 100,
            rate_source=pl.format("{}:{}", "file", "line"),
            is_confirmed=True,
        )
    )
    vat = sum_vat(lines)
    heads = sales.select("period", "point_id", "period_start", "period_end", *FIXED, **nulls((*OF_CONTRACT, *ENERGY)))
    rest = (CREDITS, HELD, FACTS, PROSUMER_BALANCES, HOLDS)
    return Bills(add_totals(heads, vat), lines, vat, *(frame.empty() for frame in rest))


def list_changes(disputed: Invoices) -> pl.DataFrame:
    """Whatever differs in a service comes from its row."""
    runs = disputed.select("point_id", "run_id", "readings_version").unique()
    changes = as_changes(runs.with_columns(since=DAWN_OF_TIME, until=OPEN_END), SERVICE, FILE)
    return changes.hstack(runs.drop("point_id"))
