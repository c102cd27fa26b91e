"""From the ledger's rows to bills."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import polars as pl

from taryfa.flows.outputs.invoices.bill import ZERO, Amounts, Bill, Credit, Fact, Line
from taryfa.flows.outputs.invoices.tariff_facts import Terms
from taryfa.flows.outputs.invoices.usage import read_usage
from taryfa.flows.outputs.pages.layout import one_line
from taryfa.flows.outputs.pages.parties import POLAND, Party
from taryfa.flows.warehouse.ledger import rows_of
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.catalog.catalog import Tariff
from taryfa.tariff_tables.tables.identifiers import bare_nip

Record = dict[str, Any]
Filled = TypeVar("Filled")

CREDIT_KINDS = ("opening", "credited", "used", "refunded", "lapsed")
OF_LINE = Line._fields[1:-1]  # between its item and its excise rates
# What a line's item and excise rates follow from. Most lines have it in common with many others.
OF_CHARGE = ("month", "component", "tariff", "zone", "variant", "tariff_group", "date_from", "date_to")
INVOICE = pl.coalesce("corrects", "bill_id").alias("invoice")


def load_bills(store: Store, keys: pl.DataFrame, terms: Terms, printed: pl.DataFrame) -> dict[int, list[Bill]]:
    """By document. `keys` has every invoice with all its corrections; the `printed` get charts and credit."""
    heads = terms.of_contracts(rows_of(store, "bills", keys)).with_columns(INVOICE).sort("bill_id")
    lines = rows_of(store, "bill_lines", heads).sort("date_from", "line_no")
    cells = lines.select("bill_id", pl.col(OF_CHARGE).name.prefix("of_"), *OF_LINE).rows_by_key("bill_id")
    vat = rows_of(store, "bill_vat", heads).sort("vat_rate", descending=True).rows_by_key("bill_id", named=True)
    facts = rows_of(store, "bill_facts", heads).rows_by_key("bill_id", named=True)
    charted = heads.join(printed.filter(pl.col("document_id").is_unique()), on="bill_id", how="semi")
    usage = read_usage(store, charted) if len(charted) else {}
    credits = _read_credits(store, heads) if len(printed) else {}
    earlier: dict[int, list[Bill]] = defaultdict(list)
    runs: dict[int, tuple[int, ...]] = defaultdict(tuple)  # that issued an invoice and its corrections so far
    by_document = defaultdict(list)
    for head in map(as_printable, heads.iter_rows(named=True)):
        bill_id, invoice = head["bill_id"], head["invoice"]
        runs[invoice] += (head["run_id"],)
        bill = _make_bill(
            head,
            terms.tariffs(runs[invoice]),
            terms,
            lines=_make_lines(cells.get(bill_id, []), runs[invoice], terms),
            by_vat_rate={row["vat_rate"]: Amounts(row["net"], row["vat"]) for row in vat.get(bill_id, ())},
            earlier=tuple(earlier[invoice]),
            usage=usage.get(bill_id, {}),
            credits=credits.get(bill_id, ()),
            facts=[_fact(as_printable(row)) for row in facts.get(bill_id, ())],
        )
        earlier[invoice].append(bill)
        by_document[head["document_id"]].append(bill)
    return by_document


def as_printable(row: Record) -> Record:
    """Each text on one line, and None in place of an empty one."""
    return {name: (one_line(value) or None) if isinstance(value, str) else value for name, value in row.items()}


def filled_from(kind: type[Filled], row: Record, /, **parts: Any) -> Filled:
    """A field that is not among the `parts` is the row's column of that name."""
    return kind(**{name: row[name] for name in kind.__annotations__ if name in row} | parts)


def party_of(row: Record, role: str) -> Party:
    nip, country = row[f"{role}_nip"], (row.get(f"{role}_country") or POLAND).upper()
    nip = bare_nip(nip) if nip and country == POLAND else nip
    return Party(row[f"{role}_name"], nip, row[f"{role}_address"], country, row.get(f"{role}_internal_id"))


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


def _make_bill(head: Record, tariffs: Mapping[str, Tariff], terms: Terms, **parts: Any) -> Bill:
    own = {key: tariffs[head[key]] for key in ("distribution_tariff", "sale_tariff") if head[key] in tariffs}
    names = {key: one_line(tariff.name) for key, tariff in own.items()}
    recipient = head | {"recipient_name": head["recipient_name"] or head["recipient"]}
    return filled_from(
        Bill,
        head,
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
        total=Amounts(head["net"], head["vat"]),
        **parts,
    )


def _fact(row: Record) -> Fact:
    days = row["date_from"], row["date_to"]
    return Fact(row["fact"], row["meter"], row["zone"], *days, row["value"] or ZERO, row["text"])


def _make_lines(rows: Sequence[tuple[Any, ...]], runs: tuple[int, ...], terms: Terms) -> list[Line]:
    """In the order in which they are printed. Each row has `OF_CHARGE`, and then `OF_LINE`."""
    charges = [(terms.charge(runs, *row[: len(OF_CHARGE)]), row[len(OF_CHARGE) :]) for row in rows]
    charges.sort(key=lambda each: each[0].order)
    return [Line._make((charge.item, *own, charge.excise_rates)) for charge, own in charges]
