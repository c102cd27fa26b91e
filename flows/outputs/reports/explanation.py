"""How a bill came about: each line's arithmetic, and the rates, hours, bands and files behind it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

import polars as pl

from taryfa.flows.messages import Language, message, message_in, names
from taryfa.flows.messages.explanations import DAY_NAMES, FACTS, METER_CLOCKS, QUANTITIES
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.outputs.invoices.measurements import FIGURES
from taryfa.flows.outputs.invoices.naming import joined, name_methods
from taryfa.flows.warehouse.ledger import rows_of, scan_documents, with_documents
from taryfa.flows.warehouse.readings.stored import files_behind
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import Versions, read_catalog, scan_master, versions_by_run
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.hours import DAYS, HOURS, slot, write_hours
from taryfa.tariff_tables.catalog.schedules import Schedule
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.tariff_tables.vocabulary import ZONES
from taryfa.transforms.days import OPEN_END, overlaps, split_by_month

Row = Mapping[str, Any]
ACCOUNT = {
    "forecasts": (message("less forecasts"), -1),
    "deposit": (message("less deposit"), -1),
    "interest": (message_in("explain", "interest"), 1),
    "balance_before": (message("carried over"), 1),
}


@dataclass(frozen=True)
class Item:
    text: str
    details: Sequence[str] = ()
    amount: Decimal | None = None  # in zł


@dataclass(frozen=True)
class Section:
    """One with no title opens a bill, or a document of several."""

    title: str
    items: Sequence[Item]
    bill_id: int | None = None


def explain_bills(store: Store, wanted: str, words: Language) -> list[Section]:
    """`wanted` is a document's number, for all its bills, or one bill's `bill_id`."""
    numbered = store.scan("documents").filter(number=wanted).select("document_id").collect().to_series()
    by_number, by_id = pl.col("document_id").is_in(numbered.implode()), pl.col("bill_id").cast(pl.String) == wanted
    bills = with_documents(store, store.scan("bills").filter(by_number if len(numbered) else by_id).collect())
    if bills.is_empty():
        raise Refusal(message("No bill has the number or the bill_id {bill}."), argument="bill", bill=wanted)
    document = scan_documents(store, bills["document_id"]).collect().row(0, named=True)
    count = store.scan("bills").filter(document_id=document["document_id"]).select(pl.len()).collect().item()
    if count == 1:
        return _explain_bill(store, bills, words)
    # What is owed is the document's, and is told once.
    bills = bills.sort("bill_id").with_columns(pl.lit(None).alias(name) for name in ACCOUNT)
    listed = [Item(f"{row['bill_id']}: {row['point']}", amount=row["gross"]) for row in bills.to_dicts()]
    return [
        Section("", [Item(words.say("{number} stands over {n} bills.", number=document["number"], n=count))]),
        Section(words.say("Bills, by bill_id"), listed),
        Section(words.say("The document's totals"), list(_totals(document, [], words))),
        *(section for bill in bills.iter_slices(1) for section in _explain_bill(store, bill, words)),
    ]


def _explain_bill(store: Store, bills: pl.DataFrame, words: Language) -> list[Section]:
    bill = bills.row(0, named=True)
    versions = versions_by_run(store)[bill["run_id"]]
    catalog, lines = read_catalog(store, versions), rows_of(store, "bill_lines", bills).sort("line_no")
    contracts = _contracts_of(store, versions, bill)
    rates = rows_of(store, "bill_vat", bills).sort("vat_rate").select("vat_rate", "net", "vat").rows()
    of_point = with_documents(store, store.scan("bills", bills["point_id"]).collect(), ["number"])
    sections = {
        "": map(Item, (*_heading(bill, words), *_history(bill, of_point, words))),
        words.say_in("explain", "Lines"): _lines(lines, catalog, words),
        words.say_in("explain", "Totals"): _totals(bill, rates, words),
        words.say("Energy and bands"): map(Item, _energy(bill, words)),
        words.say("The meter's facts"): _facts(rows_of(store, "bill_facts", bills), words),
        words.say_in("explain", "Contract"): (
            Item(f"{row['file']}:{row['line']}, {_days(row, words)}") for row in contracts.to_dicts()
        ),
        words.say("Zone hours"): _zone_hours(contracts, lines, catalog, words),
        words.say("Source files"): _files(store, bill, contracts),
    }
    return [Section(title, items, bill["bill_id"]) for title, found in sections.items() if (items := list(found))]


def _days(row: Row, words: Language) -> str:
    return words.notation.days(row["date_from"], row["date_to"])


def _heading(bill: Row, words: Language) -> Iterator[str]:
    dates = {name: words.notation.day(bill[name]) for name in ("issue_date", "due_date")}
    facts = {**bill, **dates, "kind": words.name(names.TITLES, bill["kind"])}
    yield words.say("{number}: {kind} of {issue_date}, due {due_date}, from run {run_id}", **facts)
    parties = {
        "point": message_in("explain", "point {point}"),
        "customer": message_in("explain", "customer {customer}"),
        "buyer_name": "{buyer_name}",
        "address": message_in("explain", "at {address}"),
        "contract_number": message_in("explain", "contract {contract_number}"),
        "recipient_name": message_in("explain", "used by {recipient_name}"),
    }
    yield ", ".join(words.say(text, **bill) for name, text in parties.items() if bill[name])
    if tariffs := ", ".join(filter(None, (bill["distribution_tariff"], bill["sale_tariff"]))):
        days = words.notation.days(*_days_of(bill))
        yield words.say("{days}, group {group}, under {tariffs}", days=days, group=bill["group"], tariffs=tariffs)


def _history(bill: Row, of_point: pl.DataFrame, words: Language) -> Iterator[str]:
    if bill["is_older"] and bill["kind"] == "invoice":
        yield words.say("The older system issued it. It was entered here so that it can be corrected.")
    if bill["corrects"]:
        cause = ", ".join(words.name(names.REASONS, each) for each in (bill["reason"] or "").split(", "))
        facts = {"number": of_point.filter(bill_id=bill["corrects"])["number"].item(), "cause": cause}
        if bill["covered_from"]:
            yield words.say("It corrects {number}; cause: {cause}. Its figures are differences.", **facts)
        else:
            yield words.say("It reverses {number}; cause: {cause}.", **facts)
    if bill["why"]:
        yield words.say("The reason given for it: {why}", **bill)
    if bill["proposal_id"]:
        yield words.say("It waited as proposal {proposal_id}.", **bill)
    if later := of_point.filter(corrects=bill["bill_id"]).sort("bill_id")["number"].to_list():
        yield words.say("It was corrected by {numbers}.", numbers=", ".join(later))
    if bill["kind"] == "forecast":
        yield words.say("A forecast has no lines. It is an advance, which the period's invoice settles.")


def _lines(lines: pl.DataFrame, catalog: Catalog, words: Language) -> Iterator[Item]:
    conditions = {f"{file}:{line}": when for file, line, when in catalog.rates.select("file", "line", "when").rows()}
    for line in lines.iter_rows(named=True):
        name = joined(
            words.name(names.COMPONENTS, line["component"]),
            words.name(names.VARIANTS, line["variant"]),
            _zone(line["zone"], words),
            _days(line, words),
            words.say_in("explain", "estimated") * line["is_estimated"],
            words.say("the rate is unconfirmed") * (not line["is_confirmed"]),
        )
        quantity, rate = (
            f"{words.notation.number(line[value])} {words.name(names.UNITS, line[unit])}"
            for value, unit in (("quantity", "unit"), ("rate", "rate_unit"))
        )
        details = [f"{quantity} × {rate} = {words.notation.pln(line['net'])}"]
        if measured := QUANTITIES.get(line["determinant"]):
            details.append(words.say("quantity: {how}", how=words.say(measured)))
        clause = line["clause"] and words.say_in("explain", "clause {clause}", **line)
        band = (when := conditions.get(line["rate_source"])) and words.say_in("explain", "for {band}", band=when)
        details.append(words.say("rate: {source}", source=joined(line["tariff"], clause, line["rate_source"], band)))
        yield Item(f"{line['line_no']}. {name}", details, line["net"])


def _zone(zone: str, words: Language) -> str:
    return "" if zone == "all" else words.name(names.ZONES, zone)


def _totals(bill: Row, rates: Sequence[tuple[Decimal, ...]], words: Language) -> Iterator[Item]:
    yield Item(words.say_in("explain", "net"), amount=bill["net"])
    for rate, net, vat in rates:
        base = {"rate": words.notation.percent(rate), "net": words.notation.money(net)}
        yield Item(words.say("VAT at {rate} on {net}", **base), amount=vat)
    if not rates:
        yield Item("VAT", amount=bill["vat"])
    yield Item(words.say_in("explain", "gross"), amount=bill["gross"])
    if moves := [
        Item(words.say(text), amount=sign * bill[name]) for name, (text, sign) in ACCOUNT.items() if bill[name]
    ]:
        yield from (*moves, Item(words.say_in("explain", "to pay"), amount=bill["amount_due"]))


def _energy(bill: Row, words: Language) -> Iterator[str]:
    kwh, estimated, annual = (words.notation.number(bill[name] or 0) for name in ("kwh", "estimated_kwh", "annual_kwh"))
    if bill["kind"] == "forecast":
        yield words.say("{kwh} kWh expected in the period", kwh=kwh)
    elif bill["kwh"] is not None:
        yield words.say("{kwh} kWh taken in the period", kwh=kwh)
    if methods := bill["estimate_method"]:
        yield words.say("{kwh} kWh of it estimated: {how}", kwh=estimated, how=name_methods(methods, words))
    if bill["annual_kwh"] and bill["kind"] != "forecast":
        yield words.say("{kwh} kWh a year, which chooses the band of any rate above that names annual_kwh", kwh=annual)


def _facts(facts: pl.DataFrame, words: Language) -> Iterator[Item]:
    def told(fact: Row) -> str:
        meter = fact["meter"] and words.say_in("explain", "meter {meter}", **fact)
        text = fact["text"] and words.name(names.REGISTERS | names.WAYS_OF_READING, fact["text"])
        value = "" if fact["value"] is None else f": {words.notation.number(fact['value'])}"
        return joined(meter, text, _zone(fact["zone"], words), _days(fact, words)) + value

    for (name,), rows in facts.group_by("fact", maintain_order=True):
        label, unit, _ = FIGURES.get(name, (FACTS.get(name, name), "", 0))
        yield Item(joined(words.say(label), unit), [told(fact) for fact in rows.iter_rows(named=True)])


def _days_of(bill: Row) -> tuple[date, date]:
    return bill["covered_from"] or bill["period_start"], bill["covered_to"] or bill["period_end"]


def _contracts_of(store: Store, versions: Versions, bill: Row) -> pl.DataFrame:
    first, last = _days_of(bill)
    return (
        scan_master(store, versions, "contracts")
        .filter(point_id=bill["point_id"])
        .with_columns(pl.col("valid_to").fill_null(OPEN_END), first=first, last=last)
        .filter(overlaps("valid_from", "valid_to", "first", "last"))
        .with_columns(date_from=pl.max_horizontal("valid_from", "first"), date_to=pl.min_horizontal("valid_to", "last"))
        .sort("date_from")
        .collect()
    )


def _zone_hours(contracts: pl.DataFrame, lines: pl.DataFrame, catalog: Catalog, words: Language) -> Iterator[Item]:
    """Each tariff's hours, once for all the months in which they are the same."""
    months: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    zoned = lines.filter(pl.col("zone") != "all").select("tariff", "component").unique(maintain_order=True).rows()
    for row in split_by_month(contracts).iter_rows(named=True):
        with suppress(TaryfaError):  # a bill that is reversed because its contract has become faulty
            for title, schedule in _schedules(row, zoned, catalog, words):
                if len(set(schedule)) > 1:
                    week = tuple(_week(schedule, row["month"].month, words))
                    months.setdefault((title, week), []).append(f"{row['month']:%Y-%m}")
    return (Item(joined(title, *dict.fromkeys(alike)), week) for (title, week), alike in months.items())


def _schedules(
    row: Row, zoned: Sequence[tuple[str, ...]], catalog: Catalog, words: Language
) -> Iterator[tuple[str, Schedule]]:
    """The group's zones under each tariff, and the hours of each charge that has its own."""
    meter = {"free_days": row["free_days"], "night_hours": row["night_hours"]}
    distributor = (row["distribution_tariff"], row["group"]) if row["distribution_tariff"] else None
    seller = (row["sale_tariff"], row["sale_group"] or row["group"]) if row["sale_tariff"] else None
    for tariff, group in filter(None, (distributor, seller)):
        schedule = catalog.schedule(tariff, group, row["date_from"], distribution=distributor, **meter)
        yield f"{tariff} {group}, {words.say(METER_CLOCKS[row['meter_clock']])}", schedule
        for component in (component for charged_by, component in zoned if charged_by == tariff):
            title = joined(words.name(names.COMPONENTS, component), words.say(METER_CLOCKS["local"]))
            yield title, catalog.own_hours(tariff, group, row["date_from"], component)


def _week(schedule: Schedule, month: int, words: Language) -> Iterator[str]:
    days = [schedule[slot(month, day, 0) : slot(month, day, 24)] for day in range(len(DAYS))]
    for zones, alike in groupby(range(len(DAYS)), days.__getitem__):
        named = [words.name(DAY_NAMES, DAYS[day]) for day in alike]
        in_order = (zone for zone in dict.fromkeys((*ZONES, *zones)) if zone in zones)
        hours = (
            f"{words.name(names.ZONES, zone)} {write_hours([h for h in HOURS if zones[h] == zone])}"
            for zone in in_order
        )
        yield f"{joined(*named) if len(named) < len(DAYS) else words.say('every day')}: {'; '.join(hours)}"


def _files(store: Store, bill: Row, contracts: pl.DataFrame) -> Iterator[Item]:
    """The point's, and those of a source in which it has a share."""
    points = dict.fromkeys([*contracts["point_id"], *contracts["source_point_id"].drop_nulls()])
    if bill["kind"] != "forecast" and points:
        files = pl.concat(files_behind(store, point, *_days_of(bill), bill["readings_version"]) for point in points)
        for file in files.unique("file_id", maintain_order=True).to_dicts():
            yield Item(f"{file['name']} (file_id {file['file_id']}, SHA-256 {file['sha256'][:12]})")
