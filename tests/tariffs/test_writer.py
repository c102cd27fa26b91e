"""The writer keeps a file as its owner saves it."""

import io
import zipfile
from datetime import date, datetime

import openpyxl
import pytest
import xlsxwriter

from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.upkeep.edits import change_terms, read_values
from taryfa.flows.upkeep.formats import Edit
from taryfa.flows.upkeep.writer import Master
from taryfa.tariff_tables.tables.account_tables import CUSTOMERS
from taryfa.tariff_tables.tables.master import CONTRACTS

PLAIN = "point,valid_from,distribution_tariff,group\nA,2026-01-01,enea-operator,G11\n"


def changed(folder, content, terms, name="contracts.csv", meanwhile=lambda: None):
    (folder / "master").mkdir(exist_ok=True)
    (path := folder / "master" / name).write_bytes(content)
    master = Master(folder)
    copies, _ = master.stage(change_terms(master, "A", date(2026, 5, 4), read_values(CONTRACTS, terms)), folder)
    meanwhile()
    master.save(copies)
    return path.read_bytes()


@pytest.mark.parametrize("encoding", ["cp1250", "utf-8-sig", "utf-16"])
def test_a_polish_spreadsheets_csv(tmp_path, encoding):
    before = (
        "Umowy spółki\r\nPPE;od;taryfa dystrybucyjna;grupa;przedpłata;_opiekun\r\n"
        'A;01.01.2026;enea-operator;C11;nie;"Żaneta;\r\nŚliwa"\r\n# stare\r\nB ;15.01.2026;"enea-operator";G11;;Łukasz'
    )
    after = (
        "Umowy spółki\r\nPPE;od;taryfa dystrybucyjna;grupa;przedpłata;_opiekun;valid_to;contracted_power_kw\r\n"
        'A;01.01.2026;enea-operator;C11;nie;"Żaneta;\r\nŚliwa";03.05.2026;\r\n# stare\r\n'
        'B ;15.01.2026;"enea-operator";G11;;Łukasz;;\r\nA;04.05.2026;enea-operator;C11;tak;"Żaneta;\r\nŚliwa";;12,5\r\n'
    )
    assert changed(tmp_path, before.encode(encoding), {"moc": "12,5 kW", "prepaid": True}) == after.encode(encoding)


@pytest.mark.parametrize(
    ("first", "written"),
    [("1/15/2026", "5/4/2026"), ("15/01/2026", "04/05/2026"), ("01/01/2026", "2026-05-04"), ("20260101", "20260504")],
)
def test_dates_keep_their_spelling_unless_it_could_be_misread(tmp_path, first, written):
    content = changed(tmp_path, PLAIN.replace("2026-01-01", first).encode(), {"group": "G12"})
    assert content.decode().splitlines()[-1] == f"A,{written},enea-operator,G12,"


def test_a_row_of_units_grows_with_the_header(tmp_path):
    content = PLAIN.replace("group\n", "group,annual_kwh\n,,,,[kWh]\n").replace("G11", "G11,900")
    assert changed(tmp_path, content.encode(), {"group": "G12"}).splitlines()[1] == b",,,,[kWh],"


def test_a_workbook_keeps_its_formulas_with_their_values_and_all_other_parts(tmp_path):
    with xlsxwriter.Workbook(before := io.BytesIO()) as book:
        book.add_worksheet("notes").write_formula("A1", "=2*3", None, 6)
        sheet, day = book.add_worksheet("umowy"), book.add_format({"num_format": "dd.mm.yyyy"})
        sheet.write_row("B2", ["point", "valid_from", "distribution_tariff", "group", "_twice"])
        sheet.write_row("B3", ["A", "", "enea-operator", "G11"])
        sheet.write_datetime("C3", date(2026, 1, 1), day)
        sheet.write_formula("F3", "=2*2", None, 4)
        sheet.data_validation("E3:E99", {"validate": "list", "source": ["G11", "G12"]})
    after = io.BytesIO(changed(tmp_path, before.getvalue(), {"group": "G12", "annual_kwh": 2500}, "contracts.xlsx"))
    sheet = openpyxl.load_workbook(after, data_only=True)["umowy"]
    assert [row[1:] for row in sheet.iter_rows(min_row=2, values_only=True)] == [
        ("point", "valid_from", "distribution_tariff", "group", "_twice", "valid_to", "annual_kwh"),
        ("A", datetime(2026, 1, 1), "enea-operator", "G11", 4, datetime(2026, 5, 3), None),
        ("A", datetime(2026, 5, 4), "enea-operator", "G12", 4, None, 2500),
    ]
    assert (sheet["G3"].number_format, len(sheet.data_validations.dataValidation)) == ("dd.mm.yyyy", 1)
    assert openpyxl.load_workbook(after)["umowy"]["F3"].value == "=2*2"
    old, new = zipfile.ZipFile(before), zipfile.ZipFile(after)
    assert [name for name in old.namelist() if old.read(name) != new.read(name)] == ["xl/worksheets/sheet2.xml"]


def test_a_file_that_changes_meanwhile_or_is_open_is_left_alone(tmp_path):
    path, theirs = tmp_path / "master" / "contracts.csv", PLAIN + "B,2026-01-01,enea-operator,G11\n"
    with pytest.raises(Refusal, match="changed meanwhile"):
        changed(tmp_path, PLAIN.encode(), {"group": "G12"}, meanwhile=lambda: path.write_text(theirs))
    assert ([each.name for each in path.parent.iterdir()], path.read_text()) == ([path.name], theirs)
    with pytest.raises(Refusal, match="changed meanwhile"):
        Master(tmp_path, "an earlier version")
    path.with_name(".~lock.contracts.csv#").touch()
    with pytest.raises(Refusal, match="open in a spreadsheet"):
        changed(tmp_path, PLAIN.encode(), {"group": "G12"})


def test_a_letter_that_the_encoding_lacks_is_refused(tmp_path):
    content = PLAIN.replace("group\n", "group,note\n").replace("G11", "G11,Żółć gęślą").encode("cp1250")
    with pytest.raises(Refusal, match="cannot hold") as refused:
        changed(tmp_path, content, {"note": "Олена"})
    assert refused.value.argument == "note"


def test_a_table_with_no_file_gets_one_as_closed_as_the_contracts(tmp_path):
    changed(tmp_path, PLAIN.encode(), {"group": "G12"})
    (tmp_path / "master" / "contracts.csv").chmod(0o640)
    master = Master(tmp_path)
    master.save(master.stage([Edit(CUSTOMERS, {"customer": "007", "name": 'Firma "Łan", s.c.'})], tmp_path)[0])
    assert master.path("customers").read_text() == 'customer,name\n007,"Firma ""Łan"", s.c."\n'
    assert master.path("customers").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("grup", "G12", "The nearest: group"),
        ("phases", 2, "not one of 1, 3"),
        ("bill_from", "31.02.2026", "not a date"),
        ("note", "=1+1", "do not start with"),
        ("point", "5.90243E+17", "cannot be read"),
    ],
)
def test_a_wrong_value_names_its_column(column, value, cause):
    with pytest.raises(Refusal, match=cause) as refused:
        read_values(CONTRACTS, {column: value})
    assert refused.value.argument == column
