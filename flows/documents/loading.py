"""From the ledger's rows to bills."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import polars as pl

from taryfa.flows.documents.bill import Amounts, Bill, Credit, Item, Line, Party, one_line
from taryfa.flows.documents.tariff_facts import Terms
from taryfa.flows.documents.usage import read_usage
from taryfa.flows.settings import Seller
from taryfa.flows.warehouse.ledger import rows_of, with_documents
from taryfa.flows.warehouse.store import Store
from taryfa.tariff_tables.catalog import Tariff
from taryfa.tariff_tables.identifiers import bare_nip
from taryfa.tariff_tables.vocabulary import ONE_OFFS

Record = dict[str, Any]

# How each entry of the customer's account moves the amount due.
ACCOUNT_SIGNS = {"forecasts": -1, "deposit": -1, "interest": 1, "balance_before": 1}
CREDIT_KINDS = ("credited", "used", "refunded", "lapsed")
OF_HEAD = (
    *("bill_id", "number", "kind", "issue_date", "due_date", "customer", "point", "group", "distribution_tariff"),
    *("sale_tariff", "contracted_power_kw", "kwh", "annual_kwh", "estimated_kwh", "estimate_method", "why"),
)
OF_LINE = tuple(each.name for each in fields(Line) if each.name != "item")
INVOICE = pl.coalesce("corrects", "bill_id").alias("invoice")


def load_bills(store: Store, chosen: pl.DataFrame, terms: Terms, seller: Seller) -> Iterator[Bill]:
    """The chosen bills, each with those that it corrects. `seller` fills in what a bill was issued without."""
    heads = with_documents(store, _with_relatives(store, chosen))
    lines = _by_bill(rows_of(store, "bill_lines", heads).sort("bill_id", "line_no"))
    vat = _by_bill(rows_of(store, "bill_vat", heads).sort("vat_rate", descending=True))
    wanted = set(chosen["bill_id"])
    usage = read_usage(store, heads.join(chosen, on="bill_id", how="semi"))
    credits = _read_credits(store, heads)
    for family in heads.partition_by("invoice"):
        earlier: list[Bill] = []
        tariffs: dict[str, Tariff] = {}  # a correction may take back the lines of a tariff that is gone
        for head in family.iter_rows(named=True):
            bill_id = head["bill_id"]
            tariffs |= terms.catalog(head["run_id"]).tariffs
            bill = _make_bill(head, lines[bill_id], vat[bill_id], tariffs, terms, seller)
            if bill_id in wanted:
                yield replace(bill, earlier=tuple(earlier), usage=usage.get(bill_id, {}), credits=credits[bill_id])
            earlier.append(bill)


def _with_relatives(store: Store, chosen: pl.DataFrame) -> pl.DataFrame:
    """An invoice and its corrections are filed under one point and one month."""
    months = chosen.select(pl.col("period_end").min(), last=pl.col("period_end").max()).row(0)
    filed = store.scan("bills", chosen["point_id"], months).with_columns(INVOICE).collect()
    return filed.join(filed.join(chosen, on="bill_id", how="semi"), on="invoice", how="semi").sort("bill_id")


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
    head: Record,
    lines: Sequence[Record],
    vat: Sequence[Record],
    tariffs: Mapping[str, Tariff],
    terms: Terms,
    seller: Seller,
) -> Bill:
    head = head | {f"seller_{name}": head[f"seller_{name}"] or value for name, value in seller}
    head = {name: one_line(value) if isinstance(value, str) else value for name, value in head.items()}
    named = [tariffs[tariff] for tariff in (head["distribution_tariff"], head["sale_tariff"]) if tariff in tariffs]
    excise = {
        terms.excise(head["run_id"], line["tariff"], line["tariff_group"], line[day])
        for line in lines
        if line["component"] == "energy"
        for day in ("date_from", "date_to")
    }
    total = Amounts(head["net"], head["vat"])
    return Bill(
        **{name: head[name] for name in OF_HEAD},
        reasons=head["reason"].split(", ") if head["reason"] else (),
        seller=_party(head, "seller"),
        bank_account=head["seller_bank_account"] or None,
        buyer=_party(head, "buyer"),
        period_start=head["covered_from"] or head["period_start"],
        period_end=head["covered_to"] or head["period_end"],
        is_reversed=head["kind"] == "correction" and head["covered_from"] is None,
        is_gas=any(tariff.commodity == "gas" for tariff in named),
        bears_excise=head["excise"] is not False,
        excise_rates=sorted(rate for rate in excise if rate is not None),
        lines=sorted((_line(row, tariffs) for row in lines), key=lambda line: (line.item.order(), line.date_from)),
        by_vat_rate={row["vat_rate"]: Amounts(row["net"], row["vat"]) for row in vat},
        total=total,
        account={name: sign * head[name] for name, sign in ACCOUNT_SIGNS.items() if head[name] is not None},
        amount_due=head["amount_due"],
    )


def _party(head: Record, role: str) -> Party:
    return Party(
        head[f"{role}_name"] or None, bare_nip(head[f"{role}_nip"] or "") or None, head[f"{role}_address"] or None
    )


def _line(row: Record, tariffs: Mapping[str, Tariff]) -> Line:
    side = "other" if row["component"] in ONE_OFFS else tariffs[row["tariff"]].side
    item = Item(side, row["month"], row["component"], row["tariff"], row["zone"], one_line(row["variant"] or ""))
    return Line(item, **{name: row[name] for name in OF_LINE})
