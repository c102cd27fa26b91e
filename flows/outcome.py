"""What a run did."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.store import read_arrow, run_prefix
from taryfa.flows.warehouse.tables import TABLES

BILL = (
    *("bill_id", "number", "kind", "point", "customer", "period_start", "period_end", "issue_date", "due_date"),
    *("net", "vat", "gross", "corrects", "reason"),
)
SHOWN = {
    "held": ("point", "period_start", "period_end", "reason"),
    "unbilled": ("point", "period_start", "period_end", "bill_id", "net", "vat", "gross", "kind", "reason"),
    "warnings": ("point", "kind", "message"),
}
FILES = pl.Schema({"file": pl.String, "status": pl.String, "format": pl.String, "rows": pl.Int64, "message": pl.String})
FINDINGS = pl.Schema({"audit": pl.String, "point": pl.String, "finding": pl.String})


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

    @property
    def needs_attention(self) -> bool:
        """Whether points are held, files were refused, or the audits found something."""
        return bool(len(self.held) or len(self.findings) or (self.files["status"] == "refused").any())

    def summary(self) -> dict[str, Any]:
        counts = {
            **{
                f"files_{status}": (self.files["status"] == status).sum()
                for status in ("stored", "unchanged", "refused")
            },
            "readings": self.files.filter(status="stored")["rows"].sum(),
            **{f"{kind}s": (self.bills["kind"] == kind).sum() for kind in ("invoice", "correction", "forecast")},
            **{name: len(getattr(self, name)) for name in ("held", "unbilled", "warnings", "findings")},
        }
        billed = self.bills.filter(pl.col("kind") != "forecast")
        return counts | {
            name: Decimal(billed[name].sum()).quantize(Decimal("0.01")) for name in ("net", "vat", "gross")
        }


def read_outcome(run: Run, files: Path | None = None, standing: Path | None = None) -> Outcome:
    """From the run's own files, before it commits."""
    store = run.store()
    own = [entry for entry in store.entries("bills") if Path(entry.path).name.startswith(run_prefix(run.id))]

    def stands(table: str) -> pl.DataFrame:
        path = standing / f"{table}.arrow" if standing else None
        rows = read_arrow(path) if path and path.exists() else TABLES[table].to_frame()
        return rows.select(SHOWN[table])

    return Outcome(
        None,
        read_arrow(files) if files else FILES.to_frame(),
        store.scan_entries(own, TABLES["bills"]).select(BILL).sort("bill_id").collect(),
        stands("held"),
        stands("unbilled"),
        stands("warnings"),
    )


def with_all_that_is_open(outcome: Outcome, run: Run) -> Outcome:
    """A night answers for every hold, not only for those that it has looked at again."""
    held, unbilled, warnings = (run.store().scan(table).select(columns).collect() for table, columns in SHOWN.items())
    return replace(outcome, held=held, unbilled=unbilled, warnings=warnings)


def with_findings(outcome: Outcome, findings: Path) -> Outcome:
    return replace(outcome, findings=read_arrow(findings))
