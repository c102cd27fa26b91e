"""From the ledger's rows to bills."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import polars as pl

from taryfa.flows.documents.bill import POLAND, ZERO, Amounts, Bill, Credit, Fact, Item, Line, Party, one_line
from taryfa.flows.documents.tariff_facts import Terms
from taryfa.flows.documents.usage import read_usage
from taryfa.flows.warehouse.ledger import rows_of
from taryfa.flows.warehouse.store import Store
from taryfa.tariff_tables.catalog import Tariff
from taryfa.tariff_tables.identifiers import bare_nip
from taryfa.tariff_tables.vocabulary import ONE_OFFS

Record = dict[str, Any]

CREDIT_KINDS = ("credited", "used", "refunded", "lapsed")
OF_HEAD = (
    *("bill_id", "proposal_id", "kind", "point", "address", "contract_number", "group", "contracted_power_kw"),
    *("kwh", "annual_kwh", "estimated_kwh", "estimate_method"),
)
OF_LINE = tuple(each.name for each in fields(Line) if each.name not in ("item", "excise_rates"))
INVOICE = pl.coalesce("corrects", "bill_id").alias("invoice")


def load_bills(store: Store, keys: pl.DataFrame, terms: Terms, printed: pl.DataFrame) -> dict[int, list[Bill]]:
    """By document. `keys` has every invoice with all its corrections; the `printed` get charts and credit."""
    heads = rows_of(store, "bills", keys).with_columns(INVOICE).sort("bill_id")
    lines = _by_bill(rows_of(store, "bill_lines", heads).sort("bill_id", "line_no"))
    vat = _by_bill(rows_of(store, "bill_vat", heads).sort("vat_rate", descending=True))
    facts = _by_bill(rows_of(store, "bill_facts", heads))
    usage = read_usage(store, heads.join(printed, on="bill_id", how="semi")) if len(printed) else {}
    credits = _read_credits(store, heads) if len(printed) else {}
    earlier: dict[int, list[Bill]] = defaultdict(list)
    tariffs: dict[int, dict[str, Tariff]] = defaultdict(dict)  # a correction may take back a tariff that is gone
    by_document = defaultdict(list)
    for head in map(as_printable, heads.iter_rows(named=True)):
        bill_id, invoice = head["bill_id"], head["invoice"]
        tariffs[invoice] |= terms.catalog(head["run_id"]).tariffs
        bill = _make_bill(head, lines[bill_id], vat[bill_id], tariffs[invoice], terms)
        bill = replace(
            bill,
            earlier=tuple(earlier[invoice]),
            usage=usage.get(bill_id, {}),
            credits=credits.get(bill_id, ()),
            facts=[_fact(as_printable(row)) for row in facts[bill_id]],
        )
        earlier[invoice].append(bill)
        by_document[head["document_id"]].append(bill)
    return by_document


def as_printable(row: Record) -> Record:
    """Each text on one line, and None in place of an empty one."""
    return {name: (one_line(value) or None) if isinstance(value, str) else value for name, value in row.items()}


def party_of(row: Record, role: str) -> Party:
    nip, country = row[f"{role}_nip"], (row.get(f"{role}_country") or POLAND).upper()
    nip = bare_nip(nip) if nip and country == POLAND else nip
    return Party(row[f"{role}_name"], nip, row[f"{role}_address"], country)


def _by_bill(rows: pl.DataFrame) -> dict[int, list[Record]]:
    grouped = defaultdict(list)
    for row in rows.iter_rows(named=True):
        grouped[row["bill_id"]].append(row)
    return grouped


def _read_credits(store: Store, heads: pl.DataFrame) -> dict[int, list[Credit]]:
    """The warehouse keeps credit as it stands now, so it goes on a period's latest document only."""
    latest = heads.unique("invoice", keep="last", maintain_order=True).filter(pl.col("kind") != "forecast")
    periods = latest.select("bill_id", "point_id", "customer", period_start="covered_from", period_end="covered_to")
    movements = (
        store.scan("credits", heads["point_id"])
        .join(periods.lazy(), on=["point_id", "customer", "period_start", "period_end"])
        .group_by("bill_id", pl.col("kind").cast(pl.Enum(CREDIT_KINDS)))
        .agg(pl.col("kwh", "amount").sum())
        .sort("kind")
    )
    credits: dict[int, list[Credit]] = defaultdict(list)
    for bill_id, kind, kwh, amount in movements.collect().iter_rows():
        credits[bill_id] += [Credit(kind, value, unit) for value, unit in ((kwh, "kWh"), (amount, "zł")) if value]
    return credits


def _make_bill(
    head: Record, lines: Sequence[Record], vat: Sequence[Record], tariffs: Mapping[str, Tariff], terms: Terms
) -> Bill:
    own = {key: tariffs[head[key]] for key in ("distribution_tariff", "sale_tariff") if head[key] in tariffs}
    names = {key: one_line(tariff.name) for key, tariff in own.items()}
    made = (_line(row, tariffs, terms, head["run_id"]) for row in lines)
    recipient = head | {"recipient_name": head["recipient_name"] or head["recipient"]}
    return Bill(
        **{name: head[name] for name in OF_HEAD},
        reasons=head["reason"].split(", ") if head["reason"] else (),
        recipient=party_of(recipient, "recipient") if head["recipient"] else None,
        period_start=head["covered_from"] or head["period_start"],
        period_end=head["covered_to"] or head["period_end"],
        is_reversed=head["kind"] == "correction" and head["covered_from"] is None,
        distribution_tariff=names.get("distribution_tariff", head["distribution_tariff"]),
        sale_tariff=names.get("sale_tariff", head["sale_tariff"]),
        zone_labels=terms.zone_labels(head["run_id"], head["distribution_tariff"], head["sale_tariff"]),
        is_gas=any(tariff.commodity == "gas" for tariff in own.values()),
        bears_excise=head["excise"] is not False,
        lines=sorted(made, key=lambda line: (line.item.order(), line.date_from)),
        by_vat_rate={row["vat_rate"]: Amounts(row["net"], row["vat"]) for row in vat},
        total=Amounts(head["net"], head["vat"]),
    )


def _fact(row: Record) -> Fact:
    days = row["date_from"], row["date_to"]
    return Fact(row["fact"], row["meter"], row["zone"], *days, row["value"] or ZERO, row["text"])


def _line(row: Record, tariffs: Mapping[str, Tariff], terms: Terms, run_id: int) -> Line:
    tariff = tariffs.get(row["tariff"])
    side = "other" if row["component"] in ONE_OFFS or tariff is None else tariff.side
    item = Item(side, row["month"], row["component"], row["tariff"], row["zone"], one_line(row["variant"] or ""))
    days = (row["date_from"], row["date_to"]) if row["component"] == "energy" else ()
    excise = {terms.excise(run_id, row["tariff"], row["tariff_group"], day) for day in days}
    rates = tuple(sorted(rate for rate in excise if rate is not None))
    return Line(item, **{name: row[name] for name in OF_LINE}, excise_rates=rates)
