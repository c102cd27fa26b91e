"""What a dated change, a move and a change of meter do to the rows of the master tables."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

import polars as pl

from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.readers.files.cells import CellError, squash
from taryfa.flows.readers.user_tables import by_title, read_cell
from taryfa.flows.upkeep.formats import Cells, Edit, Row
from taryfa.flows.upkeep.writer import Master
from taryfa.tariff_tables.checks.schemas import find_cell_faults
from taryfa.tariff_tables.faults import Fault, nearest
from taryfa.tariff_tables.tables.account_tables import CUSTOMERS
from taryfa.tariff_tables.tables.columns import Table
from taryfa.tariff_tables.tables.master import CONTRACTS, METERS, PRICES
from taryfa.transforms.days import DAY
from taryfa.transforms.exact import PER_UNIT

Value = str | int | Decimal | date | bool | None
Values = Mapping[str, Value]

PLACING = ("point", "customer", "valid_from", "valid_to")
# What stays with the point, its connection and its meter when the customer changes. Any other cell was the customer's.
OF_THE_POINT = (
    *("point", "address", "network", "distribution_tariff", "sale_tariff", "group", "sale_group", "billing_months"),
    *("contracted_power_kw", "phases", "voltage", "fuse_a", "hours_per_month", "night_hours", "loss_pct", "tg_phi0"),
    *("meter_clock", "free_days", "remote_reading", "prepaid", "power_control", "reactive", "reactive_by_zone"),
    *("kind", "settlement", "installed_kw", "first_export", "parent_point", "bill_from"),
    *("other_use_meter", "generator_meter", "grid_meter"),
)
# These are the customer's own where the source stands elsewhere.
OF_A_SHARER = ("kind", "settlement", "installed_kw", "first_export")


def read_values(table: Table, values: Values) -> dict[str, str | None]:
    """Values as a program or a person gives them, as canonical text under the columns' own names."""
    cells: dict[str, str | None] = {}
    for title, value in values.items():
        if (column := by_title(table).get(squash(title))) is None:
            names = [each.name for each in table.columns]
            text = message("{table}.csv has no column {column}. The nearest: {names}.")
            raise Refusal(
                text, argument=title, table=table.name, column=title, names=", ".join(nearest(title, names) or names)
            )
        if column.name in cells:
            raise Refusal(message("{column} is given twice."), argument=title, column=column.name)
        written = f"{value:f}" if isinstance(value, Decimal) else "" if value is None else str(value)
        try:
            cells[column.name] = cell = read_cell(column, written)
        except CellError:
            raise Refusal(
                message("{text!r} cannot be read as {column}."), argument=title, text=written, column=title
            ) from None
        if cell and column.kind in ("text", "id") and (cell[0] in "=+-@#" or not cell.isprintable()):
            text = message("{text!r} cannot go into a table: keep to one line, and do not start with =, +, -, @ or #.")
            raise Refusal(text, argument=title, text=cell)
    for fault in find_cell_faults(table, cells):
        raise refusal_of(fault)
    return cells


def refusal_of(fault: Fault) -> Refusal:
    cause = Refusal(fault.words, **fault.facts) if fault.words else fault.cause
    return Refusal(message("{column}: {cause}"), argument=fault.column, column=fault.column, cause=cause)


def customer_of(contract: Row) -> str:
    return str(contract["customer"] or contract["point"])


def contracts_of(master: Master, point: str) -> list[dict[str, str]]:
    if not (rows := master.rows(CONTRACTS, point=point)):
        raise Refusal(message("No contract names the point {point}."), argument="point", point=point)
    return sorted(rows, key=lambda row: row["valid_from"] or "")


def covers(row: Row, day: date) -> bool:
    """Canonical dates sort as text."""
    return bool((row["valid_from"] or "") <= str(day) <= (row["valid_to"] or str(day)))


def _no_contract(point: str, day: date) -> Refusal:
    return Refusal(message("{point} has no contract on {day}."), argument="on", point=point, day=day)


def _refuse_placing(terms: Cells) -> None:
    if name := next((name for name in PLACING if name in terms), None):
        text = message("{column} is no term of a contract. A move changes the customer, or ends supply.")
        raise Refusal(text, argument=name, column=name)


def change_terms(master: Master, point: str, on: date, terms: Cells) -> Iterator[Edit]:
    """The same customer's later rows follow, where they only repeat the old value."""
    _refuse_placing(terms)
    rows = contracts_of(master, point)
    if (row := next((row for row in rows if covers(row, on)), None)) is None:
        raise _no_contract(point, on)
    if not Edit(CONTRACTS, terms, row).changes:
        raise Refusal(message("{point} has these terms on {day} already."), argument="terms", point=point, day=on)
    if row["valid_from"] == str(on):
        yield Edit(CONTRACTS, terms, row)
    else:
        yield Edit(CONTRACTS, {"valid_to": str(on - DAY)}, row)
        yield Edit(CONTRACTS, {"valid_from": str(on), **terms}, row, is_copy=True)
    for later in (each for each in rows if each["valid_from"] > str(on)):
        terms = {name: text for name, text in terms.items() if later[name] == row[name]}
        if customer_of(later) != customer_of(row):
            break
        yield Edit(CONTRACTS, terms, later)


def change_customer(
    master: Master, point: str, on: date, to: str | None, terms: Cells, details: Cells, forwarding: Cells
) -> Iterator[Edit]:
    """Customers come first, so that a stop between two files leaves no contract without its buyer."""
    _refuse_placing(terms)
    rows = contracts_of(master, point)
    earlier = [row for row in rows if row["valid_from"] < str(on)]
    later = rows[len(earlier) :]
    if not earlier or not (to or covers(earlier[-1], on - DAY)):
        raise _no_contract(point, on - DAY)
    row, leaving = earlier[-1], customer_of(earlier[-1])
    is_supplied = covers(row, on)
    if blocking := [each for each in later if each["valid_from"] == str(on) or customer_of(each) == leaving]:
        text = message("{point} has a contract from {day} already, in line {line}. Mend or delete that row first.")
        raise Refusal(text, argument="on", point=point, day=blocking[0]["valid_from"], line=blocking[0]["line"])
    if to == leaving and is_supplied:
        raise Refusal(message("{customer} holds {point} already."), argument="to", customer=to, point=point)
    if forwarding:
        yield _set_details(master, leaving, forwarding)
    if to and details:
        yield _new_details(master, to, details)
    if is_supplied:
        yield Edit(CONTRACTS, {"valid_to": str(on - DAY)}, row)
    if to:
        kept = {name: row[name] for name in OF_THE_POINT if not (row["source_point"] and name in OF_A_SHARER)}
        until = str(date.fromisoformat(later[0]["valid_from"]) - DAY) if later else None
        yield Edit(CONTRACTS, {**kept, "customer": to, "valid_from": str(on), "valid_to": until, **terms})
    if to != leaving:
        prices = master.rows(PRICES, point=point, customer=None)
        yield from _part_prices(
            [each for each in prices if not later or each["valid_from"] < later[0]["valid_from"]], row, on
        )


def _part_prices(prices: Sequence[Row], old: Row, on: date) -> Iterator[Edit]:
    """Prices that start afresh on the day, or while the point stood empty, are the new customer's. No renewal is."""
    gone = on if covers(old, on) else date.fromisoformat(old["valid_to"]) + DAY
    going_on = [each for each in prices if covers(each, gone)]
    are_old = any(each["valid_from"] < str(on) or each["last_rate"] for each in going_on)
    are_old |= covers(old, on) and not going_on
    for price in prices:
        if are_old and covers(price, on) and price["valid_from"] < str(on):
            yield Edit(PRICES, {"valid_to": str(on - DAY)}, price)
        elif (are_old and price["valid_from"] > str(on)) or (price["last_rate"] and price["valid_from"] >= str(on)):
            yield Edit(PRICES, {"customer": customer_of(old)}, price)


def _set_details(master: Master, customer: str, details: Cells) -> Edit:
    return Edit(
        CUSTOMERS, {"customer": customer, **details}, next(iter(master.rows(CUSTOMERS, customer=customer)), None)
    )


def _new_details(master: Master, customer: str, details: Cells) -> Edit:
    """An id that was taken by mistake must not rename somebody else."""
    edit = _set_details(master, customer, details)
    if edit.row and (name := next((name for name in edit.changes if edit.row[name]), None)):
        text = message("There is a customer {customer} already, whose {column} is {text!r}.")
        raise Refusal(text, argument=name, customer=customer, column=name, text=edit.row[name])
    return edit


def change_meter(master: Master, point: str, on: date, new: Cells, read: pl.DataFrame) -> tuple[str | None, list[Edit]]:
    """The old meter's number, and the edits. `read` has the indexes from before that day."""
    if not any(covers(row, on) for row in contracts_of(master, point)):
        raise _no_contract(point, on)
    listed = master.rows(METERS, point=point)
    if later := [row for row in listed if (row["valid_from"] or "") >= str(on)]:
        text = message("The meter {meter} was fitted at {point} on {day} already.")
        raise Refusal(text, argument="on", meter=later[0]["meter"], point=point, day=later[0]["valid_from"])
    meters = read.group_by("meter").agg(pl.max("read_on"), is_new=pl.n_unique("read_on") == 1).sort("read_on", "meter")
    last = meters.filter(pl.col("read_on") == pl.max("read_on")).filter(pl.col("is_new") == pl.any("is_new"))
    fitted = [row for row in listed if covers(row, on)] if listed else last.select("meter").to_dicts()
    if len(fitted) > 1:
        text = message("{point} has several meters on {day}, so edit meters.csv by hand.")
        raise Refusal(text, argument="point", point=point, day=on)
    old = next(iter(fitted), {})
    if old.get("meter") == new["meter"]:
        raise Refusal(message("The meter {meter} is the one that is fitted."), argument="meter", meter=new["meter"])
    sent = read.filter(meter=old.get("meter", "")).sort("read_on")["sent_multiplier"].drop_nulls()
    multiplier = Decimal(sent[-1]) / PER_UNIT if len(sent) else Decimal(old.get("multiplier") or 1)
    if multiplier != 1 and not new.get("multiplier"):
        text = message("The old meter's multiplier is {multiplier}. Give the new one's.")
        raise Refusal(text, argument="multiplier", multiplier=multiplier)
    if listed:
        ended = [Edit(METERS, {"valid_to": str(on)}, row) for row in fitted]
    else:  # once a point has a row, each of its meters needs one
        ended = [Edit(METERS, {"point": point, "meter": meter, "valid_to": str(on)}) for meter in meters["meter"]]
    return old.get("meter"), [*ended, Edit(METERS, {"point": point, "valid_from": str(on), **new})]


def next_prices(prices: pl.DataFrame, contracts: pl.DataFrame, year: int) -> list[Edit]:
    """A row to fill in for each own price that ends on the eve of a year or within it, while its customer stays."""
    after = pl.col("valid_to") + DAY
    is_followed = pl.col("valid_to") < pl.max("valid_from").over("point", "component")  # in any zone, as groups change
    last = prices.filter(~is_followed).drop_nulls("rate")
    sold = contracts.drop_nulls("sale_tariff").select(
        "point",
        holder=pl.coalesce("customer", "point"),
        since="valid_from",
        until=pl.col("valid_to").fill_null(date.max),
    )
    going_on = (
        last.filter(after.dt.year() == year)
        .join(sold, on="point", maintain_order="left")
        .filter(after.is_between("since", "until"), (pl.col("customer") == pl.col("holder")).fill_null(True))
    )
    held = last.join(sold, on="point").filter(pl.col("valid_to").is_between("since", "until"))
    cells = going_on.join(held, on=["line", "holder"], how="semi").select(
        *("point", "customer", "component", "zone", "unit"),
        valid_from=after,
        valid_to=after.dt.offset_by("1y") - DAY,
        last_rate=pl.col("rate").cast(pl.String).str.replace(r"\.?0+$", ""),
    )
    return [Edit(PRICES, row) for row in cells.cast(pl.String).to_dicts()]
