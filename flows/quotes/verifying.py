"""Checking sellers' invoices against our own bills for the same days."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import zip_longest

import polars as pl

from taryfa.flows.arguments import FilePath
from taryfa.flows.messages.holds import Teller, add_reasons, tell
from taryfa.flows.quotes.case import Days, make_case, settle_terms, window_of
from taryfa.flows.quotes.invoices import Invoice
from taryfa.flows.quotes.load import Load, Sources, gather_load
from taryfa.flows.quotes.notes import notes_on_sides, notes_on_unconfirmed
from taryfa.flows.quotes.portfolio import Portfolio
from taryfa.flows.quotes.remedies import in_options
from taryfa.flows.quotes.terms import POINT_ID, Terms
from taryfa.flows.quotes.verdicts import Checked, Verdict
from taryfa.flows.readers.meters.batches import UNNAMED
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.analysis.differences import Line, in_our_zones, net_of, quantity_of
from taryfa.transforms.analysis.verification import check_invoice
from taryfa.transforms.analysis.what_if import IS_ZONED, bill_windows, with_contracts
from taryfa.transforms.days import month_end
from taryfa.transforms.exact import PER_UNIT
from taryfa.transforms.invoicing.legacy_invoices import from_the_first_day
from taryfa.transforms.rating.engine import Bills, find_periods
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.rating.metering.readings import EXPORT, IMPORT
from taryfa.transforms.schemas.meter_data import Quality
from taryfa.transforms.schemas.rating import WINDOWS

MEAN_MONTH_DAYS = Decimal("30.4")


def check_in(portfolio: Portfolio, invoices: Sequence[Invoice]) -> list[Checked]:
    """Against a workspace's contracts and readings. One pass of the engine takes an invoice of each point."""
    ids = dict(portfolio.contracts.select("point", "point_id").rows())
    found: dict[int, Checked] = {}
    turns: dict[int, list[int]] = defaultdict(list)
    for place, invoice in enumerate(invoices):
        if invoice.point is None:
            found[place] = TaryfaError("Say whose invoice it is with --point, or give its --tariff and --group.")
        elif (point := as_contracted(invoice.point, ids)) not in ids:
            found[place] = TaryfaError(f"There is no contract for the point {point}.")
        else:
            turns[ids[point]].append(place)
    for turn in zip_longest(*turns.values()):
        places = {point_id: place for point_id, place in zip(turns, turn, strict=True) if place is not None}
        due = {point_id: invoices[place] for point_id, place in places.items()}
        windows = pl.DataFrame([(point_id, *each.days) for point_id, each in due.items()], WINDOWS.schema, orient="row")
        for inputs, batch in portfolio.batches(windows.sort("point_id"), copies=2):
            verdicts = _check(due, _supplied_only_in(inputs, batch), batch, tell)
            found |= {places[point_id]: verdict for point_id, verdict in verdicts}
    return [found[place] for place in range(len(invoices))]


def find_uninvoiced(portfolio: Portfolio, invoiced: Iterable[str], days: Days) -> Iterator[tuple[str, date, date]]:
    """The other points' periods that end in these days."""
    known = set(portfolio.contracts["point"])
    others = portfolio.contracts.filter(~pl.col("point").is_in([as_contracted(point, known) for point in invoiced]))
    windows = others.select(pl.col("point_id").unique().sort(), first_day=days[0], last_day=days[1])
    for inputs, batch in portfolio.batches(windows, copies=1):
        periods = find_periods(from_the_first_day(inputs), batch).periods
        ending = periods.filter(pl.col("period_end").is_between(*days))
        yield from ending.select("point", "period_start", "period_end").rows()


def as_contracted(point: str, known: Container[str]) -> str:
    """A seller may print a point's code in groups, or after PL."""
    bare = "".join(point.split())
    return next((each for each in (point, bare, bare.removeprefix("PL"), f"PL{bare}") if each in known), point)


def check_on_terms(
    invoice: Invoice, readings: Sources | None, terms: Terms, point: str | None, workspace: FilePath | None
) -> Checked:
    """Against meter files; with none, against the invoice's own kWh, which checks its rates and its arithmetic."""
    days, notes = invoice.days, []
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
    if readings is not None:
        load, supplied = setting.read(readings, point), days
    else:
        load, supplied = _billed_load(invoice, days), _days_of_supply(invoice, days)
        notes.append("The kWh are the invoice's own, unchecked. To check them, add the meter's file.")
    case = make_case(load, setting, supplied, is_all_supplied=True)
    teller = in_options(setting.catalog, case.terms, any_year=False)
    if "distribution_tariff" not in case.terms.given:
        notes += notes_on_sides(case.terms, setting.catalog)
    return next(_check({POINT_ID: invoice}, case.inputs, window_of(*days), teller, (*notes, *case.notes)))[1]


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


def _supplied_only_in(inputs: Inputs, windows: pl.DataFrame) -> Inputs:
    """Cut each contract so that its periods end with the invoice's, and start with it unless they do already."""
    # With no day of moving in, a month can be billed beside the system that still bills it.
    inputs = replace(inputs, rules=replace(inputs.rules, start=None))
    contracts = inputs.master["contracts"].join(windows, on="point_id", how="left", maintain_order="left")
    contracts = contracts.filter((pl.col("valid_from") <= pl.col("last_day")).fill_null(True))
    contracts = contracts.with_columns(valid_to=pl.min_horizontal("valid_to", "last_day"))
    periods = find_periods(with_contracts(inputs, contracts), windows).periods.join(windows, on="point_id")
    is_on_time = pl.col("point_id").is_in(periods.filter(period_start=pl.col("first_day"))["point_id"].implode())
    bill_from = pl.coalesce(pl.when(~is_on_time).then("first_day"), "bill_from")
    return with_contracts(inputs, contracts.with_columns(bill_from=bill_from))


def _check(
    invoices: Mapping[int, Invoice], inputs: Inputs, windows: pl.DataFrame, teller: Teller, notes: Sequence[str] = ()
) -> Iterator[tuple[int, Checked]]:
    billed = on_other_clock = bill_windows(inputs, windows)
    if billed.lines.select(IS_ZONED.any()).item():
        clocks = pl.when(meter_clock="winter").then(pl.lit("local")).otherwise(pl.lit("winter"))
        other = with_contracts(inputs, inputs.master["contracts"].with_columns(meter_clock=clocks))
        on_other_clock = bill_windows(other, windows)
    reasons = dict(add_reasons(billed.held, teller).select("point_id", "reason").reverse().rows())
    for point_id, first, last in windows.select(*WINDOWS).rows():
        invoice, ours = invoices[point_id], _of_point(billed, point_id)
        if point_id in reasons:
            yield point_id, TaryfaError(f"We cannot bill {first} to {last}: {reasons[point_id]}.")
        elif ours.bills.is_empty():
            yield point_id, TaryfaError(f"The point has no contract from {first} to {last}.")
        else:
            ours, left_out = _on_sides_invoiced(ours, invoice, inputs)
            others = _of_point(on_other_clock, point_id)
            lines = check_invoice(invoice.lines, invoice.totals, ours, others, inputs.catalog, (first, last))
            told = (*notes, *left_out, *notes_on_unconfirmed(ours), *_of_days(ours, first, last))
            yield point_id, Verdict(first, last, lines, told)


def _of_point(billed: Bills, point_id: int) -> Bills:
    bills = billed.bills.filter(point_id=point_id)
    return replace(billed, bills=bills, lines=billed.lines.filter(pl.col("period").is_in(bills["period"].implode())))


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
