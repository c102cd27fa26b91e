"""Telling a bank's own formats from the first bytes of a file."""

import re
from typing import Literal

from taryfa.flows.readers.files.sources import Source
from taryfa.flows.readers.files.text import first_bytes

FIRST_BYTES = 4096
SWIFT = re.compile(rb"(?ms)(^[\x01 ]*|\{4:):20:.*^:25:")
CAMT = re.compile(rb"<([\w.-]+:)?BkToCstmr(Stmt|DbtCdtNtfctn|AcctRpt)[\s>]")


def kind_of(source: Source) -> Literal["swift", "camt"] | None:
    if not source.may_be_text:
        return None
    head = first_bytes(source, FIRST_BYTES)
    if head.lstrip().startswith(b"<"):
        return "camt" if CAMT.search(head) else None
    return "swift" if b":25:" in head and SWIFT.search(head) else None
