"""Indexes that come by telephone. The amounts are those of office.py: January's 744 kWh cost 225.00 zł."""

import os
from decimal import Decimal

import pytest

from taryfa.flows.messages.refusals import Refusal
from tests.ledger.office import amounts

SHOWN = "SELECT read_at, register, index::INT, read_by FROM indexes ORDER BY ALL"


@pytest.mark.long
def test_a_wrong_index_is_cancelled_and_its_invoice_corrected(quick):
    quick.contracts()
    quick.reading("A", "2022-01-01", 1000, meter="M")
    assert quick.reading("A", "2022-01-10", "1 100,5", invoice=False)["used"].to_list() == [Decimal("100.5")]
    assert quick.reading("A", "2022-02-01", 9999, dry_run=True)["index_before"].to_list() == [Decimal("1100.5")]
    quick.reading("A", "2022-02-01", 2488, read_by="estimated")
    assert amounts(quick.bill("2022-01", issue_date="2022-02-02")) == ["invoice 406.58 20.33 426.91"]
    with pytest.raises(Refusal, match="would fall: 2416 does not fit 2488 of 2022-02-01"):
        quick.reading("A", "2022-03-01", 2416)
    quick.reading("A", "2022-02-01", cancel=True)
    quick.reading("A", "2022-02-01", 1745)
    quick.reading("A", "2022-02-01", 1744, read_by="on_site", invoice=False)  # it replaces one that ends a period
    quick.reading("A", "2022-03-01", 2416)
    quick.backfill("2022-01", "2022-02", issue_date="2022-03-02")
    assert quick.rows("SELECT sum(net) FROM bills GROUP BY period_start ORDER BY period_start") == ["214.29", "195.67"]
    assert quick.rows(SHOWN)[2:] == ["2022-02-01 all 1744 on_site", "2022-03-01 all 2416 customer"]


def test_what_cannot_be_right_is_refused_at_its_field(quick):
    prosumer = {"group": "G12", "kind": "prosumer", "settlement": "net_metering", "installed_kw": 5}
    quick.contracts(prosumer, {"point": "B", "valid_to": "2022-01-31"})
    quick.table("meters", {"point": "A", "meter": "M", "digits": 5, "multiplier": 2})
    first = {"day": 99_990, "noc": 20, "export day": 30, "export night": 40}
    quick.reading("A", "2022-01-01", first)
    for point, day, index, argument, words in (
        ("C", "2022-02-01", 5, "point", "No contract"),
        ("B", "2022-02-02", 5, "on", "no contract on"),
        ("B", "2022-02-01", 5, "meter", "give its number"),
        ("A", "2099-02-01", first, "on", "can have been read"),
        ("A", "2022-02-01", {"day": 5, "night": 25}, "index", "lacks these registers: export day, export night"),
        ("A", "2022-02-01", first | {"night": 25}, "index", "night is given twice"),
        ("A", "2022-02-01", first | {"noc": "x"}, "index", "is no index"),
        ("A", "2022-02-01", first | {"noc": "1,340"}, "index", "thousands or decimals"),
        ("A", "2022-02-01", first | {"max_kw": 450}, "index", "more than the point can take"),
        ("A", "2022-02-01", first | {"dusk": 1}, "index", "is no register"),
        ("A", "2022-02-01", first | {"day": 100_005}, "index", "5 digits"),
        ("A", "2022-01-02", first | {"noc": 20_000}, "index", "more than the point can use"),
    ):
        with pytest.raises(Refusal, match=words) as refused:
            quick.reading(point, day, index)
        assert refused.value.argument == argument
    assert quick.reading("A", "2022-02-01", first | {"day": 15})["used"].to_list() == [50, 0, 0, 0]  # it rolled over


def test_the_meter_readers_list(quick):
    quick.contracts(
        {},
        {"point": "B", "billing_months": 2},
        {"point": "C"},
        {"point": "D"},
        {"point": "E", "valid_to": "2022-01-20"},
    )
    quick.send("2022-01-01", "2022-01-02", points="C")
    for point in "ABE":
        quick.ingest(quick.index_file(point, ("2022-01-01", 10), point=point))
    due = quick.report("readings-due", as_of="2022-02-03")
    rows = [" ".join(map(str, row)) for row in due["point", "last_indexes", "due", "days_late"].rows()]
    assert rows == ["A all=10 2022-02-01 2", "D None 2022-01-01 33", "E all=10 2022-01-21 13"]


def test_the_view_of_totals_adds_up(quick):
    for number, (column, rows) in enumerate(
        [("import", ["all,90"]), ("export", ["all,5"]), ("import", ["day,60", "night,40"])]
    ):
        text = "".join(f"A,2022-01-01,2022-01-31,{row}\n" for row in rows)
        (path := quick.path.parent / f"{number}.csv").write_text(
            f"point,period_start,period_end,zone,{column}_kwh\n{text}"
        )
        quick.ingest(path)
    assert quick.rows("SELECT sum(import_kwh)::INT, sum(export_kwh)::INT FROM totals") == ["100 5"]


def test_a_folder_that_cannot_be_read_is_refused_by_its_name(quick, monkeypatch):
    def closed(listing):
        def refuse(path="."):
            if str(path).endswith("operator"):
                raise PermissionError(13, "Permission denied", path)
            return listing(path)

        return refuse

    (quick.path / "inbox" / "operator").mkdir()
    for name in ("scandir", "listdir"):  # the superuser may read any folder
        monkeypatch.setattr(os, name, closed(getattr(os, name)))
    night = quick.nightly("2022-02-01")
    assert night.needs_attention
    assert night.files["message"].item().endswith("operator: cannot be read: permission denied")


def test_energas_days_with_no_direction_are_import_only_at_a_point_that_cannot_export(quick):
    quick.contracts({"kind": "prosumer", "settlement": "net_metering", "installed_kw": 5}, {"point": "B"})
    (path := quick.path.parent / "days.csv").write_text("Data,Strefa 1 [kWh],Suma\n2022-01-02,4,4\n")
    assert "does not say whether it is import or export" in quick.ingest(path, point="A").files["message"].item()
    quick.ingest(path, point="B")
    assert quick.rows("SELECT point, import_kwh::INT FROM totals") == ["B 4"]
