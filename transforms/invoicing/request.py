"""What a run is asked to bill, and what it may decide alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

import polars as pl

from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.days import OPEN_END

ReviewMode = Literal["doubtful", "corrections", "all", "none"]


@dataclass(frozen=True)
class Request:
    issue_date: date
    due_to: date  # a period that ends later gets no invoice
    first_day: date | None = None  # of the periods' ends; None is wherever something has changed
    points: Sequence[str] | None = None  # None is all
    tariff: str | None = None
    corrects: bool = False  # issued bills are worked out afresh
    corrects_buyer: bool = False  # a changed name or address is a correction too
    beyond_limits: bool = False
    # Invoices whose proposals a backfill has left. Whoever works them out again must do so as it did.
    mended: Sequence[int] = ()  # for the buyer's sake, or the older system's
    unlimited: Sequence[int] = ()
    is_unattended: bool = False  # a night
    releases: Sequence[int] | None = None  # only these proposals are issued
    reissues: int | None = None  # this document is reversed, and its periods are issued afresh
    ended_by: date = OPEN_END  # the last day that has happened
    why: str | None = None  # a person's own reason for the corrections
    is_date_given: bool = False  # a person chose `issue_date`

    @property
    def corrects_legacy(self) -> bool:
        """Only a backfill looks at the older system's invoices."""
        return self.corrects and self.first_day is not None

    @property
    def is_whole_night(self) -> bool:
        return self.is_unattended and self.points is None


@dataclass(frozen=True)
class Policy:
    """What is left to a person. docs/review.md explains each threshold."""

    mode: ReviewMode
    outlier_factor: Decimal | None
    large_correction_pct: Decimal
    large_correction_pln: Decimal
    many_bills: int
    many_points_pct: Decimal
    history_factor: Decimal
    first_bill_factor: Decimal
    unusual_kwh: Decimal
    unusual_pln: Decimal


def refuse_far_date(issue_date: date, today: date) -> None:
    """A month ahead is more than any seller needs, and less than a mistyped year."""
    if issue_date > pl.select(pl.lit(today).dt.offset_by("1mo")).item():
        raise TaryfaError(f"The date {issue_date} is over a month ahead: today is {today}. Nothing was changed.")
