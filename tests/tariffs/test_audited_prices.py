"""The audit of prices follows whatever a valid tariff does, and still knows a rate that none could give."""

from decimal import Decimal

import polars as pl
import pytest

from taryfa.flows.warehouse.run import commit, start_run
from tests.ledger.office import Office
from tests.tariffs.helpers import write

OWN = {
    "tariffs/mine/tariff.toml": 'side = "distribution"',
    "tariffs/mine/groups.csv": "group\nG11 G[1] G13\n",
    "tariffs/mine/rates.csv": """valid_from,group,component,rate,unit
2022-01-01,G[1],network_variable,20,gr/kWh
2022-01-01,G13,network_variable,31,gr/kWh
2022-01-01,,network_fixed,10,zł/m-c
""",
    "tariffs/mine/charges.csv": """component,variant,determinant,rate_of
subscription,,months,network_fixed
network_variable,losses,kwh,oze
""",
    "tariffs/mine/adjustments.csv": """name,component,when,factor,excise
a,network_variable,,0.9,
b,network_variable,phases=1,0.8,plus
c,network_variable,phases=3,0.7,
d,,,1.5,
""",
    "tariffs/national/adjustments.csv": "name,group,component,as_if,factor\ne,G11,network_variable,group=G[1],1.1\n",
    "tariffs/national/rates.csv": "valid_from,component,rate,unit\n2022-01-01,excise,0.4,gr/kWh\n",
}


@pytest.fixture
def office(tmp_path):
    office = Office(tmp_path)
    write(tmp_path, OWN)
    office.contracts({"distribution_tariff": "mine"})
    office.send("2022-01-01", "2022-01-31")
    office.bill("2022-01")
    return office


def findings(office):
    return office.audit().filter(audit="line_prices")["finding"].to_list()


@pytest.mark.long
def test_borrowed_and_much_adjusted_rates_audit_clean_until_the_table_changes(office):
    rates = office.sql("select rate from bill_lines where component = 'network_variable' and rate_unit = 'gr/kWh'")
    assert rates["rate"].to_list() == [Decimal("24.16")]  # 20 × 0.9 × 0.8 × 1.5 × 1.1 + 0.4
    assert findings(office) == []

    swapped = OWN["tariffs/mine/rates.csv"].replace(",20,", ",21,").replace(",31,", ",20,")
    write(office.path, {"tariffs/mine/rates.csv": swapped})
    assert ["billed at 24.16 gr/kWh, which is no rate of mine" in each for each in findings(office)] == [True]


def test_a_new_flat_table_is_written_though_no_tariff_has_changed(office):
    with start_run(office.path, "older taryfa") as run:
        with run.changing() as store:
            store.replace("derivations", store.scan("derivations").collect().filter(pl.lit(False)))
            del store.manifest.state["flat_tables"]["derivations"]
        commit(run, {}, {})
    assert findings(office) == []
