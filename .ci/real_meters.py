"""Check `taryfa inspect` and `taryfa ingest` on operators' real downloads and on files with known faults.

    python .ci/real_meters.py FOLDER

The files may not be passed on, so they lie outside the repository: FOLDER/meters holds real/truth.csv,
real/prices/truth.csv and cases/expected.csv, each beside the files that it gives the right figures for.
"""

import csv
import io
import json
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

from typer.testing import CliRunner

from taryfa import TaryfaError, Workspace
from taryfa.cli.app import app

TABLES = ("real/truth.csv", "cases/expected.csv", "real/prices/truth.csv")
# Each column of those tables, and the key of `inspect --format json` that must equal it.
KEYS = {
    "intervals": "intervals",
    "first_start_utc": "first_start",
    "last_start_utc": "last_start",
    "import_kwh": "import_kwh",
    "export_kwh": "export_kwh",
    "sum_pln_mwh": "sum_pln_per_mwh",
    "min_pln_mwh": "min_pln_per_mwh",
    "max_pln_mwh": "max_pln_per_mwh",
}
STORED = """
    SELECT coalesce(nullif(count(import_kwh), 0), count(export_kwh)) AS intervals,
           sum(import_kwh) AS import_kwh, sum(export_kwh) AS export_kwh
    FROM readings
"""


def inspect(file: Path, workspace: Workspace) -> dict[str, object] | str:
    """The command's figures, or its refusal. It runs in this process, since starting one costs more than a file."""
    arguments = ["inspect", str(file), "--format", "json", "-w", str(workspace.path)]
    try:
        printed = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    except TaryfaError as error:
        return str(error)
    return dict(json.loads(printed, parse_float=Decimal))


def ingest(file: Path, workspace: Workspace) -> dict[str, object] | str:
    """What the view of readings then holds, or the refusal."""
    outcome = workspace.ingest(file, point="checked").files.row(0, named=True)
    if outcome["status"] != "stored":
        return str(outcome["message"])
    return {} if outcome["format"].startswith("pse-rce") else workspace.sql(STORED).row(0, named=True)


def figure(value: object) -> Decimal | str | None:
    text = "" if value is None else str(value)
    return text if text.endswith("Z") else Decimal(text) if text else None


def differences(step: str, truth: dict[str, str], found: dict[str, object]) -> Iterator[str]:
    for column, key in KEYS.items():
        if column in truth and (step == "inspect" or key in found) and figure(truth[column]) != figure(found[key]):
            yield f"{step} gives {key} {found[key]}, not {truth[column] or 'none'}"


def check(file: Path, truth: dict[str, str]) -> list[str]:
    """What is wrong with the reading of one file."""
    with TemporaryDirectory() as folder:
        workspace = Workspace.init(folder)
        steps = {"inspect": inspect(file, workspace), "ingest": ingest(file, workspace)}
    faults: list[str] = []
    for step, found in steps.items():
        if truth.get("outcome") != "refused":
            faults += [f"{step} refuses it: {found}"] if isinstance(found, str) else differences(step, truth, found)
        elif not isinstance(found, str) or ", line " not in found:
            faults.append(f"{step} does not refuse it by its line")
    return faults


def main(shared: Path) -> int:
    files, truths = [], []
    for table in (shared / "meters" / name for name in TABLES):
        for truth in csv.DictReader(io.StringIO(table.read_text(encoding="utf-8"))):
            files.append(table.with_name(truth["file"]))
            truths.append(truth)
    outcomes = list(map(check, files, truths))
    for file, faults in zip(files, outcomes, strict=True):
        for fault in faults:
            print(f"{file.name}: {fault}")
    print(f"{outcomes.count([])} of {len(files)} files agree")
    return int(any(outcomes))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1])))
