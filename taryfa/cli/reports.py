"""`taryfa report`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from taryfa.cli.options import HERE, AsOf, First, Last, Month, WorkspaceOption, choose_months
from taryfa.cli.printing.rows import print_rows
from taryfa.cli.printing.text import count, say
from taryfa.cli.running import exit_if, opened

NAMES = (
    "Of months: sales, vat, excise, levies or journal. "
    "Of a day: accrual, ageing, readings-due, disconnections, credit-balances or refunds."
)
SUFFIXES = {"xlsx": ".xlsx", "jpk": ".xml", "csv": ".csv"}
Format = Literal["table", "csv", "json", "xlsx", "jpk"]


def report(
    name: Annotated[str, typer.Argument(metavar="NAME", help=NAMES)],
    month: Month = None,
    first: First = None,
    last: Last = None,
    as_of: AsOf = None,
    format: Annotated[Format | None, typer.Option(help="By default a table, or what --out ends in.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a file; xlsx and jpk always do.")] = None,
    tax_office: Annotated[str | None, typer.Option(metavar="CODE", help="For jpk: your tax office's code.")] = None,
    email: Annotated[str | None, typer.Option(metavar="ADDRESS", help="For jpk: where it may write to you.")] = None,
    summary: Annotated[bool, typer.Option("--summary", help="For the journal: one document a month.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="For the journal: look, and hand no month over.")] = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Sales, taxes and the journal of some months; unbilled revenue, debts and worklists on a day."""
    months = choose_months(month, first, last) if month or first or last else ()
    if out is None and format in ("xlsx", "jpk"):
        out = Path("-".join(filter(None, (name, *dict.fromkeys(months), as_of))) + SUFFIXES[format])
    if out and format and out.suffix.lower() != SUFFIXES.get(format):
        ending = SUFFIXES.get(format)
        raise typer.BadParameter(f"--out must end in {ending}" if ending else f"{format} is printed, so give no --out")
    rows = opened(workspace).report(
        name, *months, as_of=as_of, out=out, tax_office=tax_office, email=email, summary=summary, dry_run=dry_run
    )
    if out:
        say(f"Wrote {count(len(rows), 'row')} to {out}.", "bold")
    else:
        print_rows(rows, format or "table")
    if not out and format in (None, "table"):
        # Each levy is on the same kWh.
        summed = ("net",) if name == "levies" else ("kwh", "net", "vat", "gross", "debit", "credit")
        if sums := [f"{column} {rows[column].sum():,}" for column in summed if column in rows.columns]:
            say(f"\nIn all: {', '.join(sums)}.", "bold")
    if name == "journal" and not dry_run:
        say("Ended months are now handed over; later news goes into the next open one.", err=True)
    if unknown := len(rows.drop_nulls("reason")) if name == "accrual" else 0:
        say(f"{count(unknown, 'period')} could not be worked out, and the column reason says why.", err=True)
    exit_if(unknown > 0)
