"""Transfers that wait, as one that two formats book on different days. A owes 225.00 zł, and pays 100.00."""

import zipfile
from datetime import date, timedelta
from decimal import Decimal

import polars as pl
import pytest

from taryfa.transforms.receivables.copies import find_possible_duplicates
from taryfa.transforms.receivables.own_moves import find_own_moves
from taryfa.transforms.receivables.transfers import STORED_TRANSFERS
from tests.readers.statements import PAYER, entry, mt940

MAPPING = '[[bank_mapping]]\ndate_column="Data"\namount_column="Kwota"\ntitle_column="Tytul"\n'
FRIDAY = date(2022, 2, 11)
WAITING = "SELECT date, code FROM unmatched_payments ORDER BY date"


def copy(key, format, days_later=0, **cells):
    row = {"key": key, "format": format, "booked_on": FRIDAY + timedelta(days_later), "source": format}
    return row | {"amount": Decimal(100), "currency": "PLN", "payer_account": PAYER, "title": "FV/1"} | cells


def duplicates(*copies, waiting=()):
    """Each copy is in a file of its own, unless it says which."""
    rows = [{"file_id": place} | row for place, row in enumerate(copies)]
    frame = pl.DataFrame(rows, {**STORED_TRANSFERS.schema, "format": pl.String})
    found = find_possible_duplicates(frame, pl.Series(waiting, dtype=pl.String))
    return {key: original["key"] for key, original in found.items()}


@pytest.mark.parametrize(
    ("days", "is_doubted"), [(1, True), (-1, True), (6, True), (-6, True), (7, False), (-7, False)]
)
def test_the_one_that_came_later_is_doubted_within_six_days(days, is_doubted):
    assert duplicates(copy("a", "mt940"), copy("b", "csv", days)) == ({"b": "a"} if is_doubted else {})


@pytest.mark.parametrize(
    "other",
    [
        {"format": "mt940"},
        {"amount": Decimal("100.01")},
        {"currency": "EUR"},
        {"title": "FV/12"},
        {"payer_account": "PL83101010230000261395100000"},
    ],
)
def test_a_payment_that_differs_or_is_of_the_same_format_is_not_doubted(other):
    assert duplicates(copy("a", "mt940"), copy("b", "csv", 3) | other) == {}


def test_a_format_that_has_both_shows_them_to_be_two():
    assert duplicates(copy("a", "mt940"), copy("a", "csv"), copy("b", "csv", 3)) == {}


def test_two_days_payments_that_are_each_booked_a_day_later_leave_one_in_doubt():
    copies = copy("a", "csv"), copy("b", "csv", 1), copy("b", "mt940", 1), copy("c", "mt940", 2)
    assert duplicates(*copies) == {"c": "a"}


def test_the_nearest_day_is_named():
    assert duplicates(copy("a", "csv"), copy("b", "csv", 4), copy("c", "mt940", 5)) == {"c": "b"}


def test_the_one_that_waits_already_goes_on_waiting():
    assert duplicates(copy("a", "mt940"), copy("b", "csv", 3), waiting=["a"]) == {"a": "b"}


@pytest.fixture
def owing(quick):
    quick.settings(MAPPING)
    quick.contracts()
    quick.send("2022-01-01", "2022-01-31")
    quick.bill("2022-01", issue_date="2022-02-01")
    return quick


def swift(office, *days, title="FV/2022/000001", amount="C100,00"):
    path = office.path.parent / f"{'-'.join(map(str, days))}.sta"
    path.write_text(mt940(*(entry(title, amount, days=f"2202{day}02{day}") for day in days)))
    return path


def table(office, day, title="FV/2022/000001", amount="100,00"):
    path = office.path.parent / f"{day}.csv"
    path.write_text(f"Data;Kwota;Tytul\n2022-02-{day};{amount};{title}\n", encoding="utf-8")
    return path


def standing(office):
    return office.rows("SELECT balance FROM balances") + office.rows(WAITING)


def test_it_counts_once_until_a_person_says_that_it_is_a_second_payment(owing):
    owing.ingest(swift(owing, 14))
    waiting = owing.ingest(table(owing, 11)).unmatched_payments.row(0, named=True)
    assert standing(owing) == ["125.00", "2022-02-11 possible_duplicate"]
    assert "(2022-02-14)" in waiting["why"]
    assert owing.rows("SELECT candidate_ids[1] FROM unmatched_payments") == ["A"]
    owing.assign(waiting["transfer"], "A")
    assert standing(owing) == ["25.00"]
    owing.assign(waiting["transfer"], undo=True)
    assert standing(owing) == ["125.00", "2022-02-11 possible_duplicate"]
    owing.assign(waiting["transfer"], ignore=True)
    assert standing(owing) == ["125.00"]


@pytest.mark.long
def test_it_counts_once_the_other_is_withdrawn(owing):
    owing.ingest(first := swift(owing, 11))
    owing.ingest(table(owing, 14))
    owing.withdraw(first.name)
    assert standing(owing) == ["125.00"]
    owing.ingest(first)
    assert standing(owing) == ["125.00", "2022-02-11 possible_duplicate"]


@pytest.mark.long
def test_both_count_once_one_format_has_both(owing):
    owing.ingest(swift(owing, 11))
    owing.ingest(table(owing, 14))
    owing.ingest(table(owing, 11))
    assert standing(owing) == ["25.00"]


@pytest.mark.long
def test_two_formats_in_one_archive_count_it_once(owing):
    with zipfile.ZipFile(path := owing.path.parent / "february.zip", "w") as archive:
        for member in (swift(owing, 11), table(owing, 14)):
            archive.write(member, member.name)
    owing.ingest(path)
    assert standing(owing) == ["125.00", "2022-02-14 possible_duplicate"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("title", "expected"),
    [("Zwrot nadplaty A", ["325.00", "2022-02-14 possible_duplicate"]), ("czynsz", ["225.00"])],
)
def test_a_refund_counts_once_and_other_money_paid_out_stays_nobodys(owing, title, expected):
    owing.ingest(swift(owing, 11, title=title, amount="D100,00"))
    owing.ingest(table(owing, 14, title, "-100,00"))
    assert standing(owing) == expected


def test_a_part_that_is_undone_leaves_the_transfer_as_it_was(owing):
    owing.ingest(swift(owing, 11))
    key = owing.sql("SELECT transfer FROM transfers").item()
    owing.assign(key, "A", amount=40)
    assert standing(owing) == ["225.00", "2022-02-11 parts"]
    owing.assign(key, undo=True)
    assert standing(owing) == ["125.00"]


def typed(office, day):
    office.table("payments", {"id": "W1", "customer": "A", "date": f"2022-02-{day:02}", "amount": 100})


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        (8, ["125.00", "2022-02-14 possibly_typed"]),
        pytest.param(20, ["125.00", "2022-02-14 possibly_typed"], marks=pytest.mark.long),
        pytest.param(7, ["25.00"], marks=pytest.mark.long),
        pytest.param(21, ["25.00"], marks=pytest.mark.long),
    ],
)
@pytest.mark.parametrize("is_typed_first", [True, False])
def test_a_payment_typed_with_a_near_day_counts_once(owing, day, expected, is_typed_first):
    if is_typed_first:
        typed(owing, day)
    owing.ingest(swift(owing, 14))
    typed(owing, day)
    assert standing(owing) == expected


@pytest.mark.long
def test_a_transfer_near_a_typed_payment_counts_once_it_is_assigned_or_the_row_is_gone(owing):
    typed(owing, 11)
    waiting = owing.ingest(swift(owing, 14)).unmatched_payments.row(0, named=True)
    assert "W1 (2022-02-11)" in waiting["why"]
    assert owing.rows("SELECT candidate_ids[1] FROM unmatched_payments") == ["A"]
    owing.assign(waiting["transfer"], "A")
    assert standing(owing) == ["25.00"]
    owing.assign(waiting["transfer"], undo=True)
    typed(owing, 1)
    assert standing(owing) == ["25.00"]


def test_a_split_payments_title_in_another_scripts_digits_is_an_ordinary_title():
    transfers = pl.DataFrame([copy("a", "csv", title="/VAT/２３,00/IDC/9991000016/INV/FV/1")], STORED_TRANSFERS.schema)
    assert find_own_moves(transfers, pl.Series(dtype=pl.String)).is_empty()
