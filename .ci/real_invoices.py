"""real_invoices.py FOLDER: bill the real invoices of 2025 and 2026 in FOLDER/invoices, and compare to the grosz.

Each is billed from its billed kWh as totals, the built-in distribution rates and its own sale prices. Amounts are
compared by component and zone, since an invoice prints two months of a fee on one line. A prosumer's excise is on
kWh that totals do not hold, so it is entered as a fee; those invoices are billed again from hourly readings.
The gas invoices and the businesses' reactive charges of FOLDER/invoices/business follow.
"""

import csv
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

import taryfa

Row = dict[str, str]
Amounts = dict[str, Decimal]

POLAND = ZoneInfo("Europe/Warsaw")
SELLER = '[seller]\nname = "Sprzedawca"\nnip = "1234563218"\naddress = "Opole"\n'
DAY = timedelta(days=1)
ZONES = {"peak": "day", "off_peak": "night", "all": "all", "": "all"}
DISTRIBUTORS = {"tauron": "tauron-dystrybucja", "pge": "pge-dystrybucja", "energa": "energa-operator"}

# What an invoice's note says in words. Where it gives only a band of yearly use, this is a figure within it.
ANNUAL_KWH = {
    "tauron-g12w-2025-04": 2000,
    "tauron-g12w-2025-07": 400,
    "tauron-g12w-2025-09": 491,
    "tauron-g12w-2025-10": 677,
    "tauron-g12w-2025-12": 2092,
}
TOP_BAND_KWH = 3000
# pge-g11-2026-02 opens with a reading on the evening of 31 January, and has one at the end of February.
READING_PERIODS = {"pge-g11-2026-02": [("2026-02-01", "2026-02-28"), ("2026-03-01", "2026-03-31")]}


def enea(group: str, power_kw: int, *zones: tuple[int, int, int]) -> tuple[Row, list[Row], dict[str, list[Row]]]:
    """From each register's kWh, inductive and capacitive kvarh. Its power and peak hours are not told."""
    contract = {"distribution_tariff": "enea-operator", "group": group, "contracted_power_kw": str(power_kw)}
    columns = ("zone", "import_kwh", "inductive_kvarh", "capacitive_kvarh", "peak_hour_kwh")
    meter = [dict(zip(columns, map(str, (number, *sent, 0)), strict=True)) for number, sent in enumerate(zones, 1)]
    return contract | {"reactive_by_zone": "yes", "capacity_coefficient": "1"}, meter, {}


def gas(group: str, m3: int, factor: str, months: str, *prices: Row) -> tuple[Row, list[Row], dict[str, list[Row]]]:
    contract = {"distribution_tariff": "psg", "sale_tariff": "gas-seller" if prices else "myorlen", "group": group}
    contract |= {"contracted_power_kw": "110"}
    tables = {"heat_values": [{"month": month, "kwh_per_m3": factor} for month in months.split()]}
    return contract, [{"zone": "all", "m3": str(m3)}], tables | ({"prices": list(prices)} if prices else {})


def price(component: str, rate: str, unit: str) -> Row:
    return {"valid_from": "2026-01-01", "component": component, "rate": rate, "unit": unit}


# What each business invoice's note says in words: its contract, its meter's totals and its other tables.
BUSINESSES = {
    "pgnig-w3.6-2025-01": gas("W-3.6_PO", 805, "11.450", "2025-01 2025-02"),
    "pgnig-w3.6-2025-05-extract": gas("W-3.6_PO", 0, "11.450", "2025-05 2025-06"),
    "gas-w4-2026-01-sample": gas(
        "W-4_TA", 4066, "11.112", "2026-01", price("gas", "0.23525", "zł/kWh"), price("sale_fixed", "16.11", "zł/m-c")
    ),
    "enea-nn-2026-03-extract": enea("C22a", 100, (6807, 3470, 50), (9011, 3216, 211)),
    "enea-b23-2026-01-extract": enea("B23", 500, (24387, 8233, 8), (10853, 3164, 71), (104245, 38280, 111)),
    "enea-b12-2026-01-extract": enea("B12", 40, (4341, 0, 0), (1681, 0, 3)),
}
OWN_TARIFFS = {
    "enea-operator/tariff.toml": "tg_phi_places = 2\nreactive_places = 5\n",  # inferred from one invoice
    "psg/rates.csv": "valid_from,valid_to,group,component,rate,unit\n"
    "2025-02-26,2025-06-30,W-3.6_PO,network_fixed,50.83,zł/m-c\n",
    "gas-seller/tariff.toml": 'side = "sale"\ncommodity = "gas"\npriced_by_contract = true\n',
    "gas-seller/groups.csv": "group\nW*\n",
    "gas-seller/charges.csv": "component,determinant\nsubscription,none\n",
}


def main(folder: Path) -> int:
    lines = defaultdict(list)
    for line in read(folder / "invoices" / "lines.csv"):
        lines[line["invoice"]].append(line)
    invoices = [row for row in read(folder / "invoices" / "invoices.csv") if row["period_start"] >= "2025"]
    faults = 0
    for invoice in invoices:
        name = invoice["invoice"]
        faults += compare(name, printed(invoice, lines[name]), billed(invoice, lines[name], totals))
        if any(line["component"] == "excise" for line in lines[name]):
            faults += compare(f"{name}, hourly", printed(invoice, lines[name]), billed(invoice, lines[name], hours))
    print(f"{len(invoices)} invoices, {faults} differences")
    return 1 if faults + check_businesses(folder / "invoices" / "business") or not invoices else 0


def check_businesses(folder: Path) -> int:
    """Line by line. An extract's other lines were not published, so only its components are compared."""
    faults, lines = 0, read(folder / "lines.csv")
    for invoice in read(folder / "invoices.csv"):
        name = invoice["invoice"]
        own = [line for line in lines if line["invoice"] == name]
        expected = Counter((re.sub("_(induc|capaci)tive", "", line["component"]), Decimal(line["net"])) for line in own)
        actual = billed_business(invoice, {component for component, _ in expected})
        expected.update((total, Decimal(invoice[total])) for total in ("net", "vat", "gross") if invoice[total])
        differing = expected - actual
        print(f"{name}: {expected.total() - differing.total()} of {expected.total()} amounts agree")
        for component, amount in differing:
            ours = " and ".join(str(net) for each, net in actual - expected if each == component) or "nothing"
            print(f"  {component}: printed {amount}, billed {ours}")
        faults += differing.total()
    return faults


def billed_business(invoice: Row, components: set[str]) -> Counter[tuple[str, Decimal]]:
    contract, meter, tables = BUSINESSES[invoice["invoice"]]
    first, last = invoice["period_start"], invoice["period_end"]
    days = {"period_start": first, "period_end": last}
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        workspace = taryfa.Workspace.init(folder)
        # An invoice that opens on a reading in mid-month has had that month's fees on the one before.
        supply = {"valid_from": "2024-01-01", "bill_from": first, "billing_months": invoice["billing_months"]}
        write(folder / "master" / "contracts.csv", [supply | contract])
        for table, rows in tables.items():
            write(folder / "master" / f"{table}.csv", rows)
        for name, text in OWN_TARIFFS.items():
            (folder / "tariffs" / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / "tariffs" / name).write_text(text, encoding="utf-8")
        (folder / "taryfa.toml").write_text(f'{SELLER}[billing]\nquantities = "whole_kwh"\n')
        workspace.ingest([write(folder / "inbox" / "meter.csv", [days | row for row in meter])])
        bill(workspace, last[:7], last[:7])
        amounts = workspace.sql(
            "select component, sum(net) from bill_lines group by component, variant, zone, rate union all "
            "unpivot (select net, vat, gross from bills) on net, vat, gross"
        )
    return Counter(row for row in amounts.iter_rows() if row[0] in {*components, "net", "vat", "gross"})


def compare(name: str, expected: Amounts, actual: Amounts) -> int:
    amounts = list(expected | actual)
    wrong = [amount for amount in amounts if expected[amount] != actual[amount]]
    print(f"{name}: {len(amounts) - len(wrong)} of {len(amounts)} amounts agree")
    for amount in wrong:
        print(f"  {amount}: printed {expected[amount]}, billed {actual[amount]}")
    return len(wrong)


def bill(workspace: taryfa.Workspace, first: str, last: str) -> None:
    """What waits is released, since some of the older rates are unconfirmed and these invoices are their test."""
    workspace.bill(first, last)
    if len(workspace.review()):
        workspace.release()
    for reason in workspace.sql("select reason from held")["reason"]:
        print(f"Held: {reason}")


def printed(invoice: Row, lines: list[Row]) -> Amounts:
    amounts: Amounts = defaultdict(Decimal)
    for line in lines:
        amounts[f"{line['component']} {ZONES[line['zone']]}"] += Decimal(line["net"])
    amounts.update({total: Decimal(invoice[total]) for total in ("net", "vat", "gross")})
    return amounts


def billed(invoice: Row, lines: list[Row], meter_rows: Callable[[Row, list[Row]], list[Row]]) -> Amounts:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        taryfa.Workspace.init(folder)
        (folder / "taryfa.toml").write_text(SELLER + settings(invoice, lines))
        for table, rows in master(invoice, lines, is_hourly=meter_rows is hours).items():
            write(folder / "master" / f"{table}.csv", rows)
        workspace = taryfa.Workspace(folder)
        workspace.ingest([write(folder / "inbox" / "meter.csv", meter_rows(invoice, lines))])
        bill(workspace, reading_periods(invoice)[0][1][:7], invoice["period_end"][:7])
        sums = workspace.sql(
            "select if(component = 'fees', variant, replace(component, 'offset_', '') || ' ' || zone) as amount, "
            "sum(net) as pln from bill_lines group by all union all "
            "unpivot (select sum(net) as net, sum(vat) as vat, sum(gross) as gross from bills) on net, vat, gross"
        )
    return defaultdict(Decimal, sums.iter_rows())


def settings(invoice: Row, lines: list[Row]) -> str:
    vat = "per_line" if invoice["vat_method"] == "line" else "per_bill"
    levies = "together" if zones_of(lines, "oze") == ["all"] else "per_zone"
    return f'[billing]\nvat = "{vat}"\nquantities = "whole_kwh"\nlevies = "{levies}"\n'


def master(invoice: Row, lines: list[Row], is_hourly: bool) -> dict[str, list[Row]]:
    """As docs/tariffs.md sets it up: supply is older than the invoice, so none of its months is a part-month."""
    first_day = reading_periods(invoice)[0][0]
    since = f"{first_day[:7]}-01"
    contract = {
        "valid_from": since,
        "bill_from": first_day,
        "distribution_tariff": DISTRIBUTORS[invoice["operator"]],
        "sale_tariff": "energa-obrot" if is_hourly else "contract",  # for its excise line; the prices are the invoice's
        "annual_kwh": invoice["annual_kwh"] or str(ANNUAL_KWH.get(invoice["invoice"], TOP_BAND_KWH)),
        "remote_reading": "yes" if invoice["operator"] == "energa" else "no",
        "kind": "prosumer" if "net-" in invoice["note"].lower() else "consumer",
        "settlement": "none",  # the gross is checked, which a deposit only pays
    } | {column: invoice[column] for column in ("group", "phases", "billing_months")}
    prices = {
        (line["component"], ZONES[line["zone"]], line["rate"], "zł/kWh" if line["unit"] == "kWh" else "zł/m-c")
        for line in lines
        if line["component"] in ("energy", "sale_fixed")
    }
    tables = {
        "contracts": [contract],
        "prices": [
            {"valid_from": since, "component": component, "zone": zone, "rate": rate, "unit": unit}
            for component, zone, rate, unit in sorted(prices)
        ],
    }
    if not is_hourly and (excise := [line for line in lines if line["component"] == "excise"]):
        tables["fees"] = [
            {"date": invoice["period_end"], "fee": f"excise {ZONES[line['zone']]}"}
            | {"quantity": line["quantity"], "amount": line["rate"]}
            for line in excise
        ]
    if is_net_metered(invoice):  # its stored credit covered all of it
        contract |= {"settlement": "net_metering", "installed_kw": "10"}
        tables["opening_credits"] = [{"month": f"{date.fromisoformat(since) - DAY:%Y-%m}", "credit_kwh": "1000"}]
    return tables


def is_net_metered(invoice: Row) -> bool:
    return invoice["invoice"].endswith("netmetering")


def reading_periods(invoice: Row) -> list[tuple[str, str]]:
    return READING_PERIODS.get(invoice["invoice"], [(invoice["period_start"], invoice["period_end"])])


def zones_of(lines: list[Row], component: str) -> list[str]:
    return list(dict.fromkeys(ZONES[line["zone"]] for line in lines if line["component"] == component))


def billed_kwh(invoice: Row, lines: list[Row], zone: str) -> list[Decimal]:
    """A zone's kWh in each reading period."""
    if is_net_metered(invoice):  # its energy lines are zero, and its note gives the kWh
        return [Decimal({"day": 83, "night": 342}[zone])]
    return [Decimal(line["quantity"]) for line in lines if (line["component"], ZONES[line["zone"]]) == ("energy", zone)]


def totals(invoice: Row, lines: list[Row]) -> list[Row]:
    return [
        {"period_start": first, "period_end": last, "zone": zone, "import_kwh": str(kwh), "export_kwh": "0"}
        for zone in zones_of(lines, "energy")
        for (first, last), kwh in zip(reading_periods(invoice), billed_kwh(invoice, lines, zone), strict=True)
    ]


def hours(invoice: Row, lines: list[Row]) -> list[Row]:
    """Readings that hold the kWh before netting too: all of a zone's in one of its hours on the first day."""
    first, last = (date.fromisoformat(invoice[column]) for column in ("period_start", "period_end"))
    start, end = (datetime.combine(day, time.min, POLAND).astimezone(UTC) for day in (first, last + DAY))
    rows = [
        {"start": (start + timedelta(hours=hour)).isoformat(), "import_kwh": "0", "export_kwh": "0"}
        for hour in range((end - start) // timedelta(hours=1))
    ]
    for line in (line for line in lines if line["component"] == "excise"):
        zone, taxed = ZONES[line["zone"]], Decimal(line["quantity"]) * 1000
        (balanced,) = billed_kwh(invoice, lines, zone)
        taken = taxed if is_net_metered(invoice) else taxed + balanced
        rows[10 if zone == "day" else 2] |= {"import_kwh": str(taken), "export_kwh": str(taken - balanced)}
    return rows


def read(path: Path) -> list[Row]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write(path: Path, rows: list[Row]) -> Path:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, ["point", *rows[0]], restval="home")
        writer.writeheader()
        writer.writerows(rows)
    return path


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
