"""Writing the batches of meter files into the warehouse."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from zoneinfo import ZoneInfo

import polars as pl

from taryfa.flows.readers.meters.batches import Batch
from taryfa.flows.readers.meters.remarks import list_remarks
from taryfa.flows.warehouse.points import ids_of, register
from taryfa.flows.warehouse.readings.stored import sent_series, write_readings
from taryfa.flows.warehouse.storage.manifest import Entry
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.storage.tables import TABLES
from taryfa.transforms.calendar import HOUR, month_start
from taryfa.transforms.days import POLAND, next_month
from taryfa.transforms.rating.metering.readings import GAS, IMPORT, day_starts_at, minutes_of
from taryfa.transforms.schemas.declaring import conform
from taryfa.transforms.schemas.meter_data import SERIES

Part = tuple[int, Batch]  # with its file id


@dataclass
class Intake:
    """What has been written and is not yet in the manifest. A refused file's is simply dropped."""

    points: pl.DataFrame
    entries: list[tuple[str, Entry]] = field(default_factory=list)
    deliveries: list[pl.DataFrame] = field(default_factory=list)  # sums for each month, point and file
    voids: list[pl.DataFrame] = field(default_factory=list)

    def copy(self) -> "Intake":
        return Intake(self.points, list(self.entries), list(self.deliveries), list(self.voids))

    def write(self, store: Store, parts: Sequence[Part]) -> None:
        by_kind: dict[str, list[Part]] = defaultdict(list)
        for part in parts:
            if not part[1].rows.is_empty():
                by_kind[part[1].kind].append(part)
        for kind, of_kind in by_kind.items():
            rows = self._keyed(of_kind)
            if kind != "intervals":
                whole = pl.concat([TABLES[kind].to_frame(), rows], how="diagonal_relaxed")  # what was not sent is null
                self.entries.append((kind, store.write(kind, conform(TABLES[kind], whole))))
                continue
            if len(of_kind) > 1 and not _is_in_order(rows):
                rows = rows.sort("point_id", "start")
            elif not rows["point_id"].is_sorted():
                rows = rows.sort("point_id", maintain_order=True)
            for month, of_month in split_into_months(rows):
                self.entries.append(("readings", write_readings(store, "readings", of_month, month)))
                self.deliveries.append(_sum_deliveries(of_month, month))
        for table, remarks in list_remarks(parts):
            rows = conform(TABLES[table], self._with_point_ids(remarks))
            self.entries.append((table, store.write(table, rows)))
            self.voids += [rows] if table == "voids" else []

    def _keyed(self, parts: Sequence[Part]) -> pl.DataFrame:
        """The parts as one frame, with `file_id` and `point_id`."""
        frames = [batch.rows for _, batch in parts]
        if len({frame.schema.get("point") for frame in frames}) > 1:
            frames = [frame.cast({"point": pl.String}) for frame in frames]
        rows = pl.concat(frames, how="diagonal", rechunk=len(frames) > 1)
        ids = pl.Series([file_id for file_id, _ in parts], dtype=pl.Int32)
        counts = pl.Series([len(frame) for frame in frames])
        return self._with_point_ids(rows.with_columns(file_id=_repeat(ids, counts)))

    def _with_point_ids(self, rows: pl.DataFrame) -> pl.DataFrame:
        if "point" not in rows.columns:
            return rows
        runs = rows["point"].rle().struct.unnest()  # a point's rows lie together, so each name is looked up once
        self.points = register(self.points, runs["value"])
        return rows.with_columns(point_id=_repeat(ids_of(self.points, runs["value"]), runs["len"])).drop("point")


def _is_in_order(rows: pl.DataFrame) -> bool:
    goes_on = (pl.col("point_id") > pl.col("point_id").shift()) | (pl.col("start") >= pl.col("start").shift())
    return rows["point_id"].is_sorted() and rows.select(goes_on.all()).item()


def _repeat(values: pl.Series, counts: pl.Series) -> pl.Expr:
    return pl.lit(values[0], values.dtype) if len(values) == 1 else pl.lit(values).repeat_by(pl.lit(counts)).explode()


def split_into_months(rows: pl.DataFrame) -> Iterator[tuple[date, pl.DataFrame]]:
    """Electricity by civil months, and gas by its own."""
    series = sent_series(rows)
    for names in ([name for name in series if name != GAS], [name for name in series if name == GAS]):
        if not names:
            continue
        kept = rows.drop((name for name in SERIES if name not in names), strict=False)
        if len(names) < len(series):
            kept = kept.filter(pl.any_horizontal(pl.col(*names).is_not_null()))
        hour = day_starts_at(names[0])
        first, last = (_month_of(start, hour) for start in kept.select(pl.min("start"), last=pl.max("start")).row(0))
        if first == last:
            yield first, kept
            continue
        months = pl.date_range(first, last, "1mo", eager=True)
        ends = pl.Series([month_start(next_month(month), hour) for month in months])
        placed = kept.with_columns(month=ends.search_sorted(kept["start"], side="right"))
        for (place,), of_month in placed.partition_by("month", as_dict=True, include_key=False).items():
            yield months[place], of_month


def _month_of(start: datetime, starting_at: int) -> date:
    wall = start.astimezone(ZoneInfo(POLAND)).replace(tzinfo=None)
    return (wall - starting_at * HOUR).date().replace(day=1)


def _sum_deliveries(rows: pl.DataFrame, month: date) -> pl.DataFrame:
    taken = next((pl.col(name) for name in (IMPORT, GAS) if name in rows.columns), pl.lit(None, pl.Int64))
    is_one_file = rows["file_id"].min() == rows["file_id"].max()
    return (
        rows.lazy()
        .set_sorted("point_id")
        .with_columns(taken=taken)
        .group_by("point_id", *([] if is_one_file else ["file_id"]))
        .agg(
            pl.col("taken").sum(),
            minutes=minutes_of("taken"),
            first_start=pl.first("start"),
            last_start=pl.last("start"),
        )
        .select("point_id", "taken", "minutes", "first_start", "last_start", month=pl.lit(month))
        .collect()
    )
