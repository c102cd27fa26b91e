"""How a user's CSV table is written, for whoever must write it back in the same way."""

from pathlib import Path
from typing import NamedTuple

from taryfa.flows.readers.files.sheets import TextSheet
from taryfa.flows.readers.files.sources import Source
from taryfa.flows.readers.user_tables import find_header
from taryfa.tariff_tables.tables.columns import Table


class Dialect(NamedTuple):
    encoding: str  # Python's name: utf-8 for plain ASCII, and utf-8-sig or utf-16 where there is a byte-order mark
    separator: str


def dialect_of(path: Path, table: Table) -> Dialect:
    header = find_header(TextSheet(source := Source.of(path)), table)
    return Dialect(source.encoding, (header and header.separator) or ",")
