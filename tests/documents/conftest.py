from datetime import datetime, timedelta

import pytest

from taryfa import Workspace
from taryfa.sample_data.portfolio import SELLER as DEMO_SELLER
from taryfa.sample_data.portfolio import write_portfolio
from tests.documents.office import LONG_ID, SELLER, edit, open_office, send_totals, write_table

JANUARY, FEBRUARY = ("2026-01-01", "2026-01-31"), ("2026-02-01", "2026-02-28")


@pytest.fixture(scope="session")
def office(tmp_path_factory):
    """Invoices for 100 kWh in January and 200 kWh in February, and then a correction of each kind."""
    buyers = {
        LONG_ID: ("Łucja Źdźbło", ""),
        "moved": ("Jan Dawny", ""),
        "renamed": ("Stara Nazwa S.A.", "1234563218"),
        "no-address": ("Bez Adresu S.A.", "9991000016"),
        "estimated": ("Ewa Szacowana", ""),
    }
    workspace = open_office(tmp_path_factory.mktemp("office"), buyers)
    master = workspace.path / "master"
    edit(master / "customers.csv", '9991000016,"ul. Długa 2, Gdańsk"', "9991000016,")
    send_totals(
        workspace,
        [
            *((point, *JANUARY, 100, "yes" if point == "estimated" else "no") for point in buyers),
            (LONG_ID, *FEBRUARY, 200, "no"),
        ],
    )
    workspace.bill("2026-01", "2026-02", issue_date="2026-03-02")

    send_totals(workspace, [(LONG_ID, *FEBRUARY, 240, "no"), ("no-address", *JANUARY, 110, "no")])
    edit(master / "contracts.csv", "moved,K2", "moved,K5")
    edit(master / "customers.csv", "Stara Nazwa", "Nowa Nazwa")
    workspace.backfill("2026-01", "2026-02", issue_date="2026-04-01")
    workspace.release(issue_date="2026-04-01")

    edit(master / "prices.csv", f"{LONG_ID},2026-01-01,energy,0.50", f"{LONG_ID},2026-01-01,energy,0.40")
    workspace.backfill("2026-02", issue_date="2026-04-02")
    workspace.release(issue_date="2026-04-02")
    return workspace


@pytest.fixture(scope="session")
def accounts(tmp_path_factory):
    """In English: a forecast for January, of which 100 zł is paid, and the invoice for two months that settles it."""
    settings = f'{SELLER}\n[accounts]\nforecasts = true\n[documents]\nlanguage = "en"\n'
    workspace = open_office(tmp_path_factory.mktemp("accounts"), {"P": ("Ann Payer", "")}, settings, months=2)
    write_table(workspace.path / "master/payments.csv", "id,customer,date,amount", [("W1", "K1", "2026-02-10", 100)])
    workspace.nightly("2026-02-02")
    hours = (datetime(2026, 1, 1) + timedelta(hours=hour) for hour in range(59 * 24))
    workspace.ingest(
        write_table(workspace.path / "hours.csv", "point,start,import_kwh", (("P", hour, 1) for hour in hours))
    )
    workspace.bill("2026-02", issue_date="2026-03-02")
    return workspace


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The sample portfolio, and the outcome of its night."""
    workspace = Workspace.init(tmp_path_factory.mktemp("demo"))
    seller = "".join(f'{name} = "{value}"\n' for name, value in DEMO_SELLER.items())
    (workspace.path / "taryfa.toml").write_text(f"[seller]\n{seller}", encoding="utf-8")
    return workspace, workspace.nightly(write_portfolio(workspace.path))
