import json
from decimal import Decimal

import polars as pl
import pytest

import taryfa
from tests.quotes.loads import flat, texts

MAY = ("2026-05-01", "2026-05-31")


def quote(readings, group="G11", **terms):
    return taryfa.quote(readings, "energa-operator", group, annual_kwh=3000, **terms)


@pytest.mark.parametrize(("group", "gross"), [("G11", "225.00"), ("G12", "180.56"), ("G12w", "150.97")])
def test_a_frame_is_priced(group, gross):
    assert quote(flat(), group).gross == Decimal(gross)


def test_a_download_is_priced_with_no_workspace(cli, tmp_path):
    flat().write_csv(tmp_path / "dane.csv")
    call = "quote dane.csv -t energa-operator -g G12 --annual-kwh 3000"
    status, out, _ = cli(call)
    assert status == 0
    assert "1 bill for 744 kWh: 180.56 zł gross" in out
    assert json.loads(cli(f"{call} --format json").out)["bills"][0]["gross"] == "180.56"
    assert [path.name for path in tmp_path.iterdir()] == ["dane.csv"]


def test_own_prices_by_zone_and_a_trade_fee():
    lines = quote(flat(MAY), "G12", price={"day": 0.6, "night": "0,40"}, trade_fee=10).lines
    assert texts(lines.filter(tariff="contract"), "component", "zone", "net") == [
        "energy day 260.40",
        "energy night 124.00",
        "sale_fixed all 10.00",
    ]


def test_a_dynamic_price_takes_negative_hours():
    """24 hours at -100 zł/MWh and 720 at 400, each with 0.05 zł/kWh on top: -1.20 + 324.00."""
    prices = flat(MAY, 400, "pln_per_mwh").with_columns(
        pln_per_mwh=pl.when(pl.int_range(pl.len()) < 24).then(-100).otherwise(400)
    )
    lines = quote([flat(MAY), prices], margin=0.05).lines
    assert lines.filter(component="energy")["net"].sum() == Decimal("322.80")


def test_an_old_download_can_be_priced_at_a_later_years_rates():
    old = flat(("2021-01-01", "2021-01-31"))
    with pytest.raises(taryfa.TaryfaError, match="--rates-of"):
        quote(old)
    assert quote(old, rates_of=2022).gross == Decimal("225.00")


def test_a_day_with_a_gap_is_left_out_and_said_unless_it_is_estimated():
    gappy = flat().filter(pl.int_range(pl.len()) != 24 * 19 + 5)
    left_out = quote(gappy)
    assert left_out.bills["kwh"].sum() == 720
    assert any("2022-01-20" in note for note in left_out.notes)
    assert quote(gappy, estimate=True).gross == Decimal("225.00")


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"phase": 3}, "did you mean phases"),
        ({"price": 620}, "zł/kWh"),
        ({"group": "G14"}, "G14"),
        ({"trade_fee": 10}, "name a sale tariff"),
    ],
)
def test_a_wrong_term_is_named(terms, message):
    with pytest.raises(taryfa.TaryfaError, match=message):
        quote(flat(), **terms)
