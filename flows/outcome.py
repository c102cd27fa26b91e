"""What a run did."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from taryfa.flows.warehouse.ledger import own_bills, with_documents
from taryfa.flows.warehouse.proposals import IS_OPEN
from taryfa.flows.warehouse.queries.audits import FINDINGS
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import read_arrow
from taryfa.flows.warehouse.storage.tables import TABLES

MOST_NAMED = 100
BILL = (
    *("bill_id", "number", "kind", "point", "customer", "period_start", "period_end", "issue_date", "due_date"),
    *("net", "vat", "gross", "corrects", "reason"),
)
SHOWN = {
    "held": ("point", "period_start", "period_end", "reason"),
    "unbilled": ("point", "period_start", "period_end", "bill_id", "net", "vat", "gross", "kind", "reason"),
    "warnings": ("point", "kind", "message"),
    "proposals": (
        *("proposal_id", "kind", "point", "customer", "period_start", "period_end"),
        *("kwh", "net", "gross", "code", "why"),
    ),
}
STATUSES = ("stored", "unchanged", "refused")
KINDS = ("invoice", "correction", "forecast")
COUNTED = ("proposals", "held", "unbilled", "warnings", "findings", "unmatched_payments")
FILES = pl.Schema({"file": pl.String, "status": pl.String, "format": pl.String, "rows": pl.Int64, "message": pl.String})
UNMATCHED = {"transfer": "key", "date": "booked_on"} | {
    name: name for name in ("amount", "currency", "payer_name", "title", "code", "why")
}


def _no_rows(table: str) -> pl.DataFrame:
    return TABLES[table].to_frame().select(SHOWN[table])


@dataclass(frozen=True)
class Outcome:
    """What a command did or, in a dry run, would do."""

    run_id: int | None  # None where nothing was changed
    files: pl.DataFrame  # each with its status: stored, unchanged or refused
    bills: pl.DataFrame
    held: pl.DataFrame
    unbilled: pl.DataFrame
    warnings: pl.DataFrame
    findings: pl.DataFrame = field(default_factory=FINDINGS.to_frame)
    report: Path | None = None
    proposals: pl.DataFrame = field(default_factory=lambda: _no_rows("proposals"))  # what waits for a person
    preview: pl.DataFrame | None = None  # of a dry run: its bills and proposals, as `review` shows them
    unmatched_payments: pl.DataFrame = field(default_factory=lambda: TABLES["postings"].to_frame().select(**UNMATCHED))
    due_in_ksef: int = 0  # of the documents that it issued
    undone: tuple[str, ...] = ()  # what could not be finished, though the run stands

    @property
    def needs_attention(self) -> bool:
        """Whether anything waits for a person, was refused, was found wrong or was left undone."""
        has_rows = any(map(len, (self.proposals, self.held, self.findings, self.unmatched_payments)))
        is_refused = "refused" in self.files["status"] or "not_released" in self.warnings["kind"]
        return has_rows or is_refused or bool(self.undone)

    def summary(self) -> dict[str, Any]:
        files: dict[str, Any] = {f"files_{status}": (self.files["status"] == status).sum() for status in STATUSES}
        readings = {"readings": self.files.filter(status="stored")["rows"].sum()}
        documents = {f"{kind}s": self.bills.filter(kind=kind)["number"].n_unique() for kind in KINDS}
        counts = files | readings | documents | {name: len(getattr(self, name)) for name in COUNTED}
        billed = self.bills.filter(pl.col("kind") != "forecast")
        return counts | {
            name: Decimal(billed[name].sum()).quantize(Decimal("0.01")) for name in ("net", "vat", "gross")
        }

    def record(self) -> dict[str, Any]:
        """For the view `runs`: the summary, and the first of what no other view keeps."""
        refused = self.files.filter(status="refused").select("file", "message")
        listed = {"refused_files": refused, "audit_findings": self.findings}
        return self.summary() | {name: rows.head(MOST_NAMED).to_dicts() for name, rows in listed.items()}

    def with_undone(self, what: str | None) -> "Outcome":
        return replace(self, undone=(*self.undone, what)) if what else self


def read_outcome(run: Run, files: Path | None = None, worklists: Path | None = None, *, whole: bool = False) -> Outcome:
    """From the run's own files, before it commits.

    With `whole`, it has all that is open: a night answers for every hold, not only for those that it has looked at.
    """
    store = run.store()

    def found(name: str, table: str) -> pl.DataFrame:
        path = worklists and worklists / f"{name}.arrow"
        return read_arrow(path).select(SHOWN[table]) if path and path.exists() else _no_rows(table)

    def shown(table: str) -> pl.DataFrame:
        if not whole:
            return found(table, table)
        return store.scan(table).filter(IS_OPEN if table == "proposals" else True).select(SHOWN[table]).collect()

    shows_unmatched = whole or store.written_since("postings", run.id)
    postings = store.scan_entries(store.entries("postings") if shows_unmatched else [], TABLES["postings"])
    own = own_bills(store)
    of_document = ("number", "issue_date", "due_date")
    issued = own.select("document_id", *(name for name in BILL if name not in of_document)).sort("bill_id").collect()
    bills = with_documents(store, issued, of_document).select(BILL)
    return Outcome(
        None,
        read_arrow(files) if files else FILES.to_frame(),
        bills,
        shown("held"),
        shown("unbilled"),
        pl.concat([found("notices", "warnings"), shown("warnings")]),
        proposals=shown("proposals"),
        undone=tuple(store.manifest.state.get("undone", {}).get(str(run.id), ())),
        unmatched_payments=postings.drop_nulls("code").select(**UNMATCHED).sort("date", "transfer").collect(),
    )
