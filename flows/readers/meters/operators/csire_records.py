"""The records of a CSIRE message. They have no stamps: intervals are counted in UTC from the period's start.

The codes are those of PSE's schemas of 8 December 2025.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.cells import CellError, one_of, quote
from taryfa.flows.readers.files.sources import Source
from taryfa.flows.readers.files.xml_files import Element, elements, line_of, name_of, text_at
from taryfa.flows.readers.meters.batches import Context, Edition, Profile
from taryfa.flows.readers.meters.columns import Cells
from taryfa.flows.readers.meters.operators.tracks import Series, Track
from taryfa.flows.readers.meters.stamps import WARSAW, never_was, place
from taryfa.transforms.schemas.meter_data import Quality

RECORDS = ("DailyMeteringPointMeasurements", "DailyMeteringPointMeasurementsForward")
ANNOUNCEMENT = "unk_6_1_1_4"  # in the namespace
UNVERSIONED = "unk_7_1_1_4"


class Product(NamedTuple):
    profile: Profile
    series: str
    form: int = 0  # of several forms of one energy, the highest is taken
    akin: tuple[str, ...] = ()


PRODUCTS = {
    code: Product(profile, *meaning)
    for billing, metered, meaning in (
        ("CK1125", "CK1128", (Series.IMPORT, 1, ())),
        ("CK1126", "CK1129", (Series.EXPORT, 1, ())),
        ("CK1127", "CK1130", (Series.BALANCE, 0, ())),
        ("CK1154", "CK1137", (Series.INDUCTIVE, 2, ())),
        ("CK1155", "CK1138", (Series.CAPACITIVE, 2, ())),
        # The quadrants. The second and the third flow only while the point exports.
        ("CK1148", "CK1131", (Series.INDUCTIVE, 1, ())),
        ("CK1149", "CK1132", (Series.UNUSED, 0, (Series.CAPACITIVE,))),
        ("CK1150", "CK1133", (Series.UNUSED, 0, (Series.INDUCTIVE,))),
        ("CK1151", "CK1134", (Series.CAPACITIVE, 1, ())),
        # Reactive energy taken, which is quadrants 1 and 2, and given, which is 3 and 4.
        ("CK1152", "CK1135", (Series.INDUCTIVE, 0, ())),
        ("CK1153", "CK1136", (Series.CAPACITIVE, 0, ())),
    )
    for code, profile in ((billing, Profile.BILLING), (metered, Profile.METERED))
}
OTHER = Product(Profile.METERED, Series.UNUSED)  # power, voltage and losses
MINUTES = {"CK0096": 5, "CK0097": 10, "CK0098": 15, "CK0099": 60}
read_minutes = one_of(MINUTES, f"is none of the known resolutions, {', '.join(MINUTES)}")
SUSPECT, WORKED_OUT = "CK0032", "CK0033"
QUALITIES = {
    "CK0031": Quality.MEASURED,
    SUSPECT: Quality.MEASURED,  # read, but with events that cast doubt on it
    WORKED_OUT: Quality.OPERATOR_ESTIMATE,  # from indexes or a lump sum; in a later version, it corrects what was read
    "CK0034": Quality.OPERATOR_ESTIMATE,
    "CK0035": None,  # missing, and sent as 0
}


class Claim(NamedTuple):
    """That a message gives a point's series for a period, whatever its values."""

    point: str
    series: str
    period: range
    edition: Edition
    form: int

    @property
    def rank(self) -> tuple[Edition, int]:
        return self.edition, self.form


def read_deliveries(source: Source, context: Context) -> list[tuple[Claim, Track]]:
    deliveries, readings = [], 0
    for claim, product in read_claims(source, context):
        track = _track(claim, product, context)
        deliveries.append((claim, track))
        readings += len(track.starts)
        if readings > limits.OPERATOR_CELLS // 2:
            raise context.refusal(f"holds more than {limits.OPERATOR_CELLS // 2:,} readings; split the file")
    return deliveries


def read_claims(source: Source, context: Context) -> Iterator[tuple[Claim, Element]]:
    if ANNOUNCEMENT in source.start:
        context.note("A message 6.1.1.4 was left: it announces a correction, and the values come in a later one.")
        return
    is_empty, unversioned = True, None
    for record in elements(source, (*RECORDS, "Header")):
        if name_of(record) == "Header":
            unversioned = _sent_at(record, context) if UNVERSIONED in source.start else None
            continue
        is_empty = False
        (point,) = cell_of(record, context, "MeteringPointCode", "FacilityIdentifier").points()
        (version,) = [1] if unversioned else cell_of(record, context, "DataVersionNumber").read(read_count)
        period = range(*(instant_of(cell_of(record, context, edge)) for edge in ("PeriodStart", "PeriodEnd")))
        for element in record.iter("{*}EnergyProduct"):
            product = PRODUCTS.get(cell_of(element, context, "ProductType").texts[0], OTHER)
            edition = Edition(product.profile, version, unversioned or 0)
            yield Claim(point, product.series, period, edition, product.form), element
    if is_empty:
        raise context.refusal(f"the XML has no {RECORDS[0]}, so it is not CSIRE's message of meter data")


def _sent_at(header: Element, context: Context) -> int:
    """It has seconds, which the stamps of readings may not."""
    (text,) = cell_of(header, context, "MessageTimestamp").texts
    try:
        moment = datetime.fromisoformat(text)
        return max(int(moment.replace(tzinfo=moment.tzinfo or WARSAW).timestamp()), 1) % 10**10
    except (ValueError, OverflowError):
        raise context.refusal(f"{quote(text)} is no date and time", line_of(header), "MessageTimestamp") from None


def _track(claim: Claim, product: Element, context: Context) -> Track:
    code = cell_of(product, context, "ProductType").texts[0]
    (minutes,) = cell_of(product, context, "ResolutionDuration").read(read_minutes)
    measurements = list(product.iter("{*}EnergyProductMeasurement"))
    lines = [line_of(each) for each in measurements]
    fields = [{name_of(part): part.text or "" for part in each} for each in measurements]
    places, volumes, marks = (
        Cells([each.get(name, "").strip() for each in fields], lines, name, context) for name in ("SEQ", "Volume", "QQ")
    )
    starts = [claim.period.start + (place - 1) * minutes for place in places.read(read_count)]
    for start, line in zip(starts, lines, strict=True):
        if start not in claim.period:
            raise context.refusal("the interval lies past the record's PeriodEnd", line, "SEQ")
    if SUSPECT in marks.texts:
        context.note(f"Some values are marked {SUSPECT}: read, but with events at the meter that cast doubt on them.")
    akin = PRODUCTS.get(code, OTHER).akin
    track = Track(claim.point, claim.series, code, starts, volumes.values(), lines, [minutes] * len(starts), akin=akin)
    qualities = QUALITIES | {WORKED_OUT: Quality.MEASURED} if claim.edition.version > 1 else QUALITIES
    return track.marked(marks.read(one_of(qualities, f"is none of the quality codes, {', '.join(QUALITIES)}")))


def cell_of(element: Element, context: Context, *names: str) -> Cells:
    for name in names:
        if text := text_at(element, f".//{name}"):
            return Cells([text], [line_of(element)], name, context)
    raise context.refusal(f"the record has no {names[0]}", line_of(element))


def instant_of(cell: Cells) -> int:
    (stamp,) = cell.stamps()
    (instant,) = place([stamp])
    if instant is None:
        raise cell.context.refusal(never_was(stamp.wall), cell.lines[0], cell.title)
    return instant


def read_count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 7 and int(text)):
        raise CellError(text, "is not a count from 1")
    return int(text)
