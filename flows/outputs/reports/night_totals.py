"""The night's report sets the latest month against the one before. It reads a year's bills and two months' lines."""

from collections.abc import Collection
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import polars as pl

from taryfa.flows.messages import Language, names
from taryfa.flows.outputs.pages.layout import Row, Table, place_in
from taryfa.flows.outputs.reports.night_lists import HEADS, Section
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.vocabulary import COMPONENTS
from taryfa.transforms.days import DAY
from taryfa.transforms.invoicing.work import invoices_in_force

Charge = tuple[str, str]  # a tariff and a component
ZERO, TENTH = Decimal(0), Decimal("0.1")


def latest_month(store: Store, day: date) -> date | None:
    """The latest billed month that is over, since a running one holds only the contracts that ended in it."""
    billed = {entry.month_start for entry in store.entries("bill_lines")}
    return max((each for each in billed if each < day.replace(day=1)), default=min(billed, default=None))


def kwh_by_month(store: Store, last: date) -> dict[date, dict[str, Decimal]]:
    """Each invoice's kWh once, as corrected, under the month in which it ends."""

    def kwh_of(month: date) -> Decimal:
        bills = store.scan("bills", months=(month, month)).filter(pl.col("kind") != "forecast")
        invoices = invoices_in_force(bills.select("bill_id", "corrects", "covered_from", "kwh").collect())
        return Decimal(invoices.select(pl.sum("kwh")).item())

    billed = {entry.month_start for entry in store.entries("bills")}
    months = sorted(month for month in billed if last.replace(year=last.year - 1) < month <= last)
    return {month: {"all": kwh} for month in months if (kwh := kwh_of(month)) > 0}


def compare_months(store: Store, month: date, language: Language) -> Section:
    notation, month_before = language.notation, (month - DAY).replace(day=1)
    before, now = _nets(store, month_before), _nets(store, month)

    def compared(label: str, charges: Collection[Charge]) -> list[str]:
        was, net = (sum((nets.get(charge, ZERO) for charge in charges), ZERO) for nets in (before, now))
        change = net - was
        percent = notation.change((100 * change / abs(was)).quantize(TENTH, ROUND_HALF_UP), 1) if was else ""
        return [label, notation.money(was), notation.money(net), notation.change(change), percent]

    charges, rows = {*before, *now}, []
    for tariff in sorted({tariff for tariff, _ in charges}):
        own = sorted((each for each in charges if each[0] == tariff), key=lambda each: place_in(COMPONENTS, each[1]))
        rows.append(Row([tariff], "section"))
        rows += [Row(compared(language.name(names.COMPONENTS, name), [(tariff, name)])) for _, name in own]
        rows.append(Row(compared(language.say("All of {tariff}", tariff=tariff), own), "total"))
    rows.append(Row(compared(language.say_in("night", "All tariffs"), charges), "total"))
    about = language.say(
        "Net, in zł, of all periods that end in the month, with their corrections. Invoices: {before}, then {now}.",
        before=notation.number(_count_invoices(store, month_before)),
        now=notation.number(_count_invoices(store, month)),
    )
    months = f"{month_before:%Y-%m}", f"{month:%Y-%m}"
    heads = [language.say(HEADS["component"]), *months, language.say_in("night", "Change"), "%"]
    return Section(language.say("Totals by tariff and component"), about, Table(heads, "lrrrr", rows))


def _nets(store: Store, month: date) -> dict[Charge, Decimal]:
    sums = store.scan("bill_lines", months=(month, month)).group_by("tariff", "component").agg(pl.sum("net"))
    return {(tariff, component): net for tariff, component, net in sums.collect(engine="streaming").rows()}


def _count_invoices(store: Store, month: date) -> int:
    return int(store.scan("bills", months=(month, month)).filter(kind="invoice").select(pl.len()).collect().item())
