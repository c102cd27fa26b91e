"""Write a small made-up portfolio that uses every kind of tariff: master tables, and an inbox of files."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random
from zoneinfo import ZoneInfo

from stdnum import ean

from taryfa.sample_data import profiles
from taryfa.sample_data.bank import write_statement
from taryfa.sample_data.parties import CUSTOMERS, SELLER
from taryfa.sample_data.sites import AS_OF, HEAT_VALUES, PAYMENTS, SERVICES, SITES, SPRING_2026, Row, Site
from taryfa.sample_data.summer import summer_rows

POLAND = ZoneInfo("Europe/Warsaw")
DAY = timedelta(days=1)
GAS_DAY_STARTS = time(6)
BATTERY_EFFICIENCY = 0.86
SETTINGS = "[seller]\n" + "".join(f'{name} = "{value}"\n' for name, value in SELLER.items())
SETTINGS += """
[accounts]
interest = true

[dunning]

[email]  # a server to try it with: python -m aiosmtpd -n -l 127.0.0.1:8025
host = "127.0.0.1"
port = 8025
security = "none"
sender = "faktury@example.com"
"""


def write_portfolio(folder: Path, seed: int = 0) -> date:
    """Write `master/` and `inbox/` under `folder`, and return the day to bill as of. A seed fixes every byte."""
    sites = {_point_id(number): site for number, site in enumerate(SITES, start=1)}
    for name, rows in _master_tables(sites).items():
        _write(folder / "master" / f"{name}.csv", rows)
    for name, rows in _meter_files(sites, seed).items():
        _write(folder / "inbox" / f"{name}.csv", rows)
    (folder / "inbox" / "2026-bank.sta").write_text(write_statement(), encoding="utf-8")
    return AS_OF


def write_summer(folder: Path, balances: Mapping[str, Decimal], latest: Mapping[str, tuple[str, Decimal]]) -> None:
    """Add the payments, the complaint and the instalments that follow the invoices."""
    tables = summer_rows(balances, latest)
    for name, rows in (tables | {"payments": [*_payments(), *tables["payments"]]}).items():
        _write(folder / "master" / f"{name}.csv", rows)


def _point_id(number: int) -> str:
    """Eighteen digits, the last being the GS1 check digit."""
    body = f"590999{number:011}"
    return f"{body}{ean.calc_check_digit(body)}"


def _master_tables(sites: dict[str, Site]) -> dict[str, list[Row]]:
    tables: dict[str, list[Row]] = defaultdict(list)
    for point, site in sites.items():
        contract: Row = {
            "point": point,
            "customer": site.customer,
            "valid_from": site.days[0],
            "valid_to": site.days[1],
            "distribution_tariff": site.tariffs[0],
            "sale_tariff": site.tariffs[1],
            "group": site.group,
            "note": site.note,
        }
        tables["contracts"].append(contract | site.terms)
        for name, rows in site.master.items():
            tables[name] += [{"point": point, **row} for row in rows]
    tables["customers"] = [customer._asdict() | {"email": customer.email} for customer in CUSTOMERS]
    tables["heat_values"] = [{"month": month, "mj_per_m3": value} for month, value in HEAT_VALUES.items()]
    return tables | {"payments": _payments(), "services": SERVICES}


def _payments() -> list[Row]:
    return [
        {"id": f"W-{number:04}", "customer": customer, "date": day, "amount": amount}
        for number, (customer, day, amount) in enumerate(PAYMENTS, start=1)
    ]


def _meter_files(sites: dict[str, Site], seed: int) -> dict[str, list[Row]]:
    """One file for each kind of meter and year."""
    files: dict[str, list[Row]] = defaultdict(list)
    for point, site in sites.items():
        random = Random(f"{seed} {point}")
        match site.meter:
            case "hourly" | "quarter_hourly":
                rows = _intervals(site, random, seed)
            case "gas_hourly":
                rows = _gas_volumes(site, random)
            case "totals":
                rows = _totals(site, random)
            case "indexes" | "gas_indexes":
                rows = _indexes(site, random)
            case "none":
                continue
        name = f"{site.days[0].year}-{site.meter.replace('_', '-')}{'-reactive' if site.tg_phi else ''}"
        files[name] += [{"point": point, **row} for row in rows]
    files[f"{SPRING_2026[0].year}-market-prices"] = list(_market_prices(seed))
    return files


def _starts(first: date, last: date, minutes: int = 60, day_starts: time = time.min) -> Iterator[datetime]:
    """Step in UTC, so that the days of a clock change have 23 and 25 hours."""
    start, end = (datetime.combine(day, day_starts, POLAND).astimezone(UTC) for day in (first, last + DAY))
    while start < end:
        yield start.astimezone(POLAND)
        start += timedelta(minutes=minutes)


def _clearness(days: tuple[date, date], seed: int) -> dict[date, float]:
    """The same weather for every site and for the market."""
    random = Random(f"{seed} weather")
    return {days[0] + DAY * n: random.triangular(0.1, 1, 0.9) for n in range((days[1] - days[0]).days + 1)}


def _load(site: Site, start: datetime, random: Random) -> float:
    spread = 0.45 if site.mean_load < 2 else 0.12  # one kettle shows in a flat's load, and not in a foundry's
    return site.mean_load * site.shape(start) * random.uniform(1 - spread, 1 + spread)


def _intervals(site: Site, random: Random, seed: int) -> Iterator[Row]:
    minutes = 15 if site.meter == "quarter_hourly" else 60
    clearness = _clearness(site.days, seed)
    for start in _starts(*site.days, minutes):
        if start.date() == site.silent_day:
            continue
        made = site.solar_kw * clearness[start.date()] * profiles.sunshine(start)
        if site.discharge:
            made += site.mean_load * site.discharge(start) * BATTERY_EFFICIENCY
        kwh = (_load(site, start, random) - made) * minutes / 60
        row: Row = {"start": start.isoformat(), "import_kwh": f"{max(0, kwh):.3f}", "export_kwh": f"{max(0, -kwh):.3f}"}
        if site.tg_phi:
            row["inductive_kvarh"] = f"{kwh * site.tg_phi * random.uniform(0.9, 1.1):.3f}"
            row["capacitive_kvarh"] = f"{random.random() if start.weekday() == 6 else 0:.3f}"
        yield row


def _gas_volumes(site: Site, random: Random) -> Iterator[Row]:
    for start in _starts(*site.days, day_starts=GAS_DAY_STARTS):
        yield {"start": start.isoformat(), "m3": f"{_load(site, start, random):.3f}"}


def _reading_periods(site: Site) -> Iterator[tuple[date, date]]:
    first = site.days[0]
    while first <= site.days[1]:
        year, month = divmod(first.year * 12 + first.month - 1 + int(str(site.terms.get("billing_months", 1))), 12)
        following = date(year, month + 1, 1)
        yield first, following - DAY
        first = following


def _totals(site: Site, random: Random) -> Iterator[Row]:
    for first, last in _reading_periods(site):
        kwh = {"day": 0.0, "night": 0.0}
        for start in _starts(first, last):
            kwh["day" if 6 <= start.hour < 13 or 15 <= start.hour < 22 else "night"] += _load(site, start, random)
        for zone, total in kwh.items():
            yield {"period_start": first, "period_end": last, "zone": zone, "import_kwh": round(total)}


def _indexes(site: Site, random: Random) -> Iterator[Row]:
    register: Row = {
        "meter": f"L{random.randrange(10**7):07}",
        "register": "m3" if site.meter == "gas_indexes" else "1.8.0",
        "read_by": "on_site",
    }
    index = random.uniform(2_000, 20_000)
    yield register | {"read_at": site.days[0], "index": f"{index:.1f}"}
    for first, last in _reading_periods(site):
        index += sum(_load(site, start, random) for start in _starts(first, last))
        yield register | {"read_at": last, "index": f"{index:.1f}"}


def _market_prices(seed: int) -> Iterator[Row]:
    random = Random(f"{seed} market")
    clearness = _clearness(SPRING_2026, seed)
    for start in _starts(*SPRING_2026, minutes=15):
        price = profiles.market_price(start, clearness[start.date()]) + random.uniform(-25, 25)
        yield {"start": start.isoformat(), "pln_per_mwh": f"{price:.2f}"}


def _write(path: Path, rows: list[Row]) -> None:
    columns = sorted(dict.fromkeys(column for row in rows for column in row), key=lambda column: column == "note")
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
