"""Which dates a document may bear."""

from datetime import date

import polars as pl

from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.invoicing.request import Request
from taryfa.transforms.schemas.invoicing import Drafts


def refuse_far_date(issue_date: date, today: date) -> None:
    """A month ahead is more than any seller needs, and less than a mistyped year."""
    if issue_date > pl.select(pl.lit(today).dt.offset_by("1mo")).item():
        raise TaryfaError(f"The date {issue_date} is over a month ahead: today is {today}. Nothing was changed.")


def refuse_early_date(drafts: Drafts, corrected: pl.DataFrame, request: Request) -> None:
    """`corrected` has the `number` and `issue_date` of the documents that the drafts correct.

    A night that acts as on an earlier day has chosen no date, so for it the order of documents is only a warning.
    """
    day = request.issue_date
    ends = pl.when(kind="correction").then(pl.coalesce("covered_to", "first_day")).otherwise("period_end")
    is_new = pl.col("corrects").is_null() | request.is_date_given
    for point, first, last in drafts.filter(ends > day, is_new).select("point", "first_day", "last_day").head(1).rows():
        raise TaryfaError(
            f"The issue date {day} is before the end of the period that it would bill, {first} to {last} of {point}. "
            "Nothing was changed."
        )
    later = corrected.filter(pl.col("issue_date") > day, request.is_date_given)
    for number, issued in later.select("number", "issue_date").head(1).rows():
        raise TaryfaError(
            f"The issue date {day} is before that of {number}, {issued}, which it would correct. Nothing was changed."
        )
