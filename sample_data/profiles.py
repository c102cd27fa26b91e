"""Made-up shapes of load, sunshine and market prices, by the time on the wall."""

import math
from collections.abc import Callable
from datetime import datetime

Shape = Callable[[datetime], float]  # about 1 on average, so that a site's scale is its mean kW


def _bump(when: datetime, at: float, width: float) -> float:
    """A bell of height 1 around an hour of the day."""
    apart = abs(when.hour + when.minute / 60 - at)
    return math.exp(-((min(apart, 24 - apart) / width) ** 2))


def _winter(when: datetime) -> float:
    """1 in mid-January, 0 in mid-July."""
    return (1 + math.cos(2 * math.pi * (when.timetuple().tm_yday - 15) / 365)) / 2


def _is_weekend(when: datetime) -> bool:
    return when.weekday() >= 5


def home(when: datetime) -> float:
    morning = 0.9 * _bump(when, 11, 3.5) if _is_weekend(when) else 0.8 * _bump(when, 7, 1.3)
    return (0.5 + morning + 1.6 * _bump(when, 19.5, 2.6)) * (0.85 + 0.3 * _winter(when))


def heated_home(when: datetime) -> float:
    """Storage heaters or a heat pump, run mostly at night."""
    return 0.4 * home(when) + (0.3 + 2.4 * _winter(when)) * _bump(when, 2, 3.5)


def shop(when: datetime) -> float:
    is_open = when.weekday() < 6 and 8 <= when.hour < 19
    return 1.5 + 0.5 * _bump(when, 13, 3) if is_open else 0.5


def bakery(when: datetime) -> float:
    return 0.4 + (2.8 * _bump(when, 3.5, 2.5) + 0.5 * _bump(when, 10, 3) if when.weekday() < 6 else 0)


def two_shifts(when: datetime) -> float:
    is_working = not _is_weekend(when) and 6 <= when.hour < 22
    return 1.5 + 0.3 * _bump(when, 10, 2.5) if is_working else 0.4


def three_shifts(when: datetime) -> float:
    return 0.7 if _is_weekend(when) else 1.05 + 0.15 * _bump(when, 12, 5)


def charging_station(when: datetime) -> float:
    return 0.1 + 1.8 * _bump(when, 8.5, 2) + 3 * _bump(when, 17, 3)


def boiler(when: datetime) -> float:
    return (0.3 + 1.1 * _winter(when)) * (0.9 + 0.5 * _bump(when, 7, 3))


def battery_charging(when: datetime) -> float:
    return 6.0 if 1 <= when.hour < 5 else 0.0


def battery_discharging(when: datetime) -> float:
    return 6.0 if 17 <= when.hour < 21 else 0.0


def sunshine(when: datetime) -> float:
    """Output per installed kW on a clear day."""
    summer = 1 - _winter(when)
    return max(0.0, (0.3 + 0.55 * summer) * _bump(when, 12.5, 2.3 + 1.6 * summer) - 0.02)


def market_price(when: datetime, clearness: float) -> float:
    """zł/MWh: dear in the evening, and below zero at noon on a clear weekend."""
    demand = 430 + 130 * _bump(when, 7.5, 1.5) + 380 * _bump(when, 20, 1.8) - (110 if _is_weekend(when) else 0)
    return demand - 560 * clearness * sunshine(when)
