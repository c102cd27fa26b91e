"""The figures of the five printed tariffs, and those for households in 2025 and 2026. All are net."""

from datetime import date
from decimal import Decimal


def _row(figures: str) -> tuple[Decimal, ...]:
    return tuple(Decimal(figure) for figure in figures.split())


def _zoned(figures: str, two_zones: tuple[str, str] = ("day", "night")) -> dict[str, Decimal]:
    row = _row(figures)
    zones = (("all",), two_zones, ("morning_peak", "afternoon_peak", "rest"))[len(row) - 1]
    return dict(zip(zones, row, strict=True))


IN_FORCE = {
    "energa-operator": (date(2022, 1, 1), date(2022, 12, 31)),
    "fm-gorzyce": (date(2023, 2, 1), date(2023, 12, 31)),
    "tauron-gze-reserve": (date(2022, 7, 1), date.max),
    "kghm-reserve": (date(2019, 8, 1), date.max),
    "fm-gorzyce-gas": (date(2022, 1, 1), date(2022, 12, 31)),
}

# ENERGA-OPERATOR 9.2, zł/kWh
ENERGA_VARIABLE = {
    "C11": _zoned("0.2690"),
    "C12a": _zoned("0.3364 0.0981"),
    "C12b": _zoned("0.2912 0.0646"),
    "C12w": _zoned("0.3978 0.0399"),
    "R": _zoned("0.2886"),
    "G11": _zoned("0.2440"),
    "G12": _zoned("0.2691 0.0582"),
    "G12w": _zoned("0.2823 0.0595"),
    "G12r": _zoned("0.2548 0.0617"),
    "G12as": _zoned("0.2440 0.0219"),
}
ENERGA_FIXED_PER_KW = {"C": Decimal("5.11"), "R": Decimal("6.02")}
ENERGA_FIXED_BY_PHASES = {
    "G11": _row("5.26 7.91"),
    "G12": _row("9.64 13.55"),
    "G12w": _row("9.64 13.55"),
    "G12r": _row("9.64 13.55"),
    "G12as": _row("10.52 15.82"),
}
# Section 8: one month, two months, and the same read remotely
ENERGA_SUBSCRIPTION = {"C": _row("3.99 2.00 0.61 0.58"), "G": _row("3.15 1.58 0.61 0.58")}
ENERGA_TRANSITION_BY_BAND = _row("0.02 0.10 0.33 0.33")  # 9.1

# Federal-Mogul Gorzyce, section 7, zł/MWh; `em` groups by variant
GORZYCE_VARIABLE = {
    "B21": _zoned("113.56"),
    "C21": _zoned("127.21"),
    "B21em 1": _zoned("227.12"),
    "B21em 2": _zoned("170.34"),
    "C21em 1": _zoned("154.42"),
    "C21em 2": _zoned("190.82"),
    "B23": _zoned("132.42 193.52 79.94"),
    "C23": _zoned("153.44 214.54 100.96"),
}
GORZYCE_FIXED_PER_KW = dict(zip(GORZYCE_VARIABLE, _row("26.40 29.00 6.60 26.40 7.25 29.00 26.40 29.00"), strict=True))
GORZYCE_SUBSCRIPTION = {"B": Decimal("31.58"), "C": Decimal("20.76")}

# What both distributors print for their year; the levies in zł/MWh
TRANSITION_PER_KW = {"B": Decimal("0.19"), "C": Decimal("0.08"), "R": Decimal("0.08")}
QUALITY = {2022: Decimal("9.5"), 2023: Decimal("24.21")}
OZE = {2022: Decimal("0.90"), 2023: Decimal("0.00"), 2025: Decimal("3.50"), 2026: Decimal("7.30")}
COGENERATION = {2022: Decimal("4.06"), 2023: Decimal("4.96"), 2025: Decimal("3.00"), 2026: Decimal("3.00")}
CAPACITY_PER_KWH = {2022: Decimal("0.1026"), 2023: Decimal("0.1024"), 2026: Decimal("0.2194")}
CAPACITY_BY_BAND = {
    2022: _row("2.37 5.68 9.46 13.25"),
    2023: _row("2.38 5.72 9.54 13.35"),
    2025: _row("2.86 6.86 11.44 16.01"),  # households paid none before July
    2026: _row("4.29 10.31 17.18 24.05"),
}
CRK = Decimal("252.69")  # zł/MWh: the price of 2020, in force when both tariffs were approved

# TAURON Sprzedaż GZE, section 7; the prices hold 5.00 zł/MWh of excise
TAURON_OWN_USE, TAURON_RESALE, TAURON_EXCISE = _row("1983.73 1924.25 5.00")
TAURON_FIXED = dict(zip(("A", "B", "C2", "C1", "O1", "R", "G"), _row("207 207 75 35 35 35 0"), strict=True))

# KGHM 7.2, the "b" sets: zł/MWh in groups B, zł/kWh in the others. Each "a" price is 5 zł/MWh less.
_KGHM_GROUPS = ("B23", "B22", "B21", "C22a", "C21", "C11", "R")
_KGHM_SETS = {
    "1": "388.85 470.12 280.05 | 376.16 292.00 | 323.50 | 0.4126 0.2587 | 0.3235 | 0.3235 | 0.3235",
    "2": "523.33 623.28 406.54 | 527.92 427.24 | 452.93 | 0.5497 0.3828 | 0.4530 | 0.4530",
    "3-I": "383.23 464.50 274.45 | 370.54 286.37 | 317.87 | 0.4069 0.2531 | 0.3179 | 0.3179",
    "3-II": "377.60 458.87 268.82 | 364.91 280.75 | 312.25 | 0.4013 0.2474 | 0.3122 | 0.3122",
    "3-III": "364.94 446.21 256.18 | 352.27 268.10 | 299.59 | 0.3887 0.2348 | 0.2996 | 0.2996",
}
KGHM = {
    (price_set, group): _zoned(figures, ("peak", "off_peak"))
    for price_set, line in _KGHM_SETS.items()
    for group, figures in zip(_KGHM_GROUPS, line.split("|"), strict=False)  # only set 1 prices group R
}

# Federal-Mogul Gorzyce gas, section 8: gr/kWh, and zł a month
GAS_PRICE = dict(zip(("exempt", "heating", "reserve"), _row("10.218 10.580 11.602"), strict=True))
GAS_SUBSCRIPTION = {"W-5": Decimal("53.61"), "W-6": Decimal("114.50")}

# Households: zł/kWh by zone, then zł a month on one phase and on three. G12as has its low rate as the night's.
_NETWORKS = {
    ("tauron-dystrybucja", 2026): {
        "G11": "0.2464 | 7.38 10.86",
        "G12": "0.2841 0.0558 | 7.38 10.86",
        "G12w": "0.3298 0.0512 | 7.38 10.86",
        "G13": "0.2203 0.3898 0.0392 | 7.38 10.86",
        "G12as": "0.2464 0.0246 | 14.76 21.72",
    },
    ("pge-dystrybucja", 2026): {
        "G11": "0.3469 | 5.50 9.98",
        "G12": "0.4014 0.0765 | 8.50 14.40",
        "G12w": "0.4276 0.0845 | 9.15 14.98",
        "G12n": "0.3470 0.0347 | 8.50 14.40",
        "G12as": "0.3469 0.0489 | 11.00 19.96",
    },
    ("enea-operator", 2026): {
        "G11": "0.2456 | 7.45 10.41",
        "G12": "0.2779 0.0913 | 9.59 14.56",
        "G12w": "0.2702 0.0813 | 16.85 26.23",
        "G12as": "0.2456 0.0246 | 14.90 20.82",
    },
    ("energa-operator", 2026): {
        "G11": "0.3485 | 7.83 11.77",
        "G12": "0.3844 0.0827 | 14.35 20.17",
        "G12w": "0.4017 0.0851 | 14.35 20.17",
        "G12r": "0.3640 0.0882 | 14.35 20.17",
        "G12as": "0.3485 0.0337 | 15.66 23.54",
    },
    ("stoen-operator", 2026): {
        "G11": "0.2342 | 11.46 18.53",
        "G12": "0.2545 0.0555 | 11.46 18.53",
        "G12w": "0.2570 0.1079 | 11.46 18.53",
    },
    ("enea-operator", 2025): {
        "G12": "0.2779 0.0913 | 9.34 14.18",
        "G11": "0.2456 | 7.25 10.14",
    },
    ("tauron-dystrybucja", 2025): {
        "G11": "0.2541 | 7.02 10.34",
        "G12": "0.2899 0.0609 | 7.02 10.34",
        "G12w": "0.3271 0.0518 | 7.02 10.34",
        "G13": "0.1883 0.3332 0.0349 | 7.02 10.34",
    },
}
NETWORKS = {
    (operator, year, group): (_zoned(line.split("|")[0]), _row(line.split("|")[1]))
    for (operator, year), groups in _NETWORKS.items()
    for group, line in groups.items()
}
# zł a month, for periods of 1, 2, 6 and 12 months, up to September 2026
SUBSCRIPTIONS = {
    ("tauron-dystrybucja", 2025): _row("4.56"),
    ("tauron-dystrybucja", 2026): _row("4.56 2.28 0.76 0.38"),
    ("pge-dystrybucja", 2026): _row("4.50 2.25 0.75"),
    ("enea-operator", 2025): _row("3.84 1.92 0.64 0.32"),
    ("enea-operator", 2026): _row("3.84 1.92 0.64 0.32"),
    ("energa-operator", 2026): _row("4.64 2.32"),
    ("stoen-operator", 2026): _row("2.88"),
}
ENERGA_REMOTE_2026 = _row("0.74 0.70")
# zł/kWh in 2026, without excise
_PRICES = {
    "tauron-sprzedaz": {
        "G11": "0.4970",
        "G12": "0.5430 0.4130",
        "G12w": "0.6220 0.4130",
        "G13": "0.4668 0.7780 0.4210",
    },
    "pge-obrot": {"G11": "0.4982", "G12": "0.5656 0.3718", "G12w": "0.5821 0.4235"},
    "enea": {"G11": "0.4980", "G12": "0.5779 0.3369", "G12w": "0.6518 0.3465"},
    "energa-obrot": {"G11": "0.4968", "G12": "0.5789 0.3753", "G12w": "0.6057 0.3940"},
}
PRICES_2026 = {(seller, group): _zoned(line) for seller, groups in _PRICES.items() for group, line in groups.items()}
# zł/MWh
# Made up, for the scenario of 2027.
OZE[2027], COGENERATION[2027], CAPACITY_PER_KWH[2027] = _row("10 5 0.3")
RCEM = {
    **dict.fromkeys((date(2026, 12, 1), date(2027, 1, 1), date(2027, 2, 1)), Decimal(400)),  # likewise
    date(2024, 11, 1): Decimal("399.04"),
    date(2025, 2, 1): Decimal("442.02"),
    **{
        date(2026, month, 1): price
        for month, price in enumerate(_row("551.96 331.39 191.95 132.92 191.37 273.20 262.88 294.53 345.68 439.78"), 1)
    },
}

FEES = {
    ("energa-operator", "reconnection"): Decimal("94.26"),  # 3.3.21
    ("fm-gorzyce-gas", "reconnection"): Decimal("247.85"),  # 4.16
    ("fm-gorzyce-gas", "extra_reading"): Decimal("36.26"),  # 7.1
    ("fm-gorzyce-gas", "report_refused"): Decimal("-103.35"),  # 6
    ("fm-gorzyce-gas", "information_refused"): Decimal("-103.35"),
    ("fm-gorzyce-gas", "late_reply"): Decimal("-20.67"),
}
PART_OF_COST = {"storage_connection": Decimal("0.5")}  # Gorzyce 4.6


def vat_rate(day: date, is_gas: bool) -> Decimal:
    if day.year != 2022:
        return Decimal("0.23")
    if is_gas:
        return Decimal("0.08" if day.month == 1 else "0")
    return Decimal("0.05")


def later_quality(day: date) -> Decimal:
    """zł/kWh on low voltage, in 2025 and 2026."""
    return Decimal("0.0321" if day.year == 2025 else "0.0331" if day.month == 1 else "0.0332")


def excise(day: date, is_household: bool) -> Decimal:
    """zł/MWh of electricity."""
    if day.year != 2022:
        return Decimal("5.00")
    return Decimal("0" if is_household else "4.60")
