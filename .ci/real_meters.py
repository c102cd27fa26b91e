"""Check `taryfa inspect` and `taryfa ingest` on operators' real downloads and on files with known faults.

    python .ci/real_meters.py FOLDER

The files may not be passed on, so they lie outside the repository: FOLDER/meters holds real/truth.csv,
real/prices/truth.csv and cases/expected.csv, each beside the files that it gives the right figures for.
"""

import csv
import io
import json
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

TARYFA = Path(sys.executable).with_name("taryfa")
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


def taryfa(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([TARYFA, *arguments], capture_output=True, text=True, check=False)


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
        workspace = Path(folder, "workspace")
        taryfa("init", workspace).check_returncode()
        inspected = taryfa("inspect", file, "--format", "json", "-w", workspace)
        ingested = taryfa("ingest", file, "--point", "checked", "--direct", "-w", workspace)
        if truth.get("outcome") == "refused":
            return [
                f"{step} does not refuse it by its line"
                for step, run in (("inspect", inspected), ("ingest", ingested))
                if not run.returncode or ", line " not in " ".join((run.stdout + run.stderr).split())
            ]
        if inspected.returncode or ingested.returncode:
            return [inspected.stderr + ingested.stdout + ingested.stderr]
        faults = list(differences("inspect", truth, json.loads(inspected.stdout, parse_float=Decimal)))
        if "import_kwh" in truth:
            stored = taryfa("sql", STORED, "--format", "csv", "-w", workspace)
            if stored.returncode:
                return [*faults, stored.stderr]
            faults += differences("ingest", truth, dict(next(csv.DictReader(io.StringIO(stored.stdout)))))
        return faults


def main(shared: Path) -> int:
    files, truths = [], []
    for table in (shared / "meters" / name for name in TABLES):
        for truth in csv.DictReader(io.StringIO(table.read_text(encoding="utf-8"))):
            files.append(table.with_name(truth["file"]))
            truths.append(truth)
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(check, files, truths))
    for file, faults in zip(files, outcomes, strict=True):
        for fault in faults:
            print(f"{file.name}: {fault}")
    print(f"{outcomes.count([])} of {len(files)} files agree")
    return int(any(outcomes))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1])))
