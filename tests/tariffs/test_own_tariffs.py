"""A user's tariffs: what they can say, how they layer, and what is refused."""

import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
import xlsxwriter

from taryfa.flows.readers.tariffs import read_catalog, read_tariffs
from taryfa.flows.upkeep.rate_files import copy_built_in
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.texts import TariffTexts
from taryfa.tariff_tables.checks.advice import below_floors
from taryfa.tariff_tables.checks.tariffs import check_tariffs
from taryfa.tariff_tables.faults import InputError
from tests.tariffs.helpers import BUILT_IN, charge_of, charges_of, facts_of, formula_of, write

HEADER = "valid_from,valid_to,group,component,zone,when,rate,unit\n"
YEAR = "2026-01-01,2026-12-31"
RATES = f"""{HEADER}{YEAR},G12,network_variable,day,,0.30,zł/kWh
{YEAR},G12,network_variable,night,,0.10,zł/kWh
{YEAR},,network_fixed,,,9.00,zł/m-c
"""
MINE = {
    "mine/tariff.toml": 'side = "distribution"',
    "mine/groups.csv": "group\nG11 G12\n",
    "mine/zones.csv": "group,hours,zone\nG12,6-22,day\nG12,22-6,night\n",
    "mine/rates.csv": RATES,
}


def manuals_files() -> dict[str, str]:
    manual = "".join(
        (Path(__file__).parents[2] / "docs" / page).read_text("utf-8") for page in ("tariff-format.md", "next-year.md")
    )
    return dict(re.findall(r"`tariffs/([\w./-]+)`:\n\n```\w+\n(.*?)```", manual, re.DOTALL))


@pytest.fixture(scope="module")
def manual(tmp_path_factory) -> Catalog:
    return read_catalog(write(tmp_path_factory.mktemp("tariffs"), manuals_files()))


def test_the_manuals_new_operator(manual):
    charges = charges_of("osiedle C12a 2026-03-01", "contracted_power_kw=20", manual)
    assert [each.fault for each in charges if each.fault] == []
    assert charge_of("osiedle C12a 2026-03-01", "network_variable night", catalog=manual).rate == Decimal("0.12")
    assert charge_of("osiedle C12a 2026-03-01", "reactive", catalog=manual).rate == 3 * 500


def test_the_manuals_gas_distribution(manual):
    assert formula_of("gas-grid W-3 2022-03-01", "contracted_power_kw=110", manual)["network_fixed"] == "months"
    large = charges_of("gas-grid W-5 2022-03-01", "contracted_power_kw=111", manual)
    assert [(each.component, each.determinant, each.rate, each.unit) for each in large] == [
        ("network_variable", "kwh", Decimal("2.1"), "gr/kWh"),
        ("network_fixed", "capacity_hours", Decimal("0.55"), "gr/(kWh/h)/h"),
        ("excess_power", "excess_capacity_hours", Decimal("1.65"), "gr/(kWh/h)/h"),
    ]


@pytest.mark.parametrize(
    ("contract", "facts", "rates"),
    [
        ("C22b 2026-12-31", "contracted_power_kw=60", {"33.20"}),
        ("C22b 2027-01-01", "contracted_power_kw=60", {"44", "22"}),
        ("G12 2027-01-01", "contracted_power_kw=", {"33"}),
        ("R 2027-01-01", "contracted_power_kw=60", {"33"}),
    ],
)
def test_the_manuals_quality_rate(manual, contract, facts, rates):
    charges = charges_of(f"enea-operator {contract}", facts, manual)
    assert {str(each.rate) for each in charges if each.component == "quality"} == rates


def test_a_new_tariffs_flat_quality_rate_is_not_for_a_business(tmp_path):
    rates = HEADER + "2027-01-01,,,quality,,,35,zł/MWh\n"
    catalog = read_catalog(write(tmp_path, {"enea-operator/rates.csv": rates}))
    assert charge_of("enea-operator G11 2027-01-01", "quality", "", catalog).rate == 35
    assert (
        charge_of("enea-operator C21 2027-01-01", "quality", "contracted_power_kw=60", catalog).fault.code
        == "no_own_hours"
    )


def test_the_subscription_passes_from_the_distributor_to_the_seller(manual):
    assert ["subscription" in formula_of(f"osiedle C11 2026-{day}", "", manual) for day in ("09-30", "10-01")] == [
        True,
        False,
    ]
    assert charge_of("enea G11 2026-12-31", "subscription", "", manual).rate == 0
    bands = [charge_of("enea G11 2027-01-01", "subscription", f"annual_kwh={kwh}", manual) for kwh in (1000, 1001)]
    assert [(each.rate, each.determinant) for each in bands] == [(2, "months"), (4, "months")]


def test_a_charge_cites_the_regulation_of_its_day(manual):
    cited = [charge_of(f"osiedle C11 2026-09-0{day}", "excess_power", "", manual).clause for day in (4, 5)]
    assert cited == ["7; Dz.U. 2022 poz. 2505 § 48", "7; Dz.U. 2026 poz. 1182 § 53"]


def test_the_industrial_group_takes_its_models_hours_and_has_floors(manual, tmp_path):
    day = date(2027, 1, 1)
    assert manual.schedule("energa-operator", "A23p", day) == manual.schedule("energa-operator", "A23", day)
    assert list(below_floors(manual.layers, "energa-operator")) == []
    files = {name: text.replace(",18,", ",17.99,") for name, text in manuals_files().items() if "energa" in name}
    (warning,) = below_floors(read_catalog(write(tmp_path, files)).layers, "energa-operator")
    assert warning.cause.startswith("A23p network_fixed is below 90% of the rate of A23")


def test_layers_go_by_day_and_a_tariff_outranks_the_national_rows(tmp_path):
    files = {
        "energa-operator/rates.csv": HEADER + "2022-03-10,2022-03-20,G11,network_variable,,,0.5,zł/kWh\n",
        "national/rates.csv": HEADER + "2022-01-01,,,quality,,,1,zł/MWh\n2022-01-01,,,oze,,,2,zł/MWh\n",
    }
    catalog = read_catalog(write(tmp_path, files))
    found = [charge_of(f"energa-operator G11 2022-03-{day}", "network_variable", "", catalog) for day in (20, 21)]
    assert [(each.rate, each.is_built_in) for each in found] == [(Decimal("0.5"), False), (Decimal("0.244"), True)]
    assert found[0].source == "tariffs/energa-operator/rates.csv:2"
    assert charge_of("energa-operator G11 2022-03-01", "quality", "", catalog).rate == Decimal("0.0095")
    assert charge_of("energa-operator G11 2022-03-01", "oze", "", catalog).rate == 2
    assert {date(2022, 3, 10), date(2022, 3, 21)} <= set(catalog.change_days("energa-operator"))
    assert str(tmp_path).encode() not in catalog.texts.to_bytes()


def test_a_copy_changes_nothing_and_adjusts_no_rate_twice(tmp_path):
    for tariff, new_id in [("fm-gorzyce", "fm-gorzyce"), ("fm-gorzyce", "twin"), ("national", "national")]:
        copy_built_in(tariff, tmp_path, new_id)
    catalog = read_catalog(tmp_path)
    original = [each.rate for each in charges_of("fm-gorzyce C11s 2023-07-01", "reduced_power=yes")]
    for tariff in ("fm-gorzyce", "twin"):
        assert [each.rate for each in charges_of(f"{tariff} C11s 2023-07-01", "reduced_power=yes", catalog)] == original


def test_rates_can_come_from_a_polish_spreadsheet(tmp_path):
    write(tmp_path, {"enea/rates-b.csv": "od;grupa;składnik;stawka;jednostka\n01.01.2027;G11;energy;0,51;PLN/kWh\n"})
    with xlsxwriter.Workbook(tmp_path / "enea" / "rates-a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["valid_from", "group", "component", "rate", "unit"])
        sheet.write_row(1, 0, ["2027-01-01", "G12w", "energy", 612.3, "zł/MWh"])
    catalog = read_catalog(tmp_path)
    assert charge_of("enea G11 2027-01-01", "energy", "", catalog).rate == Decimal("0.515")
    assert charge_of("enea G12w 2027-01-01", "energy day", "", catalog).rate == Decimal("617.3")


def test_excess_power_is_not_due_where_the_fixed_rate_is_monthly(tmp_path):
    files = {"mine/groups.csv": "group\nC11 G12\n", "mine/charges.csv": "component,determinant\nnetwork_fixed,months\n"}
    assert "excess_power" not in formula_of("mine C11 2026-03-01", "", read_catalog(write(tmp_path, MINE | files)))


def test_two_rates_that_were_never_checked_make_a_fault_and_not_a_choice(tmp_path):
    catalog = Catalog(read_tariffs(write(tmp_path, MINE | {"mine/rates-2.csv": RATES})))
    fault = charge_of("mine G11 2026-03-01", "network_fixed", "", catalog).fault
    assert "tariffs/mine/rates-2.csv:4 and tariffs/mine/rates.csv:4" in fault


def faults_of(folder: Path) -> list[str]:
    """Only the national rows stand beside the user's, which makes the check quick."""
    texts = read_tariffs(folder)
    sheets = tuple(
        each for each in texts.sheets if not each.is_built_in or each.file.endswith(("l/charges.csv", "l/groups.csv"))
    )
    settings = tuple(each for each in texts.settings if not each.is_built_in)
    return [str(fault) for fault in check_tariffs(TariffTexts(sheets, settings))]


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("2026-12-31,,G11,network_fixed,,phases=3,9,zł/m-c", "line 5, column valid_from: it overlaps line 4"),
        (f"{YEAR},G1*,network_variable,,,0.2,zł/kWh", "it overlaps line 2"),
        ("2027-01-02,,,network_fixed,,,9,zł/m-c", "no network_fixed rate covers 2027-01-01 to 2027-01-01"),
        (
            "2026-01-01,2026-01-31,,subscription,,,1,zł/m-c\n2026-06-01,,,subscription,,,2,zł/m-c",
            "no subscription rate covers 2026-02-01 to 2026-05-31",
        ),
        (
            f"{YEAR},,subscription,,annual_kwh<500,1,zł/m-c\n{YEAR},,subscription,,annual_kwh>500,2,zł/m-c",
            "line 6, column when: no subscription rate covers annual_kwh=500",
        ),
        (
            f"{YEAR},,subscription,,annual_kwh<=500,1,zł/m-c\n{YEAR},,subscription,,annual_kwh>=500,2,zł/m-c",
            "it overlaps line 5",
        ),
        (f"{YEAR},,subscription,,annual_kwh>9; annual_kwh<8,1,zł/m-c", "no annual_kwh satisfies"),
        ("2027-01-01,,G11,network_fixed,,,9,zł/kW/m-c", "column unit: group G11 pays network_fixed in zł/m-c"),
        ("2027-01-01,,G12,network_variable,day,,0.3,zł/kWh", "no network_variable rate for night"),
        ("2027-01-01,,G12,network_variable,peak,,0.3,zł/kWh", "has the zones day, night, not peak"),
        (f"{YEAR},G11,network_variable,day,,0.3,zł/kWh", "G11 has no hours in zones.csv"),
        (f"{YEAR},G12,subscription,day,,3,zł/m-c", "subscription has no zones"),
        (f"{YEAR},G111,subscription,,,3,zł/m-c", "'G111' is not in groups.csv; did you mean G11?"),
        (f"{YEAR},,energy,,,0.5,zł/kWh", "nothing charges energy"),
        (f"{YEAR},,vat,,,8,%", "vat is national"),
        (f"{YEAR},,fees,,,8,zł", "column variant: a fee or a bonus needs its name"),
        (f"{YEAR},,subscription,,,-3,zł/m-c", "column rate: '-3' is negative"),
        (f"{YEAR},,subscripton,,,3,zł/m-c", "did you mean subscription?"),
        (f"{YEAR},,subscription,,phase=3,3,zł/m-c", "did you mean phases?"),
        (f"{YEAR},,subscription,,phases=2,3,zł/m-c", "phases is never '2'"),
        (f"{YEAR},,subscription,,phases>1,3,zł/m-c", "takes one number"),
        (f"{YEAR},,subscription,,annual_kwh>lots,3,zł/m-c", "not a number"),
        ("2026-02-30,,,subscription,,,3,zł/m-c", "column valid_from: '2026-02-30' is not a date"),
        ("2026-02-02,2026-02-01,,subscription,,,3,zł/m-c", "is before valid_from"),
    ],
)
def test_a_bad_rate_is_refused(tmp_path, rows, fault):
    faults = faults_of(write(tmp_path, MINE | {"mine/rates.csv": f"{RATES}{rows}\n"}))
    assert any(each.startswith("tariffs/mine/rates.csv, line ") and fault in each for each in faults), faults


@pytest.mark.parametrize(
    ("file", "text", "fault"),
    [
        ("mine/zones.csv", "group,hours,zone\nG12,6-21,day\nG12,22-6,night", "hours 21-22 on mon in month 1 are in no"),
        ("mine/zones.csv", "group,hours,zone\nG12,6-23,day\nG12,22-6,night", "covered twice, by lines 2 and 3"),
        ("mine/zones.csv", "group,days,hours,zone\nG12,mon-sun,6-22,day\nG12,,22-6,night", "on holiday"),
        ("mine/zones.csv", "group,months,zone\nG12,IV-XIII,day", "column months"),
        ("mine/groups.csv", "group,billing_months\nG11 G12,13", "column billing_months"),
        ("mine/groups.csv", "group\n", "offers no group"),
        ("mine/adjustments.csv", "name,as_if\nx,group=G13", "'G13' is not in groups.csv"),
        ("mine/classes.csv", "name,coefficient\nK1,1", "move it to tariffs/national/"),
        ("national/classes.csv", "name,delta_below,coefficient\nK1,5,1", "and the last one none"),
        ("mine/tariff.toml", 'name = "Mine"', 'must say side = "distribution"'),
        ("mine/tariff.toml", 'side = "distributon"', "did you mean distribution?"),
        ("mine/tariff.toml", 'side = "distribution"\nprice_set = 1', "price_set must be text"),
        ("mine/tariff.toml", 'side = "distribution"\nnote = []', "did you mean notes?"),
        ("mine/tariff.toml", 'side = "distribution"\nnotes = [1]', "notes must be a list of texts"),
        ("mine/tariff.toml", 'side = "sale"\nestimation = ["next_perod"]', "did you mean next_period?"),
        ("mine/tariff.toml", 'side = "sale"\npriced_by_contract = "yes"', "must be true or false"),
        ("mine/tariff.toml", 'side = "distribution"\nzones_of = "mine"', "zones_of is for sale tariffs"),
        ("shop/tariff.toml", 'side = "sale"\nzones_of = "mien"', "zones_of is 'mien', not one of mine"),
        ("mien/rates.csv", RATES, "mien is not a built-in tariff; did you mean mine?"),
    ],
)
def test_a_bad_tariff_is_refused(tmp_path, file, text, fault):
    faults = faults_of(write(tmp_path, MINE | {file: text}))
    assert any(fault in each for each in faults), faults


def test_a_sound_tariff_may_pause_for_a_year(tmp_path):
    assert faults_of(write(tmp_path, MINE | {"mine/rates-2028.csv": RATES.replace("2026", "2028")})) == []


def test_no_table_goes_unread(tmp_path):
    files = {"rates.csv": RATES, "mine/rate.csv": RATES, "mine/tariff.toml": "side = sale", "mine/scan.pdf": "x"}
    with pytest.raises(InputError) as refused:
        read_tariffs(write(tmp_path, MINE | files))
    assert [each.file for each in refused.value.faults] == [
        "tariffs/mine/rate.csv",
        "tariffs/mine/tariff.toml",
        "tariffs/rates.csv",
    ]


def test_an_empty_folder_adds_nothing(tmp_path):
    texts = read_tariffs(write(tmp_path, {"README.md": "Put tariffs here."}))
    assert not texts.has_own
    assert texts.to_bytes() == BUILT_IN.texts.to_bytes()


def test_a_users_group_row_overrides_only_the_cells_that_it_fills(tmp_path):
    catalog = read_catalog(write(tmp_path, {"energa-operator/groups.csv": "group,billing_months\nC11,1 2 6\n"}))
    assert catalog.contract_fault("energa-operator", "C11", date(2022, 7, 1), facts_of("billing_months=6")) is None
    assert catalog.group("energa-operator", "C11").max_power_kw == 40
