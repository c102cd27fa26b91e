"""CSIRE's message 7.2.1.4: the indexes of meters that have no profile, their peak power, and lump sums."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.cells import CellError, one_of
from taryfa.flows.readers.files.dates import read_date
from taryfa.flows.readers.files.sources import Source
from taryfa.flows.readers.files.xml_files import Element, elements, find_all, line_of, text_at
from taryfa.flows.readers.meters.batches import Batch, Context
from taryfa.flows.readers.meters.operators.csire_records import cell_of, instant_of, read_count
from taryfa.flows.readers.meters.registers import CAPACITIVE, IMPORT, INDUCTIVE, MAX_POWER, OBIS_SERIES
from taryfa.flows.readers.meters.stamps import DAY, day_of, to_wall
from taryfa.transforms import days
from taryfa.transforms.schemas.meter_data import INDEXES, NUMBERED_ZONES, TOTALS, Quality

Row = dict[str, Any]
RECORD = "NewMeasurements"
# By the first digit of an OBIS code. Reactive energy taken and given count only where the quadrants are not sent.
STAND_INS = {"3": INDUCTIVE, "4": CAPACITIVE}
WAYS = {"CK0825": "on_site", "CK0830": "remote", "CK0831": "estimated", "E26": "customer"}
read_way = one_of(WAYS, f"is none of the known ways of reading, {', '.join(WAYS)}")
# An index is sent again as the next message's previous one. It then ranks below its own message's, of any version.
AS_PREVIOUS = -1_000_000
RANKED = {"version": pl.Int32(), "read_before": pl.Date()}


def has_indexes(source: Source) -> bool:
    return RECORD in source.start


def read_indexes(source: Source, context: Context) -> Iterator[Batch]:
    indexes: list[Row] = []
    totals: list[Row] = []
    for record in elements(source, [RECORD]):
        (point,) = cell_of(record, context, "MeteringPointCode", "FacilityIdentifier").points()
        (version,) = cell_of(record, context, "DataVersionNumber").read(read_count)
        whose = {"point": point, "version": version}
        read = [row for meter in find_all(record, "Meter") for row in _of_meter(meter, whose, context)]
        indexes += read
        totals += (whose | row for row in (*_peak_power(record, read, context), *_lump_sums(record, context)))
    if indexes:
        yield context.batch("indexes", pl.DataFrame(indexes, dict(INDEXES) | RANKED), "csire-xml")
    if totals:
        yield context.batch("totals", pl.DataFrame(totals, dict(TOTALS) | RANKED), "csire-xml")


def _of_meter(meter: Element, whose: Row, context: Context) -> Iterator[Row]:
    (number,) = cell_of(meter, context, "MeterNumber").texts
    registers = [
        (cell_of(register, context, "RegisterType").read(_obis)[0], measurement)
        for register in find_all(meter, "MeteringRegister")
        for measurement in find_all(register, "EnergyMeasurement")
    ]
    sent = {OBIS_SERIES.get(code[0]) for code, _ in registers}
    known = OBIS_SERIES | {digit: series for digit, series in STAND_INS.items() if series not in sent}
    for code, measurement in registers:
        if code[0] in known and code[1] == "8":
            register = {"meter": number, "series": known[code[0]], "zone": ("all", *NUMBERED_ZONES)[int(code[2])]}
            yield from _indexes(measurement, whose | register | {"is_timed": True}, context)
        else:
            context.note(f"The register {'.'.join(code)} was left: it is not billed.")


def _indexes(measurement: Element, register: Row, context: Context) -> Iterator[Row]:
    def value(name: str) -> int:
        return _amount(measurement, name, context)

    def day(name: str) -> date:
        return day_of(to_wall(instant_of(cell_of(measurement, context, name))) + DAY // 2)

    register = register | {"sent_multiplier": value("MeterMultiplier")}
    if not register["sent_multiplier"]:
        raise context.refusal("is 0", line_of(measurement), "MeterMultiplier")
    now: Row = register | {"read_on": day("MeasurementDateTime"), "index": value("MeterRegisterValue")}
    if text_at(measurement, "MeasurementSource"):
        (now["read_by"],) = cell_of(measurement, context, "MeasurementSource").read(read_way)
    if text_at(measurement, "MeasurementInformation/TotalVolume"):
        now["adjustment"] = value("TotalVolume") - value("Volume")
    if (
        text_at(measurement, "PreviousMeterRegisterValue")
        and (before := day("PreviousMeasurementDateTime")) != now["read_on"]
    ):
        if before > now["read_on"]:
            raise context.refusal("is after the present index", line_of(measurement), "PreviousMeasurementDateTime")
        now["read_before"], rank = before, register["version"] + AS_PREVIOUS
        yield register | {"read_on": before, "index": value("PreviousMeterRegisterValue"), "version": rank}
    yield now


def _peak_power(record: Element, indexes: list[Row], context: Context) -> Iterator[Row]:
    """One value is the period's highest. Several are each month's ten highest, which only a profile can bill."""
    registers = [each for each in find_all(record, "Meter/MeteringRegister") if find_all(each, "PowerMeasurement")]
    spans = [row for row in indexes if row["series"] == IMPORT and "read_before" in row]
    if registers and (not spans or any(len(find_all(each, "PowerMeasurement")) > 1 for each in registers)):
        context.note(f"The peak power on line {line_of(registers[0])} was left: it is not one value for a period.")
    elif taken := [each for each in registers if cell_of(each, context, "RegisterType").read(_obis)[0][0] == "1"]:
        first, end = min(row["read_before"] for row in spans), max(row["read_on"] for row in spans)
        yield _total(first, end - days.DAY) | {
            MAX_POWER: max(_amount(each, "MaxConsumedPower", context) for each in taken)
        }


def _lump_sums(record: Element, context: Context) -> Iterator[Row]:
    for each in find_all(record, "FlatRate"):
        first, last = (cell_of(each, context, name).read(_date)[0] for name in ("PeriodStartDate", "PeriodEndDate"))
        if last < first:
            raise context.refusal("the period ends before it starts", line_of(each))
        yield _total(first, last) | {IMPORT: _amount(each, "Volume", context)}


def _total(first: date, last: date) -> Row:
    return {"period_start": first, "period_end": last, "zone": "all", "quality": Quality.MEASURED.value}


def _amount(element: Element, name: str, context: Context) -> int:
    return cell_of(element, context, name).amounts(limits.INDEX, mark=".", required=True)[0] or 0


def _obis(code: str) -> str:
    if not re.fullmatch(r"O?[1-8]\.?[68]\.?[0-4]", code):
        raise CellError(code, "is no register, such as O180")
    return re.sub(r"\D", "", code)


def _date(text: str) -> date:
    day = read_date(text[:10])  # it may have a time zone after it
    if day is None or not limits.FIRST_DAY <= day <= limits.LAST_DAY:
        raise CellError(text, "is no date, such as 2022-12-31")
    return day
