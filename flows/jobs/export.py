"""The job `export`. Its steps are in outputs/."""

from taryfa.flows.outputs.export import export

__all__ = ["export"]
