"""Energa-Operator's Mój Licznik workbook: one direction, with a row for each day and a column for each zone."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.cells import fold
from taryfa.flows.readers.files.sheets import Header, Sheet
from taryfa.flows.readers.meters.batches import Batch, Context
from taryfa.flows.readers.meters.columns import Cells, Columns
from taryfa.flows.readers.meters.intervals import LABELS
from taryfa.flows.readers.meters.operators.tracks import Series
from taryfa.flows.readers.meters.stamps import DAY, day_of
from taryfa.flows.readers.meters.totals import checked_totals
from taryfa.transforms.exact import PER_UNIT
from taryfa.transforms.schemas.meter_data import NUMBERED_ZONES, Quality

ZONES = {f"strefa{number}kwh": zone for number, zone in enumerate(NUMBERED_ZONES, 1)}
ROUNDING = PER_UNIT // 50  # by which a day's sum may differ from that of its zones, each shown to 0.01 kWh
# The portal calls its two reports "Pobór A+" and "Energia oddana A-".
WORDS = {
    Series.IMPORT: re.compile(r"\b(import|pobor|pobran|a ?plus\b|1 8 0\b)"),
    Series.EXPORT: re.compile(r"\b(e(x|ks)port|oddan|wprowadz|produkcj|a ?minus\b|2 8 0\b)"),
}
SIGNS = {Series.IMPORT: re.compile(r"(?<![^\W_])A\+"), Series.EXPORT: re.compile(r"(?<![^\W_])A[-−](?![^\W_])")}
TITLES = (["data"], ["strefa1kwh"])


def read_table(table: Columns) -> Iterator[Batch]:
    context, named = table.context, _direction(table.sheet, table.header, table.context)
    days, sums = _days(table.get("data")), table.get("suma", "sumakwh").amounts(limits.DAY_KWH)
    zones = {zone: table.get(key).amounts(limits.DAY_KWH) for key, zone in ZONES.items()}
    table.leave_rest()
    zones = {zone: values for zone, values in zones.items() if any(value is not None for value in values)}
    if len(zones) > 1 and not any(zones.get("t3", ())):
        zones.pop("t3", None)  # a tariff of two zones may show its third as zeros
    rows = []
    for at, (day, line, whole) in enumerate(zip(days, table.lines, sums, strict=True)):
        energies = _of_day({zone: values[at] for zone, values in zones.items()}, whole, line, context)
        rows += [(line, day, zone, energy) for zone, energy in energies.items()]
    schema = {"line": pl.UInt32, "period_start": pl.Date, "zone": pl.String, named or Series.IMPORT: pl.Int64}
    totals = pl.DataFrame(rows, schema, orient="row").with_columns(
        point=pl.lit(context.given_point()), period_end="period_start", quality=pl.lit(Quality.MEASURED, pl.Int8)
    )
    return (replace(batch, may_be_export=not named) for batch in checked_totals(totals, "energa-daily", context))


def _of_day(zones: dict[str, int | None], whole: int | None, line: int, context: Context) -> Mapping[str, int | None]:
    """An empty zone is zero only where the day's sum proves it."""
    given = {zone: energy for zone, energy in zones.items() if energy is not None}
    if not given:
        return {"all": whole} if whole else {}  # the sum of a day not yet delivered shows as 0
    if whole is None:
        return zones
    if abs(sum(given.values()) - whole) > ROUNDING:
        raise context.refusal("the zones do not add up to the day's sum", line)
    return dict.fromkeys(zones, 0) | given


def _days(cells: Cells) -> list[date]:
    stamps = cells.stamps()
    days = [day_of(stamp.wall) for stamp in stamps]
    if any(stamp.wall % DAY for stamp in stamps) or (len(set(days)) > 1 and all(day.day == 1 for day in days)):
        cause = "the rows are not single days; download the report of one month, which has a row for each day"
        raise cells.context.refusal(cause, column=cells.title)
    return days


def _direction(sheet: Sheet, header: Header, context: Context) -> str | None:
    """The columns are the same both ways, so the file's name, its title rows or its folder's name must tell."""
    *_, folder, file = "", *re.split(r"[/\\]", context.name)
    for texts in ([file, sheet.title, *sheet.titles_above(header)], [folder]):
        if len(named := _named(texts)) > 1:
            raise context.refusal("the file is named as both import and export; leave one of the two in its name")
        if named:
            context.note(f"The file was taken as {LABELS[min(named)]}, as its name, its title or its folder says.")
            return min(named)
    context.note("The file does not say its direction, and was taken as import. An export needs `export` in its name.")
    return None


def _named(texts: Sequence[str]) -> set[str]:
    return {each for each in WORDS for text in texts if WORDS[each].search(fold(text)) or SIGNS[each].search(text)}
