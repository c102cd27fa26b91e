"""A tariff of one's own, with zones that it names."""

from datetime import date

import pytest

from taryfa.tariff_tables.catalog.schedules import zones_of
from taryfa.tariff_tables.faults import InputError
from tests.tariffs.test_growing_built_ins import RATES, YEAR, catalog_with

FILES = {
    "tariff": ['side = "distribution"'],
    "groups": ["group", "C12"],
    "zone_names": ["zone,pl,en", "sunny,słoneczna,"],
    "zones": ["group,hours,zone", "C12,10-15,sunny", "C12,15-10,rest"],
    "rates": [RATES, f"{YEAR},,network_variable,sunny,,0.1,zł/kWh", f"{YEAR},,network_variable,rest,,0.3,zł/kWh"],
}


def test_registers_follow_the_rows_and_a_seller_has_the_labels_too(tmp_path):
    catalog = catalog_with(tmp_path, "grid", **FILES)
    assert zones_of(catalog.schedule("grid", "C12", date(2026, 1, 1))) == ("sunny", "rest")
    assert catalog.zone_labels("grid") == {"sunny": {"pl": "słoneczna", "en": "słoneczna"}}
    assert {"sunny", "valley"} <= catalog.zone_labels("contract").keys()


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"zone_names": ["zone,pl", "suny,słoneczna"]}, "'sunny' is no usual zone, and is not in zone_names.csv"),
        ({"zone_names": ["zone,pl", "t4,czwarta"]}, "is a usual zone or register"),
        ({"zones": ["group,hours,zone,by_signal", "C12,,sunny,yes", "C12,0-24,rest,"]}, "others by the clock"),
        ({"groups": ["group,valid_from,household", "C12,,", "C12,2026-01-01,yes"]}, "can give only billing_months"),
        ({"charges": ["component,determinant,up_to_kwh", "subscription,months,5"]}, "cannot be charged in steps"),
        ({"charges": ["component,determinant,floor", "network_variable,kwh,0"]}, "only for market_kwh"),
    ],
)
def test_faults(tmp_path, files, cause):
    with pytest.raises(InputError, match=cause):
        catalog_with(tmp_path, "grid", **FILES | files)
