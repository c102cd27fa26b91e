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

from taryfa.flows.attention import Concern, find_concerns
from taryfa.flows.outcome import Outcome
from taryfa.flows.server.names import deployment_name

NEEDS_ATTENTION = "NeedsAttention"


def announce(job: str, workspace: Path, outcome: object, *, dry_run: bool = False) -> State[Any]:
    """A run that needs a person is of the type COMPLETED all the same: its bills are issued, and no retry can help."""
    if not isinstance(outcome, Outcome):
        if not _needs_attention(outcome):
            return Completed(data=outcome)
        if not dry_run:
            _emit(workspace, "needs-attention", {"job": job, "message": f"`{job}` needs a person."})
        return Completed(name=NEEDS_ATTENTION, data=outcome)
    concerns = list(find_concerns(outcome))
    about = f"Run {outcome.run_id} of the workspace" if outcome.run_id else "Nothing was changed"
    figures = {name: str(value) for name, value in outcome.summary().items()}
    figures |= {"report": str(outcome.report)} if outcome.report else {}
    rows = [
        {"figure": name, "value": _as_text(value) if name == "report" else value} for name, value in figures.items()
    ]
    create_table_artifact(rows, key=f"taryfa-{job}", description=about)
    if outcome.report:
        get_run_logger().info("Report: %s", outcome.report)
    if not concerns:
        return Completed(message=f"{about}. Nothing needs a person.", data=outcome)
    message = f"Needs a person: {', '.join(concern.headline for concern in concerns)}."
    _name_each(job, concerns, message)
    if not dry_run:
        facts = {"job": job, "run_id": outcome.run_id, "report": figures.get("report")}
        _emit(workspace, "needs-attention", facts | {"message": message})
        for concern in concerns:
            _emit(workspace, concern.code, facts | {"message": concern.headline, "count": concern.count})
    return Completed(name=NEEDS_ATTENTION, message=message, data=outcome)


def _needs_attention(result: object) -> bool:
    """A job's result says so in an attribute or, if it is a frame, in a column."""
    if isinstance(result, pl.DataFrame):
        return "needs_attention" in result.columns and result["needs_attention"].any()
    return bool(getattr(result, "needs_attention", False))


def _name_each(job: str, concerns: list[Concern], message: str) -> None:
    log, rows = get_run_logger(), []
    for concern in concerns:
        log.warning("%s:\n%s", concern.headline, "\n".join(f"  {whose}: {what}" for whose, what in concern.items))
        rows += [{"kind": concern.code, "of": _as_text(whose), "what": _as_text(what)} for whose, what in concern.items]
    create_table_artifact(rows, key=f"taryfa-{job}-attention", description=message)


def _as_text(text: str) -> str:
    """Prefect's UI reads a table's cells as Markdown."""
    return re.sub(r"([\\`*_\[\]<>#|~&!])", r"\\\1", " ".join(text.split()))


def _emit(workspace: Path, code: str, payload: dict[str, Any]) -> None:
    path = workspace.resolve()
    resource = {"prefect.resource.id": f"taryfa.workspace.{deployment_name(path)}", "prefect.resource.name": path.name}
    emit_event(f"taryfa.{code}", resource, payload=payload)
