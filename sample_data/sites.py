"""The made-up delivery points: each one's contract, load and meter, and the master rows that it needs."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from taryfa.sample_data import profiles
from taryfa.sample_data.profiles import Shape

Row = dict[str, object]
Meter = Literal["hourly", "quarter_hourly", "totals", "indexes", "gas_hourly", "gas_indexes", "none"]

SUMMER_2022 = date(2022, 7, 1), date(2022, 10, 31)
WINTER_2022 = date(2022, 1, 1), date(2022, 3, 31)
SPRING_2023 = date(2023, 3, 1), date(2023, 5, 31)
SPRING_2026 = date(2026, 3, 1), date(2026, 6, 30)
AS_OF = date(2026, 7, 15)


@dataclass(frozen=True)
class Site:
    note: str
    customer: str
    days: tuple[date, date]
    tariffs: tuple[str, str]  # distribution, sale
    group: str
    shape: Shape = profiles.home
    mean_load: float = 0.25  # kW, or m³ an hour
    meter: Meter = "hourly"
    terms: Row = field(default_factory=dict)  # further columns of its contract
    solar_kw: float = 0
    discharge: Shape | None = None
    tg_phi: float = 0  # above zero, its meter sends reactive energy
    silent_day: date | None = None
    master: dict[str, list[Row]] = field(default_factory=dict)  # its rows of other tables, less `point`


def _price(component: str, rate: str, unit: str, zone: str = "all") -> Row:
    return {"valid_from": SPRING_2026[0], "component": component, "zone": zone, "rate": rate, "unit": unit}


def _of_commune(note: str, street: str, place: int, recipient: str = "") -> Site:
    """Its points share one invoice."""
    terms: Row = {
        "contracted_power_kw": 12,
        "annual_kwh": 4000 * place,
        "invoice_group": "gmina",
        "recipient": recipient,
    }
    terms |= {"address": f"{street}, 09-400 Płock", "contract_number": f"U/{place}/2026"}
    days, prices = (date(2026, 6, 1), SPRING_2026[1]), {"prices": [_price("energy", "0.6150", "zł/kWh")]}
    return Site(
        note,
        "K-005",
        days,
        ("energa-operator", "contract"),
        "C11",
        profiles.shop,
        0.45 * place,
        "indexes",
        terms,
        master=prices,
    )


ENERGA = "energa-operator", "tauron-gze-reserve"
GORZYCE = "fm-gorzyce", "tauron-gze-reserve"
GAS = "", "fm-gorzyce-gas"
TAURON = "tauron-dystrybucja", "tauron-sprzedaz"
PGE = "pge-dystrybucja", "pge-obrot"
ENEA = "enea-operator", "enea"

# fmt: off
SITES = (
    Site("a flat", "K-001", SUMMER_2022, ENERGA, "G11", mean_load=0.21,
         terms={"annual_kwh": 1850, "remote_reading": "yes"}),
    Site("a house, billed every two months", "K-002", SUMMER_2022, ENERGA, "G12w", mean_load=0.42,
         terms={"annual_kwh": 3700, "phases": 3, "billing_months": 2},
         master={"fees": [{"date": date(2022, 9, 19), "fee": "reconnection", "quantity": 1}]}),
    Site("electric heating, with a baseline", "K-003", SUMMER_2022, ENERGA, "G12as", profiles.heated_home, 0.7,
         terms={"annual_kwh": 2500, "phases": 3},
         master={"baselines": [{"month": month, "kwh": 180 + 10 * abs(month - 7)} for month in range(1, 13)]}),
    Site("a bakery that opens in mid-month", "K-004", (date(2022, 7, 18), SUMMER_2022[1]), ENERGA, "C12b",
         profiles.bakery, 7, "quarter_hourly", {"contracted_power_kw": 32, "phases": 3, "remote_reading": "yes"}),
    Site("an unmetered sign", "K-005", SUMMER_2022, ("energa-operator", ""), "R", meter="none",
         terms={"contracted_power_kw": "1.5", "hours_per_month": 300}),
    Site("a foundry: excess power and reactive energy", "K-006", SPRING_2023, GORZYCE, "B23", profiles.three_shifts,
         640, "quarter_hourly", {"contracted_power_kw": 850}, tg_phi=0.47),
    Site("a workshop with solar panels", "K-006", SPRING_2023, GORZYCE, "C21", profiles.two_shifts, 24,
         terms={"contracted_power_kw": 60, "kind": "prosumer", "installed_kw": 40}, solar_kw=40),
    Site("a public charging station", "K-007", SPRING_2023, ("fm-gorzyce", ""), "C21em", profiles.charging_station, 9,
         terms={"contracted_power_kw": 100}),
    Site("a volunteer fire brigade", "K-008", SPRING_2023, ("fm-gorzyce", ""), "C11s", mean_load=0.6,
         terms={"contracted_power_kw": 14, "voltage": "nN", "annual_kwh": 5200}),
    Site("a battery", "K-009", SPRING_2023, ("fm-gorzyce", ""), "B21", profiles.battery_charging, 65,
         terms={"contracted_power_kw": 500, "kind": "storage"}, discharge=profiles.battery_discharging),
    Site("an industrial park that resells", "K-010", SUMMER_2022, ("", "kghm-reserve"), "B23", profiles.two_shifts, 310,
         master={"declarations": [{"month": "2022-07", "resold_kwh": 61_000},
                                  {"month": "2022-08", "resold_kwh": 58_400}]}),
    Site("its canteen", "K-010", SUMMER_2022, ("", "kghm-reserve"), "C22a", profiles.shop, 21),
    Site("the foundry's furnaces", "K-006", WINTER_2022, GAS, "W-6", profiles.three_shifts, 190, "gas_hourly",
         {"contracted_power_kw": 3200, "price_set": "exempt"}),
    Site("greenhouses, read monthly", "K-011", WINTER_2022, GAS, "W-5", profiles.boiler, 24, "gas_indexes",
         {"contracted_power_kw": 600}),
    Site("a flat", "K-012", SPRING_2026, TAURON, "G11", mean_load=0.19, terms={"annual_kwh": 1650}),
    Site("a heat pump and a car", "K-012", SPRING_2026, TAURON, "G13", profiles.heated_home, 0.9,
         terms={"annual_kwh": 8200, "phases": 3, "meter_clock": "local"}),
    Site("net-billing at monthly prices", "K-013", SPRING_2026, TAURON, "G12w", mean_load=0.5, solar_kw=6,
         terms={"annual_kwh": 3100, "phases": 3, "kind": "prosumer", "settlement": "net_billing_monthly",
                "installed_kw": 6}),
    Site("read every two months", "K-014", SPRING_2026, PGE, "G12", mean_load=0.33, meter="totals",
         terms={"annual_kwh": 2900, "billing_months": 2}),
    Site("a price of its own", "K-014", SPRING_2026, ("pge-dystrybucja", "contract"), "G12n", profiles.heated_home, 0.5,
         terms={"annual_kwh": 4600, "phases": 3},
         master={"prices": [_price("energy", "0.5890", "zł/kWh", "day"), _price("energy", "0.3990", "zł/kWh", "night"),
                            _price("sale_fixed", "14.90", "zł/m-c")]}),
    Site("night hours of its own", "K-015", SPRING_2026, ENEA, "G12", profiles.heated_home, 0.45,
         terms={"annual_kwh": 4100, "phases": 3, "night_hours": "23-7 14-16"}),
    Site("a dynamic price", "K-016", SPRING_2026, ("stoen-operator", "dynamic"), "G11", mean_load=0.3,
         meter="quarter_hourly", terms={"annual_kwh": 2600},
         master={"prices": [_price("energy", "0.0850", "zł/kWh"), _price("sale_fixed", "9.99", "zł/m-c")]}),
    Site("net-metering", "K-002", SPRING_2026, ("energa-operator", "energa-obrot"), "G12w", mean_load=0.55, solar_kw=5,
         terms={"annual_kwh": 3300, "phases": 3, "billing_months": 2, "remote_reading": "yes", "kind": "prosumer",
                "settlement": "net_metering", "installed_kw": 5}),
    Site("read by index", "K-017", SPRING_2026, PGE, "G11", mean_load=0.12, meter="indexes",
         terms={"annual_kwh": 1050}),
    Site("net-billing at each interval's price", "K-015", SPRING_2026, ENEA, "G11", mean_load=0.45, solar_kw=4,
         meter="quarter_hourly",
         terms={"annual_kwh": 2700, "phases": 3, "kind": "prosumer", "settlement": "net_billing_interval",
                "installed_kw": 4}),
    Site("its meter was silent for a day, so June is held", "K-018", SPRING_2026, ENEA, "G12w", mean_load=0.3,
         terms={"annual_kwh": 2650}, silent_day=date(2026, 6, 17)),
    Site("a cold store: excess power and reactive energy", "K-019", (SPRING_2026[0], date(2026, 4, 30)),
         ("pge-dystrybucja", "contract"), "B23", profiles.three_shifts, 180, "quarter_hourly",
         {"contracted_power_kw": 235, "network": "Radom"}, tg_phi=0.45,
         master={"prices": [_price("energy", "512.00", "zł/MWh"), _price("sale_fixed", "120.00", "zł/m-c")]}),
    Site("a garage, read by index", "K-016", SPRING_2026, ("stoen-operator", "eon"), "G11", mean_load=0.05,
         meter="indexes", terms={"annual_kwh": 440}),
    Site("a gas boiler, with a subscription of its own", "K-013", SPRING_2026, ("psg", "myorlen"), "W-3.6_ZA",
         profiles.boiler, 0.25, "gas_indexes", master={"prices": [_price("subscription", "6.50", "zł/m-c")]}),
    _of_commune("the town hall", "Rynek 1", 1),
    _of_commune("the library", "ul. Czytelnicza 4", 2),
    _of_commune("the school", "ul. Szkolna 2", 3, recipient="K-020"),
    Site("the balance meter of the cold store's network", "", (SPRING_2026[0], date(2026, 4, 30)), ("", ""), "",
         profiles.three_shifts, 186, terms={"kind": "balance", "network": "Radom"}),
)
# fmt: on

HEAT_VALUES = {"2021-12": "40.214", "2022-01": "40.472", "2022-02": "40.655", "2022-03": "40.108"}  # MJ/m³
HEAT_VALUES |= {"2026-02": "41.305", "2026-03": "41.187", "2026-04": "41.420", "2026-05": "41.266", "2026-06": "41.352"}

SERVICES: list[Row] = [
    {
        "id": "U-001",
        "customer": "K-021",
        "date": date(2026, 6, 18),
        "description": "Opłata za przyłączenie do sieci, 14 kW",
        "rate": "980.00",
        "vat_pct": 23,
    }
]
LEFT_FOR_REVIEW = "K-016"  # its garage has a rate that is not confirmed

# Round sums on account, so that some customers are ahead and some behind.
PAYMENTS = (
    ("K-011", date(2022, 2, 18), "30000.00"),
    ("K-006", date(2022, 2, 24), "170000.00"),
    ("K-011", date(2022, 3, 21), "25000.00"),
    ("K-001", date(2022, 8, 16), "350.00"),
    ("K-010", date(2022, 8, 26), "90000.00"),
    ("K-001", date(2022, 9, 14), "350.00"),
    ("K-002", date(2022, 9, 28), "1300.00"),
    ("K-004", date(2022, 9, 30), "15000.00"),
    ("K-007", date(2023, 4, 19), "3000.00"),
    ("K-012", date(2026, 4, 17), "900.00"),
    ("K-016", date(2026, 4, 20), "250.00"),
    ("K-012", date(2026, 5, 18), "800.00"),
    ("K-014", date(2026, 5, 22), "1200.00"),
)
