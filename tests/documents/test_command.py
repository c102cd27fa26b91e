"""Choosing what to export, and what the command says."""

import pytest
from typer.testing import CliRunner

from taryfa import TaryfaError
from taryfa.cli.app import app
from taryfa.flows.jobs.export import export
from taryfa.flows.outputs.files import staged
from taryfa.flows.outputs.invoices import loading
from tests.documents.office import LONG_ID, SELLER, document, number_of, open_office, read_page, send_totals


def taryfa_export(workspace, out, *arguments):
    return CliRunner().invoke(app, ["export", "-w", str(workspace.path), "--out", str(out), *arguments])


def test_a_month_is_of_the_periods_end_or_of_issue(office, tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "BATCH", 2)

    def kinds(**choice):
        return [number[:2] for number in export(office.path, tmp_path, "html", **choice)["number"]]

    assert kinds(month="2026-02") == ["FV", "FK", "FK"]
    assert kinds(issued="2026-03") == ["FV"] * 6
    assert kinds(issued="2026-04", points="moved") == ["FK", "FV"]


def test_a_bill_goes_by_its_number_or_its_id_and_is_a_pdf_by_default(office, tmp_path):
    run = taryfa_export(office, tmp_path, "--bill", "FK/2026/000001", "--bill", "1", "--bill", "FV/2026/000001")
    assert (run.exit_code, run.stdout.splitlines()[-1]) == (0, f"Wrote 2 files to {tmp_path}.")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["FK_2026_000001.pdf", "FV_2026_000001.pdf"]


def test_ksef_says_that_nothing_is_sent_and_what_was_left_out(office, tmp_path):
    run = taryfa_export(office, tmp_path, "--month", "2026-01", "--format", "ksef")
    assert run.exit_code == 3
    assert "Nothing was sent" in run.stderr
    assert f"Left out {number_of(office, 'no-address', 'correction')}: " in run.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "",
        "--month 2026-13",
        "--month 2026-01 --issued 2026-03",
        "--month 2026-01 --format docx",
        "--month 2026-01 --format duckdb",
        "--month 2026-01 --readings --format pdf",
        "--issued 2026-01 --readings",
    ],
)
def test_a_wrong_call(office, tmp_path, arguments):
    assert taryfa_export(office, tmp_path / "out", *arguments.split()).exit_code == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"month": "2026-03"}, "No bill has a period that ends in 2026-03"),
        ({"issued": "2026-01"}, "No bill was issued in 2026-01"),
        ({"bills": ["1", "FV/9"]}, "There is no bill 'FV/9'"),
        ({"bills": []}, "No bill was named"),
        ({"month": "2026-01", "points": "nobody"}, "There is no point nobody"),
        ({"month": "2020-01", "readings": True}, "There is no meter data for 2020-01"),
        ({"month": "January"}, "is no month"),
        ({"month": "2026-01", "format": "xslx"}, "did you mean xlsx"),
    ],
)
def test_what_cannot_be_exported_is_named_and_nothing_is_made(office, tmp_path, choice, message):
    with pytest.raises(TaryfaError, match=message):
        export(office.path, tmp_path / "out", **choice)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("out", "message"), [("taryfa.toml", "a file, not a folder"), ("warehouse/x", "warehouse")])
def test_a_place_that_cannot_take_files(office, out, message):
    with pytest.raises(TaryfaError, match=message):
        export(office.path, office.path / out, month="2026-01")


def test_a_seller_left_out_at_issue_comes_from_the_settings_and_one_given_stays(tmp_path, monkeypatch):
    monkeypatch.setattr("taryfa.flows.steps.issuing._require_seller", lambda seller: None)  # as before 0.3
    workspace = open_office(tmp_path, {LONG_ID: ("Anna", "")}, '[seller]\nname = "Jak wystawiono"\n')
    send_totals(workspace, [(LONG_ID, "2026-01-01", "2026-01-31", 100, "no")])
    workspace.bill("2026-01")
    with pytest.raises(TaryfaError, match=r"Nothing was written\. .* seller's nip"):
        document(workspace, "1", "ksef")
    (tmp_path / "taryfa.toml").write_text(SELLER, encoding="utf-8")
    text, _ = read_page(document(workspace, "1", "html"))
    assert "Sprzedawca Jak wystawiono ul. Gęsia 1, 90-001 Łódź NIP 1234563218" in text


def test_a_part_never_takes_the_name_of_the_whole_or_of_another_part(office, tmp_path):
    choices = ({}, {"points": "moved"}, {"points": "renamed"}, {"customers": "K1"})
    names = [export(office.path, tmp_path, "csv", month="2026-01", **choice)["file"][0] for choice in choices]
    assert len(set(names)) == 4 and names[0].endswith("bills-2026-01.csv")


def test_what_a_killed_export_left_is_removed_and_what_another_is_writing_is_not(tmp_path):
    (left := tmp_path / ".export-killed").mkdir()
    (left / "FV.pdf").touch()
    with staged(tmp_path) as slow:
        (slow / "slow.pdf").touch()
        with staged(tmp_path) as quick:
            (quick / "quick.pdf").touch()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["quick.pdf", "slow.pdf"]


@pytest.mark.parametrize(("folder_mode", "file_mode"), [(0o755, 0o600), (0o2770, 0o660)])
def test_files_are_closed_to_others_unless_the_folder_is_a_groups(tmp_path, folder_mode, file_mode):
    tmp_path.chmod(folder_mode)
    with staged(tmp_path) as folder:
        (folder / "FV.pdf").touch()
    assert (tmp_path / "FV.pdf").stat().st_mode & 0o777 == file_mode
