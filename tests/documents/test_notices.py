"""What the law has an invoice tell, on both sides of each date."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from taryfa.flows.messages import ENGLISH
from taryfa.flows.outputs.invoices.bill import Amounts
from taryfa.flows.outputs.invoices.loading import load_documents
from taryfa.flows.outputs.invoices.notices import notices_on, summarise
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.storage.store import Store


@pytest.fixture(scope="module")
def invoice(office):
    """Of 60 zł net for sale alone."""
    [first] = load_documents(Store.open(office.path), pl.Series([1]), Settings(), for_pages=False)
    return replace(first, issue_date=date(2026, 9, 1))


def changed(document, bill=None, **changes):
    return replace(document, bills=[replace(document.bills[0], **bill or {})], **changes)


@pytest.mark.parametrize(
    ("bill", "document", "expected"),
    [
        ({}, {}, ["good practice"]),
        ({}, {"issue_date": date(2026, 8, 31)}, []),
        ({"is_gas": True}, {}, []),
        ({"distribution_tariff": "Sieć"}, {}, ["16 hours", "good practice"]),
        ({"remote_reading": True}, {}, ["good practice"]),
        ({"remote_reading": True}, {"kind": "forecast"}, ["read remotely"]),
        ({"remote_reading": True}, {"account": {"forecasts": Decimal(-9)}}, ["read remotely", "good practice"]),
        ({}, {"kind": "forecast"}, []),
        ({}, {"kind": "correction", "amount_due": Decimal(-1)}, ["overpayment"]),
    ],
)
def test_notices(invoice, bill, document, expected):
    notices = notices_on(changed(invoice, bill, **document), ENGLISH)
    assert all(words in notice for words, notice in zip(expected, notices, strict=True))


def test_a_household_gets_a_plain_summary_from_30_june_2027(invoice):
    energy, fee = invoice.bills[0].lines
    lines = [energy, fee._replace(item=fee.item._replace(side="distribution"))]
    total = Amounts(Decimal("60.00"), Decimal("13.80"))
    due = changed(invoice, {"lines": lines}, issue_date=date(2027, 6, 30), total=total, amount_due=Decimal("93.80"))
    assert [row.cells for row in summarise(due, ENGLISH).rows[1:]] == [
        ["For the electricity", "PLN 61.50"],
        ["For its delivery", "PLN 12.30"],
        ["Earlier payments and arrears", "PLN 20.00"],
        ["To pay in all", "PLN 93.80"],
        ["The contract runs", "from 01/01/2026, with no end"],
    ]
    assert summarise(replace(due, issue_date=date(2027, 6, 29)), ENGLISH) is None
    assert summarise(changed(due, {"group": "C11"}), ENGLISH) is None
