"""Tariffs as plain text, just as they were read. A run stores these, and a replay starts from them."""

import json
from dataclasses import dataclass
from typing import Any, Self

import polars as pl

from taryfa.tariff_tables.faults import TaryfaError
from taryfa.tariff_tables.tables.tariff_files import TABLES, ZONE_NAMES

FORMAT = 1
DRAFT = "draft/"  # starts the name of a file that amends the user's own rows. No run stores one
Cells = dict[str, str]  # a row's canonical texts by column, without the empty ones


@dataclass(frozen=True)
class Sheet:
    """One file of rows."""

    tariff: str
    table: str
    is_built_in: bool
    file: str  # as shown to the user, and never a path of this machine
    rows: dict[int, Cells]  # by line

    def frame(self) -> pl.DataFrame:
        rows = [{**cells, "file": self.file, "line": line} for line, cells in self.rows.items()]
        return pl.DataFrame(rows, schema=TABLES[self.table].empty().schema)


@dataclass(frozen=True)
class Settings:
    """One tariff.toml."""

    tariff: str
    is_built_in: bool
    file: str
    values: dict[str, Any]


@dataclass(frozen=True)
class TariffTexts:
    sheets: tuple[Sheet, ...]
    settings: tuple[Settings, ...]

    @property
    def has_own(self) -> bool:
        """Whether any of it is the user's."""
        parts: tuple[Sheet | Settings, ...] = (*self.sheets, *self.settings)
        return not all(part.is_built_in for part in parts)

    def own_zones(self) -> dict[str, str]:
        """The zones that tariffs name themselves, by their ids and by their labels. A meter file may give either."""
        named = (sheet for sheet in self.sheets if sheet.table == ZONE_NAMES.name)
        rows = [cells for sheet in named for cells in sheet.rows.values() if "zone" in cells]
        return {cells[column]: cells["zone"] for column in ("pl", "en", "zone") for cells in rows if column in cells}

    @property
    def has_draft(self) -> bool:
        return any(sheet.file.startswith(DRAFT) for sheet in self.sheets)

    def less_replaced(self) -> Self:
        """A tariff that is new among the built-in ones gives way to a user's whole tariff of the same id."""
        whole = {each.tariff for each in self.settings if not each.is_built_in and "side" in each.values}
        gone = whole & {each.tariff for each in self.settings if each.is_built_in and each.values.get("gives_way")}
        return type(self)(
            tuple(each for each in self.sheets if not each.is_built_in or each.tariff not in gone),
            tuple(each for each in self.settings if not each.is_built_in or each.tariff not in gone),
        )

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
