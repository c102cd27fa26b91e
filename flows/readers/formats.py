"""Any meter or price file, told by its content and read into checked batches."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from taryfa.flows.readers.files import json_files
from taryfa.flows.readers.files.cells import quote, squash
from taryfa.flows.readers.files.kinds import Kind, kind_of
from taryfa.flows.readers.files.parquet import ParquetSheet
from taryfa.flows.readers.files.sheets import Header, Sheet, cut_number
from taryfa.flows.readers.files.sources import Source, is_clutter, unpack
from taryfa.flows.readers.files.workbooks import open_sheets
from taryfa.flows.readers.mappings import as_stated
from taryfa.flows.readers.meters import layouts, totals
from taryfa.flows.readers.meters.batches import Batch, Context
from taryfa.flows.readers.meters.columns import Columns
from taryfa.flows.readers.meters.long_tables import read_long_table
from taryfa.flows.readers.meters.mapping import Mapping
from taryfa.flows.readers.meters.operators import enea, enea_portal, energa, energa_daily, eon, pge, tauron
from taryfa.flows.readers.meters.operators.tracks import Track, to_batches
from taryfa.flows.readers.meters.unknown import STATEMENT, explain_unknown
from taryfa.flows.readers.prices import market, pse, signals
from taryfa.flows.readers.user_tables import names_columns
from taryfa.tariff_tables.faults import Fault, InputError

__all__ = ["Batch", "find_files", "read_meter_file"]

WAITING_ROWS = 1_000_000  # a batch up to this size waits for the next, so that the last can take the remaining notes
CUT_SHORT = "The file stops at the number {} with no end of line, so it may have been cut short inside it."

TableReader = Callable[[Sheet, Header, Context], Iterator[Batch]]


def find_files(paths: Iterable[Path | str]) -> list[Path]:
    """Files, folders with all that is below them, and patterns. Each file comes once; a folder's come by name."""
    found: dict[str, Path] = {}
    faults = []
    for given in paths:
        matches = [Path(given)] if os.path.lexists(given) else sorted(map(Path, glob.glob(str(given), recursive=True)))  # noqa: PTH207
        if not matches:
            faults.append(Fault(str(given), "there is no such file or folder"))
        for match in matches:
            for file in _files_below(match) if match.is_dir() else [match]:
                found.setdefault(os.path.realpath(file), file)
    if faults:
        raise InputError(faults)
    return list(found.values())


def _files_below(folder: Path) -> list[Path]:
    """A folder that cannot be listed is among them, so that it is refused by its name."""
    found: list[Path] = []
    errors: list[OSError] = []
    for parent, folders, files in os.walk(folder, onerror=errors.append):
        folders[:] = [name for name in folders if not is_clutter(name)]
        links = [name for name in folders if Path(parent, name).is_symlink()]
        found += [Path(parent, name) for name in (*files, *links) if not is_clutter(name)]
    return sorted([*found, *(Path(error.filename) for error in errors)])


def read_meter_file(
    path: Path,
    *,
    point: str | None = None,
    mappings: Sequence[Mapping] = (),
    scratch: Path | None = None,
    zones: dict[str, str] | None = None,
) -> Iterator[Batch]:
    """Read one file. `point` is for a file that names none, and `scratch` takes what does not fit in memory.
    `zones` are those that tariffs name themselves, by each name for them.

    An `InputError` may come after some batches, which are then to be discarded. The members of an archive and the
    sheets of a workbook follow one another, and may cover the same intervals.
    """
    emptied: list[Context] = []  # members with a doubtful day of which no batch has told
    last = None
    usual = Context("", point, scratch, zones={squash(name): zone for name, zone in (zones or {}).items()})
    for batch in _read_members(Path(path), usual, mappings, emptied):
        if last:
            yield last
        last = batch
        if batch.rows.height > WAITING_ROWS:
            last = None
            yield batch
    if last:
        notes = (*last.notes, *(note for context in emptied for note in context.notes))
        yield replace(last, notes=tuple(dict.fromkeys(notes)))
    elif emptied:
        raise emptied[0].refusal_of_nothing()


def _read_members(path: Path, usual: Context, mappings: Sequence[Mapping], emptied: list[Context]) -> Iterator[Batch]:
    has_read_messages = False
    for source in unpack(path):
        context = Context(source.name, usual.point, usual.scratch, zones=usual.zones)
        if (kind := kind_of(source)) in (Kind.SWIFT, Kind.CAMT):
            raise context.refusal(STATEMENT)
        if kind is Kind.XML:
            from taryfa.flows.readers.meters.operators import csire, csire_indexes  # only they need lxml

            if not csire_indexes.has_indexes(source):
                if not has_read_messages:  # an archive's messages may correct one another, so they are read together
                    yield from csire.read_messages(path, context)
                has_read_messages = True
                continue
            batches = csire_indexes.read_indexes(source, context)
        elif kind is Kind.JSON:
            batches = _read_json(source, context)
        else:
            batches = _read_sheets(source, kind, mappings, context)
        last_notes = None
        for batch in batches:
            last_notes = batch.notes
            yield batch
        if last_notes is None and not context.doubts:
            raise context.refusal_of_nothing()
        if context.doubts and not set(context.notes) <= set(last_notes or ()):
            emptied.append(context)


def _read_json(source: Source, context: Context) -> Iterator[Batch]:
    document = json_files.load(source)
    if tauron.is_json(document):
        return to_batches(tauron.read_json(document, context), "tauron-json", context)
    if energa.is_json(document):
        return to_batches(energa.read_json(document, context), "energa-json", context)
    if pse.is_json(document):
        return pse.read_json(document, context)
    if document in ([], {"value": []}):
        return iter(())
    raise context.refusal("the JSON is none of the known kinds: TAURON's, Energa's, or PSE's prices")


def _reader_of(header: Header) -> TableReader | None:
    """The first built-in format that the header fits."""
    readers: tuple[tuple[bool, TableReader], ...] = (
        (header.has(tauron.CHART), _operator(tauron.read_table, "tauron-chart-csv")),
        (header.has(tauron.REPORT), _operator(tauron.read_table, "tauron-report-csv")),
        (header.has(enea.TITLES), _operator(enea.read_table, "enea-csv")),
        (header.has(eon.TITLES), _operator(eon.read_table, "eon-csv")),
        (pge.is_table(header), _operator(pge.read_table, "pge-wide")),
        (enea_portal.is_report(header), _operator(enea_portal.read_report, "enea-portal")),
        (header.has(energa_daily.TITLES), _whole(energa_daily.read_table)),
        (pse.is_quarterly(header), _whole(pse.read_quarterly)),
        (header.has(pse.HOURLY), _whole(pse.read_hourly)),
        (header.has(market.TITLES), _whole(market.read_plain)),
        (signals.is_signal(header), _whole(signals.read_signal)),
        (totals.is_totals(header), totals.read_totals),
        (layouts.is_plain(header), read_long_table),
        (names_columns(header, totals.INDEXES_TABLE), totals.read_indexes),
    )
    return next((read for is_its, read in readers if is_its), None)


def _whole(read: Callable[[Columns], Iterator[Batch]]) -> TableReader:
    return lambda sheet, header, context: read(Columns(sheet, header, context))


def _operator(read: Callable[[Columns], Iterator[Track]], format: str) -> TableReader:
    return _whole(lambda table: to_batches(read(table), format, table.context))


def _read_sheets(source: Source, kind: Kind, mappings: Sequence[Mapping], context: Context) -> Iterator[Batch]:
    mappings = [mapping for mapping in mappings if mapping.fits_name(source.name)]
    sheets: Sequence[Sheet] = (
        [ParquetSheet(source)] if kind is Kind.PARQUET else open_sheets(as_stated(source, mappings))
    )
    found = [(sheet, _recognise(sheet, mappings, context)) for sheet in sheets]
    if not any(known for _, known in found):
        raise explain_unknown(sheets, mappings, context)
    for sheet, known in found:
        if not known:
            context.note(f"{sheet.name} was left: it is no table of readings.")
    for sheet, known in found:
        if known:
            header, read = known
            inner = context.within(sheet.name)
            for batch in read(sheet, header, inner):
                number = cut_number(sheet.ending, header.separator or ",")
                yield replace(batch, notes=(*batch.notes, CUT_SHORT.format(number))) if number else batch
            context.doubts |= inner.doubts


def _recognise(sheet: Sheet, mappings: Sequence[Mapping], context: Context) -> tuple[Header, TableReader] | None:
    """The header, and the reader for it. A user's mapping goes before the built-in formats."""
    for header in sheet.headers():
        if fitting := [mapping for mapping in mappings if all(map(header.find, mapping.titles))]:
            return header, _mapped_reader(fitting, header, context)
        if read := _reader_of(header):
            return header, read
    return None


def _mapped_reader(fitting: Sequence[Mapping], header: Header, context: Context) -> TableReader:
    best, *rivals = (each for each in dict.fromkeys(fitting) if each.rank == max(other.rank for other in fitting))
    if rivals:
        cause = f"the mappings {quote(best.name)} and {quote(rivals[0].name)} both fit; tell them apart with files ="
        raise context.refusal(cause, header.line)
    if best.price_column:
        return _whole(lambda table: market.read_mapped(table, best))
    return partial(read_long_table, mapping=best)
