"""What kind of file it is, told by its first bytes and never by its name."""

import re
from enum import Enum, auto

from taryfa.flows.readers.files.sources import Source


class Kind(Enum):
    PARQUET = auto()
    WORKBOOK = auto()
    CAMT = auto()
    XML = auto()
    JSON = auto()
    SWIFT = auto()
    CSV = auto()


# The first that fits counts. A table's title may start `[Raport]`.
STARTS = {
    Kind.CAMT: re.compile(r"(?s)\s*<.*?\bBkToCstmr(Stmt|DbtCdtNtfctn|AcctRpt)[\s>]"),
    Kind.XML: re.compile(r"\s*<"),
    Kind.SWIFT: re.compile(r"(?s)(?=.*[\r\n]:25:)((.*[\r\n])?[\x01 ]*|.*\{4:):20:"),
    Kind.JSON: re.compile(r'\s*(\{|\[\s*([\[\]{"]|null|$))'),
}


def kind_of(source: Source) -> Kind:
    if source.head.startswith(b"PAR1"):
        return Kind.PARQUET
    if source.is_workbook:
        return Kind.WORKBOOK
    return next((kind for kind, pattern in STARTS.items() if pattern.match(source.start)), Kind.CSV)
