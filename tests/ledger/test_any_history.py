"""Whatever has happened, the ledger adds up to a fresh workspace's bills, and no issued row has changed.

Set HISTORY_EXAMPLES for a longer search.
"""

import os
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from taryfa.flows.warehouse.store import Store
from tests.ledger.office import LEDGER, Office

FIRST, LAST, AS_OF = "2022-01", "2022-04", "2022-05-01"
POINTS = st.sampled_from("AB")
MONTHS = st.sampled_from(["2022-01", "2022-02", "2022-03", "2022-04"])
DAYS = st.dates(date(2022, 1, 2), date(2022, 4, 20))
TERMS = st.fixed_dictionaries(
    {
        "group": st.sampled_from(["G11", "G12", "G12w"]),
        "billing_months": st.sampled_from([1, 2]),
        "customer": st.sampled_from(["K", "L"]),
        "meter_clock": st.sampled_from(["winter", "local"]),
    }
)
QUIET_AUDITS = ("spikes", "zeros", "unusual_bills", "readings_without_contract")


class BillingOffice(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.scratch = TemporaryDirectory()
        self.office = Office(Path(self.scratch.name) / "office")
        self.rows = {point: [{"point": point, "annual_kwh": ""}] for point in "AB"}
        self.write_contracts()
        self.office.send("2022-01-01", "2022-04-30", 0.6, points="AB")
        self.office.bill(FIRST, "2022-02")
        self.issued = {}

    def write_contracts(self):
        self.office.contracts(*self.rows["A"], *self.rows["B"], {"point": "Z", "valid_from": "2022-12-01"})

    @rule(point=POINTS, first=DAYS, days=st.integers(0, 9), kwh=st.sampled_from([0, 0.3333, 2, 7]))
    def ingest(self, point, first, days, kwh):
        path = self.office.meter_file(str(first), str(first + timedelta(days)), kwh, point)
        if self.office.ingest(path).run_id:
            self.office.sent.append(path)

    @precondition(lambda self: len(self.office.sent) > 1)
    @rule(choice=st.integers(0, 9))
    def withdraw_a_file(self, choice):
        self.office.withdraw(self.office.sent.pop(1 + choice % (len(self.office.sent) - 1)).name)

    @rule(point=POINTS, day=DAYS, before=st.none() | TERMS, after=st.none() | TERMS)
    def edit_contracts(self, point, day, before, after):
        ends = {"valid_to": day - timedelta(1)}, {"valid_from": day}
        pairs = zip((before, after), ends, strict=True)
        self.rows[point] = [{"point": point, "annual_kwh": "", **terms, **end} for terms, end in pairs if terms]
        self.write_contracts()

    @rule(day=DAYS, rate=st.sampled_from(["0.2", "0.3141"]))
    def edit_a_rate(self, day, rate):
        self.office.own_rate(f"{day},2022-12-31,G11,network_variable,all,{rate},zł/kWh,erratum")

    @rule(month=MONTHS)
    def bill(self, month):
        self.office.bill(month)

    @rule(month=MONTHS, point=st.none() | POINTS)
    def backfill(self, month, point):
        self.office.backfill(month, points=point)

    @rule(month=MONTHS)
    def nightly(self, month):
        self.office.nightly(f"{month}-15")

    @invariant()
    def no_issued_row_changes(self):
        for table in ("bills", "bill_lines", "bill_vat"):
            rows = set(Store.open(self.office.path).scan(table).collect().rows())
            assert rows >= self.issued.get(table, set())
            self.issued[table] = rows

    def teardown(self):
        with self.scratch:
            last = self.office.nightly(AS_OF)
            assert self.office.rows("SELECT reason FROM held UNION ALL SELECT reason FROM unbilled") == []
            assert self.office.sql(LEDGER).rows() == self.office.afresh(FIRST, LAST).sql(LEDGER).rows()
            assert self.office.backfill(FIRST, LAST).bills.is_empty()
            assert [row for row in self.office.audit().rows() if row[0] not in QUIET_AUDITS] == []
            for run_id in {
                2,
                last.run_id,
                *self.office.sql("SELECT run_id FROM bills ORDER BY 1 DESC LIMIT 4")["run_id"],
            }:
                assert self.office.audit(replay=run_id).rows() == []


TestAnyHistory = pytest.mark.long(BillingOffice.TestCase)
TestAnyHistory.settings = settings(
    max_examples=int(os.environ.get("HISTORY_EXAMPLES", "3")),
    stateful_step_count=16,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
