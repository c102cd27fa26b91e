"""Enea Operator's portal report: title rows, then a row for each interval, stamped with its end."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from taryfa.flows.readers.files.cells import fold, quote, squash
from taryfa.flows.readers.files.sheets import Header
from taryfa.flows.readers.meters.batches import PPE_CODE, Context
from taryfa.flows.readers.meters.columns import Cells, Columns
from taryfa.flows.readers.meters.layouts import UNIT_PLACES
from taryfa.flows.readers.meters.operators.tracks import (
    AS_GIVEN,
    SUMS,
    Series,
    Track,
    from_wall_clock,
    read_status,
    wall_times,
)
from taryfa.flows.readers.meters.stamps import DAY, HOUR

TIME, LONGER = "dzien", ("tydzien", "miesiac", "rok")
SERIES = {
    ("czynna pobrana", False): Series.IMPORT,
    ("czynna oddana", False): Series.EXPORT,
    ("czynna pobrana", True): Series.BALANCED_IMPORT,
    ("czynna oddana", True): Series.BALANCED_EXPORT,
    ("bierna indukcyjna", False): Series.INDUCTIVE,
    ("bierna pojemnosciowa", False): Series.CAPACITIVE,
}
TITLE = re.compile(
    r"energia (?P<flow>czynna (pobrana|oddana)|bierna (indukcyjna|pojemnosciowa))"
    r"( (?P<balanced>po z?bilansowaniu)| przed z?bilansowaniem| (\d 8|strefa) (?P<zone>\d)| kwh| kvarh)*"
)
UNIT = re.compile(r"jednostka:? *(\S+)", re.IGNORECASE)
UNITS = {squash(unit): places for unit, places in UNIT_PLACES.items() if unit.endswith("h")}
SEASON = re.compile(r"\s*\(?czasu? (zimow|letni)\w*\)?\s*$", re.IGNORECASE)


def is_report(header: Header) -> bool:
    return not {TIME, *LONGER}.isdisjoint(header.keys) and any(map(TITLE.fullmatch, header.words))


def read_report(table: Columns) -> Iterator[Track]:
    context, header = table.context, table.header
    if TIME not in header.keys:
        raise context.refusal(SUMS, header.line)
    above = table.sheet.titles_above(header)
    point, places = _point(above, context), _decimals(above, context)
    times, statuses = table.get(TIME), table.get("status").read(read_status)
    walls = wall_times(times._replace(texts=[SEASON.sub("", text) for text in times.texts]), "Enea")
    if min(walls) % DAY == 0 and max(walls) % DAY >= DAY - HOUR:
        raise context.refusal(f"the stamps are not the local ends that Enea's are; {AS_GIVEN}", column=times.title)
    # The second of autumn's two like stamps is followed by `czasu zimowego`, which outranks the order of the rows.
    winter = {at for at, text in enumerate(times.texts) if "zimow" in text.lower()}
    registers: dict[str, dict[int, Cells]] = defaultdict(dict)
    for cells in table.rest():
        found = TITLE.fullmatch(fold(cells.title))
        if not found or not (series := SERIES.get((found["flow"], bool(found["balanced"])))):
            context.note_left(cells.title)
        elif registers[series].setdefault(int(found["zone"] or 0), cells) is not cells:
            raise context.refusal(f"two columns are {quote(cells.title)}", header.line)
    for name, zones in registers.items():
        track = Track(point, name, zones[min(zones)].title, walls, _sum_of_registers(zones, places), times.lines)
        yield from_wall_clock(track.marked(statuses, guesses=True), True, context, winter)


def _point(above: Sequence[str], context: Context) -> str:
    codes = {code for text in above for code in PPE_CODE.findall(text)}
    if len(codes) > 1:
        raise context.refusal("the title names several points; download a report for each")
    return Cells.of(codes, "", context).points()[0] if codes else context.given_point()


def _decimals(above: Sequence[str], context: Context) -> int:
    unit = next((found[1] for text in above if (found := UNIT.search(text))), "kWh")
    if (places := UNITS.get(squash(unit).replace("var", "w"))) is None:
        raise context.refusal(f"the unit {quote(unit)} is not one of energy; download the report in kWh")
    return places


def _sum_of_registers(registers: dict[int, Cells], places: int) -> list[int | None]:
    """Each row fills the register of the zone in force, or register 0, which is the whole."""
    columns = {zone: cells.values(places) for zone, cells in registers.items()}
    first = next(iter(registers.values()))
    wholes = columns.pop(0, [None] * len(first.texts))
    sums: list[int | None] = []
    for line, whole, *zones in zip(first.lines, wholes, *columns.values(), strict=True):
        parts = [value for value in zones if value is not None]
        if parts and min(parts) < 0:
            parts = [min(parts)]  # to be refused, not netted
        if whole and sum(parts) and whole != sum(parts):
            raise first.context.refusal("the whole and the sum of the zones differ", line, registers[0].title)
        sums.append(whole or sum(parts) if parts else whole)
    return sums
