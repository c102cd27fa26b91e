"""Days, holidays and zones."""

from calendar import monthrange
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cache
from zoneinfo import ZoneInfo

POLAND = ZoneInfo("Europe/Warsaw")
WINTER = timezone(timedelta(hours=1))
DAY = timedelta(days=1)

EASTER = {
    2019: (4, 21),
    2020: (4, 12),
    2021: (4, 4),
    2022: (4, 17),
    2023: (4, 9),
    2024: (3, 31),
    2025: (4, 20),
    2026: (4, 5),
    2027: (3, 28),
}
FIXED_HOLIDAYS = {(1, 1), (1, 6), (5, 1), (5, 3), (8, 15), (11, 1), (11, 11), (12, 25), (12, 26)}


def days(first: date, last: date) -> list[date]:
    return [first + DAY * n for n in range((last - first).days + 1)]


def month_of(day: date, later: int = 0) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + later, 12)
    return date(year, month + 1, 1)


def month_length(day: date) -> int:
    return monthrange(day.year, day.month)[1]


def days_of_month(day: date) -> list[date]:
    return days(month_of(day), month_of(day, 1) - DAY)


def year_ending(last: date) -> list[date]:
    following = last + DAY
    return days(month_of(following, -12) + DAY * (following.day - 1), last)


def is_holiday(day: date) -> bool:
    """Those that can fall on another day than a Sunday."""
    after_easter = (day - date(day.year, *EASTER[day.year])).days
    is_christmas_eve = (day.month, day.day) == (12, 24) and day.year >= 2025
    return (day.month, day.day) in FIXED_HOLIDAYS or after_easter in (1, 60) or is_christmas_eve


def is_free(day: date) -> bool:
    return day.weekday() >= 5 or is_holiday(day)


@cache
def starts(day: date, minutes: int, first_hour: int = 0) -> list[datetime]:
    """The intervals of a civil day, or of a gas day, in UTC."""
    first, end = (datetime.combine(d, time(first_hour), POLAND).astimezone(UTC) for d in (day, day + DAY))
    step = timedelta(minutes=minutes)
    return [first + step * n for n in range((end - first) // step)]


@cache
def is_capacity_peak(start: datetime) -> bool:
    wall = start.astimezone(POLAND)
    return 7 <= wall.hour < 22 and not is_free(wall.date())


@cache
def zone_of(
    start: datetime, group: str, meter_clock: str, tells_free_days: bool, operator: str, night_hours: str
) -> str:
    shown = start.astimezone(WINTER if meter_clock == "winter" else POLAND)
    is_summer = 4 <= shown.month <= 9

    def within(*spans: tuple[int, int]) -> bool:
        return any(first <= shown.hour < end for first, end in spans)

    if night_hours:
        spans = [tuple(map(int, span.split("-"))) for span in night_hours.split()]
        is_night = any((shown.hour - first) % 24 < (end - first) % 24 for first, end in spans)
        return "night" if is_night else "day"
    match group:
        case "G12" | "G12w" if operator == "pge-dystrybucja":
            is_day = within((6, 15), (17, 22)) if is_summer else within((6, 13), (15, 22))
            return "day" if is_day and not (group == "G12w" and is_free(shown.date())) else "night"
        case "G12w" if operator in ("enea-operator", "stoen-operator"):
            is_day = within((6, 21 if operator == "enea-operator" else 22))
            return "day" if is_day and not is_free(shown.date()) else "night"
        case "C22b" if operator == "made-up-network":
            return "day" if within((6, 21)) else "night"
        case "G12n":
            return "night" if within((1, 5)) or shown.weekday() == 6 or is_holiday(shown.date()) else "day"
        case "C12a":  # ENERGA 3.2.4
            return "day" if within((8, 11), (20, 21) if is_summer else (17, 21)) else "night"
        case "C12b" | "G12":  # 3.2.5
            return "day" if within((6, 13), (15, 22)) else "night"
        case "C12w" | "G12w":  # 3.2.6
            return "day" if within((6, 13), (15, 22)) and not is_free(shown.date()) else "night"
        case "G12r":  # 3.2.8
            return "day" if within((7, 13), (16, 22)) else "night"
        case "G12as":  # 3.2.9
            return "day" if within((6, 22)) else "night"
        case "B22" | "C22a":  # KGHM 3.2.2
            return "peak" if within((7, 13), (17, 21)) else "off_peak"
        case "B24":  # PGE 2.2.1, from October to March
            if within((1, 5)) or shown.weekday() == 6 or is_holiday(shown.date()):
                return "valley"
            if is_free(shown.date()) or not within((7, 13), (16, 21)):
                return "rest"
            return "morning_peak" if within((7, 13)) else "afternoon_peak"
        case "B23" | "C23" | "G13":  # KGHM 3.2.1
            if tells_free_days and is_free(shown.date()):
                return "rest"
            if within((7, 13)):
                return "morning_peak"
            return "afternoon_peak" if within((19, 22) if is_summer else (16, 21)) else "rest"
    return "all"
