"""A made-up distributor moves in on 1 July 2022, as docs/moving-in.md says. office.py gives the rates."""

from decimal import ROUND_HALF_UP, Decimal

import pytest

import taryfa
from tests.ledger.office import HOME

SETTINGS = """
[billing]
start = 2022-07-01
last_numbers = ["FV/2022/001412", "FP/2022/000900"]
[accounts]
forecasts = true
"""
POINTS = range(300)
A_MONTH = Decimal("5.26") + Decimal("0.33") + Decimal("13.25") + Decimal("1.58")  # billed every two months
A_KWH = [Decimal(rate) for rate in ("0.2440", "0.0095", "0.0009", "0.00406")]


def grosz(amount):
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP)


def gross_of(kwh):
    net = 2 * A_MONTH + sum(grosz(kwh * rate) for rate in A_KWH)
    return net + grosz(net * Decimal("0.05"))


def readings(n, *steps):
    """The older system billed up to step 0: a day of May or June. Each later step is two months and 400 + n kWh."""
    rows = (f"P{n},M{n},2022-{5 + n % 2 + 2 * step:02}-{2 + n % 26:02},all,{9000 + step * (400 + n)}" for step in steps)
    return "".join(f"{row}\n" for row in rows)


def deliver(office, name, *steps):
    rows = "".join(readings(n, *steps) for n in POINTS)
    (office.path / "inbox" / name).write_text(f"point,meter,read_at,register,index\n{rows}")


@pytest.mark.long
def test_energy_money_and_numbers_add_up_across_the_move(quick):
    quick.settings(SETTINGS)
    terms = HOME | {"valid_from": "2020-01-01", "billing_months": 2}
    quick.contracts(*({"point": f"P{n}", "customer": f"K{n}", **terms} for n in POINTS))
    quick.table("customers", *({"customer": f"K{n}", "name": f"Klient {n}"} for n in POINTS))
    june = {"kind": "forecast", "issue_date": "2022-06-01", "period_start": "2022-06-01", "period_end": "2022-06-30"}
    june |= {"net": 100, "vat": 5, "vat_pct": 5}
    quick.table("older_invoices", *({"number": f"FP/2022/{n + 1:06}", "point": f"P{n}", **june} for n in POINTS[::2]))
    unpaid = {"date": "2022-06-30", "amount": 105, "kind": "opening"}
    quick.table("payments", *({"id": f"FP/2022/{n + 1:06}", "customer": f"K{n}", **unpaid} for n in POINTS[::4]))

    deliver(quick, "history.csv", -1, 0)
    assert quick.nightly("2022-07-01").bills.is_empty()
    deliver(quick, "summer.csv", 1)
    night = quick.nightly("2022-08-28")
    assert not night.needs_attention

    invoices = "FROM bills WHERE kind = 'invoice'"
    assert quick.sql(f"SELECT sum(kwh), sum(gross), sum(forecasts), min(number) {invoices}").row(0) == (
        sum(400 + n for n in POINTS),
        sum(gross_of(400 + n) for n in POINTS),
        105 * 150,
        "FV/2022/001413",
    )
    forecasts, first = quick.sql("SELECT sum(gross), min(number) FROM bills WHERE kind = 'forecast'").row(0)
    assert first == "FP/2022/000901"
    owed = sum(gross_of(400 + n) for n in POINTS) - 105 * 150 + 105 * 75 + forecasts
    assert quick.sql("SELECT sum(balance) FROM balances").item() == owed

    # Nobody has said where the older system's corrections ended.
    (path := quick.path.parent / "again.csv").write_text(
        "point,meter,read_at,register,index\nP0,M0,2022-07-02,all,9410\n"
    )
    quick.ingest(path)
    assert quick.nightly("2022-08-29").proposals["code"].to_list() == ["new_series"]
    with pytest.raises(taryfa.TaryfaError, match="may have given the number FK/2022/000001"):
        quick.release(issue_date="2022-08-29")
    quick.settings(SETTINGS.replace('"]', '", "FK/2022/000057"]'))
    assert quick.nightly("2022-08-30").bills["number"].to_list() == ["FK/2022/000058"]


def test_a_deposit_that_is_brought_in_adds_up_with_what_is_used_of_it(quick):
    """200 kWh at 0.50 zł take 123.00 zł of it, with VAT."""
    sold = {"distribution_tariff": "", "sale_tariff": "contract", "valid_from": "2026-01-01", "bill_from": "2026-08-01"}
    quick.contracts(sold | {"kind": "prosumer", "settlement": "net_billing_monthly"})
    quick.table(
        "prices", {"point": "A", "valid_from": "2026-01-01", "component": "energy", "rate": 500, "unit": "zł/MWh"}
    )
    quick.table("opening_credits", {"point": "A", "month": "2026-07", "deposit": 500, "export_value": 500})
    header = "point,period_start,period_end,zone,import_kwh,export_kwh"
    (quick.path / "inbox/t.csv").write_text(f"{header}\nA,2026-08-01,2026-08-31,all,200,0\n")
    quick.nightly("2026-09-02")
    assert quick.rows("SELECT sum(if(kind = 'credited', amount, -amount)) FROM credits") == ["377.00"]
