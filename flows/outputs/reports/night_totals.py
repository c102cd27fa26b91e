"""The night's report sets the latest month against the one before. It reads a year's bills and two months' lines."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

import polars as pl

from taryfa.flows.messages import Language, names
from taryfa.flows.outputs.pages.layout import Row, Table, place_in
from taryfa.flows.outputs.reports.night_lists import HEADS, Section
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.vocabulary import COMPONENTS
from taryfa.transforms.days import DAY
from taryfa.transforms.exact import MONEY, ratio, rounded
from taryfa.transforms.invoicing.work import invoices_in_force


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
    before = (month - DAY).replace(day=1)
    nets = pl.concat([_nets(store, before, "before"), _nets(store, month, "now")], how="diagonal")
    rows = []
    for (tariff,), of_tariff in nets.sort("tariff").group_by("tariff", maintain_order=True):
        by_component = dict(of_tariff.group_by("component"))
        rows.append(Row([str(tariff)], "section"))
        for name in sorted(of_tariff["component"].unique(), key=lambda name: place_in(COMPONENTS, name)):
            rows.append(Row(_compared(language.name(names.COMPONENTS, name), by_component[name,], language)))
        rows.append(Row(_compared(language.say("All of {tariff}", tariff=tariff), of_tariff, language), "total"))
    rows.append(Row(_compared(language.say_in("night", "All tariffs"), nets, language), "total"))
    about = language.say(
        "Net, in zł, of all periods that end in the month, with their corrections. Invoices: {before}, then {now}.",
        before=language.notation.number(_count_invoices(store, before)),
        now=language.notation.number(_count_invoices(store, month)),
    )
    heads = [language.say(HEADS["component"]), f"{before:%Y-%m}", f"{month:%Y-%m}", language.say_in("night", "Change")]
    return Section(language.say("Totals by tariff and component"), about, Table([*heads, "%"], "lrrrr", rows))


def _nets(store: Store, month: date, column: str) -> pl.DataFrame:
    sums = store.scan("bill_lines", months=(month, month)).group_by("tariff", "component").agg(pl.col("net").sum())
    named = sums.select(pl.col("tariff", "component").cast(pl.String), pl.col("net").cast(MONEY).alias(column))
    return named.collect(engine="streaming")


def _count_invoices(store: Store, month: date) -> int:
    return int(store.scan("bills", months=(month, month)).filter(kind="invoice").select(pl.len()).collect().item())


def _compared(label: str, nets: pl.DataFrame, language: Language) -> Sequence[str]:
    before, now, written = pl.col("before").sum(), pl.col("now").sum(), language.notation
    growth = rounded(ratio((now - before) * 100, before.abs()), 1)
    was, amount, percent = nets.select(before, now, percent=growth).row(0)
    change = written.change(percent, 1) if was else ""
    return [label, written.money(was), written.money(amount), written.change(amount - was), change]
