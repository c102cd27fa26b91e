import shutil

import pytest
from argon2 import PasswordHasher, profiles

from taryfa.desk.server import make_app
from tests.desk.clerk import PASSWORD, Clerk
from tests.ledger.office import Office

MARKUP = "<script>alert(1)</script> Żółć"


@pytest.fixture(autouse=True)
def cheap_hashes(monkeypatch):
    monkeypatch.setattr(
        "taryfa.flows.jobs.users.PasswordHasher", lambda: PasswordHasher.from_parameters(profiles.CHEAPEST)
    )


@pytest.fixture(scope="session")
def january(tmp_path_factory):
    """A is read by index and B by the hour. Each used 744 kWh in January 2022, which costs 225.00 zł. B's is paid."""
    office = Office(tmp_path_factory.mktemp("desk") / "office")
    office.turn_audits_off()
    office.contracts({"customer": "K/1"}, {"point": "B", "customer": "K/2", "contract_number": "U-77"})
    office.table(
        "customers",
        {"customer": "K/1", "name": "Łucja Żółtowska", "address": "ul. Świętojańska 3, Gdynia", "nip": ""},
        {"customer": "K/2", "name": MARKUP, "address": "Rynek 1, Płock", "nip": "5260250274"},
    )
    office.table("payments", {"id": "W1", "customer": "K/2", "date": "2022-02-10", "amount": "225.00"})
    indexes = office.index_file("indexes", ("2022-01-01", 1000), ("2022-02-01", 1744))
    office.ingest([indexes, office.meter_file("2022-01-01", "2022-01-31", points="B")])
    office.bill("2022-01", issue_date="2022-02-02")
    return office.path


@pytest.fixture
def office(january, tmp_path, no_database):
    office = Office.existing(shutil.copytree(january, tmp_path / "office"))
    office.add_user("anna", PASSWORD)
    office.add_user("widz", PASSWORD, role="viewer")
    return office


@pytest.fixture
def app(office):
    return make_app(office)


@pytest.fixture
def clerk(app):
    return Clerk(app)
