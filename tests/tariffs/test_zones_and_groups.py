from datetime import date
from decimal import Decimal

import pytest

from taryfa.tariff_tables.faults import TaryfaError
from tests.tariffs.helpers import BUILT_IN, facts_of

DAY = date(2026, 3, 1)
MON, SAT, SUN, HOLIDAY = 0, 5, 6, 7
LETTERS = {"all": "=", "day": "D", "peak": "P", "morning_peak": "M", "afternoon_peak": "A"}


def drawn(schedule: tuple[str, ...], month: int = 1, day_type: int = MON) -> str:
    start = (month - 1) * 192 + day_type * 24
    return "".join(LETTERS.get(zone, ".") for zone in schedule[start : start + 24])


@pytest.mark.parametrize(
    ("tariff", "group", "month", "day_type", "hours"),
    [
        #                                     0     6     12    18
        ("energa-operator", "C12a", 3, SUN,  "........DDD......DDDD..."),
        ("energa-operator", "C12a", 4, MON,  "........DDD.........D..."),
        ("energa-operator", "C12a", 9, MON,  "........DDD.........D..."),
        ("energa-operator", "C12a", 10, MON, "........DDD......DDDD..."),
        ("energa-operator", "G12", 1, SUN,   "......DDDDDDD..DDDDDDD.."),
        ("energa-operator", "C12w", 1, MON,  "......DDDDDDD..DDDDDDD.."),
        ("energa-operator", "G12w", 1, SAT,  "........................"),
        ("energa-operator", "G12r", 1, MON,  ".......DDDDDD...DDDDDD.."),
        ("energa-operator", "G12as", 1, MON, "......DDDDDDDDDDDDDDDD.."),
        ("energa-operator", "G11", 1, MON,   "========================"),
        ("kghm-reserve", "B23", 4, MON,      ".......MMMMMM......AAA.."),
        ("kghm-reserve", "B23", 10, MON,     ".......MMMMMM...AAAAA..."),
        ("kghm-reserve", "B23", 1, HOLIDAY,  "........................"),
        ("kghm-reserve", "C22a", 1, SUN,     ".......PPPPPP....PPPP..."),
        ("fm-gorzyce", "C23", 7, MON,        ".......MMMMMM......AAA.."),
        ("tauron-dystrybucja", "G13", 1, MON, ".......MMMMMM...AAAAA..."),
        ("pge-dystrybucja", "G12", 7, SUN,   "......DDDDDDDDD..DDDDD.."),
        ("pge-dystrybucja", "G12w", 1, MON,  "......DDDDDDD..DDDDDDD.."),
        ("pge-dystrybucja", "G12n", 1, SAT,  "D....DDDDDDDDDDDDDDDDDDD"),
        ("pge-dystrybucja", "G12n", 1, HOLIDAY, "........................"),
        ("enea-operator", "G12w", 1, MON,    "......DDDDDDDDDDDDDDD..."),
        ("stoen-operator", "G12w", 1, MON,   "......DDDDDDDDDDDDDDDD.."),
    ],
)  # fmt: skip
def test_a_days_zones(tariff, group, month, day_type, hours):
    assert drawn(BUILT_IN.schedule(tariff, group, DAY), month, day_type) == hours


def test_free_days_hang_on_the_meter_only_where_the_tariff_says_so():
    assert drawn(BUILT_IN.schedule("kghm-reserve", "B23", DAY, free_days=False), 1, SUN) == ".......MMMMMM...AAAAA..."
    assert drawn(BUILT_IN.schedule("energa-operator", "G12w", DAY, free_days=False), 1, SUN) == "." * 24


def test_a_seller_follows_the_distributor_unless_it_has_hours_of_its_own():
    pge = ("pge-dystrybucja", "G12")
    assert BUILT_IN.schedule("contract", "G12", DAY, distribution=pge) == BUILT_IN.schedule(*pge, DAY)
    assert BUILT_IN.schedule("enea", "G12", DAY, distribution=pge) == BUILT_IN.schedule(*pge, DAY)
    assert BUILT_IN.schedule("enea", "G12w", DAY) == BUILT_IN.schedule("enea-operator", "G12w", DAY)
    assert set(BUILT_IN.schedule("kghm-reserve", "C22a", DAY, distribution=pge)) == {"peak", "off_peak"}
    assert set(BUILT_IN.schedule("tauron-gze-reserve", "G12", DAY)) == {"all"}


def test_a_contract_can_choose_its_night_under_enea():
    for tariff in ("enea-operator", "enea"):
        assert drawn(BUILT_IN.schedule(tariff, "G12", DAY, night_hours="23-7 15-17")) == ".......DDDDDDDD..DDDDDD."


@pytest.mark.parametrize(
    ("tariff", "night", "cause"),
    [
        ("enea-operator", "22-7 13-15", "8 hours of"),
        ("enea-operator", "22-6 13-15 18-19", "8 hours of"),
        ("enea-operator", "evenings", "not a span"),
        ("pge-dystrybucja", "22-6 13-15", "fixes the hours"),
    ],
)
def test_a_night_that_the_tariff_does_not_offer_is_refused(tariff, night, cause):
    with pytest.raises(TaryfaError, match=cause):
        BUILT_IN.schedule(tariff, "G12", DAY, night_hours=night)


def test_the_capacity_fees_hours():
    peak = BUILT_IN.peak_hours(DAY)
    assert [hour for hour in range(24) if peak[hour]] == list(range(7, 22))
    assert sum(peak) == 12 * 5 * 15


@pytest.mark.parametrize(
    ("contract", "facts", "cause"),
    [
        ("energa-operator G12 2022-12-31", "billing_months=2", None),
        ("energa-operator G12 2022-12-31", "billing_months=6; prepaid=yes", None),
        ("contract X9 2040-01-01", "", None),
        ("energa-operater G12 2022-07-01", "", "did you mean energa-operator?"),
        ("energa-operator g12W 2022-07-01", "", "did you mean G12w?"),
        ("energa-operator G12 2023-01-01", "", "not in force on 2023-01-01"),
        ("tauron-gze-reserve G12 2022-06-30", "", "from 2022-07-01"),
        ("energa-operator G12 2022-07-01", "billing_months=6", "billing_months of 1 or 2, not 6"),
        ("kghm-reserve B21 2022-07-01", "price_set=3", "price sets 1, 2, 3-I, 3-II, 3-III, not 3"),
        ("pge-dystrybucja G12as 2026-07-01", "kind=prosumer", "kind!=prosumer"),
        ("dynamic G11 2026-07-01", "kind=prosumer; settlement=net_metering", "settlement!=net_metering"),
    ],
)
def test_whether_a_contract_can_be_billed(contract, facts, cause):
    tariff, group, day = contract.split()
    fault = BUILT_IN.contract_fault(tariff, group, date.fromisoformat(day), facts_of(facts))
    assert fault is None if cause is None else cause in fault


@pytest.mark.parametrize(
    ("contract", "facts", "fuse_a", "cause"),
    [
        ("kghm-reserve C11", "contracted_power_kw=40", 63, None),
        ("kghm-reserve C11", "contracted_power_kw=40.5", 63, "at most 40 kW"),
        ("kghm-reserve C11", "contracted_power_kw=40", 80, "at most 63 A"),
        ("kghm-reserve C21", "contracted_power_kw=40", 63, "more than 40 kW or a fuse above 63 A"),
        ("kghm-reserve C21", "contracted_power_kw=40", 80, None),
        ("kghm-reserve C21", "contracted_power_kw=41", 63, None),
        ("kghm-reserve B21", "contracted_power_kw=50; voltage=nN", None, "is for SN"),
        ("fm-gorzyce C11s", "voltage=SN", None, None),
        ("energa-operator G11", "voltage=SN", None, None),
        ("energa-operator R", "billing_months=2", None, "billing_months of 1"),
        ("tauron-dystrybucja G11", "kind=storage", None, "no terms for kind=storage"),
        ("fm-gorzyce-gas W-5", "contracted_power_kw=700", None, None),
        ("fm-gorzyce-gas W-5", "contracted_power_kw=701", None, "at most 700 kWh/h"),
        ("fm-gorzyce-gas W-6", "contracted_power_kw=700", None, "more than 700 kWh/h"),
    ],
)
def test_whether_a_point_belongs_in_its_group(contract, facts, fuse_a, cause):
    warnings = BUILT_IN.qualification_warnings(*contract.split(), facts_of(facts), fuse_a and Decimal(fuse_a))
    assert [cause in warning for warning in warnings] == ([True] if cause else [])


def test_a_familys_group_takes_the_national_convention():
    groups = [BUILT_IN.group("tauron-gze-reserve", name) for name in ("A23", "B11", "G13", "R")]
    assert [(each.voltage, each.household, each.metered) for each in groups] == [
        ("WN", False, True),
        ("SN", False, True),
        ("nN", True, True),
        ("nN", False, False),
    ]
    assert BUILT_IN.group("tauron-gze-reserve", "W-5") is None
