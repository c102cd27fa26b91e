"""From parts to a bill's lines, and from lines to its VAT."""

import polars as pl

from taryfa.tariff_tables.vocabulary import COMPONENTS
from taryfa.transforms.calendar import zone_order
from taryfa.transforms.exact import MONEY, QUANTITY, RATE, fine, ratio, rounded, rounded_sum, to_grosz
from taryfa.transforms.rating.holds import hold, hold_faulty
from taryfa.transforms.rating.plausibility import MOST_ON_A_BILL, MOST_ON_A_LINE
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import HOLDS, LINE_TEXTS, LINES, Charges, Holds, Lines, Parts

# Parts that agree in these, and in their period and month, make one line. It is also the order of the lines.
LINE = ("component", "tariff", "line_zone", "variant", "unit_price", "vat_rate")
DAYS = 2**19  # more than any date's number


@stage
def price_lines(parts: Parts, charges: Charges) -> tuple[Lines, Holds]:
    """The lines in their order, and the holds for quantities that found no rate.

    A line's parts are added first. Its quantity is rounded to six places, and quantity × rate to the grosz.
    """
    faulty = charges.select("charge", "fault").drop_nulls("fault")
    holds = hold_faulty(parts.join(faulty, on="charge").filter(rounded_sum("quantity", 6) != 0))
    if not faulty.is_empty():
        parts = parts.join(faulty, on="charge", how="anti")
    # One number is much quicker to group and sort by than the three.
    kinds = charges.with_columns(zone_order("line_zone")).select(pl.struct(LINE).rank("dense") - 1).to_series()
    month = pl.col("period").cast(pl.Int64) * DAYS + pl.col("month").to_physical()
    summed = (
        parts.group_by(line=month * len(charges) + pl.lit(kinds).gather("charge"))
        .agg(
            pl.col("period", "month").first(),
            pl.col("quantity", "amount").sum(),
            pl.col("charge", "date_from").min(),
            pl.col("date_to", "is_estimated").max(),
        )
        .with_columns(quantity=rounded_sum("quantity", 6))
        .filter(pl.col("quantity") != 0)
        .sort("line")
    )
    terms = charges.select(
        *(pl.col(name).cast(pl.String).cast(pl.Categorical()) for name in LINE_TEXTS),
        *("rate", "unit_price", "vat_rate", "vat_per_line", "is_confirmed"),
        zone=pl.col("line_zone").cast(pl.String).cast(pl.Categorical()),
    )
    lines = summed.hstack(terms[summed["charge"]]).with_columns(exact=pl.col("quantity") * pl.col("unit_price"))
    if not (absurd := _hold_absurd(lines)).is_empty():
        lines, holds = lines.join(absurd, on="period", how="anti", maintain_order="left"), pl.concat([holds, absurd])
    if (charges["determinant"] == "market_kwh").any():
        lines = _add_market_prices(lines)
    lines = lines.with_columns(
        pl.col("quantity").cast(QUANTITY), pl.col("unit_price").cast(RATE), net=to_grosz("exact")
    )
    return LINES.of(lines), holds


def _hold_absurd(lines: pl.DataFrame) -> Holds:
    """Each input may be within its limit, and their product still absurd. The period's largest line is named."""
    size = (pl.col("exact") + pl.col("amount")).abs()
    # A bill has fewer than a thousand lines, so most batches need no sums.
    bounds = lines.select(
        pl.col("exact", "amount", "quantity").max(), pl.col("exact", "amount").min().name.suffix("_least")
    )
    if all(abs(bound or 0) < MOST_ON_A_BILL // 2000 for bound in bounds.row(0)):
        return HOLDS.empty()
    is_absurd = (size.sum().over("period") > MOST_ON_A_BILL) | (pl.col("quantity") > MOST_ON_A_LINE)
    largest = lines.filter(is_absurd).sort(size).unique("period", keep="last")
    return hold(largest, "absurd_bill", component=pl.col("component").cast(pl.String))


def _add_market_prices(lines: pl.DataFrame) -> pl.DataFrame:
    """Prices by the interval make one line: the exact sum, rounded once, with the mean rate shown."""
    is_market = (pl.col("determinant") == "market_kwh").fill_null(False)
    exact = pl.col("exact") + pl.col("amount")
    mean = rounded(ratio(exact, "quantity"), 8)
    return lines.with_columns(
        exact=exact,
        unit_price=pl.when(is_market).then(mean).otherwise("unit_price"),
        rate=pl.when(is_market).then(mean.cast(RATE)).otherwise("rate"),
        rate_unit=pl.when(is_market).then(pl.lit("zł/kWh", pl.Categorical())).otherwise("rate_unit"),
    )


def sum_vat(lines: pl.DataFrame, bill: str = "period") -> pl.DataFrame:
    """`net` and `vat` for each bill and VAT rate. VAT is rounded once on the total, unless a seller rounds by line."""
    tax = fine("net") * fine("vat_rate")
    columns = lines.select(bill, "vat_rate", "net", "vat_per_line")
    together = columns.filter(~pl.col("vat_per_line")).group_by(bill, "vat_rate").agg(pl.col("net").sum().cast(MONEY))
    amounts = pl.concat([together, columns.filter("vat_per_line").drop("vat_per_line")])
    return (
        amounts.with_columns(vat=to_grosz(tax))
        .group_by(bill, "vat_rate")
        .agg(pl.col("net", "vat").sum().cast(MONEY))
        .sort(bill, "vat_rate")
    )


def add_totals(bills: pl.DataFrame, vat: pl.DataFrame, bill: str = "period") -> pl.DataFrame:
    totals = vat.group_by(bill).agg(pl.col("net", "vat").sum())
    return (
        bills.drop("net", "vat", strict=False)
        .join(totals, on=bill, how="left", maintain_order="left")
        .with_columns(pl.col("net", "vat").fill_null(0).cast(MONEY))
        .with_columns(gross=(pl.col("net") + pl.col("vat")).cast(MONEY))
    )


def in_line_order(lines: pl.DataFrame, bill: str) -> pl.DataFrame:
    component = pl.col("component").cast(pl.String).cast(pl.Enum(COMPONENTS))
    return lines.sort(bill, "month", component, "tariff", zone_order(), "variant", "unit_price", "vat_rate")
