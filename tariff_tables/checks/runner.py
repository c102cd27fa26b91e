"""From a table's rules to its faults. This needs no Pandera, whose import would take longer than a whole quote."""

from collections.abc import Iterable, Sequence

import polars as pl

from taryfa.tariff_tables.checks.rules import Rule, table_rules
from taryfa.tariff_tables.faults import Fault
from taryfa.tariff_tables.tables.columns import Table

MOST_OF_A_KIND = 10_000  # a column that is wrong in every row needs no more telling


def find_faults(table: Table, texts: pl.DataFrame, more: Iterable[Rule] = ()) -> list[Fault]:
    """Check canonical text against its table's description, and against any more rules."""
    return run_rules(rules_to_try(table, texts, more), texts)


def rules_to_try(table: Table, texts: pl.DataFrame, more: Iterable[Rule]) -> list[Rule]:
    """Most optional columns are empty, and a rule about one of them alone has nothing to look at."""
    optional = {column.name for column in table.columns if not column.required}
    unused = {name for name in optional if texts[name].null_count() == texts.height}
    rules = (*table_rules(table), *more)
    return [rule for rule in rules if rule.column not in unused or len(set(rule.holds.meta.root_names())) > 1]


def run_rules(rules: Sequence[Rule], texts: pl.DataFrame) -> list[Fault]:
    """A fault for each row that breaks a rule."""
    breaches = texts.select((~rule.holds).fill_null(False).alias(str(number)) for number, rule in enumerate(rules))
    return in_order(
        Fault(row["file"], rule.explain(row), row["line"], rule.column)
        for rule, is_broken in zip(rules, breaches, strict=True)
        if is_broken.any()
        for row in texts.with_columns(detail=rule.detail).filter(is_broken).head(MOST_OF_A_KIND).iter_rows(named=True)
    )


def in_order(faults: Iterable[Fault]) -> list[Fault]:
    return sorted(dict.fromkeys(faults), key=lambda fault: (fault.file, fault.line or 0))
