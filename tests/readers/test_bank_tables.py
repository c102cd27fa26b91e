"""A bank's CSV or workbook, by its mapping."""

import re
import tomllib
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from pydantic import ValidationError

from taryfa.flows.readers.banks.mapping import BankMapping
from taryfa.flows.readers.banks.statements import is_statement
from taryfa.tariff_tables.faults import InputError
from tests.readers.files import plain, plain_rows, refusal, save, tauron_chart, workbook
from tests.readers.statements import BY_NUMBERS, BY_TITLES, HEADER, OURS, PAYER, REPORT, ROWS, TABLE, VIRTUAL, read

SHOWN = ("account", "booked_on", "amount", "currency", "payer_name", "payer_account", "title")
TRANSFERS = [
    (OURS, date(2026, 1, 5), Decimal("1200.50"), "PLN", "Łucja Żółć", PAYER, "FV/2026/01/7"),
    (OURS, date(2026, 1, 6), Decimal("-0.50"), "PLN", "Bank", None, "#12 opłata"),
]


def short(folder, text, **settings):
    mapping = BankMapping(**{"date_column": "Data", "amount_column": "Kwota"} | settings)
    return [f"{amount} {code}" for amount, code in read(folder, text, mapping).transfers["amount", "currency"].rows()]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250", "iso-8859-2", "cp852"])
def test_a_table_among_remarks(tmp_path, encoding):
    statement = read(tmp_path, TABLE.encode(encoding), BY_TITLES)
    assert statement.transfers.select(SHOWN).rows() == TRANSFERS
    assert statement.notes == ("Rows that are no booked transfers were left: line 8.",)


def test_the_encoding_of_a_mapping_with_no_header_is_only_for_its_own_files(tmp_path):
    stating = BY_NUMBERS.model_copy(update={"encoding": "cp1250"})
    assert not is_statement(save(tmp_path, tauron_chart("2024-07-01", range(1, 25))), [stating])
    for encoding in ("utf-8", "utf-16", "iso-8859-2"):
        assert read(tmp_path, TABLE.encode(encoding), stating, BY_TITLES).transfers.select(SHOWN).rows() == TRANSFERS
    assert read(tmp_path, REPORT.encode("cp1250"), stating).transfers["payer_name"][0] == "ŁUCJA ŻÓŁĆ ŚLĄSKA 1"
    with pytest.raises(InputError, match="mixes UTF-8 with another encoding"):
        read(tmp_path, REPORT, stating)


def test_a_workbook_has_the_same_keys(tmp_path):
    rows = [
        HEADER.strip().split(";"),
        [date(2026, 1, 5), "Łucja Żółć", PAYER, "FV/2026/01/7", 1200.5, 1300.5],
        [date(2026, 1, 6), "Bank", "", "#12 opłata", -0.5, 1300],
    ]
    in_workbook, in_text = (read(tmp_path, content, BY_TITLES).transfers for content in (workbook(rows), TABLE))
    assert in_workbook.select("key", *SHOWN).equals(in_text.select("key", *SHOWN))


def test_a_mass_payment_report_with_no_header(tmp_path):
    transfers = read(tmp_path, REPORT.encode("iso-8859-2"), BY_TITLES, BY_NUMBERS).transfers
    assert transfers.select("amount", "virtual_account", "payer_name", "title", "line").rows() == [
        (Decimal("123.45"), VIRTUAL, "ŁUCJA ŻÓŁĆ ŚLĄSKA 1", "OPŁATA ZA PRĄD, FAKTURA NUMER FV/2026/01/7", 2),
        (Decimal("0.07"), VIRTUAL, "JAN", "ODSETKI GRUDZIEŃ", 3),
    ]


def test_a_damaged_first_row_of_a_named_report_is_refused_by_its_line(tmp_path):
    mapping = BankMapping(files="statement", date_column=1, amount_column=2, unit="grosz")
    assert read(tmp_path, "Raport\n20260105,7\n", mapping).transfers["amount"].to_list() == [Decimal("0.07")]
    with pytest.raises(InputError, match="line 1, column 1"):
        read(tmp_path, "n/a,5\n20260105,7\n", mapping)


def test_only_a_mapping_makes_a_table_a_statement(tmp_path):
    assert is_statement(save(tmp_path, TABLE), [BY_TITLES])
    assert not is_statement(save(tmp_path, TABLE), [BY_TITLES.model_copy(update={"files": "bank-*"})])
    assert not is_statement(save(tmp_path, plain(plain_rows("2024-07-01", 2))), [BY_TITLES, BY_NUMBERS])
    assert "[[bank_mapping]]" in refusal(save(tmp_path, (HEADER + ROWS).replace("#", "")))


def test_overlapping_downloads_share_keys_and_like_transfers_do_not(tmp_path):
    first, second = ROWS.splitlines(keepends=True)
    early, late = (read(tmp_path, HEADER + rows, BY_TITLES).transfers["key"] for rows in (first, second + first * 2))
    assert (late.n_unique(), late[1]) == (3, early[0])


def test_balances_are_followed_either_way(tmp_path):
    newest_first = "".join(ROWS.splitlines(keepends=True)[::-1])
    assert read(tmp_path, HEADER + newest_first, BY_TITLES).notes == ()
    assert "does not add up" in read(tmp_path, HEADER + ROWS.replace("-0,50", "-5,00"), BY_TITLES).notes[0]


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ("Data;Kwota\n2026-01-05;1.234\n2026-01-05;(2,5)\n", {}, ["1234.00 PLN", "-2.50 PLN"]),
        ("Data;Kwota\n2026-01-05 10:11:12;−1 000,00 zł\n2026-01-05;€5\n", {}, ["-1000.00 PLN", "5.00 EUR"]),
        ("Data;Kwota;Waluta\n2026-01-05;5;eur\n", {}, ["5.00 EUR"]),
        ("Data;Kwota;Kod\n2026-01-05;5;EUR\n", {}, ["5.00 EUR"]),
        ("Waluta: EUR\nData;Kwota\n2026-01-05;5\n", {}, ["5.00 EUR"]),
        ("Konta: PLN, EUR\nData;Kwota\n2026-01-05;5\n", {"currency": "PLN"}, ["5.00 PLN"]),
        ("Data;Kwota (USD)\n2026-01-05;5\n", {"amount_column": "Kwota (USD)"}, ["5.00 USD"]),
        ("Data;Kwota\n2026-01-05;5\n", {"currency": "CZK"}, ["5.00 CZK"]),
        ("Data;Kwota;T\n2026-01-05;5;Uznanie\n2026-01-05;6;D\n", {"direction_column": "T"}, ["5.00 PLN", "-6.00 PLN"]),
        (
            "Data;Ma;Wn\n2026-01-05;5;\n2026-01-05;0;6\n2026-01-05;;-7\n",
            {"amount_column": None, "credit_column": "Ma", "debit_column": "Wn"},
            ["5.00 PLN", "-6.00 PLN", "-7.00 PLN"],
        ),
        ("T;Data;Kwota\nSuma za prąd;2026-01-05;5\nRazem;;5\n", {}, ["5.00 PLN"]),
        ("Data;Kwota\nJan 5, 2026;5\n", {}, ["5.00 PLN"]),
    ],
)
def test_amounts_signs_and_currencies(tmp_path, text, settings, expected):
    assert short(tmp_path, text, **settings) == expected


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("Data;Kwota\n2026-01-05;1,230\n", {}, "line 2, column Kwota: '1,230' may group thousands"),
        ("Data;Kwota\n2026-01-05;1,230\n2026-01-05;1,25\n", {}, "has three decimals"),
        ("Data;Kwota\n2026-01-05;123.00\n", {"unit": "grosz"}, "not a whole number of grosze"),
        ("Data;Kwota\n2026-01-05;1e30\n", {}, "line 2, column Kwota: '1e30' is not an amount"),
        ("Data;Kwota\n2026-01-05;590243000000012345\n", {}, "line 2: the amount 590243000000012345 is over"),
        ("Data;Kwota\n2026-01-05;\n", {}, "line 2, column Kwota: the row has no amount"),
        ("Data;Kwota\n;5\n", {}, "line 2, column Data"),
        ("Data;Kwota\n01/02/2026;5\n", {}, "may give the day or the month first"),
        ("Data,Kwota\n2026-01-05,5,20\n", {}, "line 2: has 3 cells, but the header has 2"),
        ("Data;Kwota\n2026-01-05;1,00\n2026-01-05;12", {}, "line 3: the file stops at 12"),
        ('Data;Kwota;T\n2026-01-05;1;"a\n2026-01-05;2;b\n', {}, "line 2: a quotation mark"),
        ("Data;Kwota;Waluta\n2026-01-05;5 zł;EUR\n", {}, "may be in EUR or PLN"),
        ("Data;Kwota;T\n2026-01-05;5;Obciążenie\n", {}, "make it the mapping's direction_column"),
        ("Data;Kwota;R\n2026-01-05;5;2,7114E+25\n", {"payer_account_column": "R"}, "a spreadsheet has rounded"),
        (f"Data;Kwota;R\n2026-01-05;5;{PAYER[2:17]:0<26}\n", {"payer_account_column": "R"}, "has rounded"),
        ("Data;Kwota\n2026-01-05;5\n", {"title_column": "Opis"}, "line 1: the header lacks Opis"),
        ("Data;Kwota;Kwota\n2026-01-05;5;6\n", {}, "not the only one so named"),
    ],
)
def test_refusals(tmp_path, text, settings, message):
    with pytest.raises(InputError) as caught:
        short(tmp_path, text, **settings)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "wrong",
    [
        {"amount_column": None},
        {"credit_column": "Ma"},
        {"title_column": 3},
        {"title_column": "kwota"},
        {"filter_column": "Typ"},
        {"currency": "zł"},
        {"amount": "Kwota"},
    ],
)
def test_a_wrong_mapping_is_refused(wrong):
    with pytest.raises(ValidationError):
        BankMapping(**{"date_column": "Data", "amount_column": "Kwota"} | wrong)


def test_the_manual_names_every_key_and_its_examples_are_mappings():
    manual = (Path(__file__).parents[2] / "docs/bank-statements.md").read_text(encoding="utf-8")
    assert [name for name in BankMapping.model_fields if f"`{name}`" not in manual] == []
    examples = [tomllib.loads(text)["bank_mapping"][0] for text in re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)]
    assert [BankMapping(**example).has_header for example in examples] == [True, False]


def test_a_reversal_does_not_hide_an_unmapped_direction(tmp_path):
    with pytest.raises(InputError, match="marks a debit"):
        short(tmp_path, "Data;Kwota;Strona\n2026-01-05;70,00;Wn\n2026-01-06;-5,00;Ma\n")
    assert short(tmp_path, "Data;Kwota;Strona\n2026-01-05;-70,00;Wn\n2026-01-06;5,00;Ma\n") == [
        "-70.00 PLN",
        "5.00 PLN",
    ]


def test_a_dated_row_whose_status_is_not_booked_is_left(tmp_path):
    rows = ("10,00;blokada;Zaksięgowana", "20,00;a;Oczekująca", "30,00;b;Odrzucona", "40,00;c;")
    text = "Data;Kwota;Tytuł;Status\n" + "".join(f"2026-01-05;{row}\n" for row in rows)
    assert short(tmp_path, text) == ["10.00 PLN", "40.00 PLN"]
