"""`taryfa inspect`: what a meter or price file holds."""

import json
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from taryfa.cli.common import HERE, WorkspaceOption, results


class Format(StrEnum):
    text = "text"
    json = "json"


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A meter or price file, as it was downloaded.")],
    point: Annotated[str | None, typer.Option(metavar="ID", help="The point, for a file that names none.")] = None,
    format: Annotated[Format, typer.Option(help="Words, or JSON for scripts.")] = Format.text,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Say what a meter or price file holds, storing nothing."""
    from taryfa.flows.readers.batches import UNNAMED
    from taryfa.flows.readers.meters import read_meter_file
    from taryfa.flows.readers.summary import plain, summarise
    from taryfa.flows.settings import load_settings

    mappings = load_settings(workspace).mappings
    summary = summarise(read_meter_file(file, point=point or UNNAMED, mappings=mappings))
    if format is Format.json:
        # The json module would take an exact total through a float.
        fields = (
            f'  "{key}": {plain(value) if isinstance(value, Decimal) else json.dumps(value)}'
            for key, value in summary.figures().items()
        )
        typer.echo("{\n" + ",\n".join(fields) + "\n}")
    else:
        for label, text in summary.words():
            results.print(f"{label:<12}{text}", soft_wrap=True)
