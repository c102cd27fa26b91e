"""Pandera schemas for every table that users write. Each check reports all faults, with file, line and column.

Pandera takes seconds to import, so callers import this module only when there is something new to check.
"""

from collections.abc import Iterable

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

from taryfa.tariff_tables.checks.consistency import check_consistency
from taryfa.tariff_tables.checks.rules import Rule, master_rules, table_rules, tariff_rules
from taryfa.tariff_tables.checks.tariff_toml import check_settings
from taryfa.tariff_tables.columns import Table
from taryfa.tariff_tables.faults import Fault
from taryfa.tariff_tables.layers import LayeredRows
from taryfa.tariff_tables.master import MASTER
from taryfa.tariff_tables.tariff_files import TABLES
from taryfa.tariff_tables.texts import TariffTexts
from taryfa.tariff_tables.vocabulary import NATIONAL

MOST_OF_A_KIND = 10_000  # a column that is wrong in every row needs no more telling


def schema_of(table: Table, rules: dict[str, Rule]) -> pa.DataFrameSchema:
    def check(name: str, rule: Rule) -> pa.Check:
        return pa.Check(lambda data: data.lazyframe.select(rule.holds), name=name, n_failure_cases=1)

    checked = {rule.column for rule in rules.values()}
    columns = {
        column: pa.Column(
            pl.String, [check(*each) for each in rules.items() if each[1].column == column], nullable=True
        )
        for column in sorted(checked)
    }
    return pa.DataFrameSchema(columns, name=table.name)


def in_order(faults: Iterable[Fault]) -> list[Fault]:
    return sorted(dict.fromkeys(faults), key=lambda fault: (fault.file, fault.line or 0))


def can_break(rule: Rule, table: Table, unused: set[str]) -> bool:
    """Most optional columns are empty, and a rule about one of them alone has nothing to look at."""
    is_required = any(column.required and column.name == rule.column for column in table.columns)
    return is_required or rule.column not in unused or len(set(rule.holds.meta.root_names())) > 1


def check_table(table: Table, texts: pl.DataFrame, more: Iterable[Rule] = ()) -> list[Fault]:
    """Check canonical text against its table's description."""
    if texts.is_empty():
        return []
    unused = {column.name for column in texts if column.null_count() == texts.height}
    rules = {str(n): rule for n, rule in enumerate((*table_rules(table), *more)) if can_break(rule, table, unused)}
    try:
        schema_of(table, rules).validate(texts, lazy=True)
    except SchemaErrors as errors:
        faults = []
        for error in errors.schema_errors:
            if error.check_output is None:
                raise  # not a fault in the data, but in a rule
            rule = rules[error.check.name]
            rows = texts.with_columns(detail=rule.detail).filter(~error.check_output.to_series()).head(MOST_OF_A_KIND)
            faults += [Fault(r["file"], rule.explain(r), r["line"], rule.column) for r in rows.iter_rows(named=True)]
        return in_order(faults)
    return []


def check_master(name: str, texts: pl.DataFrame) -> list[Fault]:
    """Check a table of `master/`. What spoils one point only, such as overlapping contracts, is left to billing."""
    return check_table(MASTER[name], texts, master_rules(name, texts))


def check_tariffs(texts: TariffTexts) -> list[Fault]:
    """Check each cell, and then, in the tariffs whose cells can all be read, that the rows fit together."""
    faults = list(check_settings(texts))
    for name, table in TABLES.items():
        frame = pl.concat([table.empty(), *(sheet.frame() for sheet in texts.sheets if sheet.table == name)])
        faults += check_table(table, frame, tariff_rules(name, frame))
    unreadable = {fault.file.split("/")[1] for fault in faults}
    if NATIONAL not in unreadable:
        sheets = tuple(sheet for sheet in texts.sheets if sheet.tariff not in unreadable)
        settings = tuple(each for each in texts.settings if each.tariff not in unreadable)
        faults += check_consistency(LayeredRows(TariffTexts(sheets, settings)))
    return in_order(faults)
