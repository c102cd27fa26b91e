"""How a stage tells the meter's facts behind a bill. `FACT_NAMES` in schemas/rating.py lists them."""

from collections.abc import Iterable

import polars as pl

from taryfa.transforms.exact import QUANTITY, rounded_sum
from taryfa.transforms.schemas.rating import FACT_NAMES, FACTS, Facts, Periods

DAYS = (pl.col("date_from").min(), pl.col("date_to").max())  # of a group of rows
TOO_LARGE = 10**12 - 1  # for a quantity; a period with such a figure is held


def tell(rows: pl.DataFrame, fact: str, value: pl.Expr | str | None = None, **others: pl.Expr | str) -> Facts:
    """A fact for each row, which has a `period`. `others` give FACTS' columns; the days default to the row's own."""
    if rows.is_empty():
        return FACTS.empty()
    number = pl.lit(None) if value is None else rounded_sum(value, 6).clip(-TOO_LARGE, TOO_LARGE)
    usual = {"meter": pl.lit(None), "zone": pl.lit("all"), "text": pl.lit(None)}
    days = {"date_from": "date_from", "date_to": "date_to"}
    told = rows.select("period", fact=pl.lit(fact), value=number.cast(QUANTITY), **(usual | days | others))
    return FACTS.of(told.drop_nulls("value") if value is not None else told)


def one_side(rows: pl.DataFrame) -> pl.DataFrame:
    """Both tariffs bill the same meter, so tell it once: in the distributor's zones, where there is one."""
    return rows.filter(pl.col("side") == pl.col("side").min().over("period", "date_from"))


def gather_facts(told: Iterable[Facts], billed: Periods) -> Facts:
    """Those of the billed periods, in the order of FACT_NAMES."""
    facts = pl.concat([FACTS.empty(), *told])
    place = pl.col("fact").cast(pl.String).cast(pl.Enum(list(FACT_NAMES)))
    return facts.join(billed, on="period", how="semi").sort("period", place, "date_from", "meter", "text", "zone")
