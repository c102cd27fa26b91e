"""From an empty year to a billed one, as a clerk goes about it."""

import csv
from datetime import date
from decimal import Decimal

import pytest
import typst

from taryfa.flows.jobs.tariffs import extend_tariff, next_year, tariff_report
from taryfa.flows.readers.tariffs import read_catalog, read_tariffs
from taryfa.tariff_tables.checks.printed import figures_in
from taryfa.tariff_tables.faults import InputError, TaryfaError
from tests.ledger.office import Office
from tests.tariffs.helpers import charge_of, charges_of, write

CONTRACTS = "point,valid_from,valid_to,distribution_tariff,sale_tariff,group,kind,settlement\n"
DECEMBER = date(2026, 12, 15)
PGE = "tariffs/pge-dystrybucja/rates-2027.csv"


def workspace(folder, *contracts):
    rows = "".join(f"P{number},{each}\n" for number, each in enumerate(contracts))
    return write(folder, {"master/contracts.csv": CONTRACTS + rows})


def rows_in(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def laid_out(path, *columns):
    return [" ".join(row[name] for name in columns) for row in rows_in(path)]


def fill(path, rate):
    rows = [row | {"rate": rate(row)} for row in rows_in(path)]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def found(folder, kind, **options):
    findings = tariff_report(folder, as_of=DECEMBER, **options).findings.filter(kind=kind)
    return [f"{place}: {message}" for _, place, message in findings.rows()]


def test_a_household_gets_its_own_rows_and_no_others(tmp_path):
    workspace(tmp_path, "2026-01-01,,pge-dystrybucja,contract,G12,,", "2026-01-01,2026-12-31,enea-operator,,G11,,")
    assert next_year(tmp_path, 2027)["file"].to_list() == ["tariffs/national/rates-2027.csv", PGE]
    assert {row["component"] for row in rows_in(tmp_path / PGE)[4:]} == {"fees", "bonus"}
    assert [(row["group"], row["last_rate"], row["rate"]) for row in rows_in(tmp_path / PGE)[:4]] == [
        ("G12", last, "") for last in ("0.4014", "0.0765", "8.50", "14.40")
    ]
    national = [row["last_rate"] for row in rows_in(tmp_path / "tariffs/national/rates-2027.csv")]
    assert national == ["33.20", "7.30", "3.00", "4.29", "10.31", "17.18", "24.05", "13.75", "13.75"]
    assert next_year(tmp_path, 2027).is_empty()

    workspace(tmp_path, "2026-01-01,,pge-dystrybucja,,G12,,", "2027-07-01,,pge-dystrybucja,,G11,,")
    assert next_year(tmp_path, 2027).rows() == [("tariffs/pge-dystrybucja/rates-2027-2.csv", 3)]


@pytest.mark.long
def test_a_business_keeps_its_seasons_and_needs_crk_and_its_fees(tmp_path):
    workspace(tmp_path, "2026-01-01,,energa-operator,,B23,,", "2026-01-01,,pge-dystrybucja,,C21,,")
    next_year(tmp_path, 2027)
    energa = rows_in(tmp_path / "tariffs/energa-operator/rates-2027.csv")
    assert [(row["valid_from"], row["valid_to"], row["last_rate"]) for row in energa if row["zone"] == "rest"] == [
        ("2027-01-01", "2027-03-31", "38.01"),
        ("2027-04-01", "2027-09-30", "31.84"),
        ("2027-10-01", "2027-12-31", "38.01"),
    ]
    assert (energa[-1]["component"], energa[-1]["last_rate"]) == ("crk", "518.81")
    assert ("reconnection", "119.33") in [(row["variant"], row["last_rate"]) for row in rows_in(tmp_path / PGE)]
    assert not [each for each in found(tmp_path, "empty") if "fees" in each]
    write(tmp_path, {"master/fees.csv": "point,date,fee\nP1,2026-05-05,reconnection\n"})
    assert [each for each in found(tmp_path, "empty") if "fees reconnection" in each]


def test_a_tariff_whose_year_runs_from_april_gets_that_year_with_its_seasons(tmp_path):
    rates = (
        "valid_from,valid_to,component,rate,unit\n"
        "2026-04-01,2026-09-30,energy,0.4,zł/kWh\n2026-10-01,2027-03-31,energy,0.5,zł/kWh\n"
    )
    own = {"tariff.toml": 'side = "sale"', "groups.csv": "group\nG11\n", "rates.csv": rates}
    write(workspace(tmp_path, "2026-06-01,,,mine,G11,,") / "tariffs" / "mine", own)
    next_year(tmp_path, 2027)
    assert laid_out(tmp_path / "tariffs/mine/rates-2027.csv", "valid_from", "valid_to", "component", "last_rate") == [
        "2027-04-01 2027-09-30 energy 0.4",
        "2027-10-01 2028-03-31 energy 0.5",
        "2027-04-01 2028-03-31 subscription 0",
    ]
    assert next_year(tmp_path, 2027).is_empty()


@pytest.mark.long
def test_a_business_gets_the_quality_rate_by_zone_and_is_held_until_its_hours_are_typed(tmp_path):
    contracts = "point,valid_from,distribution_tariff,group,contracted_power_kw\nA,2026-01-01,pge-dystrybucja,C22b,60\n"
    next_year(write(tmp_path, {"master/contracts.csv": contracts}), 2027)
    national, zones = tmp_path / "tariffs/national/rates-2027.csv", tmp_path / "tariffs/national/zones-2027.csv"
    assert laid_out(national, "component", "zone")[:3] == ["quality ", "quality peak", "quality off_peak"]
    fill(tmp_path / PGE, lambda row: row["last_rate"])
    fill(national, lambda row: {"peak": "40", "off_peak": "30"}.get(row["zone"], row["last_rate"]))
    assert [each.split(": ")[1] for each in found(tmp_path, "empty")] == [
        f"the hours of quality in the zone {zone}" for zone in ("peak", "off_peak")
    ]

    def quality(group, facts):
        charges = charges_of(f"pge-dystrybucja {group} 2027-01-01", facts, read_catalog(tmp_path / "tariffs"))
        return [(each.zone, each.rate, bool(each.hours)) for each in charges if each.component == "quality"]

    assert quality("C22b", "contracted_power_kw=60") == [("day", None, False), ("night", None, False)]
    zones.write_text(
        "valid_from,component,zone,hours\n2027-01-01,quality,peak,7-22\n2027-01-01,quality,off_peak,22-7\n"
    )
    assert quality("C22b", "contracted_power_kw=60") == [("peak", 40, True), ("off_peak", 30, True)]
    assert quality("C12a", "contracted_power_kw=16") == [
        (zone, Decimal("33.20"), False) for zone in ("off_peak", "peak")
    ]
    assert quality("C11", "contracted_power_kw=16.1") == [("peak", 40, True), ("off_peak", 30, True)]
    assert not tariff_report(tmp_path, as_of=DECEMBER).needs_attention


def test_own_prices_that_run_out_get_rows_to_fill_in(tmp_path):
    contracts = (
        "A,K1,2026-01-01,,contract,G11\nB,K2,2026-01-01,2026-12-31,contract,G11\nB,K3,2027-01-01,,contract,G11\n"
    )
    prices = "".join(f"{point},2026-01-01,2026-12-31,energy,0.610,zł/kWh\n" for point in "AB")
    files = {
        "contracts.csv": "point,customer,valid_from,valid_to,sale_tariff,group\n" + contracts,
        "prices.csv": "point,valid_from,valid_to,component,rate,unit\n" + prices,
    }
    write(tmp_path / "master", files)
    assert ("master/prices.csv", 1) in next_year(tmp_path, 2027).rows()
    assert found(tmp_path, "empty") == ["master/prices.csv, line 4: A energy all, from 2027-01-01; it was 0.61 zł/kWh"]
    assert next_year(tmp_path, 2027).is_empty()


def test_a_zones_own_price_gets_its_row_though_another_zones_changed_later(tmp_path):
    prices = """point,valid_from,valid_to,component,zone,rate,unit
P0,2026-01-01,2026-12-31,energy,day,0.6,zł/kWh
P0,2026-01-01,2026-06-30,energy,night,0.3,zł/kWh
P0,2026-07-01,2026-12-31,energy,night,0.35,zł/kWh
"""
    write(workspace(tmp_path, "2026-01-01,,,contract,G12,,"), {"master/prices.csv": prices})
    next_year(tmp_path, 2027)
    added = laid_out(tmp_path / "master/prices.csv", "zone", "valid_from", "last_rate")[3:]
    assert sorted(added) == ["day 2027-01-01 0.6", "night 2027-01-01 0.35"]
    assert next_year(tmp_path, 2027).is_empty()


@pytest.mark.long
def test_an_old_tariff_goes_on_without_the_national_fees(tmp_path):
    workspace(tmp_path, "2026-01-01,,energa-operator,energa-obrot,G11,,")
    for tariff in ("energa-operator", "energa-obrot"):
        extend_tariff(tmp_path, tariff, "2027-04-30")
    next_year(tmp_path, 2027)
    catalog = read_catalog(tmp_path / "tariffs")

    def rates(contract, facts=""):
        return {(each.component, each.zone): each.rate for each in charges_of(contract, facts, catalog)}

    lacking = {(name, "all"): None for name in ("oze", "cogeneration", "capacity")}
    assert rates("energa-operator G11 2027-01-01") == rates("energa-operator G11 2026-12-31") | lacking
    assert rates("energa-obrot G11 2027-04-30") == rates("energa-obrot G11 2026-12-31")
    summer = rates("energa-operator B23 2027-04-30", "contracted_power_kw=100")
    assert (summer["network_variable", "rest"], summer["quality", "rest"]) == (Decimal("31.84"), Decimal("33.16"))
    assert rates("energa-operator G11 2027-05-01")["network_variable", "all"] is None
    assert rates("energa-obrot G11 2027-05-01")["subscription", "all"] is None
    extend_tariff(tmp_path, "energa-obrot", "2027-01-31")
    catalog = read_catalog(tmp_path / "tariffs")
    assert [rates(f"energa-obrot G11 {day}")["energy", "all"] is None for day in ("2027-01-31", "2027-02-01")] == [
        False,
        True,
    ]
    with pytest.raises(TaryfaError, match="no rates that run out"):
        extend_tariff(tmp_path, "energa-operator", "2026-12-31")


@pytest.mark.parametrize("tariff", ["enea-operator", "enea"])
def test_a_tariff_goes_on_for_at_most_a_year(tmp_path, tariff):
    assert len(extend_tariff(tmp_path, tariff, "2027-12-31", dry_run=True)) == 1
    with pytest.raises(TaryfaError, match="can go on for a year"):
        extend_tariff(tmp_path, tariff, "2028-01-01")


def test_check_names_what_keeps_a_tariff_from_billing(tmp_path):
    rates = "valid_from,valid_to,group,component,when,rate,unit\n2026-01-01,,,network_fixed,phases=1,6,zł/kW/m-c\n"
    rates += "2026-01-01,2026-06-30,C11,network_variable,,0.25,zł/kWh\n2026-01-01,,C21,network_variable,,0.25,zł/kWh\n"
    own = {"tariff.toml": 'side = "distribution"', "groups.csv": "group\nC11 C21\n", "rates.csv": rates}
    contracts = "point,valid_from,distribution_tariff,group,phases,contracted_power_kw\nA,2026-01-01,mine,C21,3,50\n"
    write(write(tmp_path, {"master/contracts.csv": contracts}) / "tariffs" / "mine", own)
    assert [each.split(": ")[1] for each in found(tmp_path, "missing")] == [
        "mine has no subscription rate (group C11) on 2026-01-01",
        "mine has no network_variable rate (group C11) on 2026-07-01",
        "mine has no subscription rate (group C21) on 2026-01-01",
        "mine has no network_fixed rate (group C21, phases=3) on 2026-11-01",
    ]
    assert tariff_report(tmp_path).needs_attention


def test_a_spreadsheet_reads_back_as_the_same_empty_rows(tmp_path):
    def read_back(format):
        folder = workspace(tmp_path / format, "2026-01-01,,enea-operator,,G11,prosumer,net_billing_monthly")
        next_year(folder, 2027, format)
        own = (sheet for sheet in read_tariffs(folder / "tariffs").sheets if not sheet.is_built_in)
        return [row | {"last_rate": Decimal(row["last_rate"])} for sheet in own for row in sheet.rows.values()]

    assert read_back("xlsx") == read_back("csv")
    assert len(found(tmp_path / "xlsx", "empty")) == 3 + 7  # the monthly market prices and interest are not due yet


@pytest.mark.long
def test_an_empty_rate_holds_only_the_periods_that_need_it(tmp_path, it_is):
    it_is("2027-06-01")
    office = Office(tmp_path)
    office.contracts({"valid_from": "2026-12-01", "distribution_tariff": "pge-dystrybucja", "group": "G12"})
    totals = "".join(
        f"A,{month}-01,{month}-31,{zone},100\n" for month in ("2026-12", "2027-01") for zone in ("day", "night")
    )
    office.ingest(write(tmp_path, {"t.csv": f"point,period_start,period_end,zone,import_kwh\n{totals}"}) / "t.csv")
    next_year(tmp_path, 2027)
    fill(tmp_path / "tariffs/national/rates-2027.csv", lambda row: row["last_rate"])
    fill(tmp_path / PGE, lambda row: "" if row["zone"] == "night" else row["last_rate"])

    assert found(tmp_path, "empty") == [
        f"{PGE}, line 3: G12 network_variable night, from 2027-01-01; it was 0.0765 zł/kWh"
    ]
    assert [each.split("; ")[-1] for each in found(tmp_path, "warning")] == [f"fill in {PGE}"]
    assert tariff_report(tmp_path).needs_attention
    catalog = read_catalog(tmp_path / "tariffs")
    assert charge_of("pge-dystrybucja G12 2027-01-01", "network_variable night", "", catalog).rate is None
    # 40.14 + 7.65 + 8.50 of the network, 6.64 + 1.46 + 0.60 of levies, and 24.05 for capacity.
    assert office.bill("2026-12").bills["net"].to_list() == [Decimal("89.04")]

    fill(tmp_path / PGE, lambda row: row["rate"] or "0,08")
    catalog = read_catalog(tmp_path / "tariffs")
    assert charge_of("pge-dystrybucja G12 2027-01-01", "network_variable night", "", catalog).rate == Decimal("0.08")
    assert tariff_report(tmp_path, as_of=DECEMBER).findings.is_empty()


def test_an_empty_row_gives_way_to_one_written_elsewhere_but_a_bare_one_is_a_fault(tmp_path):
    next_year(workspace(tmp_path, "2026-01-01,,,enea,G11,,"), 2027)
    header = "valid_from,group,component,rate,unit\n"
    write(
        tmp_path,
        {
            "tariffs/enea/rates-mine.csv": header
            + "2027-01-01,G11,energy,0.51,zł/kWh\n2027-01-01,,subscription,5,zł/m-c\n"
        },
    )
    assert not tariff_report(tmp_path, as_of=DECEMBER).needs_attention
    write(tmp_path, {"tariffs/enea/rates-mine.csv": header + "2027-01-01,G11,energy,,zł/kWh\n"})
    with pytest.raises(InputError, match="line 2, column rate: it must be filled in"):
        tariff_report(tmp_path)


def test_a_jump_and_a_figure_that_is_not_printed(tmp_path):
    next_year(workspace(tmp_path, "2026-01-01,,pge-dystrybucja,,G12,,"), 2027)
    typed = {"0.4014": "0.4121", "0.0765": "0.779", "8.50": "8.80", "14.40": "14.90"}
    fill(tmp_path / PGE, lambda row: typed.get(row["last_rate"], ""))
    fill(tmp_path / "tariffs/national/rates-2027.csv", lambda row: "34.10" * (row["component"] == "quality"))
    (tmp_path / "t.pdf").write_bytes(typst.compile(b"G12 0,4112 0,0779 8,80 14,90 \\ 0,0341"))

    assert [each for each in found(tmp_path, "warning") if "jumps" in each] == [
        f"{PGE}, line 3: G12 network_variable night jumps from 0.0765 zł/kWh to 0.779 zł/kWh; it is billed as written"
    ]
    assert found(tmp_path, "not printed", against=tmp_path / "t.pdf") == [
        f"{PGE}, line 2: G12 network_variable day is 0.4121 zł/kWh",
        f"{PGE}, line 3: G12 network_variable night is 0.779 zł/kWh",
    ]


def test_figures_are_read_past_thousands_and_footnotes():
    figures = figures_in("10 120,00 18 430,002) 0,24641 G12 0,0558 pkt 3.1.25 w 2026 r.")
    assert {Decimal(each) for each in ("10120", "18430", "0.2464", "0.0558")} <= figures
    assert not {Decimal(each) for each in ("0.055", "3.1", "2026")} & figures


@pytest.mark.parametrize(("name", "cause"), [("t.pdf", "as a PDF"), ("t.txt", "a scan"), ("no.pdf", "cannot be read")])
def test_a_file_with_no_figures_is_refused(tmp_path, name, cause):
    write(tmp_path, {"t.pdf": "Taryfa", "t.txt": "Taryfa"})
    with pytest.raises(TaryfaError, match=cause):
        tariff_report(tmp_path, against=tmp_path / name)


def test_warnings_concern_only_what_contracts_use(tmp_path):
    assert found(workspace(tmp_path, "2026-01-01,2026-12-31,enea-operator,,G11,,"), "warning") == []
    ending, national = found(workspace(tmp_path, "2026-01-01,,enea-operator,,B21,,"), "warning")
    assert ending.startswith("enea-operator: the rates of network_variable, network_fixed run out")
    assert national.startswith("national: the rates of interest, quality, oze, cogeneration, capacity run out")


@pytest.mark.parametrize(("year", "cause"), [(27, "not a year"), (2025, "No contract")])
def test_a_wrong_year_is_explained(tmp_path, year, cause):
    with pytest.raises(TaryfaError, match=cause):
        next_year(workspace(tmp_path, "2026-01-01,,,enea,G11,,"), year)
