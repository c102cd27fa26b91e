"""What the law has an invoice tell, on both sides of each date."""

import shutil
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

from taryfa.flows.messages import ENGLISH
from taryfa.flows.outputs.invoices.bill import Amounts
from taryfa.flows.outputs.invoices.loading import load_documents
from taryfa.flows.outputs.invoices.notices import notices_on, summarise
from taryfa.flows.outputs.invoices.page import compose
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.opening import open_store
from tests.documents.office import document, open_office, read_page, write_table


@pytest.fixture(scope="module")
def invoice(office):
    """Of 60 zł net for sale alone."""
    [first] = load_documents(open_store(office.path), pl.Series([1]), Settings(), for_pages=False)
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


@pytest.mark.parametrize("is_draft", [True, False])
def test_an_unconfirmed_rate_is_marked_only_on_a_draft(invoice, is_draft):
    lines = [line._replace(is_confirmed=False) for line in invoice.bills[0].lines]
    assert ("†" in repr(compose(changed(invoice, {"lines": lines}, is_draft=is_draft), ENGLISH))) == is_draft


@pytest.mark.long
def test_a_charges_own_hours_are_named_on_the_page_and_in_ksef(tmp_path, it_is):
    """The business takes 1 kWh an hour, and January has 19 working days with 4 hours of peak."""
    it_is("2027-02-01")
    office = open_office(tmp_path, {"P": ("Piekarnia", "")})
    tariffs = Path(__file__).parents[1] / "scenarios/given_the_turn_of_2027/when/tariffs"
    shutil.copytree(tariffs, tmp_path / "tariffs", dirs_exist_ok=True)
    titles = "point,customer,valid_from,distribution_tariff,sale_tariff,group,contracted_power_kw"
    contract = ("P", "K1", "2027-01-01", "made-up-network", "contract", "C22b", 50)
    write_table(tmp_path / "master/contracts.csv", titles, [contract])
    hours = [("P", datetime(2027, 1, 1) + timedelta(hours=hour), 1) for hour in range(744)]
    office.ingest(write_table(tmp_path / "hours.csv", "point,start,import_kwh", hours))
    office.bill("2027-01")
    _, rows = read_page(document(office, "1", "html"))
    assert {row for row in rows if "jakościowa" in row} == {
        "Opłata jakościowa, szczyt zimowy 01–31.01.2027 76 kWh 90,00 zł/MWh 23% 6,84",
        "Opłata jakościowa, pozostałe godziny 01–31.01.2027 668 kWh 10,00 zł/MWh 23% 6,68",
    }
    assert "Opłata jakościowa, szczyt zimowy" in document(office, "1", "ksef").read_text(encoding="utf-8")
