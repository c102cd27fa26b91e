"""Random contracts and meter data, as the rows of a workspace's files."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from random import Random
from typing import TypeVar

from tests.reference import clock, rates
from tests.reference.clock import DAY

Row = dict[str, object]
Terms = Callable[[], Row]
T = TypeVar("T")

YES_NO = ("yes", "no")
BAND_EDGES = (499, 500, 1200, 1201, 2800, 2801)


class Draw:
    """Collects the files of one portfolio. Each of the first six methods adds a point."""

    def __init__(self, random: Random, with_gaps: float = 0.05) -> None:
        self.random = random
        self.with_gaps = with_gaps
        self.master: dict[str, list[Row]] = defaultdict(list)
        self.meters: dict[str, list[Row]] = defaultdict(list)
        self.point = ""

    def energa(self) -> None:
        days = self._days(date(2022, 1, 1), date(2022, 12, 31))
        sellers = ("", "tauron-gze-reserve") if days[0].month >= 7 else ("",)
        family = self.pick("GGGCCR")
        groups = [group for group in rates.ENERGA_VARIABLE if group[0] == family]
        annual_kwh = self.maybe(self.pick(BAND_EDGES))

        def terms() -> Row:
            row: Row = {"distribution_tariff": "energa-operator", "sale_tariff": self.pick(sellers)}
            row["group"] = self.pick(groups)
            if family == "R":
                kind = self.pick(("consumer", "consumer", "siren")) if not row["sale_tariff"] else "consumer"
                return row | {
                    "contracted_power_kw": self.amount(9, 2),
                    "hours_per_month": self.amount(700, 0),
                    "kind": kind,
                }
            row |= self._business((3, 16, "16.5", 40)) if family == "C" else {"phases": self.pick((1, 3))}
            return row | {
                "meter_clock": self.pick(("winter", "local")),
                "billing_months": self.pick((1, 2, 2)),
                "remote_reading": self.pick(YES_NO),
                "prepaid": self.maybe("yes", 0.15),
                "annual_kwh": annual_kwh,
            }

        rows = self._contracts(days, terms)
        if len(rows) == 1 and self.chance(0.3):
            rows[0]["bill_from"] = self.pick(days)
        elif len(rows) == 1 and family == "C":
            zone = self.maybe(self.pick(tuple(rates.ENERGA_VARIABLE[str(rows[0]["group"])])))
            self.master["declarations"].append(
                self._row(month=f"{days[0]:%Y-%m}", resold_kwh=self.amount(50, 1), zone=zone)
            )
        if family != "R":
            most_kw = self.pick((1, 3) if family == "G" else (2, 20))
            self._intervals(days, most_kw, reactive=self.chance(0.3))
            if self.chance(0.2):
                self._history(days[0], self.pick((0.1, 0.3, 1)))
        if annual_kwh or self.chance(0.5):
            self.master["baselines"] += [self._row(month=month, kwh=self.amount(900, 0)) for month in range(1, 13)]
        if self.chance(0.2):
            self.master["fees"].append(self._row(date=self.pick(days), fee="reconnection", quantity=self.pick((1, 2))))

    def gorzyce(self) -> None:
        days = self._days(date(2023, 2, 1), date(2023, 12, 31))
        kind = self.pick(("consumer", "consumer", "prosumer", "storage"))
        letter = self.pick("BC")
        groups = (f"{letter}21", f"{letter}23", f"{letter}21em", "C11s")[: 2 if kind == "storage" else 4]
        annual_kwh = self.maybe(self.pick((2000, 35_040, 35_041, 200_000)))

        def terms() -> Row:
            return self._business((16, 40, 40, 55)) | {
                "distribution_tariff": "fm-gorzyce",
                "sale_tariff": self.maybe("tauron-gze-reserve") if kind == "consumer" else "",
                "group": self.pick(groups),
                "voltage": "SN" if letter == "B" else "nN",
                "meter_clock": self.pick(("winter", "local")),
                "free_days": self.pick(YES_NO),
                "kind": kind,
                "annual_kwh": annual_kwh,
            }

        self._contracts(days, terms)
        export = self.pick((10, 40, 60)) if kind != "consumer" else 0
        self._intervals(days, self.pick((10, 45)), export=export, reactive=self.chance(0.4))
        if kind == "storage":
            self._beside_storage(days)
            self.master["fees"].append(self._row(date=days[0], fee="storage_connection", amount=self.amount(9000, 2)))
        elif self.chance(0.2):
            self._history(days[0], self.pick((3, 10, 20)))

    def reserve_sale(self) -> None:
        seller = self.pick(("kghm-reserve", "tauron-gze-reserve"))
        days = self._days(date(2022, 9, 1), date(2023, 4, 30))

        def terms() -> Row:
            row: Row = {
                "sale_tariff": seller,
                "excise": self.pick(YES_NO),
                "meter_clock": self.pick(("winter", "local")),
            }
            if seller == "tauron-gze-reserve":
                groups = ("A21", "B21", "C21", "C11", "O11", "G11")
                return row | {"group": self.pick(groups), "billing_months": self.pick((1, 2))}
            return row | {
                "group": self.pick(("B23", "B22", "B21", "C22a", "C21", "C11")),
                "price_set": self.pick(("", "1", "2", "3-I", "3-II", "3-III")),
                "free_days": self.pick(YES_NO),
            }

        if len(self._contracts(days, terms)) == 1:
            for month in sorted({f"{day:%Y-%m}" for day in days}):
                if self.chance(0.6):
                    self.master["declarations"].append(self._row(month=month, resold_kwh=self.amount(9000, 3)))
        self._intervals(days, self.pick((100, 90_000)))

    def gas(self) -> None:
        if not self.master["heat_values"]:
            months = (clock.month_of(date(2022, 1, 1), later) for later in range(-1, 11) if later != 7)
            self.master["heat_values"] = [{"month": f"{m:%Y-%m}", "mj_per_m3": 38 + self.amount(4, 3)} for m in months]
        days = self._days(date(2022, 1, 1), date(2022, 12, 30))
        group, power = self.pick((("W-5", 110), ("W-5", 700), ("W-6", 3000)))
        terms = {
            "sale_tariff": "fm-gorzyce-gas",
            "group": group,
            "contracted_power_kw": power,
            "price_set": self.pick(("", *rates.GAS_PRICE)),
            "billing_months": self.pick((1, 2)),
        }
        self._contracts(days, lambda: terms, most_rows=1)
        if self.chance(0.3):
            self._indexes(days, ("m3",))
        else:
            starts = self._with_a_gap([start for day in days for start in clock.starts(day, 60, 6)], 60)
            self.meters["gas"] += [self._row(start=start.isoformat(), m3=self.amount(60, 3)) for start in starts]
            if self.with_gaps == 1 and self.chance(0.4):
                last_year = (start for day in days for start in clock.starts(day.replace(year=2021), 60, 6))
                self.meters["gas"] += [self._row(start=start.isoformat(), m3=self.amount(60, 3)) for start in last_year]
        if self.chance(0.3):
            self.master["heat_values"].append(self._row(month=f"{days[0]:%Y-%m}", kwh_per_m3=10 + self.amount(2, 3)))
        if self.chance(0.3):
            rate = 9 + self.amount(2, 3)
            self.master["prices"].append(self._row(valid_from=days[0], component="gas", rate=rate, unit="gr/kWh"))
        if self.chance(0.5):
            fee = self.pick([name for tariff, name in rates.FEES if tariff == "fm-gorzyce-gas"])
            self.master["fees"].append(self._row(date=self.pick(days), fee=fee, quantity=self.pick((1, 3))))

    def without_intervals(self) -> None:
        if self.chance(0.6):
            days = self._days(date(2022, 7, 1), date(2022, 12, 31), longest=170)
            group = self.pick([group for group in rates.ENERGA_VARIABLE if group != "R"])
            zones = tuple(rates.ENERGA_VARIABLE[group])
            fixed: Row = {"distribution_tariff": "energa-operator", "group": group, "contracted_power_kw": 12}
        else:
            days = self._days(date(2022, 10, 1), date(2023, 3, 31), longest=170)
            zones, fixed = ("all",), {"group": self.pick(("G11", "C11", "B21"))}
        fixed |= {"sale_tariff": "tauron-gze-reserve"}
        self._contracts(days, lambda: fixed | {"phases": self.pick((1, 3)), "excise": self.pick(YES_NO)}, movers=0)
        if self.chance(0.5):
            self._indexes(days, zones)
            return
        for first, last in self._stretches(days, 4):
            max_kw = self.amount(15, 1)
            self.meters["totals"] += [
                self._row(period_start=first, period_end=last, zone=zone, import_kwh=self.amount(900, 1), max_kw=max_kw)
                for zone in zones
            ]

    def households(self) -> None:
        days = self._days(date(2026, 1, 1), date(2026, 10, 31), longest=120)
        settlement = self.pick(("", "none", "net_metering", "net_metering", "net_billing_monthly"))
        group = self.pick(("G11", "G12w", "G13"))
        fixed = {
            "distribution_tariff": "tauron-dystrybucja",
            "sale_tariff": "tauron-sprzedaz",
            "group": group,
            "kind": "prosumer" if settlement else "",
            "settlement": settlement or "none",
            "installed_kw": self.pick((10, "10.1")) if settlement else "",
            "annual_kwh": self.maybe(self.pick(BAND_EDGES)),
            "meter_clock": self.pick(("winter", "local")),
            "billing_months": self.pick((1, 1, 2, 6)),
        }
        if settlement and days[-1] > date(2026, 8, 31):  # a prosumer is billed monthly by then (2.3.1a)
            fixed["billing_months"] = 1
        self._contracts(days, lambda: fixed | {"phases": self.pick((1, 3))}, movers=0)
        self._intervals(days, self.pick((1, 2)), export=1)
        for age in (13, 12, 11, 1) if settlement.startswith("net") else ():
            lot = self._row(month=f"{clock.month_of(days[0], -age):%Y-%m}")
            if settlement == "net_metering":
                lot |= {
                    "zone": self.pick(tuple(rates.NETWORKS["tauron-dystrybucja", 2026, group][0])),
                    "credit_kwh": self.amount(150, 1),
                }
            else:
                lot |= {"deposit": self.amount(200, 2), "export_value": self.amount(600, 2)}
            self.master["opening_credits"].append(lot)

    def pick(self, choices: Sequence[T]) -> T:
        return self.random.choice(choices)

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def maybe(self, value: object, probability: float = 0.5) -> object:
        return value if self.chance(probability) else ""

    def amount(self, most: int, places: int) -> Decimal:
        return Decimal(self.random.randint(1, most * 10**places)).scaleb(-places)

    def _row(self, **cells: object) -> Row:
        return {"point": self.point, **cells}

    def _days(self, earliest: date, latest: date, longest: int = 70) -> list[date]:
        first = self.pick(clock.days(earliest, latest - DAY))
        first = clock.month_of(first) if self.chance(0.3) else first
        return clock.days(first, min(latest, first + DAY * self.random.randrange(1, longest)))

    def _stretches(self, days: list[date], most: int) -> list[tuple[date, date]]:
        firsts = sorted({days[0], *(self.pick(days) for _ in range(self.random.randrange(most)))})
        return list(zip(firsts, [*(first - DAY for first in firsts[1:]), days[-1]], strict=True))

    def _business(self, powers: Sequence[object]) -> Row:
        return {
            "contracted_power_kw": self.pick(powers),
            "capacity_coefficient": self.maybe(self.pick(("0.17", "0.5", "1")), 0.25),
            "reduced_power": self.maybe("yes", 0.15),
            "power_control": self.maybe("no", 0.15),
        }

    def _contracts(self, days: list[date], terms: Terms, most_rows: int = 3, movers: float = 0.25) -> list[Row]:
        """A new point. Each later row changes a few of the terms, or the customer."""
        self.point = f"P{len({row['point'] for row in self.master['contracts']}):03}"
        rows: list[Row] = []
        current = terms() | {"customer": f"{self.point}-0", "tg_phi0": self.maybe("0.25", 0.3)}
        for first, last in self._stretches(days, most_rows):
            rows.append(self._row(valid_from=first, valid_to=last) | current)
            current |= {column: value for column, value in terms().items() if column != "kind" and self.chance(0.35)}
            if self.chance(movers):
                current["customer"] = f"{self.point}-{len(rows)}"
        self.master["contracts"] += rows
        return rows

    def _with_a_gap(self, starts: list[datetime], minutes: int) -> list[datetime]:
        if not self.chance(self.with_gaps) or len(starts) * minutes < 10 * 24 * 60:
            return starts
        first = self.random.randrange(1, len(starts))
        return starts[:first] + starts[first + self.pick((1, 5, 30, 72, 73, 150)) * 60 // minutes :]

    def _intervals(self, days: list[date], most_kw: int, export: int = 0, reactive: bool = False) -> None:
        minutes = 15 if len(days) < 35 and self.chance(0.4) else 60
        most = most_kw * 10_000 * minutes // 60
        by_day = self.pick((100, 107, 112, 130))  # per cent of the load at night: around each capacity class
        inductive = self.pick((50, 80, 120))
        randrange = self.random.randrange
        for start in self._with_a_gap([start for day in days for start in clock.starts(day, minutes)], minutes):
            taken = randrange(most // 2, most) * (by_day if clock.is_capacity_peak(start) else 100) // 100
            taken = taken if randrange(200) else 0
            values = {"import_kwh": taken, "export_kwh": randrange(1 + export * 20_000 * minutes // 60)}
            if reactive:
                values |= {"inductive_kvarh": randrange(most * inductive // 100), "capacitive_kvarh": randrange(99)}
            cells = {column: f"{value // 10_000}.{value % 10_000:04}" for column, value in values.items()}
            self.meters["reactive" if reactive else "intervals"].append(self._row(start=start.isoformat(), **cells))

    def _history(self, before: date, most_kw: float) -> None:
        """About a year of readings from before the first contract row."""
        days = clock.days(before - DAY * self.pick((300, 364, 365, 366, 400)), before - DAY)
        most = int(most_kw * 1000)
        self.meters["history"] += [
            self._row(start=start.isoformat(), import_kwh=Decimal(self.random.randrange(most)).scaleb(-3))
            for day in days
            for start in clock.starts(day, 60)
        ]

    def _beside_storage(self, days: list[date]) -> None:
        """Natural inflow, other use behind the store's meter, a generator beside it, or none of them."""
        links = self.pick(((), (), ("other_use_meter",), ("generator_meter", "grid_meter")))
        for link in links:
            meter = f"{self.point}-{link}"
            for row in self.master["contracts"]:
                row[link] = meter if row["point"] == self.point else row.get(link, "")
            most = 1 if link == "other_use_meter" else 30
            self.meters["beside"] += [
                {
                    "point": meter,
                    "start": start.isoformat(),
                    "import_kwh": self.amount(most, 3),
                    "export_kwh": self.amount(most, 3),
                }
                for day in days
                for start in clock.starts(day, 60)
            ]
        if not links and self.chance(0.5):
            self.master["pumped_water"] += [
                self._row(month=month, pumped_m3=self.amount(700, 0), turbined_m3=700 + self.amount(200, 0))
                for month in sorted({f"{day:%Y-%m}" for day in days})
            ]

    def _indexes(self, days: list[date], registers: Sequence[str]) -> None:
        """Meters have four digits, so that some roll over. Some are swapped."""
        between = [first for first, _ in self._stretches(days, 4)[1:] if first != days[-1] and first.day < 28]
        read_on = [days[0], *between, days[-1]]
        swap = self.random.randrange(len(read_on)) if self.chance(0.5) else 0
        lives = [read_on[: swap + 1], read_on[swap:]] if 0 < swap < len(read_on) - 1 else [read_on]
        for serial, life in enumerate(lives):
            multiplier = 1 if "m3" in registers else self.pick((1, 1, 20))
            self.master["meters"].append(self._row(meter=f"M{serial}", multiplier=multiplier, digits=4))
            for register in registers:
                index = self.amount(9998, 1)
                for day in life:
                    self.meters["indexes"].append(
                        self._row(meter=f"M{serial}", read_at=day, register=register, index=index)
                    )
                    index = (index + self.amount(1500, 1)) % 9999
