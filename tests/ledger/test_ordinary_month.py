"""An ordinary month of 300 homes, with moves, holidays and late readings, asks little of a person."""

import random

import pytest

from tests.ledger.office import HOME

pytestmark = pytest.mark.long

POINTS = range(300)
MOVED, TOLD_LATE, READ_LATE, SENT_AGAIN, AWAY = range(6), range(6, 9), range(10, 30), range(30, 45), range(45, 48)


def contracts(moved):
    for n in POINTS:
        row = HOME | {"point": f"P{n}", "customer": f"K{n}"}
        if n in moved:
            yield row | {"valid_to": f"2022-03-{day_of_move(n) - 1:02}"}
            yield row | {"valid_from": f"2022-03-{day_of_move(n):02}", "customer": f"N{n}"}
        else:
            yield row


def day_of_move(n):
    return 2 + 29 * n // 8  # from the second to the last


def test_moves_and_late_readings_need_a_handful_of_decisions(quick):
    draw = random.Random(1)
    daily = [draw.uniform(2, 20) for _ in POINTS]

    def deliver(name, month, last, points, factor=1):
        rows = []
        for n in points:
            has_moved = month == 3 and n in (*MOVED, *TOLD_LATE) and (n in MOVED or name == "moves")
            spans = [(1, day_of_move(n) - 1), (day_of_move(n), last)] if has_moved else [(1, last)]
            for first, end in spans:
                kwh = (
                    daily[n]
                    * (end - first + 1)
                    * draw.uniform(0.8, 1.2)
                    * (0.1 if month == 3 and n in AWAY else factor)
                )
                rows.append(f"P{n},2022-{month:02}-{first:02},2022-{month:02}-{end:02},all,{kwh:.0f}\n")
        (quick.path / f"inbox/{name}.csv").write_text(f"point,period_start,period_end,zone,import_kwh\n{''.join(rows)}")

    quick.table("customers", *({"customer": f"{role}{n}", "name": f"{role} {n}"} for n in POINTS for role in "KN"))
    quick.table("contracts", *contracts(()))
    deliver("january", 1, 31, POINTS)
    deliver("february", 2, 28, POINTS)
    assert not quick.nightly("2022-03-01").needs_attention

    quick.table("contracts", *contracts(MOVED))
    deliver("march", 3, 31, [n for n in POINTS if n not in READ_LATE])
    assert quick.nightly("2022-04-01").held["point"].n_unique() == len(READ_LATE)
    quick.table("contracts", *contracts((*MOVED, *TOLD_LATE)))
    deliver("moves", 3, 31, TOLD_LATE)
    deliver("late", 3, 31, [*READ_LATE, *SENT_AGAIN], factor=1.05)
    night = quick.nightly("2022-04-06")
    assert night.held.is_empty()
    assert set(night.proposals["point"]) <= {f"P{n}" for n in (*TOLD_LATE, *AWAY)}
    assert [group.title for group in quick.review_groups("en")] == [
        "Billed days pass to another customer",
        "Unusual use",
    ]
    assert not quick.release().needs_attention
