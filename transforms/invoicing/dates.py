"""Which dates a document may bear."""

from datetime import date

import polars as pl

from taryfa.tariff_tables.faults import TaryfaError


def refuse_far_date(issue_date: date, today: date) -> None:
    """A month ahead is more than any seller needs, and less than a mistyped year."""
    if issue_date > pl.select(pl.lit(today).dt.offset_by("1mo")).item():
        raise TaryfaError(f"The date {issue_date} is over a month ahead: today is {today}. Nothing was changed.")
