"""Meters without intervals: totals for a period, and the indexes of registers."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.cells import MISSING, CellError, squash
from taryfa.flows.readers.files.sheets import Header, Sheet
from taryfa.flows.readers.meters.batches import Batch, Context
from taryfa.flows.readers.meters.columns import Cells
from taryfa.flows.readers.meters.layouts import PLAIN, read_estimate_flag
from taryfa.flows.readers.meters.registers import read_register, read_zone
from taryfa.flows.readers.meters.stamps import DAY, IMPLAUSIBLE, day_of
from taryfa.flows.readers.meters.values import DIGITS, PLACES
from taryfa.flows.readers.user_tables import names_columns, read_cells, titles_of
from taryfa.tariff_tables.tables.columns import Column, Table
from taryfa.tariff_tables.tables.common_columns import FROM, POINT, TO
from taryfa.transforms.exact import PER_UNIT
from taryfa.transforms.rating.metering.indexes import IS_REAL
from taryfa.transforms.schemas.meter_data import INDEXES, NUMBERED_ZONES, SERIES, TOTALS, WAYS_OF_READING, Quality

# The stored name of each column of values.
AMOUNTS = {PLAIN[series][0]: series for series in SERIES} | {"peak_hour_kwh": "peak_hour_dwh", "max_kw": "max_dw"}
ANY_POINT = replace(POINT, required=False)  # a file for one point may leave its id to --point
ESTIMATED = Column("is_estimated", "flag", "", aliases=PLAIN["is_estimated"])
READ_BY = Column("read_by", "choice", "", choices=WAYS_OF_READING, aliases=("rodzaj odczytu", "sposób odczytu"))
NOTE = Column("note", "text", "", aliases=("uwagi", "komentarz", "comment"))

TOTALS_TABLE = Table(
    "totals",
    "The energy of a period, by zone.",
    (
        ANY_POINT,
        Column("period_start", "date", "the first day", required=True, aliases=(*FROM, "okres od", "początek okresu")),
        Column("period_end", "date", "the last day", required=True, aliases=(*TO, "okres do", "koniec okresu")),
        Column("zone", "text", "", aliases=("strefa",)),
        *(Column(PLAIN[series][0], "decimal", "", aliases=PLAIN[series]) for series in SERIES),
        Column("peak_hour_kwh", "decimal", ""),
        Column("max_kw", "decimal", "", aliases=("moc maksymalna", "moc maksymalna kw")),
        ESTIMATED,
        READ_BY,
        NOTE,
    ),
)
INDEXES_TABLE = Table(
    "indexes",
    "What a meter's registers showed.",
    (
        ANY_POINT,
        Column("meter", "id", "", required=True, aliases=("licznik", "nr licznika", "numer licznika")),
        Column("read_at", "text", "", required=True, aliases=("read_on", "data odczytu", "data")),
        Column("register", "text", "", aliases=("rejestr", "liczydło", "strefa", "obis", "zone")),
        Column("index", "decimal", "", required=True, aliases=("wskazanie", "stan", "stan licznika", "odczyt")),
        READ_BY,
        NOTE,
    ),
)


def is_totals(header: Header) -> bool:
    """`od` and `do` may bound intervals too, so Polish titles need a zone beside them."""
    is_certain = not {"periodstart", "okresod", "dataod", "zone", "strefa"}.isdisjoint(header.keys)
    return is_certain and names_columns(header, TOTALS_TABLE)


def read_totals(sheet: Sheet, header: Header, context: Context) -> Iterator[Batch]:
    table = _Texts(sheet, header, TOTALS_TABLE, context)
    first, last = table.days("period_start"), table.days("period_end")
    most_kwh = (((last - first).dt.total_days().abs() + 1) * limits.DAY_KWH).clip(upper_bound=limits.TOTAL_KWH)
    amounts = [
        table.amounts(title, limits.INTERVAL_KWH if name == "max_dw" else most_kwh).alias(name)
        for title, name in AMOUNTS.items()
        if title in table.titles
    ]
    if not any(column.name in SERIES for column in amounts):
        raise context.refusal("the column import_kwh, or m3 for gas, is missing", header.line)
    rows = pl.DataFrame(
        [
            table.texts["line"],
            table.points(),
            first,
            last,
            pl.Series("zone", table.cells("zone").read(lambda text: read_zone(text, context.zones)), pl.String),
            pl.Series("quality", table.cells("is_estimated").read(read_estimate_flag), pl.Int8),
            *amounts,
        ]
    )
    if "read_by" in table.titles:
        quality = pl.when(read_by="estimated").then(Quality.OPERATOR_ESTIMATE.value).otherwise("quality")
        rows = rows.with_columns(table.ways_of_reading()).with_columns(quality=quality.cast(pl.Int8))
    return checked_totals(rows, "totals", context)


def checked_totals(rows: pl.DataFrame, format: str, context: Context) -> Iterator[Batch]:
    """Rows of `TOTALS`, with their `line`, as a batch in which no energy counts twice."""
    names = [name for name in AMOUNTS.values() if name in rows]
    is_sent, span = pl.any_horizontal(pl.col(names).is_not_null()), ("point", "period_start", "period_end")
    # An empty zone is kept, to show that the others are not all. A form may have a third zone that a meter has not.
    is_spare = pl.col("zone").is_in(NUMBERED_ZONES[2:]) & ~is_sent.any().over("point", "zone")
    is_gap = (is_sent.any() | (pl.len() == 1)).over(span) & (pl.col("zone") != "all") & ~is_spare
    rows = rows.filter(is_sent | (is_gap & is_sent.any()))
    _refuse(rows.filter(pl.col("period_end") < pl.col("period_start")), "the period ends before it starts", context)
    key = [*span, "zone"]
    for name in names:
        sent = rows.drop_nulls(name).unique([*key, name], keep="first", maintain_order=True).sort(*key, "line")
        overlaps = pl.col("period_start") <= pl.col("period_end").cum_max().shift().over("point", "zone")
        _refuse(sent.filter(overlaps), "another row covers some of these days in this zone; both ends count", context)
        if name in SERIES:
            cause = "the zone all and a single zone both cover these days, so the energy would count twice"
            _refuse(_beside_their_sum(sent), cause, context)
    rows = rows.group_by(key).max().sort(key)
    if rows.height:
        yield context.batch("totals", rows.select(name for name in TOTALS if name in rows), format)


def _beside_their_sum(rows: pl.DataFrame) -> pl.DataFrame:
    sums, parts = rows.filter(zone="all"), rows.filter(pl.col("zone") != "all")
    return sums.join(parts, on="point", suffix="_part").filter(
        pl.col("period_start") <= pl.col("period_end_part"), pl.col("period_start_part") <= pl.col("period_end")
    )


def read_indexes(sheet: Sheet, header: Header, context: Context) -> Iterator[Batch]:
    table = _Texts(sheet, header, INDEXES_TABLE, context)
    if len(empty := table.texts.filter(pl.col("index").is_null())):
        context.note(f"Rows with no index were left: {len(empty):,}, the first on line {empty['line'][0]}.")
    table.texts = table.texts.drop_nulls("index")
    _refuse(table.texts.filter(pl.col("meter").is_null()), "the meter is empty", context)
    stamps = table.cells("read_at").stamps()
    registers = table.cells("register").read(lambda text: read_register(text, context.zones))
    walls = [stamp.in_poland for stamp in stamps]
    rows = pl.DataFrame(
        [
            table.points(),
            table.texts["meter"],
            pl.Series("read_on", [day_of(wall + DAY // 2) for wall in walls], pl.Date),
            pl.Series("is_timed", [stamp.has_time for stamp in stamps], pl.Boolean),
            pl.Series("series", [series for series, _ in registers], pl.String),
            pl.Series("zone", [zone for _, zone in registers], pl.String),
            table.amounts("index", limits.INDEX),
            table.ways_of_reading(),
            pl.Series("wall", walls, pl.Int32),
            table.texts["line"],
        ]
    )
    rows = rows.with_columns(pl.lit(None, pl.Int64).alias(name) for name in ("sent_multiplier", "adjustment"))
    register = ["point", "meter", "series", "zone"]
    rows = rows.sort(~IS_REAL, "line").unique([*register, "wall", "index"], keep="first", maintain_order=True)
    clashes = rows.filter(~pl.struct(*register, "wall").is_first_distinct())
    _refuse(clashes, "another row gives this register another index at the same time; keep the right one", context)
    from_midnight = ((pl.col("wall") + DAY // 2) % DAY - DAY // 2).abs()
    nearest = rows.sort(~IS_REAL, from_midnight, "wall").unique([*register, "read_on"], keep="first")
    if nearest.height < rows.height:
        context.note("Of a register's indexes within one day, the one nearest to midnight was kept, a real one first.")
    if nearest.height:
        yield context.batch(
            "indexes",
            nearest.sort("point", "read_on", *register[1:]).select(INDEXES.names()),
            "indexes",
        )


def _refuse(rows: pl.DataFrame, cause: str, context: Context, column: str | None = None) -> None:
    if rows.height:
        raise context.refusal(cause, rows["line"].sort()[0], column)


class _Texts:
    """A table's cells under our names for its columns. A fault is told under the file's own."""

    def __init__(self, sheet: Sheet, header: Header, table: Table, context: Context) -> None:
        texts = read_cells(sheet, header, table)
        numbers = [pl.col(column.name) for column in table.columns if column.kind == "decimal" and column.name in texts]
        given = (pl.when(~each.str.strip_chars().str.to_lowercase().is_in(MISSING)).then(each) for each in numbers)
        self.texts, self.titles, self.context = texts.with_columns(given), titles_of(header, table), context

    def cells(self, name: str) -> Cells:
        cells = self.texts[name].fill_null("").to_list() if name in self.texts else [""] * self.texts.height
        return Cells(cells, self.texts["line"].to_list(), self.titles.get(name, ""), self.context)

    def points(self) -> pl.Series:
        if "point" in self.texts:
            return pl.Series("point", self.cells("point").points(), pl.String)
        return pl.Series("point", [self.context.given_point()] * self.texts.height, pl.String)

    def ways_of_reading(self) -> pl.Series:
        return pl.Series("read_by", self.cells("read_by").read(_way_of_reading), pl.String)

    def days(self, name: str) -> pl.Series:
        days = self.texts[name].str.to_date("%Y-%m-%d", strict=False)
        self._refuse(days.is_null(), "is no date, such as 2022-12-31", name)
        self._refuse(~days.is_between(limits.FIRST_DAY, limits.LAST_DAY), IMPLAUSIBLE, name)
        return days

    def amounts(self, name: str, most: int | pl.Series) -> pl.Series:
        """`most` is the largest that makes sense, for all rows or for each."""
        amounts = self.texts[name].cast(pl.Decimal(DIGITS, PLACES), strict=False).to_physical().cast(pl.Int64)
        is_wrong = self.texts[name].is_not_null() & ~((amounts >= 0) & (amounts <= most * PER_UNIT)).fill_null(False)
        if is_wrong.any():
            limit = most if isinstance(most, int) else most.filter(is_wrong)[0]
            self._refuse(is_wrong, f"is not a number from 0 to {limit:,}", name)
        return amounts

    def _refuse(self, is_wrong: pl.Series, cause: str, name: str) -> None:
        _refuse(self.texts.filter(is_wrong), cause, self.context, self.titles[name])


def _way_of_reading(text: str) -> str | None:
    if squash(text) in ("rzeczywisty", "actual"):  # it is no estimate, and that is all that this says
        return None
    if text not in ("", *WAYS_OF_READING):
        raise CellError(text, f"is no way of reading; write {', '.join(WAYS_OF_READING)}, or nothing")
    return text or None
