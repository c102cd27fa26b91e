"""A batch billing engine for Polish electricity and gas tariffs.

The names below are the public ones. Everything else in the package is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from taryfa.flows.outcome import Outcome
    from taryfa.flows.quotes.comparing import compare
    from taryfa.flows.quotes.overpaid import verify
    from taryfa.flows.quotes.quoting import quote
    from taryfa.tariff_tables.faults import TaryfaError
    from taryfa.workspace import Workspace

__all__ = ["Outcome", "TaryfaError", "Workspace", "compare", "quote", "verify"]
__version__ = "0.3.0"

_HOMES = {
    "Outcome": "flows.outcome",
    "TaryfaError": "tariff_tables.faults",
    "Workspace": "workspace",
    "compare": "flows.quotes.comparing",
    "quote": "flows.quotes.quoting",
    "verify": "flows.quotes.overpaid",
}


def __getattr__(name: str) -> object:
    """Load Polars only when it is needed, so that `taryfa --help` is quick."""
    if name not in _HOMES:
        raise AttributeError(f"module 'taryfa' has no attribute {name!r}")
    return getattr(import_module(f"taryfa.{_HOMES[name]}"), name)
