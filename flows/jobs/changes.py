"""`change`, `move`, `swap`, and rows added to the master tables or edited there."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows import messages
from taryfa.flows.arguments import Day, WrongCall, parse_day, request_dated, today
from taryfa.flows.jobs.running import call, finish
from taryfa.flows.messages import ENGLISH, Language, message
from taryfa.flows.messages.holds import reason_in
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.outcome import Outcome, read_outcome
from taryfa.flows.steps.accounting import update_accounts
from taryfa.flows.steps.checking import FOUND, STOPS, check_issuer, check_points, in_words, last_billed_days
from taryfa.flows.steps.indexes import SHOWN, Indexes, parse_indexes, store_reading
from taryfa.flows.steps.taking_inputs import Copy, take_inputs
from taryfa.flows.upkeep import edits
from taryfa.flows.upkeep.edits import Value, Values, read_values, refusal_of
from taryfa.flows.upkeep.formats import Edit
from taryfa.flows.upkeep.writer import Master, version_of
from taryfa.flows.warehouse.points import known_points
from taryfa.flows.warehouse.readings.stored import indexes_in_force
from taryfa.flows.warehouse.run import Run, start_run
from taryfa.tariff_tables.faults import InputError
from taryfa.tariff_tables.tables.account_tables import CUSTOMERS
from taryfa.tariff_tables.tables.columns import Table
from taryfa.tariff_tables.tables.master import CONTRACTS, MASTER, METERS
from taryfa.transforms.days import DAY, month_end

NEED_INDEXES = {"group", "sale_group", "kind", "settlement"}  # across any other change, use is shared by days
# The holds that only another contract could end, each with the column to mend. A change that brings one is refused.
UNBILLABLE = {
    **dict.fromkeys(("unknown_tariff", "wrong_side", "mixed_commodities"), "distribution_tariff"),
    **dict.fromkeys(("unknown_group", "group_not_allowed", "zones_without_meter"), "group"),
    **dict.fromkeys(("no_contracted_power", "no_agreed_use"), "contracted_power_kw"),
    **dict.fromkeys(("wrong_billing_months", "period_too_long"), "billing_months"),
    **dict.fromkeys(("night_hours_fixed", "night_hours_not_offered"), "night_hours"),
    "unknown_price_set": "price_set",
    "contracts_overlap": "valid_from",
}


class Unbillable(Refusal):
    """In the words of the hold that it spares."""

    def __str__(self) -> str:
        return self.said(ENGLISH)

    def said(self, language: Language) -> str:
        return reason_in(language, self.text, str(self.facts["facts"]))


@dataclass(frozen=True)
class Change:
    cells: pl.DataFrame  # table, line, column, was, now
    indexes: pl.DataFrame  # as `reading` returns them
    found: pl.DataFrame  # FOUND
    effect: Outcome | None = None  # of a dry run: what billing the point up to yesterday would then issue or propose

    def findings(self, language: str = "en") -> pl.DataFrame:
        """What `check` says of the points afterwards."""
        return in_words(self.found, messages.language(language))


def master_version(workspace: Path) -> str:
    """A text that changes whenever a master table does. An edit that is given an earlier one is refused."""
    return version_of(workspace)


def change(
    workspace: Path,
    point: str,
    on: Day,
    terms: Values,
    *,
    index: Indexes = None,
    read_by: str = "customer",
    correct: bool = False,
    dry_run: bool = False,
    version: str | None = None,
) -> Change:
    """Give a contract other terms from a day, as `{"group": "G12"}`. Only with `correct` may it be an invoiced day."""
    day, cells = parse_day(on, "on"), read_values(CONTRACTS, terms)
    with _editing(workspace, "change", version) as editor:
        editor.stage(edits.change_terms(editor.master, point, day, cells))
        editor.check([(point, day)], correct)
        if index is not None or cells.keys() & NEED_INDEXES:
            editor.read(point, day, index, read_by)
        return editor.finish(dry_run)


def move(
    workspace: Path,
    point: str,
    on: Day,
    to: str | None = None,
    *,
    details: Values | None = None,
    terms: Values | None = None,
    forward_to: str | None = None,
    index: Indexes = None,
    read_by: str = "customer",
    correct: bool = False,
    dry_run: bool = False,
    version: str | None = None,
) -> Change:
    """Give a point to another customer from a day. With none, supply ends the day before.

    `details` are the new customer's cells of customers.csv, and `terms` those of contracts.csv. `forward_to` is the
    old customer's postal address from now on.
    """
    day, to = parse_day(on, "on"), read_values(CONTRACTS, {"customer": to})["customer"]
    given = read_values(CONTRACTS, terms or {})
    buyer = {name: text for name, text in read_values(CUSTOMERS, details or {}).items() if text and name != "customer"}
    forwarding = read_values(CUSTOMERS, {"postal_address": forward_to} if forward_to else {})
    if not to and (buyer or given):
        raise WrongCall("details and terms are for a new customer: name one with --to")
    with _editing(workspace, "move", version) as editor:
        editor.stage(edits.change_customer(editor.master, point, day, to, given, buyer, forwarding))
        editor.check([(point, day)], correct)
        # An index of a month's last day counts to that day's end, which here is past the end of supply.
        editor.read(point, day - DAY if not to and day == month_end(day) else day, index, read_by)
        return editor.finish(dry_run)


def swap(
    workspace: Path,
    point: str,
    on: Day,
    meter: str,
    *,
    old_index: Indexes = None,
    index: Indexes = None,
    multiplier: Value = None,
    digits: Value = None,
    read_by: str = "on_site",
    correct: bool = False,
    dry_run: bool = False,
    version: str | None = None,
) -> Change:
    """Fit another meter on a day, with the old one's last indexes and the new one's first."""
    day, new = parse_day(on, "on"), read_values(METERS, {"meter": meter, "multiplier": multiplier, "digits": digits})
    with _editing(workspace, "swap", version) as editor:
        read = editor.indexes_of(point).filter(pl.col("read_on") < day)
        old, edited = edits.change_meter(editor.master, point, day, new, read)
        if not old and parse_indexes(old_index):
            text = message("No old meter of {point} is known on {day}. List it in meters.csv, or give no index of it.")
            raise Refusal(text, argument="old_index", point=point, day=day)
        for name, given in (("old_index", old_index), ("index", index)):
            if len(read) and not parse_indexes(given) and (old or name == "index"):
                text = message(
                    "{point} is billed by its indexes, so give the old meter's last and the new one's first."
                )
                raise Refusal(text, argument=name, point=point)
        editor.stage(edited)
        editor.check([(point, day)], correct)
        try:
            editor.read(point, day, old_index, read_by, old)
        except Refusal as refusal:
            refusal.argument = "old_index" if refusal.argument in ("index", "meter") else refusal.argument
            raise
        editor.read(point, day, index, read_by, new["meter"])
        return editor.finish(dry_run)


def add_rows(
    workspace: Path, table: str, rows: Sequence[Values], *, dry_run: bool = False, version: str | None = None
) -> Change:
    """Add rows to a master table, such as `customers`, `contracts`, `disputes` or `instalments`."""
    added = [Edit(_table(table), read_values(_table(table), row)) for row in rows]
    with _editing(workspace, "add_rows", version) as editor:
        editor.stage(added)
        editor.check(_first_days(added), correct=True)
        return editor.finish(dry_run)


def edit_row(
    workspace: Path, table: str, key: Values, cells: Values, *, dry_run: bool = False, version: str | None = None
) -> Change:
    """Mend the one row of a master table that has the cells, or the `line`, of `key`. None empties a cell."""
    declared = _table(table)
    wanted = {name: value for name, value in key.items() if name != "line"}
    with _editing(workspace, "edit_row", version) as editor:
        rows = editor.master.rows(declared, **read_values(declared, wanted))
        rows = [row for row in rows if str(key.get("line", row["line"])) == str(row["line"])]
        if len(rows) != 1:
            text = message("{count} rows of {table}.csv fit {key}, and just one must.")
            named = ", ".join(f"{name}={value}" for name, value in key.items())
            raise Refusal(text, argument="key", count=len(rows), table=table, key=named)
        editor.stage(edited := [Edit(declared, read_values(declared, cells), rows[0])])
        editor.check(_first_days(edited), correct=True)
        return editor.finish(dry_run)


def _table(name: str) -> Table:
    if name not in MASTER:
        text = message("There is no master table {table}, only {tables}.")
        raise Refusal(text, argument="table", table=name, tables=", ".join(MASTER))
    return MASTER[name]


def _first_days(edited: Iterable[Edit]) -> list[tuple[str, date]]:
    rows = [{**(edit.row or {}), **edit.cells} for edit in edited if edit.table is CONTRACTS and edit.changes]
    return [(row["point"], date.fromisoformat(row["valid_from"])) for row in rows]


@dataclass
class _Editor:
    """One edit's steps within its run. Nothing reaches the user's files before `finish`."""

    run: Run
    master: Master
    copies: dict[str, Copy] = field(default_factory=dict)
    cells: pl.DataFrame = field(default_factory=pl.DataFrame)
    indexes: pl.DataFrame = field(default_factory=SHOWN.to_frame)
    unread: list[tuple[str | None, ...]] = field(default_factory=list)  # as FOUND
    windows: pl.DataFrame = field(default_factory=pl.DataFrame)  # each edited point's days to check

    def stage(self, edited: Iterable[Edit]) -> None:
        self.copies, self.cells = self.master.stage(edited, self.run.work)
        places = {
            (self.copies[table].texts["file"][0], line) for table, line in self.cells.select("table", "line").rows()
        }
        try:
            call(take_inputs, self.run, self.copies)
            call(update_accounts, self.run)
        except InputError as error:
            if any((fault.file, fault.line) not in places for fault in error.faults):
                raise  # the table was at fault before
            raise refusal_of(error.faults[0]) from None

    def indexes_of(self, point: str) -> pl.DataFrame:
        store = self.run.store()
        return indexes_in_force(store, known_points(store).filter(point=point)["point_id"])

    def check(self, first_days: Sequence[tuple[str, date]], correct: bool) -> None:
        days = pl.DataFrame(first_days, {"point": pl.String, "day": pl.Date}, orient="row")
        spans = days.group_by("point").agg(first_day=pl.min("day"), last_day=pl.max("day").dt.month_end())
        self.windows = known_points(self.run.store()).join(spans, on="point", maintain_order="left")
        billed = self.windows.join(last_billed_days(self.run.store(), self.windows["point_id"]), on="point_id")
        for point, first, last in billed.select("point", "first_day", "billed_to").rows():
            if first <= last and not correct:
                text = message(
                    "{point} is invoiced up to {day}. To change those days, ask for a correction (--correct)."
                )
                raise Refusal(text, argument="on", point=point, day=last)

    def read(self, point: str, on: date, index: Indexes, read_by: str, meter: str | None = None) -> None:
        if given := parse_indexes(index):
            stored = store_reading(self.run, point, on, given, meter=meter, read_by=read_by)
            self.indexes = pl.concat([self.indexes, stored])
        elif (
            len(days := self.indexes_of(point)["read_on"]) and on not in days and not (on.day == 1 and on - DAY in days)
        ):
            self.unread.append((point, None, STOPS, "index_needed", json.dumps({"day": str(on)})))

    def finish(self, dry_run: bool) -> Change:
        change = Change(self.cells, self.indexes, self._findings())
        if dry_run:
            return replace(change, effect=self._effect())
        self.master.save(self.copies)
        finish(self.run, read_outcome(self.run), {"cells": self.cells.rows()})
        return change

    def _findings(self) -> pl.DataFrame:
        if self.windows.is_empty():
            return FOUND.to_frame()
        found = check_points(self.run.store(), self.windows.select("point_id", "first_day", "last_day"))
        for code, facts in found.select("code", "facts").rows():
            if code in UNBILLABLE and CONTRACTS.name in self.copies:
                raise Unbillable(code, argument=UNBILLABLE[code], facts=facts)
        return pl.concat([found, pl.DataFrame(self.unread, FOUND, orient="row")])

    def _effect(self) -> Outcome | None:
        from taryfa.flows.jobs.billing import bill_and_finish

        if self.windows.is_empty() or (day := min(self.windows["first_day"])) > today():
            return None
        if len(check_issuer(self.run.workspace, self.run.settings.seller)):
            return None
        first = min(day - DAY, day.replace(day=1))  # an invoice that ended in its month bore all the monthly charges
        request = replace(request_dated(None), first_day=first, points=list(self.windows["point"]), corrects=True)
        return bill_and_finish(self.run, request, dry_run=True)


@contextmanager
def _editing(workspace: Path, command: str, version: str | None) -> Iterator[_Editor]:
    with start_run(workspace, command) as run:
        yield _Editor(run, Master(run.workspace, version))
