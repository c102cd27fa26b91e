"""Moved."""

from taryfa.flows.outputs.letters.raising import letters_due

__all__ = ["letters_due"]
