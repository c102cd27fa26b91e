"""`check`, `change`, `move` and `swap`, as a clerk on the telephone uses them."""

import json
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

import taryfa
from taryfa.flows.messages import language
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.upkeep.edits import change_meter
from taryfa.flows.upkeep.writer import Master
from tests.ledger.office import LEDGER, Office
from tests.tariffs.helpers import write

HOME = {"distribution_tariff": "tauron-dystrybucja", "sale_tariff": "tauron-sprzedaz", "valid_from": "2026-03-01"}
BUYERS = [{"customer": name, "name": f"Klient {name}", "address": "Polna 1"} for name in ("K1", "K2")]


def indexes(office, *rows):
    text = "point,meter,read_at,register,index\n" + "".join(f"{row}\n" for row in rows)
    assert office.ingest(write(office.path, {"i.csv": text}) / "i.csv").files["status"].to_list() == ["stored"]


def files_of(office):
    return {path.name: path.read_bytes() for path in (office.path / "master").iterdir()}


@pytest.mark.long
def test_the_commands_give_the_bills_of_rows_typed_by_hand(quick, tmp_path):
    prosumer = {**HOME, "group": "G12", "kind": "prosumer", "settlement": "net_billing_monthly", "customer": "K1"}
    registers = ("1.8.1", "1.8.2", "2.8.1", "2.8.2")

    def of_b(day, index):
        return [f"B,M2,{day},{register},{index * n}" for n, register in enumerate(registers, 1)]

    first = ["A,M1,2026-03-01,1.8.0,0", *of_b("2026-03-01", 0), "C,M3,2026-03-01,1.8.0,500"]
    last = ["A,M1,2026-04-01,1.8.0,300", *of_b("2026-04-01", 90), "C,N3,2026-04-01,1.8.0,12"]
    a, c = {**HOME, "customer": "K1"}, {**HOME, "point": "C", "customer": "K1"}
    old_b = {**prosumer, "point": "B", "discount_pct": 10, "contract_number": "U/1"}
    price = {"point": "B", "valid_from": "2026-03-01", "component": "energy", "rate": "0.3", "unit": "zł/kWh"}

    quick.contracts(a, old_b, c)
    quick.table("customers", BUYERS[0])
    quick.table("prices", price)
    indexes(quick, *first)
    quick.change("A", "2026-03-10", {"phases": 3})
    given = {register: 40 * n for n, register in enumerate(registers, 1)}
    details = {"name": "Klient K2", "address": "Polna 1"}
    quick.move("B", "2026-03-16", "K2", details=details, forward_to="Leśna 2", index=given)
    swapped = quick.swap("C", "2026-03-20", "N3", old_index=650, index=2, multiplier=10)
    assert swapped.indexes["meter", "used"].rows() == [("M3", 150), ("N3", None)]
    indexes(quick, *last)
    assert quick.bill("2026-03").held.is_empty()
    assert quick.rows("SELECT customer, postal_address FROM customers ORDER BY 1") == ["K1 Leśna 2", "K2"]

    typed = Office(tmp_path / "typed")
    typed.turn_audits_off()
    typed.contracts(
        a | {"valid_to": "2026-03-09"},
        a | {"valid_from": "2026-03-10", "phases": 3},
        old_b | {"valid_to": "2026-03-15"},
        prosumer | {"point": "B", "customer": "K2", "valid_from": "2026-03-16", "annual_kwh": ""},
        c,
    )
    typed.table("prices", price | {"customer": "K1"})
    typed.table("meters", {"point": "C", "meter": "M3"}, {"point": "C", "meter": "N3", "multiplier": 10})
    indexes(typed, *first, *of_b("2026-03-16", 40), "C,M3,2026-03-20,1.8.0,650", "C,N3,2026-03-20,1.8.0,2", *last)
    assert len(typed.bill("2026-03").bills) == 4
    assert quick.rows(LEDGER) == typed.rows(LEDGER)
    assert quick.sql("SELECT sum(quantity) FROM bill_lines WHERE point = 'C' AND component = 'oze'").item() == 250


@pytest.fixture(scope="module")
def billed(tmp_path_factory):
    """March is invoiced. Its tests change nothing."""
    office = Office(tmp_path_factory.mktemp("billed") / "office")
    office.turn_audits_off()
    office.contracts({**HOME, "customer": "K1"})
    office.table("customers", *BUYERS)
    indexes(office, "A,M,2026-03-01,1.8.0,0", "A,M,2026-04-01,1.8.0,200")
    office.bill("2026-03")
    return office


@pytest.mark.parametrize(
    ("edit", "argument", "polish"),
    [
        (lambda w: w.change("A", "2026-03-31", {"phases": 3}), "on", "zafakturowany do 31.03.2026"),
        (lambda w: w.change("A", "2026-04-10", {"group": "G99"}), "group", "G99"),
        (lambda w: w.change("A", "2026-04-10", {"settlement": "net_metering"}), "settlement", "wymaga kind=prosumer"),
        (lambda w: w.change("A", "2026-04-10", {"customer": "K2"}), "customer", "nie jest warunkiem"),
        (lambda w: w.move("A", "2026-04-10", "K2", index=150), "index", "150"),
        (lambda w: w.move("A", "2026-04-10", "K2", details={"name": "Inny"}), "name", "Jest już klient K2"),
        (lambda w: w.swap("A", "2026-04-10", "N", index=0), "old_index", "wskazań"),
        (lambda w: w.add_rows("customers", [{"customer": "K1"}]), "customer", "powtarza"),
        (lambda w: w.edit_row("customers", {"customer": "K1"}, {"nip": "1234563219"}), "nip", "nie jest numerem NIP"),
    ],
)
def test_a_refusal_names_its_field_and_changes_nothing(billed, edit, argument, polish):
    before = files_of(billed)
    with pytest.raises(Refusal) as refused:
        edit(billed)
    assert (refused.value.argument, files_of(billed)) == (argument, before)
    assert polish in refused.value.said(language("pl"))


@pytest.mark.long
def test_a_dry_run_shows_the_correction_that_an_invoiced_day_would_get(billed, cli, it_is):
    it_is("2026-04-20")
    before = files_of(billed)
    shown = json.loads(cli(f"change A --on 2026-03-01 phases=3 --correct --dry-run --format json -w {billed.path}").out)
    assert shown["cells"] == [{"table": "contracts", "line": 2, "column": "phases", "was": None, "now": "3"}]
    # The fixed network rate is 10.86 zł a month on three phases, and 7.38 on one.
    assert [Decimal(str(each["net"])) for each in shown["bills"] + shown["proposals"]] == [Decimal("3.48")]
    assert files_of(billed) == before
    assert billed.move("A", "2026-04-10", dry_run=True).findings()["code"].to_list() == ["index_needed"]


@pytest.mark.parametrize("groups", [("G99", "G11"), ("G11", "G99")])
def test_each_of_a_points_added_rows_must_be_billable(billed, groups):
    spring = {**HOME, "point": "N", "valid_to": "2026-04-30", "group": groups[0]}
    summer = {**HOME, "point": "N", "valid_from": "2026-05-01", "group": groups[1]}
    with pytest.raises(Refusal, match="no group 'G99'"):
        billed.add_rows("contracts", [spring, summer], dry_run=True)


def test_a_row_is_found_by_its_empty_cell(quick):
    quick.contracts({**HOME, "valid_to": "2026-05-31"}, {**HOME, "valid_from": "2026-06-01"})
    edited = quick.edit_row("contracts", {"point": "A", "valid_to": None}, {"phases": 3})
    assert edited.cells["line", "column", "now"].rows() == [(3, "phases", "3")]


def test_later_rows_of_the_same_customer_follow_a_change(quick):
    quick.contracts({**HOME, "valid_to": "2026-05-31"}, {**HOME, "valid_from": "2026-06-01", "group": "G12"})
    quick.change("A", "2026-04-01", {"phases": 3, "group": "G12w"})
    assert quick.rows('SELECT valid_from, valid_to, "group", phases FROM contracts ORDER BY 1') == [
        "2026-03-01 2026-03-31 G11 1",
        "2026-04-01 2026-05-31 G12w 3",
        "2026-06-01 G12 3",
    ]


@pytest.mark.long
def test_check_gives_all_of_a_points_causes_with_no_readings(quick, cli):
    shop = {**HOME, "point": "B", "distribution_tariff": "enea-operator", "sale_tariff": "contract", "group": "C11"}
    quick.contracts({**HOME, "customer": "K1"}, shop, {**HOME, "point": "C", "customer": "K2"})
    quick.table("customers", *BUYERS)
    price = {"point": "C", "valid_from": "2026-03-01", "component": "energy", "rate": "0.3", "unit": "zł/kWh"}
    quick.table("prices", price | {"valid_to": "2026-03-31"})
    found = quick.check("2026-03-10")
    assert {*found["point", "code"].rows()} >= {("B", "no_contracted_power"), ("B", "no_own_price"), ("B", "no_buyer")}
    assert found.filter(found["point"] != "B")["point", "code"].rows() == [("C", "price_runs_out")]
    assert "2026-03-31" in found["problem"][-1] and found["remedy"].str.contains("master/").all()
    assert "cena" in quick.check("2026-03-10", points="C", language="pl")["problem"].item()
    assert [cli(f"check --as-of 2026-03-10 --point {point} -w {quick.path}").status for point in "AB"] == [0, 3]


@pytest.mark.parametrize("name", ["master/contracts.csv", "tariffs/enea/rates.csv"])
def test_a_table_that_is_still_being_saved_is_not_taken(quick, monkeypatch, name):
    monkeypatch.setattr("taryfa.flows.steps.taking_inputs.SAVING_SECONDS", 0)
    quick.contracts()
    (quick.path / name).parent.mkdir(exist_ok=True)
    with (quick.path / name).open("a"), pytest.raises(taryfa.TaryfaError, match=f"{name} is still being saved"):
        quick.bill("2022-01")


@pytest.mark.parametrize(
    ("contracts", "prices", "to", "expected"),
    [
        # The old customer's renewal, as `next-year` writes it, starts on the day of the move.
        ([{}], [("03-01", "06-30", ""), ("07-01", "", "0.3")], "K2", ["03-01 06-30", "07-01 K1"]),
        # The new customer's prices were typed first.
        ([{}], [("07-01", "09-30", ""), ("10-01", "", "")], "K2", ["07-01 09-30", "10-01"]),
        ([{"valid_to": "2026-03-31"}], [("06-01", "09-30", ""), ("10-01", "", "")], "K2", ["06-01 09-30", "10-01"]),
        # The old customer's ran on through the empty months.
        (
            [{"valid_to": "2026-03-31"}],
            [("03-01", "09-30", ""), ("10-01", "", "")],
            "K2",
            ["03-01 06-30", "10-01 K1"],
        ),
        ([{"valid_to": "2026-03-31"}], [("03-01", "", "")], "K1", ["03-01"]),
        # A third customer is to come.
        (
            [{"valid_to": "2026-09-30"}, {"valid_from": "2026-10-01", "customer": "K3"}],
            [("08-01", "09-30", ""), ("10-01", "", "")],
            "K2",
            ["08-01 09-30 K1", "10-01"],
        ),
    ],
)
def test_a_move_leaves_each_own_price_with_whose_it_is(quick, contracts, prices, to, expected):
    quick.contracts(*({**HOME, "customer": "K1", **row} for row in contracts))
    price = {"point": "A", "component": "energy", "rate": "0.4", "unit": "zł/kWh"}
    rows = ({"valid_from": f"2026-{a}", "valid_to": b and f"2026-{b}", "last_rate": last} for a, b, last in prices)
    quick.table("prices", *(price | row for row in rows))
    quick.move("A", "2026-07-01", to)
    left = quick.rows("SELECT valid_from, valid_to, customer FROM stored.prices ORDER BY line")
    assert [row.replace("2026-", "") for row in left] == expected


@pytest.mark.parametrize("undo", ["cancel", "withdraw"])
def test_a_swap_takes_no_meter_from_a_reading_that_was_taken_back(quick, undo):
    quick.contracts(HOME)
    indexes(quick, "A,M,2026-03-01,1.8.0,100")
    quick.reading("A", "2026-03-10", 5, meter="slip")
    quick.withdraw("2") if undo == "withdraw" else quick.reading("A", "2026-03-10", cancel=True)
    assert "index_needed" in quick.move("A", "2026-03-10", dry_run=True).found["code"]
    assert quick.swap("A", "2026-03-20", "N", old_index=250, index=0).indexes["meter", "used"].row(0) == ("M", 150)


def test_a_swap_finds_the_unlisted_meter_that_is_fitted(quick):
    quick.contracts(HOME, {**HOME, "point": "B"})
    swapped = ["A,M,2026-03-01,1.8.0,0", "A,L,2026-03-10,1.8.0,0", "A,M,2026-03-10,1.8.0,50"]
    indexes(quick, *swapped, "B,P,2026-03-01,1.8.0,0", "B,Q,2026-03-01,1.8.0,0")
    assert quick.swap("A", "2026-03-20", "N", old_index=80, index=0).indexes["meter", "used"].row(0) == ("L", 80)
    with pytest.raises(Refusal, match="several meters"):
        quick.swap("B", "2026-03-20", "N", old_index=80, index=0)


def test_an_old_index_is_not_stored_as_the_unlisted_new_meters(quick):
    quick.contracts(HOME)
    with pytest.raises(Refusal, match="No old meter") as refused:
        quick.swap("A", "2026-03-20", "N", old_index=80)
    assert refused.value.argument == "old_index"


def test_a_reading_of_a_months_last_day_serves_a_move_on_the_first(quick):
    quick.contracts(HOME)
    indexes(quick, "A,M,2026-03-01,1.8.0,0", "A,M,2026-03-31,1.8.0,200")
    assert "index_needed" not in quick.move("A", "2026-04-01", "K2").found["code"]


@pytest.mark.parametrize(("night", "count"), [(None, 1), ({"customer": "K2"}, 1), ({}, 0)])
def test_a_price_is_followed_only_in_its_zone_and_for_its_customer(quick, night, count):
    quick.contracts({**HOME, "customer": "K1", "group": "G12"})
    price = {"point": "A", "valid_from": "2026-03-01", "component": "energy", "rate": "0.3", "unit": "zł/kWh"}
    march, april = price | {"valid_to": "2026-03-31"}, price | {"valid_from": "2026-04-01"}
    following = [] if night is None else [april | {"zone": "night"} | night]
    quick.table("prices", march | {"zone": "day"}, march | {"zone": "night"}, april | {"zone": "day"}, *following)
    assert (quick.check("2026-03-10")["code"] == "price_runs_out").sum() == count


def test_a_swap_asks_for_a_multiplier_where_the_operator_sent_the_old_one(quick):
    quick.contracts(HOME)
    read = pl.DataFrame({"meter": "M", "read_on": date(2026, 3, 1), "sent_multiplier": 400_000})
    with pytest.raises(Refusal, match=r"multiplier is 40[.] "):
        change_meter(Master(quick.path), "A", date(2026, 3, 20), {"meter": "N"}, read)
