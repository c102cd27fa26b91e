"""Files that come in, runs, and the reports that go out."""

import re
import shutil
from copy import copy
from dataclasses import replace
from datetime import timedelta
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory, mkdtemp
from typing import Literal

import polars as pl
from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse
from starlette.datastructures import UploadFile

from taryfa import TaryfaError
from taryfa.desk.changes import start_once
from taryfa.desk.forms.fields import Field, as_typed, read_all
from taryfa.desk.forms.form import of_outcome
from taryfa.desk.forms.office_forms import POST_FOLDER
from taryfa.desk.guards import MOST_UPLOAD_MB, UPLOADS, Admitted, Visit
from taryfa.desk.morning import last_night, refused_files
from taryfa.desk.pages import as_file
from taryfa.desk.runs import Effect
from taryfa.desk.troubles import said
from taryfa.flows.arguments import today
from taryfa.flows.messages import message

OF_A_MONTH = ("sales", "vat", "excise", "levies")
OF_A_DAY = ("ageing", "accrual", "credit-balances", "refunds", "disconnections", "readings-due")
FORMATS = ("xlsx", "csv")
REPORT_FIELDS = (Field("month", "month", required=True), Field("format", "choice", True, FORMATS))
LONGEST_NAME = 60
routes = APIRouter()


@routes.get(UPLOADS)
def files(visit: Admitted) -> Response:
    stored = visit.listed(
        "stored",
        """SELECT name AS file, rows, finished_at AS "at", actor, file_id AS _id
        FROM files LEFT JOIN runs USING (run_id)
        WHERE withdrawn_in ISNULL AND format <> 'typed' ORDER BY file_id DESC""",
    )
    refused = visit.listed("refused", refused_files(visit, last_night(visit)))
    return visit.page("files.html", stored=stored, refused=refused, most_mb=MOST_UPLOAD_MB)


@routes.post(UPLOADS)
def upload(visit: Admitted) -> Response:
    uploads = [each for each in visit.posted.getlist("files") if isinstance(each, UploadFile) and each.filename]
    if not uploads:
        raise HTTPException(422, message("Choose a file first."))
    folder = TemporaryDirectory(prefix="taryfa-")  # it goes with the work, even if that never starts
    paths = [_keep(each, Path(mkdtemp(dir=folder.name))) for each in uploads]

    def work() -> Effect:
        with folder:
            outcome = visit.workspace.ingest(paths, point=visit.typed("point") or None)
        without_folders = pl.col("file", "message").str.replace_all(f"{re.escape(folder.name)}/[^/]+/", "")
        return of_outcome(replace(outcome, files=outcome.files.with_columns(without_folders)))

    return start_once(visit, message("Upload files"), work)


def _keep(upload: UploadFile, folder: Path) -> Path:
    """Of the name that the browser gives, only what can mean no other place and no pattern is kept."""
    name = re.sub(r"[^\w .()-]", "_", PureWindowsPath(upload.filename or "").name)[-LONGEST_NAME:].strip(". ")
    with (path := folder / (name or "file")).open("wb") as file:
        shutil.copyfileobj(upload.file, file)
    return path


@routes.get("/runs")
def runs(visit: Admitted) -> Response:
    query = 'SELECT run_id, command, actor, finished_at AS "at" FROM runs ORDER BY run_id DESC'
    run = copy(visit.desk.run)  # it may end while the page is made
    effect = enumerate(run.effect.items() if run and run.effect else ())
    shown = {title: visit.listed(f"effect{at}", rows) for at, (title, rows) in effect if len(rows)}
    cause = said(run.error, visit.language) if run and run.error else ""
    return visit.page("runs.html", run=run, shown=shown, cause=cause, past=visit.listed("past", query))


@routes.post("/runs")
def start_night(visit: Admitted) -> Response:
    return start_once(visit, message("Billing run"), lambda: of_outcome(visit.workspace.nightly()))


@routes.get("/reports")
def reports(visit: Admitted) -> Response:
    """Without a report's `name`, the page to choose one."""
    if visit.typed("name"):
        return _download(visit)
    last_month = as_typed(today().replace(day=1) - timedelta(days=1), "month", visit.language)
    return _reports_page(visit, {"month": last_month, "format": FORMATS[0]}, {})


def _reports_page(visit: Visit, typed: dict[str, str], causes: dict[str, str]) -> Response:
    shown = {"fields": REPORT_FIELDS, "typed": typed, "causes": causes, "of_a_month": OF_A_MONTH, "of_a_day": OF_A_DAY}
    return visit.page("reports.html", 422 if causes else 200, **shown)


def _download(visit: Visit) -> Response:
    name, typed = visit.typed("name"), {field.name: visit.typed(field.name) for field in REPORT_FIELDS}
    values, causes = read_all(REPORT_FIELDS, typed, visit.language)
    if name not in (*OF_A_MONTH, *OF_A_DAY, "journal", "journal-summary"):
        raise HTTPException(404)
    if causes:
        return _reports_page(visit, typed, causes)
    month, is_journal = None if name in OF_A_DAY else values["month"], name.startswith("journal")
    stem = f"{name}-{month:%Y-%m}" if month else f"{name}-{today()}"
    if is_journal and visit.workspace.sql("FROM stored.handovers WHERE month = $month", {"month": month}).is_empty():
        stem += "-draft"
    with TemporaryDirectory(prefix="taryfa-") as folder:
        out, report = Path(folder, f"{stem}.{values['format']}"), name.removesuffix("-summary")
        try:
            visit.workspace.report(report, month, out=out, summary=report != name, dry_run=is_journal)
        except TaryfaError as error:
            return _reports_page(visit, typed, {"": said(error, visit.language)})
        return as_file(out.read_bytes(), out.name)


@routes.get("/post/{print_run}.{format}")
def print_run(visit: Admitted, print_run: int, format: Literal["pdf", "csv"]) -> Response:
    if not (path := visit.workspace.path / POST_FOLDER / f"post-{print_run:04}.{format}").is_file():
        raise HTTPException(404, message("This print run was made elsewhere, or is lost. Write it again."))
    return FileResponse(path, filename=path.name)
