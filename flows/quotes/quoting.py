"""A quote: the bills that a load would get, with no workspace and nothing issued."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.flows.arguments import Day, FilePath
from taryfa.flows.messages.holds import add_reasons
from taryfa.flows.outputs.pages.layout import Table
from taryfa.flows.quotes.case import days_of_months, make_case, settle_terms
from taryfa.flows.quotes.load import Sources
from taryfa.flows.quotes.notes import count, notes_on_bills, notes_on_defaults, notes_on_sides, why_nothing
from taryfa.flows.quotes.remedies import in_options
from taryfa.flows.quotes.report import MOST_SHOWN, TERMINAL, Report, closing_lists, tabulate, whose
from taryfa.flows.quotes.terms import Number, Tariffs, read_terms
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.analysis.ranking import AMOUNTS, cost_periods
from taryfa.transforms.analysis.what_if import bill_windows
from taryfa.transforms.exact import MONEY
from taryfa.transforms.rating.engine import Bills
from taryfa.transforms.schemas.rating import NAMED_PERIOD

LINE = (
    *("month", "date_from", "date_to", "component", "variant", "zone", "quantity", "unit", "rate", "rate_unit"),
    *("net", "vat_rate", "tariff", "clause", "is_estimated", "is_confirmed"),
)


@dataclass(frozen=True)
class Quote:
    """Amounts are in PLN. Read `notes` and `held` before the totals."""

    bills: pl.DataFrame  # a row for each billing period
    lines: pl.DataFrame
    held: pl.DataFrame  # the periods that could not be priced, and why
    notes: tuple[str, ...]

    @property
    def gross(self) -> Decimal:
        return Decimal(self.bills["gross"].sum())

    def report(self) -> Report:
        bills = self.bills.to_dicts()
        tables = [(f"{bill['period_start']} to {bill['period_end']}", self._itemise(bill)) for bill in bills]
        tariffs = " and ".join(filter(None, (bills[0]["distribution_tariff"], bills[0]["sale_tariff"])))
        kwh, gross, cost = self.bills.select(pl.col("kwh", "gross", "cost").sum()).row(0)
        to_pay = f", {cost:,} zł after the deposit" * (cost != gross)
        answer = f"{count(len(bills), 'bill')} for {kwh:,.0f} kWh: {gross:,} zł gross{to_pay}."
        lead = whose(bills[0]["point"], f"{bills[0]['group']} under {tariffs}")
        return Report("Quote", lead, tables, [answer], closing_lists(self.held, self.notes, MOST_SHOWN, TERMINAL))

    def _itemise(self, bill: dict[str, Any]) -> Table:
        remarks = (
            pl.when(pl.col("variant") != "").then(pl.format("({})", "variant")),
            pl.when("is_estimated").then(pl.lit("(estimate)")),
            pl.when(~pl.col("is_confirmed")).then(pl.lit("*")),
        )
        lines = self.lines.filter(period_start=bill["period_start"]).select(
            pl.col("month").dt.strftime("%Y-%m"),
            pl.concat_str("component", *remarks, separator=" ", ignore_nulls=True),
            pl.col("zone").replace("all", None),
            *("quantity", "unit", "rate", "rate_unit", "net"),
        )
        titles = {"net": "net", "vat": "VAT", "gross": "gross"}
        titles |= {"deposit": "paid from the deposit", "cost": "to pay"} if bill["deposit"] else {}
        totals = [{"component": title, "net": bill[name], "is_total": True} for name, title in titles.items()]
        return tabulate(pl.concat([lines, pl.DataFrame(totals, schema_overrides={"net": MONEY})], how="diagonal"))


def quote(
    readings: Sources,
    tariff: Tariffs,
    group: str,
    *,
    price: Number | Mapping[str, Number] | None = None,
    first: Day | None = None,
    last: Day | None = None,
    rates_of: int | None = None,
    estimate: bool = False,
    point: str | None = None,
    workspace: FilePath | None = None,
    **terms: Any,
) -> Quote:
    """Price one point's readings under a tariff and group.

    readings   frames in the plain form (`start`, `import_kwh`...) or meter files; market prices go among them
    tariff     the distributor's, the seller's or a list of both, by id or by folder
    price      the contract's own price of energy [zł/kWh, net of VAT], one or by zone
    first      the first month to price, as "2026-01", and `last` the last; by default all that were read
    rates_of   use this year's rates in place of those of the load's own days
    estimate   fill gaps in the readings; otherwise the days that have any are left out
    point      which point, where the readings are of several
    workspace  use its tariffs, mappings and rounding conventions
    terms      columns of contracts.csv, such as `phases=3`, and `trade_fee` or `margin`
    """
    setting = settle_terms(read_terms(tariff, price, estimate, group=group, rates_of=rates_of, **terms), workspace)
    load = setting.read(readings, point)
    case = make_case(load, setting, days_of_months(first, last))
    billed = bill_windows(case.inputs, case.windows)
    held = add_reasons(billed.held, in_options(setting.catalog, case.terms)).select(*NAMED_PERIOD, "reason")
    if billed.bills.is_empty():
        raise TaryfaError(why_nothing(held))
    lines = billed.lines.join(billed.bills.select("period", *NAMED_PERIOD), on="period", maintain_order="left")
    of_contract = ("distribution_tariff", "sale_tariff", "group", "meter_clock")
    notes = [*notes_on_sides(case.terms, setting.catalog), *case.notes, *notes_on_defaults(case.terms, billed)]
    notes += [*notes_on_bills(billed, case.terms), *_credit_left(billed), *load.notes]
    return Quote(
        cost_periods(billed).select(*NAMED_PERIOD, *of_contract, "kwh", "estimated_kwh", *AMOUNTS),
        lines.select(*NAMED_PERIOD, *LINE).cast({pl.Categorical: pl.String}),
        held,
        tuple(notes),
    )


def _credit_left(billed: Bills) -> list[str]:
    sign = pl.when(kind="credited").then(1).otherwise(-1)
    kwh, amount = billed.credits.select((pl.col("kwh", "amount") * sign).sum()).row(0)
    left = [f"{kwh:,.0f} kWh"] * bool(kwh) + [f"{amount:,.2f} zł"] * bool(amount)
    return [f"The prosumer ends with a credit of {each}, which the total does not count." for each in left]
