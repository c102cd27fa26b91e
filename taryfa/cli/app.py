"""The whole command line, for a program that calls it within its own process."""

from taryfa.cli.commands import make_app

app = make_app()
