"""The page on which a clerk reviews, the drafts that can be printed, and the report of a night that left something."""

import re
import shlex

import pytest
from pypdf import PdfReader

from tests.documents.office import read_page
from tests.ledger.office import Office

NAME = "<b>Ala</b> & #kot"


@pytest.fixture(scope="module")
def slipped(tmp_path_factory):
    """A has been sent again in Wh, B has lost its contract, and C has been given to another customer."""
    office = Office(tmp_path_factory.mktemp("review") / "my office")
    office.turn_audits_off()
    office.table("customers", {"customer": "A", "name": NAME})
    office.send("2022-11-01", "2022-11-30", points="ABC")
    office.contracts(*({"point": point, "valid_from": "2022-11-01"} for point in "ABC"))
    office.nightly("2022-12-01")
    office.send("2022-11-01", "2022-11-30", 1000)
    office.contracts({"valid_from": "2022-11-01"}, {"point": "C", "customer": "K", "valid_from": "2022-11-01"})
    office.settings('[documents]\nlanguage = "en"\n')
    night = office.nightly("2022-12-02")
    office.settings("")
    return office, night


def test_the_page_groups_by_cause_with_the_cells_the_lines_and_a_command_that_works(slipped, tmp_path, cli):
    office, _ = slipped
    office.review(html=(path := tmp_path / "review.html"))
    text, rows = read_page(path)
    assert rows[1:4] == [
        "Zniknęły dane, na których oparto faktury: master/contracts.csv 1 −218,48 zł",  # 208.08 net
        "Rozliczone dni przechodzą na innego klienta 2 0,00 zł",
        "Duża zmiana zużycia: odczyty 1 +195 200,37 zł",  # to 186,113.19 net
    ]
    assert "master/contracts.csv, wiersz 3 C customer — K" in rows
    assert f"odczyty A {office.sent[0].name} {office.sent[1].name}" in rows
    assert any(row.startswith("jest 01–30.11.2022 720 000 kWh 0,2440 zł/kWh") for row in rows)
    assert NAME in text
    assert not re.search(r"<b>|<script|https?:", path.read_text(encoding="utf-8"))

    command = shlex.split(re.findall(r"taryfa release -w '[^']*' --proposal [\d,-]+", text)[2])
    assert "Would issue 1 invoice and 1 correction" in cli(shlex.join([*command[1:], "--dry-run"])).out


def test_a_proposal_is_printed_as_a_draft_with_no_number(slipped, tmp_path):
    office, _ = slipped
    (file,) = office.export(tmp_path, "pdf", proposals=1)["file"]
    text = " ".join(PdfReader(file).pages[0].extract_text().split())
    assert ("PROJEKT" in text, "projekt, propozycja 1" in text, "FK/" in text) == (True, True, False)
    assert office.rows("SELECT count(*) FROM documents") == ["3"]


def test_the_report_leads_with_what_waits_and_warns_of_rates_that_run_out(slipped):
    text, rows = read_page(slipped[1].report)
    assert text.index("Proposals that wait") < text.index("Rates to look at") < text.index("Gross, zł")
    assert "A large change of use the use goes from 720 to 720,000 kWh 1 195,200.37" in rows
    assert re.search("energa-operator: the rates of .* run out on 2022-12-31", text)
    assert "Energy billed [kWh] 2,160 11 2022" in text
