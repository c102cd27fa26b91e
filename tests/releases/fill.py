"""Fill a small workspace with a released taryfa, and pack it with what its views showed.

    RELEASE/bin/python tests/releases/fill.py tests/releases/format-2.zip

It uses only public names, and no helper of today's tests, so that any release can run it. The archive is made once for
each warehouse format and never again: it is what users of that release have on their disks. format-1.zip was filled
by `fill` alone.
"""

import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_LZMA, ZipFile
from zoneinfo import ZoneInfo

import taryfa

SETTINGS = """
[seller]
name = "Energia Przykładowa sp. z o.o."
nip = "9991000016"
address = "ul. Długa 1, 80-001 Gdańsk"

[run]
inbox_quiet_seconds = 0
keep_days = 0

[accounts]
forecasts = true
interest = true

[billing]
"""
HEADER = "point,customer,valid_from,billing_months,kind,settlement,distribution_tariff,sale_tariff,group,annual_kwh\n"
CONTRACTS = {
    "home": "K1,2026-03-01,1,consumer,none",
    "mistake": "K2,2026-03-01,1,consumer,none",
    "flat": "K1,2026-03-01,2,consumer,none",
    "solar": "K3,2026-03-01,1,prosumer,net_billing_monthly",
    "gap": "K4,2026-05-01,1,consumer,none",
    "leap": "K4,2026-03-01,1,consumer,none",
}
CUSTOMERS = "customer,name,address\n" + "".join(f"K{n},Klient {n},ul. Krótka {n} Gdańsk\n" for n in range(1, 5))
PAYMENTS = "id,customer,date,amount,bill\nW1,K1,2026-04-10,100.00,FV/2026/000001\nW2,K3,2026-04-25,500.00,\n"
KSEF_NUMBER = "9991000016-20260603-0100400000A1-7F"
BANK = """
[[bank_mapping]]
date_column = "Data"
amount_column = "Kwota"
payer_column = "Nadawca"
title_column = "Tytul"
"""
TOTALS = """point,period_start,period_end,zone,import_kwh,export_kwh
solar,2026-03-01,2026-03-31,all,50,600
solar,2026-04-01,2026-04-30,all,200,10
solar,2026-05-01,2026-05-31,all,150,20
flat,2026-03-01,2026-04-30,all,410,
"""


def hourly(first, end, kwh, *points):
    start, stop = (
        datetime.fromisoformat(day).replace(tzinfo=ZoneInfo("Europe/Warsaw")).astimezone(UTC) for day in (first, end)
    )
    hours = [start + timedelta(hours=hour) for hour in range((stop - start) // timedelta(hours=1))]
    return "point,start,import_kwh\n" + "".join(f"{p},{hour.isoformat()},{kwh}\n" for p in points for hour in hours)


def fill(office):
    def write(name, text):
        (office.path / name).write_text(text, encoding="utf-8")

    def contracts(*left_out):
        rows = (f"{p},{row},tauron-dystrybucja,tauron-sprzedaz,G11,2600\n" for p, row in CONTRACTS.items())
        write("master/contracts.csv", HEADER + "".join(row for row in rows if not row.startswith(left_out)))

    write("taryfa.toml", SETTINGS)
    write("master/customers.csv", CUSTOMERS)
    contracts()
    write("inbox/march.csv", hourly("2026-03-01", "2026-04-01", 0.3, "home", "mistake", "leap"))
    write("inbox/totals.csv", TOTALS)
    office.nightly("2026-04-02")  # invoices, and the flat's forecast

    write("master/payments.csv", PAYMENTS)
    write("inbox/re-sent.csv", hourly("2026-03-10", "2026-03-12", 0.9, "home"))
    contracts("mistake")
    office.nightly("2026-04-12")  # a correction and a reversal

    write("inbox/wrong.csv", hourly("2026-04-01", "2026-05-01", 5, "home"))
    office.nightly("2026-04-30")
    office.withdraw("wrong.csv")
    write("inbox/april.csv", hourly("2026-04-01", "2026-05-01", 0.3, "home", "leap"))
    office.nightly("2026-05-02")  # the forecast is settled, the deposit is used, and interest is charged

    write("taryfa.toml", SETTINGS + "review_corrections = true\nhold_outliers = 5\n")
    write("inbox/may.csv", hourly("2026-05-01", "2026-06-01", 0.3, "home"))
    write("inbox/leap.csv", hourly("2026-05-01", "2026-06-01", 4, "leap"))
    write("inbox/late.csv", hourly("2026-04-14", "2026-04-15", 1.3, "home"))
    office.nightly("2026-06-02")  # a correction and an outlier wait, and a point is held


def add_a_business(office):
    """A collective invoice with its KSeF number, a statement, an assignment, and a late payer who has left."""

    def add(name, text):
        with (office.path / name).open("a", encoding="utf-8") as file:
            file.write(text)

    add("taryfa.toml", BANK)
    contracts = office.path / "master/contracts.csv"
    header, *rows = contracts.read_text().splitlines()
    terms = "2026-05-01,1,consumer,none,tauron-dystrybucja,tauron-sprzedaz,G11,2600"
    added = [f"shop,K5,{terms},sklepy,", f"store,K5,{terms},sklepy,", f"gone,K6,{terms},,2026-05-31"]
    contracts.write_text("\n".join([f"{header},invoice_group,valid_to", *(f"{row},," for row in rows), *added, ""]))
    customers = CUSTOMERS.replace("\n", ",\n").replace("address,", "address,nip")
    (office.path / "master/customers.csv").write_text(
        f"{customers}K5,Sklepy,ul. Długa 5,5265877635\n", encoding="utf-8"
    )
    add("inbox/shops.csv", hourly("2026-05-01", "2026-06-01", 0.3, "shop", "store", "gone"))
    office.nightly("2026-06-03")
    number = dict(office.sql("SELECT customer, number FROM documents WHERE customer IN ('K5', 'K6')").rows())
    add("ksef.csv", f"number,ksef_number\n{number['K5']},{KSEF_NUMBER}\n")
    office.ksef_record(office.path / "ksef.csv")
    transfers = [f"2026-06-10;506,46;Sklepy;{number['K5']}", f"2026-06-29;253,23;Kowal;{number['K6']}"]
    transfers += ["2026-06-11;40,00;Nowak;za prad", "2026-06-12;17,00;Obcy;darowizna"]
    add("inbox/bank.csv", "\n".join(["Data;Kwota;Nadawca;Tytul", *transfers, ""]))
    office.nightly("2026-06-30")
    key = office.sql("SELECT transfer FROM unmatched_payments WHERE amount = 40").item()
    (office.path / "master/assignments.csv").write_text(f"transfer,customer\n{key},K1\n")
    office.nightly("2026-06-30")


def pack(office, target):
    with ZipFile(target, "w", ZIP_LZMA) as archive:
        kept = [office.path / "taryfa.toml", *office.path.glob("master/*"), *office.path.glob("warehouse/*/**/*")]
        for path in sorted(path for path in kept if path.is_file()):
            archive.write(path, Path("office") / path.relative_to(office.path))
        for view in sorted(set(office.sql("SHOW TABLES")["name"]) - {"rates"}):  # those grow with each release
            rows = office.sql(f"SELECT COLUMNS(*)::VARCHAR FROM {view} ORDER BY ALL")
            archive.writestr(f"views/{view}.csv", rows.write_csv())


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        workspace = taryfa.Workspace.init(Path(scratch) / "office")
        fill(workspace)
        add_a_business(workspace)
        pack(workspace, sys.argv[1])
