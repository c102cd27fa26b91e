"""The columns that several tables have."""

from typing import Any

import polars as pl

from taryfa.tariff_tables.tables.columns import Column, Rule
from taryfa.tariff_tables.vocabulary import UNITS, ZONES


def flag(name: str, about: str, default: str | None = "no", **more: Any) -> Column:
    return Column(name, "flag", about, default=default, **more)


def money(name: str, about: str, **more: Any) -> Column:
    return Column(name, "decimal", about, places=2, unit="zł", **more)


def point(name: str, about: str, **more: Any) -> Column:
    return Column(name, "id", about, is_point=True, **more)


POINT = point(
    "point", "the delivery point's id", required=True, aliases=("ppe", "punkt", "punkt poboru", "kod ppe", "nr ppe")
)
MONTH = Column("month", "month", "as 2022-07", required=True, aliases=("miesiąc",))
FROM = ("od", "data od", "ważna od", "ważne od", "obowiązuje od")
TO = ("do", "data do", "ważna do", "ważne do", "obowiązuje do")
VALID_FROM = Column("valid_from", "date", "the first day", required=True, aliases=FROM)
VALID_TO = Column("valid_to", "date", "the last day; empty is open", aliases=TO)
ZONE = Column("zone", "choice", "", default="all", choices=ZONES, aliases=("strefa",), is_open=True)
CUSTOMER_ALIASES = ("klient", "odbiorca", "nabywca", "kontrahent")
NOTE = Column("note", "text", "free text", aliases=("uwagi", "notatka", "komentarz", "comment"))
RATE = Column("rate", "decimal", "net of VAT", required=True, aliases=("stawka", "cena"))
UNIT = Column("unit", "choice", "", required=True, choices=tuple(UNITS), aliases=("jednostka",))


def unit_rule(components: tuple[str, ...], *pers: str) -> Rule:
    units = [name for name, unit in UNITS.items() if unit.per in pers]
    fits = ~pl.col("component").is_in(components) | pl.col("unit").is_in(units)
    return Rule("unit", fits, f"{{component}} is in {' or '.join(units)}, not in {{unit}}")
