"""The words that tariff tables are written in. The engine knows these, and no tariff's or group's name."""

from decimal import Decimal
from typing import Literal, NamedTuple, get_args

NATIONAL = "national"

# In the order of a bill's lines.
COMPONENTS = (
    "energy",
    "energy_resale",
    "gas",
    "offset_excise",
    "sale_fixed",
    "network_variable",
    "network_fixed",
    "quality",
    "transition",
    "oze",
    "cogeneration",
    "capacity",
    "subscription",
    "excess_power",
    "reactive",
    "fees",
    "bonus",
)
# National figures that make no line of their own.
FIGURE_UNITS = {
    "vat": "%",
    "excise": "zł/MWh",
    "interest": "%",  # a year
    "crk": "zł/MWh",
    "rcem": "zł/MWh",
    "credit_share": "%",
    "deposit_factor": "%",
    "refund_cap": "%",
    "price_cap": "zł/MWh",  # net of excise; with no row, there is none
}
FIGURES = tuple(FIGURE_UNITS)
ONE_OFFS = ("fees", "bonus")  # billed from master/fees.csv; the rate's variant is the fee's name
LEVIES = ("quality", "oze", "cogeneration")

# Within a group, in the order of the meter's registers T1, T2, T3. A tariff may name more in its zone_names.csv.
ZONES = ("all", "day", "night", "peak", "off_peak", "morning_peak", "afternoon_peak", "rest")
OWN_NAME = r"^[a-z][a-z0-9_]*$"  # of a tariff's own zone, and of a series of prices
RCE = "rce"  # the series of market prices that counts where no other is named
VOLTAGES = ("nN", "SN", "WN")
KINDS = ("consumer", "prosumer", "storage", "siren")
BALANCE = "balance"  # the kind of a meter that feeds a network. It has no tariff, and the engine never sees it
SETTLEMENTS = ("none", "net_metering", "net_billing_monthly", "net_billing_interval")
Commodity = Literal["electricity", "gas"]
Side = Literal["distribution", "sale"]
SIDES: tuple[str, ...] = get_args(Side)


class Unit(NamedTuple):
    per: str  # the unit of the quantity that it multiplies
    in_pln: Decimal


UNITS = {
    "zł/kWh": Unit("kWh", Decimal(1)),
    "zł/MWh": Unit("kWh", Decimal("0.001")),
    "gr/kWh": Unit("kWh", Decimal("0.01")),
    "zł/m-c": Unit("month", Decimal(1)),
    "zł/kW/m-c": Unit("kW-month", Decimal(1)),
    "zł/MW/m-c": Unit("kW-month", Decimal("0.001")),
    "gr/(kWh/h)/h": Unit("kWh/h-hour", Decimal("0.01")),
    "zł": Unit("item", Decimal(1)),
    "%": Unit("zł", Decimal("0.01")),
}


class Determinant(NamedTuple):
    per: str  # which rates fit it: a `Unit.per`
    about: str
    is_zoned: bool = False
    shown_as: str | None = None  # the unit on the bill, where it is not `per`
    keeps_zones: bool = False  # it has a line for each zone, even at one rate
    zoned_by: str = ""  # the fact that, where it is yes, gives it a line for each zone


DETERMINANTS = {
    "kwh": Determinant("kWh", "energy taken", is_zoned=True),
    "own_kwh": Determinant("kWh", "energy taken, less declared resale", is_zoned=True),
    "resold_kwh": Determinant("kWh", "declared resale", is_zoned=True),
    "balanced_kwh": Determinant("kWh", "import less export in each clock hour, never below zero", is_zoned=True),
    "net_kwh": Determinant("kWh", "`balanced_kwh` less what a prosumer's credit offsets", is_zoned=True),
    "offset_kwh": Determinant("kWh", "energy taken less `net_kwh`", is_zoned=True, keeps_zones=True),
    "market_kwh": Determinant("kWh", "energy at each interval's market price; the rate is the margin on it"),
    "kwh_above_baseline": Determinant("kWh", "night energy above the year before joining the group", is_zoned=True),
    "kwh_within_baseline": Determinant("kWh", "all other energy of such a group", is_zoned=True),
    "storage_kwh": Determinant("kWh", "a store's import less its export, shared as its import", is_zoned=True),
    "peak_hour_kwh": Determinant("kWh", "energy in the capacity market's peak hours, times the coefficient"),
    "months": Determinant("month", "days supplied over the days of the month"),
    "started_months": Determinant("month", "one for each started month"),
    "bills": Determinant("month", "one for each bill", shown_as="bill"),
    "kw_months": Determinant("kW-month", "contracted power times `months`"),
    "started_kw_months": Determinant("kW-month", "contracted power times `started_months`"),
    "storage_kw_months": Determinant("kW-month", "`kw_months` times the storage coefficient K"),
    "excess_kw": Determinant("kW-month", "the month's ten largest hourly excesses of power", shown_as="kW"),
    "capacity_hours": Determinant("kWh/h-hour", "contracted gas capacity times the hours supplied"),
    "excess_capacity_hours": Determinant("kWh/h-hour", "the largest excess of gas capacity times the hours supplied"),
    "reactive_excess_kwh": Determinant(
        "kWh", "active energy times (√((1 + tg²φ) ÷ (1 + tg²φ0)) − 1)", zoned_by="reactive_by_zone"
    ),
    "reactive_kvarh": Determinant(
        "kWh", "capacitive energy, and inductive with no active", shown_as="kvarh", zoned_by="reactive_by_zone"
    ),
}
NOT_CHARGED = "none"
GOES_ON = "Energy Law art. 47(2c)"  # the clause of a rate that goes on after its tariff has run out
# Most bills have none of these, and so do without their rates.
SELDOM_DUE = ("resold_kwh", "excess_kw", "excess_capacity_hours", "reactive_excess_kwh", "reactive_kvarh")
# What a bonus can be worked out by, from its row of master/fees.csv. C is the market price that is in force on its day.
BONUS_FORMULAS = {
    "undelivered_energy": "the rate, in %, of C for each kWh that an outage kept from the customer",
    "voltage_deviation": "(deviation ÷ 10%)² of the day's kWh at C; above 10%, all of them and the rate for each hour",
}

# The facts that take <, <=, > and >=.
MEASURES = ("contracted_power_kw", "installed_kw", "annual_kwh", "utilisation")

EstimationMethod = Literal[
    "previous_period",  # the daily mean of the period before, times the days
    "next_period",  # the daily mean of the period after, times the days
    "same_period_last_year",  # the daily mean of the same days a year earlier, times the days
    "contracted_power",  # contracted power times the hours
]
