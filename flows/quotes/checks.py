"""A quote checks its few rows with the bare rule runner, and so never imports Pandera."""

from taryfa.tariff_tables.checks.runner import find_faults

__all__ = ["find_faults"]
