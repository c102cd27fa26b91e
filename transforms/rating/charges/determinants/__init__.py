"""The quantities that rates multiply.

Each module has a function from the legs that owe its determinants to their `Measured` values.
"""

from collections.abc import Callable

from taryfa.transforms.rating.charges.determinants import (
    baseline,
    capacity,
    excess,
    market,
    monthly,
    reactive,
    resale,
    storage,
)
from taryfa.transforms.rating.charges.determinants.measured import Measured
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.usage import Usage
from taryfa.transforms.schemas.rating import Legs

Measure = Callable[[Legs, Basis, Usage], Measured]

MEASURES: dict[tuple[str, ...], Measure] = {
    ("kwh", "own_kwh", "resold_kwh"): resale.split_off_resale,
    ("months", "started_months", "bills"): monthly.count_months,
    ("kw_months", "started_kw_months", "capacity_hours"): monthly.count_contracted_power,
    ("kwh_above_baseline", "kwh_within_baseline"): baseline.split_at_baseline,
    ("storage_kwh", "storage_kw_months"): storage.net_storage,
    ("peak_hour_kwh",): capacity.weigh_peak_hours,
    ("excess_kw",): excess.find_excess_power,
    ("excess_capacity_hours",): excess.find_excess_capacity,
    ("reactive_excess_kwh", "reactive_kvarh"): reactive.weigh_reactive_energy,
    ("market_kwh",): market.price_by_interval,
}
