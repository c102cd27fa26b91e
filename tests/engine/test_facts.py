"""The meter's facts that go with a bill."""

from datetime import date

import polars as pl
import pytest

from taryfa.flows.warehouse.engine_inputs import gather_inputs
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.versions import current_versions
from taryfa.transforms.rating.engine import bill_periods, find_periods
from taryfa.transforms.schemas.declaring import checking_frames
from tests.ledger.office import GAS, hours

pytestmark = pytest.mark.long


def facts_of(office, month):
    """As text, for the periods that end in a month."""
    office.bill(month)
    store = open_store(office.path)
    points = store.scan("points").collect()["point_id"]
    inputs = gather_inputs(store, current_versions(store), points)
    first = date.fromisoformat(f"{month}-01")
    windows = points.to_frame().with_columns(first_day=first, last_day=pl.lit(first).dt.month_end())
    plan = find_periods(inputs, windows)
    with checking_frames():
        billed = bill_periods(inputs, plan, plan.periods.filter(pl.col("period_end").dt.month_start() == first))
    assert (len(billed.bills), len(billed.held)) == (1, 0)
    rows = billed.facts.drop("period").with_columns(pl.col("value").cast(pl.String).str.replace(r"\.?0+$", "")).rows()
    return [" ".join(str(cell) for cell in row if cell is not None) for row in rows]


def send(office, header, rows):
    (path := office.path.parent / f"sent-{next(office.numbers)}.csv").write_text("\n".join([header, *rows]))
    assert office.ingest(path).files["status"].to_list() == ["stored"]


def test_a_home_with_intervals_has_no_facts_until_it_has_a_year_behind_it(quick):
    quick.contracts()
    quick.send("2022-01-01", "2022-01-31")
    assert facts_of(quick, "2022-01") == []
    quick.send("2021-01-01", "2021-01-31", 2)
    assert facts_of(quick, "2022-01") == ["year_before_kwh all 2021-01-01 2021-01-31 1488"]


def test_indexes_across_a_swap_of_meters_and_a_change_of_price(quick):
    quick.contracts({"billing_months": 2})
    quick.table("meters", {"point": "A", "meter": "M", "multiplier": 1}, {"point": "A", "meter": "N", "multiplier": 10})
    quick.own_rate("2022-02-01,2022-12-31,G11,network_variable,,0.3,zł/kWh,")
    readings = ["A,M,2022-01-01,100,", "A,M,2022-01-20,290,", "A,N,2022-01-20,0,", "A,N,2022-02-28,40,samoodczyt"]
    send(quick, "point,meter,read_at,index,read_by", readings)
    assert facts_of(quick, "2022-02") == [
        "opening_index M all 2022-01-01 2022-01-01 100 import",
        "opening_index N all 2022-01-20 2022-01-20 0 import",
        "closing_index M all 2022-01-20 2022-01-20 290 import",
        "closing_index N all 2022-02-28 2022-02-28 40 import",
        "multiplier M all 2022-01-01 2022-01-20 1 import",
        "multiplier N all 2022-01-20 2022-02-28 10 import",
        "read_by all 2022-01-01 2022-02-28 customer",
        "shared_kwh all 2022-01-01 2022-01-31 310",  # 590 kWh in 59 days
        "shared_kwh all 2022-02-01 2022-02-28 280",
    ]


def test_gas_has_its_volume_and_factor(quick):
    quick.contracts(GAS | {"valid_from": "2022-07-01"})
    quick.table("heat_values", {"month": "2022-06", "mj_per_m3": "39.6"})
    quick.send("2022-07-01", "2022-07-31", "0.7", column="m3")
    assert facts_of(quick, "2022-07") == [
        "gas_m3 all 2022-07-01 2022-07-31 521",
        "gas_factor all 2022-07-01 2022-07-31 11",
    ]


@pytest.mark.parametrize("first_sent", [None, 90])
def test_a_business_has_its_reactive_energy_peak_and_class(quick, first_sent):
    quick.contracts(
        {"valid_from": "2023-02-01", "distribution_tariff": "fm-gorzyce", "group": "B21", "contracted_power_kw": 100}
    )
    if first_sent:
        quick.send("2023-02-01", "2023-02-28", first_sent)
    rows = [f"A,{start.isoformat()},10,5,1" for start in hours("2023-02-01", "2023-02-28")]
    send(quick, "point,start,import_kwh,inductive_kvarh,capacitive_kvarh", rows)
    assert [fact.replace(" all 2023-02-01 2023-02-28", "") for fact in facts_of(quick, "2023-02")] == [
        *("inductive_kvarh 3360", "capacitive_kvarh 672", "tg_phi 0.5", "tg_phi0 0.4", "peak_kw 10"),
        *("capacity_kwh 3000 K1", "capacity_coefficient 0.17 K1"),  # 20 working days of 15 hours, as flat as the rest
    ]


def test_a_prosumer_has_its_export_and_the_credit_that_is_left(quick):
    quick.contracts({"kind": "prosumer", "settlement": "net_metering", "installed_kw": 5})
    quick.table("opening_credits", {"point": "A", "month": "2021-12", "credit_kwh": 50})
    rows = [f"A,{start.isoformat()},1,3" for start in hours("2022-01-01", "2022-02-28")]
    send(quick, "point,start,import_kwh,export_kwh", rows)
    assert facts_of(quick, "2022-02") == [
        "exported_kwh all 2022-02-01 2022-02-28 1344",
        "credit_kwh all 2022-02-28 2022-02-28 2315.6",  # 50 + 0.8 × 2 kWh × 1,416 hours
    ]


def test_an_interval_meter_is_read_remotely_where_its_contract_says_so(quick):
    quick.contracts({"remote_reading": "yes"}, {"point": "B"})
    quick.send("2022-01-01", "2022-01-31", points="AB")
    quick.bill("2022-01")
    assert quick.rows("SELECT point, text FROM bill_facts WHERE fact = 'read_by'") == ["A remote"]
