"""Transfers from statements to accounts. A and B each owe 225.00 zł, on FV/2022/000001 and FV/2022/000002."""

import random
from datetime import date
from decimal import Decimal
from itertools import count

import polars as pl
import pytest

import taryfa
from taryfa.flows.arguments import WrongCall
from taryfa.flows.messages.refusals import Refusal
from taryfa.transforms.receivables.evidence import find_named
from tests.readers.statements import OURS, PAYER, VIRTUAL, broken, camt, details, entry, mt940, ntry

OTHER_PAYER = "PL83101010230000261395100000"
STRANGER = "PL47102000990000000000000011"
KSEF = "1234563218-20250916-010040741B3E-64"
POSTED = "SELECT customer, bill, posted, matched_by FROM transfers ORDER BY date, bill, customer"
WAITING = "SELECT amount, code FROM unmatched_payments ORDER BY date"
BALANCES = "SELECT balance FROM balances ORDER BY customer"
NAMES = count(1)


def named_in(title, *numbers, way="number", since=date(2026, 2, 1)):
    rows = {"number": numbers, "customer": numbers, "bill": numbers, "owed": 1, "way": way, "since": since}
    transfers = pl.DataFrame({"key": "k", "booked_on": date(2026, 2, 1), "title": title})
    return [each.bill for each in find_named(transfers, pl.LazyFrame(rows)).get("k", ())]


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


@pytest.mark.parametrize(
    ("title", "found"),
    [
        ("17", ["17"]),
        ("nr klienta: 17, za prąd", ["17"]),
        ("ul. Długa 17", []),
        ("prąd k-0017 marzec", ["K-0017"]),
        ("za prąd 20260105", []),
        ("prąd 590000000000000017", ["590000000000000017"]),
        ("5265877635-IZ202605-0100400000A1-18", ["5265877635"]),
    ],
)
def test_a_short_id_counts_only_where_it_is_plainly_one(title, found):
    assert named_in(title, "17", "K-0017", "20260105", "590000000000000017", "5265877635", way="customer_id") == found


def test_a_title_cannot_name_a_later_document():
    assert named_in("FV/2026/3", "FV/2026/3", since=date(2026, 2, 2)) == []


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


@pytest.mark.long
def test_each_clue_and_a_transfer_with_none(owing):
    outcome = owing.ingest(
        statement(
            owing,
            paid("za prad", "C10,00", "0209"),  # its payer is known only from the next one
            paid("fv / 2022 / 000001", "C200,00"),
            paid(amount="C25,00", day="0211", payer=OTHER_PAYER, into=f"XX{VIRTUAL[-12:]}"),
            paid("=1+1 <b>", "C7,00", "0212", payer=STRANGER),
            paid("oplata", "D3,00", "0213", payer=STRANGER),
        )
    )
    assert owing.rows(POSTED) == ["A 10.00 payer", "A FV/2022/000001 200.00 number", "B 25.00 own_account", "", ""]
    assert owing.rows(WAITING) == ["7.00 no_clue"]
    assert outcome.unmatched_payments["title"].to_list() == ["=1+1 <b>"]
    assert outcome.needs_attention
    owing.bill("2022-02", issue_date="2022-03-01")
    assert owing.rows("SELECT balance_before FROM bills WHERE bill_id > 2 ORDER BY point") == ["15.00", "200.00"]


@pytest.mark.long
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
    assert office.rows(WAITING)[-1] == "25.00 typed_already"
    findings = " ".join(office.audit()["finding"])
    for words in ("no stored statement has", "customer Z"):
        assert words in findings


def table(office, *rows, header="Data;Kwota;Kto;Konto;Tytul;Ref"):
    office.settings(
        '[[bank_mapping]]\ndate_column="Data"\namount_column="Kwota"\npayer_column="Kto"\n'
        'payer_account_column="Konto"\ntitle_column="Tytul"\nreference_column="Ref"\n'
    )
    return statement(office, content="\n".join([header, *rows, ""]))


def test_a_transfer_counts_once_in_any_format_and_a_second_payment_counts_too(owing):
    twice = (f"2022-02-10;10,00;Nowak Jan;;FV/2022/000001 prąd;000123456{number}" for number in (7, 8))
    owing.ingest(table(owing, *twice))
    owing.ingest(table(owing, "10.02.2022;10;Nowak Jan;;FV/2022/000001 prąd;1234567"))
    owing.ingest(statement(owing, paid("FV/2022/000001 PRAD", "C10,00")))
    assert owing.rows(BALANCES)[0] == "205.00"
    owing.ingest(table(owing, "2022-02-10;10,00;Nowak Jan;;FV/2022/000001 prąd;0001234569"))
    assert owing.rows(BALANCES)[0] == "195.00"


@pytest.mark.parametrize("step", [1, -1])
def test_the_order_of_files_changes_nothing(owing, step):
    title = "/VAT/10,71/IDC/9991000016/INV/FV/2022/000001/TXT/prad"
    files = [
        statement(owing, paid(title), paid(title, "D10,71", payer=OTHER_PAYER)),
        statement(owing, content=mt940(paid(title, "C10,71")).replace(OURS, OTHER_PAYER)),  # the VAT account
        statement(owing, paid("prad", "C5,00", "0215")),
        statement(owing, paid("FV/2022/000002", "C20,00", "0220"), paid("prad", "C1,00", "0221")),
        statement(owing, paid("FV/2022/000002", "C900,00", "0222", OTHER_PAYER)),  # from our own account
    ]
    for file in files[::step]:
        owing.ingest(file)
    assert (owing.rows(BALANCES), owing.rows(WAITING)) == (["-5.00", "205.00"], ["1.00 payer_of_several"])


@pytest.mark.long
def test_candidates_are_ranked_and_a_transfer_is_split_undone_and_kept_as_a_security(owing):
    owing.table(
        "customers",
        {"customer": "A", "name": "Łucja Wiśniewska", "address": "ul. Długa 5, 00-001 Warszawa"},
        {"customer": "B", "name": "Jan Kowalski", "address": "Polna 12"},
    )
    rows = ["225,00;WISNIEWKSA LUCJA DLUGA 5;;prad", "30,00;ZOFIA LIS POLNA 12;;prad", "225,00;X;;FV/2022/000020"]
    rows += ["9,00;X;;9991000016-IZ202202-0100400000A1-18", "-4,00;JAN KOWALSKI;;pensja", "-5,00;X;;zwrot nadpłaty B"]
    owing.ingest(table(owing, *(f"2022-02-1{day};{row};" for day, row in enumerate(rows))))
    waiting = owing.sql("SELECT transfer, code, candidates FROM unmatched_payments ORDER BY date")
    assert waiting.drop("transfer").rows() == [
        ("no_clue", ["A (name, address, amount)"]),
        ("no_clue", ["B (address)"]),
        ("no_clue", ["B (amount, number)"]),
        ("collective", []),
    ]
    key = waiting["transfer"][0][:8]
    assert "100.00" in owing.assign(key, "A", amount="100", bill="FV/2022/000001")["why"][0]
    for wrong, argument in (
        ({"amount": 126}, "amount"),
        ({"bill": "FV/2022/000001"}, "bill"),
        ({"kind": "refund"}, "kind"),
    ):
        with pytest.raises(Refusal) as refused:
            owing.assign(key, "B", **wrong)
        assert refused.value.argument == argument
    owing.assign(key, "B", kind="security")
    assert owing.rows("SELECT balance, security FROM balances ORDER BY customer") == ["125.00 0.00", "230.00 125.00"]
    assert owing.rows("SELECT sum(amount) FROM transfers") == ["480.00"]
    with pytest.raises(Refusal, match="no longer waits"):
        owing.assign(key, "A", only_waiting=True)
    assert owing.assign(key, undo=True)["customer"].to_list() == [None]
    assert owing.rows(BALANCES) == ["225.00", "230.00"]


def test_a_refund_to_a_new_account_waits_even_when_the_credit_is_gone(owing):
    owing.table("customers", {"customer": "A", "name": "Maria Sowa"})
    owing.ingest(table(owing, "2022-02-10;325,00;X;;FV/2022/000001;", "2022-02-12;-100,00;SOWA MARIA;;przelew;"))
    owing.bill("2022-02", issue_date="2022-03-01")
    owing.ingest(table(owing, "2022-03-10;1,00;X;;FV/2022/000001;"))
    assert owing.rows(WAITING) == ["-100.00 paid_out"]


@pytest.mark.long
def test_cancelling_a_refund_takes_no_amount_or_account_since_it_frees_every_order(owing):
    owing.ingest(table(owing, "2022-02-10;325,00;X;;FV/2022/000001;"))
    owing.refund("A", PAYER, 60)
    owing.refund("A", OTHER_PAYER, 40)
    for part in ({"amount": 40}, {"account": OTHER_PAYER}):
        with pytest.raises(WrongCall, match="takes back all"):
            owing.refund("A", cancel=True, **part)
    assert owing.refund("A", cancel=True)["amount"].item() == Decimal(100)
