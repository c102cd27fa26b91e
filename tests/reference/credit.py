"""A prosumer's credit: kWh under net-metering, złoty under net-billing (Renewables Act, art. 4 to 4c)."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby

from tests.reference import clock, rates
from tests.reference.inputs import Held, Point
from tests.reference.numbers import ZERO, rounded, total
from tests.reference.periods import Day, Period

Exports = list[tuple[Day, str, Decimal]]  # each day's balanced export in a zone
ZONE_ORDER = ("all", "day", "night", "morning_peak", "afternoon_peak", "rest")
REFUND_CAP = Decimal("0.2")


@dataclass
class Lot:
    month: date  # of the export
    zone: str
    left: Decimal
    value: Decimal = ZERO  # of the export, before the factor


class Account:
    def __init__(self, point: Point) -> None:
        self.lots = [
            Lot(
                date.fromisoformat(f"{row['month']}-01"),
                row.get("zone", "all"),
                Decimal(row.get("credit_kwh") or row["deposit"]),
                Decimal(row.get("export_value", 0)),
            )
            for row in point.tables["opening_credits"]
        ]
        self.moves: dict[str, Decimal] = defaultdict(Decimal)  # of the period in hand, by kind
        self.moves["credited"] = total(lot.left for lot in self.lots)  # what was brought shows with the first bill

    def offset(self, period: Period, needs: dict[str, Decimal], exports: Exports) -> dict[str, Decimal]:
        """What is still to be paid for in each zone."""
        contract = period.days[0].contract
        part = Decimal("0.8" if contract.installed_kw <= 10 else "0.7")
        for day, zone, kwh in exports:
            self._credit(Lot(clock.month_of(day.date), zone, kwh * part))
        for lot in self._take_expired(clock.month_of(period.end)):
            self.moves["lapsed"] += lot.left
        unmet = {zone: self._use([lot for lot in self.lots if lot.zone == zone], kwh) for zone, kwh in needs.items()}
        network_rates, _ = rates.NETWORKS[contract.distribution_tariff, period.end.year, contract.group]
        for zone in sorted(unmet, key=network_rates.__getitem__, reverse=True):
            unmet[zone] = self._use(self.lots, unmet[zone])
        return unmet

    def deposit(self, exports: Exports) -> None:
        for month, rows in groupby(exports, key=lambda row: clock.month_of(row[0].date)):
            exported = total(kwh for _, _, kwh in rows)
            if exported and month not in rates.RCEM:
                raise Held("no monthly market price")
            value = rounded(exported * rates.RCEM.get(month, ZERO) / 1000, 2)
            factor = Decimal("1.23") if month >= date(2025, 2, 1) else 1
            self._credit(Lot(month, "all", rounded(value * factor, 2), value))

    def pay(self, month: date, gross: Decimal) -> None:
        """The deposit of earlier months pays for a month's energy."""
        for lot in self._take_expired(month):
            refund = min(lot.left, rounded(lot.value * REFUND_CAP, 2))
            self.moves["refunded"] += refund
            self.moves["lapsed"] += lot.left - refund
        self._use([lot for lot in self.lots if lot.month < month], gross)

    def close_period(self) -> dict[str, Decimal]:
        moves, self.moves = self.moves, defaultdict(Decimal)
        return {kind: amount for kind, amount in moves.items() if amount}

    def _credit(self, lot: Lot) -> None:
        self.lots.append(lot)
        self.moves["credited"] += lot.left

    def _take_expired(self, month: date) -> list[Lot]:
        expired = [lot for lot in self.lots if lot.month < clock.month_of(month, -12)]
        self.lots = [lot for lot in self.lots if lot not in expired]
        return expired

    def _use(self, lots: list[Lot], need: Decimal) -> Decimal:
        for lot in sorted(lots, key=lambda lot: (lot.month, ZONE_ORDER.index(lot.zone))):
            drawn = min(lot.left, need)
            lot.left, need = lot.left - drawn, need - drawn
            self.moves["used"] += drawn
        return need
