"""Placing readings in their segments and zones, with two look-ups and no join.

The points of a month fall into few layouts: the same days under the same schedules and clock. Each layout is
worked out once, as a code for each hour, so a reading's code is `codes[offsets[point] + hour]`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from math import prod

import polars as pl

from taryfa.tariff_tables.catalog.schedules import follows_signal
from taryfa.tariff_tables.vocabulary import SIDES
from taryfa.transforms.calendar import CELLS, ZONE, hour_in_month, hours_of
from taryfa.transforms.days import INSTANT
from taryfa.transforms.rating.contracts.profiles import Profile
from taryfa.transforms.rating.contracts.supply import at_start_of
from taryfa.transforms.rating.holds import hold, time_text
from taryfa.transforms.rating.inputs import among
from taryfa.transforms.schemas.rating import HOLDS, Holds

MARGIN = 24  # hours around a layout's codes, since a month's files hold both gas and electricity, whose days differ
SHAPE = ("date_from", "date_to", "distribution_schedule", "sale_schedule", "peak_schedule", "meter_clock", "by_day")


@dataclass(frozen=True)
class Schedules:
    """The distinct schedules, end to end. The first of each kind stands for none."""

    names: pl.Series  # of all their zones
    zones: pl.Series  # as positions in `names`
    peak_hours: pl.Series
    of_profile: pl.DataFrame  # `schedule` and `peak_schedule`, by the profile's number
    signalled: pl.DataFrame  # `schedule, start, position`: each known hour of the schedules that follow a signal

    @property
    def parts(self) -> dict[str, int]:
        """What a code is made of, and how many values each part takes. Ordinal 0 is outside a point's segments."""
        zones = len(self.names)
        return {"distribution_zone": zones, "sale_zone": zones, "is_peak": 2, "day": 32, "ordinal": 32}


def collect_schedules(profiles: Sequence[Profile], signals: pl.LazyFrame) -> Schedules:
    zones: dict[tuple[str, ...], int] = {("all",) * CELLS: 0}
    peaks: dict[tuple[bool, ...], int] = {(False,) * CELLS: 0}
    numbers = [
        (
            zones.setdefault(profile.schedule, len(zones)) if profile.schedule else 0,
            peaks.setdefault(profile.peak_hours, len(peaks)) if profile.peak_hours else 0,
        )
        for profile in profiles
    ]
    names = list(dict.fromkeys(["all", *(zone for profile in profiles for zone in profile.zones)]))
    positions = {name: position for position, name in enumerate(names)}
    by_signal = {
        (zones[profile.schedule], zone, positions[zone])
        for profile in profiles
        if follows_signal(profile.schedule)
        for zone in profile.zones
    }
    return Schedules(
        pl.Series(names, dtype=ZONE),
        pl.Series([positions.get(zone, 0) for schedule in zones for zone in schedule], dtype=pl.Int32),
        pl.Series([is_peak for schedule in peaks for is_peak in schedule]),
        pl.DataFrame(numbers, schema={"schedule": pl.Int32, "peak_schedule": pl.Int32}, orient="row"),
        _follow_signals(by_signal, signals),
    )


def _follow_signals(zones: set[tuple[int, str, int]], signals: pl.LazyFrame) -> pl.DataFrame:
    """A signal is known by the names of its zones. Of an hour that was sent twice, the newest counts."""
    wanted = pl.LazyFrame(list(zones), {"schedule": pl.Int32, "zone": pl.String, "position": pl.Int32}, orient="row")
    if not zones:
        return pl.DataFrame(schema={"schedule": pl.Int32, "start": INSTANT, "position": pl.Int32})
    newest = signals.join(wanted, on="zone").sort("file_id").unique(["schedule", "start"], keep="last")
    return newest.select("schedule", "start", "position").collect()


def hold_unsignalled(legs: pl.DataFrame, profiles: Sequence[Profile], schedules: Schedules) -> Holds:
    """The legs come with their `schedule`. Totals are in the meter's own zones, and need no signal."""
    following = [number for number, profile in enumerate(profiles) if follows_signal(profile.schedule)]
    if not following or (legs := legs.filter(pl.col("profile").is_in(following), source="intervals")).is_empty():
        return HOLDS.empty()
    days = ("schedule", "date_from", "date_to")
    hours = pl.concat(hours_of(month).select("start", "day") for month in legs["month"].unique())
    unknown = (
        legs.select(days)
        .unique()
        .join(hours, how="cross")
        .filter(pl.col("day").is_between("date_from", "date_to"))
        .join(schedules.signalled, on=["schedule", "start"], how="anti")
        .group_by(days)
        .agg(pl.min("start"))
    )
    first = legs.join(unknown, on=days).sort("start").unique("period", keep="first")
    return hold(first, "no_zone_signal", group="tariff_group", start=time_text())


@dataclass(frozen=True)
class Layout:
    month: date
    starting_at: int
    members: pl.DataFrame  # point_id, ordinal, segment
    offsets: pl.Series  # from the first point's id on
    codes: pl.Series
    schedules: Schedules

    @property
    def points(self) -> pl.Series:
        return self.members["point_id"]

    @property
    def in_reach(self) -> pl.Expr:
        """The readings that can be located. Where most are wanted, passing over the others is the cheaper way."""
        if len(self.offsets) > 4 * len(self.members):
            return among(self.points)
        return pl.col("point_id").is_between(self.points[0], self.points[-1])

    @property
    def bucket(self) -> pl.Expr:
        """A reading's point and code, as one number."""
        # `gather` checks and converts any other type of index, which is a fifth of the scan.
        hour = hour_in_month(self.month, self.starting_at).cast(pl.UInt32, wrap_numerical=True)
        place = (pl.col("point_id") - self.points[0]).cast(pl.UInt32, wrap_numerical=True)
        code = pl.lit(self.codes).gather(pl.lit(self.offsets).gather(place) + hour)
        return (pl.col("point_id").cast(pl.Int64) * prod(self.schedules.parts.values()) + code).alias("bucket")

    def name(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Spell `bucket` out: point, segment, both zones, `is_peak`, and `day` where the segment asked for it."""
        parts, rest = {}, pl.col("bucket")
        for name, size in self.schedules.parts.items():
            parts[name], rest = rest % size, rest // size
        zones = pl.lit(self.schedules.names)
        return (
            rows.with_columns(
                point_id=rest.cast(pl.Int32),
                ordinal=parts["ordinal"].cast(pl.Int32),
                distribution_zone=zones.gather(parts["distribution_zone"]),
                sale_zone=zones.gather(parts["sale_zone"]),
                is_peak=parts["is_peak"] == 1,
                day=pl.when(parts["day"] > 0).then((pl.lit(self.month).to_physical() + parts["day"] - 1).cast(pl.Date)),
            )
            .join(self.members.lazy(), on=["point_id", "ordinal"])
            .drop("bucket", "ordinal")
        )


def lay_out(segments: pl.DataFrame, schedules: Schedules, starting_at: int = 0) -> Iterator[Layout]:
    """A layout for each month of these segments, which do not overlap."""
    chosen = segments.select("month", "point_id", "segment", *SHAPE).sort("point_id", "date_from")
    for (month,), of_month in chosen.partition_by("month", as_dict=True).items():
        yield _lay_out_month(of_month, month, schedules, starting_at)


def _lay_out_month(segments: pl.DataFrame, month: date, schedules: Schedules, starting_at: int) -> Layout:
    hours = hours_of(month, starting_at).with_row_index("hour")
    shapes = segments.select(SHAPE).unique(maintain_order=True).with_row_index("shape")
    row = pl.int_range(pl.len(), dtype=pl.Int32)
    members = segments.join(shapes, on=SHAPE, maintain_order="left").select(
        "point_id", "segment", "shape", ordinal=row - at_start_of("point_id", row) + 1
    )
    points = members.group_by("point_id", maintain_order=True).agg("shape")
    layouts = points.select("shape").unique(maintain_order=True).with_row_index("layout", offset=1)
    points = points.join(layouts, on="shape")

    coded = (
        layouts.with_columns(ordinal=pl.int_ranges(1, pl.col("shape").list.len() + 1, dtype=pl.Int32))
        .explode("shape", "ordinal")
        .join(shapes, on="shape")
        .join(hours, how="cross")
        .filter(pl.col("day").is_between("date_from", "date_to"))
    )
    for side in SIDES:
        signalled = schedules.signalled.rename({"schedule": f"{side}_schedule", "position": f"{side}_signal"})
        coded = coded.join(signalled, on=[f"{side}_schedule", "start"], how="left")
    coded = coded.select(at=MARGIN + pl.col("layout") * len(hours) + pl.col("hour"), code=_code(schedules))
    codes = pl.zeros((len(layouts) + 1) * len(hours) + 2 * MARGIN, pl.Int32, eager=True).scatter(
        coded["at"], coded["code"]
    )
    places = points["point_id"] - members["point_id"][0]
    reach = members["point_id"][-1] - members["point_id"][0] + 1
    offsets = pl.zeros(reach, pl.Int64, eager=True).scatter(places, points["layout"].cast(pl.Int64) * len(hours))
    return Layout(month, starting_at, members.drop("shape"), (offsets + MARGIN).cast(pl.UInt32), codes, schedules)


def _code(schedules: Schedules) -> pl.Expr:
    def zone_of(side: str) -> pl.Expr:
        cell = pl.when(meter_clock="winter").then("winter_cell").otherwise("local_cell")
        return pl.coalesce(f"{side}_signal", pl.lit(schedules.zones).gather(pl.col(f"{side}_schedule") * CELLS + cell))

    parts = {
        "distribution_zone": zone_of("distribution"),
        "sale_zone": zone_of("sale"),
        # The capacity market keeps civil time, whatever the meter's clock.
        "is_peak": pl.lit(schedules.peak_hours).gather(pl.col("peak_schedule") * CELLS + pl.col("local_cell")),
        "day": pl.when("by_day").then(pl.col("day").dt.day()).otherwise(0),
        "ordinal": pl.col("ordinal"),
    }
    code = pl.lit(0, pl.Int32)
    for name, size in reversed(schedules.parts.items()):
        code = code * size + parts[name].cast(pl.Int32)
    return code
