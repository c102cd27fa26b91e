"""Meters without intervals: totals as sent, or from the differences of indexes."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import pairwise

from tests.reference.clock import DAY, days, starts
from tests.reference.inputs import Point
from tests.reference.numbers import ZERO, rounded

REGISTERS = {"m3": "all", "1.8.0": "all", "1.8.1": "peak", "1.8.2": "off_peak"}  # as under KGHM's two zones


@dataclass
class Total:
    first: date
    last: date
    by_zone: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    exported: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    max_kw: Decimal = ZERO
    peak_hour_kwh: Decimal | None = None


def totals_of(point: Point) -> list[Total]:
    totals: dict[date, Total] = {}
    for row in point.tables["totals"]:
        first, last = date.fromisoformat(row["period_start"]), date.fromisoformat(row["period_end"])
        each = totals.setdefault(first, Total(first, last))
        each.by_zone[row["zone"]] += Decimal(row["import_kwh"])
        each.exported[row["zone"]] += Decimal(row.get("export_kwh", 0))
        each.max_kw = max(each.max_kw, Decimal(row.get("max_kw", 0)))
        if "peak_hour_kwh" in row:
            each.peak_hour_kwh = (each.peak_hour_kwh or ZERO) + Decimal(row["peak_hour_kwh"])

    sent = [totals[first] for first in sorted(totals)] + _from_indexes(point)
    return [each for each in sent if not _has_all_intervals(point, each)]


def _has_all_intervals(point: Point, read: Total) -> bool:
    return all(start in point.readings for day in days(read.first, read.last) for start in starts(day, point.minutes))


def _from_indexes(point: Point) -> list[Total]:
    registers = defaultdict(list)
    meters_read = defaultdict(set)
    for row in point.tables["indexes"]:
        midnight = _midnight(point, date.fromisoformat(row["read_at"]))
        index = rounded(Decimal(row["index"]), 0 if row["register"] == "m3" else 4)
        registers[row["meter"], row["register"]].append((midnight, index))
        meters_read[midnight].add(row["meter"])
    # A swap closes no period, unless a month or a contract row starts with it.
    changes = {contract.valid_from for contract in point.contracts}
    edges = sorted(day for day, meters in meters_read.items() if len(meters) == 1 or day.day == 1 or day in changes)
    totals = [Total(first, following - DAY) for first, following in pairwise(edges)]

    for (serial, register), indexes in registers.items():
        meter = next((row for row in point.tables["meters"] if row["meter"] == serial), {})
        for (first, opening), (_, closing) in pairwise(sorted(indexes)):
            each = next(each for each in totals if each.first <= first <= each.last)
            multiplier = Decimal(meter.get("multiplier", 1))
            if register == "max_kw":
                each.max_kw = max(each.max_kw, closing * multiplier)
                continue
            turned = closing - opening if closing >= opening else closing - opening + 10 ** int(meter["digits"])
            if register == "peak_hours":
                each.peak_hour_kwh = (each.peak_hour_kwh or ZERO) + turned * multiplier
            elif register == "2.8.0":
                each.exported["all"] += turned * multiplier
            else:
                each.by_zone[REGISTERS.get(register, register)] += turned * multiplier
    return totals


def _midnight(point: Point, read_on: date) -> date:
    """The day at whose start an index stands."""
    if read_on == point.contracts[-1].valid_to:
        return read_on + DAY
    if any(read_on == contract.valid_from for contract in point.contracts):
        return read_on
    is_closing = (read_on + DAY).day == 1 or any(read_on == contract.valid_to for contract in point.contracts)
    return read_on + DAY if is_closing else read_on
