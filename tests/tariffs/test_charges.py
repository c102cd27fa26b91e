"""Which charges a contract bears, and at which rates."""

from datetime import date
from decimal import Decimal

import pytest

from taryfa.tariff_tables.catalog.catalog import Catalog
from tests.tariffs.helpers import BUILT_IN, charge_of, charges_of, facts_of, formula_of

ENERGA, GORZYCE = "energa-operator {} 2022-07-01", "fm-gorzyce {} 2023-07-01"


@pytest.mark.parametrize(
    ("contract", "what", "facts", "determinant", "rate"),
    [
        (ENERGA.format("G11"), "capacity", "annual_kwh=499.999", "months", "2.37"),
        (ENERGA.format("G11"), "capacity", "annual_kwh=500", "months", "5.68"),
        (ENERGA.format("G11"), "capacity", "annual_kwh=1200.001", "months", "9.46"),
        (ENERGA.format("G11"), "transition", "annual_kwh=1200", "months", "0.10"),
        (ENERGA.format("C11"), "capacity", "contracted_power_kw=16", "months", "9.46"),
        (ENERGA.format("C11"), "capacity", "contracted_power_kw=16.001", "peak_hour_kwh", "0.1026"),
        (GORZYCE.format("B21"), "capacity", "contracted_power_kw=16", "peak_hour_kwh", "0.1024"),
        (ENERGA.format("R"), "capacity", "", "kwh", "0.1026"),
        (ENERGA.format("G12as"), "network_variable night", "", "kwh_within_baseline", "0.2440"),
        (ENERGA.format("G12as"), "network_variable/above_baseline", "", "kwh_above_baseline", "0.0219"),
        (ENERGA.format("G12"), "subscription", "prepaid=yes; remote_reading=yes", "started_months", "0.79"),
        (ENERGA.format("G12"), "capacity", "prepaid=yes", "started_months", "9.46"),
        (ENERGA.format("C11"), "network_fixed", "prepaid=yes", "started_kw_months", "5.11"),
        (ENERGA.format("C11"), "reactive", "", "reactive_excess_kwh", "758.07"),  # 3 × 252.69
        (GORZYCE.format("B21"), "reactive/kvarh", "", "reactive_kvarh", "252.69"),
        (GORZYCE.format("B21"), "network_fixed", "reduced_power=yes", "kw_months", "29.04"),  # 26.40 + 10%
        (GORZYCE.format("B21"), "excess_power", "reduced_power=yes", "excess_kw", "26.40"),
        (GORZYCE.format("C11s"), "network_variable", "", "kwh", "101.768"),  # 80% of 127.21
        (GORZYCE.format("C11s"), "network_variable", "voltage=SN", "kwh", "90.848"),  # 80% of 113.56
        (GORZYCE.format("C11s"), "subscription", "voltage=SN", "started_months", "31.58"),
        (GORZYCE.format("C21em"), "network_variable", "", "kwh", "154.42"),
        (GORZYCE.format("B21em"), "network_fixed", "utilisation=0.100", "kw_months", "6.60"),
        (GORZYCE.format("B21em"), "network_fixed", "utilisation=0.1001", "kw_months", "26.40"),
        ("kghm-reserve C21 2020-06-01", "energy", "", "own_kwh", "0.3235"),
        ("kghm-reserve C21 2020-06-01", "energy", "price_set=3-II; excise=no", "own_kwh", "0.3072"),
        ("kghm-reserve B22 2020-06-01", "energy_resale peak", "price_set=3-I", "resold_kwh", "527.92"),
        ("tauron-gze-reserve R 2022-07-01", "sale_fixed", "", "bills", "35"),
        ("tauron-gze-reserve C22b 2022-07-01", "sale_fixed", "", "started_months", "75"),
        ("tauron-gze-reserve A23 2030-01-01", "energy", "", "own_kwh", "1983.73"),
        ("fm-gorzyce-gas W-5 2022-07-01", "gas", "", "kwh", "10.580"),
        ("fm-gorzyce-gas W-6 2022-07-01", "gas", "price_set=reserve", "kwh", "11.602"),
        ("fm-gorzyce-gas W-6 2022-07-01", "subscription", "", "started_months", "114.50"),
        ("enea-operator G11 2025-06-30", "capacity", "", "months", "0"),
        ("enea-operator G11 2025-07-01", "capacity", "", "months", "11.44"),
        ("enea-operator G11 2026-09-30", "subscription", "billing_months=12", "started_months", "0.32"),
        ("enea G12 2026-03-01", "energy night", "excise=no", "own_kwh", "0.3369"),
        ("enea G12 2026-03-01", "energy night", "kind=prosumer", "balanced_kwh", "0.3419"),
        ("energa-obrot G11 2026-03-01", "offset_excise", "kind=prosumer", "offset_kwh", "5"),
    ],
)
def test_a_charge(contract, what, facts, determinant, rate):
    charge = charge_of(contract, what, facts)
    assert (charge.determinant, charge.rate, charge.fault) == (determinant, Decimal(rate), None)


@pytest.mark.parametrize(
    ("contract", "facts", "components"),
    [
        (ENERGA.format("R"), "kind=siren", "network_variable quality oze cogeneration capacity"),
        (ENERGA.format("R"), "", "network_variable network_fixed quality transition oze cogeneration capacity"),
        (GORZYCE.format("B23"), "kind=storage", "network_variable network_fixed subscription"),
        ("tauron-gze-reserve G12 2022-07-01", "", "energy energy_resale"),
        ("kghm-reserve B21 2022-07-01", "", "energy energy_resale"),
        (
            "enea-operator G11 2026-01-01",
            "",
            "network_variable network_fixed quality oze cogeneration capacity subscription",
        ),
    ],
)
def test_nothing_else_is_charged(contract, facts, components):
    assert list(formula_of(contract, facts)) == components.split()


def test_a_contract_can_turn_off_excess_power_and_reactive_energy():
    plain, off = (formula_of(GORZYCE.format("B21"), facts) for facts in ("", "power_control=no; reactive=no"))
    assert plain.keys() - off.keys() == {"excess_power", "reactive", "reactive/kvarh"}


@pytest.mark.parametrize(
    ("contract", "settlement", "determinants"),
    [
        (GORZYCE.format("C21"), "none", "balanced_kwh kwh own_kwh own_kwh"),
        (
            "pge-dystrybucja G11 2026-03-01",
            "net_billing_monthly",
            "balanced_kwh balanced_kwh balanced_kwh balanced_kwh",
        ),
        ("pge-dystrybucja G11 2026-03-01", "net_metering", "net_kwh net_kwh balanced_kwh balanced_kwh"),
    ],
)
def test_which_charges_of_a_prosumer_are_balanced(contract, settlement, determinants):
    formula = formula_of(contract, f"kind=prosumer; settlement={settlement}")
    assert [formula[each] for each in ("network_variable", "quality", "oze", "cogeneration")] == determinants.split()


def test_a_rate_that_ignores_zones_makes_one_line():
    zones = {(each.component, each.zone, each.line_zone) for each in charges_of(ENERGA.format("G12"))}
    assert {("quality", "day", "all"), ("quality", "night", "all"), ("network_variable", "day", "day")} <= zones


def test_a_charge_says_where_its_rate_is_from():
    charge = charge_of(GORZYCE.format("C11s"), "network_variable")
    assert (charge.clause, charge.is_built_in, charge.is_confirmed) == ("7; 2.3.16; 2.3.17", True, True)
    file, line = charge.source.split(":")
    assert BUILT_IN.rates.filter(file=file, line=int(line))["rate"].to_list() == [Decimal("127.21")]


def test_an_unconfirmed_rate_or_factor_marks_the_charge():
    assert not charge_of("energa-operator G12r 2025-03-01", "network_variable day").is_confirmed
    assert not charge_of(GORZYCE.format("B21"), "reactive").is_confirmed


@pytest.mark.parametrize(
    ("contract", "what", "facts", "remedy"),
    [
        ("stoen-operator G12as 2026-03-01", "network_fixed", "", "in zł/m-c, to tariffs/stoen-operator/rates.csv"),
        ("stoen-operator G11 2026-03-01", "subscription", "billing_months=2", "billing_months=2"),
        ("tauron-dystrybucja G11 2026-03-01", "subscription", "prepaid=yes", "prepaid=yes"),
        ("pge-dystrybucja G11 2027-01-01", "oze", "", "tariffs/national/rates.csv"),
        ("energa-operator C11 2027-03-01", "reactive", "", "no crk rate (group C11) on 2027-03-01"),
        ("energa-operator C11 2027-03-01", "reactive", "", "tariffs/energa-operator/rates.csv"),
        (ENERGA.format("C11"), "capacity", "contracted_power_kw=", "depends on contracted_power_kw"),
        (ENERGA.format("G11"), "capacity", "annual_kwh=", "depends on annual_kwh"),
        ("kghm-reserve R 2020-06-01", "energy", "price_set=2", "price_set=2"),
        ("contract G11 2026-03-01", "energy", "", "master/prices.csv"),
        ("dynamic C11 2026-03-01", "energy", "", "master/prices.csv"),
    ],
)
def test_a_missing_rate_stays_a_charge_and_says_what_to_add(contract, what, facts, remedy):
    charge = charge_of(contract, what, facts)
    assert charge.rate is None
    assert remedy in charge.fault


@pytest.mark.parametrize(
    ("contract", "name", "facts", "amount", "component", "rate"),
    [
        ("fm-gorzyce-gas W-5 2022-07-01", "reconnection", "", None, "fees", "247.85"),
        ("fm-gorzyce-gas W-5 2022-07-01", "extra_reading", "", None, "fees", "36.26"),
        ("fm-gorzyce-gas W-5 2022-07-01", "extra_reading", "", "30", "fees", "30"),
        ("fm-gorzyce-gas W-5 2022-07-01", "late_reply", "", None, "bonus", "-20.67"),
        ("fm-gorzyce-gas W-5 2022-07-01", "quality_test", "", "512.40", "fees", "512.40"),
        ("fm-gorzyce-gas W-5 2022-07-01", "quality_test", "", None, "fees", None),
        ("kghm-reserve B21 2022-07-01", "service_standard", "", "100", "bonus", "-100"),
        ("kghm-reserve B21 2022-07-01", "service_standard", "", "-100", "bonus", "-100"),
        (GORZYCE.format("B21"), "storage_connection", "", "80000.01", "fees", "40000.005"),
        (ENERGA.format("G11"), "reconnection", "voltage=SN", None, "fees", None),
        (ENERGA.format("G11"), "reconnection", "voltage=SN", "130", "fees", "130"),
    ],
)
def test_a_fee(contract, name, facts, amount, component, rate):
    tariff, group, day = contract.split()
    fee = BUILT_IN.fee(tariff, group, name, date.fromisoformat(day), facts_of(facts), amount and Decimal(amount))
    assert (fee.component, fee.variant, fee.rate, fee.unit) == (component, name, rate and Decimal(rate), "zł")
    assert (fee.fault is None) == (rate is not None)


def test_a_tariff_that_has_no_such_fee_says_so():
    assert BUILT_IN.fee("kghm-reserve", "B21", "reconnection", date(2022, 7, 1), {}, Decimal(5)) is None


@pytest.mark.parametrize(
    ("name", "day", "facts", "rate"),
    [
        ("vat", "2022-01-31", "commodity=gas", "8"),
        ("vat", "2022-02-01", "commodity=gas", "0"),
        ("vat", "2021-12-31", "commodity=electricity", "23"),
        ("excise", "2022-07-01", "household=yes", "0"),
        ("excise", "2022-07-01", "household=no", "4.60"),
        ("interest", "2026-03-05", "household=yes", "9.25"),
        ("interest", "2026-03-05", "household=no", "14"),
        ("rcem", "2026-07-01", "", "262.88"),
        ("rcem", "2026-11-01", "", None),
        ("credit_share", "2026-01-01", "installed_kw=10", "80"),
        ("credit_share", "2026-01-01", "installed_kw=10.01", "70"),
        ("credit_share", "2026-01-01", "", None),
        ("deposit_factor", "2025-01-31", "", "100"),
        ("deposit_factor", "2025-02-01", "", "123"),
        ("refund_cap", "2026-01-01", "settlement=net_billing_interval", "30"),
    ],
)
def test_a_national_figure(name, day, facts, rate):
    figure = BUILT_IN.figure(name, date.fromisoformat(day), facts_of(facts))
    assert (figure.rate, figure.fault is None) == (rate and Decimal(rate), rate is not None)


@pytest.mark.parametrize(
    ("day", "facts", "window"),
    [
        ("2021-09-30", "voltage=WN", None),
        ("2021-10-01", "voltage=WN", "month"),
        ("2021-12-31", "voltage=SN", None),
        ("2022-12-31", "voltage=SN", "month"),
        ("2023-01-01", "voltage=SN", "ten_days"),
        ("2024-12-31", "voltage=nN; contracted_power_kw=17", None),
        ("2025-01-01", "voltage=nN; contracted_power_kw=17", "day"),
        ("2027-12-31", "voltage=nN; contracted_power_kw=16", None),
        ("2028-01-01", "voltage=nN; contracted_power_kw=16", "day"),
    ],
)
def test_who_has_a_capacity_class(day, facts, window):
    classes = BUILT_IN.capacity_classes(date.fromisoformat(day), facts_of(facts))
    assert (classes and classes.window) == window
    if classes:
        assert classes.steps == ((5, Decimal("0.17")), (10, Decimal("0.5")), (15, Decimal("0.83")), (None, 1))


@pytest.mark.parametrize(("tariff", "group"), [("tauron-dystrybucja", "G12"), ("tauron-gze-reserve", "B21")])
def test_charges_change_only_on_change_days(tariff, group):
    months = [date(year, month, 1) for year in range(2021, 2029) for month in range(1, 13)]
    charges = [BUILT_IN.charges(tariff, group, day, facts_of("excise=no"), ["day"]) for day in months]
    rates = [[(each.determinant, each.rate) for each in month] for month in charges]
    changes = {day for day, before, after in zip(months[1:], rates, rates[1:], strict=False) if before != after}
    assert changes
    assert changes <= set(BUILT_IN.change_days(tariff))
    assert date(2026, 3, 5) not in BUILT_IN.change_days(tariff)  # a change of interest


def test_thresholds():
    assert BUILT_IN.thresholds("annual_kwh") == [500, 1200, 2800]
    assert BUILT_IN.thresholds("contracted_power_kw") == [16, 40, 110]


def test_stored_tariffs_answer_the_same_and_name_no_machine():
    stored = BUILT_IN.texts.to_bytes()
    again = Catalog.from_bytes(stored)
    assert again.texts.to_bytes() == stored
    assert again.rates.equals(BUILT_IN.rates)
    assert charges_of(GORZYCE.format("C11s"), catalog=again) == charges_of(GORZYCE.format("C11s"))
    assert b"tariff_tables" not in stored
