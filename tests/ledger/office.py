"""A billing office in a few lines: contracts, flat loads and a workspace.

The usual point is a G11 home of 3,000 kWh a year under energa-operator. By its tables 8, 9.1 and 9.2 and the national
fees it pays 21.99 zł a month (5.26 + 0.33 + 13.25 + 3.15), and for each kWh 0.2440 + 0.0095 + 0.0009 + 0.00406 zł,
each rounded on its own line. VAT is 5%.

    month, kWh an hour   kWh    by the kWh                     net      VAT     gross
    January, 1           744    181.54 + 7.07 + 0.67 + 3.02    214.29   10.71   225.00
    January, 2           1488   363.07 + 14.14 + 1.34 + 6.04   406.58   20.33   426.91
    February, 1          672    163.97 + 6.38 + 0.60 + 2.73    195.67    9.78   205.45
    March, 1             743    181.29 + 7.06 + 0.67 + 3.02    214.03   10.70   224.73
"""

import csv
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from itertools import count
from pathlib import Path
from unittest.mock import patch
from zoneinfo import ZoneInfo

import taryfa
from taryfa.flows.settings import Settings, load_settings

TARYFA = Path(sys.executable).with_name("taryfa")
HOME = {"valid_from": "2022-01-01", "distribution_tariff": "energa-operator", "group": "G11", "annual_kwh": 3000}
GAS = {"distribution_tariff": "", "sale_tariff": "fm-gorzyce-gas", "group": "W-5", "contracted_power_kw": 300}
SELLER = '[seller]\nname = "Energia Testowa"\nnip = "1234563218"\naddress = "ul. Testowa 1"\n'
SETTINGS = "[run]\ninbox_quiet_seconds = 0\n"
UNREVIEWED = '[billing]\nreview = "none"\n'
LEDGER = """
    SELECT b.point, customer, month, component, zone, rate, sum(quantity), sum(l.net)
    FROM bill_lines l JOIN bills b USING (bill_id) GROUP BY ALL HAVING sum(quantity) <> 0 OR sum(l.net) <> 0
    UNION ALL
    SELECT point, customer, NULL, 'totals', NULL, sum(vat), sum(gross), sum(net)
    FROM bills WHERE kind <> 'forecast' GROUP BY ALL HAVING sum(gross) <> 0
    ORDER BY ALL
"""


def hours(first, last, starting_at=0):
    bounds = (date.fromisoformat(first), date.fromisoformat(last) + timedelta(days=1))
    start, end = (datetime.combine(day, time(starting_at), ZoneInfo("Europe/Warsaw")).astimezone(UTC) for day in bounds)
    return [start + timedelta(hours=hour) for hour in range((end - start) // timedelta(hours=1))]


def command(*arguments, cwd=None, **environment):
    env = os.environ | {name: str(value) for name, value in environment.items()}
    return subprocess.run([TARYFA, *map(str, arguments)], capture_output=True, text=True, cwd=cwd, env=env, timeout=200)


class Office(taryfa.Workspace):
    def __init__(self, path):
        taryfa.Workspace.init(path)
        super().__init__(path)
        self.sent = []
        self.numbers = count(1)
        self.settings("")

    @classmethod
    def existing(cls, path):
        """A workspace that is there already. Nothing is written."""
        office = cls.__new__(cls)
        taryfa.Workspace.__init__(office, path)
        office.sent, office.numbers = [], count(1)
        return office

    def settings(self, text):
        (self.path / "taryfa.toml").write_text(("" if "[seller]" in text else SELLER) + SETTINGS + text)

    def bill(self, *args, **kwargs):
        with self._unreviewed():
            return super().bill(*args, **kwargs)

    def backfill(self, *args, **kwargs):
        with self._unreviewed():
            return super().backfill(*args, **kwargs)

    def _unreviewed(self):
        """Most tests double a month's use to see its correction. `reviewed` is the workspace that would doubt that."""
        return patch.object(Settings, "policy", replace(load_settings(self.path).policy, mode="none"))

    @property
    def reviewed(self):
        return taryfa.Workspace(self.path)

    def table(self, name, *rows):
        with (self.path / "master" / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(column for row in rows for column in row)))
            writer.writeheader()
            writer.writerows(rows)

    def contracts(self, *rows):
        self.table("contracts", *({"point": "A", **HOME, **row} for row in rows or [{}]))

    def own_rate(self, row, tariff="energa-operator"):
        (folder := self.path / "tariffs" / tariff).mkdir(exist_ok=True)
        header = "valid_from,valid_to,group,component,zone,rate,unit,clause"
        (folder / "rates.csv").write_text(f"{header}\n{row}\n", encoding="utf-8")

    def meter_file(self, first, last, value=1, points="A", column="import_kwh", folder=None):
        path = (folder or self.path.parent) / f"{self.path.name}-{next(self.numbers)}.csv"
        starts = hours(first, last, 6 if column == "m3" else 0)
        rows = (f"{point},{start.isoformat()},{value}\n" for point in points for start in starts)
        path.write_text(f"point,start,{column}\n{''.join(rows)}")
        return path

    def send(self, *args, **kwargs):
        self.sent.append(path := self.meter_file(*args, **kwargs))
        assert "refused" not in self.ingest(path).files["status"]
        return path

    def totals(self, first, last, kwh, points="A"):
        rows = "".join(f"{point},{first},{last},all,{kwh}\n" for point in points)
        path = self.path.parent / f"{self.path.name}-{next(self.numbers)}.csv"
        path.write_text(f"point,period_start,period_end,zone,import_kwh\n{rows}")
        self.sent.append(path)
        return self.ingest(path)

    def deliver(self, *args, **kwargs):
        return self.meter_file(*args, folder=self.path / "inbox", **kwargs)

    def index_file(self, name, *readings, point="A"):
        rows = "".join(f"{point},M,{day},1.8.0,{index}\n" for day, index in readings)
        (path := self.path.parent / f"{name}.csv").write_text(f"point,meter,read_at,register,index\n{rows}")
        return path

    def turn_audits_off(self):
        for audit in (self.path / "audits" / "built-in").iterdir():
            (self.path / "audits" / audit.name).touch()

    def rows(self, query):
        """As text, so that a test can write amounts as they are printed."""
        return [" ".join(str(cell) for cell in row if cell is not None) for row in self.sql(query).rows()]

    def run(self, *arguments, **environment):
        return command(*arguments, cwd=self.path, **environment)

    def afresh(self, first, last):
        """A new workspace with today's tables and the files that were sent, billed once."""
        fresh = taryfa.Workspace.init(self.path.with_name(f"fresh-{next(self.numbers)}"))
        for name in ("master", "tariffs"):
            shutil.copytree(self.path / name, fresh.path / name, dirs_exist_ok=True)
        shutil.copy(self.path / "taryfa.toml", fresh.path)
        if self.sent:
            fresh.ingest(self.sent)
        with self._unreviewed():
            fresh.bill(first, last)
        return fresh


def amounts(outcome):
    return [" ".join(map(str, row)) for row in outcome.bills.select("kind", "net", "vat", "gross").rows()]
