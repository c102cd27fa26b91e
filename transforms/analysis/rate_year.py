"""Another year's rates, laid over the days of a load.

The rates move and the load stays, so its weekends, holidays, clock changes and market prices remain its own.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

from taryfa.tariff_tables.catalog.rows import TABLES
from taryfa.tariff_tables.catalog.texts import DRAFT, Cells, Sheet, TariffTexts
from taryfa.transforms.days import month_end

MARKET_FIGURES = ("rcem",)


def with_rates_of(texts: TariffTexts, year: int, load_years: Iterable[int], only: str | None = None) -> TariffTexts:
    """Tariffs in which each of `load_years` has the rows of `year`. With `only`, the other tariffs stay as they are."""
    onto, sheets = sorted(load_years), []
    moving = texts.sheets if only is None else _of_draft(texts, only, year)
    for sheet in texts.sheets:
        is_dated = any(column.name == "valid_from" for column in TABLES[sheet.table].columns)
        sheets += _move_sheet(sheet, year, onto) if is_dated and any(sheet is each for each in moving) else [sheet]
    return replace(texts, sheets=tuple(sheets))


def _of_draft(texts: TariffTexts, tariff: str, year: int) -> Sequence[Sheet]:
    """Where a draft amends a tariff that has no rates of that year yet, those that it leaves out stay as they are."""
    whole = [sheet for sheet in texts.sheets if sheet.tariff == tariff]
    drafted = [sheet for sheet in whole if sheet.file.startswith(DRAFT)]
    drafted = drafted or [sheet for sheet in whole if not sheet.is_built_in]
    amended = (sheet for sheet in whole if sheet.table == "rates" and sheet not in drafted)
    has_year = any(cells["valid_from"].startswith(str(year)) for sheet in amended for cells in sheet.rows.values())
    return whole if has_year or not drafted else drafted


def _move_sheet(sheet: Sheet, year: int, onto: list[int]) -> list[Sheet]:
    kept = {line: cells for line, cells in sheet.rows.items() if _stays(sheet, cells)}
    moving = {line: days for line, cells in sheet.rows.items() if line not in kept and (days := _days_in(cells, year))}
    moved = ({line: sheet.rows[line] | _dated(*days, target) for line, days in moving.items()} for target in onto)
    return [replace(sheet, rows=rows) for rows in (kept, *moved) if rows]


def _stays(sheet: Sheet, cells: Cells) -> bool:
    is_lasting_group = sheet.table == "groups" and not {"valid_from", "valid_to"} & cells.keys()
    return is_lasting_group or cells.get("component") in MARKET_FIGURES


def _days_in(cells: Cells, year: int) -> tuple[date, date] | None:
    first = max(date.fromisoformat(cells.get("valid_from", str(date.min))), date(year, 1, 1))
    last = min(date.fromisoformat(cells.get("valid_to", str(date.max))), date(year, 12, 31))
    return (first, last) if first <= last else None


def _dated(first: date, last: date, year: int) -> Cells:
    return {"valid_from": str(_same_day(first, year)), "valid_to": str(_same_day(last, year))}


def _same_day(day: date, year: int) -> date:
    """The end of February stays its end, in a leap year or not."""
    return month_end(date(year, day.month, 1)) if day == month_end(day) else day.replace(year=year)
