"""Commands that look at a workspace: `sql`, `explain`, `audit` and `refresh`."""

import json
import sys
from typing import Annotated

import typer

from taryfa.cli.common import HERE, NEEDS_ATTENTION, Output, OutputOption, WorkspaceOption
from taryfa.cli.options import DryRun, Format, FormatOption
from taryfa.cli.printing.rows import WRITERS, print_rows, write_frame
from taryfa.cli.printing.text import count, say
from taryfa.cli.running import WayOption, working_in

app = typer.Typer()


@app.command()
def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="DuckDB's SQL. SHOW TABLES lists the views.")],
    format: FormatOption = Format.table,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Query the views: bills, bill_lines, charges, readings, usage and more."""
    with working_in(workspace) as opened, opened.sql_rows(query) as rows:
        if rows is not None:
            sys.stdout.writelines(WRITERS[format](rows))


@app.command()
def explain(
    bill: Annotated[str, typer.Argument(metavar="BILL", help="Its number, or its bill_id.")],
    format: OutputOption = Output.text,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Show how a bill was worked out, down to clauses, hours and files."""
    with working_in(workspace) as opened:
        told = opened.explain(bill)
        if format == Output.text:
            sys.stdout.write(told)
            return
        ids = sorted({section.bill_id for section in opened.explanation(bill, "en") if section.bill_id})
        sys.stdout.write(f'{{"explanation": {json.dumps(told, ensure_ascii=False)}')
        for view in ("bills", "bill_lines", "bill_vat", "bill_facts"):
            rows = opened.sql(f"FROM {view} WHERE bill_id IN {ids} ORDER BY ALL")
            sys.stdout.writelines([f',\n"{view}": ', *write_frame(rows, "json")])
        sys.stdout.write("}\n")


@app.command()
def audit(
    replay: Annotated[
        int | None, typer.Option(metavar="RUN", help="Instead, work this run's bills out again from its own inputs.")
    ] = None,
    format: FormatOption = Format.table,
    prefect: WayOption = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Check the whole ledger with SQL that shares no code with the engine.

    The .sql files in the workspace's audits/ folder run too.
    """
    with working_in(workspace, prefect) as opened:
        findings = opened.audit(replay=replay)
    if format == Format.table:
        for name, point, finding in findings.iter_rows():
            say(f"{name}{f', {point}' if point else ''}: {finding}")
        done = "Audited the ledger" if replay is None else f"Replayed run {replay}"
        say(f"{done}: {count(len(findings), 'finding') if len(findings) else 'all is in order'}.", "bold")
    else:
        print_rows(findings, format)
    if len(findings):
        raise typer.Exit(NEEDS_ATTENTION)


@app.command()
def refresh(dry_run: DryRun = False, workspace: WorkspaceOption = HERE) -> None:
    """Check master/ and tariffs/, and bring taryfa.duckdb up to date.

    It issues nothing. Run it after the workspace was moved or copied.
    """
    with working_in(workspace) as opened:
        database = opened.refresh(dry_run=dry_run)
    say("The tables are in order." if dry_run else f"{database} is up to date.")
