"""A report as a file, in the format that its name ends in."""

from datetime import UTC, datetime
from pathlib import Path

from taryfa.flows.arguments import WrongCall
from taryfa.flows.outputs.files import check_place, staged
from taryfa.flows.outputs.reports.reporting import Report
from taryfa.flows.outputs.tables.table_files import WRITERS
from taryfa.flows.outputs.tables.workbook import write_workbook
from taryfa.flows.outputs.tax.jpk import to_jpk
from taryfa.flows.outputs.tax.ksef_duty import find_unsent
from taryfa.flows.settings import load_settings
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.days import month_end


def save_report(report: Report, workspace: Path, path: Path, tax_office: str | None, email: str | None) -> None:
    format = path.suffix.lower().removeprefix(".")
    if format not in (*WRITERS, "xlsx", "xml"):
        raise WrongCall(f"{path.name} must end in .xlsx, .csv or .parquet, or for JPK in .xml")
    if format != "xml" and (tax_office or email):
        raise WrongCall("--tax-office and --email are for a JPK file, whose name ends in .xml")
    check_place(path, workspace, "report")
    with staged(path.parent) as folder:
        if format == "xml":
            (folder / path.name).write_bytes(_as_jpk(report, workspace, tax_office, email))
        elif format == "xlsx":
            write_workbook({report.name: [report.rows]}, folder / path.name)
        else:
            WRITERS[format]([report.rows], folder / path.name)


def _as_jpk(report: Report, workspace: Path, tax_office: str | None, email: str | None) -> bytes:
    if report.name != "vat" or report.last_day != month_end(report.first_day):
        raise WrongCall("a JPK file holds the report vat of one --month")
    if not (tax_office and email):
        raise WrongCall("a JPK file needs --tax-office CODE and --email ADDRESS")
    settings = load_settings(workspace)
    unsent = find_unsent(Store.open(workspace), settings).join(report.rows, on="number", how="semi")
    if len(unsent):
        raise TaryfaError(
            f"No JPK file was written: it lists a business's document by its KSeF number, and {len(unsent):,} have "
            f"none, such as {unsent['number'][0]}. Run `taryfa ksef send`, or `taryfa ksef record`."
        )
    return to_jpk(report.rows, report.first_day, settings, tax_office, email, datetime.now(UTC))
