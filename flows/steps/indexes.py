"""Indexes that a person gives: checked at once, and stored as a file of their own, which can be withdrawn."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.flows.arguments import today
from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.cells import CellError, squash
from taryfa.flows.readers.files.numbers import EITHER, plain
from taryfa.flows.readers.meters.registers import EXPORT, GAS, IMPORT, MAX_POWER, Register, read_register
from taryfa.flows.readers.meters.values import PLACES, read_values
from taryfa.flows.readers.tariffs import zone_names
from taryfa.flows.warehouse.readings.stored import indexes_in_force, next_file_id
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.storage.tables import TABLES
from taryfa.flows.warehouse.versions import current_versions, read_catalog, scan_master
from taryfa.tariff_tables.catalog.schedules import zone_rows
from taryfa.transforms.days import DAY
from taryfa.transforms.rating.metering.indexes import IS_REAL
from taryfa.transforms.rating.plausibility import MOST_AN_HOUR
from taryfa.transforms.schemas.meter_data import WAYS_OF_READING

Index = str | int | Decimal
Indexes = Index | list[str] | Mapping[str, Index] | None  # one number, texts such as "night=1200", or by register
Row = Mapping[str, Any]
MOST_HOME_KW = 100  # well above the 40 kW of the largest usual connection
AMOUNT = pl.Decimal(24, PLACES)
SHOWN = pl.Schema(
    {"point": pl.String(), "meter": pl.String(), "read_at": pl.Date(), "register": pl.String(), "index": AMOUNT}
    | {"read_before": pl.Date(), "index_before": AMOUNT, "used": AMOUNT}
)


def parse_indexes(given: Indexes) -> Mapping[str, Index]:
    """By register. The register "" is a meter's only one."""
    if given is None or isinstance(given, Mapping):
        return given or {}
    if not isinstance(given, str | list):
        return {"": given}
    indexes: dict[str, str] = {}
    for text in [given] if isinstance(given, str) else given:
        register, _, index = text.rpartition("=")
        if register in indexes:
            raise _twice(register or "all")
        indexes[register] = index
    return indexes


def store_reading(
    run: Run,
    point: str,
    on: date,
    indexes: Mapping[str, Index],
    *,
    meter: str | None = None,
    read_by: str = "customer",
    is_control: bool = False,
) -> pl.DataFrame:
    """Returns SHOWN. A control reading ends no billing period."""
    if read_by not in WAYS_OF_READING:
        text = message("A meter is read in one of these ways: {ways}.")
        raise Refusal(text, argument="read_by", ways=", ".join(WAYS_OF_READING))
    if not limits.FIRST_DAY <= on <= today():
        raise Refusal(message("No meter can have been read on {day}."), argument="on", day=on)
    with run.changing() as store:
        contracts, meters, stored = _read_point(store, point)
        in_force = contracts.filter(_touches(on)).to_dicts()
        if not in_force and on > contracts["valid_from"][0]:
            raise Refusal(message("{point} has no contract on {day}."), argument="on", point=point, day=on)
        fitted = _choose_meter(point, on, meter, meters, stored)
        if read_by == "estimated" and len(stored.filter(IS_REAL, meter=fitted["meter"], read_on=on)):
            text = message("An estimate does not replace the real reading of {day}. If that one is wrong, cancel it.")
            raise Refusal(text, argument="read_by", day=on)
        # A reading that replaces one which ends a period ends it too, or the old index would go on being billed.
        is_control &= stored.filter(pl.col("is_control").ne_missing(True), read_on=on).is_empty()
        known = stored.filter(pl.col("meter") == fitted["meter"], pl.col("read_on") != on)
        before = _by_register(known.filter(pl.col("read_on") < on).sort("read_on", "file_id"))
        after = _by_register(known.filter(pl.col("read_on") > on).sort("read_on", "file_id", descending=[True, False]))
        nearest = _at_one_visit(before, max) or _at_one_visit(after, min)
        wanted = [_registers_of(store, contract, on) for contract in in_force]
        given = _read_indexes(indexes, nearest or next(iter(wanted), []), zone_names(run.workspace / "tariffs"))
        _check_registers(list(given), nearest, wanted)
        most_kw = max(map(_most_kw, in_force), default=MOST_AN_HOUR)
        shown, rows = [], []
        for register, index in given.items():
            row = register._asdict() | {"read_on": on, "index": index, "meter": fitted["meter"], "read_by": read_by}
            earlier, later = before.get(register), after.get(register)
            used = _used(earlier, row, fitted, most_kw, earlier) if earlier else None
            if later:
                _used(row, later, fitted, most_kw, later)
            _check_size(row, fitted, most_kw)
            last = (earlier["read_on"], _in_units(earlier)) if earlier else (None, None)
            shown.append((point, fitted["meter"], on, str(register), _in_units(row), *last, used))
            rows.append(row | {"point_id": contracts["point_id"][0], "is_timed": False, "is_control": is_control})
        _store(store, f"reading of {point} on {on}", pl.DataFrame(rows, TABLES["indexes"]))
    return pl.DataFrame(shown, SHOWN, orient="row")


def cancel_reading(run: Run, point: str, on: date, meter: str | None = None) -> pl.DataFrame:
    """Take back a day's indexes, from whatever file. A row with no index marks it, so a replay still finds them."""
    with run.changing() as store:
        _, _, stored = _read_point(store, point)
        found = stored.filter(pl.col("read_on") == on, pl.col("meter") == meter if meter else True).sort("file_id")
        if found.is_empty():
            days = ", ".join(map(str, stored["read_on"].unique().sort().tail(5))) or "-"
            text = message("{point} has no index of {day}. Its latest are of: {days}.")
            raise Refusal(text, argument="on", point=point, day=on, days=days)
        found = found.unique(["meter", "series", "zone"], keep="last", maintain_order=True)
        _store(
            store,
            f"cancelled reading of {point} on {on}",
            found.with_columns(index=None, version=None, read_before=None),
        )
    shown = [
        (point, row["meter"], on, str(_register(row)), _in_units(row), None, None, None) for row in found.to_dicts()
    ]
    return pl.DataFrame(shown, SHOWN, orient="row")


def _read_point(store: Store, point: str) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Its contracts, its meters, and the indexes that stand."""
    versions = current_versions(store)
    contracts, meters = (scan_master(store, versions, name).filter(point=point) for name in ("contracts", "meters"))
    if (found := contracts.sort("valid_from").collect()).is_empty():
        raise Refusal(message("No contract names the point {point}."), argument="point", point=point)
    return found, meters.collect(), indexes_in_force(store, found["point_id"])


def _store(store: Store, name: str, rows: pl.DataFrame) -> None:
    file_id = next_file_id(store)
    store.append("indexes", rows.with_columns(file_id=file_id))
    file = {"file_id": file_id, "last_file_id": file_id, "name": name, "format": "typed", "rows": len(rows)}
    store.append("files", pl.DataFrame([file | {"run_id": store.manifest.version}], TABLES["files"]))


def _touches(day: date) -> pl.Expr:
    """A reading on the day after a row's last one closes it."""
    return (pl.col("valid_from") <= day).fill_null(True) & (pl.col("valid_to") >= day - DAY).fill_null(True)


def _choose_meter(point: str, on: date, meter: str | None, listed: pl.DataFrame, stored: pl.DataFrame) -> Row:
    """Its row of meters.csv. Where that lists none of the point's, the one that was read last is taken."""
    fitted = listed.filter(_touches(on)).sort("valid_from").unique("meter", keep="first", maintain_order=True)
    if listed.is_empty():
        read = stored.filter(pl.col("read_on") <= on) if stored["read_on"].le(on).any() else stored
        last = read.filter(pl.col("read_on") == pl.max("read_on"))
        opened = last.join(read.filter(pl.col("read_on") < pl.max("read_on")), on="meter", how="anti")  # by a swap
        names = [meter] if meter else (opened if len(opened) else last)["meter"].unique().sort()
        fitted = pl.DataFrame({"meter": names}).with_columns(multiplier=1, digits=None)
    if len(chosen := fitted.filter(meter=meter) if meter else fitted) == 1:
        return chosen.row(0, named=True)
    facts = {"point": point, "day": on, "meter": meter, "meters": ", ".join(fitted["meter"])}
    if meter:
        text = message("meters.csv does not list the meter {meter} at {point} on {day}.")
    elif len(fitted):
        text = message("{point} has several meters on {day}; say which was read: {meters}.")
    else:
        text = message("No meter of {point} is known on {day}; give its number.")
    raise Refusal(text, argument="meter", **facts)


def _register(row: Row) -> Register:
    return Register(row["series"], row["zone"])


def _by_register(rows: pl.DataFrame) -> dict[Register, Row]:
    """The last row of each."""
    return {_register(row): row for row in rows.iter_rows(named=True)}


def _at_one_visit(rows: Mapping[Register, Row], which: Any) -> list[Register]:
    day = which((row["read_on"] for row in rows.values()), default=None)
    return [register for register, row in rows.items() if row["read_on"] == day]


def _registers_of(store: Store, contract: Row, on: date) -> list[Register]:
    """Those without which a contract cannot be billed."""
    catalog = read_catalog(store, current_versions(store))
    name = contract["distribution_tariff"] or contract["sale_tariff"]
    if name not in catalog.tariffs:
        return []
    if catalog.tariffs[name].commodity == "gas":
        return [Register(GAS)]
    zones = dict.fromkeys(row.zone for row in zone_rows(catalog.layers, name, contract["group"], on)) or ["all"]
    exports = contract["settlement"] not in (None, "none") and not contract["source_point"]
    return [Register(series, zone) for series in (IMPORT, EXPORT)[: 1 + exports] for zone in zones]


def _read_indexes(indexes: Mapping[str, Index], usual: list[Register], zones: Mapping[str, str]) -> dict[Register, int]:
    own_zones, given = {squash(name): zone for name, zone in zones.items()}, {}
    for name, index in indexes.items():
        try:
            register = usual[0] if not name and len(usual) == 1 else read_register(name, own_zones)
        except CellError:
            text = message("{text!r} is no register; write one as day, T1, export night, 1.8.1 or max_kw.")
            raise Refusal(text, argument="index", text=name) from None
        if register in given:
            raise _twice(str(register))
        try:
            value = read_values([str(index)], units=("kwh", "m3", "kw", "kvarh"))[str(index)]
        except CellError:
            value = None
        if value is None or not 0 <= value <= limits.INDEX * 10**PLACES:
            raise Refusal(message("{text!r} is no index; write it as 1234.5."), argument="index", text=str(index))
        if register.series != GAS and isinstance(index, str) and EITHER.fullmatch(index.strip()):
            text = message("{text!r} may have thousands or decimals; write it with no mark, or add a fourth decimal.")
            raise Refusal(text, argument="index", text=index)
        given[register] = value
    return given


def _twice(register: str) -> Refusal:
    return Refusal(message("The register {register} is given twice."), argument="index", register=register)


def _check_registers(given: list[Register], nearest: list[Register], wanted: list[list[Register]]) -> None:
    """The meter's last registers must go on under their names. A contract asks only for as many as it has zones."""

    def zones(registers: list[Register], series: str) -> set[str]:
        return {each.zone for each in registers if each.series == series and each.zone != "all"}

    def is_spare(last: Register) -> bool:
        """A sum beside its zones, or zones beside their sum, as where the group changed."""
        whole, parts = Register(last.series), zones(nearest, last.series)
        if last == whole:
            return bool(parts) and parts <= zones(given, last.series)
        return whole in nearest and whole in given

    lacking = [each for each in nearest if each not in given and not is_spare(each)]
    for needed in wanted if not lacking else ():
        for series in dict.fromkeys(each.series for each in needed):
            if all(each.series != series for each in given) or len(zones(given, series)) < len(zones(needed, series)):
                lacking += [each for each in needed if each.series == series and each not in given]
    if lacking or not given:
        text = message("The reading lacks these registers: {registers}. Give each as REGISTER=INDEX.")
        raise Refusal(text, argument="index", registers=", ".join(dict.fromkeys(map(str, lacking))) or "all")


def _most_kw(contract: Row) -> Decimal | int:
    """More than the point can take or give, hour after hour."""
    power = max(contract["contracted_power_kw"] or 0, contract["installed_kw"] or 0)
    is_home = contract["group"].upper().startswith("G")
    return max(2 * power, MOST_HOME_KW) if contract["contracted_power_kw"] or is_home else MOST_AN_HOUR


def _in_units(row: Row) -> Decimal:
    return Decimal(plain(Decimal(row["index"]).scaleb(-PLACES)))


def _check_size(row: Row, meter: Row, most_kw: Decimal | int) -> None:
    if row["series"] == MAX_POWER and _in_units(row) > most_kw:
        raise Refusal(message("{index} kW is more than the point can take."), argument="index", index=_in_units(row))
    if meter["digits"] and _in_units(row) >= 10 ** meter["digits"]:
        text = message("{index} has more than the meter's {digits} digits.")
        raise Refusal(text, argument="index", index=_in_units(row), digits=meter["digits"])


def _used(earlier: Row, later: Row, meter: Row, most_kw: Decimal | int, stored: Row) -> Decimal | None:
    """What a register counted between two readings, of which one is `stored` and the other new."""
    if later["series"] == MAX_POWER:
        return None
    step, turn = _in_units(later) - _in_units(earlier), 10 ** (meter["digits"] or 20)
    step += turn if -2 * step > turn else 0  # a roll-over, as the engine tells it
    used: Decimal = round(step * meter["multiplier"], PLACES)
    if 0 <= used <= most_kw * 24 * ((later["read_on"] - earlier["read_on"]).days + 1):
        return used
    falls = message(
        "The register {register} would fall: {index} does not fit {other} of {day}. If that one is wrong, cancel it."
    )
    leaps = message(
        "The register {register} would count {used} between {index} and {other} of {day}, more than the point can use."
    )
    raise Refusal(
        falls if used < 0 else leaps,
        argument="index",
        register=str(_register(later)),
        index=_in_units(later if stored is earlier else earlier),
        other=_in_units(stored),
        day=stored["read_on"],
        used=Decimal(plain(used)),
    )
