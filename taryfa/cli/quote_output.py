"""Printing a report. Users' text is never markup, a terminal's control code or a spreadsheet's formula."""

import json
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.console import Console

from taryfa.cli.common import messages, results
from taryfa.cli.quote_options import Format

if TYPE_CHECKING:
    import polars as pl

    from taryfa.flows.outputs.pages.layout import Table
    from taryfa.flows.quotes.reports import Report


def show(report: "Report", format: Format, frames: "dict[str, pl.DataFrame]", notes: Sequence[str]) -> None:
    """CSV is the first of `frames`, with what a reader must know on standard error. JSON has them all."""
    if format is Format.json:
        tables = (f"{json.dumps(name)}:{rows.write_json()}" for name, rows in frames.items())
        sys.stdout.write(f'{{{",".join(tables)},"notes":{json.dumps(notes, ensure_ascii=False)}}}\n')
    elif format is Format.csv:
        sys.stdout.write(_without_formulas(next(iter(frames.values()))).write_csv())
        _show_lists(report, messages)
    else:
        _say(f"{report.title}: {report.lead}", "bold")
        for title, table in report.tables:
            _say("")
            if title:
                _say(title, "bold")
            _show_table(table)
        _say("")
        for answer in report.answers:
            _say(answer, "bold")
        _show_lists(report, results)


def _without_formulas(rows: "pl.DataFrame") -> "pl.DataFrame":
    import polars as pl

    return rows.with_columns(pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'$1"))


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def _say(text: str, style: str | None = None, console: Console = results) -> None:
    console.print(_printable(text), style=style, soft_wrap=True)


def _show_lists(report: "Report", console: Console) -> None:
    for title, items in report.lists:
        if items:
            _say("", console=console)
            _say(f"{title}:", "bold", console)
        for item in items:
            _say(f"  {item}", console=console)


def _show_table(table: "Table") -> None:
    body = [table.head, *(row.cells for row in table.rows if row.style != "section")]
    widths = [max(len(_printable(cell)) for cell in column) for column in zip(*body, strict=True)]

    def line(cells: Sequence[str]) -> str:
        columns = zip(map(_printable, cells), table.align, widths, strict=False)
        return "  ".join(
            cell.rjust(width) if side == "r" else cell.ljust(width) for cell, side, width in columns
        ).rstrip()

    _say(line(table.head), "dim")
    for row in table.rows:
        _say(row.cells[0] if row.style == "section" else line(row.cells), "bold" if row.style == "total" else None)
