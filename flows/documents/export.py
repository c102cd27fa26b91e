"""`taryfa export`: bills as documents or tables, meter data in the plain form, or the whole database."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import polars as pl

from taryfa.flows.documents.accounting import accounting_tables
from taryfa.flows.documents.bill import Bill
from taryfa.flows.documents.drafts import load_drafts
from taryfa.flows.documents.files import file_stem, staged
from taryfa.flows.documents.ksef import UnfitForKsef, to_fa3
from taryfa.flows.documents.loading import load_bills
from taryfa.flows.documents.markup import render_html
from taryfa.flows.documents.meter_export import interval_batches, total_batches
from taryfa.flows.documents.page import compose
from taryfa.flows.documents.pdf import Typesetter
from taryfa.flows.documents.selection import Selection, find_bills
from taryfa.flows.documents.snapshot import write_snapshot
from taryfa.flows.documents.table_files import WRITERS
from taryfa.flows.documents.tariff_facts import Terms
from taryfa.flows.documents.words import words_in
from taryfa.flows.documents.workbook import write_workbook
from taryfa.flows.orders import Day, listed, parse_ids, parse_month
from taryfa.flows.progress import track
from taryfa.flows.settings import Settings, load_settings
from taryfa.flows.warehouse.points import find_points
from taryfa.flows.warehouse.proposals import find_proposals
from taryfa.flows.warehouse.run import require_workspace
from taryfa.flows.warehouse.store import Store
from taryfa.tariff_tables.faults import TaryfaError, suggest

DOCUMENTS = {"pdf": ".pdf", "html": ".html", "ksef": ".xml"}  # one file a bill
FORMATS = (*DOCUMENTS, "xlsx", *WRITERS, "duckdb")
BATCH = 250  # bills
log = logging.getLogger("taryfa")


class WrongCall(TaryfaError):
    """The arguments do not go together."""


class Written(NamedTuple):
    file: str | None
    number: str | None = None
    fault: str | None = None


def export(
    workspace: Path,
    out: str | PathLike[str],
    format: str | None = None,
    *,
    month: Day | None = None,
    issued: Day | None = None,
    bills: Iterable[str | int] | str | int | None = None,
    points: Iterable[str] | str | None = None,
    readings: bool = False,
    proposals: Iterable[str | int] | str | int | None = None,
) -> pl.DataFrame:
    """Write files into the folder `out`, and return a row for each: `file, number, fault`.

    A bill that the format cannot hold has a `fault` in place of a `file`, and stops no other.
    """
    format = format or ("csv" if readings else "pdf")
    selection = Selection(
        None if month is None else parse_month(month),
        None if issued is None else parse_month(issued),
        listed(bills),
        listed(points),
        parse_ids(proposals),
    )
    _check_call(format, selection, readings)
    workspace, out = require_workspace(workspace), Path(out)
    if out.resolve().is_relative_to(workspace / "warehouse"):
        raise TaryfaError(f"{out} is inside the warehouse, which holds only its own files. Name another folder.")
    store = Store.open(workspace)
    with staged(out) as folder:
        if readings:
            written = _write_readings(store, selection, format, folder)
        elif format == "duckdb":
            write_snapshot(store, path := folder / f"taryfa-run-{store.manifest.version}.duckdb")
            written = [Written(path.name)]
        elif selection.proposals is not None:
            written = _write_drafts(store, selection, format, load_settings(workspace), folder)
        elif format in DOCUMENTS:
            written = _write_documents(store, selection, format, load_settings(workspace), folder)
        else:
            written = _write_tables(store, selection, format, folder)
    rows = [each._replace(file=each.file and str(out / each.file)) for each in written]
    return pl.DataFrame(rows, schema=dict.fromkeys(Written._fields, pl.String), orient="row")


def _check_call(format: str, selection: Selection, readings: bool) -> None:
    choices = sum(
        each is not None for each in (selection.month, selection.issued, selection.bills, selection.proposals)
    )
    if format not in FORMATS:
        raise WrongCall(f"{format!r} is not one of {', '.join(FORMATS)}{suggest(format, FORMATS)}")
    if readings:
        if format not in WRITERS or selection.month is None or choices > 1:
            raise WrongCall("--readings takes --month, and the format csv or parquet")
    elif format == "duckdb":
        if selection != Selection():
            raise WrongCall("the format duckdb copies the whole workspace, so choose no bills or points")
    elif choices != 1:
        raise WrongCall("give one of --month, --issued, --bill and --proposal")
    elif selection.proposals is not None and format not in ("pdf", "html"):
        raise WrongCall("a proposal is no document yet, so it can be printed only as pdf or html")


def _write_drafts(store: Store, selection: Selection, format: str, settings: Settings, folder: Path) -> list[Written]:
    points = None if selection.points is None else find_points(store, selection.points)["point_id"]
    chosen, render, written = find_proposals(store, selection.proposals, points), _renderer(format, settings), []
    for batch in track(list(chosen.iter_slices(BATCH)), "Writing"):
        drafts = load_drafts(store, batch, settings)
        for proposal_id in batch["proposal_id"]:
            if proposal_id in drafts:
                (folder / (name := f"draft_{proposal_id}{DOCUMENTS[format]}")).write_bytes(render(drafts[proposal_id]))
                written.append(Written(name))
            else:
                written.append(Written(None, f"proposal {proposal_id}", "it has no lines until the next night"))
    return written


def _write_documents(
    store: Store, selection: Selection, format: str, settings: Settings, folder: Path
) -> list[Written]:
    chosen = find_bills(store, selection)
    if format == "ksef" and (chosen := chosen.filter(pl.col("kind") != "forecast")).is_empty():
        raise TaryfaError("These are all forecasts, which are no VAT invoices and do not go to KSeF.")
    render, terms = _renderer(format, settings), Terms(store)

    def write(bill: Bill) -> Written:
        name = file_stem(bill.number, bill.bill_id) + DOCUMENTS[format]
        try:
            (folder / name).write_bytes(render(bill))
        except UnfitForKsef as fault:
            return Written(None, bill.number, str(fault))
        return Written(name, bill.number)

    written: list[tuple[int, Written]] = []
    incomplete: list[str] = []
    with ThreadPoolExecutor(os.cpu_count() if format == "pdf" else 1) as pool:  # only Typst lets go of the GIL
        for batch in track(list(chosen.sort("point_id").iter_slices(BATCH)), "Writing"):
            bills = list(load_bills(store, batch, terms, settings.seller))
            for bill, row in zip(bills, pool.map(write, bills), strict=True):
                written.append((bill.bill_id, row))
                if row.file and not (bill.seller.name and bill.seller.nip and bill.buyer.name):
                    incomplete.append(bill.number)
    rows = [row for _, row in sorted(written)]
    if all(row.fault for row in rows):
        raise TaryfaError(f"Nothing was written. {rows[0].number}: {rows[0].fault}.")
    if incomplete:
        log.warning(
            f"{len(incomplete):,} of the bills, such as {incomplete[0]}, lack the seller's name or NIP or the buyer's "
            "name, which a VAT invoice needs. See [seller] in taryfa.toml, and master/customers.csv."
        )
    return rows


def _renderer(format: str, settings: Settings) -> Callable[[Bill], bytes]:
    words = words_in(settings.documents.language)
    if format == "ksef":
        return lambda bill: to_fa3(bill, datetime.now(UTC))
    if format == "html":
        return lambda bill: render_html("bill.html", page=compose(bill, words))
    typesetter = Typesetter()
    return lambda bill: typesetter.pdf(compose(bill, words))


def _write_tables(store: Store, selection: Selection, format: str, folder: Path) -> list[Written]:
    tables = accounting_tables(store, find_bills(store, selection))
    if format == "xlsx":
        write_workbook(tables, path := folder / f"bills-{selection.label}.xlsx")
        return [Written(path.name)]
    return list(_write_each(tables, selection, format, folder))


def _write_readings(store: Store, selection: Selection, format: str, folder: Path) -> list[Written]:
    assert selection.month
    points = find_points(store, selection.points)
    tables = {
        "readings": interval_batches(store, points, selection.month),
        "totals": total_batches(store, points, selection.month),
    }
    if written := list(_write_each(tables, selection, format, folder)):
        return written
    raise TaryfaError(f"There is no meter data for {selection.label}.")


def _write_each(
    tables: dict[str, Iterator[pl.DataFrame]], selection: Selection, format: str, folder: Path
) -> Iterator[Written]:
    """A file for each table that has a batch."""
    for table, batches in tables.items():
        if (first := next(batches, None)) is not None:
            WRITERS[format](chain([first], batches), path := folder / f"{table}-{selection.label}.{format}")
            yield Written(path.name)
