"""Commands that look at a workspace: `sql`, `explain`, `audit` and `refresh`."""

import json
import sys
from enum import StrEnum
from typing import Annotated

import typer

from taryfa.cli.common import HERE, NEEDS_ATTENTION, Output, OutputOption, WorkspaceOption
from taryfa.cli.running import progress_bars
from taryfa.cli.text import count, say

app = typer.Typer()


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[Format, typer.Option(help="A table to read, or CSV or JSON for scripts.")]


@app.command()
def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="DuckDB's SQL. SHOW TABLES lists the views.")],
    format: FormatOption = Format.table,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Query the views: bills, bill_lines, charges, readings, usage and more."""
    from taryfa.cli.rows import WRITERS
    from taryfa.flows.outputs.reports.user_sql import answer
    from taryfa.flows.warehouse.run import require_workspace

    with answer(require_workspace(workspace), query) as rows:
        if rows is not None:
            sys.stdout.writelines(WRITERS[format](rows))


@app.command()
def explain(
    bill: Annotated[str, typer.Argument(metavar="BILL", help="Its number, or its bill_id.")],
    format: OutputOption = Output.text,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Show how a bill was worked out, down to clauses, hours and files."""
    from taryfa.workspace import Workspace

    told = Workspace(workspace).explain(bill)
    if format == Output.text:
        sys.stdout.write(told)
        return
    from taryfa.cli.rows import as_json
    from taryfa.flows.outputs.reports.user_sql import answer, rows_of_bill

    sys.stdout.write(f'{{"explanation": {json.dumps(told, ensure_ascii=False)}')
    for view in ("bills", "bill_lines", "bill_vat", "bill_facts"):
        with answer(workspace, rows_of_bill(view, bill)) as rows:
            sys.stdout.writelines([f',\n"{view}": ', *(as_json(rows) if rows is not None else "[]")])
    sys.stdout.write("}\n")


@app.command()
def audit(
    replay: Annotated[
        int | None, typer.Option(metavar="RUN", help="Instead, work this run's bills out again from its own inputs.")
    ] = None,
    format: FormatOption = Format.table,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Check the whole ledger with SQL that shares no code with the engine.

    The .sql files in the workspace's audits/ folder run too.
    """
    from taryfa.cli.rows import write_frame
    from taryfa.flows.jobs import audit as jobs

    with progress_bars():
        checked, findings = jobs.audit(workspace) if replay is None else jobs.replay(workspace, replay)
    if format == Format.table:
        for name, point, finding in findings.iter_rows():
            say(f"{name}{f', {point}' if point else ''}: {finding}")
        what = f"Ran {count(checked, 'audit')}"
        done = what if replay is None else f"Replayed {count(checked, 'bill')} of run {replay}"
        say(f"{done}: {count(len(findings), 'finding') if len(findings) else 'all is in order'}.", "bold")
    else:
        sys.stdout.writelines(write_frame(findings, format))
    if len(findings):
        raise typer.Exit(NEEDS_ATTENTION)


@app.command()
def refresh(workspace: WorkspaceOption = HERE) -> None:
    """Check master/ and tariffs/, and bring taryfa.duckdb up to date.

    It issues nothing. Run it after the workspace was moved or copied.
    """
    from taryfa.workspace import Workspace

    say(f"{Workspace(workspace).refresh()} is up to date.")
