"""The manual's tables are held to the declarations."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

from taryfa.tariff_tables.catalog.answers import Tariff
from taryfa.tariff_tables.catalog.conditions import FACTS
from taryfa.tariff_tables.catalog.rows import TABLES
from taryfa.tariff_tables.tables.master import CONTRACTS, MASTER
from taryfa.tariff_tables.vocabulary import COMPONENTS, DETERMINANTS, FIGURES, UNITS


def section(page, heading):
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    return text.split(f"\n## {heading}\n")[1].split("\n## ")[0]


def rows_of(text):
    return [line.strip("|").split(" | ") for line in text.splitlines() if line.startswith("| `")]


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


def test_each_column_of_contracts_has_its_row_with_its_choices_and_default():
    rows = [
        (name, " ".join(rest))
        for names, *rest in rows_of(section("workspace.md", "Contracts"))
        for name in quoted(names)
    ]
    assert sorted(name for name, _ in rows) == sorted(column.name for column in CONTRACTS.columns)
    for column, told in ((column, dict(rows)[column.name]) for column in CONTRACTS.columns):
        assert ("required" in told) == column.required, column.name
        assert {*column.choices, column.default, column.default_from} - {None} <= {*quoted(told)}, column.name


def test_each_optional_table_is_listed_with_its_columns():
    listed = {quoted(row[0])[0]: quoted(row[1])[0] for row in rows_of(section("workspace.md", "Optional tables"))}
    assert listed == {
        f"{name}.csv": ", ".join(column.name for column in table.columns if column.name != "note")
        for name, table in MASTER.items()
        if table is not CONTRACTS
    }


@pytest.mark.parametrize("name", TABLES)
def test_each_column_of_a_tariffs_table_is_named(name):
    heading = f"{name}.csv" if name not in ("classes", "class_windows", "ratios", "clauses") else "National tables"
    told = quoted(section("tariff-format.md", heading) + section("tariff-format.md", "Common columns"))
    assert [column.name for column in TABLES[name].columns if column.name not in told] == []


@pytest.mark.parametrize(
    ("heading", "words"),
    {
        "Common columns": FACTS,
        "tariff.toml": [key.name for key in fields(Tariff) if key.name != "id"],
        "rates.csv": [*COMPONENTS, *FIGURES, *UNITS],
        "charges.csv": DETERMINANTS,
    }.items(),
)
def test_each_word_of_the_format_is_named(heading, words):
    assert set(words) - set(quoted(section("tariff-format.md", heading))) == set()
