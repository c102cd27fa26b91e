"""The warehouse's tables. A later release may add columns; files that lack them read as null."""

from typing import Any

import polars as pl

from taryfa.flows.warehouse.storage.flat_schemas import FLAT_TABLES
from taryfa.flows.warehouse.storage.meter_tables import METER_TABLES
from taryfa.transforms.days import INSTANT
from taryfa.transforms.invoicing.events import EVENTS
from taryfa.transforms.rating.charges.prosumers.carrying import STORED_PROSUMER_BALANCES
from taryfa.transforms.receivables.transfers import ASSIGNED, POSTINGS, STORED_TRANSFERS
from taryfa.transforms.schemas.accounts import DECISIONS, ENTRIES, LETTER_ITEMS, LETTERS, STORED_ALLOCATIONS
from taryfa.transforms.schemas.declaring import Frame
from taryfa.transforms.schemas.delivery import DELIVERIES
from taryfa.transforms.schemas.invoicing import (
    DOCUMENTS,
    ISSUED,
    OF_FACT,
    OF_LINE,
    OF_VAT,
    PERIOD_CREDITS,
    PROPOSAL_DOUBTS,
    PROPOSALS,
    TRACES,
    UNBILLED,
)
from taryfa.transforms.schemas.journal import HANDOVERS, JOURNAL


def _of(kind: Any, *names: str) -> dict[str, Any]:
    return dict.fromkeys(names, kind)


WHOSE = {name: ISSUED.schema[name] for name in ("point_id", "point", "customer", "period_start", "period_end")}
LINE, VAT, FACT = (dict(Frame((), **columns).schema) for columns in (OF_LINE, OF_VAT, OF_FACT))
OF_BILL, OF_PROPOSAL = ({key: pl.Int64(), "point_id": pl.Int32()} for key in ("bill_id", "proposal_id"))

TABLES = {
    **METER_TABLES,
    # What is issued never changes. transforms/schemas/invoicing.py explains the columns.
    "bills": ISSUED.schema,
    "bill_lines": pl.Schema(OF_BILL | {"line_no": pl.Int32()} | LINE),
    "bill_vat": pl.Schema(OF_BILL | VAT),
    "bill_facts": pl.Schema(OF_BILL | FACT),
    "documents": DOCUMENTS.schema,
    "events": EVENTS.schema,
    # `code` is the gravest of a proposal's doubts, and `why` has them all in words.
    "proposals": pl.Schema(dict(PROPOSALS.schema) | _of(pl.String, "code", "why")),
    "proposal_lines": pl.Schema(OF_PROPOSAL | {"line_no": pl.Int32()} | LINE),
    "proposal_vat": pl.Schema(OF_PROPOSAL | VAT),
    "proposal_facts": pl.Schema(OF_PROPOSAL | FACT),
    "proposal_doubts": pl.Schema(OF_PROPOSAL | dict(PROPOSAL_DOUBTS.schema)),
    "transfers": STORED_TRANSFERS.schema,  # all that the statements held
    "assigned": ASSIGNED.schema,
    "postings": POSTINGS.schema,
    "entries": ENTRIES.schema,
    "allocations": STORED_ALLOCATIONS.schema,
    "decisions": DECISIONS.schema,
    "letters": LETTERS.schema,
    "letter_items": LETTER_ITEMS.schema,
    "deliveries": DELIVERIES.schema,
    "journal": JOURNAL.schema,
    "handovers": HANDOVERS.schema,
    "vanished": TRACES.schema,
    # `kind` is fault, outlier (until released), or stale (an issued bill that cannot be worked out afresh).
    "held": pl.Schema(WHOSE | _of(pl.String, "kind", "reason", "code", "facts") | {"run_id": pl.Int32()}),
    "unbilled": UNBILLED.schema,
    "credits": PERIOD_CREDITS.schema,
    "prosumer_balances": STORED_PROSUMER_BALANCES,
    "warnings": pl.Schema(
        {"point_id": pl.Int32} | _of(pl.Date, "date_from", "date_to") | _of(pl.String, "point", "kind", "message")
    ),
    # Changes of the master tables, tariffs and settings that no whole night has looked into yet.
    "changes": pl.Schema(
        _of(pl.Int32, "point_id", "run_id") | _of(pl.Date, "since", "until") | _of(pl.String, "cause")
    ),
    **FLAT_TABLES,
    # `inputs`, `options` and `summary` are JSON.
    "runs": pl.Schema(
        {"run_id": pl.Int32}
        | _of(INSTANT, "started_at", "finished_at")
        | _of(pl.String, "command", "options", "inputs", "summary", "taryfa_version", "actor")
    ),
}
