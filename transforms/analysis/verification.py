"""An invoice and our bills, as one table of amounts and causes."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.rows import RateRow
from taryfa.tariff_tables.vocabulary import UNITS
from taryfa.transforms.analysis import differences
from taryfa.transforms.analysis.differences import Background, Finding, Item, Line, net_of, prices_of, quantity_of
from taryfa.transforms.analysis.what_if import BY_GROUPS_ZONES
from taryfa.transforms.days import month_end
from taryfa.transforms.exact import MONEY, QUANTITY, RATE
from taryfa.transforms.rating.charges.pricing import sum_vat
from taryfa.transforms.rating.engine import Bills

CHECKED = pl.Schema(
    {
        **dict.fromkeys(("component", "zone"), pl.String()),
        **dict.fromkeys(("invoice_quantity", "quantity"), QUANTITY),
        **dict.fromkeys(("invoice_rate", "rate"), RATE),  # zł for one of the quantity; null where there are several
        **dict.fromkeys(("invoice_amount", "amount", "difference"), MONEY),
        **dict.fromkeys(("cause", "detail"), pl.String()),
    }
)


def check_invoice(
    lines: Sequence[Line],
    totals: dict[str, Decimal],
    billed: Bills,
    on_other_clock: Bills,
    catalog: Catalog,
    days: tuple[date, date],
) -> pl.DataFrame:
    """CHECKED: a row for each component and zone, one for the net, and one for each other total that was printed."""
    if not lines:
        return pl.DataFrame(list(_only_totals(totals, billed)), schema=CHECKED)
    ours, other = _lines_of(billed), _lines_of(on_other_clock)
    zones = [line.zone for line in (*ours, *other) if line.component in BY_GROUPS_ZONES]
    theirs = differences.in_our_zones(lines, list(dict.fromkeys(zones)))
    background = Background(
        len(set(zones) - {"all"}),
        on_other_clock.bills["meter_clock"][0] if len(on_other_clock.bills) else "",
        _count_months_begun(*days),
        partial(_place_rate, catalog, billed, days),
    )
    items = [item for item in differences.pair_up(theirs, ours, other) if net_of(item.theirs) or net_of(item.ours)]
    rows = [*(_item_row(item, background) for item in items), *_total_rows(theirs, totals, billed)]
    return pl.DataFrame(rows, schema=CHECKED)


def _lines_of(billed: Bills) -> list[Line]:
    return [
        Line(*row) for row in billed.lines.select("component", "zone", "quantity", "unit_price", "net", "unit").rows()
    ]


def _count_months_begun(first: date, last: date) -> int | None:
    if first.day == 1 and last == month_end(last):
        return None
    return (last.year - first.year) * 12 + last.month - first.month + (first.day == 1)


def _row(component: str, theirs: Decimal, ours: Decimal, findings: Sequence[Finding]) -> dict[str, Any]:
    return {
        "component": component,
        "invoice_amount": theirs,
        "amount": ours,
        "difference": theirs - ours,
        "cause": ", ".join(dict.fromkeys(each.cause for each in findings)) or None,
        "detail": "; ".join(dict.fromkeys(each.detail for each in findings)) or None,
    }


def _item_row(item: Item, background: Background) -> dict[str, Any]:
    def one_price(lines: Sequence[Line]) -> Decimal | None:
        prices = prices_of(lines)
        return round(prices[0], 12) if len(prices) == 1 else None

    return _row(item.component, net_of(item.theirs), net_of(item.ours), differences.explain(item, background)) | {
        "zone": item.zone,
        "invoice_quantity": quantity_of(item.theirs),
        "quantity": quantity_of(item.ours),
        "invoice_rate": one_price(item.theirs),
        "rate": one_price(item.ours),
    }


def _total_rows(lines: Sequence[Line], printed: dict[str, Decimal], billed: Bills) -> Iterator[dict[str, Any]]:
    """The invoice is one bill, however many periods of ours its days make."""
    vat = sum_vat(billed.lines.with_columns(period=0))
    net, tax = vat.select(pl.col("net", "vat").sum()).row(0)
    printed = {"net": net_of(lines)} | printed
    for total, ours in zip(differences.TOTALS, (net, tax, net + tax), strict=True):
        if total in printed:
            findings = differences.explain_total(total, printed, lines, vat["vat_rate"].to_list())
            is_sound = all(each.cause in differences.HARMLESS for each in findings)
            yield _row(total, printed[total], ours, [] if printed[total] == ours and is_sound else findings)


def _only_totals(printed: dict[str, Decimal], billed: Bills) -> Iterator[dict[str, Any]]:
    """A system's list of its invoices tells little of a cause: only whether the kWh differ, or just the VAT."""
    ours = billed.bills.select(pl.col("kwh", *differences.TOTALS).sum()).row(0, named=True)
    kwh, cause = printed.get("quantity"), Finding("amount", "the totals differ; give the lines to learn why")
    if kwh is not None and abs(kwh - ours["kwh"]) >= 1:
        cause = Finding("quantity", f"{differences.plain(kwh)} against our {differences.plain(ours['kwh'])} kWh")
    for total in (total for total in differences.TOTALS if total in printed):
        gap = abs(printed[total] - ours[total])
        if total != "net" and printed["net"] != ours["net"]:
            cause = Finding("lines", "it follows from the rows above")
        elif total != "net":
            is_near = gap <= differences.GROSZ * len(billed.lines) / 2
            cause = Finding("rounding", "VAT is rounded otherwise") if is_near else Finding("rate", "its VAT differs")
        yield _row(total, printed[total], ours[total], [cause] * bool(gap))


def _place_rate(
    catalog: Catalog, billed: Bills, days: tuple[date, date], component: str, zone: str, price: Decimal
) -> str | None:
    """Where a wrong rate comes from: VAT, or the tariff's row for other terms, another group or other days."""
    ours = billed.lines.filter(component=component)
    tariff, group, vat_rate = ours.select("tariff", "tariff_group", "vat_rate").row(0)
    if any((each * (1 + vat_rate)).quantize(price) == price for each in ours["unit_price"]):
        return "that is our rate with VAT"

    def is_in_force(row: RateRow) -> bool:
        return row.valid_from <= days[1] and days[0] <= row.valid_to

    rows = (row for layer in catalog.layers.rate_layers(tariff, component) for row in layer)
    same = [row for row in rows if row.rate * UNITS[row.unit].in_pln == price]
    if not same:
        return None
    row = max(same, key=lambda row: (row.names(group), is_in_force(row), row.valid_from))
    terms = [
        f"group {' '.join(row.group)}" * (not row.names(group)),
        f"zone {row.zone}" * (row.zone not in ("all", zone)),
        f"{row.valid_from} to {row.valid_to}" * (not is_in_force(row)),
    ]
    other_terms = ", ".join(filter(None, terms)) or str(row.when)
    return f"that is the tariff's rate for {other_terms}" if other_terms else None
