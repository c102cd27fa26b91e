"""The page on which a clerk reviews what waits: proposals by cause, and the command that releases each group."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from taryfa.flows.messages.doubts import HEADINGS, explain_doubts, name_source
from taryfa.flows.outputs.files import check_place, staged
from taryfa.flows.outputs.invoices.bill import Bill, one_line
from taryfa.flows.outputs.invoices.document import Document
from taryfa.flows.outputs.invoices.drafts import load_drafts
from taryfa.flows.outputs.invoices.line_table import lay_out_lines
from taryfa.flows.outputs.invoices.words import Words, words_in
from taryfa.flows.outputs.pages.layout import Row, Table
from taryfa.flows.outputs.pages.markup import render_html
from taryfa.flows.outputs.reports.changed_cells import Changed, find_changed, find_vanished
from taryfa.flows.outputs.reports.review import describe_proposals
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.points import find_points
from taryfa.flows.warehouse.proposals import find_proposals, rows_of_proposals
from taryfa.flows.warehouse.storage.store import Store
from taryfa.transforms.review.waiting import add_causes, write_ids

MOST_LISTED = 100  # proposals of one group
MOST_CELLS = 12


@dataclass(frozen=True)
class Entry:
    cells: Sequence[str]
    why: str
    facts: Sequence[tuple[str, str]]
    lines: Table | None


@dataclass(frozen=True)
class Group:
    title: str
    count: str
    gross: str
    changed: Table | None
    more_changed: str
    entries: Sequence[Entry]
    more_entries: str
    release: str
    dismiss: str


def write_review(store: Store, settings: Settings, workspace: Path, points: Sequence[str] | None, path: Path) -> None:
    check_place(path, workspace, "page")
    words = words_in(settings.documents.language)
    proposals = find_proposals(store, None, None if points is None else find_points(store, points)["point_id"])
    doubts = rows_of_proposals(store, "proposal_doubts", proposals)
    why = explain_doubts(doubts, "proposal_id", words.language, words.notation.number).drop("code")
    proposals = add_causes(proposals.update(why, on="proposal_id"), doubts)
    groups = [
        _group(store, rows, settings, f"taryfa release -w {shlex.quote(str(workspace))}", words)
        for rows in proposals.partition_by("cause", "cause_source")
    ]
    page = render_html(
        "review.html",
        language=words.language,
        say=words.topics["review"],
        office=workspace.name,
        run_id=store.manifest.version,
        count=words.notation.number(len(proposals)),
        gross=_gross(proposals, words),
        groups=groups,
    )
    with staged(path.parent) as folder:
        (folder / path.name).write_bytes(page)


def _gross(proposals: pl.DataFrame, words: Words) -> str:
    return words.label("money", words.notation.change(proposals.select(pl.sum("gross")).item()))


def _group(store: Store, proposals: pl.DataFrame, settings: Settings, command: str, words: Words) -> Group:
    say, number = words.topics["review"], words.notation.number
    cause, source = proposals.select("cause", "cause_source").row(0)
    listed = proposals.head(MOST_LISTED)
    changed = find_vanished(store, proposals) if cause == "vanished" else find_changed(store, listed)
    drafts = {bill.proposal_id: (each, bill) for each in load_drafts(store, listed, settings) for bill in each.bills}
    command = f"{command} --proposal {write_ids(proposals['proposal_id'])}"
    return Group(
        title=HEADINGS[cause][words.language] + (f": {name_source(source, words.language)}" if source else ""),
        count=number(len(proposals)),
        gross=_gross(proposals, words),
        changed=_changed(changed[:MOST_CELLS], words) if changed else None,
        more_changed=say["more_changed"].format(number(len(changed) - MOST_CELLS)) * (len(changed) > MOST_CELLS),
        entries=[
            _entry(row, drafts.get(row["proposal_id"]), words) for row in describe_proposals(store, listed).to_dicts()
        ],
        more_entries=say["more_entries"].format(number(len(proposals) - MOST_LISTED)) * (len(proposals) > MOST_LISTED),
        release=command,
        dismiss=f'{command} --dismiss --why "{say["why"]}"',
    )


def _changed(changed: Sequence[Changed], words: Words) -> Table:
    say = words.topics["review"]

    def cells(each: Changed) -> list[str]:
        place = name_source(each.file, words.language) + (f", {say['line']} {each.line}" if each.line else "")
        return [*map(one_line, (place, each.whose, each.column or "", each.was or "—", each.now or "—"))]

    head = [say["file"], say["whose"], say["column"], words.label("was"), words.label("is")]
    return Table(head, "lllll", [Row(cells(each)) for each in changed])


def _entry(row: Mapping[str, Any], draft: tuple[Document, Bill] | None, words: Words) -> Entry:
    notation = words.notation
    document, bill = draft or (None, None)
    kwh = [notation.number(value) for value in (row["was_kwh"], row["kwh"]) if value is not None]
    if row["kind"] == "correction" and row["kwh"] is None and kwh:
        kwh.append("0")
    cells = [
        str(row["proposal_id"]),
        words.name("titles", row["kind"]),
        one_line(" · ".join(filter(None, (row["buyer_name"], row["customer"])))),
        one_line(row["point"]),
        notation.short_days(row["period_start"], row["period_end"]),
        " → ".join(dict.fromkeys(kwh)),
        "" if row["gross"] is None else notation.change(row["gross"]),
    ]
    lines = lay_out_lines(bill, words.for_bill(bill), marks_unconfirmed=True) if bill and bill.lines else None
    facts = list(_facts(row, document, words))
    if bill and not all(line.is_confirmed for line in bill.billed):
        facts.append((words.label("remark"), words.note("unconfirmed")))
    return Entry(cells, row["why"], facts, lines)


def _facts(row: Mapping[str, Any], document: Document | None, words: Words) -> Iterator[tuple[str, str]]:
    say, notation = words.topics["review"], words.notation
    if document and document.earlier:
        yield words.label("cancels" if document.kind == "forecast" else "corrects"), document.earlier[0].number
        own = [bill for bill in document.bills if bill.proposal_id == row["proposal_id"]]
        yield words.label("reason"), words.reason(replace(document, bills=own))
        if was := document.buyer_before:
            yield words.label("buyer_before"), ", ".join(filter(None, (was.name, was.address, was.nip))) or "—"
    if row["previous_end"]:
        days = notation.short_days(row["previous_start"], row["previous_end"])
        gross = words.label("money", notation.money(row["previous_gross"]))
        yield say["previous"], f"{days}: {notation.number(row['previous_kwh'])} kWh, {gross}"
    if row["deposit"]:
        yield words.name("account", "deposit"), words.label("money", notation.change(row["deposit"]))
    if not document or document.is_collective or document.is_reversal:
        return
    if document.amount_due != document.total.gross:
        yield say["due_today"], words.money(document.amount_due)
