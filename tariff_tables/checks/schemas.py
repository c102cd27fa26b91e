"""The Pandera schema of a table that users write, and its failure cases as faults with a file, a line and a column.

A check's `error` is its message, in which `{cell}` and `{any_column}` stand for the row as it was written.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import polars as pl

from taryfa.tariff_tables.faults import Fault, in_order, message, suggest
from taryfa.tariff_tables.tables.columns import IS_NEW, Column, Rule, Table, parse, passes, slips_of
from taryfa.tariff_tables.vocabulary import OWN_NAME

if TYPE_CHECKING:  # most runs have nothing new to check, and are spared the import
    from pandera.polars import Check, DataFrameSchema

MOST_OF_A_KIND = 10_000  # a column that is wrong in every row needs no more telling
SHAPES = {
    "date": (r"^(19|[2-9][0-9])[0-9]{2}-[0-9]{2}-[0-9]{2}$", message("{cell} is not a date; write one as 2022-12-31")),
    "month": (r"^(19|[2-9][0-9])[0-9]{2}-[0-9]{2}$", message("{cell} is not a month; write one as 2022-12")),
    "integer": (r"^-?[0-9]+$", message("{cell} is not a whole number")),
    # With more, a quantity times a rate would not fit 38 digits.
    "decimal": (r"^-?0*[0-9]{1,12}(\.[0-9]+)?$", message("{cell} is not a number of up to 12 digits")),
    "flag": (r"^(yes|no)$", message("{cell} is not yes or no")),
    "id": (r"^\P{Cc}+$", message("{cell} is not an id: it holds a line break or another control character")),
}
AS_WRITTEN = " as written"  # ends the name of the text that stands beside each typed column
IS_EMPTY, NOT_NULLABLE = message("it must be filled in"), "not_nullable"


def find_faults(table: Table, texts: pl.DataFrame, passed: pl.DataFrame | None = None) -> list[Fault]:
    """All that is wrong with a table's canonical text. `passed` is an earlier version of it, with its types."""
    if texts.is_empty():
        return []
    from pandera.config import config_context
    from pandera.errors import SchemaErrors

    # Most optional columns are empty, and have nothing to check.
    used = {each.name for each in table.columns if each.required or texts[each.name].count()}
    rules = [rule for rule in _rules_of(table) if rule.column in used or rule.even_if_empty]
    used |= {rule.column for rule in rules}
    schema = schema_of(replace(table, columns=tuple(each for each in table.columns if each.name in used)), rules)
    rows = parse(table, texts).hstack(texts.rename(lambda name: name + AS_WRITTEN))
    rows = rows.with_columns(_are_new(table, rows, passed).alias(IS_NEW))
    try:
        with config_context(validation_enabled=True):  # whatever the environment says
            schema.validate(rows, lazy=True)
    except SchemaErrors as errors:
        if errors.failure_cases["index"].has_nulls():
            raise  # not a fault in the data, but in a rule
        if table.key:
            texts = texts.hstack(rows.select(first_line=pl.col("line").first().over(table.key)))
        return in_order(_as_faults(table, rules, texts, errors.failure_cases))
    return []


def _are_new(table: Table, rows: pl.DataFrame, passed: pl.DataFrame | None) -> pl.Series | pl.Expr:
    """Rows that passed with fewer columns did so under an older release's rules."""
    names = [column.name for column in table.columns]
    if passed is None or not set(names) <= set(passed.columns):
        return pl.lit(True)
    return ~rows.select(names).hash_rows().is_in(passed.select(names).hash_rows().implode())


def find_cell_faults(table: Table, cells: Mapping[str, str | None]) -> list[Fault]:
    """What is wrong with some cells of a row, each taken alone."""
    part = Table(table.name, "", tuple(replace(each, required=False) for each in table.columns if cells.get(each.name)))
    return find_faults(part, pl.DataFrame([{**cells, "file": "", "line": 0}], part.empty().schema))


def schema_of(table: Table, rules: Sequence[Rule]) -> "DataFrameSchema":
    import pandera.polars as pa

    def column_of(column: Column) -> pa.Column:
        checks = list(_cell_checks(column))
        for rule in (rule for rule in rules if rule.column == column.name):
            is_spared = pl.col(column.name + AS_WRITTEN).is_null() & (not rule.even_if_empty)
            checks.append(_check(is_spared | rule.holds, rule.cause))
        return pa.Column(column.dtype, checks, nullable=not column.required or bool(column.except_for))

    return pa.DataFrameSchema({column.name: column_of(column) for column in table.columns}, name=table.name)


def _check(holds: pl.Expr, cause: str) -> "Check":
    from pandera.polars import Check

    return Check(lambda data: data.lazyframe.select(holds), error=cause)


def _cell_checks(column: Column) -> Iterator["Check"]:
    from pandera.polars import Check

    value, text = pl.col(column.name), pl.col(column.name + AS_WRITTEN)
    if column.kind in SHAPES:
        shape, cause = SHAPES[column.kind]
        yield _check(text.is_null() | (text.str.contains(shape) & value.is_not_null()), cause)
    if column.kind == "decimal":  # its type would round it in silence
        is_too_fine = text.str.contains(rf"\.[0-9]{{{column.places}}}0*[1-9]")
        yield _check(~is_too_fine, message("{cell} has more than {places} decimal places"))
    if column.dtype.is_numeric() and column.least is not None:
        yield Check.ge(column.least, error=message("{cell} is below {least}"))
    if column.dtype.is_numeric() and column.most is not None:
        yield Check.le(column.most, error=message("{cell} is above {most}"))
    if column.is_open:
        is_own_name = value.str.contains(OWN_NAME) & ~value.is_in(slips_of(column.choices))
        cause = message("{cell} is not one of {choices}, or a name that the tariff gives")
        yield _check(value.is_in(column.choices) | is_own_name, cause)
    elif column.choices:
        yield Check.isin(column.choices, error=message("{cell} is not one of {choices}"))
    if column.read:
        yield _check(passes(column.name, lambda text: not _complaint(column, text)), "{complaint}")
    if column.required and column.except_for:
        yield _check(value.is_not_null() | (pl.col("kind") == column.except_for), IS_EMPTY)


def _complaint(column: Column, text: str) -> str:
    try:
        if column.read:
            column.read(text)
    except ValueError as error:
        return str(error)
    return ""


def _rules_of(table: Table) -> Iterator[Rule]:
    if {"valid_from", "valid_to"} <= {column.name for column in table.columns}:
        is_in_order = pl.col("valid_from") <= pl.col("valid_to")
        yield Rule("valid_to", is_in_order, message("{valid_to} is before valid_from, {valid_from}"))
    if table.key:
        cause = message("the row repeats the {key} of line {first_line}")
        yield Rule(table.key[0], pl.struct(table.key).is_first_distinct(), cause, even_if_empty=True)
    yield from table.rules()


def _as_faults(table: Table, rules: Sequence[Rule], texts: pl.DataFrame, cases: pl.DataFrame) -> Iterator[Fault]:
    """A cell is told of once, and a rule that reads a faulty cell stays silent."""
    columns = {column.name: column for column in table.columns}
    reads = {(rule.column, rule.cause): rule.holds.meta.root_names() for rule in rules}
    cases = cases.filter(pl.int_range(pl.len()).over("column", "check") < MOST_OF_A_KIND)
    failed = cases.select("index", "column", "check").rows()
    faulty = {(index, name) for index, name, check in failed if (name, check) not in reads}
    told = set()
    for (index, name, check), row in zip(failed, texts[cases["index"]].iter_rows(named=True), strict=True):
        is_unreadable = check == NOT_NULLABLE and row[name] is not None  # another check says why
        is_in_vain = any((index, each) in faulty for each in reads.get((name, check), ()))
        if not (is_unreadable or is_in_vain or (index, name) in told):
            told.add((index, name))
            yield _fault(IS_EMPTY if check == NOT_NULLABLE else check, table, columns[name], row)


def _fault(words: str, table: Table, column: Column, row: dict[str, Any]) -> Fault:
    text = row[column.name] or ""
    facts = {
        **row,
        **{"least": column.least, "most": column.most, "places": column.places, "choices": ", ".join(column.choices)},
        **{"cell": repr(text if len(text) <= 60 else text[:60] + "…"), "key": " and ".join(table.key)},
        "complaint": _complaint(column, text),
    }
    hint = suggest(text, column.choices) if "{choices}" in words else ""
    return Fault(row["file"], words.format_map(facts) + hint, row["line"], column.name, words, facts)
