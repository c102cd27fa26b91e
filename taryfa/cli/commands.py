"""The commands, in the order of `taryfa --help`."""

from importlib import import_module
from typing import Annotated

import typer

from taryfa import __version__
from taryfa.cli.running import Command

# By module. A command is the function of its name or, if it has commands of its own, the module's `app`.
COMMANDS = {
    "inspect": ["inspect"],
    "setup": ["demo", "init", "resume"],
    "billing": ["ingest", "withdraw", "bill", "backfill", "nightly", "serve"],
    "review": ["review", "release", "reissue"],
    "analysis": ["sql", "explain", "audit", "refresh"],
    "reports": ["report"],
    "documents": ["export"],
    "quotes.commands": ["quote", "compare", "verify"],
    "changes": ["check", "change", "move", "swap", "reading"],
    "desk": ["desk", "users"],
    "delivery": ["send"],
    "receivables": ["remind", "waive", "refund", "assign"],
    "ksef": ["ksef"],
    "tariffs": ["tariffs"],
}
MODULE_OF = {name: module for module, names in COMMANDS.items() for name in names}


def make_app(called: str | None = None) -> typer.Typer:
    """With only the command that is `called`, if there is such a one. Help and a slip's suggestions need them all."""
    app = typer.Typer(
        callback=_options,
        help="Exact, explainable bills under Polish electricity and gas tariffs. Start with `taryfa demo`.",
        epilog="Exit status: 0 all done; 1 failed, and nothing changed; 2 wrong call; "
        "3 finished, but something needs a person, such as a proposal, a hold, a refused file or a transfer.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for name in [called] if called in MODULE_OF else MODULE_OF:
        app.add_typer(_load(name))
    return app


def _load(name: str) -> typer.Typer:
    module, holder = import_module(f"taryfa.cli.{MODULE_OF[name]}"), typer.Typer()
    if hasattr(module, name):
        holder.command(cls=Command)(getattr(module, name))
    else:
        holder.add_typer(module.app, name=name)
    return holder


def _show_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"taryfa {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print it.")
    ] = False,
) -> None:
    pass
