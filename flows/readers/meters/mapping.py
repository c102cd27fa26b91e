"""One `[[mapping]]` table of taryfa.toml: how to read a table of intervals or prices that no built-in reader knows."""

import re
from datetime import timedelta, timezone, tzinfo
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from taryfa.flows.readers.mappings import FileMapping
from taryfa.tariff_tables.vocabulary import OWN_NAME

VALUE_FIELDS = ("import_column", "export_column", "inductive_column", "capacitive_column", "gas_column")
METER_FIELDS = (*VALUE_FIELDS, "point", "point_column", "quality_column")


class Mapping(FileMapping):
    """It applies to a file whose header has every column that it names."""

    point_column: str | None = None
    point: str | None = Field(None, description="the point's id, for files that have no column for it")
    time_column: str = Field(description="the stamp, or only its time of day if there is a date_column")
    date_column: str | None = None
    import_column: str | None = None
    export_column: str | None = None
    inductive_column: str | None = None
    capacitive_column: str | None = None
    gas_column: str | None = Field(None, description="always in m³")
    quality_column: str | None = None
    price_column: str | None = Field(None, description="market prices, in place of the columns of energy")
    price_unit: Literal["PLN/MWh", "PLN/kWh"] | None = Field(None, description="left out, it is PLN/MWh")
    series: str | None = Field(None, pattern=OWN_NAME, description="of the prices; left out, it is rce")
    unit: Literal["Wh", "kWh", "MWh", "W", "kW", "MW"] = Field("kWh", description="W, kW and MW are mean power")
    stamp: Literal["start", "end"] = Field("start", description="which edge of the interval the time marks")
    time_zone: str = Field("Europe/Warsaw", description="of stamps with no offset: a name, UTC or +01:00")
    minutes: Literal[5, 10, 15, 60] | None = Field(None, description="left out, it comes from each point's stamps")

    @field_validator("time_zone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        time_zone(name)
        return name

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.price_column:
            if "unit" in self.model_fields_set:
                raise ValueError('a mapping of prices takes price_unit, "PLN/MWh" or "PLN/kWh", in place of unit')
            if astray := [field for field in METER_FIELDS if getattr(self, field)]:
                raise ValueError(f"a mapping of prices takes no {astray[0]}")
        elif not any(getattr(self, field) for field in VALUE_FIELDS):
            raise ValueError(f"a mapping needs price_column, or at least one of {', '.join(VALUE_FIELDS)}")
        elif self.price_unit or self.series:
            raise ValueError(f"{'price_unit' if self.price_unit else 'series'} needs a price_column")
        if self.point and self.point_column:
            raise ValueError("a mapping takes point or point_column, not both")
        if len({title.casefold() for title in self.titles}) < len(self.titles):
            raise ValueError("a mapping names one column twice")
        return self


def time_zone(name: str) -> tzinfo:
    if found := re.fullmatch(r"(?:UTC)?([-+])(0?\d|1[0-4])(?::([0-5]\d))?", name):
        return timezone(int(f"{found[1]}1") * timedelta(hours=int(found[2]), minutes=int(found[3] or 0)))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is no time zone; write a name such as Europe/Warsaw, UTC or +01:00") from None
