"""The commands, for Python."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import polars as pl

from taryfa.flows.arguments import Day, WrongCall, listed, parse_day, parse_ids
from taryfa.flows.jobs import audit, billing, ingest, nightly, refresh, release
from taryfa.flows.outcome import Outcome
from taryfa.flows.readers.files.given import Given, as_files
from taryfa.flows.settings import load_settings
from taryfa.flows.warehouse.run import require_workspace
from taryfa.flows.warehouse.storage.safeguards import DATABASE
from taryfa.flows.warehouse.storage.store import Store

if TYPE_CHECKING:
    from taryfa.flows.quotes.comparing import Comparison
    from taryfa.flows.quotes.drafts import Impact
    from taryfa.flows.quotes.overpaid import Verdicts
    from taryfa.flows.quotes.terms import Number
    from taryfa.flows.quotes.verifying import Verdict

FilePath = str | PathLike[str]
Points = Iterable[str] | str | None
Ids = Iterable[int | str] | int | str | None  # a text may name several, as "1-4,7"


def written(name: str, day: date) -> str:
    """A flow's parameters are text, as its form in Prefect's UI is."""
    return f"{day:%Y-%m}" if name in ("first", "last") else f"{day:%Y-%m-%d}"


class Workspace:
    """A folder of contracts, readings and bills. Months are written as "2022-07"; a fault raises `TaryfaError`.

    With `prefect=True`, `ingest`, `bill`, `backfill` and `nightly` run as Prefect flows rather than in place.
    """

    def __init__(self, path: FilePath = ".", *, prefect: bool = False) -> None:
        self.path = require_workspace(Path(path))
        self._prefect = prefect

    def _run(self, job: Callable[..., Outcome], **parameters: Any) -> Outcome:
        """The flows and the jobs have the same names and parameters."""
        if self._prefect:
            from taryfa.flows.server.orchestration import run_flow

            days = {name: written(name, value) for name, value in parameters.items() if isinstance(value, date)}
            return run_flow(job.__name__, workspace=self.path, **parameters | days)
        return job(self.path, **parameters)

    def __repr__(self) -> str:
        return f"Workspace({str(self.path)!r})"

    @classmethod
    def init(cls, path: FilePath) -> Self:
        """Make a workspace with commented templates. Files that are there already are left as they are."""
        from taryfa.flows.new_workspace import make_workspace

        make_workspace(Path(path))
        return cls(path)

    def ingest(self, files: Given | Iterable[Given], *, point: str | None = None) -> Outcome:
        """Store meter files and bank statements, or frames of Polars, pandas or Arrow. "-" is standard input.

        A folder or a pattern stands for its files. `point` is for data that names none.
        """
        with as_files(files) as (paths, scratch):
            outcome = self._run(ingest.ingest, files=paths, point=point)
        named = pl.col("file", "message").str.replace_all(f"{scratch}{os.sep}", "", literal=True)
        return replace(outcome, files=outcome.files.with_columns(named))

    def inspect(self, file: FilePath, *, point: str | None = None) -> dict[str, Any]:
        """What a meter or price file holds, under the keys of `inspect --format json`. Nothing is stored."""
        from taryfa.flows.readers.inspection import inspect_file

        settings = load_settings(self.path)
        return inspect_file(Path(file), point, settings.mappings, settings.bank_mappings).figures()

    def withdraw(self, file: str | int) -> Outcome:
        """Take back a stored file, by its name or its `file_id`."""
        return ingest.withdraw(self.path, str(file))

    def bill(
        self,
        first: Day,
        last: Day | None = None,
        *,
        points: Points = None,
        issue_date: Day | None = None,
        dry_run: bool = False,
    ) -> Outcome:
        """Issue the bills of all periods that end in these months and have none yet."""
        return self._run(
            billing.bill, first=first, last=last, points=listed(points), issue_date=issue_date, dry_run=dry_run
        )

    def backfill(
        self,
        first: Day,
        last: Day | None = None,
        *,
        points: Points = None,
        tariff: str | None = None,
        beyond_limits: bool = False,
        issue_date: Day | None = None,
        dry_run: bool = False,
        why: str | None = None,
    ) -> Outcome:
        """Bill these months afresh, and issue corrections for the differences. They print `why` as their reason."""
        return self._run(
            billing.backfill,
            first=first,
            last=last,
            points=listed(points),
            tariff=tariff,
            beyond_limits=beyond_limits,
            issue_date=issue_date,
            dry_run=dry_run,
            why=why,
        )

    def nightly(
        self, as_of: Day | None = None, *, points: Points = None, issue_date: Day | None = None, dry_run: bool = False
    ) -> Outcome:
        """Ingest the inbox, bill what ended before `as_of`, correct what has changed, and audit."""
        return self._run(nightly.nightly, as_of=as_of, points=listed(points), issue_date=issue_date, dry_run=dry_run)

    def review(self, *, points: Points = None, html: FilePath | None = None) -> pl.DataFrame:
        """The proposals that wait, each with its lines and the period before. `html` is a page to write for a clerk."""
        from taryfa.flows.outputs.reports.review import review

        store = Store.open(self.path)
        if html is not None:
            from taryfa.flows.outputs.reports.review_page import write_review

            write_review(store, load_settings(self.path), self.path, listed(points), Path(html))
        return review(store, listed(points))

    def release(
        self,
        *,
        points: Points = None,
        issue_date: Day | None = None,
        dry_run: bool = False,
        proposals: Ids = None,
        why: str | None = None,
        dismiss: bool = False,
    ) -> Outcome:
        """Issue the proposals that wait, exactly as they were shown. With `dismiss`, set them aside instead.

        `why` is printed on the corrections as their reason, or kept with what is dismissed.
        """
        if dismiss:
            return release.dismiss(self.path, listed(points), parse_ids(proposals), why, dry_run)
        return release.release(self.path, listed(points), parse_ids(proposals), issue_date, dry_run, why)

    def reissue(self, number: str, *, why: str, issue_date: Day | None = None, dry_run: bool = False) -> Outcome:
        """Reverse an invoice under its old parties, and issue it afresh under today's. The reversal prints `why`."""
        return release.reissue(self.path, str(number), why, issue_date, dry_run)

    def sql(self, query: str) -> pl.DataFrame:
        """Query the views."""
        from taryfa.flows.outputs.reports.user_sql import run_query

        return run_query(self.path, query)

    def explain(self, bill: str | int) -> str:
        """How a bill, given by its number or its `bill_id`, was worked out."""
        from taryfa.flows.outputs.reports.explain import explain

        return explain(Store.open(self.path), str(bill))

    def audit(self, *, replay: int | None = None) -> pl.DataFrame:
        """The `audit`, `point` and `finding` of each fault; with `replay`, of that run's bills that now differ."""
        return (audit.audit(self.path) if replay is None else audit.replay(self.path, replay))[1]

    def export(
        self,
        out: FilePath,
        format: str | None = None,
        *,
        month: Day | None = None,
        issued: Day | None = None,
        bills: Iterable[str | int] | str | int | None = None,
        points: Points = None,
        readings: bool = False,
        proposals: Ids = None,
        customers: Iterable[str] | str | None = None,
        duplicate: bool = False,
        last: Day | None = None,
        statement: bool = False,
        as_of: Day | None = None,
    ) -> pl.DataFrame:
        """Write documents, tables or meter data into the folder `out`. Returns `file, number, fault` for each.

        With `last`, `month` or `issued` is the first of a range of months. `statement` writes the accounts of
        `customers`, or of all who are overdue, as they stood on the day `as_of`.
        """
        from taryfa.flows.outputs.export import export

        return export(
            self.path,
            out,
            format,
            month=month,
            issued=issued,
            bills=bills,
            points=points,
            readings=readings,
            proposals=proposals,
            customers=customers,
            duplicate=duplicate,
            last=last,
            statement=statement,
            as_of=as_of,
        )

    def report(
        self,
        name: str,
        first: Day | None = None,
        last: Day | None = None,
        *,
        as_of: Day | None = None,
        out: FilePath | None = None,
        tax_office: str | None = None,
        email: str | None = None,
    ) -> pl.DataFrame:
        """`sales`, `vat`, `excise` or `levies` of these months; `accrual` or `ageing` at the end of the day `as_of`.

        `out` is a file to write too: .xlsx, .csv, .parquet or, with `tax_office` and `email`, JPK_V7M as .xml.
        """
        from taryfa.flows.outputs.reports.reporting import make_report

        if out is None and (tax_office or email):
            raise WrongCall("--tax-office and --email are for --format jpk")
        report = make_report(self.path, name, first, last, as_of)
        if out is not None:
            from taryfa.flows.outputs.reports.report_files import save_report

            save_report(report, self.path, Path(out), tax_office, email)
        return report.rows

    def ksef_send(
        self, numbers: Points = None, *, rejected: bool = False, wait: float = 0, dry_run: bool = False
    ) -> pl.DataFrame:
        """Send what is due to KSeF, or these documents. A row for each document says where it stands."""
        from taryfa.flows.delivery.ksef.sending import send

        return send(self.path, listed(numbers), rejected=rejected, wait=wait, dry_run=dry_run)

    def ksef_status(self, *, wait: float = 0, save: FilePath | None = None) -> pl.DataFrame:
        """Collect KSeF's numbers, rejections and receipts. It sends nothing."""
        from taryfa.flows.delivery.ksef.collecting import status

        return status(self.path, wait=wait, save=None if save is None else Path(save))

    def ksef_record(self, file: FilePath) -> pl.DataFrame:
        """Take `number, ksef_number` and perhaps `hash` of the documents that another system has sent."""
        from taryfa.flows.delivery.ksef.recording import record

        return record(self.path, Path(file))

    def compare(
        self,
        first: Day | None = None,
        last: Day | None = None,
        *,
        points: Points = None,
        margin: "Number | None" = None,
        dynamic_fee: "Number | None" = None,
    ) -> "Comparison":
        """Rank each point's groups, clocks and powers, and with a `margin` a dynamic price. By default, over a year."""
        from taryfa.flows.quotes.comparing import compare_points

        return compare_points(self.path, listed(points), first, last, margin=margin, dynamic_fee=dynamic_fee)

    def compare_draft(
        self,
        tariff: FilePath,
        first: Day | None = None,
        last: Day | None = None,
        *,
        points: Points = None,
        replaces: str | None = None,
        rates_of: int | None = None,
    ) -> "Impact":
        """What a draft tariff, given by its id or its folder, would do to revenue and to each customer."""
        from taryfa.flows.quotes.drafts import try_draft

        return try_draft(self.path, str(tariff), listed(points), first, last, replaces=replaces, rates_of=rates_of)

    def verify(
        self,
        file: FilePath,
        first_day: Day | None = None,
        last_day: Day | None = None,
        *,
        point: str | None = None,
        invoice: str | None = None,
    ) -> "Verdict":
        """Set a seller's invoice against our bill. The file may give the point and the days itself."""
        from taryfa.flows.quotes.verifying import verify_point

        return verify_point(self.path, Path(file), point, first_day, last_day, number=invoice)

    def verify_all(self, path: FilePath) -> "Verdicts":
        """The same for every invoice and point of a file or a folder, with what was overpaid on each."""
        from taryfa.flows.quotes.overpaid import verify_each
        from taryfa.flows.quotes.portfolio import open_portfolio
        from taryfa.flows.quotes.verifying import verify_in

        with open_portfolio(self.path) as portfolio:
            return verify_each(Path(path), lambda invoice: verify_in(portfolio, invoice))

    def next_year(self, year: int, format: str = "csv") -> pl.DataFrame:
        """Write the rates that the contracts will need in that year, to be filled in. Returns `file, rows` for each."""
        from taryfa.flows.upkeep.rates import write_next_year

        return write_next_year(self.path, year, format)

    def check_tariffs(
        self, tariff: str | None = None, *, against: FilePath | None = None, as_of: Day | None = None
    ) -> pl.DataFrame:
        """The rates that are still empty, that look odd, or that the published tariff `against` does not print."""
        from taryfa.flows.upkeep.rates import check_workspace

        published = None if against is None else Path(against)
        return check_workspace(self.path, tariff, against=published, as_of=parse_day(as_of)).findings

    def refresh(self) -> Path:
        """Check master/ and tariffs/, bring taryfa.duckdb up to date, and return its path."""
        refresh.refresh(self.path)
        return self.path / DATABASE
