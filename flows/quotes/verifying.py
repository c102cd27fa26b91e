"""Checking a seller's invoice against our own bill for the same days."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl

from taryfa.flows.arguments import Day, parse_day
from taryfa.flows.messages.holds import Teller, add_reasons, tell
from taryfa.flows.quotes import notes as say
from taryfa.flows.quotes.case import Days, make_case, settle_terms, window_of
from taryfa.flows.quotes.invoices import Invoice, read_invoice
from taryfa.flows.quotes.load import POINT_ID, Load, Source, gather_load, read_load
from taryfa.flows.quotes.portfolio import Portfolio, open_portfolio
from taryfa.flows.quotes.remedies import in_options
from taryfa.flows.quotes.terms import Terms
from taryfa.flows.readers.meters.batches import UNNAMED
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.analysis.differences import HARMLESS, Line, in_our_zones, net_of, quantity_of
from taryfa.transforms.analysis.verification import check_invoice
from taryfa.transforms.analysis.what_if import bill_windows, with_contracts
from taryfa.transforms.days import month_end
from taryfa.transforms.rating.engine import Bills, find_periods
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.rating.metering.readings import EXPORT, IMPORT
from taryfa.transforms.schemas.meter_data import PER_UNIT, Quality

MEAN_MONTH_DAYS = Decimal("30.4")


@dataclass(frozen=True)
class Verdict:
    """`lines` sets the invoice against ours by component and zone, then in total. `cause` is null where they agree."""

    period_start: date
    period_end: date
    lines: pl.DataFrame
    notes: tuple[str, ...]

    @property
    def needs_attention(self) -> bool:
        """Whether any difference is more than a seller's way of rounding or of counting months."""
        return any(cause not in HARMLESS for causes in self.lines["cause"].drop_nulls() for cause in causes.split(", "))


def verify_point(
    workspace: Path,
    path: Path,
    point: str | None = None,
    first: Day | None = None,
    last: Day | None = None,
    *,
    number: str | None = None,
) -> Verdict:
    """Against a workspace's contract and readings."""
    invoice = read_invoice(path, number)
    with open_portfolio(workspace) as portfolio:
        return verify_in(portfolio, invoice, point, first, last)


def verify_in(
    portfolio: Portfolio, invoice: Invoice, point: str | None = None, first: Day | None = None, last: Day | None = None
) -> Verdict:
    days = _period(invoice, first, last)
    if (point := point or invoice.point) is None:
        raise TaryfaError("Say whose invoice it is with --point, or give its --tariff and --group.")
    point_id = portfolio.only([_as_contracted(point, portfolio.contracts["point"])])["point_id"][0]
    inputs = _supplied_only_on(portfolio.inputs(pl.Series([point_id], dtype=pl.Int32)), point_id, days)
    return _verify(invoice, inputs, window_of(point_id, *days), tell, ())


def _as_contracted(point: str, known: pl.Series) -> str:
    """A seller may print a point's code in groups, or after PL."""
    bare = "".join(point.split())
    return next((each for each in (point, bare, bare.removeprefix("PL"), f"PL{bare}") if each in known), point)


def verify_on_terms(
    invoice: Invoice,
    sources: Sequence[Source],
    terms: Terms,
    point: str | None,
    first: Day | None,
    last: Day | None,
    workspace: Path | None,
) -> Verdict:
    """Against meter files; with none, against the invoice's own kWh, which checks its rates and its arithmetic."""
    days, notes = _period(invoice, first, last), []
    months = min(max(round(((days[1] - days[0]).days + 1) / MEAN_MONTH_DAYS), 1), 12)
    if months > 1 and "billing_months" not in terms.given:
        terms = terms.assuming({"billing_months": str(months)})
        notes.append(f"The billing period is taken to be {months} months (--billing-months).")
    setting = settle_terms(terms, workspace)
    invoice = replace(invoice, lines=tuple(in_our_zones(invoice.lines, setting.zones_on(days[0]))))
    if "sale_tariff" not in setting.terms.given and (prices := _printed_prices(invoice.lines)):
        setting = settle_terms(terms.assuming(prices), workspace)
        notes.append(
            "The seller's prices are the invoice's own, unchecked. To check them, give --price or its --tariff."
        )
    if sources:
        load, supplied = read_load(sources, point, setting.settings.mappings, setting.catalog.texts.own_zones()), days
    else:
        load, supplied = _billed_load(invoice, days), _days_of_supply(invoice, days)
        notes.append("The kWh are the invoice's own, unchecked. To check them, add the meter's file.")
    case = make_case(load, setting, supplied, is_all_supplied=True)
    teller = in_options(setting.catalog, case.terms, any_year=False)
    if "distribution_tariff" not in case.terms.given:
        notes += say.of_sides(case.terms, setting.catalog)
    return _verify(invoice, case.inputs, window_of(POINT_ID, *days), teller, (*notes, *case.notes))


def _period(invoice: Invoice, first: Day | None, last: Day | None) -> Days:
    first_day = invoice.first_day if first is None else parse_day(first)
    last_day = invoice.last_day if last is None else parse_day(last)
    if first_day is None or last_day is None:
        raise TaryfaError("Give the invoice's days: --month, --from and --to, or columns period_start and period_end.")
    if last_day < first_day:
        raise TaryfaError(f"The invoice's period ends ({last_day}) before it starts ({first_day}).")
    return first_day, last_day


def _printed_prices(lines: Sequence[Line]) -> dict[str, str]:
    """The invoice's sale prices, as terms. Where a price changes within the period, its mean."""
    terms = {}
    for component, zone in dict.fromkeys((line.component, line.zone) for line in lines):
        alike = [line for line in lines if (line.component, line.zone) == (component, zone)]
        prices, quantity = {line.price for line in alike}, quantity_of(alike)
        price = (
            prices.pop() if len(prices) == 1 and None not in prices else net_of(alike) / quantity if quantity else None
        )
        if component in ("energy", "sale_fixed") and price is not None:
            terms[f"price of {zone}" if component == "energy" else "trade_fee"] = f"{price:.6f}"
    return terms


def _billed_load(invoice: Invoice, days: Days) -> Load:
    """The invoice's kWh, as a meter's totals."""
    for component in ("network_variable", "energy"):
        lines = [line for line in invoice.lines if line.component == component]
        if quantity_of(lines) is not None:
            break
    else:
        raise TaryfaError("The invoice gives no kWh to go by. Add the meter's file, or check it in a workspace.")
    zones = dict.fromkeys(line.zone for line in lines)
    taken = [int((quantity_of([line for line in lines if line.zone == zone]) or 0) * PER_UNIT) for zone in zones]
    totals = pl.DataFrame({"zone": list(zones), IMPORT: taken}).with_columns(
        pl.lit(0, pl.Int64).alias(EXPORT),
        point_id=pl.lit(POINT_ID, pl.Int32),
        file_id=pl.lit(0, pl.Int32),
        period_start=days[0],
        period_end=days[1],
        quality=pl.lit(Quality.MEASURED.value, pl.Int8),
    )
    return gather_load(invoice.point or UNNAMED, {"totals": [totals]})


def _days_of_supply(invoice: Invoice, days: Days) -> Days:
    """On a regular cycle, supply runs on at both ends, and months are whole. A part-month says that it does not."""
    monthly = (line.quantity for line in invoice.lines if line.component == "network_fixed" and line.quantity)
    is_cut = any(quantity % 1 for quantity in monthly) or days[1] <= month_end(days[0])
    return days if is_cut else (days[0].replace(day=1), month_end(days[1]))


def _supplied_only_on(inputs: Inputs, point_id: int, days: Days) -> Inputs:
    """Cut the contract so that its periods end with the invoice's, and start with it unless they do already."""
    first, last = days
    contracts = inputs.master["contracts"].filter(pl.col("valid_from") <= last)
    contracts = contracts.with_columns(valid_to=pl.min_horizontal("valid_to", pl.lit(last)))
    cut = with_contracts(inputs, contracts)
    if first in find_periods(cut, window_of(point_id, *days)).periods["period_start"]:
        return cut
    return with_contracts(inputs, contracts.with_columns(bill_from=first))


def _verify(
    invoice: Invoice,
    inputs: Inputs,
    window: pl.DataFrame,
    teller: Teller,
    notes: Sequence[str],
) -> Verdict:
    first, last = window.select("first_day", "last_day").row(0)
    billed = bill_windows(inputs, window)
    if not billed.held.is_empty():
        raise TaryfaError(f"We cannot bill {first} to {last}: {add_reasons(billed.held, teller)['reason'][0]}.")
    if billed.bills.is_empty():
        raise TaryfaError(f"The point has no contract from {first} to {last}.")
    clocks = pl.when(meter_clock="winter").then(pl.lit("local")).otherwise(pl.lit("winter"))
    has_zones = (billed.lines["zone"] != "all").any()
    other = with_contracts(inputs, inputs.master["contracts"].with_columns(meter_clock=clocks))
    on_other_clock = bill_windows(other, window) if has_zones else billed
    billed, left_out = _on_sides_invoiced(billed, invoice, inputs)
    lines = check_invoice(invoice.lines, invoice.totals, billed, on_other_clock, inputs.catalog, (first, last))
    return Verdict(first, last, lines, (*notes, *left_out, *say.of_unconfirmed(billed), *_of_days(billed, first, last)))


def _on_sides_invoiced(billed: Bills, invoice: Invoice, inputs: Inputs) -> tuple[Bills, list[str]]:
    """Distribution and sale may come on two invoices."""
    is_invoiced = pl.col("component").cast(pl.String).is_in([line.component for line in invoice.lines])
    kept = billed.lines.filter(is_invoiced.any().over("tariff"))
    absent = set(billed.lines["tariff"]) - set(kept["tariff"])
    if kept.is_empty():
        return billed, []
    sides = (inputs.catalog.tariffs[tariff].side for tariff in absent)
    return replace(billed, lines=kept), [f"The invoice has no {side} lines, so ours are left out." for side in sides]


def _of_days(billed: Bills, first: date, last: date) -> Iterator[str]:
    start, end = billed.bills.select(pl.min("period_start"), pl.max("period_end")).row(0)
    if (start, end) != (first, last):
        yield f"Our bill is for {start} to {end}, which is all that the contract covers."
