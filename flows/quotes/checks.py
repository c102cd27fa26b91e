"""A table's rules, applied to a few rows without Pandera, whose import would take longer than a whole quote."""

from collections.abc import Iterable

import polars as pl

from taryfa.tariff_tables.checks.rules import Rule, column_rules
from taryfa.tariff_tables.columns import Table
from taryfa.tariff_tables.faults import Fault


def find_faults(table: Table, texts: pl.DataFrame, more: Iterable[Rule] = ()) -> list[Fault]:
    used = [column for column in table.columns if column.required or texts[column.name].null_count() < len(texts)]
    rules = [*(rule for column in used for rule in column_rules(column)), *more]
    broken = texts.select((~rule.holds).fill_null(False).alias(str(number)) for number, rule in enumerate(rules))
    faults = [
        Fault(row["file"], rule.explain(row), row["line"], rule.column)
        for rule, is_broken in zip(rules, broken, strict=True)
        if is_broken.any()
        for row in texts.filter(is_broken).iter_rows(named=True)
    ]
    return sorted(faults, key=lambda fault: fault.line or 0)
