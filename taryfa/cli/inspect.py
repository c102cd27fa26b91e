"""`taryfa inspect`: what a meter file, a price file or a bank statement holds."""

import json
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from taryfa.cli.common import HERE, Output, OutputOption, WorkspaceOption, results


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Readings, prices or a statement, as downloaded.")],
    point: Annotated[str | None, typer.Option(metavar="ID", help="The point, for a file that names none.")] = None,
    format: OutputOption = Output.text,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Say what a meter, price or bank file holds, storing nothing."""
    from taryfa.flows.readers.inspection import inspect_file
    from taryfa.flows.readers.tariffs import zone_names
    from taryfa.flows.settings import load_settings

    settings = load_settings(workspace)
    summary = inspect_file(file, point, settings.mappings, settings.bank_mappings, zone_names(workspace / "tariffs"))
    if format is Output.json:
        fields = (f'  "{key}": {_as_json(value)}' for key, value in summary.figures().items())
        typer.echo("{\n" + ",\n".join(fields) + "\n}")
    else:
        for label, text in summary.words():
            results.print(f"{label:<12}{text}", soft_wrap=True)


def _as_json(value: object) -> str:
    """The json module would take an exact amount through a float."""
    from taryfa.flows.readers.files.numbers import plain

    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}": {_as_json(each)}' for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_json, value))}]"
    return plain(value) if isinstance(value, Decimal) else json.dumps(value)
