"""How a stage says that a period cannot be billed: by a code and its facts. `flows/messages/holds.py` has the words."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from taryfa.transforms.days import POLAND
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import CAUSE, HELD, HOLDS, Held, Holds, Periods

Fact = pl.Expr | str  # a text names a column


def cause(code: str, **facts: Fact) -> pl.Expr:
    """A CAUSE for each row."""
    return pl.struct(
        code=pl.lit(code),
        facts=pl.struct(eager=False, schema=None, **facts).struct.json_encode() if facts else pl.lit("{}"),
    )


def cause_cell(code: str, facts: Mapping[str, Any]) -> dict[str, str]:
    """One CAUSE, for a frame that is built from rows."""
    return {"code": code, "facts": json.dumps(facts, default=str, ensure_ascii=False, separators=(",", ":"))}


def hold(rows: pl.DataFrame, code: str, **facts: Fact) -> Holds:
    """Hold the `period` of each row."""
    return HOLDS.empty() if rows.is_empty() else hold_faulty(rows.select("period", fault=cause(code, **facts)))


def hold_faulty(rows: pl.DataFrame) -> Holds:
    """Hold the `period` of each row that has a `fault`."""
    return rows.select("period", "fault").drop_nulls("fault").unnest("fault")


def month_text(month: str = "month") -> pl.Expr:
    return pl.col(month).dt.strftime("%Y-%m")


def time_text(instant: str = "start") -> pl.Expr:
    return pl.col(instant).dt.convert_time_zone(POLAND).dt.strftime("%Y-%m-%d %H:%M")


@stage
def list_held(periods: Periods, stages: Sequence[Holds], accounts: pl.Series, besides: Holds) -> Held:
    """Each held period, with what the first stage to hold it found. The later stages' causes may only follow from that.

    `accounts` are the tenancies with a prosumer's credit, which a held period would have left to the later ones.
    The causes `besides` follow from no stage, and are always told.
    """
    if all(holds.is_empty() for holds in (*stages, besides)):
        return HELD.empty()
    causes = (
        pl.concat(holds.with_columns(stage=number) for number, holds in enumerate((*stages, besides)))
        .filter((pl.col("stage") == pl.min("stage").over("period")) | (pl.col("stage") == len(stages)))
        .unique()
        .sort("stage", "code", "facts")
        .group_by("period")
        .agg(causes=pl.struct("code", "facts"))
    )
    blocked_from = pl.when(pl.col("causes").is_not_null()).then("period_start").min().over("tenancy")
    waits = pl.col("tenancy").is_in(accounts.implode()) & (pl.col("period_start") > pl.col("blocked_from"))
    first = pl.coalesce(pl.col("causes").list.first(), cause("earlier_period_held", period_start="blocked_from"))
    return HELD.of(
        periods.join(causes, on="period", how="left", maintain_order="left")
        .with_columns(blocked_from=blocked_from)
        .filter(pl.col("causes").is_not_null() | waits)
        .with_columns(first=first, other_causes=pl.col("causes").list.slice(1).fill_null(pl.lit([], pl.List(CAUSE))))
        .unnest("first")
    )
