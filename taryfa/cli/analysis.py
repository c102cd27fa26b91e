"""Commands that look at a workspace: `sql`, `explain`, `audit` and `refresh`."""

import sys
from typing import Annotated

import typer

from taryfa.cli.options import HERE, DryRun, RowsFormat, TextFormat, WorkspaceOption
from taryfa.cli.printing.rows import WRITERS, print_json, print_rows
from taryfa.cli.printing.text import count, say
from taryfa.cli.running import WayOption, exit_if, opened

OF_A_BILL = ("bills", "bill_lines", "bill_vat", "bill_facts")


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="DuckDB's SQL. SHOW TABLES lists the views.")],
    format: RowsFormat = "table",
    workspace: WorkspaceOption = HERE,
) -> None:
    """Query the views: bills, bill_lines, charges, readings, usage and more."""
    with opened(workspace).sql_rows(query) as rows:
        if rows is not None:
            sys.stdout.writelines(WRITERS[format](rows))


def explain(
    bill: Annotated[str, typer.Argument(metavar="BILL", help="Its number, or its bill_id.")],
    format: TextFormat = "text",
    workspace: WorkspaceOption = HERE,
) -> None:
    """Show how a bill was worked out, down to clauses, hours and files."""
    ledger = opened(workspace)
    told = ledger.explain(bill)
    if format == "text":
        sys.stdout.write(told)
        return
    ids = sorted({section.bill_id for section in ledger.explanation(bill, "en") if section.bill_id})
    views = {view: ledger.sql(f"FROM {view} WHERE bill_id IN {ids} ORDER BY ALL") for view in OF_A_BILL}
    print_json({"explanation": told, **views})


def audit(
    replay: Annotated[
        int | None, typer.Option(metavar="RUN", help="Instead, work this run's bills out again from its own inputs.")
    ] = None,
    format: RowsFormat = "table",
    prefect: WayOption = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Check the whole ledger with SQL that shares no code with the engine.

    The .sql files in the workspace's audits/ folder run too.
    """
    findings = opened(workspace, prefect).audit(replay=replay)
    if format == "table":
        for name, point, finding in findings.iter_rows():
            say(f"{name}{f', {point}' if point else ''}: {finding}")
        done = "Audited the ledger" if replay is None else f"Replayed run {replay}"
        say(f"{done}: {count(len(findings), 'finding') if len(findings) else 'all is in order'}.", "bold")
    else:
        print_rows(findings, format)
    exit_if(len(findings) > 0)


def refresh(dry_run: DryRun = False, workspace: WorkspaceOption = HERE) -> None:
    """Check master/ and tariffs/, and bring taryfa.duckdb up to date.

    It issues nothing. Run it after the workspace was moved or copied.
    """
    database = opened(workspace).refresh(dry_run=dry_run)
    say("The tables are in order." if dry_run else f"{database} is up to date.")
