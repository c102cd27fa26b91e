"""A run's closing summary."""

from typing import TYPE_CHECKING

from taryfa.cli.printing.preview import show_details
from taryfa.cli.printing.rows import print_json
from taryfa.cli.printing.text import MOST_SHOWN, count, lay_out, say
from taryfa.cli.running import exit_if

if TYPE_CHECKING:
    import polars as pl

    from taryfa import Outcome

TABLES = ("files", "bills", "proposals", "held", "unbilled", "warnings", "findings", "unmatched_payments")
AMOUNTS = ("net", "vat", "gross")


def finish(outcome: "Outcome", format: str, *, dry_run: bool = False, bills: bool = True) -> None:
    if format == "json":
        print_json(_for_scripts(outcome, dry_run))
    else:
        show(outcome, dry_run=dry_run, bills=bills)
    exit_if(outcome.needs_attention)


def _for_scripts(outcome: "Outcome", dry_run: bool) -> dict[str, object]:
    return {
        "run_id": outcome.run_id,
        "dry_run": dry_run,
        "needs_attention": outcome.needs_attention,
        "report": outcome.report,
        "undone": outcome.undone,
        "summary": outcome.summary(),
        **{table: getattr(outcome, table) for table in TABLES},
    }


def show(outcome: "Outcome", *, dry_run: bool = False, bills: bool = True) -> None:
    counts = outcome.summary()
    _show_files(outcome.files)
    if len(outcome.files) or not bills:
        say(
            f"Files: {counts['files_stored']:,} {'to store' if dry_run else 'stored'} ({counts['readings']:,} rows), "
            f"{counts['files_unchanged']:,} stored before, {counts['files_refused']:,} refused."
        )
    about = "{transfer}: {date}, {amount} {currency}, {payer_name}, {title!r}: {why}"
    _list("Transfers that wait for `taryfa assign`", outcome.unmatched_payments, about, "unmatched_payments")
    for what in outcome.undone:
        say(what, "red", err=True)
    if not bills:
        return
    if outcome.preview is None:
        _show_bills(outcome.bills)
        waits = "{proposal_id}: {kind}, {point}, {period_start} to {period_end}, {gross} zł: {why}"
        _list("Waiting for `taryfa review`", outcome.proposals, waits, "proposals")
    else:
        show_details(outcome.preview)
    _list("Held", outcome.held, "{point}, {period_start} to {period_end}: {reason}", "held")
    unbilled = outcome.unbilled.filter(~outcome.unbilled["kind"].is_in(["review", "dismissed"]))
    _list("Not billed", unbilled, "{point}, {period_start} to {period_end}, {gross} zł: {reason}", "unbilled")
    named = outcome.warnings.with_columns((outcome.warnings["point"] + ": ").fill_null(""))
    _list("Warnings", named, "{point}{message}", "warnings")
    _list("Audit findings", outcome.findings, "{audit}, {point}: {finding}", None)
    issued = [count(counts[f"{kind}s"], kind) for kind in ("invoice", "correction", "forecast") if counts[f"{kind}s"]]
    totals = ", ".join(f"{name.replace('vat', 'VAT')} {counts[name]:,} zł" for name in AMOUNTS)
    verb = "Would issue" if dry_run else "Issued"
    say(f"\n{verb} {' and '.join(issued)}: {totals}." if issued else f"\n{verb} nothing.", "bold")
    if outcome.due_in_ksef:
        say(f"{count(outcome.due_in_ksef, 'document')} must go to KSeF by the next working day: `taryfa ksef send`.")
    if counts["proposals"]:
        say(f"{count(counts['proposals'], 'proposal')} {'would wait' if dry_run else 'waiting'} for a person.")
    say(f"{count(counts['held'], 'period')} held.{' This was a dry run: nothing was changed.' if dry_run else ''}")
    if outcome.report:
        say(f"Report: {outcome.report}")


def _show_files(files: "pl.DataFrame") -> None:
    for message in files.filter(status="refused")["message"]:
        say(f"Refused {message}", "red", err=True)
    for name, message in files.filter(status="stored").select("file", "message").drop_nulls().head(MOST_SHOWN).rows():
        say(f"{name}: {message}", err=True)


def _show_bills(bills: "pl.DataFrame") -> None:
    if bills.is_empty():
        return
    columns = ["number", "point", "period_start", "period_end", *AMOUNTS]
    columns += ["reason"] if bills["reason"].null_count() < len(bills) else []
    shown = bills.head(MOST_SHOWN).select(columns)
    cells = [["" if cell is None else str(cell) for cell in row] for row in shown.iter_rows()]
    header, *body = lay_out(columns, cells, [name in AMOUNTS for name in columns])
    say(header, "bold")
    say("\n".join(body))
    if len(shown) < len(bills):
        say(f'and {len(bills) - len(shown):,} more: taryfa sql "FROM bills"')


def _list(title: str, rows: "pl.DataFrame", template: str, view: str | None) -> None:
    if rows.is_empty():
        return
    say(f"\n{title}:", "bold")
    for row in rows.head(MOST_SHOWN).fill_null("-").iter_rows(named=True):
        say(f"  {template.format(**row)}")
    if len(rows) > MOST_SHOWN:
        command = f'taryfa sql "FROM {view}"' if view else "taryfa audit"
        say(f"  and {len(rows) - MOST_SHOWN:,} more: {command}")
