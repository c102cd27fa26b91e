"""The built-in tables against the tariffs' own redundancy, and against real invoices."""

import csv
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pytest

from taryfa.flows.readers.tariffs import BUILT_IN as DATA
from taryfa.flows.readers.tariffs import read_sheet, read_tariffs
from taryfa.tariff_tables.checks.tariffs import check_tariffs
from taryfa.tariff_tables.vocabulary import UNITS
from tests.tariffs.helpers import BUILT_IN, charge_of, charges_of, facts_of

with (Path(__file__).parent / "energa_printed.csv").open(encoding="utf-8") as file:
    ENERGA = list(csv.DictReader(file))


def gross(net: Decimal, day: str, like: str) -> Decimal:
    vat = BUILT_IN.figure("vat", date.fromisoformat(day), {"commodity": "electricity"}).rate
    return (net * (1 + vat / 100)).quantize(Decimal(like), ROUND_HALF_UP)


def in_pln(contract: str, what: str, facts: str = "") -> Decimal:
    charge = charge_of(contract, what, facts)
    return charge.rate * UNITS[charge.unit].in_pln


def test_the_built_in_tariffs_have_no_fault():
    assert check_tariffs(read_tariffs(None)) == []


def test_the_quick_reader_of_built_in_tariffs_agrees_with_the_tolerant_one():
    for sheet in read_tariffs(None).sheets:
        assert read_sheet(DATA / sheet.file.removeprefix("built-in/"), sheet.file).rows == sheet.rows, sheet.file


@pytest.mark.parametrize("row", ENERGA, ids=lambda row: " ".join(list(row.values())[:6]))
def test_energa_prints_each_rate_with_both_rates_of_vat(row):
    if row["component"] == "fees":
        charge = BUILT_IN.fee("energa-operator", row["group"], row["variant"], date(2022, 7, 1), facts_of(""), None)
    else:
        what = f"{row['component']}/{row['variant']} {row['zone']}"
        charge = charge_of(f"energa-operator {row['group']} 2022-07-01", what, row["facts"])
    assert charge.rate == Decimal(row["net"])
    assert gross(charge.rate, "2022-07-01", row["gross_5"]) == Decimal(row["gross_5"])
    assert gross(charge.rate, "2023-01-01", row["gross_23"]) == Decimal(row["gross_23"])


@pytest.mark.parametrize(("day", "printed"), [("2022-12-31", "2077.67"), ("2023-01-01", "2439.99")])
def test_tauron_prints_the_gross_price_of_groups_g(day, printed):
    assert gross(charge_of(f"tauron-gze-reserve G11 {day}", "energy").rate, day, printed) == Decimal(printed)


@pytest.mark.parametrize(("group", "what"), [("B21", "energy"), ("B21", "energy_resale"), ("G11", "energy")])
def test_taurons_anti_inflation_prices_differ_by_excise_alone(group, what):
    before, after = (
        in_pln(f"tauron-gze-reserve {group} {day}", what, "excise=no") for day in ("2022-12-31", "2023-01-01")
    )
    assert before == after == Decimal("1.91925" if what == "energy_resale" else "1.97873")


@pytest.mark.parametrize("price_set", ["1", "2", "3-I", "3-II", "3-III"])
@pytest.mark.parametrize("group", ["B23", "B22", "B21", "C22a", "C21", "C11"])
def test_each_b_price_of_kghm_is_its_a_price_plus_excise(group, price_set):
    a, b = (charges_of(f"kghm-reserve {group} 2020-06-01", f"price_set={price_set}; excise={x}") for x in ("no", "yes"))
    assert {(with_.rate - bare.rate) * UNITS[bare.unit].in_pln for bare, with_ in zip(a, b, strict=True)} == {
        Decimal("0.005")
    }


@pytest.mark.parametrize(
    ("contract", "facts", "rates"),
    [
        (
            "energa-operator G11 2026-03-01",
            "billing_months=2; remote_reading=yes; annual_kwh=7312",
            "subscription=0.70 network_fixed=11.77 network_variable=0.3485 quality=0.0332 oze=0.0073 capacity=24.05",
        ),
        (
            "energa-operator G12w 2026-07-01",
            "remote_reading=yes",
            "subscription=0.74 network_fixed=20.17 network_variable:day=0.4017 network_variable:night=0.0851",
        ),
        ("energa-obrot G12w 2026-07-01", "", "energy:day=0.6107 energy:night=0.3990"),
        (
            "pge-dystrybucja G11 2026-02-01",
            "billing_months=2",
            "subscription=2.25 network_fixed=9.98 cogeneration=0.003",
        ),
        ("pge-obrot G11 2026-02-01", "", "energy=0.5032"),
        (
            "tauron-dystrybucja G12w 2025-04-01",
            "",
            "network_fixed=10.34 quality=0.0321 network_variable:day=0.3271 transition=0.33 oze=0.0035 capacity=0",
        ),
        ("tauron-dystrybucja G12w 2025-07-01", "annual_kwh=12", "transition=0.02 capacity=2.86 subscription=4.56"),
        ("tauron-dystrybucja G12w 2026-01-31", "", "quality=0.0331 network_variable:night=0.0512 network_fixed=10.86"),
    ],
)
def test_real_invoices_show_the_same_rates(contract, facts, rates):
    """Invoices published on GitHub by lkusinski, lukaszkurowskilbn, miczu71 and MartaGaluszka."""
    printed = dict(pair.split("=") for pair in rates.split())
    found = {what: in_pln(contract, what.replace(":", " "), f"phases=3; {facts}") for what in printed}
    assert found == {what: Decimal(rate) for what, rate in printed.items()}
