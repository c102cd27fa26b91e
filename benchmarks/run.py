"""`make bench`: the tables of docs/performance.md. Name some parts to run only those."""

import argparse
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import billing, exports, ingest, nights, receivables, shapes
from benchmarks.measure import WORK, Row

PARTS: dict[str, Callable[[Path, int], Iterator[Row]]] = {
    "hourly": lambda folder, points: billing.against_peers(folder, points, 60),
    "quarter-hourly": lambda folder, points: billing.against_peers(folder, points, 15),
    "csv": ingest.plain_csv,
    "small-files": ingest.small_files,
    "exports": exports.each_format,
    "shapes": shapes.each_shape,
    "prosumers": shapes.prosumers_months,
    "growth": nights.growth,
    "history": nights.history,
    "receivables": receivables.with_a_year_of_payments,
}
ASKED_FOR = {"huge-csv": ingest.huge_csv}  # it needs 25 GB of disk


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS | ASKED_FOR))
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--keep", action="store_true", help=f"leave the workspaces in {WORK}, to profile them")
    options = parser.parse_args()
    for name in options.parts or PARTS:
        if name not in PARTS | ASKED_FOR:
            parser.error(f"there is no part {name}")
        shutil.rmtree(folder := WORK / name, ignore_errors=True)
        folder.mkdir(parents=True)
        print(f"\n{name}\n\n| work | seconds | peak MiB | |\n|---|--:|--:|---|")
        for work, cost, remark in (PARTS | ASKED_FOR)[name](folder, options.points):
            print(f"| {work} | {cost.seconds:.3g} | {cost.peak_mib:,} | {remark} |", flush=True)
        if not options.keep:
            shutil.rmtree(folder)


if __name__ == "__main__":
    main()
