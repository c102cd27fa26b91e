"""How a bill came about: each line's arithmetic, and the rates, hours, bands and files behind it."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

import polars as pl

from taryfa.flows.warehouse.ledger import rows_of, scan_documents, with_documents
from taryfa.flows.warehouse.readings.stored import files_behind
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import Versions, read_catalog, scan_master, versions_by_run
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.hours import DAYS, HOURS, runs, slot, write_hours
from taryfa.tariff_tables.catalog.schedules import Schedule
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.tariff_tables.vocabulary import DETERMINANTS, ZONES
from taryfa.transforms.days import OPEN_END, overlaps, split_by_month
from taryfa.transforms.schemas.rating import FACT_NAMES

Row = Mapping[str, Any]
CLOCKS = {"winter": "the winter clock, UTC+1 all year", "local": "the local clock"}
ACCOUNT = {
    "forecasts": ("less forecasts", -1),
    "deposit": ("less deposit", -1),
    "interest": ("interest", 1),
    "balance_before": ("carried over", 1),
}


def explain(store: Store, wanted: str) -> str:
    """`wanted` is a document's number, for all its bills, or one bill's `bill_id`."""
    numbered = store.scan("documents").filter(number=wanted).select("document_id").collect().to_series()
    is_wanted = (
        pl.col("document_id").is_in(numbered.implode())
        if len(numbered)
        else pl.col("bill_id").cast(pl.String) == wanted
    )
    bills = with_documents(store, store.scan("bills").filter(is_wanted).collect().sort("bill_id"))
    if bills.is_empty():
        raise TaryfaError(f'No bill has the number or the bill_id {wanted}. `taryfa sql "FROM bills"` lists them.')
    document = scan_documents(store, bills["document_id"]).collect().row(0, named=True)
    of_document = store.scan("bills").filter(document_id=document["document_id"]).select(pl.len()).collect().item()
    if of_document == 1:
        return _explain_bill(store, bills)
    summary = {
        "": [f"{document['number']} stands over {of_document} bills. Give a bill_id to see one alone."],
        "Bills": (f"{row['bill_id']:>8}  {row['point']:<20}{row['gross']:>14} zł" for row in bills.to_dicts()),
        "The document's totals": _totals(document, []),
    }
    # What is owed is the document's, and is told once.
    own = bills.with_columns(pl.lit(None).alias(name) for name in ACCOUNT)
    return "\n".join([_lay_out(summary), *(_explain_bill(store, bill) for bill in own.iter_slices(1))])


def _explain_bill(store: Store, bills: pl.DataFrame) -> str:
    bill = bills.row(0, named=True)
    versions = versions_by_run(store)[bill["run_id"]]
    catalog, lines = read_catalog(store, versions), rows_of(store, "bill_lines", bills).sort("line_no")
    contracts = _contracts_of(store, versions, bill)
    rates = rows_of(store, "bill_vat", bills).sort("vat_rate")
    sections = {
        "": _heading(bill, with_documents(store, store.scan("bills", bills["point_id"]).collect())),
        "Lines": _lines(lines, catalog),
        "Totals": _totals(bill, rates.select("vat_rate", "net", "vat").rows()),
        "Energy and bands": _energy(bill, lines),
        "The meter's facts": _facts(rows_of(store, "bill_facts", bills)),
        "Contract": (
            f"{row['file']}:{row['line']}, for {row['date_from']} to {row['date_to']}" for row in contracts.to_dicts()
        ),
        "Zone hours": _zone_hours(contracts, catalog),
        "Source files": _files(store, bill),
    }
    return _lay_out(sections)


def _lay_out(sections: Mapping[str, Iterable[str]]) -> str:
    texts = []
    for title, body in sections.items():
        if rows := list(body):
            texts.append("\n".join([title, *(f"  {row}" for row in rows)] if title else rows))
    return "\n\n".join(texts) + "\n"


def plain(number: Decimal) -> str:
    return f"{number.normalize():f}"


def _heading(bill: Row, of_point: pl.DataFrame) -> Iterator[str]:
    yield f"{bill['number']}: {bill['kind']} of {bill['issue_date']}, due {bill['due_date']}, from run {bill['run_id']}"
    buyer = f" ({bill['buyer_name']})" if bill["buyer_name"] else ""
    yield f"Point {bill['point']}, customer {bill['customer']}{buyer}"
    place = {"address": "at", "contract_number": "contract", "recipient_name": "used by"}
    if about := [f"{word} {bill[name]}" for name, word in place.items() if bill[name]]:
        yield f"The point: {'; '.join(about)}"
    tariffs = " and ".join(filter(None, (bill["distribution_tariff"], bill["sale_tariff"])))
    yield f"{bill['period_start']} to {bill['period_end']}, group {bill['group']}, under {tariffs}"
    if bill["is_older"] and bill["kind"] == "invoice":
        yield "The older system issued it. It was entered here so that it can be corrected."
    if bill["corrects"]:
        number = of_point.filter(bill_id=bill["corrects"])["number"].item()
        verb = "corrects" if bill["covered_from"] else "reverses"
        yield f"It {verb} {number}; cause: {bill['reason']}. Its quantities and amounts are differences."
    if bill["why"]:
        yield f"The reason given for it: {bill['why']}"
    if bill["proposal_id"]:
        yield f"It waited as proposal {bill['proposal_id']}."
    if later := of_point.filter(corrects=bill["bill_id"]).sort("bill_id")["number"].to_list():
        yield f"It was corrected by {', '.join(later)}."
    if bill["kind"] == "forecast":
        yield "A forecast has no lines. It is an advance, which the period's invoice settles."


def _lines(lines: pl.DataFrame, catalog: Catalog) -> Iterator[str]:
    conditions = {f"{file}:{line}": when for file, line, when in catalog.rates.select("file", "line", "when").rows()}
    for line in lines.iter_rows(named=True):
        name = " ".join(filter(None, (line["component"], line["variant"], line["zone"] != "all" and line["zone"])))
        marks = [("estimated", line["is_estimated"]), ("the rate is unconfirmed", not line["is_confirmed"])]
        remark = "".join(f", {mark}" for mark, applies in marks if applies)
        yield f"{line['line_no']:>2}. {name}, {line['date_from']} to {line['date_to']}{remark}"
        price = f"{plain(line['rate'])} {line['rate_unit']}"
        yield f"      {plain(line['quantity'])} {line['unit']} × {price} = {line['net']} zł"
        if determinant := DETERMINANTS.get(line["determinant"]):
            yield f"      quantity: {determinant.about}"
        cited = [
            f"{line['tariff']}, clause {line['clause']}" if line["clause"] else line["tariff"],
            line["rate_source"],
        ]
        when = conditions.get(line["rate_source"])
        yield f"      rate: {', at '.join(filter(None, cited))}{f', for {when}' if when else ''}"


def _totals(bill: Row, rates: Iterable[tuple[Any, ...]]) -> Iterator[str]:
    rows = [("net", bill["net"])]
    rows += [(f"VAT at {plain(rate * 100)}% on {net}", tax) for rate, net, tax in rates] or [("VAT", bill["vat"])]
    rows.append(("gross", bill["gross"]))
    if moves := [(label, sign * bill[name]) for name, (label, sign) in ACCOUNT.items() if bill[name]]:
        rows += [*moves, ("to pay", bill["amount_due"])]
    return (f"{label:<30}{amount:>14} zł" for label, amount in rows)


def _energy(bill: Row, lines: pl.DataFrame) -> Iterator[str]:
    if bill["kwh"] is not None:
        yield f"{plain(bill['kwh'])} kWh {'expected' if bill['kind'] == 'forecast' else 'taken'} in the period"
    if bill["estimate_method"]:
        yield f"{plain(bill['estimated_kwh'])} kWh of it estimated, by: {bill['estimate_method']}"
    if bill["annual_kwh"] and len(lines):
        yield f"{plain(bill['annual_kwh'])} kWh a year, which chooses the band of any rate above that names annual_kwh"


def _facts(facts: pl.DataFrame) -> Iterator[str]:
    for (name,), rows in facts.group_by("fact", maintain_order=True):
        yield f"{name}: {FACT_NAMES.get(str(name), '')}"
        for fact in rows.iter_rows(named=True):
            days = " to ".join(dict.fromkeys(str(fact[end]) for end in ("date_from", "date_to")))
            whose = (fact["meter"] and f"meter {fact['meter']}", fact["text"], fact["zone"] != "all" and fact["zone"])
            value = "" if fact["value"] is None else f": {plain(fact['value'])}"
            yield f"    {', '.join(filter(None, (*whose, days)))}{value}"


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


def _zone_hours(contracts: pl.DataFrame, catalog: Catalog) -> Iterator[str]:
    """Each tariff's hours, once for all the months in which they are the same."""
    months: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for row in split_by_month(contracts).iter_rows(named=True):
        meter = {"free_days": row["free_days"], "night_hours": row["night_hours"]}
        distributor = (row["distribution_tariff"], row["group"]) if row["distribution_tariff"] else None
        seller = (row["sale_tariff"], row["sale_group"] or row["group"]) if row["sale_tariff"] else None
        for tariff, group in filter(None, (distributor, seller)):
            try:
                schedule = catalog.schedule(tariff, group, row["date_from"], distribution=distributor, **meter)
            except TaryfaError:  # a bill that is reversed because its contract has become faulty
                continue
            if len(set(schedule)) > 1:
                title = f"{tariff} {group}, on {CLOCKS[row['meter_clock']]}"
                months.setdefault((title, tuple(_week(schedule, row["month"].month))), []).append(
                    f"{row['month']:%Y-%m}"
                )
    for (title, week), names in months.items():
        yield f"{title}, in {', '.join(dict.fromkeys(names))}"
        yield from (f"  {days}" for days in week)


def _week(schedule: Schedule, month: int) -> Iterator[str]:
    days = [schedule[slot(month, day, 0) : slot(month, day, 24)] for day in range(len(DAYS))]
    for zones, alike in groupby(range(len(DAYS)), days.__getitem__):
        ((first, last),) = runs(alike)
        names = ", ".join(DAYS[first : last + 1]) if last - first < len(DAYS) - 1 else "every day"
        in_order = [zone for zone in dict.fromkeys((*ZONES, *zones)) if zone in zones]
        hours = {zone: [hour for hour in HOURS if zones[hour] == zone] for zone in in_order}
        yield f"{names}: {'; '.join(f'{zone} {write_hours(each)}' for zone, each in hours.items())}"


def _files(store: Store, bill: Row) -> Iterator[str]:
    if bill["kind"] != "forecast":
        for file in files_behind(store, bill["point_id"], *_days_of(bill), bill["readings_version"]).to_dicts():
            yield f"{file['name']} (file_id {file['file_id']}, run {file['run_id']}, SHA-256 {file['sha256'][:12]})"
