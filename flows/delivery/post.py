"""A print run: one PDF of envelopes' contents, and the list of their addresses."""

import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from babel import Locale

from taryfa.flows.outputs.pages.layout import one_line
from taryfa.flows.outputs.pages.parties import POLAND
from taryfa.flows.outputs.pages.pdf import Piece, Typesetter
from taryfa.flows.outputs.printing import as_pieces, load_pages
from taryfa.flows.outputs.tables.table_files import WRITERS
from taryfa.flows.progress import track
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.storage.store import Store

BATCH = 250  # customers whose pages are in memory
LINE_END = re.compile(r"\s*[\n;]\s*|,\s+|,?\s+(?=\d\d-\d{3}\s)")  # the last is before a Polish postcode
FOR_THE_POST = {"XI": "GB"}  # Northern Ireland has a code of its own only for VAT
MOST_LINES = 5  # that the window shows beside the name


def write_print_run(store: Store, ready: pl.DataFrame, settings: Settings, pdf: Path) -> None:
    envelopes = ready.group_by("customer", maintain_order=True).agg(pl.first("name", "address", "country"), "number")
    with pdf.open("wb") as file:
        Typesetter().bind(_pieces(store, envelopes, settings), file)
    listed = envelopes.select("customer", "name", "address", "country", numbers=pl.col("number").list.join(", "))
    WRITERS["csv"]([listed], pdf.with_suffix(".csv"))


def _pieces(store: Store, envelopes: pl.DataFrame, settings: Settings) -> Iterator[Piece]:
    for batch in track(list(envelopes.iter_slices(BATCH)), "Printing"):
        pages = load_pages(store, pl.Series([each for numbers in batch["number"] for each in numbers]), settings)
        for _, name, address, country, (first, *others) in batch.iter_rows():
            yield from as_pieces(pages[first], address_lines(name, address, country))
            for number in others:
                yield from as_pieces(pages[number])


def address_lines(name: str, address: str, country: str | None) -> list[str]:
    lines = [line for line in map(one_line, LINE_END.split(address)) if line]
    if country and country.upper() != POLAND:
        code = country.upper()
        lines.append(Locale("pl").territories.get(FOR_THE_POST.get(code, code), code).upper())
    cut = max(len(lines) - MOST_LINES, 0) + 1
    return [one_line(name), ", ".join(lines[:cut]), *lines[cut:]]
