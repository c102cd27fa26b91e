"""`taryfa export`: bills as documents or tables, meter data in the plain form, or the whole database."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import polars as pl

from taryfa.flows import arguments
from taryfa.flows.arguments import Day, FilePath, Ids, Names, WrongCall, listed, parse_day, parse_ids, parse_month
from taryfa.flows.messages import language
from taryfa.flows.outputs.files import check_folder, file_stem, staged
from taryfa.flows.outputs.invoices.drafts import load_drafts
from taryfa.flows.outputs.invoices.loading import load_documents
from taryfa.flows.outputs.invoices.page import compose
from taryfa.flows.outputs.invoices.selection import Selection, find_bills
from taryfa.flows.outputs.letters.account_files import statement_pages
from taryfa.flows.outputs.pages.layout import Sheet
from taryfa.flows.outputs.printing import as_file
from taryfa.flows.outputs.sharing import share_out
from taryfa.flows.outputs.tables.accounting import accounting_tables
from taryfa.flows.outputs.tables.meter_export import interval_batches, total_batches
from taryfa.flows.outputs.tables.snapshot import write_snapshot
from taryfa.flows.outputs.tables.table_files import WRITERS
from taryfa.flows.outputs.tables.workbook import write_workbook
from taryfa.flows.outputs.tax.fa3 import to_fa3
from taryfa.flows.outputs.tax.fa3_faults import UnfitForKsef
from taryfa.flows.outputs.tax.ksef_marks import with_ksef_marks
from taryfa.flows.progress import track
from taryfa.flows.settings import Settings, load_settings
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.points import find_points
from taryfa.flows.warehouse.proposals import find_proposals
from taryfa.flows.warehouse.run import require_workspace
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.faults import TaryfaError, suggest

PAGES = ("pdf", "html")
FORMATS = (*PAGES, "ksef", "xlsx", *WRITERS, "duckdb")
AT_ONCE = 100  # pages in the typesetters' hands
UNNUMBERED = (
    "have no KSeF number yet, so they are printed as confirmations. Export them again after `taryfa ksef send` or "
    "`taryfa ksef record`: see docs/ksef.md."
)
INCOMPLETE = (
    "lack the seller's name or NIP or the buyer's name, which a VAT invoice needs. See [seller] in taryfa.toml, and "
    "master/customers.csv."
)
log = logging.getLogger("taryfa")


class Written(NamedTuple):
    file: str | None
    number: str | None = None
    fault: str | None = None
    document_id: int = 0


Pages = Iterator[tuple[Written, Sheet]]  # each under its file's stem


def export(
    workspace: Path,
    out: FilePath,
    format: str | None = None,
    *,
    month: Day | None = None,
    issued: Day | None = None,
    bills: Ids = None,
    points: Names = None,
    readings: bool = False,
    proposals: Ids = None,
    customers: Names = None,
    duplicate: bool = False,
    last: Day | None = None,
    statement: bool = False,
    as_of: Day | None = None,
) -> pl.DataFrame:
    """Write files into the folder `out`, and return a row for each: `file, number, fault`.

    With `last`, `month` or `issued` is the first of a range of months. `statement` writes the accounts of `customers`,
    or of all who are overdue, as they stood on the day `as_of`.
    A document that the format cannot hold has a `fault` in place of a `file`, and stops no other.
    """
    format = format or ("csv" if readings else "pdf")
    selection = Selection(
        None if month is None else parse_month(month),
        None if issued is None else parse_month(issued),
        listed(bills),
        listed(points),
        parse_ids(proposals),
        listed(customers),
        None if last is None else parse_month(last),
    )
    if not statement:
        _check_call(format, selection, readings, as_of)
    elif format not in PAGES or readings or duplicate or selection != Selection(customers=selection.customers):
        raise WrongCall("--statement takes only --customer, --as-of, and the format pdf or html")
    if duplicate and (format not in PAGES or selection.proposals is not None):
        raise WrongCall("--duplicate marks the page of an issued document, so it takes the format pdf or html")
    workspace, out = require_workspace(workspace), Path(out)
    check_folder(out, workspace)
    store = open_store(workspace)
    with staged(out) as folder:
        if statement:
            statements = statement_pages(workspace, selection.customers, parse_day(as_of))
            written = _write_pages(((Written(stem), page) for stem, page in statements), format, folder)
        elif readings:
            written = _write_readings(store, selection, format, folder)
        elif format == "duckdb":
            write_snapshot(store, path := folder / f"taryfa-run-{store.manifest.version}.duckdb")
            written = [Written(path.name)]
        elif selection.proposals is not None:
            written = _write_pages(_drafts(store, selection, load_settings(workspace)), format, folder)
        elif format in PAGES:
            written = _write_pages(_issued(store, selection, load_settings(workspace), duplicate), format, folder)
        elif format == "ksef":
            written = _write_ksef(store, selection, load_settings(workspace), folder)
        else:
            written = _write_tables(store, selection, format, folder)
    written.sort(key=lambda each: each.document_id)
    rows = [(file and str(out / file), number, fault) for file, number, fault, _ in written]
    return pl.DataFrame(rows, schema=dict.fromkeys(("file", "number", "fault"), pl.String), orient="row")


def _check_call(format: str, selection: Selection, readings: bool, as_of: Day | None) -> None:
    choices = sum(
        each is not None for each in (selection.month, selection.issued, selection.bills, selection.proposals)
    )
    if format not in FORMATS:
        raise WrongCall(f"{format!r} is not one of {', '.join(FORMATS)}{suggest(format, FORMATS)}")
    if as_of is not None:
        raise WrongCall("--as-of is the day of a --statement")
    if selection.last and not (selection.month or selection.issued or date.max) <= selection.last:
        raise WrongCall("--to must follow --from or --issued, and be no earlier")
    if readings:
        if format not in WRITERS or selection.month is None or choices > 1:
            raise WrongCall("--readings takes --month, and the format csv or parquet")
        if selection.customers is not None:
            raise WrongCall("meter data belongs to points, so choose it with --point and not --customer")
    elif format == "duckdb":
        if selection != Selection():
            raise WrongCall("the format duckdb copies the whole workspace, so choose no bills or points")
    elif choices > 1 or (choices == 0 and selection.customers is None):
        raise WrongCall("give one of --month, --issued, --bill and --proposal, or --customer alone")
    elif selection.proposals is not None and format not in PAGES:
        raise WrongCall("a proposal is no document yet, so it can be printed only as pdf or html")


def _write_pages(pages: Pages, format: str, folder: Path) -> list[Written]:
    def write(named: tuple[Written, Sheet]) -> Written:
        row, page = named
        (folder / (name := f"{row.file}.{format}")).write_bytes(as_file(page, format))
        return row._replace(file=name)

    written: list[Written] = []
    with ThreadPoolExecutor(os.cpu_count() if format == "pdf" else 1) as pool:  # only Typst lets go of the GIL
        while some := list(pool.map(write, islice(pages, AT_ONCE))):
            written += some
    return written


def _drafts(store: Store, selection: Selection, settings: Settings) -> Pages:
    points = None if selection.points is None else find_points(store, selection.points)["point_id"]
    chosen, words = find_proposals(store, selection.proposals, points), language(settings.documents.language)
    if selection.customers is not None:
        chosen = chosen.filter(pl.col("customer").is_in(list(selection.customers)))
        if chosen.is_empty():
            raise TaryfaError("None of these proposals is for these customers.")
    batch = (pl.col("customer").rank("dense") - 1) // AT_ONCE  # a customer's proposals may share a document
    for _, proposals in track(list(chosen.group_by(batch, maintain_order=True)), "Writing"):
        for draft in load_drafts(store, proposals, settings):
            yield Written(f"draft_{min(bill.proposal_id or 0 for bill in draft.bills)}"), compose(draft, words)


def _issued(store: Store, selection: Selection, settings: Settings, is_duplicate: bool) -> Pages:
    words, doubtful = language(settings.documents.language), defaultdict(list)
    loaded = load_documents(store, find_bills(store, selection)["document_id"], settings, progress="Writing")
    for document in with_ksef_marks(store, loaded, settings):
        if document.awaits_ksef:
            doubtful[UNNUMBERED].append(document.number)
        if not (document.seller.name and document.seller.nip and document.buyer.name):
            doubtful[INCOMPLETE].append(document.number)
        stem = file_stem(document.number, document.document_id) + ".duplicate" * is_duplicate
        page = compose(document, words, arguments.today() if is_duplicate else None)
        yield Written(stem, document.number, document_id=document.document_id), page
    for warning, numbers in doubtful.items():
        log.warning(f"{len(numbers):,} of the bills, such as {min(numbers)}, {warning}")


def _write_ksef(store: Store, selection: Selection, settings: Settings, folder: Path) -> list[Written]:
    chosen = find_bills(store, selection).filter(pl.col("kind") != "forecast")
    if chosen.is_empty():
        raise TaryfaError("These are all forecasts, which are no VAT invoices and do not go to KSeF.")
    rows = share_out(partial(_write_ksef_share, store, settings, folder), chosen["document_id"].unique().sort())
    if all(row.fault for row in rows):
        raise TaryfaError(f"Nothing was written. {rows[0].number}: {rows[0].fault}.")
    return rows


def _write_ksef_share(store: Store, settings: Settings, folder: Path, documents: pl.Series) -> list[Written]:
    written = []
    for each in load_documents(store, documents, settings, for_pages=False, progress="Writing"):
        name, fault = f"{file_stem(each.number, each.document_id)}.xml", None
        try:
            (folder / name).write_bytes(to_fa3(each))
        except UnfitForKsef as unfit:
            fault = str(unfit)
        written.append(Written(None if fault else name, each.number, fault, each.document_id))
    return written


def _write_tables(store: Store, selection: Selection, format: str, folder: Path) -> list[Written]:
    tables = accounting_tables(store, find_bills(store, selection))
    if format == "xlsx":
        write_workbook(tables, path := folder / f"bills-{selection.label}.xlsx")
        return [Written(path.name)]
    return list(_write_each(tables, selection, format, folder))


def _write_readings(store: Store, selection: Selection, format: str, folder: Path) -> list[Written]:
    assert selection.month
    points = find_points(store, selection.points)
    written: list[Written] = []
    # Each month has its own files, since the series that were sent, and so the columns, may differ.
    for month in pl.date_range(selection.month, selection.last or selection.month, "1mo", eager=True):
        tables = {"readings": interval_batches(store, points, month), "totals": total_batches(store, points, month)}
        written += _write_each(tables, Selection(month, points=selection.points), format, folder)
    if written:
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
