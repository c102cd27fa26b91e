import json
from decimal import Decimal

import pytest
from lxml import html

from taryfa import TaryfaError
from tests.quotes.loads import JANUARY, flat, texts

SHOP = {"valid_from": "2023-03-01", "distribution_tariff": "fm-gorzyce", "group": "C21", "contracted_power_kw": 100}


def test_a_points_groups_are_ranked_and_nothing_is_issued(office):
    office.contracts()
    office.send(*JANUARY)
    ranking = office.compare().ranking
    assert texts(ranking, "group", "gross", "saving")[:4] == [
        "G12w 150.97 74.03",
        "G12r 162.61 62.39",
        "G12 180.56 44.44",
        "G11 225.00 0.00",
    ]
    assert not ranking["group"].str.starts_with("C").any()
    assert office.rows("FROM bills") == []


def test_the_clock_matters_in_summer(office):
    """G12's night starts at 22:00, which on the winter clock is 23:00 of July: 310 × (0.2691 - 0.0582) apart."""
    office.contracts({"group": "G12", "valid_from": "2022-07-01"})
    load = flat(("2022-07-01", "2022-07-31"))
    at_ten = load["start"].dt.convert_time_zone("Europe/Warsaw").dt.hour() == 22
    load.with_columns(import_kwh=at_ten.cast(int) * 10).write_csv(path := office.path / "load.csv")
    office.ingest(path, point="A")
    nets = dict(office.compare().ranking.filter(group="G12").select("meter_clock", "net").rows())
    assert nets["winter"] - nets["local"] == Decimal("83.42") - Decimal("18.04")


def test_the_cheapest_power_just_avoids_the_excess_charge(office):
    """A kW costs 29.08 zł a month, and one too few costs ten times 29.00."""
    office.contracts(SHOP | {"annual_kwh": ""})
    office.send("2023-03-01", "2023-03-31", 50)
    powers = office.compare().powers
    best, current = powers.row(0, named=True), powers.filter("is_current").row(0, named=True)
    assert (best["contracted_power_kw"], current["net"] - best["net"]) == (50, Decimal("1454.00"))


@pytest.mark.long
def test_a_draft_shows_what_each_customer_would_pay(office, tmp_path):
    office.contracts({}, {"point": "B", "group": "G12"})
    office.send(*JANUARY, points="AB")
    office.bill("2022-01")
    (draft := tmp_path / "energa-operator").mkdir()
    (draft / "rates.csv").write_text(
        "valid_from,valid_to,group,component,zone,rate,unit\n2022-01-01,2022-12-31,G11,network_variable,all,0.25,zł/kWh\n",
        encoding="utf-8",
    )
    impact = office.compare_draft(draft)
    assert texts(impact.customers, "customer", "net", "draft_net", "change") == [
        "A 214.29 218.75 4.46",
        "B 171.96 171.96 0.00",
    ]
    assert impact.components["change"].sum() == Decimal("4.46")


def test_one_command_finds_the_group_and_tells_whether_a_dynamic_price_pays(cli, tmp_path):
    """0.30 + 0.10 against 0.50 zł/kWh is 74.40 zł on 744 kWh."""
    may = ("2026-05-01", "2026-05-31")
    flat(may).write_csv(tmp_path / "dane.csv")
    flat(may, 300, "pln_per_mwh").write_csv(tmp_path / "rce.csv")
    call = "compare dane.csv rce.csv -t tauron-dystrybucja -g G11 --price 0.5 --margin 0.1"
    ranking = json.loads(cli(f"{call} --format json").out)["ranking"]
    nets = {row["sale_tariff"]: Decimal(row["net"]) for row in ranking if row["group"] == "G11"}
    assert nets["contract"] - nets["dynamic"] == Decimal("74.40")
    assert "below 0.200 zł/kWh" in cli(call).out


def test_the_page_has_a_heat_map_and_keeps_a_name_as_text(cli, tmp_path):
    flat().with_columns(point=flat(value="<b>&</b>", column="point")["point"]).write_csv(tmp_path / "dane.csv")
    assert cli("compare dane.csv -t energa-operator --annual-kwh 3000 --html page.html").status == 0
    page = html.fromstring((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert page.xpath("//svg")
    assert "<b>&</b>" in page.text_content()
    assert "150.97" in page.text_content()
    assert not page.xpath("//script | //link[not(starts-with(@href, 'data:'))] | //*[starts-with(@src, 'http')]")


def test_group_and_power_are_chosen_together(office, cli, tmp_path):
    """C21 takes no less than 41 kW. The groups C1x start lower, and with no power control must cover the peak."""
    office.contracts({"group": "C21", "contracted_power_kw": 60, "annual_kwh": "", "valid_from": "2026-03-01"})
    office.send("2026-03-01", "2026-03-31", 22.6)
    found = office.compare()
    best = found.ranking.row(0, named=True)
    assert (best["group"][:2], best["contracted_power_kw"]) == ("C1", 23)
    assert found.powers["contracted_power_kw"].to_list() == [41, 60]
    assert best["saving"] > found.powers["saving"][0] > 0
    assert texts(found.peaks, "month", "peak_kw") == ["2026-03-01 22.6000"]

    told = cli(f"compare --html page.html -w {office.path}").out
    assert f"It saves {best['saving']:,} zł gross" in told
    assert f"about {round(best['saving'] * 365 / 31):,} zł a year" in told
    page = html.fromstring((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert page.get("lang") == "pl"
    assert page.xpath("//div[@class='peaks']//text()[normalize-space()]") == [
        "22,6",
        "moc umowna: 60 kW",
        "najtańsza: 23 kW",
    ]
    assert "bez zapasu" in page.text_content()
    assert "Pobór energii według godzin i dni" in page.text_content()


def test_a_deposit_counts_whether_it_was_used_or_not(office):
    """Whatever the price of energy, the same export is credited, so it takes the same amount off every cost."""
    terms = {"distribution_tariff": "tauron-dystrybucja", "sale_tariff": "tauron-sprzedaz", "valid_from": "2026-05-01"}
    office.contracts(terms | {"kind": "prosumer", "settlement": "net_billing_interval", "installed_kw": 10})
    days = ("2026-05-01", "2026-06-30")
    at_noon = (flat(days)["start"].dt.hour() == 10).cast(int)
    office.ingest(flat(days).with_columns(import_kwh=(1 - at_noon) / 10, export_kwh=at_noon * 9), point="A")
    office.ingest(flat(days, 400, "pln_per_mwh"))
    ranking = office.compare().ranking
    # 61 days of 9 kWh at 0.40 zł, times 1.23
    assert set(ranking["gross"] - ranking["cost"]) == {Decimal("137.27") + Decimal("132.84")}
    assert (ranking["unused_deposit"] > 0).all()


def drafted(folder, row):
    folder.mkdir()
    (folder / "rates.csv").write_text(f"valid_from,valid_to,group,component,zone,rate,unit\n{row}\n", encoding="utf-8")
    return folder


@pytest.mark.long
def test_a_part_of_a_tariff_is_a_draft(office, tmp_path):
    """The office's own subscription stays. 744 kWh cost 4.46 zł more at 0.25 zł, and 0.82 zł more at 2 zł a MWh."""
    office.own_rate(
        "2022-01-01,2022-12-31,G11,subscription,all,4,zł/m-c,own\n2022-01-01,2022-12-31,G11,network_variable,all,0.2440,zł/kWh,own"
    )
    office.contracts()
    office.send(*JANUARY)
    office.refresh()

    def changes(folder, **options):
        components = office.compare_draft(folder, **options).components
        return texts(components.filter(components["change"] != 0), "component", "change")

    rise = "{0}-01-01,{0}-12-31,G11,network_variable,all,0.25,zł/kWh"
    assert changes(drafted(tmp_path / "energa-operator", rise.format(2022))) == ["network_variable 4.46"]
    assert changes(drafted(tmp_path / "national", "2022-01-01,2022-12-31,,oze,all,2,zł/MWh")) == ["oze 0.82"]
    next_year = drafted(tmp_path / "plan", rise.format(2030))
    assert changes(next_year, replaces="energa-operator", rates_of=2030) == ["network_variable 4.46"]
    with pytest.raises(TaryfaError, match="only a part of a tariff"):
        changes(next_year)
