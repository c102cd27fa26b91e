"""What the mappings of meter files and of banks' files have in common: which file is theirs, and its encoding."""

import codecs
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from taryfa.flows.readers.files.cells import squash

if TYPE_CHECKING:  # the settings load this module for every command
    from taryfa.flows.readers.files.sources import Source

TOP_BYTES = 16 * 1024  # where a header may lie


class FileMapping(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    name: str = Field("mapping", description="what `inspect` calls the format")
    files: str = Field("*", description="a pattern that the file's name must fit, such as scada-*.csv")
    encoding: str | None = Field(None, description="such as cp1250; left out, it is detected")
    decimal_mark: Literal[".", ","] | None = Field(None, description="settles what 1,234 means")
    date_order: Literal["day_first", "month_first"] | None = Field(None, description="settles 01/02/2024")

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is no encoding; write utf-8, cp1250, iso-8859-2 or cp852") from None
        return codecs.lookup(name).name

    @property
    def columns(self) -> dict[str, tuple[str | int, ...]]:
        """The titles, or the numbers, of the columns that each role has."""
        named = {field.removesuffix("_column"): place for field, place in self if field.endswith("_column") and place}
        return {role: place if isinstance(place, tuple) else (place,) for role, place in named.items()}

    @property
    def month_first(self) -> bool | None:
        return None if self.date_order is None else self.date_order == "month_first"

    @property
    def titles(self) -> Sequence[str]:
        return [each for named in self.columns.values() for each in named if isinstance(each, str)]

    @property
    def rank(self) -> tuple[bool, int]:
        """Of several that fit, the one that names the file is taken, and then the one that names the most columns."""
        return self.files != "*", len(self.columns)

    def fits_name(self, file: str) -> bool:
        name, pattern = (each.lower().removesuffix(".gz") for each in (PureWindowsPath(file).name, self.files))
        return fnmatchcase(name, pattern)


def as_stated(source: "Source", mappings: Sequence[FileMapping]) -> "Source":
    """The file in the encoding of the mapping whose titles it then shows."""
    for mapping in sorted(mappings, key=lambda each: each.rank, reverse=True):
        if mapping.encoding:
            top = squash(source.head[:TOP_BYTES].decode(mapping.encoding, "replace"))
            if all(squash(title) in top for title in mapping.titles):
                return replace(source, stated_encoding=mapping.encoding)
    return source
