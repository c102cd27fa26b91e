"""Printing a quote, a comparison or a verdict. Users' text is never markup or a terminal's control code."""

import json
import sys
from typing import TYPE_CHECKING, Any, Protocol

from taryfa.cli.printing.rows import print_rows
from taryfa.cli.printing.text import lay_out, say
from taryfa.cli.running import exit_if

if TYPE_CHECKING:
    import polars as pl


class Result(Protocol):
    @property
    def notes(self) -> tuple[str, ...]: ...
    def report(self) -> Any: ...


def show(found: Result, format: str, needs_attention: bool, **frames: "pl.DataFrame") -> None:
    """CSV is the first of `frames`, with what a reader must know on standard error. JSON has them all."""
    report = found.report()
    lists = [
        line for title, items in report.lists if items for line in ("", f"{title}:", *(f"  {each}" for each in items))
    ]
    if format == "json":
        tables = (f"{json.dumps(name)}:{rows.write_json()}" for name, rows in frames.items())
        sys.stdout.write(f'{{{",".join(tables)},"notes":{json.dumps(found.notes, ensure_ascii=False)}}}\n')
    elif format == "csv":
        print_rows(next(iter(frames.values())), format)
        say("\n".join(map(_printable, lists)), err=True)
    else:
        _say(f"{report.title}: {report.lead}", style="bold")
        for title, table in report.tables:
            _say("", *filter(None, [title]), style="bold")
            _show_table(table)
        _say("", *report.answers, style="bold")
        _say(*lists)
    exit_if(needs_attention)


def _printable(text: str) -> str:
    """With the plain minus and space, which scripts and searches find."""
    plain = text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in plain)


def _say(*lines: str, style: str | None = None) -> None:
    for line in lines:
        say(_printable(line), style)


def _show_table(table: Any) -> None:
    rows = [row for row in table.rows if row.style != "section"]
    head, *body = lay_out(table.head, [row.cells for row in rows], [side == "r" for side in table.align])
    _say(head, style="dim")
    for row, line in zip(rows, body, strict=True):
        _say(line, style="bold" if row.style == "total" else None)
    _say(*(row.cells[0] for row in table.rows[len(rows) :]))
