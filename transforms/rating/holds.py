"""How a stage says that a period cannot be billed: by a code and its facts. `flows/messages/holds.py` has the words."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import polars as pl

from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import CAUSE, HELD, HOLDS, Held, Holds, Periods

# The engine's own codes. Those that the tariffs' look-up finds are in `tariff_tables/catalog/causes.py`.
Code = Literal[
    # Contracts and their prices
    "contracts_overlap",
    "wrong_side",
    "mixed_commodities",
    "no_contracted_power",
    "no_agreed_use",
    "zones_without_meter",
    "two_own_prices",
    "own_price_in_wrong_zone",
    "own_price_empty",
    "own_price_not_sold",
    "unknown_fee",
    "bonus_as_fee",
    # Meter data
    "readings_missing",
    "export_missing",
    "reactive_missing",
    "series_left_out",
    "reactive_not_by_zone",
    "storage_readings_missing",
    "sub_meter_not_read",
    "sub_meter_needs_intervals",
    "sub_meter_not_allowed",
    "sub_meters_above_main",
    "source_not_read",
    "share_needs_intervals",
    "own_hours_need_intervals",
    "intervals_needed",
    "totals_overlap",
    "totals_across_customers",
    "totals_in_wrong_zones",
    "totals_in_wrong_unit",
    "gas_not_in_m3",
    "no_peak_hour_kwh",
    "no_capacity_class",
    "register_not_read",
    "meter_not_read",
    "index_falls",
    "meter_not_listed",
    "swap_not_read",
    # Other tables
    "no_market_price",
    "no_zone_signal",
    "no_heat_value",
    "no_baseline",
    "no_pumped_water",
    "resale_above_use",
    "earlier_period_held",
    # Guesses
    "no_settlement",
    "settlement_run_out",
    "inherited_price",
    "no_annual_use",
    "price_above_cap",
    "foreign_dealer",
    "period_too_long",
    "no_export_value",
    # Values that cannot be meant
    "absurd_price",
    "absurd_value",
    "absurd_reading",
    "absurd_total",
    "absurd_index",
    "absurd_history",
    "absurd_market_price",
    "absurd_bill",
]
Fact = pl.Expr | str  # a text names a column


def cause(code: Code, **facts: Fact) -> pl.Expr:
    """A CAUSE for each row."""
    return pl.struct(
        code=pl.lit(code),
        facts=pl.struct(eager=False, schema=None, **facts).struct.json_encode() if facts else pl.lit("{}"),
    )


def cause_cell(code: str, facts: Mapping[str, Any]) -> dict[str, str]:
    """One CAUSE, for a frame that is built from rows."""
    return {"code": code, "facts": json.dumps(facts, default=str, ensure_ascii=False, separators=(",", ":"))}


def hold(rows: pl.DataFrame, code: Code, **facts: Fact) -> Holds:
    """Hold the `period` of each row."""
    return HOLDS.empty() if rows.is_empty() else hold_faulty(rows.select("period", fault=cause(code, **facts)))


def hold_faulty(rows: pl.DataFrame) -> Holds:
    """Hold the `period` of each row that has a `fault`."""
    return rows.select("period", "fault").drop_nulls("fault").unnest("fault")


def month_text(month: str = "month") -> pl.Expr:
    return pl.col(month).dt.strftime("%Y-%m")


@stage
def list_held(periods: Periods, stages: Sequence[Holds], accounts: pl.Series, besides: Holds | None = None) -> Held:
    """Each held period, with what the first stage to hold it found. The later stages' causes may only follow from that.

    `accounts` are the tenancies with a prosumer's credit, which a held period would have left to the later ones.
    The causes `besides` follow from no stage, and are always told.
    """
    besides = HOLDS.empty() if besides is None else besides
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
