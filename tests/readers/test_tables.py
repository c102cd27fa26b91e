"""Master tables: cells as people type them, and the faults that stop a table."""

import io
from datetime import date
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

from taryfa.flows.readers.user_tables import read_table
from taryfa.tariff_tables.faults import InputError
from taryfa.tariff_tables.tables.account_tables import CUSTOMERS, OLDER_INVOICES, PAYMENTS
from taryfa.tariff_tables.tables.columns import Table
from taryfa.tariff_tables.tables.master import CONTRACTS, DECLARATIONS, PRICES
from tests.readers.files import POINT, save, table, workbook

REQUIRED = {"point": POINT, "valid_from": "2022-01-01", "group": "G11"}
HEADER = "point,valid_from,group"
ROW = f"{POINT},2022-01-01,G11"


def contracts(column: str, *cells: str, separator: str = ";") -> str:
    rows = [REQUIRED | {column: cell} for cell in cells]
    return table([list(rows[0]), *(list(row.values()) for row in rows)], separator)


def fault(folder: Path, content: str | bytes, of: Table = CONTRACTS) -> str:
    with pytest.raises(InputError) as caught:
        read_table(save(folder, content), of, "t.csv")
    return str(caught.value)


@pytest.mark.parametrize("padding", [0, 600])
@pytest.mark.parametrize(
    ("column", "typed", "canonical"),
    [
        ("valid_to", ["31.12.2022", "1.2.2022 r.", "2022/12/31"], ["2022-12-31", "2022-02-01", "2022-12-31"]),
        ("valid_to", ["31 grudnia 2022", "44926", "2022-12-31 00:00:00", "20221231"], ["2022-12-31"] * 4),
        ("valid_to", ["01/02/2022", "31/12/2022"], ["2022-02-01", "2022-12-31"]),
        ("valid_to", ["01/02/2022", "12/31/2022"], ["2022-01-02", "2022-12-31"]),
        ("valid_to", ["31.02.2022", "01.02.22", "soon"], ["31.02.2022", "01.02.22", "soon"]),
        ("annual_kwh", ["1 234,5", "2\u00a0400", "1,2E+3", "950 kWh"], ["1234.5", "2400", "1200", "950"]),
        ("annual_kwh", ["1.234,5", "2.400"], ["1234.5", "2400"]),
        ("annual_kwh", ["1,234.5", "2,400"], ["1234.5", "2400"]),
        ("annual_kwh", ["2,400", "0,30000000000000004"], ["2.400", "0.3"]),
        ("annual_kwh", ["2 MWh", "1,2,3", "12 34", "#DIV/0!"], ["2 MWh", "1,2,3", "12 34", "#DIV/0!"]),
        ("annual_kwh", ["10%"], ["10%"]),
        ("discount_pct", ["10%", "2,5 %", "7", "5 zł"], ["10", "2.5", "7", "5 zł"]),
        ("loss_pct", ["-3%"], ["-3"]),
        ("industrial", ["15%", "25 %", "nie"], ["15", "25", "no"]),
        ("billing_months", ["2,0", "2,5"], ["2", "2.5"]),
        ("prepaid", ["TAK", "nie", "Prawda", "0", "może"], ["yes", "no", "yes", "no", "może"]),
        ("voltage", ["NN", "sn", "XX"], ["nN", "SN", "XX"]),
        ("phases", ["3.0", "-3", "1"], ["3", "-3", "1"]),
        ("kind", ["Prosument", " STORAGE "], ["prosumer", "storage"]),
        ("customer", ["007", "'007", "590 243 000 000 012 345", "12E345"], ["007", "007", POINT, "12E345"]),
        ("note", ["Z\u0307o\u0301łc\u0301", "a;b\nc", '"Społem" PSS'], ["Żółć", "a;b\nc", '"Społem" PSS']),
    ],
)
def test_cells(tmp_path: Path, column: str, typed: list[str], canonical: list[str], padding: int) -> None:
    read = read_table(save(tmp_path, contracts(column, *typed, *[""] * padding)), CONTRACTS)
    assert read[column].to_list() == canonical + [None] * padding


def test_polish_titles_months_and_units(tmp_path: Path) -> None:
    months = "Nr PPE;Miesiąc;Odsprzedaż [kWh];Strefa\n;;[kWh];\nA;07.2022;1;Nocna\nA;sie 2022;1;\nA;01.09.2022;1;\n"
    read = read_table(save(tmp_path, months), DECLARATIONS)
    assert read.select("month", "zone").rows() == [("2022-07", "night"), ("2022-08", None), ("2022-09", None)]
    prices = "point,od,składnik,cena,jednostka\nA,2022-01-01,Energy,0.5000,ZL/mwh\n"
    assert read_table(save(tmp_path, prices), PRICES).select("rate", "unit").row(0) == ("0.5000", "zł/MWh")


def test_an_older_invoice_may_carry_its_units(tmp_path: Path) -> None:
    titles = "number;issue_date;point;period_start;period_end;net;vat;vat_pct\n;;;;;[zł];[zł];[%]\n"
    row = "E/1;2026-02-05;A;2026-01-01;2026-01-31;1 200,00 zł;276,00 PLN;23%\n"
    read = read_table(save(tmp_path, titles + row), OLDER_INVOICES)
    assert read.select("net", "vat", "vat_pct").rows() == [("1200.00", "276.00", "23")]


def test_a_spreadsheets_percent_is_not_taken_for_its_fraction(tmp_path: Path) -> None:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", [*REQUIRED, "discount_pct"])
        sheet.write_row("A2", REQUIRED.values())
        sheet.write("D2", 0.075, book.add_format({"num_format": "0.0%"}))
    assert read_table(save(tmp_path, content.getvalue(), "contracts.xlsx"), CONTRACTS)["discount_pct"].item() == "7.5"


@pytest.mark.parametrize("count", [1, 700])
def test_lines_are_those_that_an_editor_shows(tmp_path: Path, count: int) -> None:
    text = f"# about\n\n{HEADER},note\n# {ROW},\n\n" + f"{ROW},a\n" * count + f'\n{ROW},"b\nc"\n{ROW},d\n'
    read = read_table(save(tmp_path, text), CONTRACTS, "master/contracts.csv")
    assert read["line"].to_list() == [*range(6, 6 + count), 7 + count, 9 + count]
    assert set(read["file"]) == {"master/contracts.csv"}
    without_quotes = read_table(save(tmp_path, text.partition(f'{ROW},"')[0]), CONTRACTS)
    assert without_quotes["line"].to_list() == list(range(6, 6 + count))


def test_template_is_an_empty_table(tmp_path: Path) -> None:
    assert read_table(save(tmp_path, f"# about\n{HEADER}\n# {ROW}\n"), CONTRACTS).equals(CONTRACTS.empty())


def test_own_columns_are_left_and_a_customer_may_be_called_total(tmp_path: Path) -> None:
    read = read_table(save(tmp_path, "Lp.,_opiekun,customer,name\n1,Ewa,TOTAL,Total Polska\n"), CUSTOMERS)
    assert read.select("customer", "name").rows() == [("TOTAL", "Total Polska")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{HEADER},prepayd\n{ROW},yes\n", "line 1: unknown column 'prepayd'; did you mean prepaid?"),
        (f"point,valid_from\n{POINT},2022-01-01\n", "line 1: the column group is missing"),
        (f"{HEADER},grupa\n{ROW},G12\n", "'group' and 'grupa' are both the column group"),
        (f"{HEADER},annual_kwh\n{ROW},12,5\n", "line 2: has 5 cells, but the header has 4; a decimal comma needs"),
        (f"{HEADER},note\n" + f"{ROW},a\n" * 700 + f"{ROW}\n", "line 702: has 3 cells"),
        (f'{HEADER},note\n{ROW},"open\n{ROW},x\n', "line 2: a quotation mark"),
        (f"{HEADER},,note\n{ROW},7,\n", "line 2: column 4 has a value but no title"),
        (contracts("annual_kwh", "2,400", separator=","), "line 2, column annual_kwh: '2,400' may be 2400 or"),
        (contracts("annual_kwh", "950", "2.400"), "line 3, column annual_kwh: '2.400' may be 2400 or"),
        (contracts("annual_kwh", "950", "2.400 kWh"), "line 3, column annual_kwh: '2.400' may be 2400 or"),
        (contracts("annual_kwh", *["12,5"] * 600, "2.400"), "line 602, column annual_kwh: '2.400' may be"),
        (contracts("valid_to", "01/02/2022"), "may give the day or the month first"),
        (contracts("point", "5,90243E+17"), "line 2, column point: '5,90243E+17' is an id that a spreadsheet has"),
        (contracts("point", "590243000000012000", "590243000000067000"), "a spreadsheet has rounded"),
        (contracts("customer", "#N/D"), "is a spreadsheet's error"),
        (contracts("point", "#REF!"), "is a spreadsheet's error"),
        ("", "the file is empty"),
        (f"{ROW}\n", "no row near the top names the columns of contracts"),
        (f"{HEADER},note\n{ROW},ż\n".encode() + f"{ROW},ż\n".encode("cp1250"), "mixes UTF-8 with another encoding"),
        (workbook([list(REQUIRED), [int(POINT), "2022-01-01", "G11"]]), "a spreadsheet has rounded"),
        (workbook([list(REQUIRED)], [list(REQUIRED)]), "2 sheets look like the table"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "bytes",
)
def test_faults(tmp_path: Path, content: str | bytes, message: str) -> None:
    assert message in fault(tmp_path, content)


def test_an_id_with_a_number_sign_is_not_dropped_as_a_comment(tmp_path: Path) -> None:
    assert "may be an id" in fault(tmp_path, "id,customer,date,amount\n#17,K,2022-01-01,5\n", PAYMENTS)


def test_a_true_code_may_end_in_zeros(tmp_path: Path) -> None:
    code = "590000000000006000"  # its check digit is wrong, as a made-up code's may be
    valid = "590800000000006000"
    assert read_table(save(tmp_path, contracts("point", valid)), CONTRACTS)["point"][0] == valid
    assert read_table(save(tmp_path, contracts("point", code, POINT)), CONTRACTS).height == 2


def test_workbook_cells_read_as_the_spreadsheet_shows_them(tmp_path: Path) -> None:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd.mm.yyyy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row("C3", [*REQUIRED, "annual_kwh", "capacity_coefficient", "customer"])
        sheet.write_row("C4", [POINT, date(2022, 2, 1), "G11", 1.234])
        sheet.write_row("C5", ["B", date(2022, 2, 1), "G11"])
        sheet.write_formula("F5", "=1/0", None, "#DIV/0!")
        sheet.write("G4", 0.17, book.add_format({"num_format": "0%"}))
        sheet.write_formula("G5", "=1/2", None, "")
        sheet.merge_range("H4:H5", 1001)
        book.add_worksheet().write_row("A1", list(REQUIRED))
        book.worksheets()[1].hide()
    read = read_table(save(tmp_path, content.getvalue(), "contracts.xlsx"), CONTRACTS)
    assert read.select(
        "line", "point", "valid_from", "annual_kwh", pl.col("capacity_coefficient"), "customer"
    ).rows() == [
        (4, POINT, "2022-02-01", "1.234", "17%", "1001"),
        (5, "B", "2022-02-01", "#DIV/0!", "#UNCALCULATED!", "1001"),
    ]


def test_a_workbooks_text_in_several_fonts_is_read_whole(tmp_path: Path) -> None:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", [*REQUIRED, "customer"])
        sheet.write_row("A2", REQUIRED.values())
        sheet.write_rich_string("D2", "Jan ", book.add_format({"bold": True}), "Kowalski")
    assert read_table(save(tmp_path, content.getvalue()), CONTRACTS)["customer"].item() == "Jan Kowalski"
