"""Commands that look at a workspace: `sql`, `refresh`, `audit` and `explain`."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from taryfa.cli.common import HERE, WorkspaceOption

app = typer.Typer()


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


@app.command()
def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="DuckDB's SQL. SHOW TABLES lists the views.")],
    format: Annotated[Format, typer.Option(help="A table to read, or CSV or JSON for scripts.")] = Format.table,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Query the views: bills, bill_lines, charges, readings, usage and more."""
    from taryfa.flows.warehouse.database import run_query
    from taryfa.flows.warehouse.run import require_workspace

    rows = run_query(require_workspace(workspace), query)
    if rows.width:
        sys.stdout.write({"csv": rows.write_csv, "json": rows.write_json, "table": rows.__str__}[format]())
