"""Transfers from statements to accounts. A and B each owe 225.00 zł, on FV/2022/000001 and FV/2022/000002."""

import random
from decimal import Decimal
from itertools import count

import polars as pl
import pytest

import taryfa
from taryfa.transforms.receivables.evidence import find_named
from tests.readers.statements import OURS, PAYER, VIRTUAL, broken, camt, details, entry, mt940, ntry

OTHER_PAYER = "PL83101010230000261395100000"
KSEF = "5265877635-20250916-010040741B3E-46"
POSTED = "SELECT customer, bill, posted, matched_by FROM transfers ORDER BY date, bill, customer"
WAITING = "SELECT amount, code FROM unmatched_payments ORDER BY date"
BALANCES = "SELECT balance FROM balances ORDER BY customer"
NAMES = count(1)


def named_in(title, *numbers):
    documents = pl.LazyFrame({"number": numbers, "customer": numbers, "bill": numbers, "owed": 1, "is_by_ksef": False})
    return [each.bill for each in find_named(pl.DataFrame({"key": "k", "title": title}), documents).get("k", ())]


@pytest.mark.parametrize(
    "title",
    [
        "FV/2026/000017",
        "zapłata za fv/2026/000017.",
        "FV / 2026 / 000 017 Jan Nowak",
        "F V/20 26/0000 17",
        "fv2026000017",
        "FV-2026-000017, ul. Długa 5",
        "ZA FAKTUREFV/2026/000017",
        "/VAT/42,07/IDC/5265877635/INV/FV/2026/000017/TXT/prad",
    ],
)
def test_a_number_is_found_however_it_is_written(title):
    assert named_in(title, "FV/2026/000001", "FV/2026/000017") == ["FV/2026/000017"]


@pytest.mark.parametrize(
    ("title", "numbers", "found"),
    [
        ("FV/2026/123", ["FV/2026/1", "FV/2026/12"], []),
        ("FV/2026/12", ["FV/2026/1", "FV/2026/12"], ["FV/2026/12"]),
        ("FV/2026/1 2", ["FV/2026/1", "FV/2026/12"], ["FV/2026/1", "FV/2026/12"]),
        ("FV/2026/1/2", ["FV/2026/1", "FV/2026/12"], []),
        ("FV/2026/1/11", ["FV/2026/11/1", "FV/2026/1/11"], ["FV/2026/1/11"]),
        ("KFV/2026/1", ["FV/2026/1"], []),
        ("K/FV/2026/1", ["FV/2026/1", "K/FV/2026/1"], ["K/FV/2026/1"]),
        ("prąd za 12/2026", ["12/2026"], []),
        ("faktura VAT nr 12/2026", ["12/2026", "2/2026"], ["12/2026"]),
        ("FV/2026/2,FV/2026/1", ["FV/2026/1", "FV/2026/2"], ["FV/2026/2", "FV/2026/1"]),
    ],
)
def test_a_part_of_another_number_is_no_number(title, numbers, found):
    assert sorted(named_in(title, *numbers)) == sorted(found)


def test_any_title_can_be_searched():
    draw = random.Random(0)
    for _ in range(100):
        noise = "".join(draw.choices("FV/20 16ßİŉ²_-\n(\\", k=draw.randint(1, 30)))
        assert "FV/2026/77" in named_in(f"{noise} za FV/2026/77 za {noise}", "FV/2026/77", "1/2", "ß/1")


def paid(title="wplata", amount="C225,00", day="0210", payer=PAYER, into=None):
    pairs = f"{f'ID IPH: {into}; ' if into else ''}Z RACH.: {payer[2:]}; OD: JAN NOWAK; TYT.: {title}"
    return entry(
        broken(f"911 TRANSAKCJA COLLECT; {pairs}; TNR: {day}00{amount[-6:-3]}.01", 40), amount, days=f"22{day}{day}"
    )


def statement(office, *entries, folder=None, content=None):
    path = (folder or office.path.parent) / f"bank-{next(NAMES)}.sta"
    path.write_text(content or mt940(*entries, name=path.stem), encoding="utf-8")
    return path


@pytest.fixture
def owing(quick):
    quick.contracts({}, {"point": "B"})
    quick.table("customers", {"customer": "A"}, {"customer": "B", "bank_account": VIRTUAL[2:]})
    quick.send("2022-01-01", "2022-02-28", points="AB")
    quick.bill("2022-01", issue_date="2022-02-01")
    return quick


def test_each_clue_and_a_transfer_with_none(owing):
    outcome = owing.ingest(
        statement(
            owing,
            paid("za prad", "C10,00", "0209"),  # its payer is known only from the next one
            paid("fv / 2022 / 000001", "C200,00"),
            paid(amount="C25,00", day="0211", payer=OTHER_PAYER, into=f"XX{VIRTUAL[-12:]}"),
            paid("=1+1 <b>", "C7,00", "0212", payer=OURS),
            paid("oplata", "D3,00", "0213", payer=OURS),
        )
    )
    assert owing.rows(POSTED) == ["A 10.00 payer", "A FV/2022/000001 200.00 number", "B 25.00 own_account", "", ""]
    assert owing.rows(WAITING) == ["7.00 no_clue"]
    assert outcome.unmatched_payments["title"].to_list() == ["=1+1 <b>"]
    assert not outcome.needs_attention
    owing.bill("2022-02", issue_date="2022-03-01")
    assert owing.rows("SELECT balance_before FROM bills WHERE bill_id > 2 ORDER BY point") == ["15.00", "200.00"]


def test_overlapping_statements_count_a_transfer_once_until_both_are_withdrawn(owing):
    first, second = paid("FV/2022/000001", "C100,00"), paid("FV/2022/000001", "C25,00", "0301")
    files = [statement(owing, first), statement(owing, first, second)]
    for file in files:
        owing.ingest(file)
    assert owing.rows(BALANCES) == ["100.00", "225.00"]
    owing.withdraw(files[0].name)
    assert owing.rows(BALANCES) == ["100.00", "225.00"]
    owing.withdraw(files[1].name)
    assert owing.rows(BALANCES) == ["225.00", "225.00"]


@pytest.mark.long
def test_clues_that_disagree_wait_and_are_assigned(owing):
    transfers = [
        paid("FV/2022/000001", "C50,00", into=VIRTUAL[2:]),
        paid("FV/2022/000001 FV/2022/000002", "C450,00", "0211"),
        paid("darowizna", "C9,00", "0212", OTHER_PAYER),
    ]
    keys = owing.ingest(statement(owing, *transfers)).unmatched_payments["transfer"]
    assert owing.rows(WAITING) == ["50.00 several_customers", "450.00 several_customers", "9.00 no_clue"]
    rows = [
        {"transfer": keys[0], "customer": "B", "amount": 49},
        {"transfer": keys[1], "customer": "A", "amount": 225, "bill": "FV/2022/000001"},
        {"transfer": keys[1], "customer": "B"},
        {"transfer": keys[2], "ignore": "yes"},
    ]
    owing.table("assignments", *rows)
    assert owing.rows(WAITING) == ["50.00 parts"]
    assert owing.rows(BALANCES) == ["0.00", "0.00"]
    owing.ingest(statement(owing, paid("prad", "C1,00", "0213")))
    assert owing.rows(WAITING)[-1] == "1.00 payer_of_several"
    owing.table("assignments", {"transfer": keys[0]}, {"transfer": keys[1], "customer": "A", "ignore": "yes"})
    with pytest.raises(taryfa.TaryfaError, match=r"(?s)line 2.*name a customer.*line 3.*keep one"):
        owing.refresh()
    assert owing.ingest(statement(owing, paid(day="0214"))).files["status"].to_list() == ["stored"]


@pytest.mark.long
def test_a_match_outlasts_its_account_number_but_not_a_mended_assignment(owing):
    transfers = paid(amount="C5,00", payer=OTHER_PAYER, into=VIRTUAL[2:]), paid(amount="C10,00", day="0211")
    (key,) = owing.ingest(statement(owing, *transfers)).unmatched_payments["transfer"]
    owing.table("assignments", {"transfer": key, "customer": "B"})
    owing.ingest(statement(owing, paid(amount="C20,00", day="0301")))
    assert owing.rows(BALANCES) == ["225.00", "190.00"]
    owing.table("customers", {"customer": "A", "bank_account": VIRTUAL}, {"customer": "B"})
    owing.table("assignments", {"transfer": key, "customer": "A"})
    owing.refresh()
    assert owing.rows(POSTED) == ["B 5.00 own_account", "A 10.00 assignment", "A 20.00 payer"]


@pytest.mark.long
def test_several_bills_a_reversal_and_money_paid_out(owing):
    owing.bill("2022-02", issue_date="2022-03-01")
    transfers = [
        paid("FV/2022/000003 i FV/2022/000001", "C300,00", "0302"),
        paid("FV/2022/000001", "RC94,55", "0303"),
        paid("zwrot do FV/2022/000003", "D5,00", "0304"),
        paid("zwrot", "D6,00", "0305"),
        paid("dostawca, FV/2022/000002", "D7,00", "0306", OTHER_PAYER),
    ]
    owing.ingest(statement(owing, *transfers))
    expected = ["A FV/2022/000001 94.55 number", "A FV/2022/000003 205.45 number", "A -94.55 number", "A -5.00 number"]
    assert owing.rows(POSTED)[:4] == expected
    assert owing.rows(WAITING) == ["-6.00 paid_out", "-7.00 paid_out"]
    assert owing.rows(BALANCES) == ["230.00", "430.45"]


@pytest.mark.long
def test_another_currency_pays_only_the_zloty_that_are_assigned(owing):
    euros = camt(ntry("50.00", details("FV/2022/000001"), currency="EUR", day="<Dt>2022-02-10</Dt>"))
    (key,) = owing.ingest(statement(owing, content=euros)).unmatched_payments["transfer"]
    owing.table("assignments", {"transfer": key, "customer": "A"})
    assert (owing.rows(WAITING), owing.rows(BALANCES)[0]) == (["50.00 currency"], "225.00")
    owing.table("assignments", {"transfer": key, "customer": "A", "amount": "224.10"})
    assert (owing.rows(WAITING), owing.rows(BALANCES)[0]) == ([], "0.90")


@pytest.mark.long
def test_a_ksef_number_matches_once_it_is_recorded(owing):
    owing.ingest(statement(owing, paid(f"KSeF {KSEF.lower()}")))
    assert owing.rows(WAITING) == ["225.00 no_clue"]
    (numbers := owing.path.parent / "numbers.csv").write_text(f"number,ksef_number\nFV/2022/000002,{KSEF}\n")
    owing.settings('[seller]\nnip = "5265877635"\n')
    owing.ksef_record(numbers)
    assert owing.rows(POSTED) == ["B FV/2022/000002 225.00 ksef_number"]


@pytest.mark.long
def test_the_night_takes_statements_reports_what_waits_and_counts_no_payment_twice(office):
    office.contracts()
    office.send("2022-01-01", "2022-01-31")
    office.bill("2022-01", issue_date="2022-02-01")
    typed = [{"id": "W1", "customer": "A", "date": "2022-02-10", "amount": 100}]
    office.table("payments", *typed)
    transfers = paid("FV/2022/000001", "C100,00"), paid("<b>kto?", "C7,00", "0211", OTHER_PAYER)
    statement(office, *transfers, paid("FV2022000001", "C25,00", "0212"), folder=office.path / "inbox")
    night = office.nightly("2022-02-15")
    assert night.unmatched_payments["code"].to_list() == ["typed_already", "no_clue"]
    assert "&lt;b&gt;kto?" in night.report.read_text()
    assert office.sql(BALANCES).item() == Decimal(100)
    assert night.findings.is_empty()
    office.table("payments", *typed, {"id": "W2", "customer": "A", "date": "2022-02-12", "amount": 25})
    office.table("assignments", {"transfer": "0123", "customer": "Z"})
    findings = " ".join(office.audit()["finding"])
    for words in ("no stored statement has", "customer Z", "line 3: the transfer"):
        assert words in findings
