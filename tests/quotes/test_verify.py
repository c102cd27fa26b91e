import json

import pytest

import taryfa
from tests.quotes.loads import JANUARY, flat, texts

INVOICE = """Pozycja;Strefa;Ilość;Cena netto;Wartość netto
Składnik zmienny stawki sieciowej;dzienna;434;0,2691;116,79
Składnik zmienny stawki sieciowej;nocna;310;0,0582;18,04
Składnik stały stawki sieciowej;;1;9,64;9,64
Stawka jakościowa;;744;0,0095;7,07
Opłata przejściowa;;1;0,33;0,33
Opłata OZE;;744;0,0009;0,67
Opłata kogeneracyjna;;744;0,00406;3,02
Opłata mocowa;;1;13,25;13,25
Abonament;;1;3,15;3,15
"""


@pytest.fixture
def causes(office, tmp_path):
    office.contracts({"group": "G12"})
    office.send(*JANUARY)

    def verify(text):
        (path := tmp_path / "faktura.csv").write_text(text, encoding="cp1250")
        lines = office.verify(path, *JANUARY, point="A").lines.drop_nulls("cause")
        return texts(lines.filter(lines["cause"] != "lines"), "component", "difference", "cause")

    return verify


@pytest.mark.parametrize(
    ("printed", "altered", "expected"),
    [
        ("", "", []),
        ("434;0,2691;116,79", "444;0,2691;119,48", ["network_variable 2.69 quantity"]),
        ("1;9,64;9,64", "1;13,55;13,55", ["network_fixed 3.91 rate"]),
        ("0,0095;7,07", "0,0095;7,06", ["quality -0.01 rounding"]),
        ("Abonament;;1;3,15;3,15\n", "", ["subscription -3.15 missing"]),
    ],
)
def test_each_difference_has_its_cause(causes, printed, altered, expected):
    assert causes(INVOICE.replace(printed, altered)) == expected


def test_the_other_meter_clock_is_recognised(cli, tmp_path):
    """10 kWh a day at 22:00 of July are night on the local clock and day on the winter one."""
    load = flat(("2022-07-01", "2022-07-31"))
    at_ten = load["start"].dt.convert_time_zone("Europe/Warsaw").dt.hour() == 22
    load.with_columns(import_kwh=1 + at_ten.cast(int) * 10).write_csv(tmp_path / "dane.csv")
    (tmp_path / "faktura.csv").write_text(INVOICE.replace("310;0,0582;18,04", "620;0,0582;36,08"), encoding="utf-8")
    status, out, _ = cli("verify faktura.csv dane.csv --month 2022-07 -t energa-operator -g G12 --format json")
    found = [line["cause"] for line in json.loads(out)["lines"] if line["component"] == "network_variable"]
    assert (status, found) == (3, ["clock", "clock"])


def test_with_no_meter_file_the_rates_and_the_sums_are_checked(cli, tmp_path):
    call = "verify faktura.csv --month 2022-01 -t energa-operator -g G12 --annual-kwh 3000"
    (tmp_path / "faktura.csv").write_text(f"{INVOICE}Razem netto;;;;171,96\nVAT;;;;8,60\n", encoding="utf-8")
    assert cli(call).status == 0
    (tmp_path / "faktura.csv").write_text(f"{INVOICE}Razem netto;;;;181,96\n", encoding="utf-8")
    status, out, _ = cli(call)
    assert status == 3
    assert "lines add up to 171.96" in out


def test_readings_that_can_be_gone_through_only_once_serve_every_invoice(tmp_path):
    flat().write_csv(tmp_path / "dane.csv")
    (folder := tmp_path / "faktury").mkdir()
    for name in ("a.csv", "b.csv"):
        (folder / name).write_text(INVOICE, encoding="utf-8")
    terms = {"group": "G12", "annual_kwh": 3000, "first_day": JANUARY[0], "last_day": JANUARY[1]}
    found = taryfa.verify(folder, "energa-operator", tmp_path.glob("*.csv"), **terms)
    assert texts(found.invoices, "overpaid", "why") == ["0.00", "0.00"]


def test_a_month_is_billed_beside_the_old_system(office, cli, tmp_path):
    """Each takes 744 kWh, for 214.29 zł and 10.71 zł of VAT. The old system has lost D, and still bills January."""
    office.settings("[billing]\nstart = 2022-02-01\n")
    office.contracts({}, {"point": "B", "bill_from": "2022-02-01"}, {"point": "C"}, {"point": "D"})
    office.totals(*JANUARY, 744, points="ABCD")
    rows = "A;744;214,29;10,71\nB;754;216,87;10,84\nC;744;214,29;10,72\nX;1;1,00;0,05\n"
    (tmp_path / "old.csv").write_text(f"PPE;Zużycie;Netto;VAT\n{rows}", encoding="cp1250")
    ended = cli(f"verify old.csv --month 2022-01 --format json -w {office.path}")
    found = json.loads(ended.out)["invoices"]
    assert [(row["point"], row["overpaid"], row["needs_attention"], row["why"]) for row in found] == [
        ("A", "0.00", False, None),
        ("B", "2.58", True, "net: 754 against our 744 kWh"),
        ("C", "0.00", False, None),
        ("X", None, True, "not checked: There is no contract for the point X."),
        ("D", None, True, "not checked: it has no invoice, and we would bill 2022-01-01 to 2022-01-31"),
    ]
    assert (ended.status, office.rows("FROM bills")) == (3, [])


def test_a_period_with_no_end_is_refused(cli, tmp_path):
    rows = "Pozycja;Ilość;Netto;Od;Do\nOpłata zmienna;744;181,54;2022-01-01;9999-12-31\n"
    (tmp_path / "faktura.csv").write_text(rows, encoding="utf-8")
    _, _, err = cli("verify faktura.csv -t energa-operator -g G11")
    assert "has no real end" in err
