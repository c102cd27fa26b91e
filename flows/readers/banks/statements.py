"""Any bank statement, told by its content and read into one frame of transfers."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from taryfa.flows.readers.banks.grids import Grid, find_grids, may_be_its_file
from taryfa.flows.readers.banks.mapping import BankMapping
from taryfa.flows.readers.banks.transfers import Page, check, keyed
from taryfa.flows.readers.files.kinds import Kind, kind_of
from taryfa.flows.readers.files.sources import Source, unpack
from taryfa.flows.readers.mappings import as_stated
from taryfa.flows.readers.meters.batches import Context
from taryfa.transforms.receivables.copies import each_once, with_known_keys
from taryfa.transforms.receivables.transfers import TRANSFERS, ZLOTY, Transfers
from taryfa.transforms.schemas.declaring import stage

MOST_SHOWN = 20
KINDS = (Kind.CAMT, Kind.SWIFT)
NO_STATEMENT = "is no bank statement: it is neither MT940 nor camt, nor a known CSV, and no [[bank_mapping]] fits it"


@dataclass(frozen=True)
class Statement:
    transfers: Transfers  # in the file's order; a day without any is a statement too
    format: str
    notes: tuple[str, ...] = ()

    def figures(self) -> dict[str, Any]:
        """Everything, under the names of `inspect --format json`."""
        transfers = self.transfers
        days = transfers["booked_on"].sort().cast(pl.String)
        credits, debits = self._sums(ZLOTY)
        return {
            "format": self.format,
            "accounts": transfers["account"].drop_nulls().unique(maintain_order=True).to_list(),
            "transfers": transfers.height,
            "first_day": days.first(),
            "last_day": days.last(),
            "currencies": transfers["currency"].unique().sort().to_list(),
            "credits_pln": credits,
            "debits_pln": debits,
            "entries": transfers.cast({"booked_on": pl.String}).drop("source").to_dicts(),
            "notes": list(self.notes),
        }

    def words(self) -> Iterator[tuple[str, str]]:
        """The same for people, as labelled lines."""
        figures = self.figures()
        yield "Format", figures["format"]
        if figures["accounts"]:
            yield "Accounts", ", ".join(figures["accounts"])
        count = figures["transfers"]
        yield "Transfers", f"{count:,}, from {figures['first_day']} to {figures['last_day']}" if count else "none"
        for currency in figures["currencies"]:
            credits, debits = self._sums(currency)
            yield currency, f"{credits:.2f} in, {debits:.2f} out"
        for each in figures["entries"][:MOST_SHOWN]:
            said = (each["payer_name"], each["virtual_account"], each["title"], each["is_reversal"] and "a reversal")
            yield each["booked_on"], " | ".join([f"{each['amount']:+.2f} {each['currency']}", *filter(None, said)])
        if count > MOST_SHOWN:
            yield "", f"and {count - MOST_SHOWN:,} more; --format json lists them all"
        for note in figures["notes"]:
            yield "Note", note

    def _sums(self, currency: str) -> tuple[Decimal, Decimal]:
        amounts = self.transfers.filter(currency=currency)["amount"]
        return Decimal(amounts.filter(amounts > 0).sum()), abs(Decimal(amounts.filter(amounts < 0).sum()))


def is_statement(path: Path, mappings: Sequence[BankMapping] = ()) -> bool:
    """By the start of the file, or of an archive's first member. Raises `InputError` if that cannot be read."""
    with closing(unpack(Path(path))) as sources:
        source = next(sources)
        return kind_of(source) in KINDS or bool(_find_tables(source, mappings)[1])


@stage
def read_statement(path: Path, mappings: Sequence[BankMapping] = ()) -> Statement:
    """All the transfers of a file or an archive, each once. A fault refuses the whole, with an `InputError`."""
    copies = pl.DataFrame(schema={**TRANSFERS.schema, "format": pl.String})
    formats: dict[str, None] = {}  # as an ordered set
    file = Context(str(path))
    for source in unpack(Path(path)):
        for format, pages, context in _read_source(source, mappings, file):
            for page in pages:
                check(page, context)
            rows = pl.DataFrame(list(keyed(pages, context.name)), TRANSFERS.schema).with_columns(format=pl.lit(format))
            copies = pl.concat([copies, with_known_keys(rows, copies)])
            formats[format] = None
    if len(transfers := each_once(copies.drop("format"))) < len(copies):
        file.note("Transfers that stand in more than one of the file's statements were counted once.")
    foreign = transfers.filter(pl.col("currency") != ZLOTY)
    for currency, count in foreign.group_by("currency").len().sort("currency").rows():
        file.note(f"Transfers in {currency} are not złoty, and pay no bill: there are {count:,}.")
    return Statement(transfers, ", ".join(formats), tuple(file.notes))


def _read_source(
    source: Source, mappings: Sequence[BankMapping], file: Context
) -> Iterator[tuple[str, list[Page], Context]]:
    """Each reader is loaded when it is needed, since a meter's file needs none of their libraries."""
    context = file.within(source.name)
    if (kind := kind_of(source)) in KINDS:
        from taryfa.flows.readers.banks import camt, swift

        read_pages = camt.read_pages if kind is Kind.CAMT else swift.read_pages
        if not (pages := list(read_pages(source, context))):
            raise context.refusal("holds no statement")
        yield "camt" if kind is Kind.CAMT else "mt940" if pages[0].closing else "mt942", pages, context
        return
    from taryfa.flows.readers.banks import tables

    source, grids = _find_tables(source, mappings)
    if not grids:
        raise context.refusal(NO_STATEMENT)
    for grid in grids:
        context = file.within(grid.name)
        yield grid.mapping.name, [tables.read_page(source, grid, context)], context


def _find_tables(source: Source, mappings: Sequence[BankMapping]) -> tuple[Source, list[Grid]]:
    if kind_of(source) not in (Kind.CSV, Kind.WORKBOOK):
        return source, []
    mappings = [mapping for mapping in mappings if mapping.fits_name(source.name)]
    source = as_stated(source, [mapping for mapping in mappings if may_be_its_file(source, mapping)])
    return source, find_grids(source, mappings)
