"""Whatever a name holds, it stays text."""

import csv
import subprocess
from pathlib import Path
from zipfile import ZipFile

import polars as pl
import pytest
from lxml import etree, html

from taryfa.flows.jobs.export import export
from taryfa.flows.outputs import sharing
from taryfa.flows.outputs.files import file_stem
from tests.documents.office import SELLER, open_office, read_page, send_totals

NAMES = [
    "=1+1",
    "<b>x</b><script>document.title='ran'</script>",
    '#import "x.typ" $x$ *a* @b \\ ] {{ 7 * 7 }} {0}',
    "../x",
    "<r><t>rich</t></r>",
    "]]> &amp; ' \"",
]


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    settings = f'{SELLER}\n[billing]\nnumber_pattern = "../=<i>#/{{n}}"\n'
    buyers = {f"P{number}": (name, "") for number, name in enumerate(NAMES)}
    workspace = open_office(tmp_path_factory.mktemp("odd"), buyers, settings)
    send_totals(workspace, [(point, "2026-01-01", "2026-01-31", 100, "no") for point in buyers])
    workspace.bill("2026-01")
    return workspace


def files_of(workspace, folder, format):
    return [Path(file) for file in export(workspace.path, folder, format, month="2026-01")["file"]]


def test_in_html(odd, tmp_path):
    for name, file in zip(NAMES, files_of(odd, tmp_path, "html"), strict=True):
        assert f"Nabywca {name} ul. Długa" in read_page(file)[0]
        assert not html.parse(file).xpath("//script | //b | //@src | //@href")


def test_in_pdf(odd, tmp_path):
    for name, file in zip(NAMES, files_of(odd, tmp_path, "pdf"), strict=True):
        printed = subprocess.run(["pdftotext", "-raw", file, "-"], capture_output=True, encoding="utf-8", check=True)
        assert "".join(name.split()) in "".join(printed.stdout.replace("\N{ZERO WIDTH SPACE}", "").split())


def test_in_ksef(odd, tmp_path):
    assert [etree.parse(file).findtext("{*}Podmiot2//{*}Nazwa") for file in files_of(odd, tmp_path, "ksef")] == NAMES


def test_in_a_workbook(odd, tmp_path):
    [file] = files_of(odd, tmp_path, "xlsx")
    assert pl.read_excel(file)["buyer_name"].str.strip_chars().to_list() == NAMES
    assert b"<f>" not in ZipFile(file).read("xl/worksheets/sheet1.xml")


def test_in_csv_a_formula_gets_an_apostrophe_and_parquet_is_exact(odd, tmp_path):
    with files_of(odd, tmp_path, "csv")[0].open(encoding="utf-8", newline="") as file:
        assert [row["buyer_name"] for row in csv.DictReader(file)] == ["'=1+1", *NAMES[1:]]
    assert pl.read_parquet(files_of(odd, tmp_path, "parquet")[0])["buyer_name"].to_list() == NAMES


def test_no_number_leads_out_of_the_folder(odd, tmp_path):
    files_of(odd, tmp_path / "out", "pdf")
    written = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*")}
    assert written == {"out", *(f"out/i_{number}__{number}.pdf" for number in range(1, len(NAMES) + 1))}


def test_two_numbers_never_share_a_file():
    numbers = ["FV/1", "FV-1", "FV_1", "FV 1", "FV//1", "FVż/1", "F" * 300 + "1", "F" * 300 + "2"]
    stems = [file_stem(number, bill_id) for bill_id, number in enumerate(numbers)]
    assert stems[:2] == ["FV_1", "FV-1"]
    assert len(set(stems)) == len(numbers)
    assert max(map(len, stems)) < 100


@pytest.mark.long
def test_ksef_files_are_the_same_when_processes_share_the_work(odd, tmp_path, monkeypatch):
    alone = files_of(odd, tmp_path / "alone", "ksef")
    monkeypatch.setattr(sharing, "LEAST_SHARE", 1)
    shared = files_of(odd, tmp_path / "shared", "ksef")
    assert [(file.name, file.read_bytes()) for file in shared] == [(file.name, file.read_bytes()) for file in alone]
