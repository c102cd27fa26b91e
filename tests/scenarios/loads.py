"""Expand a scenario's `load.csv` or `market.csv` into plain meter files."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

POLAND = ZoneInfo("Europe/Warsaw")
Row = dict[str, str]


def read_rows(path: Path) -> list[Row]:
    """The filled cells of each row; no rows where there is no file."""
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return [{column: text for column, text in row.items() if text} for row in csv.DictReader(file)]


def write_rows(path: Path, rows: list[Row]) -> Path:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(column for row in rows for column in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def expand(load: Path, contracts: list[Row], into: Path) -> list[Path]:
    """Write one file for electricity or prices, and one for gas."""
    readings: dict[tuple[str, datetime], Row] = {}
    minutes: dict[str, str] = {}  # by point: its last row decides
    for row in read_rows(load):
        named, first, last = row.pop("point", ""), row.pop("from", ""), row.pop("to", "")
        hours, length = row.pop("hours"), row.pop("minutes", "60")
        for point in dict.fromkeys(contract["point"] for contract in contracts) if named == "*" else [named]:
            own = [contract for contract in contracts if contract["point"] == point]
            minutes[point] = length
            for start in _starts(first or own[0]["valid_from"], last or own[-1]["valid_to"], hours, int(length)):
                hour = str(start.astimezone(POLAND).hour)
                readings[point, start] = {column: hour if text == "hour" else text for column, text in row.items()}

    files: dict[str, list[Row]] = defaultdict(list)
    for (point, start), values in sorted(readings.items()):
        if "missing" not in values.values():
            stamp = {"start": start.isoformat(), "minutes": minutes[point]}
            files["gas" if "m3" in values else load.stem].append(({"point": point} if point else {}) | stamp | values)
    return [write_rows(into / f"{name}.csv", rows) for name, rows in files.items()]


def _starts(first: str, last: str, hours: str, minutes: int) -> Iterator[datetime]:
    since, until = (_minute_of_day(edge) for edge in hours.split("-"))
    start = datetime.combine(date.fromisoformat(first), time.min, POLAND).astimezone(UTC)
    while (wall := start.astimezone(POLAND)).date() <= date.fromisoformat(last):
        if since <= 60 * wall.hour + wall.minute < until:
            yield start
        start += timedelta(minutes=minutes)


def _minute_of_day(text: str) -> int:
    hour, _, minute = text.partition(":")
    return 60 * int(hour) + int(minute or 0)
