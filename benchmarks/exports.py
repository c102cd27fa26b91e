"""Exporting a month's invoices."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.commands import bill, load
from benchmarks.measure import Cost, Row, median, taryfa
from benchmarks.portfolio import MONTH, Portfolio


def each_format(folder: Path, points: int) -> Iterator[Row]:
    for count, formats in ((points // 100, ["pdf"]), (points // 5, ["xlsx", "ksef"])):
        workspace = _billed(Portfolio(count), folder / f"workspace-{count}")
        for format in formats:
            cost = median(partial(_export, workspace, format, folder / "out"), repeats=3)
            yield f"`export` of {count:,} invoices as {format}", cost, f"{cost.seconds / count * 1000:.2f} ms a bill"


def _billed(portfolio: Portfolio, path: Path) -> Path:
    portfolio.make_workspace(path)
    load(portfolio, path, MONTH)
    bill(path)
    return path


def _export(workspace: Path, format: str, out: Path) -> Cost:
    cost = taryfa("export", workspace, "--month", f"{MONTH:%Y-%m}", "--format", format, "--out", out)
    shutil.rmtree(out)
    return cost
