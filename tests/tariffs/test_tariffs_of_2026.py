"""The rules of the 2026 tariffs that take more than one row. Each rate is from the printed table."""

from datetime import date
from decimal import Decimal

import pytest

from taryfa.tariff_tables.catalog.causes import CannotPrice
from tests.tariffs.helpers import BUILT_IN, charge_of, charges_of, facts_of, formula_of

OPERATORS = ("pge-dystrybucja", "energa-operator", "enea-operator", "tauron-dystrybucja")


@pytest.mark.parametrize("tariff", OPERATORS)
@pytest.mark.parametrize("day", ["2026-01-01", "2026-09-30", "2026-12-31"])
def test_every_group_has_every_rate(tariff, day):
    for group in BUILT_IN.group_names(tariff):
        for months in BUILT_IN.group(tariff, group).billing_months or ["1"]:
            charges = charges_of(f"{tariff} {group} {day}", f"billing_months={months}")
            assert [each.fault for each in charges if each.fault] == []


@pytest.mark.parametrize(
    ("contract", "what", "facts", "rate"),
    [
        ("energa-operator B23 2026-03-31", "network_variable rest", "", "38.01"),
        ("energa-operator B23 2026-04-01", "network_variable rest", "", "31.84"),
        ("energa-operator B23 2026-10-01", "network_variable rest", "", "38.01"),
        ("energa-operator C21em 2026-05-01", "network_fixed", "utilisation=0.1", "8.71"),
        ("energa-operator C21em 2026-05-01", "network_fixed", "utilisation=0.101", "34.84"),
        ("energa-operator C11 2026-05-01", "subscription", "prepaid=yes; remote_reading=yes", "1.48"),
        ("energa-operator G11f 2026-05-01", "subscription", "prepaid=yes; remote_reading=yes", "0.35"),
        ("energa-operator B21 2026-05-01", "quality", "", "33.16"),
        ("energa-operator C11s 2026-05-01", "quality", "voltage=SN", "33.20"),
        ("energa-operator R 2026-05-01", "capacity", "annual_kwh=499", "4.29"),
        ("pge-dystrybucja C11 2026-05-01", "subscription", "prepaid=yes", "0.375"),
        ("pge-dystrybucja C11o 2026-05-01", "subscription", "prepaid=yes", "1.125"),
        ("pge-dystrybucja A23 2026-05-01", "reactive", "", "259.405"),  # 0.5 × 518.81
        ("pge-dystrybucja B23 2026-09-30", "subscription", "", "15"),
        ("enea-operator G12 2026-05-01", "subscription", "prepaid=yes", "0.16"),
        ("enea-operator G12p 2026-05-01", "subscription", "prepaid=yes", "0.16"),
        ("enea-operator C11s 2026-05-01", "network_variable", "contracted_power_kw=40", "0.18432"),  # 0.8 × C11's
        ("enea-operator C11s 2026-05-01", "network_variable", "contracted_power_kw=41", "0.12304"),  # 0.8 × C21's
        ("enea-operator R 2026-05-01", "network_fixed", "voltage=SN", "20379"),
        ("pge-dystrybucja G11 2026-05-01", "subscription", "prepaid=yes", "0.375"),
        ("energa-operator C21 2026-05-01", "reactive", "", "1556.43"),  # 3 × 518.81
        ("tauron-dystrybucja G13s 2026-04-01", "network_variable working_day_off_peak", "", "0.1000"),
        ("enea G12 2025-09-30", "energy day", "", "0.5050"),  # capped, and with excise
        ("enea G12 2025-09-30", "energy night", "", "0.4106"),  # below the cap
    ],
)
def test_a_rate(contract, what, facts, rate):
    assert charge_of(contract, what, facts).rate == Decimal(rate)


@pytest.mark.parametrize(
    ("contract", "kw", "is_controlled"),
    [
        ("energa-operator C21", 41, True),
        ("energa-operator C11", 40, False),
        ("pge-dystrybucja C11", 16, True),
        ("pge-dystrybucja C11", 15, False),
        ("pge-dystrybucja B11", 40, False),
        ("enea-operator B12sezON", 40, True),
        ("enea-operator B12", 40, False),
    ],
)
def test_excess_power_is_due_where_the_tariff_controls_it(contract, kw, is_controlled):
    assert ("excess_power" in formula_of(f"{contract} 2026-05-01", f"contracted_power_kw={kw}")) == is_controlled


def test_a_siren_pays_the_lump_capacity_fee_and_no_fixed_rate():
    formula = formula_of("energa-operator R 2026-05-01", "kind=siren")
    assert (formula["capacity"], "network_fixed" in formula) == ("months", False)


@pytest.mark.parametrize(
    ("fee", "facts", "price"),
    [("reconnection", "voltage=SN", "178.97"), ("late_repair", "", "-545.448"), ("shared_trip", "", "-32.92")],
)
@pytest.mark.parametrize("tariff", OPERATORS[:3])
def test_a_service_or_a_bonus(tariff, fee, facts, price):
    assert BUILT_IN.fee(tariff, "C11", fee, date(2026, 5, 1), facts_of(facts), None).rate == Decimal(price)


def test_a_homes_gas_lacks_only_the_subscription():
    charges = [
        *charges_of("psg W-3.6_TA 2026-03-01", "contracted_power_kw="),
        *charges_of("myorlen W-3.6_TA 2026-03-01"),
    ]
    rates = {each.component: each.rate and str(each.rate) for each in charges}
    assert rates == {"network_variable": "4.506", "network_fixed": "55.20", "gas": "19.729", "subscription": None}


@pytest.mark.parametrize(
    ("day", "kind", "is_allowed"),
    [("2026-08-31", "prosumer", True), ("2026-09-01", "prosumer", False), ("2026-09-01", "consumer", True)],
)
def test_taurons_prosumers_are_billed_monthly_from_september(day, kind, is_allowed):
    facts = facts_of(f"kind={kind}; billing_months=2")
    assert (BUILT_IN.contract_fault("tauron-dystrybucja", "G11", date.fromisoformat(day), facts) is None) == is_allowed


def test_tauron_set_each_points_night_until_2025():
    assert BUILT_IN.schedule("tauron-dystrybucja", "G12", date(2025, 12, 31), night_hours="23-7 14-16")[6] == "night"
    with pytest.raises(CannotPrice, match="fixes the hours"):
        BUILT_IN.schedule("tauron-dystrybucja", "G12", date(2026, 1, 1), night_hours="23-7 14-16")


def test_an_industrial_relief_before_2026_is_not_passed_over():
    fault = BUILT_IN.contract_fault("energa-operator", "C11", date(2022, 7, 1), facts_of("industrial=15"))
    assert "only with industrial=no" in fault
