"""real_invoices.py FOLDER: bill the real invoices of 2025 and 2026 in FOLDER/invoices, and compare to the grosz.

Each is billed from its billed kWh as totals, the built-in distribution rates and its own sale prices. Amounts are
compared by component and zone, since an invoice prints two months of a fee on one line. A prosumer's excise is on
kWh that totals do not hold, so it is entered as a fee; those invoices are billed again from hourly readings.
"""

import csv
import sys
from collections import defaultdict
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
    return 1 if faults or not invoices else 0


def compare(name: str, expected: Amounts, actual: Amounts) -> int:
    amounts = list(expected | actual)
    wrong = [amount for amount in amounts if expected[amount] != actual[amount]]
    print(f"{name}: {len(amounts) - len(wrong)} of {len(amounts)} amounts agree")
    for amount in wrong:
        print(f"  {amount}: printed {expected[amount]}, billed {actual[amount]}")
    return len(wrong)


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
        (folder / "taryfa.toml").write_text(settings(invoice, lines))
        for table, rows in master(invoice, lines, is_hourly=meter_rows is hours).items():
            write(folder / "master" / f"{table}.csv", rows)
        workspace = taryfa.Workspace(folder)
        workspace.ingest([write(folder / "inbox" / "meter.csv", meter_rows(invoice, lines))])
        workspace.bill(reading_periods(invoice)[0][1][:7], invoice["period_end"][:7])
        for reason in workspace.sql("select reason from held")["reason"]:
            print(f"{invoice['invoice']} is held: {reason}")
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
