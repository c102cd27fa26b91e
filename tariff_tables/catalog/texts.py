"""Tariffs as plain text, just as they were read. A run stores these, and a replay starts from them."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import filterfalse
from typing import Any, Self

from taryfa.tariff_tables.faults import TaryfaError

FORMAT = 1
SETTINGS_FILE = "tariff.toml"
TARIFF_ID = re.compile(r"\w[\w.-]*")
DRAFT = "draft/"  # starts the name of a file that amends the user's own rows. No run stores one
Cells = dict[str, str]  # a row's canonical texts by column, without the empty ones
Place = tuple[str, int]  # a file and a line


@dataclass(frozen=True)
class Sheet:
    """One file of rows."""

    tariff: str
    table: str
    is_built_in: bool
    file: str  # as shown to the user, and never a path of this machine
    rows: dict[int, Cells]  # by line

    def is_blank(self, cells: Cells) -> bool:
        """A row that waits for its rate or its hours. Billing does not see it, so a period that needs it is held."""
        if self.table == "zones":
            return "component" in cells and cells.keys().isdisjoint(("months", "days", "hours"))
        return "last_rate" in cells and "rate" not in cells


@dataclass(frozen=True)
class Settings:
    """One tariff.toml."""

    tariff: str
    is_built_in: bool
    file: str
    values: dict[str, Any]

    def with_tuples(self) -> dict[str, Any]:
        return {key: tuple(value) if isinstance(value, list) else value for key, value in self.values.items()}


@dataclass(frozen=True)
class TariffTexts:
    sheets: tuple[Sheet, ...]
    settings: tuple[Settings, ...]

    @property
    def parts(self) -> tuple[Sheet | Settings, ...]:
        return (*self.sheets, *self.settings)

    @property
    def has_own(self) -> bool:
        """Whether any of it is the user's."""
        return not all(part.is_built_in for part in self.parts)

    def without(self, is_gone: Callable[[Sheet | Settings], bool]) -> Self:
        return type(self)(tuple(filterfalse(is_gone, self.sheets)), tuple(filterfalse(is_gone, self.settings)))

    def rows(self, *tables: str) -> list[Cells]:
        """Of all tariffs, for a question that needs neither their types nor their layers."""
        return [cells for sheet in self.sheets if sheet.table in tables for cells in sheet.rows.values()]

    def blanks(self) -> dict[Place, Cells]:
        rows = ((sheet, *row) for sheet in self.sheets if not sheet.is_built_in for row in sheet.rows.items())
        return {(sheet.file, line): cells for sheet, line, cells in rows if sheet.is_blank(cells)}

    def with_last_rates(self) -> Self:
        """As if each blank held its last rate. This is for checking how rows fit together, and never for a bill."""

        def filled(sheet: Sheet) -> Sheet:
            last = {at: {"rate": row["last_rate"], **row} for at, row in sheet.rows.items() if "last_rate" in row}
            return replace(sheet, rows=sheet.rows | last)

        return replace(self, sheets=tuple(sheet if sheet.is_built_in else filled(sheet) for sheet in self.sheets))

    def own_zones(self) -> dict[str, str]:
        """The zones that tariffs name themselves, by their ids and by their labels. A meter file may give either."""
        rows = [cells for cells in self.rows("zone_names") if "zone" in cells]
        return {cells[column]: cells["zone"] for column in ("pl", "en", "zone") for cells in rows if column in cells}

    def less_replaced(self) -> Self:
        """A tariff that is new among the built-in ones gives way to a user's whole tariff of the same id."""
        whole = {each.tariff for each in self.settings if not each.is_built_in and "side" in each.values}
        gone = whole & {each.tariff for each in self.settings if each.is_built_in and each.values.get("gives_way")}
        return self.without(lambda part: part.is_built_in and part.tariff in gone)

    def to_bytes(self) -> bytes:
        """The same content gives the same bytes on any machine."""
        content = {
            "format": FORMAT,
            "sheets": [{**vars(sheet), "rows": list(sheet.rows.items())} for sheet in self.sheets],
            "settings": [vars(settings) for settings in self.settings],
        }
        return json.dumps(content, ensure_ascii=False, sort_keys=True, separators=(",", ":"), default=str).encode()

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        content = json.loads(stored)
        if content["format"] > FORMAT:
            raise TaryfaError("These tariffs were stored by a newer taryfa; upgrade to read them.")
        return cls(
            tuple(Sheet(**{**sheet, "rows": dict(sheet["rows"])}) for sheet in content["sheets"]),
            tuple(Settings(**settings) for settings in content["settings"]),
        )
