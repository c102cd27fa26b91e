"""The examples of docs/tariffs.md give the amounts that it states."""

import re
from decimal import Decimal
from pathlib import Path

import pytest

import taryfa
from tests.ledger.office import SELLER
from tests.tariffs.helpers import write

GUIDE = (Path(__file__).parents[2] / "docs" / "tariffs.md").read_text(encoding="utf-8")


def billed(heading: str, folder: Path, first: str, last: str, more: dict[str, str] | None = None) -> "taryfa.Workspace":
    section = GUIDE.split(f"### {heading}\n")[1].split("\n### ")[0]
    taryfa.Workspace.init(folder)
    write(folder, dict(re.findall(r"`([\w./]+)`:\n\n```csv\n(.*?)```", section, re.DOTALL)) | (more or {}))
    write(folder, {"taryfa.toml": SELLER})
    workspace = taryfa.Workspace(folder)
    workspace.ingest(sorted(folder.glob("inbox/*.csv")))
    if len(workspace.bill(first, last).proposals):
        workspace.release()
    return workspace


def test_a_household(tmp_path):
    # Energy 62.70 + 83.60, network 32.98 + 10.24 + 10.86, levies 9.96 + 2.19 + 0.90, capacity 24.05, subscription 4.56.
    bills = billed("A household", tmp_path, "2026-03", "2026-03").sql("select net, gross from bills")
    assert bills.rows() == [(Decimal("242.04"), Decimal("297.71"))]


def test_own_prices_reproduce_the_published_invoice(tmp_path):
    bills = billed("Own prices", tmp_path, "2026-02", "2026-04").sql("select net, gross from bills")
    assert bills.rows() == [(Decimal("2271.74"), Decimal("2794.24"))]


@pytest.mark.long
def test_a_prosumers_credit_follows_a_correction_of_an_old_month(tmp_path):
    workspace = billed("A prosumer", tmp_path, "2026-07", "2026-08")
    moves = "select kind, amount from credits order by kind"
    assert workspace.sql(moves).rows() == [("credited", Decimal("194.01")), ("used", Decimal("123.49"))]

    resent = "point,period_start,period_end,zone,import_kwh,export_kwh\nhome,2026-07-01,2026-07-31,all,0,300\n"
    workspace.ingest([write(tmp_path, {"resent.csv": resent}) / "resent.csv"])
    if len(workspace.backfill("2026-07", "2026-07").proposals):
        workspace.release()
    # 300 kWh × 0.26288 = 78.86, × 1.23: less than August's energy.
    assert workspace.sql(moves).rows() == [("credited", Decimal("97.00")), ("used", Decimal("97.00"))]


@pytest.mark.long
def test_a_dynamic_price(tmp_path):
    starts = [f"2026-03-{day:02}T{hour:02}:00Z" for day in range(1, 32) for hour in range(24)][:-2]
    readings = "".join(f"home,{start},{int(start == starts[0])}\n" for start in ["2026-02-28T23:00Z", *starts])
    prices = "".join(f"{start},400\n" for start in starts[1:])
    more = {
        "inbox/readings.csv": "point,start,import_kwh\n" + readings,
        "inbox/rest.csv": "start,pln_per_mwh\n" + prices,
    }
    workspace = billed("A dynamic price", tmp_path, "2026-03", "2026-03", more)
    sold = workspace.sql("select component, net from bill_lines where tariff = 'dynamic' order by line_no")
    assert sold.rows() == [("energy", Decimal("0.07")), ("sale_fixed", Decimal("9.99"))]  # 1 kWh at −15 + 85 zł/MWh
