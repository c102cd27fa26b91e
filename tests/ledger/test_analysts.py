"""What analysts and scripts use: views of supply, the accrual of a running month, JSON, frames and older clients."""

import io
import json
import sys
from datetime import date
from decimal import Decimal

import duckdb
import polars as pl
import pytest

from taryfa import TaryfaError
from tests.ledger.office import hours


def test_a_running_month_is_accrued_and_its_missing_days_estimated(quick):
    """14 days of 28, at 1 kWh an hour: 81.98 + 3.19 + 0.30 + 1.36 zł by the kWh."""
    quick.contracts()
    quick.send("2022-01-01", "2022-02-12")
    quick.bill("2022-01", issue_date="2022-02-03")
    before = quick.rows("SELECT count(*) FROM runs")
    (row,) = quick.report("accrual", as_of="2022-02-14").to_dicts()
    assert (row["period_start"], row["period_end"]) == (date(2022, 2, 1), date(2022, 2, 14))
    assert (row["kwh"], row["estimated_kwh"], row["is_estimated"]) == (336, 48, True)
    # Half of the network's 5.26, the transition's 0.33 and the capacity's 13.25, and all of the subscription's 3.15.
    assert row["net"] == Decimal("86.83") + Decimal("2.63") + Decimal("0.17") + Decimal("6.63") + Decimal("3.15")
    assert quick.rows("SELECT count(*) FROM runs") == before


def test_a_point_that_was_never_read_is_accrued_by_its_yearly_use(quick):
    prosumer = {"point": "P", "kind": "prosumer", "settlement": "net_billing_monthly", "annual_kwh": 730}
    quick.contracts({"annual_kwh": 3650}, prosumer)
    assert quick.report("accrual", as_of="2022-01-20").select("kwh", "is_estimated").rows() == [(200, True), (40, True)]


@pytest.mark.long
def test_kwh_add_up_over_corrections_and_a_bill_is_explained_in_polish(quick):
    quick.contracts()
    for kwh in (744, 800, 790):
        quick.totals("2022-01-01", "2022-01-31", kwh)
        quick.backfill("2022-01")
    assert quick.rows("SELECT kwh::INT, whole_period_kwh::INT FROM bills ORDER BY bill_id") == [
        "744 744",
        "56 800",
        "-10 790",
    ]
    sections = {section.title: section.items for section in quick.explanation(1, "pl")}
    line = sections["Pozycje"][0]
    assert (line.text.split(",")[0], line.amount) == ("1. Opłata sieciowa zmienna", Decimal("181.54"))
    assert line.details[0] == "744 kWh × 0,244 zł/kWh = 181,54 zł"
    assert sections["Sumy"][-1].amount == 225


def test_a_period_that_cannot_be_accrued_is_listed_with_its_reason(office, cli):
    office.contracts({"group": "G99"})
    ended = cli(f"report accrual --as-of 2022-01-20 --format json -w {office.path}")
    (row,) = json.loads(ended.out)
    assert (ended.status, row["net"], "G99" in row["reason"]) == (3, None, True)


@pytest.mark.long
def test_levies_have_their_bases_and_a_reversal_leaves_no_sale(quick):
    quick.contracts()
    quick.send("2022-01-01", "2022-01-31")
    quick.bill("2022-01")
    levies = quick.report("levies", "2022-01").select("levy", "quantity", "net").rows()
    expected = {"capacity": (1, "13.25"), "cogeneration": (744, "3.02"), "oze": (744, "0.67"), "quality": (744, "7.07")}
    assert levies == [(levy, quantity, Decimal(net)) for levy, (quantity, net) in expected.items()]
    quick.contracts({"customer": "K2"})
    quick.backfill("2022-01")
    assert quick.rows("SELECT customer, kwh, net FROM sales") == ["K2 744.000000 214.29"]


def test_completeness_counts_each_contracted_day(quick):
    quick.contracts({"valid_from": "2022-03-26"}, {"point": "B", "valid_from": "2022-03-27", "valid_to": "2022-03-28"})
    quick.send("2022-03-26", "2022-03-27", points="AB")
    quick.send("2022-03-29", "2022-03-29")
    assert quick.rows("SELECT point, day, expected_minutes, missing_minutes FROM completeness ORDER BY ALL") == [
        "A 2022-03-26 1440 0",
        "A 2022-03-27 1380 0",
        "A 2022-03-28 1440 1440",
        "A 2022-03-29 1440 0",
        "B 2022-03-27 1380 0",
        "B 2022-03-28 1440 1440",
    ]


@pytest.mark.long
def test_runs_answer_in_json(office, cli):
    office.contracts({}, {"point": "B"})
    office.deliver("2022-01-01", "2022-01-31")
    ended = cli(f"nightly --direct --as-of 2022-02-02 --format json -w {office.path}")
    night = json.loads(ended.out, parse_float=Decimal)
    assert (ended.status, night["needs_attention"], night["summary"]["gross"]) == (3, True, Decimal("225.00"))
    assert [(bill["point"], bill["net"]) for bill in night["bills"]] == [("A", Decimal("214.29"))]
    assert ([each["point"] for each in night["held"]], night["proposals"]) == (["B"], [])
    told = json.loads(cli(f"explain {night['bills'][0]['number']} --format json -w {office.path}").out)
    assert (told["bills"][0]["gross"], len(told["bill_lines"]), "225.00" in told["explanation"]) == (225, 8, True)
    assert "energa-operator" in [each["tariff"] for each in json.loads(cli("tariffs list --format json").out)]
    rates = json.loads(cli("tariffs show energa-operator -g G11 --on 2022-01-01 --format json").out)
    assert [each["rate"] for each in rates if each["component"] == "network_variable"] == [0.244]
    assert json.loads(cli(f"audit --format json -w {office.path}").out) == []


@pytest.mark.parametrize("kind", ["polars", "lazy", "arrow", "pandas", "indexed"])
def test_a_frame_is_ingested(quick, kind):
    frame = pl.DataFrame({"start": hours("2022-01-01", "2022-01-01")}).with_columns(point=pl.lit("A"), import_kwh=0.25)
    if kind in ("pandas", "indexed"):
        pytest.importorskip("pandas")  # .ci/lowest.py has it. Here, Pandera would import it in every process
    given = {
        "polars": lambda: frame,
        "lazy": frame.lazy,
        "arrow": frame.to_arrow,
        "pandas": frame.to_pandas,
        "indexed": lambda: frame.to_pandas().set_index("start"),
    }[kind]()
    assert quick.ingest(given).files.select("file", "status", "rows").rows() == [("frame.parquet", "stored", 24)]
    assert quick.ingest([given]).files["status"].item() == "unchanged"
    assert quick.rows("SELECT sum(import_kwh) FROM readings") == ["6.0000"]


def test_what_is_no_frame_or_a_bad_one_is_told_so(quick):
    with pytest.raises(TaryfaError, match="not int"):
        quick.ingest(7)
    frame = pl.DataFrame({"point": "A", "start": ["2022-01-01T00:00Z", "soon"], "import_kwh": 1})
    assert quick.ingest(frame).files["message"].item().startswith("frame.parquet, line ")


def test_standard_input_is_ingested(office, cli, monkeypatch):
    content = office.meter_file("2022-01-01", "2022-01-02").read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert "1 stored (48 rows)" in cli(f"ingest - -w {office.path}").out
    assert office.rows("SELECT name FROM files") == ["standard-input"]


@pytest.mark.long
def test_older_clients_get_a_script_and_a_file_of_their_format(office):
    """.ci/old_clients.py opens both in DuckDB 1.x itself."""
    office.contracts()
    office.send("2022-01-01", "2022-01-31")
    office.bill("2022-01")
    with duckdb.connect() as database:
        database.execute((office.path / "taryfa.sql").read_text(encoding="utf-8"))
        assert database.sql("SELECT kwh, net FROM sales").fetchall() == [(744, Decimal("214.29"))]
    with duckdb.connect(office.export(office.path / "out", "duckdb")["file"].item(), read_only=True) as database:
        [(tags,)] = database.sql("SELECT tags FROM duckdb_databases() WHERE NOT internal").fetchall()
        assert tags["storage_version"].startswith("v1.0.0")


@pytest.mark.long
def test_losses_are_what_a_balance_meter_supplied_and_no_point_took(office):
    """4 kWh an hour go in. A takes 1, and B 2, of which its sub-meter C takes 1. D is read by totals."""
    feeder = {"point": "T", "kind": "balance", "distribution_tariff": "", "group": ""}
    rows = ({}, {"point": "B"}, {"point": "C", "parent_point": "B"}, {"point": "D"}, feeder)
    office.contracts(*(row | {"network": "north", "valid_to": "2022-01-31"} for row in rows))
    for points, kwh in (("AC", 1), ("B", 2), ("T", 4)):
        office.send("2022-01-01", "2022-01-31", kwh, points=points)
    losses = "SELECT network, month, supplied_kwh::INT, loss_kwh::INT, loss_pct, incomplete_points FROM losses"
    assert office.rows(losses) == ["north 2022-01-01 2976 744 25.00 1"]
    month = {"period_start": date(2022, 1, 1), "period_end": date(2022, 1, 31)}
    office.ingest(pl.DataFrame([{"point": "D", **month, "import_kwh": 372}]))
    assert office.rows(losses) == ["north 2022-01-01 2976 372 12.50 0"]

    night = office.nightly("2022-02-02")
    assert (sorted(night.bills["point"]), night.needs_attention) == (list("ABCD"), False)
    assert "no_contract" not in night.warnings["kind"]
    assert office.rows(losses) == ["north 2022-01-01 2976 372 12.50 0"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"kind": "balance", "network": "n"}, "takes no tariff"),
        ({"kind": "balance", "distribution_tariff": ""}, "needs the network"),
        ({"network": "nort"}, "no row of kind=balance"),
        ({"group": ""}, "must be filled in"),
    ],
)
def test_a_network_that_does_not_fit_is_refused(office, row, cause):
    office.contracts(row)
    with pytest.raises(TaryfaError, match=cause):
        office.refresh()
