"""The demo shows what it says that it shows."""

import pytest

from taryfa import TaryfaError, Workspace
from tests.documents.office import read_page


@pytest.mark.long
def test_the_demos_summer(tmp_path):
    workspace = Workspace(tmp_path / "demo", must_exist=False)
    outcome = workspace.demo()
    assert (len(outcome.held), len(outcome.unmatched_payments), outcome.findings.rows()) == (1, 1, [])
    assert set(outcome.proposals["customer"]) == {"K-016"}
    assert "K-021" in outcome.bills["customer"]  # the service
    assert "K-001" in str(workspace.sql("SELECT candidates FROM unmatched_payments").item())

    owing = workspace.sql("SELECT customer FROM balances WHERE balance <> 0 ORDER BY ALL")["customer"].to_list()
    assert owing == ["K-002", "K-014", "K-017", "K-019"]  # interest, instalments, a debt and a complaint
    assert workspace.sql("SELECT customer FROM account_entries WHERE kind = 'refund'").item() == "K-003"
    assert set(workspace.undelivered()["channel"]) == {"email", "post"}

    _, rows = read_page(workspace.nightly("2026-08-31").report)
    assert sorted(row.split()[0] for row in rows if row.startswith("K-0")) == ["K-002", "K-017"]  # letters
    assert any(row.startswith("poczta ") for row in rows)
    assert workspace.demo().bills.is_empty()


def test_the_demo_leaves_a_folder_that_is_in_use(tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(TaryfaError, match="is not empty"):
        Workspace(tmp_path, must_exist=False).demo()
