import os
import shutil
import time
from collections import defaultdict

import pytest

from tests.ksef.office import Seller, bill_april
from tests.ksef.stand_in import TOKEN, StandIn
from tests.ksef.wiring import lead_to


@pytest.fixture(autouse=True)
def systems(monkeypatch):
    """A stand-in for each environment. Every test here has them, so that none can reach anything else."""
    found = defaultdict(StandIn)
    lead_to(lambda request: found[environment_of(request)].answer(request), monkeypatch)
    latest = []

    def environment_of(request):
        if request.url.host != "storage.invalid":
            latest[:] = [request.url.host.partition(".")[0]]
        return latest[0]

    for name in [name for name in os.environ if name.startswith("TARYFA_KSEF_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("TARYFA_KSEF_TOKEN", TOKEN)
    return found


@pytest.fixture
def ksef(systems):
    return systems["production"]


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    monkeypatch.setattr(time, "sleep", (asked := []).append)
    return asked


@pytest.fixture(scope="session")
def billed(tmp_path_factory):
    return bill_april(tmp_path_factory.mktemp("ksef"))


def _copy(source, tmp_path, monkeypatch):
    for user in (
        "taryfa.flows.delivery.holding",
        "taryfa.flows.jobs.running",
        "taryfa.flows.warehouse.queries.database",
    ):
        monkeypatch.setattr(f"{user}.refresh_database", lambda workspace: None)
    seller = Seller(shutil.copytree(source, tmp_path / "seller"))
    seller.resume()
    return seller


@pytest.fixture
def seller(billed, tmp_path, monkeypatch):
    """Two firms' invoices and a home's."""
    return _copy(billed / "invoiced", tmp_path, monkeypatch)


@pytest.fixture
def corrected(billed, tmp_path, monkeypatch):
    """The same, with later corrections of the first firm's and of the home's."""
    return _copy(billed / "corrected", tmp_path, monkeypatch)
