"""A flat that is read every two months is billed at each reading, and is not held in the months between."""

from datetime import date, timedelta
from itertools import pairwise, product

import pytest

pytestmark = pytest.mark.long

DAY = timedelta(days=1)
START = date(2022, 2, 1)  # of billing; earlier days are history
# Each flat's first day of supply, and the first of its readings that the workspace gets.
FLATS = {
    "in-step": (date(2021, 12, 1), START),
    "other-parity": (date(2022, 1, 1), START),
    "read-before-the-start": (date(2022, 1, 1), date(2022, 1, 15)),
    "read-in-mid-month": (date(2021, 12, 1), date(2022, 1, 15)),
    "moved-in-in-mid-month": (date(2022, 2, 15), date(2022, 2, 15)),
}
HEADERS = {"index": "point,meter,read_at,register,index", "total": "point,period_start,period_end,zone,import_kwh"}


def visits(first):
    return [first.replace(month=first.month + months) for months in (0, 2, 4)]


def deliver(office, since, until):
    rows = {"index": [], "total": []}
    for flat, (_, first) in FLATS.items():
        for number, day in enumerate(visits(first)):
            rows["index"] += [f"{flat}-index,M,{day},1.8.0,{400 * number}"] * (since < day <= until)
        for opened, day in pairwise(visits(first)):
            rows["total"] += [f"{flat}-total,{opened},{day - DAY},all,400"] * (since < day <= until)
    for form, lines in rows.items():
        if lines:
            (office.path / "inbox" / f"{form}-{until}.csv").write_text("\n".join([HEADERS[form], *lines, ""]))


def test_no_night_holds_a_flat_whose_readings_come_on_time(office):
    office.settings(f"[billing]\nstart = {START}\n")
    points = {f"{flat}-{form}": FLATS[flat] for flat, form in product(FLATS, HEADERS)}
    office.contracts(*({"point": point, "valid_from": days[0], "billing_months": 2} for point, days in points.items()))
    for since, night in pairwise([date.min, *(date(2022, month, 2) for month in range(3, 8))]):
        deliver(office, since, night)
        office.nightly(night)
        assert office.rows("SELECT point, period_start, period_end FROM held") == [], night
    assert office.rows("SELECT point, period_start, period_end FROM bills ORDER BY ALL") == sorted(
        f"{point} {opened} {day - DAY}"
        for point, (_, first) in points.items()
        for opened, day in pairwise(visits(first))
    )


@pytest.mark.parametrize("opening_index", [True, False])
def test_a_flat_is_held_once_a_whole_period_has_gone_by_unread(office, opening_index):
    office.contracts({"valid_from": "2022-02-15", "billing_months": 2})
    if opening_index:
        (office.path / "inbox" / "first.csv").write_text(f"{HEADERS['index']}\nA,M,2022-02-15,1.8.0,0\n")
    assert office.nightly("2022-04-02").held.is_empty()
    office.nightly("2022-06-02")
    assert office.rows("SELECT period_start, period_end FROM held") == ["2022-02-15 2022-05-31"]


def test_points_that_wait_for_no_visit_keep_their_calendar_periods(office):
    late = {"valid_from": "2022-02-15", "billing_months": 2}
    unmetered = {"point": "R", "group": "R", "contracted_power_kw": 1, "hours_per_month": 100}
    office.contracts(late, late | unmetered)
    office.send("2022-02-15", "2022-03-31")
    office.bill("2022-02", "2022-03")
    assert office.rows("SELECT point, period_end FROM bills ORDER BY ALL") == ["A 2022-03-31", "R 2022-03-31"]
