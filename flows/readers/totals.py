"""Meters without intervals: totals for a period, and the indexes of registers."""

import re
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from taryfa.flows.readers import limits
from taryfa.flows.readers.batches import Batch, Context
from taryfa.flows.readers.cells import CellError, clean, squash
from taryfa.flows.readers.layouts import PLAIN
from taryfa.flows.readers.operators.tracks import CAPACITIVE, EXPORT, IMPORT, INDUCTIVE, Cells
from taryfa.flows.readers.sheets import Header, Sheet
from taryfa.flows.readers.stamps import DAY, IMPLAUSIBLE, Stamp, day_of, to_wall
from taryfa.flows.readers.user_tables import names_columns, read_cells, read_choice
from taryfa.flows.readers.values import DIGITS, PLACES
from taryfa.tariff_tables.columns import Column, Table
from taryfa.tariff_tables.faults import suggest
from taryfa.tariff_tables.master import FROM, POINT, TO
from taryfa.tariff_tables.vocabulary import ZONES
from taryfa.transforms.meter_data import INDEXES, NUMBERED_ZONES, PER_UNIT, SERIES, TOTALS, Quality

GAS = SERIES[-1]
# The stored name of each column of values.
AMOUNTS = {PLAIN[series][0]: series for series in SERIES} | {"peak_hour_kwh": "peak_hour_dwh", "max_kw": "max_dw"}
ESTIMATED = Column("is_estimated", "flag", "", aliases=PLAIN["is_estimated"])
NOTE = Column("note", "text", "", aliases=("uwagi", "komentarz", "comment"))

TOTALS_TABLE = Table(
    "totals",
    "The energy of a period, by zone.",
    (
        POINT,
        Column("period_start", "date", "the first day", required=True, aliases=(*FROM, "okres od", "początek okresu")),
        Column("period_end", "date", "the last day", required=True, aliases=(*TO, "okres do", "koniec okresu")),
        Column("zone", "text", "", aliases=("strefa",)),
        *(Column(PLAIN[series][0], "decimal", "", aliases=PLAIN[series]) for series in SERIES),
        Column("peak_hour_kwh", "decimal", ""),
        Column("max_kw", "decimal", "", aliases=("moc maksymalna", "moc maksymalna kw")),
        ESTIMATED,
        NOTE,
    ),
)
INDEXES_TABLE = Table(
    "indexes",
    "What a meter's registers showed.",
    (
        POINT,
        Column("meter", "id", "", required=True, aliases=("licznik", "nr licznika", "numer licznika")),
        Column("read_at", "text", "", required=True, aliases=("read_on", "data odczytu", "data")),
        Column("register", "text", "", aliases=("rejestr", "liczydło", "strefa", "obis", "zone")),
        Column("index", "decimal", "", required=True, aliases=("wskazanie", "stan", "stan licznika", "odczyt")),
        NOTE,
    ),
)
# A file for one point may leave its id to --point.
TOTALS_TABLE, INDEXES_TABLE = (
    replace(table, columns=(replace(POINT, required=False), *table.columns[1:]))
    for table in (TOTALS_TABLE, INDEXES_TABLE)
)

OBIS = re.compile(r"(?:1-[01]:)?([1258])\.8\.([0-3])(?:[*.]255)?")
OBIS_SERIES = {"1": IMPORT, "2": EXPORT, "5": INDUCTIVE, "8": CAPACITIVE}
NAMED_SERIES = {
    **dict.fromkeys(("import", "pobor"), IMPORT),
    **dict.fromkeys(("export", "eksport", "oddanie"), EXPORT),
    **dict.fromkeys(("inductive", "indukcyjna"), INDUCTIVE),
    **dict.fromkeys(("capacitive", "pojemnosciowa"), CAPACITIVE),
    **dict.fromkeys(("m3", "gas", "gaz"), GAS),
}
ZONE_NUMBERS = {
    f"{prefix}{number}": zone
    for zone, numbers in zip(NUMBERED_ZONES, (("1", "i"), ("2", "ii"), ("3", "iii")), strict=True)
    for number in numbers
    for prefix in ("", "t", "strefa")
}


def is_totals(header: Header) -> bool:
    """`od` and `do` may bound intervals too, so Polish titles need a zone beside them."""
    is_certain = not {"periodstart", "okresod", "dataod", "zone", "strefa"}.isdisjoint(header.keys)
    return is_certain and names_columns(header, TOTALS_TABLE)


def read_totals(sheet: Sheet, header: Header, context: Context) -> Iterator[Batch]:
    texts = read_cells(sheet, header, TOTALS_TABLE)
    amounts = [_amounts(texts, title, context).alias(name) for title, name in AMOUNTS.items() if title in texts]
    if not any(column.name in SERIES for column in amounts):
        raise context.refusal("the column import_kwh, or m3 for gas, is missing", header.line)
    names = [column.name for column in amounts]
    flags = _cells(texts, "is_estimated", context).read(_quality)
    rows = pl.DataFrame(
        [
            texts["line"],
            _points(texts, context),
            _days(texts, "period_start", context),
            _days(texts, "period_end", context),
            pl.Series("zone", _cells(texts, "zone", context).read(_zone), pl.String),
            pl.Series("quality", flags, pl.Int8),
            *amounts,
        ]
    ).filter(pl.any_horizontal(pl.col(names).is_not_null()))
    _refuse(rows.filter(pl.col("period_end") < pl.col("period_start")), "the period ends before it starts", context)
    key = ["point", "period_start", "period_end", "zone"]
    for name in names:
        sent = rows.drop_nulls(name).unique([*key, name], keep="first", maintain_order=True).sort(*key, "line")
        overlaps = pl.col("period_start") <= pl.col("period_end").cum_max().shift().over("point", "zone")
        _refuse(sent.filter(overlaps), "another row covers some of these days in this zone; both ends count", context)
        if name in SERIES:
            cause = "the zone all and a single zone both cover these days, so the energy would count twice"
            _refuse(_beside_their_sum(sent), cause, context)
    rows = rows.group_by(key).max().sort(key)
    if rows.height:
        yield context.batch("totals", rows.select(name for name in TOTALS if name in rows), "totals")


def _beside_their_sum(rows: pl.DataFrame) -> pl.DataFrame:
    sums, parts = rows.filter(zone="all"), rows.filter(pl.col("zone") != "all")
    return sums.join(parts, on="point", suffix="_part").filter(
        pl.col("period_start") <= pl.col("period_end_part"), pl.col("period_start_part") <= pl.col("period_end")
    )


def is_indexes(header: Header) -> bool:
    return names_columns(header, INDEXES_TABLE)


def read_indexes(sheet: Sheet, header: Header, context: Context) -> Iterator[Batch]:
    texts = read_cells(sheet, header, INDEXES_TABLE).drop_nulls("index")
    _refuse(texts.filter(pl.col("meter").is_null()), "the meter is empty", context)
    stamps = _cells(texts, "read_at", context).stamps()
    registers = _cells(texts, "register", context).read(_register)
    walls = [_polish_wall(stamp) for stamp in stamps]
    rows = pl.DataFrame(
        [
            _points(texts, context),
            texts["meter"],
            pl.Series("read_on", [day_of(wall + DAY // 2) for wall in walls], pl.Date),
            pl.Series("is_timed", [stamp.has_time for stamp in stamps], pl.Boolean),
            pl.Series("series", [series for series, _ in registers], pl.String),
            pl.Series("zone", [zone for _, zone in registers], pl.String),
            _amounts(texts, "index", context),
            pl.Series("wall", walls, pl.Int32),
            texts["line"],
        ]
    )
    register = ["point", "meter", "series", "zone"]
    rows = rows.unique([*register, "wall", "index"], keep="first", maintain_order=True)
    clashes = rows.filter(~pl.struct(*register, "wall").is_first_distinct())
    _refuse(clashes, "another row gives this register another index at the same time; keep the right one", context)
    from_midnight = ((pl.col("wall") + DAY // 2) % DAY - DAY // 2).abs()
    nearest = rows.sort(from_midnight, "wall").unique([*register, "read_on"], keep="first")
    if nearest.height < rows.height:
        context.note("Of a register's indexes within one day, the one nearest to midnight was kept.")
    if nearest.height:
        yield context.batch(
            "indexes", nearest.sort("point", "read_on", *register[1:]).select(INDEXES.names()), "indexes"
        )


def _polish_wall(stamp: Stamp) -> int:
    return stamp.wall if stamp.offset is None else to_wall(stamp.wall - stamp.offset)


def _refuse(rows: pl.DataFrame, cause: str, context: Context, column: str | None = None) -> None:
    if rows.height:
        raise context.refusal(cause, rows["line"].sort()[0], column)


def _cells(texts: pl.DataFrame, name: str, context: Context) -> Cells:
    cells = texts[name].fill_null("").to_list() if name in texts else [""] * texts.height
    return Cells(cells, texts["line"].to_list(), name, context)


def _points(texts: pl.DataFrame, context: Context) -> pl.Series:
    points = _cells(texts, "point", context).points() if "point" in texts else [context.given_point()] * texts.height
    return pl.Series("point", points, pl.String)


def _days(texts: pl.DataFrame, name: str, context: Context) -> pl.Series:
    days = texts[name].str.to_date("%Y-%m-%d", strict=False)
    _refuse(texts.filter(days.is_null()), "is no date, such as 2022-12-31", context, name)
    _refuse(texts.filter(~days.is_between(limits.FIRST_DAY, limits.LAST_DAY)), IMPLAUSIBLE, context, name)
    return days


def _amounts(texts: pl.DataFrame, name: str, context: Context) -> pl.Series:
    amounts = texts[name].cast(pl.Decimal(DIGITS, PLACES), strict=False).to_physical().cast(pl.Int64)
    is_wrong = texts[name].is_not_null() & ~amounts.is_between(0, limits.TOTAL_KWH * PER_UNIT).fill_null(False)
    _refuse(texts.filter(is_wrong), f"is not a number from 0 to {limits.TOTAL_KWH:,}", context, name)
    return amounts


def _quality(flag: str) -> int:
    if flag not in ("", "yes", "no"):
        raise CellError(flag, "is neither yes nor no")
    return Quality.OPERATOR_ESTIMATE if flag == "yes" else Quality.MEASURED


def _zone(text: str) -> str:
    zone = ZONE_NUMBERS.get(squash(text.removesuffix(".0"))) or read_choice(text or "all", ZONES)
    if zone not in (*ZONES, *NUMBERED_ZONES):
        raise CellError(text, f"is no zone{suggest(text, ZONES) or '; write t1 to t3, or ' + ', '.join(ZONES)}")
    return zone


def _register(text: str) -> tuple[str, str]:
    """A series and a zone: `night`, `T2`, `2.8.1`, `export`, `export day` or `m3`."""
    if found := OBIS.fullmatch(clean(text)):
        return OBIS_SERIES[found[1]], ("all", *NUMBERED_ZONES)[int(found[2])]
    first, *rest = re.split(r"[ _:]+", text, maxsplit=1)
    series = NAMED_SERIES.get(squash(first))
    try:
        return (series, _zone("".join(rest))) if series else (IMPORT, _zone(text))
    except CellError:
        raise CellError(text, "is no register; write a zone, T1 to T3, an OBIS code such as 1.8.1, or m3") from None
