"""Telling Prefect how a run went: its state, log, artifacts and events."""

import re
from pathlib import Path
from typing import Any

import polars as pl
from prefect import get_run_logger
from prefect.artifacts import create_table_artifact
from prefect.client.schemas import State
from prefect.events import emit_event
from prefect.states import Completed

from taryfa.flows.outcome import MOST_NAMED, Outcome
from taryfa.flows.server.names import deployment_name

NEEDS_ATTENTION = "NeedsAttention"


def announce(job: str, workspace: Path, result: object, *, dry_run: bool = False) -> State[Any]:
    """A run that needs a person is of the type COMPLETED all the same: its bills are issued, and no retry can help."""
    facts: dict[str, object] = {"job": job}
    headlines: dict[str, dict[str, object]] = {}
    if isinstance(result, Outcome):
        facts |= {"run_id": result.run_id, "report": result.report and str(result.report)}
        _publish_figures(job, result)
        headlines = _name_what_waits(job, result)
    if not _needs_attention(result):
        return Completed(message="Nothing needs a person.", data=result)
    message = f"Needs a person: {', '.join(str(each['message']) for each in headlines.values()) or job}."
    if not dry_run:
        _emit(workspace, "needs-attention", facts | {"message": message})
        for code, payload in headlines.items():
            _emit(workspace, code, facts | payload)
    return Completed(name=NEEDS_ATTENTION, message=message, data=result)


def _needs_attention(result: object) -> bool:
    """A job's result says so in an attribute or, if it is a frame, in a column."""
    if isinstance(result, pl.DataFrame):
        return "needs_attention" in result.columns and result["needs_attention"].any()
    return bool(getattr(result, "needs_attention", False))


def _publish_figures(job: str, outcome: Outcome) -> None:
    figures = outcome.summary()
    if outcome.report:
        get_run_logger().info("Report: %s", outcome.report)
        figures["report"] = _as_text(str(outcome.report))
    rows = [{"figure": name, "value": str(value)} for name, value in figures.items()]
    about = f"Run {outcome.run_id} of the workspace" if outcome.run_id else "Nothing was changed"
    create_table_artifact(rows, key=f"taryfa-{job}", description=about)


def _name_what_waits(job: str, outcome: Outcome) -> dict[str, dict[str, object]]:
    """In the log and in an artifact. Returns each kind's headline under its code, which alerts name."""
    days = "{period_start} to {period_end}"
    refused = outcome.files.filter(status="refused").rename({"file": "point"})
    transfers = outcome.unmatched_payments.rename({"transfer": "point"})
    undone = pl.DataFrame([("-", what) for what in outcome.undone], ["point", "what"], orient="row")
    kinds = (
        ("proposals-waiting", outcome.proposals, "proposal{s} waiting", f"proposal {{proposal_id}}, {days}: {{why}}"),
        ("not-released", outcome.warnings.filter(kind="not_released"), "proposal{s} not released", "{message}"),
        ("periods-held", outcome.held, "period{s} held", f"{days}: {{reason}}"),
        ("files-refused", refused, "file{s} refused", "{message}"),
        ("audit-findings", outcome.findings, "audit finding{s}", "{audit}: {finding}"),
        ("transfers-waiting", transfers, "transfer{s} waiting", "{date}, {amount} {currency}: {why}"),
        ("left-undone", undone, "step{s} left undone", "{what}"),
    )
    headlines: dict[str, dict[str, object]] = {}
    listed = []
    for code, rows, words, about in (kind for kind in kinds if len(kind[1])):
        headline = f"{len(rows):,} {words.format(s='s' * (len(rows) != 1))}"
        headlines[code] = {"message": headline, "count": len(rows)}
        named = [(row["point"] or "-", about.format(**row)) for row in rows.head(MOST_NAMED).to_dicts()]
        get_run_logger().warning("%s:\n%s", headline, "\n".join(f"  {whose}: {what}" for whose, what in named))
        listed += [{"kind": code, "of": _as_text(whose), "what": _as_text(what)} for whose, what in named]
    if listed:
        create_table_artifact(listed, key=f"taryfa-{job}-attention", description="What needs a person")
    return headlines


def _as_text(text: str) -> str:
    """Prefect's UI reads a table's cells as Markdown."""
    return re.sub(r"([\\`*_\[\]<>#|~&!])", r"\\\1", " ".join(text.split()))


def _emit(workspace: Path, code: str, payload: dict[str, Any]) -> None:
    path = workspace.resolve()
    resource = {"prefect.resource.id": f"taryfa.workspace.{deployment_name(path)}", "prefect.resource.name": path.name}
    emit_event(f"taryfa.{code}", resource, payload=payload)
