"""Terms that are right alone, and must be right together."""

from tests.ledger.office import hours
from tests.tariffs.helpers import write

SELLER = {"tariff.toml": 'side = "sale"', "groups.csv": "group\nG11 G12\n"}
RATES = "valid_from,component,variant,zone,rate,unit\n"
PROSUMER = {"valid_from": "2026-02-01", "kind": "prosumer", "installed_kw": 5, "settlement": "net_metering"}


def lines(office, where):
    columns = "point, variant, zone, quantity::DOUBLE, net"
    return [
        " ".join(row.split()) for row in office.rows(f"SELECT {columns} FROM bill_lines WHERE {where} ORDER BY ALL")
    ]


def send_with_export(office, points):
    """February 2026: 1 kWh in each hour, and 11 given back from 12:00. Balanced, 644 are taken and 280 given."""
    starts = hours("2026-02-01", "2026-02-28")
    rows = (f"{point},{start.isoformat()},1,{11 * (start.hour == 11)}\n" for point in points for start in starts)
    (path := office.path.parent / "both.csv").write_text("point,start,import_kwh,export_kwh\n" + "".join(rows))
    office.ingest(path)


def test_a_seller_with_other_hours_takes_off_all_the_credit_that_was_used(quick):
    zones = "group,hours,zone\nG12,16-22,day\nG12,22-16,night\n"
    rates = f"{RATES}2026-01-01,energy,,day,0.6,zł/kWh\n2026-01-01,energy,,night,0.3,zł/kWh\n"
    write(quick.path / "tariffs/mine", SELLER | {"zones.csv": zones, "rates.csv": rates})
    quick.contracts(PROSUMER | {"group": "G12", "sale_tariff": "mine"})
    send_with_export(quick, "A")
    quick.bill("2026-02", "2026-02")
    # 644 − 0.8 × 280 = 420 kWh, of which the seller's day has 6 hours in 23.
    assert lines(quick, "component = 'energy'") == ["A day 109.565217 65.74", "A night 310.434783 93.13"]
    assert lines(quick, "component = 'network_variable'") == ["A day 140.0 53.82", "A night 280.0 23.16"]


def test_a_second_rate_on_the_same_kwh_takes_neither_an_own_price_nor_excise(quick):
    charges = "component,variant,determinant\nenergy,promotion,kwh\nsale_fixed,paper,started_months\n"
    rates = f"{RATES}2026-01-01,energy,promotion,,-0.05,zł/kWh\n2026-01-01,sale_fixed,paper,,2,zł/m-c\n"
    write(quick.path / "tariffs/enea", {"charges.csv": charges, "rates.csv": rates})
    since = {"valid_from": "2026-02-01"}
    quick.contracts(since | {"sale_tariff": "enea"})
    prices = (("energy", "0.4", "zł/kWh"), ("sale_fixed", "10", "zł/m-c"))
    quick.table("prices", *({"point": "A", **since, "component": c, "rate": r, "unit": u} for c, r, u in prices))
    quick.send("2026-02-01", "2026-02-28")
    quick.bill("2026-02", "2026-02")
    assert lines(quick, "component = 'energy'") == ["A all 672.0 268.80", "A promotion all 672.0 -33.60"]
    assert lines(quick, "component = 'sale_fixed'") == ["A all 1.0 10.00", "A paper all 1.0 2.00"]


def test_an_own_price_replaces_each_step(quick):
    charges = "component,variant,determinant,above_kwh,up_to_kwh\nenergy,,kwh,,100\nenergy,more,kwh,100,\n"
    rates = f"{RATES}2022-01-01,energy,,,0.5,zł/kWh\n2022-01-01,energy,more,,0.7,zł/kWh\n"
    write(quick.path / "tariffs/mine", SELLER | {"charges.csv": charges, "rates.csv": rates})
    quick.contracts({"sale_tariff": "mine"})
    quick.table(
        "prices", {"point": "A", "valid_from": "2022-01-01", "component": "energy", "rate": 1, "unit": "zł/kWh"}
    )
    quick.send("2022-01-01", "2022-01-31")
    quick.bill("2022-01", "2022-01")
    assert lines(quick, "component = 'energy'") == ["A all 100.0 100.00", "A more all 644.0 644.00"]


def test_two_margins_buy_the_energy_once(quick):
    charges = "component,variant,determinant\nenergy,,market_kwh\nenergy,balancing,market_kwh\n"
    rates = f"{RATES}2022-01-01,energy,,,0.1,zł/kWh\n2022-01-01,energy,balancing,,0.02,zł/kWh\n"
    write(quick.path / "tariffs/mine", SELLER | {"charges.csv": charges, "rates.csv": rates})
    quick.contracts({"sale_tariff": "mine"})
    prices = "".join(f"{start.isoformat()},60,400\n" for start in hours("2022-01-01", "2022-01-31"))
    (path := quick.path.parent / "market.csv").write_text(f"start,minutes,pln_per_mwh\n{prices}")
    quick.ingest(path)
    quick.send("2022-01-01", "2022-01-31")
    quick.bill("2022-01", "2022-01")
    assert lines(quick, "component = 'energy'") == ["A all 744.0 372.00", "A balancing all 744.0 14.88"]


def test_a_started_month_is_shared_only_with_the_days_that_the_older_system_billed(quick):
    shop = {"distribution_tariff": "", "sale_tariff": "tauron-gze-reserve", "group": "C11", "bill_from": "2022-08-15"}
    later = shop | {"valid_from": "2022-08-20"}
    quick.contracts(
        shop | {"point": "A", "valid_from": "2022-07-01", "valid_to": "2022-08-19", "sale_tariff": "kghm-reserve"},
        later | {"point": "A"},
        shop | {"point": "B", "valid_from": "2022-07-01", "valid_to": "2022-07-31"},
        later | {"point": "B"},
        shop | {"point": "C", "valid_from": "2022-07-01", "valid_to": "2022-08-04"},
        later | {"point": "C"},
        shop | {"point": "D", "valid_from": "2022-07-01"},
    )
    quick.send("2022-08-01", "2022-08-31", points="ABCD")
    quick.bill("2022-08", "2022-08")
    # 35 zł: whole to a new tariff and after a pause; for 12 of the 16 days supplied; for 17 of 31.
    expected = ["A all 1.0 35.00", "B all 1.0 35.00", "C all 0.75 26.25", "D all 0.548387 19.19"]
    assert lines(quick, "component = 'sale_fixed'") == expected


def test_a_part_of_a_cost_is_not_charged_whole_once_its_rate_has_run_out(quick):
    year = "2021-01-01,2021-12-31"
    rates = f"{year},fees,half,50,%\n{year},fees,whole,100,%\n{year},fees,priced,20,zł\n"
    header = "valid_from,valid_to,component,variant,rate,unit\n"
    write(quick.path / "tariffs/energa-operator", {"rates.csv": header + rates})
    fees = dict(zip("ABC", ("half", "whole", "priced"), strict=True))
    quick.contracts(*({"point": point} for point in fees))
    quick.table("fees", *({"point": p, "date": "2022-01-10", "fee": fee, "amount": 1000} for p, fee in fees.items()))
    quick.send("2022-01-01", "2022-01-31", points=fees)
    quick.bill("2022-01", "2022-01")
    assert quick.rows("SELECT point, code FROM held") == ["A no_rate"]
    assert lines(quick, "component = 'fees'") == ["B whole all 1.0 1000.00", "C priced all 1.0 1000.00"]


def test_a_settled_prosumer_in_a_users_own_group_with_a_baseline_is_held(quick):
    rates = "".join(
        f"2026-01-01,{row}\n"
        for row in (
            "network_variable,,,0.3,zł/kWh",
            "network_variable,above_baseline,night,0.03,zł/kWh",
            "network_fixed,,,10,zł/m-c",
            "subscription,,,1,zł/m-c",
        )
    )
    zones = "group,hours,zone\nG12as,6-22,day\nG12as,22-6,night\n"
    files = {"tariff.toml": 'side = "distribution"', "groups.csv": "group\nG12as\n", "zones.csv": zones}
    write(quick.path / "tariffs/mine", files | {"rates.csv": RATES + rates})
    home = {"valid_from": "2026-02-01", "distribution_tariff": "mine", "group": "G12as", "annual_kwh": ""}
    quick.contracts(home | PROSUMER, home | {"point": "B", "settlement": "none"})
    send_with_export(quick, "AB")
    quick.bill("2026-02", "2026-02")
    assert quick.rows("SELECT point, code FROM held") == ["A group_not_allowed"]


def test_resale_out_of_balanced_energy_is_held(quick):
    shop = PROSUMER | {"group": "C11", "contracted_power_kw": 10, "sale_tariff": "kghm-reserve"}
    unbalanced = {"point": "D", "distribution_tariff": "", "settlement": "none"}
    quick.contracts(shop, shop | {"point": "B", "sale_tariff": ""}, shop | {"point": "C"}, shop | unbalanced)
    resold = {"A": 100, "B": 100, "C": 0, "D": 100}
    quick.table("declarations", *({"point": p, "month": "2026-02", "resold_kwh": kwh} for p, kwh in resold.items()))
    send_with_export(quick, resold)
    quick.bill("2026-02", "2026-02")
    assert quick.rows("SELECT point, code FROM held ORDER BY ALL") == ["A resale_of_balance", "B resale_of_balance"]


def test_a_point_is_warned_of_by_its_own_terms_and_not_by_a_neighbours(quick):
    home = {"valid_from": "2026-02-01", "distribution_tariff": "tauron-dystrybucja"}
    store = {"kind": "storage"}
    quick.contracts(home, home | store | {"point": "B"})
    quick.send("2026-02-01", "2026-02-28", points="AB")
    quick.bill("2026-02", "2026-02")
    assert quick.rows("SELECT point FROM warnings WHERE kind = 'qualification'") == ["B"]


def test_a_deposit_outlasts_a_month_with_no_seller(quick):
    prosumer = PROSUMER | {"settlement": "net_billing_monthly"}
    quick.contracts(
        prosumer | {"valid_from": "2026-01-01", "valid_to": "2026-01-31"}, prosumer | {"sale_tariff": "energa-obrot"}
    )
    quick.table("opening_credits", {"point": "A", "month": "2025-09", "deposit": 900, "export_value": 2000})
    starts = hours("2026-01-01", "2026-01-31")
    rows = "".join(f"A,{start.isoformat()},1,0\n" for start in starts)
    (path := quick.path.parent / "january.csv").write_text(f"point,start,import_kwh,export_kwh\n{rows}")
    quick.ingest(path)
    send_with_export(quick, "A")
    quick.bill("2026-01", "2026-01")
    quick.bill("2026-02", "2026-02")
    # 644 kWh × 0.5018 zł = 323.16 zł, and 23% of VAT.
    assert quick.rows("SELECT amount FROM credits WHERE kind = 'used'") == ["397.49"]
