"""The ledger's pure rules, each on a few rows and on both sides of its threshold."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import polars as pl
import pytest

from taryfa.flows.messages.doubts import SENTENCES, TITLES
from taryfa.flows.readers.tariffs import read_catalog
from taryfa.flows.settings import Settings
from taryfa.transforms.invoicing.changes import find_sound_days, table_changes
from taryfa.transforms.invoicing.collective import number_documents, share_vat
from taryfa.transforms.invoicing.differences import line_differences
from taryfa.transforms.invoicing.documents import Counters, Issuer, make_documents
from taryfa.transforms.invoicing.drafts import Drafted
from taryfa.transforms.invoicing.edits import differing_rows
from taryfa.transforms.invoicing.reasons import give_reasons
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.invoicing.series import Numbering, Series
from taryfa.transforms.invoicing.work import invoices_in_force
from taryfa.transforms.review import vanished
from taryfa.transforms.review.doubts import DOUBT_CODES, Record, find_doubts, find_sweeping
from taryfa.transforms.review.rates import doubt_rates, name_rates, without_accepted
from taryfa.transforms.review.waiting import find_needed, write_ids
from taryfa.transforms.schemas.declaring import conform
from taryfa.transforms.schemas.invoicing import (
    BUYER,
    DRAFT_LINES,
    DRAFT_VAT,
    DRAFTS,
    INVOICES,
    ISSUED,
    PROPOSALS,
    RECIPIENT,
    SELLER,
    TRACES,
)

POLICY = Settings().policy
FIRST, LAST = date(2022, 4, 1), date(2022, 4, 30)
APRIL = {"period_start": FIRST, "period_end": LAST, "first_day": FIRST, "last_day": LAST}
HOME = {"point_id": 1, "customer": "K", "distribution_tariff": "energa-operator", "group": "G11", **APRIL}
INVOICE = HOME | {"kind": "invoice", "covered_from": FIRST, "covered_to": LAST, "kwh": 300, "net": 200, "deposit": 0}
INVOICE |= {"has_credit": False, "is_upgrade": False, "is_new_buyer": False, "is_older": False, "forecasts": 0}
CORRECTION = INVOICE | {"kind": "correction", "corrects": 1, "reason": "readings", "was_net": 200, "was_kwh": 300}


def frame(declared, *rows):
    exact = [{name: Decimal(str(v)) if declared.schema[name].is_decimal() and v is not None else v
              for name, v in row.items() if name in declared.schema} for row in rows]  # fmt: skip
    return pl.DataFrame(exact, declared.schema)


def doubts(draft, history=(), declared=None, policy=POLICY, lines=()):
    drafted = Drafted(frame(DRAFTS, draft | {"draft": 0}), frame(DRAFT_LINES, *lines), DRAFT_VAT.empty())
    recent = frame(INVOICES, *(INVOICE | each for each in history))
    buyers = pl.DataFrame({"point_id": 1, "customer": "K", "buyer_name": None, "buyer_nip": draft.get("was_nip")})
    buyers = buyers.cast({"point_id": pl.Int32, "buyer_name": pl.String, "buyer_nip": pl.String})
    supply = pl.DataFrame({"point_id": 1, "valid_from": FIRST, "valid_to": LAST, "annual_kwh": declared})
    supply = supply.cast({"point_id": pl.Int32, "annual_kwh": pl.Float64})
    found = find_doubts(drafted, Record(recent, buyers, TRACES.empty()), supply, read_catalog(None), policy)
    return sorted([*found["code"], *doubt_rates(drafted, read_catalog(None))["code"]])


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"net": 100}, []),
        ({"net": 100.01}, ["large_correction"]),
        ({"net": -100.01}, ["large_correction"]),
        ({"net": 0, "deposit": -150}, ["large_correction"]),
        ({"net": 19.99, "was_net": 10}, []),
        ({"net": 20, "was_net": 10}, ["large_correction"]),
        ({"net": -50, "kwh": 150}, []),
        ({"net": -50, "kwh": 149}, ["large_kwh"]),
        ({"net": -200, "covered_from": None}, ["reversal"]),
        ({"net": 1, "is_new_buyer": True}, ["buyer"]),
        ({"net": 1, "is_upgrade": True}, ["upgrade"]),
        ({"net": 1, "overwritten": "master/contracts.csv"}, ["overwritten"]),
    ],
)
def test_a_correction_is_doubtful_above_half_of_its_invoice(change, expected):
    assert doubts(CORRECTION | change) == expected


@pytest.mark.parametrize(
    ("bill", "expected"),
    [
        ({"kwh": 5000, "net": 900}, []),  # five times the winter
        ({"kwh": 5001, "net": 900}, ["unusual_kwh"]),
        ({"kwh": 60}, []),  # a fifth of the summer
        ({"kwh": 59}, ["unusual_kwh"]),
        ({"net": 3001}, ["unusual_net"]),
        ({"net": 39}, ["unusual_net"]),
        ({"net": 39, "has_credit": True}, []),
        ({"period_start": LAST, "kwh": 10, "net": 150}, []),  # one day, with a month's fixed charges
        ({"buyer_nip": "1", "was_nip": "2"}, ["buyer"]),
        ({"buyer_nip": "1"}, []),
    ],
)
def test_an_invoice_is_held_against_the_range_of_its_last_year(bill, expected):
    assert doubts(INVOICE | bill, history=[{}, {"kwh": 1000, "net": 600}]) == expected


@pytest.mark.parametrize(
    ("bill", "declared", "expected"),
    [
        ({"kwh": 3000}, 3650, []),
        ({"kwh": 3001}, 3650, ["unlike_annual_kwh"]),
        ({"kwh": 29}, 3650, ["unlike_annual_kwh"]),
        ({"kwh": 0}, 1200, []),  # under 100 kWh short
        ({"kwh": 10_800, "contracted_power_kw": 10}, None, []),  # 1.5 × 10 kW × 720 h
        ({"kwh": 10_801, "contracted_power_kw": 10}, None, ["above_power"]),
        ({"kwh": 300_000}, None, ["above_power"]),  # a home in Wh, of which nothing is declared
        ({"net": 4001}, None, ["dear_first_bill"]),
    ],
)
def test_a_first_bill_is_held_against_its_contract(bill, declared, expected):
    assert doubts(INVOICE | bill, declared=declared) == expected


def test_thresholds_are_settings_and_a_rate_in_the_wrong_unit_is_doubted():
    assert doubts(CORRECTION | {"net": 30}, policy=replace(POLICY, large_correction_pct=10)) == ["large_correction"]
    line = {"draft": 0, "unit": "kWh", "unit_price": 24.64, "quantity": 1}
    assert doubts(INVOICE, lines=[line]) == ["dear_rate"]
    assert doubts(INVOICE, lines=[line | {"quantity": -1}]) == []
    assert doubts(INVOICE, lines=[line | {"unit_price": 1, "vat_rate": 0.0023}]) == ["odd_vat"]


def test_a_rate_that_a_person_has_released_is_doubted_no_more():
    def of_year(year):
        line = {"draft": 0, "quantity": 1, "is_confirmed": False, "tariff": "eon", "month": date(year, 1, 1)}
        drafted = Drafted(DRAFTS.empty(), frame(DRAFT_LINES, line), DRAFT_VAT.empty())
        return doubt_rates(drafted, read_catalog(None))

    accepted = name_rates(of_year(2025))
    assert [len(without_accepted(of_year(year), accepted)) for year in (2025, 2026)] == [0, 1]


def test_an_edit_sweeps_above_ten_bills_and_readings_only_above_a_fifth_of_the_points():
    def sweeping(source, bills, points):
        return find_sweeping(pl.DataFrame({"source": source, "bills": bills, "points": points}), 100, POLICY)

    assert [sweeping("rates.csv", 10, 10), sweeping("rates.csv", 11, 1)] == [{}, {"rates.csv": 11}]
    assert [sweeping("readings", 40, 20), sweeping("readings", 21, 21)] == [{}, {"readings": 21}]


def test_every_doubt_has_its_words():
    assert set(TITLES) == set(SENTENCES) == set(DOUBT_CODES)


@pytest.mark.parametrize(
    ("causes", "line", "expected"),
    [
        ([("fee", False, True)], {"component": "bonus"}, "bonus"),
        ([("fee", False, True), ("readings", False, True)], {"component": "fees"}, "fee"),
        ([("meter", False, True)], {}, "meter"),
        ([("readings", False, True), ("rate", True, True)], {}, "readings"),  # another group's rate has changed
        ([("readings", False, False), ("rate", True, True)], {"is_repriced": True}, "rate"),  # last month's readings
        ([("readings", False, False)], {"is_repriced": True}, "readings"),  # which have moved a band
        ([("fee", False, True)], {}, "recalculation"),
    ],
)
def test_a_reason_names_only_what_can_have_caused_the_differences(causes, line, expected):
    same = {f"was_{name}": pl.col(name) for name in ("covered_from", "covered_to", *BUYER, "recipient", *RECIPIENT)}
    drafts = frame(DRAFTS, CORRECTION | {"draft": 0}).drop("sources", "overwritten").with_columns(**same)
    lines = pl.DataFrame({"draft": drafts["draft"], "component": "energy", "unit": "kWh", "is_repriced": False} | line)
    touching = pl.DataFrame(causes, ["cause", "is_price", "is_direct"], orient="row").with_columns(
        draft=pl.lit(0, pl.UInt32), source=pl.lit("file"), is_overwritten=False
    )
    assert give_reasons(drafts, lines, lines, touching, Request(LAST, LAST))["reason"].item() == expected


@pytest.mark.parametrize(("cause", "expected"), [("meter", "file"), ("contract", None)])
def test_new_readings_do_not_hide_a_multiplier_that_was_typed_over(cause, expected):
    same = {f"was_{name}": pl.col(name) for name in ("covered_from", "covered_to", *BUYER, "recipient", *RECIPIENT)}
    drafts = frame(DRAFTS, CORRECTION | {"draft": 0}).drop("sources", "overwritten").with_columns(**same)
    lines = drafts.select("draft", component=pl.lit("energy"), unit=pl.lit("kWh"), is_repriced=False)
    touching = pl.DataFrame({"cause": ["readings", cause], "is_overwritten": [False, True]}).with_columns(
        draft=pl.lit(0, pl.UInt32), source=pl.lit("file"), is_price=False, is_direct=True
    )
    assert give_reasons(drafts, lines, lines, touching, Request(LAST, LAST))["overwritten"].item() == expected


def test_lines_that_agree_are_left_out_and_a_new_price_is_told_from_a_new_quantity():
    def lines(*rows):
        names = ("component", "quantity", "unit_price", "net")
        return frame(DRAFT_LINES, *({"draft": 0, **dict(zip(names, row, strict=True))} for row in rows))

    issued = lines(("oze", 100, 0.01, 1), ("energy", 100, 0.5, 50), ("quality", 100, 0.03, 3))
    fresh = lines(("oze", 100, 0.01, 1), ("energy", 110, 0.5, 55), ("quality", 100, 0.04, 4))
    assert line_differences(fresh, issued).select("component", "quantity", "net", "is_repriced").rows() == [
        ("energy", 10, 5, False),
        ("quality", 100, 4, True),
        ("quality", -100, -3, True),
    ]


def test_an_invoice_stands_as_its_last_correction_left_it_and_a_reversed_one_is_gone():
    rows = [
        INVOICE | {"bill_id": 1},
        INVOICE | {"bill_id": 2},
        CORRECTION | {"bill_id": 3, "net": 50, "kwh": 380},
        CORRECTION | {"bill_id": 4, "corrects": 2, "net": -200, "covered_from": None},
    ]
    assert invoices_in_force(frame(ISSUED, *rows)).select("invoice", "net", "kwh").rows() == [(1, 250, 380)]


def prices(*rows):
    names = ("valid_from", "valid_to", "rate")
    table = pl.DataFrame(
        [dict(zip(names, row, strict=True)) for row in rows],
        dict(zip(names, (pl.Date, pl.Date, pl.Int32), strict=True)),
    )
    return table.with_columns(point_id=pl.lit(1, pl.Int32), component=pl.lit("energy"), file=pl.lit("f"), line=2)


def test_a_row_that_is_edited_or_ended_has_not_vanished_and_an_end_changes_only_the_days_after_it():
    def is_gone(*now):
        traces = (vanished.table_traces("prices", prices(*rows)) for rows in ([(FIRST, None, 5)], now))
        return bool(len(vanished.still_gone(*traces)))

    assert [is_gone((FIRST, None, 6)), is_gone((FIRST, LAST, 5)), is_gone((LAST, None, 5))] == [False] * 3
    assert is_gone((date(2022, 1, 1), date(2022, 3, 31), 5))
    edited = differing_rows(prices((FIRST, None, 5)), prices((FIRST, LAST, 5)))
    assert table_changes("prices", edited, pl.Series("point_id", [], pl.Int32))["since"].to_list() == [date(2022, 5, 1)]


def test_a_first_night_starts_at_the_first_gap_estimate_or_change_since_an_invoice():
    def first_month(*months, changed=None, estimated=None):
        days = [(date(2022, month, 1), date(2022, month + 1, 1) - timedelta(1), month == estimated) for month in months]
        run = {"point_id": 1, "run_id": 1, "readings_version": 1}
        rows = (run | {"covered_from": a, "covered_to": b, "estimate_method": "x" * c or None} for a, b, c in days)
        cause, since = changed or ("readings", date(2022, 12, 1))
        changes = frame(INVOICES, run).select(*run, cause=pl.lit(cause), since=since)
        contracts = prices((date(2021, 1, 1), None, 0)).with_columns(bill_from="valid_to", settlement=pl.lit("none"))
        sound = find_sound_days(frame(INVOICES, *rows), changes, contracts.lazy(), date(2022, 1, 1))
        return sound["first_day"].dt.month().first()

    assert [first_month(1, 2, 3), first_month(1, 3), first_month(2, 3), first_month(1, 2, estimated=2)] == [
        4,
        2,
        None,
        2,
    ]
    assert [first_month(1, 2, 3, changed=(cause, date(2022, 3, 1))) for cause in ("readings", "contract")] == [3, 2]


def test_a_value_that_is_typed_over_is_told_from_a_dated_change():
    def is_overwritten(*now):
        edited = differing_rows(prices((FIRST, None, 5)), prices(*now))
        return table_changes("prices", edited, pl.Series("point_id", [], pl.Int32))["is_overwritten"].any()

    assert is_overwritten((FIRST, None, 6))
    assert is_overwritten((FIRST, LAST, 6))
    assert not is_overwritten((FIRST, LAST, 5), (date(2022, 5, 1), None, 6))


def test_each_series_goes_on_from_the_older_systems_and_one_that_it_may_have_used_is_unsure():
    patterns = {"invoice": "FV/{year}/{n:06}", "correction": "FK {n}-{month}/{year}", "forecast": "P.{n}"}
    stated = ("FV/2021/004000", "FV/2022/001412", "P.0")
    numbering = Numbering(patterns, 1, stated, pl.Series(["FV/2022/001500", "FK 7-04/2022", "O-1"]), {})

    def last(kind, day):
        return numbering.last(kind, Series.of(patterns[kind], day))

    assert [last("invoice", date(year, 4, 1)) for year in (2021, 2022, 2023)] == [4000, 1500, 0]
    assert (last("correction", LAST), last("forecast", LAST)) == (7, 0)
    days = (date(2020, 1, 1), LAST, date(2022, 5, 1))
    assert [[kind for kind, _ in numbering.unsure(day, FIRST)] for day in days] == [
        ["invoice", "correction"],
        ["correction"],
        [],
    ]
    assert replace(numbering, last_numbers=()).goes_on
    assert not replace(numbering, last_numbers=(), known=pl.Series(["O-1"])).goes_on


def test_a_group_is_divided_so_that_ksef_takes_each_document_and_a_correction_in_parts_rounds_once():
    def drafted(count, terms, **each):
        rows = [INVOICE | terms | {"draft": n} | {name: f(n) for name, f in each.items()} for n in range(count)]
        vat = ({"draft": n, "vat_rate": 0.23, "net": 0.02, "vat": 0, "exact_vat": 0.0046} for n in range(count))
        return Drafted(frame(DRAFTS, *rows), DRAFT_LINES.empty(), frame(DRAFT_VAT, *vat))

    group = {"invoice_group": "schools", "buyer_nip": "1234563218"}
    assert number_documents(drafted(101, group, recipient="S{:03}".format)).to_list() == [0] * 100 + [1]
    assert number_documents(drafted(700, group | {"buyer_nip": None})).n_unique() == 1
    parts = drafted(700, CORRECTION | group | {"corrects_document": 1})
    assert number_documents(parts).n_unique() == 2
    row = {"draft": 0, "vat_rate": 0.23, "vat": 1, "exact_vat": 1.004}
    borne = frame(DRAFT_VAT, row).with_columns(document_id=pl.lit(1, pl.Int64), invoice=pl.lit(9, pl.Int64))
    assert share_vat(parts, borne).vat["vat"].sum() == Decimal("3.22")  # 1.004 + 700 × 0.0046 = 4.224, less 1.00


def test_a_multiplier_that_falls_back_to_one_has_vanished():
    def meter(multiplier):
        row = prices((FIRST, None, 0)).with_columns(meter=pl.lit("M"), multiplier=multiplier, digits=None)
        return vanished.table_traces("meters", row)

    assert [len(vanished.still_gone(meter(40), meter(now))) for now in (1, 60)] == [1, 0]


def test_proposals_that_share_a_day_go_together_and_a_prosumers_in_order():
    may = {"first_day": date(2022, 5, 1), "last_day": date(2022, 5, 31)}
    rows = [INVOICE | {"proposal_id": 1}, INVOICE | {"proposal_id": 2}, INVOICE | may | {"proposal_id": 3}]
    plain = frame(PROPOSALS, *rows)
    assert [find_needed(plain, [chosen]) for chosen in (1, 3)] == [[2], []]
    assert find_needed(plain.with_columns(has_credit=True), [3]) == [1, 2]
    assert write_ids([7, 1, 2, 3, 9, 10]) == "1-3,7,9-10"


def test_each_kind_has_its_series_and_two_kinds_may_share_one():
    drafts = frame(DRAFTS, INVOICE, CORRECTION, INVOICE, INVOICE | {"kind": "forecast"}).with_columns(
        **dict.fromkeys((*SELLER, "bank_account", "own_reason")),
        draft=pl.int_range(4),
        document=pl.int_range(4),
        proposal_id=None,
        interest=0,
        balance_before=None,
        amount_due=0,
    )
    patterns = {"invoice": "F{n:03}/{month}", "correction": "K{n}", "forecast": "K{n}"}
    numbering = Numbering(patterns, 731, (), pl.Series(dtype=pl.String), {"K{n}": 2})
    issuer = Issuer(9, LAST, dict(Settings().seller), numbering, 14)
    made = make_documents(drafts, drafts, issuer, Counters(5, 4, {"K{n}": 2}))
    assert made.documents.select("document_id", "number").rows() == [
        (5, "F731/04"),
        (6, "K4"),
        (7, "F732/04"),
        (8, "K3"),
    ]
    assert (made.bills["bill_id"].to_list(), made.counters.documents) == ([6, 7, 8, 9], 8)


def test_a_missing_column_is_an_error_and_no_column_of_nulls():
    with pytest.raises(pl.exceptions.ColumnNotFoundError):
        conform(ISSUED.schema, ISSUED.empty().drop("deposit"))
