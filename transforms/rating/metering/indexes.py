"""Register indexes, turned into totals from reading to reading."""

import polars as pl

from taryfa.transforms.days import DAY, ITS_DAYS
from taryfa.transforms.exact import PER_UNIT, fine, in_units, rounded
from taryfa.transforms.rating.contracts.supply import changes, runs_of
from taryfa.transforms.rating.holds import cause
from taryfa.transforms.rating.metering.readings import GAS, IMPORT
from taryfa.transforms.rating.plausibility import MOST_A_READING
from taryfa.transforms.schemas.meter_data import Quality
from taryfa.transforms.schemas.rating import Supply

REGISTER = ("point_id", "series", "zone")
HIGHEST_POWER = "max_dw"  # such a register shows the highest since the last reading, and does not run on
IS_REAL = pl.col("read_by").ne_missing("estimated")
PLACE = runs_of(*REGISTER).cast(pl.Int64) * 2**20 + pl.col("day").to_physical()  # rises by register, then by day


def totals_from_indexes(indexes: pl.DataFrame, meters: pl.DataFrame, supply: Supply) -> pl.DataFrame:
    """One row per register and pair of readings: `span_from, span_to, value`, or a `fault`."""
    dated = _add_meters(_add_unread_zones(date_readings(indexes, supply), supply), meters)
    is_power = pl.col("series") == HIGHEST_POWER
    readings = _add_advances(dated.filter(~is_power))
    quality = pl.when(read_by="estimated").then(Quality.OPERATOR_ESTIMATE.value).otherwise(Quality.MEASURED.value)
    totals = (
        _join_meters_up(readings)
        .with_columns(span=(changes(*REGISTER) | pl.col("closes_span").shift(fill_value=True)).cum_sum())
        .group_by("span", maintain_order=True)
        .agg(
            pl.col(*REGISTER).first(),
            pl.col("day", "closes_span", "read_by").last(),
            pl.col("file_id").max(),
            pl.col("fault").drop_nulls().first(),
            value=pl.sum("advance"),
        )
        .with_columns(span_from=pl.when(~changes(*REGISTER)).then(pl.col("day").shift()), span_to=pl.col("day") - DAY)
        .filter(pl.col("span_from").is_not_null(), "closes_span")
        .with_columns(quality=quality.cast(pl.Int8))
    )
    return pl.concat([totals, _highest_powers(dated.filter(is_power), totals)])


def _highest_powers(readings: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    """Each goes to the span of import that it closes or lies in, so it needs no reading before it.

    Where the kWh come as totals, it stands for its own last day.
    """
    power = (pl.col("index") * pl.col("multiplier")).clip(0, MOST_A_READING * PER_UNIT)
    readings = readings.with_columns(power=rounded(power, 0).cast(pl.Int64))
    counted = (
        totals.filter(series=IMPORT)
        .join(readings.select("point_id", "last_day", "power"), on="point_id")
        .filter(pl.col("last_day").is_between("span_from", "span_to"))
        .sort("power")
        .unique(["point_id", "span_from"], keep="last")
    )
    alone = readings.join(totals, on="point_id", how="anti")
    alone = alone.select("point_id", "file_id", "power", span_from="last_day", span_to="last_day")
    return (
        pl.concat([counted, alone], how="diagonal")
        .with_columns(pl.col("quality").fill_null(0), series=pl.lit(HIGHEST_POWER), zone=pl.lit("all"), value="power")
        .select(totals.columns)
    )


def list_steps(indexes: pl.DataFrame, meters: pl.DataFrame, supply: Supply) -> pl.DataFrame:
    """Each reading but a register's first, with `index_before` and `read_before`."""
    return (
        _add_meters(date_readings(indexes.filter(pl.col("series") != HIGHEST_POWER), supply), meters)
        .with_columns(index_before=pl.col("index").shift(), read_before=pl.col("read_on").shift())
        .filter(~changes(*REGISTER, "meter"))
    )


def date_readings(indexes: pl.DataFrame, supply: Supply) -> pl.DataFrame:
    """Add `day`, the first day after each reading.

    A bare date means that day's start, but on the last day of a month or of a contract it means its end.
    """

    def is_on(edge: str) -> pl.Expr:
        days = supply.select("point_id", read_on=edge).to_struct()
        return pl.struct("point_id", "read_on").is_in(days.implode())

    is_last_day = (pl.col("read_on") == pl.col("read_on").dt.month_end()) | is_on("valid_to")
    ends_supply = is_on("tenancy_to") & ~is_on("tenancy_from")
    is_at_end = ~pl.col("is_timed") & ((is_last_day & ~is_on("valid_from")) | ends_supply)
    return (
        indexes.with_columns(
            day=pl.when(is_at_end).then(pl.col("read_on") + DAY).otherwise("read_on"),
            is_on_contract_edge=is_on("valid_from") | is_on("valid_to"),
        )
        .sort(*REGISTER, "meter", "day", IS_REAL, "file_id", "read_on")
        .unique([*REGISTER, "meter", "day"], keep="last", maintain_order=True)
    )


def _add_unread_zones(readings: pl.DataFrame, supply: Supply) -> pl.DataFrame:
    """A row that `is_unread` for each zone that a reading left out.

    A zone may begin or end with a change of group, or where the meter was read only as a whole.
    """
    meter, day = ("point_id", "meter", "series"), pl.col("day")
    regrouped = supply.filter(changes("group"), ~changes("point_id")).select("point_id", day="valid_from").to_struct()
    is_edge = pl.struct("point_id", "day").is_in(regrouped.implode())
    zones = (
        readings.filter(pl.col("zone") != "all")
        .with_columns(is_edge=is_edge)
        .group_by(*meter, "zone")
        .agg(since=day.first(), until=day.last(), begins=pl.first("is_edge"), ends=pl.last("is_edge"))
    )
    is_outside = (day < pl.col("since")) & (pl.col("begins") | pl.col("is_whole"))
    is_outside |= (day > pl.col("until")) & (pl.col("ends") | pl.col("is_whole"))
    unread = (
        readings.with_columns(is_whole=(pl.col("zone") == "all").all().over(*meter, "day"))
        .unique([*meter, "day"], keep="last")
        .drop("zone")
        .join(zones, on=meter)
        .filter(~is_outside)
        .join(readings, on=[*meter, "zone", "day"], how="anti")
    )
    return pl.concat([readings.with_columns(is_unread=False), unread.select(*readings.columns, is_unread=True)])


def _add_meters(readings: pl.DataFrame, meters: pl.DataFrame) -> pl.DataFrame:
    """Add the multiplier and digits that held up to each reading. One that the operator sent goes first."""
    sent = pl.col("sent_multiplier").backward_fill().forward_fill().over(*REGISTER, "meter")
    since, until = ITS_DAYS
    fitted = meters.select("point_id", "meter", "multiplier", "digits", since=since, until=until).sort("since")
    rescaled_on = pl.when(pl.col("multiplier") != pl.col("multiplier").shift()).then("since").forward_fill()
    fitted = fitted.with_columns(rescaled_on=rescaled_on.over("point_id", "meter"))
    return (
        readings.with_columns(last_day=pl.col("day") - DAY, eve=pl.col("read_on") - DAY)
        .sort("eve")
        .join_asof(fitted, left_on="eve", right_on="since", by=["point_id", "meter"], check_sortedness=False)
        .with_columns(
            is_listed=(pl.col("last_day") <= pl.col("until") + DAY).fill_null(False)
            | ~pl.col("point_id").is_in(meters["point_id"].implode()),
            multiplier=pl.col("multiplier").fill_null(1),
        )
        .sort(*REGISTER, "meter", "day")
        .with_columns(
            rescaled_on=pl.when(sent.is_null()).then("rescaled_on"),
            is_listed=pl.col("is_listed") | sent.is_not_null(),
            multiplier=pl.coalesce(in_units(sent).cast(meters["multiplier"].dtype), "multiplier"),
        )
    )


def _add_advances(readings: pl.DataFrame) -> pl.DataFrame:
    """Add what each register counted since its reading before."""
    whole_m3 = (pl.col("index") + PER_UNIT // 2) // PER_UNIT * PER_UNIT
    index = pl.when(pl.col("series") == GAS).then(whole_m3).otherwise("index")
    unread_on = pl.coalesce(
        pl.when("is_unread").then("read_on"), pl.when(pl.col("is_unread").shift()).then(pl.col("read_on").shift())
    )
    counted = pl.when(unread_on.is_not_null()).then(0).otherwise(index.diff())
    step = pl.when(~changes(*REGISTER, "meter")).then(counted)
    full_turn = pl.lit(10, pl.Int64).pow(pl.col("digits")) * PER_UNIT
    # A fall is a roll-over only where the way round is the shorter one; a slight fall is a misreading.
    rolled = pl.when(step < 0, -2 * step > full_turn).then(step + full_turn).otherwise(step)
    is_absurd = rolled.abs().cast(pl.Float64) * pl.col("multiplier").cast(pl.Float64) > MOST_A_READING * PER_UNIT
    adjustment = pl.when(step.is_not_null()).then(pl.col("adjustment").fill_null(0))  # the operator's, as for losses
    fault = (
        pl.when(step.is_not_null(), unread_on.is_not_null())
        .then(cause("register_not_read", meter="meter", zone="zone", day=unread_on))
        .when(rolled < 0)
        .then(cause("index_falls", meter="meter", day="read_on"))
        .when(is_absurd)
        .then(cause("absurd_index", meter="meter", day="read_on", index=in_units("index"), multiplier="multiplier"))
        .when(step.is_not_null() & ~pl.col("is_listed"))
        .then(cause("meter_not_listed", meter="meter", day="read_on"))
        .when(step != 0, pl.col("rescaled_on") > pl.col("day").shift() + DAY)
        .then(cause("multiplier_not_read", meter="meter", day="rescaled_on"))
    )
    return readings.with_columns(
        advance=rounded(fine(rolled * ~is_absurd) * fine("multiplier"), 0).cast(pl.Int64) + adjustment,
        fault=fault,
        counted_since=pl.when(step != 0).then(PLACE.shift()),
        is_first=step.is_null(),
        is_last=changes(*REGISTER, "meter").shift(-1, fill_value=True),
    )


def _join_meters_up(readings: pl.DataFrame) -> pl.DataFrame:
    """Add `closes_span`. A swap of meters closes none, unless a month or a contract starts with it.

    Nor does a reading while another meter of the point counts on unread.
    """
    is_passed = pl.col("counted_since").fill_null(2**62).cum_min(reverse=True).shift(-1, fill_value=2**62) < PLACE
    follows = ~changes(*REGISTER) & pl.col("is_first") & pl.col("is_last").shift()
    gap = pl.col("day").to_physical().diff()
    is_swap = (follows & (gap <= 1)).fill_null(False)
    stays_open = is_swap & (pl.col("day").dt.day() != 1) & ~pl.col("is_on_contract_edge")
    lost = cause("swap_not_read", first_day=pl.col("day").shift(), last_day="day")
    return (
        readings.sort(*REGISTER, "day", "is_first")
        .with_columns(reading=runs_of(*REGISTER, "day"))
        .with_columns(
            fault=pl.coalesce("fault", pl.when(follows & (gap > 1)).then(lost)),
            closes_span=changes("reading").shift(-1, fill_value=True)
            & ~stays_open
            & ~is_passed
            & ~is_swap.shift(-1, fill_value=False),
        )
    )
