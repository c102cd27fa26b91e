"""Where in the desk each kind of hold is mended. One that lies in a tariff or a setting has no place here."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from taryfa.desk.listings import link
from taryfa.flows.messages import message

NEEDS_A_FILE = (
    *("readings_missing", "export_missing", "reactive_missing", "series_left_out", "reactive_not_by_zone"),
    *("sub_meter_not_read", "sub_meter_needs_intervals", "sub_meters_above_main", "no_zone_signal"),
    *("storage_readings_missing", "source_not_read", "share_needs_intervals", "own_hours_need_intervals"),
    *("intervals_needed", "totals_overlap", "totals_in_wrong_zones", "totals_in_wrong_unit", "no_peak_hour_kwh"),
    *("no_market_price", "absurd_reading", "absurd_total", "absurd_history", "absurd_market_price"),
    *("no_max_kw", "reactive_in_other_form", "zone_total_empty"),
)
NEEDS_AN_INDEX = (
    *("register_not_read", "meter_not_read", "index_falls", "swap_not_read", "absurd_index"),
    *("totals_across_customers", "multiplier_not_read"),
)
NEEDS_A_ROW = {
    "meter_not_listed": "meters",
    "no_heat_value": "heat_values",
    "no_baseline": "baselines",
    "no_pumped_water": "pumped_water",
    "no_own_price": "prices",
}


def remedies_for(hold: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each action's name and address. The point's own page has every row that can be mended."""
    code, point, facts = hold["_code"], hold["point"], json.loads(hold["_facts"] or "{}")
    if code in NEEDS_A_FILE:
        yield message("Upload files"), "/files"
    if code in NEEDS_AN_INDEX:
        yield message("Enter a reading"), link("/do/reading", point=point, on=facts.get("day"))
    if code in NEEDS_A_ROW:
        yield message("New entry"), link("/do/add", table=NEEDS_A_ROW[code], point=point, month=facts.get("month"))
    if "line" in facts and (table := re.fullmatch(r"master/(\w+)\.\w+", facts.get("file", ""))):
        yield message("Mend an entry"), link("/do/edit", table=table[1], line=facts["line"])
    yield message("Open the point"), link("/point", id=point)
