"""What any file that users bring holds: readings, prices or transfers."""

from collections.abc import Sequence
from pathlib import Path

from taryfa.flows.readers.banks.mapping import BankMapping
from taryfa.flows.readers.banks.statements import Statement, is_statement, read_statement
from taryfa.flows.readers.formats import read_meter_file
from taryfa.flows.readers.meters.batches import UNNAMED
from taryfa.flows.readers.meters.mapping import Mapping
from taryfa.flows.readers.meters.summary import Summary, summarise


def inspect_file(
    path: Path,
    point: str | None = None,
    mappings: Sequence[Mapping] = (),
    bank_mappings: Sequence[BankMapping] = (),
    zones: dict[str, str] | None = None,
) -> Summary | Statement:
    if is_statement(path, bank_mappings):
        return read_statement(path, bank_mappings)
    return summarise(read_meter_file(path, point=point or UNNAMED, mappings=mappings, zones=zones))
