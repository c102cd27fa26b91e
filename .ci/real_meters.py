"""Check `taryfa inspect` and `taryfa ingest` on operators' real downloads and on files with known faults.

    python .ci/real_meters.py FOLDER

The files may not be passed on, so they lie outside the repository: FOLDER/meters holds real/truth.csv,
real/prices/truth.csv and cases/expected.csv, each beside the files that it gives the right figures for. The right
figures for the files of unread/ are given below, from its README.
"""

import csv
import io
import json
import sys
import zipfile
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
# The files of unread/, alone or several to an archive, and what `inspect --format json` must say of them.
UNREAD: dict[tuple[str, ...], dict[str, object]] = {
    ("csire-version-1.xml", "csire-version-2.xml"): {"intervals": 96, "import_kwh": 48},
    ("csire-version-2.xml", "csire-version-1.xml"): {"intervals": 96, "import_kwh": 48},
    ("csire-reactive.xml",): {"import_kwh": 14_400, "inductive_kvarh": 11_520, "capacitive_kvarh": 1_440},
    ("csire-forwarded.xml",): {"intervals": 96, "first_start": "2026-05-31T22:00:00Z", "import_kwh": 24},
    ("enea-portal.xlsx",): {"intervals": 48, "first_start": "2025-12-31T23:00:00Z", "import_kwh": 12},
    ("energa-daily.xlsx",): {"totals": 31 * 2, "first_day": "2026-01-01", "last_day": "2026-01-31", "import_kwh": 310},
    ("tauron-report-5col.csv",): {"intervals": 25, "import_kwh": 6, "export_kwh": 2},
    ("pge-autumn-24.csv",): {"intervals": 48, "missing_intervals": 25, "notes": "2025-10-26 has 25 hours"},
    ("rce-hourly-2022-03.csv",): {"intervals": 743, "gaps": 0, "sum_pln_per_mwh": Decimal("499936.27")},
    ("rce-hourly-2022-10.csv",): {"intervals": 745, "gaps": 0, "sum_pln_per_mwh": Decimal("481083.17")},
    ("rce-v2-no-utc.json",): {
        "intervals": 96,
        "first_start": "2025-06-14T22:00:00Z",
        "sum_pln_per_mwh": Decimal("28491.04"),
    },
    ("tge-fixing-2024-07-on.csv",): {"first_start": "2024-06-30T22:00:00Z", "gaps": 1, "notes": "2024-10-27"},
}
FIXING = '\n[[mapping]]\ntime_column = "date"\nprice_column = "fixing_i_price"\n'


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


def check_unread(files: list[Path], expected: dict[str, object]) -> list[str]:
    """What is wrong with the reading of one file, or of an archive of several in this order."""
    with TemporaryDirectory() as folder:
        workspace, file = Workspace.init(folder), files[0]
        with Path(folder, "taryfa.toml").open("a", encoding="utf-8") as settings:
            settings.write(FIXING)
        if len(files) > 1:
            with zipfile.ZipFile(file := Path(folder, "together.zip"), "w") as archive:
                for at, member in enumerate(files):
                    archive.write(member, f"{at}.xml")
        found, stored = inspect(file, workspace), ingest(file, workspace)
    if isinstance(found, str) or isinstance(stored, str):
        return [f"it is refused: {found if isinstance(found, str) else stored}"]
    faults = [
        f"inspect gives {key} {found[key]}, not {value}"
        for key, value in expected.items()
        if not (str(value) in str(found[key]) if key == "notes" else found[key] == value)
    ]
    if found["intervals"] and found["points"]:
        faults += [f"ingest gives {key} {value}" for key, value in stored.items() if value != found[key]]
    return faults


def check_apart(files: list[Path], expected: dict[str, object]) -> list[str]:
    """What is wrong after the files have been ingested one by one, in this order."""
    with TemporaryDirectory() as folder:
        workspace = Workspace.init(folder)
        stored = [ingest(file, workspace) for file in files][-1]
    if isinstance(stored, str):
        return [f"it is refused: {stored}"]
    return [
        f"one by one, {key} is {stored[key]}, not {value}" for key, value in expected.items() if stored[key] != value
    ]


def main(shared: Path) -> int:
    files, truths = [], []
    for table in (shared / "meters" / name for name in TABLES):
        for truth in csv.DictReader(io.StringIO(table.read_text(encoding="utf-8"))):
            files.append(table.with_name(truth["file"]))
            truths.append(truth)
    outcomes = list(map(check, files, truths))
    for names, expected in UNREAD.items():
        together = [shared / "meters" / "unread" / name for name in names]
        files.append(together[0])
        outcomes.append(check_unread(together, expected) + (check_apart(together, expected) if together[1:] else []))
    for file, faults in zip(files, outcomes, strict=True):
        for fault in faults:
            print(f"{file.name}: {fault}")
    print(f"{outcomes.count([])} of {len(files)} files agree")
    return int(any(outcomes))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1])))
