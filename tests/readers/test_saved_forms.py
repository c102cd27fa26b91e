"""One table, saved in each of the ways that people and their programs save it, always reads the same."""

import csv
import gzip
from collections.abc import Callable
from pathlib import Path

import pytest

from taryfa.flows.readers.user_tables import read_table
from taryfa.tariff_tables.tables.master import CONTRACTS
from tests.readers.files import POINT, counting, plain_rows, read, save, table, timed, wh, workbook, zipped

Rows = list[list[str]]


def with_commas(rows: Rows) -> Rows:
    return [[cell.replace(".", ",") for cell in row] for row in rows]


def totals_row(rows: Rows) -> list[str]:
    return ["Razem", "", "123", *[""] * (len(rows[0]) - 3)]


FORMS: dict[str, Callable[[Rows], str | bytes]] = {
    "clean": table,
    "semicolons and decimal commas": lambda rows: table(with_commas(rows), ";"),
    "semicolons and decimal points": lambda rows: table(rows, ";"),
    "quoted decimal commas": lambda rows: table(with_commas(rows)),
    "tabs": lambda rows: table(rows, "\t"),
    "all in quotes": lambda rows: table(rows, quoting=csv.QUOTE_ALL),
    "spaces around cells": lambda rows: table([[f" {cell} " for cell in row] for row in rows]),
    "closing separator": lambda rows: table([[*row, ""] for row in rows], ";"),
    "Windows-1250": lambda rows: table(rows, ";", lineterminator="\r\n").encode("cp1250"),
    "ISO 8859-2": lambda rows: table(rows).encode("iso-8859-2"),
    "byte order mark": lambda rows: table(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: table(rows, "\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda rows: table(rows).encode("utf-16-be"),
    "old Mac line ends": lambda rows: table(rows, lineterminator="\r"),
    "no last line end": lambda rows: table(rows).rstrip(),
    "capital titles": lambda rows: table([[title.upper() for title in rows[0]], *rows[1:]]),
    "columns reversed": lambda rows: table([row[::-1] for row in rows]),
    "title rows": lambda rows: "sep=;\n[Raport], lipiec\nData;2022-08-01\n\n" + table(rows, ";"),
    "comments": lambda rows: '# a "note, here\n' + table(rows[:1]) + "# 1,2,3\n" + table(rows[1:]),
    "empty rows": lambda rows: table([*rows[:2], [], [""] * len(rows[0]), *rows[2:], []]) + "  \n",
    "totals row": lambda rows: table([*rows, totals_row(rows)]),
    "header repeated": lambda rows: table([*rows[:2], rows[0], *rows[2:]]),
    "ids kept from Excel": lambda rows: table([rows[0], *([f'="{row[0]}"', *row[1:]] for row in rows[1:])]),
    "XLSX": lambda rows: workbook([["Raport"], [], *rows, totals_row(rows)], [["Notatki"]]),
    "gzip": lambda rows: gzip.compress(table(rows).encode()),
    "zip": lambda rows: zipped({"dane/a.csv": table(rows), "__MACOSX/._a.csv": "x", "README.txt": "x"}),
}
# Small files are split by Python and larger ones by Polars.
every_form = pytest.mark.parametrize("form", FORMS)
both_sizes = pytest.mark.parametrize("count", [3, 600])


@every_form
@both_sizes
def test_meter_file(tmp_path: Path, form: str, count: int) -> None:
    rows = [["point", "start", "import_kwh"], *plain_rows("2022-07-01", count)]
    readings = read(save(tmp_path, FORMS[form](rows)), point=None)
    assert timed(readings) == counting("2022-07-01", count)
    assert set(readings["point"]) == {POINT}


@every_form
@both_sizes
def test_contracts(tmp_path: Path, form: str, count: int) -> None:
    titles = ["point", "customer", "contracted_power_kw", "valid_from", "group", "valid_to"]
    rows = [[str(int(POINT) + at), "Żółć Śląska", f"{at}.5", "2022-01-31", "G12", ""] for at in range(count)]
    contracts = read_table(save(tmp_path, FORMS[form]([titles, *rows])), CONTRACTS)
    assert contracts.schema == CONTRACTS.empty().schema
    assert contracts.select(titles).rows() == [(*row[:-1], None) for row in rows]


@pytest.mark.parametrize("form", [form for form in FORMS if form != "ids kept from Excel"])
def test_tauron_chart(tmp_path: Path, form: str) -> None:
    rows = [["Data", "Wartość kWh", "Rodzaj"], *([f"2022-07-01 {at}:00", wh(at, "."), "pobór"] for at in range(1, 25))]
    assert timed(read(save(tmp_path, FORMS[form](rows)))) == counting("2022-06-30 22:00", 24)
