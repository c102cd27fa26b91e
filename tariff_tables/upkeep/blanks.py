"""Rates that wait to be filled in: rows with an empty `rate` beside a `last_rate`, as `tariffs next-year` writes them.

Billing does not see such a row, so a period that needs it is held like any other that lacks a rate.
"""

from dataclasses import replace

from taryfa.tariff_tables.catalog.texts import Cells, Sheet, TariffTexts

Place = tuple[str, int]  # a file and a line


def is_blank(cells: Cells) -> bool:
    return "last_rate" in cells and "rate" not in cells


def blank_places(texts: TariffTexts) -> set[Place]:
    own = (sheet for sheet in texts.sheets if not sheet.is_built_in)
    return {(sheet.file, line) for sheet in own for line, cells in sheet.rows.items() if is_blank(cells)}


def with_last_rates(texts: TariffTexts) -> TariffTexts:
    """As if each blank held its last rate. This is for checking how the rows fit together, and never for a bill."""

    def filled(sheet: Sheet) -> Sheet:
        rows = {line: {"rate": row["last_rate"], **row} if is_blank(row) else row for line, row in sheet.rows.items()}
        return replace(sheet, rows=rows)

    return replace(texts, sheets=tuple(sheet if sheet.is_built_in else filled(sheet) for sheet in texts.sheets))
