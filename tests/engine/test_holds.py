"""A hold is a code and its facts. Its words are made at the edge, for a workspace or for a command line's options."""

import ast
import json
import re
from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows.messages import language
from taryfa.flows.messages.holds import ENGINE_WORDS, WORDS, Finding, add_reasons, reason_in, tell
from taryfa.flows.quotes.remedies import OPTION_WORDS
from taryfa.transforms.rating.holds import hold, list_held
from taryfa.transforms.schemas.rating import HOLDS, PERIODS

JANUARY, FEBRUARY = date(2022, 1, 1), date(2022, 2, 1)
TWO_MONTHS = PERIODS.of(
    pl.DataFrame({"period": [0, 1], "period_start": [JANUARY, FEBRUARY]}).with_columns(
        **dict.fromkeys(("point_id", "tenancy", "contract", "span", "period_days"), 0),
        **dict.fromkeys(("point", "customer"), pl.lit("A")),
        period_end=pl.col("period_start").dt.month_end(),
    )
)
NO_ACCOUNTS = pl.Series(dtype=pl.UInt32)


def no_heat_value(*months):
    return pl.concat(hold(TWO_MONTHS.head(1), "no_heat_value", month=pl.lit(month)) for month in months)


def test_every_code_has_words_and_a_row_in_the_manual():
    trees = (ast.parse(path.read_text()) for path in (Path(__file__).parents[2] / "transforms/rating").rglob("*.py"))
    calls = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call))
    holding = (call for call in calls if getattr(call.func, "id", "") in ("hold", "cause", "_refuse", "refused"))
    assert {each.value for call in holding for each in call.args if isinstance(each, ast.Constant)} == set(ENGINE_WORDS)
    manual = (Path(__file__).parents[2] / "docs" / "billing-rules.md").read_text(encoding="utf-8")
    first_cells = re.findall(r"(?m)^\| (`.*?) \|", manual.split("## Holds")[1].split("## Warnings")[0])
    assert sorted(re.findall(r"\w+", " ".join(first_cells))) == sorted(WORDS) == sorted(OPTION_WORDS)


def test_only_the_first_stage_to_hold_a_period_is_heard():
    stages = [
        HOLDS.empty(),
        no_heat_value("2021-12", "2021-11", "2021-12"),
        hold(TWO_MONTHS.head(1), "intervals_needed"),
    ]
    (held,) = add_reasons(list_held(TWO_MONTHS, stages, NO_ACCOUNTS, HOLDS.empty())).to_dicts()
    assert list(held) == [
        "period",
        "point_id",
        "point",
        "customer",
        "period_start",
        "period_end",
        "code",
        "facts",
        "reason",
    ]
    assert (held["code"], json.loads(held["facts"])) == ("no_heat_value", {"month": "2021-11"})
    remedy = "add its row to master/heat_values.csv"
    assert held["reason"] == f"no heat value for 2021-11: {remedy}; and no heat value for 2021-12: {remedy}"


def test_a_prosumers_later_period_waits_for_the_held_one():
    held = list_held(TWO_MONTHS, [no_heat_value("2021-12")], TWO_MONTHS["tenancy"], HOLDS.empty())
    assert held.select("code", "facts").row(1) == ("earlier_period_held", '{"period_start":"2022-01-01"}')


def test_a_users_text_stays_text():
    name = 'a "{fee}"; and\\ żółć'
    facts = {"file": pl.lit("fees.csv"), "line": pl.lit(2), "fee": pl.lit(name)}
    stages = [hold(TWO_MONTHS.head(1), "bonus_as_fee", **facts)]
    held = add_reasons(list_held(TWO_MONTHS, stages, NO_ACCOUNTS, HOLDS.empty()))
    assert held["reason"][0].startswith(f"fees.csv, line 2: {name} reads as a bonus")


def test_the_remedy_differs_for_someone_without_a_workspace():
    findings = [Finding("no_contracted_power", {"tariff": "T", "group": "C11", "file": "contracts.csv", "line": 2})]
    assert tell(findings) == "T charges group C11 by contracted_power_kw: fill it in contracts.csv, line 2"
    assert tell(findings, OPTION_WORDS) == "T charges group C11 by contracted_power_kw: give it with --power"


def test_a_stored_hold_is_told_in_polish():
    gap = '{"minutes":1440,"first_day":"2026-06-17","last_day":"2026-06-17","is_estimation_on":false}'
    assert reason_in(language("pl"), "readings_missing", gap) == (
        "brakuje odczytów: 24 h w dniu 17.06.2026; wczytaj je albo włącz [estimation] w taryfa.toml"
    )
    absurd = '{"value":"12345.5000","start":"2026-06-17 10:00"}'
    assert "12\N{NO-BREAK SPACE}345,5" in reason_in(language("pl"), "absurd_reading", absurd)
    assert "17.06.2026 10:00" in reason_in(language("pl"), "absurd_reading", absurd)
    assert reason_in(language("en"), "absurd_reading", absurd).startswith("the reading of 12,345.5 at 2026-06-17 10:00")
    slip = '{"tariff":"pge","similar":["pge-obrot","pge-dynamic"]}'
    assert reason_in(language("pl"), "unknown_tariff", slip).endswith("czy chodziło o pge-obrot lub pge-dynamic?")
