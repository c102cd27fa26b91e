"""The page on which a clerk reviews what waits: proposals by cause, and the command that releases each group."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from taryfa.flows import messages
from taryfa.flows.messages import Language, names
from taryfa.flows.messages.doubts import SOURCES, TITLES, explain_doubts
from taryfa.flows.outputs.files import check_place, staged
from taryfa.flows.outputs.invoices.bill import Bill
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.invoices.drafts import load_drafts
from taryfa.flows.outputs.invoices.line_table import lay_out_lines
from taryfa.flows.outputs.invoices.naming import describe_reason, joined
from taryfa.flows.outputs.invoices.notes import UNCONFIRMED
from taryfa.flows.outputs.pages.layout import Row, Table, one_line
from taryfa.flows.outputs.pages.markup import render_html
from taryfa.flows.outputs.reports.changed_cells import Changed, find_changed, find_vanished
from taryfa.flows.outputs.reports.review import describe_proposals
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.proposals import open_proposals, rows_of_proposals
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.review.waiting import add_causes, write_ids

MOST_LISTED = 100  # proposals of one group
MOST_CELLS = 12


@dataclass(frozen=True)
class Entry:
    id: int
    customer: str
    point: str | None
    cells: Sequence[str]  # id, document, customer, point, period, kWh, gross
    why: str
    facts: Sequence[tuple[str, str]]
    lines: Table | None


@dataclass(frozen=True)
class Group:
    """The proposals of one cause, which can be released or dismissed without any other."""

    title: str
    ids: Sequence[int]
    count: str
    gross: str
    changed: Table | None
    more_changed: int  # than are listed
    entries: Sequence[Entry]
    more_entries: int

    @property
    def proposals(self) -> str:
        return write_ids(self.ids)


def group_by_cause(store: Store, proposals: pl.DataFrame, settings: Settings, language: Language) -> list[Group]:
    doubts = rows_of_proposals(store, "proposal_doubts", proposals)
    why = explain_doubts(doubts, "proposal_id", language).drop("code")
    proposals = add_causes(proposals.update(why, on="proposal_id"), doubts)
    return [_group(store, rows, settings, language) for rows in proposals.partition_by("cause", "cause_source")]


def write_review(store: Store, settings: Settings, workspace: Path, points: Sequence[str] | None, path: Path) -> None:
    check_place(path, workspace, "page")
    language, proposals = messages.language(settings.documents.language), open_proposals(store, points)
    page = render_html(
        "review.html",
        language=language.code,
        say=language.say,
        office=workspace.name,
        run_id=store.manifest.version,
        count=language.notation.number(len(proposals)),
        gross=_gross(proposals, language),
        groups=group_by_cause(store, proposals, settings, language),
        command=f"taryfa release -w {shlex.quote(str(workspace))} --proposal",
    )
    with staged(path.parent) as folder:
        (folder / path.name).write_bytes(page)


def _gross(proposals: pl.DataFrame, language: Language) -> str:
    return language.notation.currency.format(language.notation.change(proposals.select(pl.sum("gross")).item()))


def _group(store: Store, proposals: pl.DataFrame, settings: Settings, language: Language) -> Group:
    cause, source = proposals.select("cause", "cause_source").row(0)
    listed = proposals.head(MOST_LISTED)
    changed = find_vanished(store, proposals) if cause == "vanished" else find_changed(store, listed)
    drafts = {bill.proposal_id: (each, bill) for each in load_drafts(store, listed, settings) for bill in each.bills}
    rows = describe_proposals(store, listed).to_dicts()
    return Group(
        title=language.say(TITLES[cause]) + (f": {language.name(SOURCES, source)}" if source else ""),
        ids=proposals["proposal_id"].to_list(),
        count=language.notation.number(len(proposals)),
        gross=_gross(proposals, language),
        changed=_changed(changed[:MOST_CELLS], language) if changed else None,
        more_changed=len(changed[MOST_CELLS:]),
        entries=[_entry(row, drafts.get(row["proposal_id"]), language) for row in rows],
        more_entries=len(proposals) - len(listed),
    )


def _changed(changed: Sequence[Changed], language: Language) -> Table:
    say = language.say

    def cells(each: Changed) -> list[str]:
        file = language.name(SOURCES, each.file)
        place = say("{file}, line {line}", file=file, line=each.line) if each.line else file
        return [*map(one_line, (place, each.whose, each.column or "", each.was or "—", each.now or "—"))]

    head = [say("File"), say("Concerns"), say("Column"), say("was"), say("is")]
    return Table(head, "lllll", [Row(cells(each)) for each in changed])


def _entry(row: Mapping[str, Any], draft: tuple[Document, Bill] | None, language: Language) -> Entry:
    notation = language.notation
    document, bill = draft or (None, None)
    kwh = [notation.number(value) for value in (row["was_kwh"], row["kwh"]) if value is not None]
    if row["kind"] == "correction" and row["kwh"] is None and kwh:
        kwh.append("0")
    cells = [
        str(row["proposal_id"]),
        language.name(names.TITLES, row["kind"]),
        one_line(" · ".join(filter(None, (row["buyer_name"], row["customer"])))),
        one_line(row["point"] or ""),
        notation.short_days(row["period_start"], row["period_end"]),
        " → ".join(dict.fromkeys(kwh)),
        "" if row["gross"] is None else notation.change(row["gross"]),
    ]
    lines = lay_out_lines(bill, language, marks_unconfirmed=True) if bill and bill.lines else None
    facts = list(_facts(row, document, language))
    if bill and not all(line.is_confirmed for line in bill.billed):
        facts.append((language.say("Note"), language.say(UNCONFIRMED)))
    return Entry(row["proposal_id"], row["customer"], row["point"], cells, row["why"], facts, lines)


def _facts(row: Mapping[str, Any], document: Document | None, language: Language) -> Iterator[tuple[str, str]]:
    say, notation = language.say, language.notation
    if document and document.earlier:
        corrects = say("Cancels forecast") if document.kind == "forecast" else say("Corrects invoice")
        yield corrects, document.earlier[0].number
        own = [bill for bill in document.bills if bill.proposal_id == row["proposal_id"]]
        yield say("Reason for the correction"), describe_reason(replace(document, bills=own), language)
        if was := document.buyer_before:
            yield say("Buyer before the correction"), joined(was.name, was.address, was.nip) or "—"
    if row["previous_end"]:
        days = notation.short_days(row["previous_start"], row["previous_end"])
        kwh, gross = notation.number(row["previous_kwh"]), notation.pln(row["previous_gross"])
        yield say("The period before"), f"{days}: {kwh} kWh, {gross}"
    if row["deposit"]:
        yield language.name(names.ACCOUNT, "deposit"), notation.currency.format(notation.change(row["deposit"]))
    if (
        document
        and not (document.is_collective or document.is_reversal)
        and document.amount_due != document.total.gross
    ):
        yield say("To pay, if issued today"), notation.pln(document.amount_due)
