"""Exporting a month's invoices."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import polars as pl

from benchmarks.commands import bill, load
from benchmarks.measure import Cost, Row, median, taryfa
from benchmarks.portfolio import MONTH, Portfolio


def each_format(folder: Path, points: int) -> Iterator[Row]:
    for count, formats in ((points // 100, ["pdf"]), (points // 5, ["xlsx", "ksef"])):
        workspace = _billed(Portfolio(count), folder / f"workspace-{count}")
        for format in formats:
            cost = median(partial(_export, workspace, format, folder / "out"), repeats=3)
            yield f"`export` of {count:,} invoices as {format}", cost, f"{cost.seconds / count * 1000:.2f} ms a bill"
    yield collective(folder, points // 50)
    for count in (points // 100, points // 10):
        yield print_run(folder, count)


def collective(folder: Path, points: int) -> Row:
    workspace = _billed(Portfolio(points), folder / "collective", is_collective=True)
    cost = taryfa("export", workspace, "--month", f"{MONTH:%Y-%m}", "--out", out := folder / "collective-pdf")
    [file] = out.iterdir()
    return f"the PDF of a collective invoice of {points:,} points", cost, f"{file.stat().st_size / 1e6:.1f} MB"


def print_run(folder: Path, invoices: int) -> Row:
    workspace = _billed(Portfolio(invoices), folder / f"post-{invoices}")
    cost = taryfa("export", workspace, "--to-post", "--direct", "--out", out := workspace / "post")
    size = (out / "post-0001.pdf").stat().st_size
    return f"`export --to-post` of {invoices:,} invoices", cost, f"{size / 1e6:.1f} MB"


def _billed(portfolio: Portfolio, path: Path, is_collective: bool = False) -> Path:
    portfolio.make_workspace(path)
    if is_collective:
        contracts = pl.read_csv(file := path / "master/contracts.csv", infer_schema=False)
        contracts.with_columns(customer=pl.first("customer"), invoice_group=pl.lit("all")).write_csv(file)
    load(portfolio, path, MONTH)
    bill(path)
    return path


def _export(workspace: Path, format: str, out: Path) -> Cost:
    cost = taryfa("export", workspace, "--month", f"{MONTH:%Y-%m}", "--format", format, "--out", out)
    shutil.rmtree(out)
    return cost
