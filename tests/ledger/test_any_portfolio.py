"""Every kind of point, edited in every way: a night leaves nothing for a backfill, and ends as a fresh workspace would.

test_any_history.py varies the commands. This varies the inputs, of many points at once, since a night costs the same.
Set HISTORY_EXAMPLES for a longer search, HISTORY_SEED for another one, and HISTORY_COPIES for more points of each kind.
"""

import os
import random
from collections import defaultdict
from datetime import date, timedelta
from unittest.mock import patch

import polars as pl
import pytest

from tests.ledger.office import LEDGER, Office, hours

START, END, DAY = date(2026, 3, 1), date(2026, 6, 30), timedelta(1)
MONTHS = [f"2026-{month:02}" for month in range(3, 7)]
NIGHTS = [
    date(2026, *day) for day in ((4, 2), (4, 20), (5, 3), (5, 4), (6, 2), (6, 19), (7, 2), (7, 3), (7, 4), (7, 5))
]
READ_ON = [START, date(2026, 3, 18), date(2026, 4, 16), date(2026, 5, 1), date(2026, 6, 10), END + DAY]
FORECASTS, ESTIMATES = "[accounts]\nforecasts = true\n", "[estimation]\nenabled = true\n"
HOME = {"distribution_tariff": "energa-operator", "sale_tariff": "energa-obrot", "group": "G11", "annual_kwh": 2500}
FIRM = {"group": "C21", "sale_tariff": "contract", "contracted_power_kw": 45, "capacity_coefficient": 1}
PROSUMER = {"kind": "prosumer", "settlement": "net_billing_monthly", "installed_kw": 5}
# How each kind is read, and its terms. Those in LINKS name another kind.
KINDS = {
    "home": ("hours", {}),
    "indexed": ("indexes", {}),
    "summed": ("totals", {}),
    "gas": (
        "indexes",
        {"distribution_tariff": "psg", "sale_tariff": "myorlen", "group": "W-3.6_TA", "sale_group": "W-3.6"},
    ),
    "main": ("hours", {}),
    "sub": ("hours", {"parent_point": "main"}),
    "indexedsub": ("indexes", {"parent_point": "main"}),
    "indexedmain": ("indexes", {}),
    "hourlysub": ("hours", {"parent_point": "indexedmain"}),
    "deposit": ("hours", PROSUMER),
    "summeddeposit": ("totals", PROSUMER),
    "source": ("hours", PROSUMER | {"settlement": "net_billing_interval"}),
    "sharer": ("hours", PROSUMER | {"source_point": "source", "share_pct": 20}),
    "credit": ("hours", PROSUMER | {"settlement": "net_metering"}),
    "summedcredit": ("totals", PROSUMER | {"settlement": "net_metering"}),
    "dynamic": ("hours", {"sale_tariff": "dynamic"}),
    "heated": ("hours", {"group": "G12as", "sale_tariff": "contract"}),
    "firm": ("hours", FIRM),
    "indexedfirm": ("indexes", FIRM | {"group": "C11", "contracted_power_kw": 12}),
}
LINKS = ("parent_point", "source_point")
CREDITS = "SELECT point, customer, kind, sum(kwh), sum(amount) FROM credits GROUP BY ALL"
ADVANCES = """SELECT point, customer, sum(deposit) AS paid, sum(if(kind = 'forecast', gross, -forecasts)) AS open
    FROM bills GROUP BY ALL HAVING paid <> 0 OR open <> 0"""


class Portfolio:
    def __init__(self, office, seed, copies):
        self.office, self.pick, self.log = office, random.Random(seed), defaultdict(list)
        self.points = [f"{kind}-{copy}" for kind in KINDS for copy in range(copies)]
        self.tables, self.outbox, self.re_sent = defaultdict(dict), defaultdict(list), []
        self.today, self.read_to, self.swapped = START, dict.fromkeys(self.points, START - DAY), {}
        self.estimates = seed % 2 == 0
        office.settings(FORECASTS + ESTIMATES * self.estimates)
        for point in self.points:
            self.tables["contracts"][point] = [self.contract(point)]
            if self.pick.random() < 0.5:
                self.edit_contract(point)
            for edit in (self.edit_prices, self.edit_baselines, self.edit_meters):
                edit(point)
        self.edit_heat_values("")
        self.price(START, END)
        self.post()

    def form(self, point):
        return KINDS[point.split("-")[0]][0]

    def contract(self, point, **changed):
        kind, copy = point.split("-")
        terms = {name: f"{value}-{copy}" if name in LINKS else value for name, value in KINDS[kind][1].items()}
        return {"valid_from": START, "valid_to": END, "customer": point, **HOME, **terms, **changed}

    def day(self):
        return START + DAY * self.pick.randrange(1, min((self.today - START).days + 20, 120))

    def edge(self, point):
        """A day on which a customer can change."""
        return self.day() if self.form(point) == "hours" else self.pick.choice(READ_ON[1:-1])

    # Meter data

    def read(self, point, first, last, more=0):
        size = (0.1 if "sub" in point else 2 if "main" in point else 0.4) * (1 + more / 100)
        given = self.pick.choice([1, 4]) * ("settlement" in self.contract(point))
        if self.form(point) == "hours":
            gap = self.day() if self.estimates and point.startswith(("home", "deposit", "credit")) else None
            self.outbox["point,start,import_kwh,export_kwh"] += (
                f"{point},{at.isoformat()},{'' if at.date() == gap else round(size, 3)},{given * (9 <= at.hour < 14)}"
                for at in hours(str(first), str(last))
            )
        for before, day in zip([None, *READ_ON], READ_ON, strict=False):
            if not first - DAY * (day == START) <= day - DAY <= last:
                continue
            if self.form(point) == "indexes":
                self.index(point, day, more)
            elif self.form(point) == "totals" and before:
                row = f"{point},{before},{day - DAY},all,{300 + more},{given * 100}"
                self.outbox["point,period_start,period_end,zone,import_kwh,export_kwh"].append(row)

    def index(self, point, day, more=0, meter=None):
        meter = meter or ("N" if day > self.swapped.get(point, date.max) else "M")
        index = 1000 + (day - START).days * (20 if "main" in point else 3) + more // 4
        register = "m3" if point.startswith("gas") else "1.8.0"
        self.outbox["point,meter,read_at,register,index"].append(f"{point},{meter},{day},{register},{index}")

    def price(self, first, last):
        price = self.pick.choice([200, 450, 700])
        self.outbox["start,pln_per_mwh"] += (f"{start.isoformat()},{price}" for start in hours(str(first), str(last)))

    def post(self):
        paths = []
        for header, rows in self.outbox.items():
            if rows:
                paths.append(path := self.office.path.parent / f"sent-{next(self.office.numbers)}.csv")
                path.write_text("\n".join([header, *rows, ""]))
        self.outbox.clear()
        if not paths:
            return []
        statuses = self.office.ingest(paths).files
        assert "refused" not in statuses["status"], statuses.rows()
        self.office.sent += paths
        return paths

    # What may befall a point. Each returns what it did, or nothing where it does not apply.

    def send_again(self, point):
        if (first := self.day()) <= self.read_to[point]:
            last = min(first + DAY * self.pick.choice([0, 5, 25]), self.read_to[point])
            self.read(point, first, last, self.pick.randrange(-20, 40))
            return first, last
        return None

    def edit_contract(self, point):
        def terms():
            choices = {"customer": [f"{point}-next"], "phases": [3], "discount_pct": [5], "annual_kwh": [400, 3000]}
            if not point.startswith(("gas", "firm")):
                choices |= {"billing_months": [2]}
            if "settlement" not in self.contract(point):
                choices |= {"bill_from": [self.day()]}
            if "firm" in point:
                choices |= {"contracted_power_kw": [self.contract(point)["contracted_power_kw"] + 2], "loss_pct": [3]}
            if "settlement" in self.contract(point):
                choices |= {"settlement": ["net_billing_monthly", "net_metering"], "installed_kw": [20]}
            if "sharer" in point:
                choices |= {"share_pct": [50], "collective": ["yes"], "settlement": ["net_billing_interval"]}
            if "sub" in point:
                choices |= {"parent_point": [""]}
            names = self.pick.sample(sorted(choices), self.pick.randrange(3))
            return {name: self.pick.choice(choices[name]) for name in names}

        rows, (day, later) = self.tables["contracts"][point], sorted([self.edge(point), self.edge(point)])
        old = [row | {"valid_to": min(row["valid_to"], day - DAY)} for row in rows if row["valid_from"] < day]
        one = self.pick.choice(rows)
        self.tables["contracts"][point] = rows = self.pick.choice(
            [
                [*old, self.contract(point, **terms(), valid_from=day)],
                [*old, self.contract(point, **terms(), valid_from=later)],  # a pause
                old or rows,
                [row | terms() if row is one else row for row in rows],
                [row for row in rows if row is not one] or rows,
                [self.contract(point, **terms())],
            ]
        )
        usual = self.contract(point)
        return [{name: str(value) for name, value in row.items() if usual.get(name) != value} for row in rows]

    def put(self, table, point, rows):
        self.tables[table][point] = rows
        return rows or "none"

    def edit_fees(self, point):
        fee = {"date": self.day(), "customer": self.pick.choice(["", point, f"{point}-next"])}
        fees = [{"fee": "call", "amount": 50}]
        if self.form(point) == "hours" and START + 7 * DAY <= fee["date"] < date(2026, 4, 1):  # it has a formula
            fees.append({"fee": "outage", "hours": 6})
        kept = self.tables["fees"].get(point, [])[self.pick.randrange(2) :]
        return self.put("fees", point, [*kept, fee | self.pick.choice(fees)])

    def edit_prices(self, point):
        if self.contract(point)["sale_tariff"] in ("contract", "dynamic"):
            day, rows, resale = self.day(), [], [("energy_resale", "zł/kWh", 0.4)] * ("firm" in point)
            for customer in (point, f"{point}-next"):
                for component, unit, rate in (("energy", "zł/kWh", 0.5), ("sale_fixed", "zł/m-c", 10), *resale):
                    row = {"customer": customer, "component": component, "unit": unit, "rate": rate}
                    rows.append(row | {"valid_from": START, "valid_to": day - DAY})
                    rows.append(row | {"valid_from": day, "rate": rate * self.pick.choice([1, 2])})
            self.put("prices", point, rows)
            return day, [row["rate"] for row in rows]
        if point.startswith("gas"):
            row = {"valid_from": START, "component": "subscription", "unit": "zł/m-c", "rate": self.pick.choice([6, 7])}
            return self.put("prices", point, [row | {"customer": each} for each in (point, f"{point}-next")])
        return None

    def edit_baselines(self, point):
        if point.startswith("heated"):
            rows = [{"month": month, "kwh": self.pick.choice([200, 200, 260])} for month in range(3, 7)]
            return self.put("baselines", point, rows)
        return None

    def edit_declarations(self, point):
        if "firm" in point:
            return self.put("declarations", point, [{"month": self.pick.choice(MONTHS), "resold_kwh": 5}])
        return None

    def edit_heat_values(self, point):
        if not point or point.startswith("gas"):
            months = ["2026-01", "2026-02", *MONTHS]
            rows = [{"month": month, "mj_per_m3": self.pick.choice([39, 39, 39, 41])} for month in months]
            return self.put("heat_values", self.pick.choice([point, ""]), rows)
        return None

    def edit_meters(self, point):
        if self.form(point) == "indexes":
            rows = [{"meter": meter, "multiplier": self.pick.choice([1, 2])} for meter in "MN"]
            if day := self.swapped.get(point):
                return self.put("meters", point, [rows[0] | {"valid_to": day - DAY}, rows[1] | {"valid_from": day}])
            return self.put("meters", point, rows[:1])
        return None

    def edit_opening_credits(self, point):
        if settlement := self.contract(point).get("settlement"):
            column = "credit_kwh" if settlement == "net_metering" else "deposit"
            return self.put("opening_credits", point, [{"month": "2026-01", column: self.pick.choice([30, 90])}])
        return None

    def edit(self, point):
        edits = [getattr(self, name) for name in dir(self) if name.startswith("edit_")]
        while not (done := (edit := self.pick.choice([*edits, self.edit_contract, self.send_again]))(point)):
            pass
        self.log[point].append(f"{self.today} {edit.__name__} {done}")

    def deliver(self, point, last):
        day = self.read_to[point] + DAY * 3
        can_swap = self.form(point) == "indexes" and point not in self.swapped and day < last
        if can_swap and self.pick.random() < 0.3 and day not in READ_ON:
            self.swapped[point] = day
            self.index(point, day, meter="M")
            self.index(point, day, meter="N")
            self.log[point].append(f"{self.today} swap {self.edit_meters(point)}")
        self.read(point, self.read_to[point] + DAY, last)
        self.read_to[point] = last

    def night(self, today):
        self.today = today
        for point in self.points:
            if self.pick.random() < 0.4:
                self.edit(point)
        if self.pick.random() < 0.2:
            self.price(day := self.day(), day)
            self.log[""].append(f"{today} price {day}")
        if self.re_sent and self.pick.random() < 0.3:
            self.office.sent.remove(path := self.re_sent.pop(self.pick.randrange(len(self.re_sent))))
            self.office.withdraw(path.name)
            self.log[""].append(f"{today} withdraw {path.name}")
        if self.pick.random() < 0.1:
            component, unit = self.pick.choice([("network_variable", "zł/kWh"), ("subscription", "zł/m-c")])
            self.office.own_rate(row := f"{self.day()},2026-12-31,G11,{component},all,0.3,{unit},erratum")
            self.log[""].append(f"{today} rate {row}")
        self.re_sent += self.post()
        for point in self.points:
            if today != NIGHTS[-1] and self.pick.random() < 0.25:
                self.log[point].append(f"{today} nothing comes")
            elif (last := min(today - DAY, END)) > self.read_to[point]:
                self.deliver(point, last)
        self.post()
        for name, table in self.tables.items():
            self.office.table(name, *({"point": point} | row for point, rows in table.items() for row in rows))
        with patch("taryfa.flows.arguments.today", lambda: today):
            self.office.nightly(today)
            left = self.office.release(issue_date=today).warnings.filter(kind="not_released")
            found = self.office.backfill(MONTHS[0], today.replace(day=1) - DAY, issue_date=today).bills
        self.expect_none("not released", left.select("point", "message"))
        # The days of an invoice that is taken back are forecast only at the month's end.
        found = found.filter((pl.col("kind") != "forecast") | (pl.col("net") < 0))
        self.expect_none("a backfill issues", found.select("point", "kind", "period_start", "period_end", "net"))

    def expect_none(self, what, rows):
        for (point,), theirs in rows.group_by("point"):
            self.log[point].append(f"{self.today} WRONG: {what} {theirs.drop('point').cast(pl.String).rows()[:6]}")

    def close(self):
        fresh = self.office.afresh(MONTHS[0], MONTHS[-1])
        held = [each.sql("SELECT DISTINCT point FROM held")["point"].to_list() for each in (self.office, fresh)]
        self.expect_none("held on one side", pl.DataFrame({"point": sorted({*held[0]} ^ {*held[1]}), "held": True}))
        assert len(held[1]) < len(self.points) / 3, fresh.sql("SELECT point, reason FROM held").rows()
        print(fresh.sql("SELECT code, count(DISTINCT point) FROM held GROUP BY ALL").rows())
        for query in (LEDGER, CREDITS, ADVANCES):
            both = pl.concat(each.sql(query) for each in (self.office, fresh))
            self.expect_none("not as afresh", both.unique(keep="none").filter(~pl.col("point").is_in(held[1])))


FIRST_SEED = int(os.environ.get("HISTORY_SEED", "0"))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + int(os.environ.get("HISTORY_EXAMPLES", "1"))))
def test_any_portfolio(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("taryfa.flows.jobs.running.refresh_database", lambda workspace: None)
    (office := Office(tmp_path / "office")).turn_audits_off()
    portfolio = Portfolio(office, seed, int(os.environ.get("HISTORY_COPIES", "1")))
    try:
        for today in NIGHTS:
            portfolio.night(today)
        portfolio.close()
    finally:
        wrong = [point for point, log in portfolio.log.items() if any("WRONG" in line for line in log)]
        linked = [each for each in portfolio.points if {*map(portfolio.contract(each).get, LINKS)} & {*wrong}]
        for point in ["", *sorted({*wrong, *linked})]:
            print(point, *portfolio.log[point], sep="\n  ")
    assert wrong == []
