"""`taryfa ksef send`, `status` and `record`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from taryfa.cli.delivery import list_numbers
from taryfa.cli.options import HERE, DryRun, RowsFormat, WorkspaceOption
from taryfa.cli.printing.rows import print_rows
from taryfa.cli.printing.text import count, say
from taryfa.cli.running import Command, WayOption, exit_if, opened

if TYPE_CHECKING:
    import polars as pl

app = typer.Typer(help="Send documents to KSeF, and keep their numbers and receipts.", no_args_is_help=True)

Wait = Annotated[int, typer.Option(min=0, metavar="SECONDS", help="Go on asking for KSeF's answers this long.")]
# The heading of each state that has no number yet, and what to do about it.
UNSETTLED = {
    "sent": "Awaiting KSeF's answer: {}. `taryfa ksef status` collects it.",
    "due": "Due: {}. `taryfa ksef send` sends them.",
    "waiting": "Waiting for an invoice's number: {}. A later `taryfa ksef send` sends them.",
    "failed": "Failed: {}. The next `taryfa ksef send` tries again.",
    "rejected": "Rejected: {}. Mend the cause, then `taryfa ksef send --rejected`.",
    "unfit": "Not sent, since KSeF would reject them: {}.",
}


@app.command(cls=Command)
def send(
    numbers: Annotated[
        list[str] | None,
        typer.Argument(metavar="NUMBER", help="Only these, even a consumer's or one from before `since`."),
    ] = None,
    rejected: Annotated[bool, typer.Option("--rejected", help="Also try those that KSeF has rejected.")] = False,
    wait: Wait = 0,
    dry_run: DryRun = False,
    format: RowsFormat = "table",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Send the documents that are due, in batches. It is safe to stop and to repeat."""
    report = opened(workspace, prefect).ksef_send(numbers or None, rejected=rejected, wait=wait, dry_run=dry_run)
    if format == "table" and dry_run:
        going = report.filter("is_changed")
        list_numbers(f"Would send {count(len(going), 'document')}.", going.select("number", "issue_date"))
        report = report.filter(~report["is_changed"])
    _finish(report, format, shows_news=not dry_run)


@app.command(cls=Command)
def status(
    wait: Wait = 0,
    save: Annotated[Path | None, typer.Option(metavar="DIR", help="Write each accepted file and its receipt.")] = None,
    format: RowsFormat = "table",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Collect numbers, rejections and receipts. It sends nothing."""
    report = opened(workspace, prefect).ksef_status(wait=wait, save=save)
    if format == "table" and save is not None:
        say(f"Saved {count(len(report.filter(state='accepted')), 'accepted document')} in {save}.")
    _finish(report, format)


@app.command(cls=Command)
def record(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or XLSX: number, ksef_number and perhaps hash.")],
    dry_run: DryRun = False,
    format: RowsFormat = "table",
    workspace: WorkspaceOption = HERE,
    prefect: WayOption = None,
) -> None:
    """Take the KSeF numbers of documents that another system has sent."""
    report = opened(workspace, prefect).ksef_record(file, dry_run=dry_run)
    if format != "table":
        print_rows(report, format)
        return
    new = len(report.filter("is_changed"))
    known = f" {len(report) - new:,} had been known." if len(report) > new else ""
    say(f"{'Would record' if dry_run else 'Recorded'} {count(new, 'KSeF number')}.{known}", "bold")


def _finish(report: "pl.DataFrame", format: str, *, shows_news: bool = True) -> None:
    if format != "table":
        print_rows(report, format)
    else:
        if shows_news:
            _show_news(report)
        _show_unsettled(report)
    exit_if(report["needs_attention"].any())


def _show_news(report: "pl.DataFrame") -> None:
    is_trial = (report["environment"] != "production").any()
    if is_trial:
        say(f"A trial on KSeF's {report['environment'][0]} system: these numbers are not real.", "yellow")
    if len(sent := report.filter("is_changed", state="sent")):
        say(f"Sent {count(len(sent), 'document')}.", "bold")
    if len(accepted := report.filter("is_changed", state="accepted")):
        numbers = accepted.select("number", "trial_number" if is_trial else "ksef_number")
        list_numbers(f"KSeF accepted {count(len(accepted), 'document')}.", numbers)
    if not report["is_changed"].any():
        say("Nothing new.", "bold")
    numbered = report.filter(report["state"].is_in(["accepted", "recorded"]))
    say(f"With a number: {count(len(numbered), 'document')}, {numbered['has_receipt'].sum():,} with a receipt.")


def _show_unsettled(report: "pl.DataFrame") -> None:
    for (why,), documents in report.filter(state="outside").group_by("why", maintain_order=True):
        say(f"Outside KSeF: {count(len(documents), 'document')}: {why}.")
    for state, heading in UNSETTLED.items():
        if len(documents := report.filter(state=state)):
            style = "red" if documents["needs_attention"].any() else None
            reasons = documents.select("number", "why").drop_nulls()
            list_numbers(heading.format(count(len(documents), "document")), reasons, style)
