"""An index that is typed in after the readings around it were billed changes no total, and must split no invoice."""

from dataclasses import replace

import polars as pl

from taryfa.transforms.days import DAY
from taryfa.transforms.invoicing.drafts import warn
from taryfa.transforms.rating.engine import prepare
from taryfa.transforms.rating.metering.basis import Inputs
from taryfa.transforms.rating.metering.indexes import HIGHEST_POWER
from taryfa.transforms.schemas.invoicing import Invoices
from taryfa.transforms.schemas.rating import Supply, Warnings

METER = ("point_id", "meter")
READING = (*METER, "read_on")


def find_late_readings(indexes: pl.DataFrame, supply: Supply) -> pl.DataFrame:
    """The READINGs that came after a later one of their meter.

    One is wanted on the day of a move or a new contract, or where billing takes over from it.
    """
    firsts = indexes.group_by(READING).agg(pl.min("file_id")).sort(READING)
    later_came = pl.col("file_id").cum_min(reverse=True).over(METER)
    late = firsts.filter(later_came < pl.col("file_id"), pl.col("read_on") > pl.col("read_on").min().over(METER))
    if late.is_empty():
        return late.select(READING)
    edges = [pl.col("valid_from"), pl.col("valid_to"), pl.col("valid_to") + DAY]
    edges += [pl.col("billable_from"), pl.col("billable_from") - DAY]
    on_edge = pl.concat(supply.select("point_id", read_on=day) for day in edges)
    return late.join(on_edge, on=["point_id", "read_on"], how="anti").select(READING)


def find_control_readings(late: pl.DataFrame, invoices: Invoices) -> pl.DataFrame:
    """Those that lie inside an invoice that rests on no estimate. One on a month's last day is that invoice's end."""
    day = pl.col("read_on")
    is_before_end = (day < pl.col("covered_to")) | ((day == pl.col("covered_to")) & (day != day.dt.month_end()))
    read = invoices.filter(pl.col("estimate_method").is_null()).select("point_id", "covered_from", "covered_to")
    return late.join(read, on="point_id").filter(day > pl.col("covered_from"), is_before_end)


def _idle(readings: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Less those that a meter's new multiplier starts from."""
    since = pl.col("valid_from")
    needed = pl.concat(inputs.master["meters"].select(*METER, read_on=day) for day in (since, since - DAY))
    return readings.join(needed, on=READING, how="anti")


def without_readings(inputs: Inputs, readings: pl.DataFrame) -> Inputs:
    """The highest power starts anew at each reading, so a later one does not take it in."""
    if readings.is_empty():
        return inputs
    is_control = pl.struct(READING).is_in(_idle(readings, inputs).select(READING).to_struct().implode())
    indexes = inputs.meters.indexes.filter(~is_control | (pl.col("series") == HIGHEST_POWER))
    return prepare(inputs.master, inputs.catalog, replace(inputs.meters, indexes=indexes), inputs.rules)


def warn_of_control_readings(readings: pl.DataFrame, inputs: Inputs) -> Warnings:
    message = (
        "the reading of meter {} on {} came after {} to {} was invoiced; it changes no total, and splits no invoice"
    )
    facts = ("meter", "read_on", "covered_from", "covered_to")
    return warn(_idle(readings, inputs), "control_reading", "read_on", "read_on", message, *facts)
