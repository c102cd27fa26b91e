"""Made-up files in each format, and ways to save and read them."""

import csv
import io
import zipfile
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import polars as pl
import pytest
import xlsxwriter

from taryfa.flows.readers.formats import read_meter_file
from taryfa.tariff_tables.faults import InputError

POINT = "590243000000012345"
OTHER = "590243000000067891"


def save(folder: Path, content: str | bytes, name: str = "file.csv") -> Path:
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(path: Path, **options: Any) -> pl.DataFrame:
    batches = read_meter_file(path, **{"point": POINT} | options)
    return pl.concat([batch.rows.cast({pl.Categorical: pl.String}) for batch in batches], how="diagonal")


def refusal(path: Path, **options: Any) -> str:
    with pytest.raises(InputError) as caught:
        read(path, **options)
    return str(caught.value)


def timed(rows: pl.DataFrame, series: str = "import_dwh") -> list[tuple[datetime, int]]:
    return rows.drop_nulls(series).select("start", series).rows()


def utc(text: str) -> datetime:
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def counting(first: str, count: int, minutes: int = 60) -> list[tuple[datetime, int]]:
    """Intervals in a row from a UTC start, holding 1 Wh, 2 Wh and so on."""
    return [(utc(first) + timedelta(minutes=minutes * at), 10 * (at + 1)) for at in range(count)]


def wh(count: int, mark: str = ",") -> str:
    """So many watt-hours, written in kWh."""
    return f"{count // 1000}{mark}{count % 1000:03}"


def table(rows: Iterable[Sequence[object]], separator: str = ",", **dialect: Any) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return text.getvalue()


def plain_rows(first: str, count: int, minutes: int = 60, point: str = POINT) -> list[list[str]]:
    return [
        [point, f"{start:%Y-%m-%dT%H:%M:%SZ}", wh(dwh // 10, ".")] for start, dwh in counting(first, count, minutes)
    ]


def plain(rows: Iterable[Sequence[object]], *more_titles: str) -> str:
    return table([["point", "start", "import_kwh", *more_titles], *rows])


def tauron_chart(day: str, hours: Iterable[int], series: Sequence[str] = ("pobór",)) -> str:
    hours = list(hours)
    rows = (f"{day} {hour}:00;{wh(at)};{name};\n" for name in series for at, hour in enumerate(hours, 1))
    return "Data; Wartość kWh;Rodzaj;\n" + "".join(rows)


def csire(*records: str) -> str:
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<DailyMeteringPointMeasurementsNotification xmlns="urn:pl:oire:unk_6_1_1_1:v1"><Header/><Payload>\n'
        f"{''.join(records)}</Payload></DailyMeteringPointMeasurementsNotification>"
    )


def csire_record(*products: str, point: str = POINT, version: int = 1) -> str:
    """A record for the 25 hours of 27 October 2024."""
    return (
        f"<DailyMeteringPointMeasurements><DataSubject><MeteringPointData_Basic><MeteringPointCode>{point}"
        "</MeteringPointCode></MeteringPointData_Basic></DataSubject><BasicData>"
        "<PeriodStart>2024-10-27T00:00:00+02:00</PeriodStart><PeriodEnd>2024-10-28T00:00:00+01:00</PeriodEnd>"
        f"<DataVersionNumber>{version}</DataVersionNumber>{''.join(products)}</BasicData>"
        "</DailyMeteringPointMeasurements>\n"
    )


def csire_product(code: str, volumes: Sequence[str], marks: Sequence[str] = (), resolution: str = "CK0098") -> str:
    measurements = (
        f"<EnergyProductMeasurement><SEQ>{at}</SEQ><Volume>{volume}</Volume><QQ>{mark}</QQ></EnergyProductMeasurement>\n"
        for at, (volume, mark) in enumerate(zip(volumes, marks or ["CK0031"] * len(volumes), strict=True), 1)
    )
    return (
        f"<EnergyProduct><ProductType>{code}</ProductType><ResolutionDuration>{resolution}</ResolutionDuration>"
        f"{''.join(measurements)}</EnergyProduct>"
    )


def workbook(*sheets: Iterable[Sequence[object]]) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "yyyy-mm-dd hh:mm", "in_memory": True}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    return content.getvalue()


def zipped(members: dict[str, str | bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()
