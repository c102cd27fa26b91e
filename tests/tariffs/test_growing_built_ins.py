"""Rows that a user wrote when fewer tariffs were built in still pass, and still give their own rates."""

from datetime import date
from decimal import Decimal

import pytest

from taryfa.flows.readers.tariffs import read_catalog
from taryfa.tariff_tables.checks.advice import warnings_in_use
from taryfa.tariff_tables.faults import InputError
from tests.tariffs.helpers import charge_of, formula_of

RATES = "valid_from,valid_to,group,component,zone,when,rate,unit"
YEAR = "2026-01-01,2026-12-31"


def catalog_with(folder, tariff, /, **files):
    (folder / tariff).mkdir()
    for name, lines in files.items():
        (folder / tariff / (f"{name}.toml" if name == "tariff" else f"{name}.csv")).write_text(
            "\n".join(lines), "utf-8"
        )
    return read_catalog(folder)


def test_an_own_group_keeps_the_names_of_its_zones(tmp_path):
    catalog = catalog_with(
        tmp_path,
        "pge-dystrybucja",
        groups=["group", "C12a"],
        zones=["group,hours,zone", "C12a,8-21,day", "C12a,21-8,night"],
        rates=[RATES, *(f"{YEAR},C12a,network_variable,{zone},zł/kWh" for zone in ("day,,0.3", "night,,0.1"))],
    )
    assert charge_of("pge-dystrybucja C12a 2026-03-01", "network_variable night", "", catalog).rate == Decimal("0.1")


def test_a_rate_for_all_groups_need_not_fit_the_new_ones(tmp_path):
    rows = ["2027-01-01,,,network_fixed,,,9,zł/m-c", "2026-01-01,,,subscription,,,1,zł/m-c"]
    catalog = catalog_with(tmp_path, "pge-dystrybucja", rates=[RATES, *rows])
    assert charge_of("pge-dystrybucja G11 2027-03-01", "network_fixed", "", catalog).rate == 9


def test_a_distributors_subscription_after_its_end_is_told_once_and_neither_billed_nor_refused(tmp_path):
    catalog = catalog_with(tmp_path, "pge-dystrybucja", rates=[RATES, "2026-10-01,,G*,subscription,,,1,zł/m-c"])
    assert "subscription" in formula_of("pge-dystrybucja G11 2026-09-30", "", catalog)
    assert "subscription" not in formula_of("pge-dystrybucja G11 2026-10-01", "", catalog)
    warnings = warnings_in_use(catalog.layers, [], date(2026, 10, 1))
    (warning,) = (each for each in warnings if each.column == "valid_from")
    assert "charged only up to 2026-09-30 (ended by Dz.U. 2026 poz. 1182 § 56(3))" in warning.cause


def test_a_rate_that_fits_none_of_its_groups_is_still_refused(tmp_path):
    with pytest.raises(InputError, match="pays network_fixed in"):
        catalog_with(tmp_path, "pge-dystrybucja", rates=[RATES, "2027-01-01,,B*,network_fixed,,,9,zł/m-c"])


@pytest.mark.parametrize(
    ("row", "group", "facts", "rate"),
    [
        ("G11,subscription,,prepaid=yes,0.16,zł/m-c", "G11", "prepaid=yes", "0.16"),
        ("G11,subscription,,,0.40,zł/m-c", "G11", "prepaid=yes", "0.20"),
        ("C11s,network_variable,,,0.18,zł/kWh", "C11s", "", "0.18"),
        ("C11,network_variable,,,0.25,zł/kWh", "C11s", "", "0.20"),
    ],
)
def test_an_own_rate_for_the_very_case_is_not_reduced_again(tmp_path, row, group, facts, rate):
    catalog = catalog_with(tmp_path, "enea-operator", rates=[RATES, f"{YEAR},{row}"])
    assert charge_of(f"enea-operator {group} 2026-03-01", row.split(",")[1], facts, catalog).rate == Decimal(rate)


def test_an_own_tariff_whose_id_is_now_built_in_stands_alone(tmp_path):
    rates = [RATES, f"{YEAR},,energy,,,0.6,zł/kWh", f"{YEAR},,sale_fixed,,,5,zł/m-c"]
    catalog = catalog_with(tmp_path, "eon", tariff=['side = "sale"'], groups=["group", "G11"], rates=rates)
    assert catalog.group_names("eon") == ["G11"]
    assert charge_of("eon G11 2026-03-01", "energy", "", catalog).rate == Decimal("0.6")  # with no excise added
