"""Whatever has happened, the ledger adds up to a fresh workspace's, and no issued row has changed.

A is an interval meter with a gap to estimate, I is read by index, D is a prosumer with a deposit and N one with a
credit in kWh. Every contract ends with June, so no forecast is left open. Set HISTORY_EXAMPLES for a longer search,
and HISTORY_SEED for another one.
"""

import os
import random
from contextlib import suppress
from datetime import date, timedelta
from unittest.mock import patch

import pytest

from taryfa import TaryfaError
from taryfa.flows.warehouse.opening import open_store
from tests.ledger.office import LEDGER, Office, hours
from tests.receivables.by_hand import assert_account_is_right

MONTHS = [date(2026, month, 1) for month in range(3, 8)]
FIRST, LAST, END = "2026-03", "2026-06", date(2026, 6, 30)
STEPS = 14
HOME = {"distribution_tariff": "tauron-dystrybucja", "sale_tariff": "tauron-sprzedaz", "annual_kwh": 4000}
KINDS = {
    "A": {},
    "I": {},
    "D": {"kind": "prosumer", "settlement": "net_billing_monthly"},
    "N": {"kind": "prosumer", "settlement": "net_metering", "installed_kw": 5},
}
SETTINGS = "[estimation]\nenabled = true\n[accounts]\nforecasts = true\ninterest = true\n"
CREDITS = (
    "SELECT point, sum(deposit) FROM bills GROUP BY ALL HAVING sum(deposit) <> 0 ORDER BY ALL",
    "SELECT point, customer, kind, sum(kwh), sum(amount) FROM credits GROUP BY ALL ORDER BY ALL",
)
# Interest goes by the days on which documents were issued, so it is held to the reference calculator instead.
WITH_VAT = (
    LEDGER,
    "SELECT customer, balance - interest FROM balances WHERE balance <> interest ORDER BY ALL",
    *CREDITS,
)
# VAT belongs to its document, and which bills share one depends on the history. The audits check it.
LESS_VAT = (
    LEDGER.partition("UNION ALL")[0] + "ORDER BY ALL",
    """SELECT customer, balance - interest - vat AS rest FROM balances
    JOIN (SELECT customer, sum(vat) FILTER (kind <> 'forecast') AS vat FROM documents GROUP BY ALL) USING (customer)
    WHERE rest <> 0 AND customer = 'K'""",
    *CREDITS,
)
OF_READINGS = ("spikes", "zeros", "unusual_bills", "readings_without_contract", "payments")


class History:
    def __init__(self, office, seed):
        self.office, self.pick, self.log = office, random.Random(seed), []
        self.grouped = {"invoice_group": "all", "customer": "K"} if seed % 3 == 1 else {}
        self.today, self.undelivered, self.payments, self.issued = date(2026, 3, 20), MONTHS[:-1], [], {}
        self.rows = {point: [self.contract(point)] for point in KINDS}
        self.office.settings(SETTINGS)
        self.office.table("meters", {"point": "I", "meter": "M", "multiplier": 2})
        self.write_contracts()
        self.send(self.office.index_file("opening", (MONTHS[0], 0), point="I"))
        self.re_sent = []
        self.night()

    def contract(self, point, **terms):
        return {
            "point": point,
            "valid_from": MONTHS[0],
            "valid_to": END,
            **HOME,
            **KINDS[point],
            **self.grouped,
            **terms,
        }

    def write_contracts(self):
        self.office.contracts(*(row for rows in self.rows.values() for row in rows))

    def send(self, path):
        if self.office.ingest(path).run_id:
            self.office.sent.append(path)
            return [path]
        return []

    def intervals(self, points, first, last, taken, given=0, gap=None):
        """The sun shines from 9 to 14 UTC."""
        starts = [start for start in hours(str(first), str(min(last, END))) if start.date() != gap]
        rows = (
            f"{p},{s.isoformat()},{taken},{given * (9 <= s.hour < 14 and p != 'A')}\n" for p in points for s in starts
        )
        path = self.office.path.parent / f"sent-{next(self.office.numbers)}.csv"
        path.write_text(f"point,start,import_kwh,export_kwh\n{''.join(rows)}")
        return path

    def index(self, month, extra=0):
        return self.office.index_file(
            f"index-{next(self.office.numbers)}", (month, 150 * (month.month - 3) + extra), point="I"
        )

    def deliver(self):
        month, following = self.undelivered[0], MONTHS[MONTHS.index(self.undelivered[0]) + 1]
        last, self.undelivered = following - timedelta(1), self.undelivered[1:]
        self.send(self.intervals("A", month, last, month.month / 10, gap=month.replace(day=12)))
        self.send(self.intervals("DN", month, last, 0.5, self.pick.choice([1, 3])))
        self.send(self.index(following))

    def day(self):
        return MONTHS[0] + timedelta(self.pick.randrange(1, 115))

    # What may happen. Each is one step.

    def night(self):
        self.today += timedelta(self.pick.choice([1, 15, 31]))
        while self.undelivered and self.undelivered[0] + timedelta(31) < self.today and self.pick.random() < 0.8:
            self.deliver()
        return self.office.nightly(self.today)

    def send_again(self):
        point, first = self.pick.choice("AIDN"), self.day()
        if point == "I":
            path = self.index(self.pick.choice(MONTHS[1:]), self.pick.choice([-30, 7, 60]))
        else:
            values = self.pick.choice([0, 0.3333, 2]), self.pick.choice([0, 6])
            path = self.intervals(point, first, first + timedelta(self.pick.randrange(10)), *values)
        self.re_sent += self.send(path)

    def withdraw(self):
        if self.re_sent:
            self.office.sent.remove(path := self.re_sent.pop(self.pick.randrange(len(self.re_sent))))
            self.office.withdraw(path.name)

    def edit_contracts(self):
        point = self.pick.choice("AIDN")
        day = self.pick.choice(MONTHS[1:-1]) if point == "I" else self.day()  # a move needs a reading of its day

        def terms():
            groups = ["G11"] if point == "I" else ["G11", "G12", "G12w"]
            choices = {"group": groups, "billing_months": [1, 2], "customer": [point, "K", "L"]}
            return {name: self.pick.choice(values) for name, values in choices.items()}

        rows = [
            self.contract(point, **terms(), valid_to=day - timedelta(1)),
            self.contract(point, **terms(), valid_from=day),
        ]
        self.rows[point] = self.pick.choice([rows, rows, rows[:1], rows[1:], [self.contract(point, **terms())]])
        self.write_contracts()

    def edit_a_rate(self):
        rate = self.pick.choice(["0.2", "0.3141"])
        self.office.own_rate(
            f"{self.day()},2026-12-31,G11,network_variable,all,{rate},zł/kWh,erratum", HOME["distribution_tariff"]
        )

    def pay(self):
        paid = {"customer": self.pick.choice("AIDN"), "date": self.today, "amount": self.pick.choice([100, 700])}
        self.payments.append(paid | {"id": len(self.payments)})
        self.office.table("payments", *self.payments)

    def bill(self):
        if ended := [month for month in MONTHS[:-1] if month + timedelta(31) <= self.today]:
            order = self.pick.choice([self.office.bill, self.office.backfill])
            with patch("taryfa.flows.arguments.today", lambda: self.today):
                order(self.pick.choice(ended), points=self.pick.choice([None, *"AIDN"]), issue_date=self.today)

    def release(self):
        self.office.release(points=self.pick.choice([None, *"AIDN"]), issue_date=self.today)

    def reissue(self):
        reversed_ids = "SELECT corrects FROM bills WHERE kind = 'correction' AND covered_from ISNULL"
        standing = f"SELECT number FROM bills WHERE kind = 'invoice' AND bill_id NOT IN ({reversed_ids})"
        if numbers := self.office.rows(f"{standing} ORDER BY 1"):
            with (
                patch("taryfa.flows.arguments.today", lambda: self.today),
                suppress(TaryfaError),
            ):  # if a period is held
                self.office.reissue(self.pick.choice(numbers), why="a test")

    def slip(self):
        """A file is lost for one night. That night issues nothing, and the next finds things as they were."""
        before = self.office.nightly(self.today).proposals.drop("proposal_id", "code", "why")
        name = self.pick.choice(["master/contracts.csv", "master/meters.csv", "master/payments.csv", "taryfa.toml"])
        good = (path := self.office.path / name).read_text()
        path.write_text(good.splitlines()[0] + "\n") if "contracts" in name else path.unlink()
        self.log.append(name)
        assert self.office.nightly(self.today).bills.rows() == []
        path.write_text(good)
        after = self.office.nightly(self.today)
        assert (after.bills.rows(), sorted(map(str, after.proposals.select(before.columns).rows()))) == (
            [],
            sorted(map(str, before.rows())),
        )

    def step(self):
        steps = [
            self.send_again,
            self.withdraw,
            self.edit_a_rate,
            self.pay,
            self.bill,
            self.release,
            self.reissue,
            self.slip,
        ]
        step = self.pick.choice([*steps, self.send_again, *[self.edit_contracts] * 2, *[self.night] * 4])
        self.log.append(f"{self.today} {step.__name__}")
        step()
        for table in ("bills", "bill_lines", "bill_vat", "documents"):
            rows = set(open_store(self.office.path).scan(table).collect().rows())
            assert rows >= self.issued.get(table, set())
            self.issued[table] = rows

    def close(self):
        while self.undelivered:
            self.deliver()
        self.today = max(self.today, date(2026, 7, 2))
        self.office.nightly(self.today)
        assert "not_released" not in self.office.release(issue_date=self.today).warnings["kind"]
        assert self.office.rows("SELECT reason FROM held UNION ALL SELECT reason FROM unbilled") == []
        fresh = self.office.afresh(FIRST, LAST)
        for query in LESS_VAT if self.grouped else WITH_VAT:
            assert self.office.sql(query).rows() == fresh.sql(query).rows()
        assert self.office.backfill(FIRST, LAST).bills.is_empty()
        assert_account_is_right(self.office)
        for audit in (self.office.path / "audits").glob("*.sql"):
            if audit.stem not in OF_READINGS:
                audit.unlink()
        assert self.office.audit().rows() == []
        for run_id in self.office.sql("SELECT DISTINCT run_id FROM bills ORDER BY 1 DESC LIMIT 3")["run_id"]:
            assert self.office.audit(replay=run_id).rows() == []


FIRST_SEED = int(os.environ.get("HISTORY_SEED", "0"))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + int(os.environ.get("HISTORY_EXAMPLES", "2"))))
def test_any_history(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("taryfa.flows.jobs.running.refresh_database", lambda workspace: None)
    (office := Office(tmp_path / "office")).turn_audits_off()
    history = History(office, seed)
    try:
        for _ in range(STEPS):
            history.step()
        history.close()
    finally:
        print(*history.log, sep="\n")
