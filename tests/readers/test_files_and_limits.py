"""Finding files, unpacking them, the limits, and what `inspect` says."""

import gzip
import io
import json
from decimal import Decimal
from pathlib import Path

import pytest
import typer
import xlsxwriter
from typer.testing import CliRunner

from taryfa.cli.inspect import inspect
from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.encodings import encoding_of
from taryfa.flows.readers.formats import find_files
from taryfa.tariff_tables.faults import InputError
from tests.readers.files import POINT, csire, plain, plain_rows, read, refusal, save, tauron_chart, zipped

DAY = plain(plain_rows("2024-07-01", 24))


def test_files_folders_and_patterns(tmp_path: Path) -> None:
    (tmp_path / "in/july").mkdir(parents=True)
    for name in ("in/b.csv", "in/july/a.csv", "in/.DS_Store", "in/~$b.xlsx", "x[1].csv", "y.json"):
        save(tmp_path, "", name)
    found = find_files([tmp_path / "x[1].csv", tmp_path / "in", f"{tmp_path}/*.json", f"{tmp_path}/**/b.csv"])
    assert [path.name for path in found] == ["x[1].csv", "b.csv", "a.csv", "y.json"]
    with pytest.raises(InputError, match="no such file"):
        find_files([f"{tmp_path}/*.xml"])


def test_a_zips_members_follow_by_name_and_a_fault_names_its_member(tmp_path: Path) -> None:
    members = {"b.csv.gz": gzip.compress(DAY.encode()), "a.zip": zipped({"t.csv": tauron_chart("2024-06-01", [1])})}
    assert read(save(tmp_path, zipped({**members}))).height == 25
    assert "all.zip/c.csv, line 1" in refusal(save(tmp_path, zipped({**members, "c.csv": "a,b\n"}), "all.zip"))


def nested(depth: int) -> bytes:
    return gzip.compress(nested(depth - 1)) if depth else DAY.encode()


def far_corner() -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "point")
        sheet.write("XFD1048576", 1)
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(DAY.encode())[:-20], "damaged, cut short"),
        (zipped({"a.csv": DAY})[:-20], "damaged, cut short"),
        (zipped({}), "holds no files"),
        (nested(5), "nested more than"),
        (DAY + "9" * 200_000 + "\n", "line longer than"),
        ("[" * 100_000, "nested too deeply"),
        ('{"dane": {"chart": [', "cut short"),
        ("<a>" * 1000, "damaged"),
        (csire().replace("?>", '?><!DOCTYPE a [<!ENTITY e "1">]>'), "DOCTYPE"),
        (far_corner(), "spans more than"),
        (b"%PDF-1.7", "is no table but application/pdf"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "old XLS workbook"),
        (b"PAR1" + bytes(20), "Parquet file is damaged"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_limits_and_damage(tmp_path: Path, content: str | bytes, message: str) -> None:
    assert message in refusal(save(tmp_path, content))


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a.csv": content})])
def test_what_unpacks_past_the_limit_is_refused(tmp_path: Path, monkeypatch: pytest.MonkeyPatch, pack) -> None:
    monkeypatch.setattr(limits, "FILE_BYTES", limits.MIB)
    assert "unpacks to more than 1 MiB" in refusal(save(tmp_path, pack(DAY.encode() * 2000)))


def test_a_missing_file(tmp_path: Path) -> None:
    assert "no such file" in refusal(tmp_path / "none.csv")


def run_inspect(path: Path, *options: str) -> str:
    app = typer.Typer()
    app.command()(inspect)
    return CliRunner().invoke(app, [str(path), "-w", str(path.parent), *options], catch_exceptions=False).stdout


def test_inspect_in_words(tmp_path: Path) -> None:
    chart = tauron_chart("2024-07-01", [1, 2, 5, 6], ["pobór", "pobrana po zbilansowaniu"])
    assert run_inspect(save(tmp_path, chart)).splitlines() == [
        "Format      tauron-chart-csv",
        "Point       not named in the file; ingest needs --point",
        "Intervals   4 of 60 minutes",
        "First start 2024-07-01 00:00 CEST",
        "Last start  2024-07-01 05:00 CEST",
        "Gaps        1, with 2 intervals missing; the first from 2024-07-01 02:00 CEST",
        "Import      0.01 kWh",
        "Note        The series 'pobrana po zbilansowaniu' was left: it is the same energy, balanced by the hour.",
    ]


def test_inspect_counts_once_what_two_members_share(tmp_path: Path) -> None:
    archive = zipped({"a.csv": DAY, "b.csv": DAY, "c.csv": DAY.replace("import", "export")})
    said = json.loads(run_inspect(save(tmp_path, archive), "--format", "json"), parse_float=Decimal)
    assert (said["points"], said["point_ids"], said["intervals"]) == (1, [POINT], 24)
    assert (said["first_start"], said["last_start"]) == ("2024-07-01T00:00:00Z", "2024-07-01T23:00:00Z")
    assert (said["import_kwh"], said["export_kwh"], said["m3"]) == (Decimal("0.3"), Decimal("0.3"), None)


def test_inspect_uses_the_workspaces_mappings(tmp_path: Path) -> None:
    save(tmp_path, '[[mapping]]\nname = "scada"\ntime_column = "t"\nimport_column = "e"\nunit = "Wh"\n', "taryfa.toml")
    said = json.loads(run_inspect(save(tmp_path, "t,e\n2024-07-01 00:00,1500\n"), "--format", "json"))
    assert (said["format"], said["import_kwh"]) == ("scada", 1.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1250", "iso-8859-2", "cp852"])
@pytest.mark.parametrize("text", ["OPŁATA ZA PRĄD", "ŁUCJA ŻÓŁĆ, ŚLĄSKA 1", "Początek", "Wiśniewski", "prąd"])
def test_a_few_polish_words_tell_their_encoding(text, encoding):
    content = f"name;amount\n{text};12,50\n".encode(encoding)
    assert text in content.decode(encoding_of(content))
