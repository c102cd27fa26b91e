"""The commands, in the order of `taryfa --help`."""

from typing import Annotated

import typer

from taryfa import __version__
from taryfa.cli import (
    analysis,
    billing,
    changes,
    delivery,
    desk,
    documents,
    inspect,
    ksef,
    readings,
    receivables,
    reports,
    review,
    setup,
    tariffs,
    transfers,
)
from taryfa.cli.quotes import commands as quotes

app = typer.Typer(
    help="Exact, explainable bills under Polish electricity and gas tariffs. Start with `taryfa demo`.",
    epilog="Exit status: 0 all done; 1 failed, and nothing changed; 2 wrong call; "
    "3 finished, but something needs a person, such as a proposal, a hold, a refused file or a transfer.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.add_typer(setup.app)
app.command()(inspect.inspect)
for commands in (
    billing,
    review,
    analysis,
    reports,
    documents,
    quotes,
    changes,
    readings,
    desk,
    delivery,
    receivables,
    transfers,
):
    app.add_typer(commands.app)
app.add_typer(ksef.app, name="ksef")
app.add_typer(tariffs.app, name="tariffs")


def show_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"taryfa {__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[bool, typer.Option("--version", callback=show_version, is_eager=True, help="Print it.")] = False,
) -> None:
    pass
