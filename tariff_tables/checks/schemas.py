"""Pandera schemas for every table that users write. Each check reports all faults, with file, line and column.

Pandera takes seconds to import, so callers import this module only when there is something new to check.
"""

from collections.abc import Iterable, Sequence

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.texts import TariffTexts
from taryfa.tariff_tables.checks.account_rules import account_rules
from taryfa.tariff_tables.checks.consistency import check_consistency
from taryfa.tariff_tables.checks.rules import Rule, master_rules, tariff_rules
from taryfa.tariff_tables.checks.runner import in_order, rules_to_try, run_rules
from taryfa.tariff_tables.checks.tariff_toml import check_settings
from taryfa.tariff_tables.faults import Fault
from taryfa.tariff_tables.tables.columns import Table
from taryfa.tariff_tables.tables.master import MASTER
from taryfa.tariff_tables.tables.tariff_files import SETTINGS_FILE, TABLES
from taryfa.tariff_tables.upkeep.blanks import blank_places, with_last_rates
from taryfa.tariff_tables.vocabulary import NATIONAL


def schema_of(table: Table, rules: Sequence[Rule]) -> pa.DataFrameSchema:
    """A check for each rule, named by its place among the rules."""

    def check(number: int, rule: Rule) -> pa.Check:
        return pa.Check(lambda data: data.lazyframe.select(rule.holds), name=str(number), n_failure_cases=1)

    def column(name: str) -> pa.Column:
        checks = [check(number, rule) for number, rule in enumerate(rules) if rule.column == name]
        return pa.Column(pl.String, checks, nullable=True)

    return pa.DataFrameSchema({name: column(name) for name in sorted({rule.column for rule in rules})}, name=table.name)


def check_table(table: Table, texts: pl.DataFrame, more: Iterable[Rule] = ()) -> list[Fault]:
    """Check canonical text. The schema says which rules are broken, and the runner says where."""
    if texts.is_empty():
        return []
    rules = rules_to_try(table, texts, more)
    try:
        schema_of(table, rules).validate(texts, lazy=True)
    except SchemaErrors as errors:
        if any(error.check_output is None for error in errors.schema_errors):
            raise  # not a fault in the data, but in a rule
        return run_rules([rules[int(error.check.name)] for error in errors.schema_errors], texts)
    return []


def check_master(name: str, texts: pl.DataFrame) -> list[Fault]:
    """Check a table of `master/`. What spoils one point only, such as overlapping contracts, is left to billing."""
    return check_table(MASTER[name], texts, (*master_rules(name, texts), *account_rules(name, texts)))


def check_tariffs(texts: TariffTexts) -> list[Fault]:
    """Check each cell, and then, in the tariffs whose cells can all be read, that the rows fit together."""
    blanks, texts = blank_places(texts), with_last_rates(texts)
    faults, doubted = list(check_settings(texts)), tariffs_in_doubt(texts)
    for name, table in TABLES.items():
        frames = (sheet.frame() for sheet in texts.sheets if sheet.table == name and sheet.tariff in doubted)
        frame = pl.concat([table.empty(), *frames])
        faults += check_table(table, frame, tariff_rules(name, frame))
    unreadable = {fault.file.split("/")[1] for fault in faults}
    if NATIONAL not in unreadable:
        sheets = tuple(sheet for sheet in texts.sheets if sheet.tariff not in unreadable)
        settings = tuple(each for each in texts.settings if each.tariff not in unreadable)
        faults += check_consistency(LayeredRows(TariffTexts(sheets, settings)), sorted(doubted - unreadable), blanks)
    return in_order(faults)


def tariffs_in_doubt(texts: TariffTexts) -> set[str]:
    """Those with files of the user's; all, if the user has changed the national formula or has no files."""
    own = {(sheet.tariff, sheet.table) for sheet in texts.sheets if not sheet.is_built_in}
    own |= {(each.tariff, SETTINGS_FILE) for each in texts.settings if not each.is_built_in}
    if own and not own & {(NATIONAL, "charges"), (NATIONAL, "groups")}:
        return {tariff for tariff, _ in own}
    return {sheet.tariff for sheet in texts.sheets} | {each.tariff for each in texts.settings}
