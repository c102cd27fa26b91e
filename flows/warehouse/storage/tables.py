"""The warehouse's tables. A later release may add columns; files that lack them read as null."""

from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog.catalog import RATES_SCHEMA
from taryfa.transforms.days import INSTANT
from taryfa.transforms.invoicing.events import EVENTS
from taryfa.transforms.rating.charges.prosumers.carrying import STORED_PROSUMER_BALANCES
from taryfa.transforms.rating.inputs import (
    EDITIONS,
    LEFT_SERIES,
    STORED_INDEXES,
    STORED_PRICES,
    STORED_SIGNALS,
    STORED_TOTALS,
    SUMS,
    VOIDS,
)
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
from taryfa.transforms.schemas.meter_data import SERIES


def _of(kind: Any, *names: str) -> dict[str, Any]:
    return dict.fromkeys(names, kind)


WHOSE = {name: ISSUED.schema[name] for name in ("point_id", "point", "customer", "period_start", "period_end")}
LINE, VAT, FACT = (dict(Frame((), **columns).schema) for columns in (OF_LINE, OF_VAT, OF_FACT))
OF_BILL, OF_PROPOSAL = ({key: pl.Int64(), "point_id": pl.Int32()} for key in ("bill_id", "proposal_id"))
# A file of readings has only the series that were sent.
READINGS = pl.Schema(
    {"point_id": pl.Int32(), "start": INSTANT, "minutes": pl.Int16(), "quality": pl.Int8(), "file_id": pl.Int32()}
    | dict.fromkeys(SERIES, pl.Int64())
)

# These lay the current contracts and tariffs out flat for SQL. No bill is made from them.
FLAT_TABLES = {
    "rates": RATES_SCHEMA,
    # A charge that takes the rate of another component, or a group that takes the rates of another group.
    "borrowed_rates": pl.Schema(dict.fromkeys(("tariff", "group", "component", "rate_of", "as_group"), pl.String())),
    # What adjustments can do to a printed rate: multiply it, then add the excise so many times.
    "derivations": pl.Schema(
        {"tariff": pl.String, "component": pl.String, "valid_from": pl.Date, "valid_to": pl.Date}
        | {"factor": pl.Decimal(38, 18), "excises": pl.Int32}
    ),
    "zoning": pl.Schema(
        {"point": pl.String(), "since": INSTANT, "until": INSTANT, "is_winter": pl.Boolean(), "schedule": pl.Int32()}
        | {"point_id": pl.Int32(), "first_day": pl.Date(), "end_day": pl.Date()}
    ),
    # `own_zones` has a line "tariff/component/zone" for each charge with hours of its own, which are in civil time.
    "schedules": pl.Schema(
        dict.fromkeys(("schedule", "cell"), pl.Int32()) | dict.fromkeys(("zone", "sale_zone", "own_zones"), pl.String())
    ),
    "holidays": pl.Schema({"day": pl.Date}),
}

TABLES = {
    # What `ingest` fills.
    "points": pl.Schema({"point_id": pl.Int32, "point": pl.String}),
    "readings": READINGS,  # all that was delivered
    "replaced": READINGS,  # the values among them that have given way, or were withdrawn
    "sums": SUMS,
    "editions": EDITIONS,
    "voids": VOIDS,
    "left_series": LEFT_SERIES,
    "totals": pl.Schema(dict(STORED_TOTALS) | {"version": pl.Int32()}),  # which ranks CSIRE's
    # A row with no index cancels those before it.
    "indexes": pl.Schema(
        dict(STORED_INDEXES) | {"is_control": pl.Boolean(), "version": pl.Int32(), "read_before": pl.Date()}
    ),
    "market_prices": STORED_PRICES,
    "zone_signals": STORED_SIGNALS,
    # A file that is read in parts takes the ids up to `last_file_id`.
    "files": pl.Schema(
        dict.fromkeys(("file_id", "last_file_id"), pl.Int32())
        | dict.fromkeys(("name", "sha256", "given_point", "format"), pl.String())
        | dict.fromkeys(("size", "rows"), pl.Int64())
        | dict.fromkeys(("run_id", "withdrawn_in"), pl.Int32())
    ),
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
