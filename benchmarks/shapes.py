"""Portfolios of one kind each, at two sizes. Ten times the points must not take more than 11 times as long."""

import shutil
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.commands import accept_unconfirmed_rates, night
from benchmarks.measure import Row, median, taryfa
from benchmarks.portfolio import HOMES, Kind, Portfolio, starts_between
from taryfa import Workspace
from taryfa.sample_data import profiles
from taryfa.transforms.days import DAY, next_month

MAY, JUNE = date(2026, 5, 1), date(2026, 6, 1)
FLATS = (Kind(1, "tauron-dystrybucja", "tauron-sprzedaz", "G11", profiles.home, 0.25),)
ON_THE_MARKET = (Kind(1, "tauron-dystrybucja", "dynamic", "G11", profiles.home, 0.3),)
WITH_PANELS = (Kind(1, "tauron-dystrybucja", "contract", "G12w", profiles.home, 0.5),)
FACTORIES = (Kind(1, "pge-dystrybucja", "contract", "B23", profiles.three_shifts, 200, 260),)
MOST_GROWTH, MOST_MIB = 11, 2048
Change = Callable[[pl.DataFrame], pl.DataFrame]


def set_up(portfolio: Portfolio, path: Path, since: date = MAY, price: str = "", **terms: object) -> None:
    """`price` is every contract's own, in zł/kWh."""
    portfolio.make_workspace(path, since, **terms)
    accept_unconfirmed_rates(path)
    if price:
        own = {"component": "energy", "rate": price, "unit": "zł/kWh"}
        prices = portfolio.contracts(since).select(
            "point", "valid_from", **{name: pl.lit(text) for name, text in own.items()}
        )
        prices.write_csv(path / "master" / "prices.csv")


def send(portfolio: Portfolio, path: Path, first: date = MAY, end: date = JUNE, change: Change = pl.DataFrame) -> None:
    (plain := path.with_name("plain")).mkdir()
    for month in pl.date_range(first, end, "1mo", closed="left", eager=True):
        for number, rows in enumerate(portfolio.readings(month, next_month(month))):
            change(rows).write_parquet(plain / f"{month}-{number:03}.parquet", compression="lz4")
    taryfa("ingest", path, plain)
    shutil.rmtree(plain)


def index_meters(path: Path, points: int) -> date:
    """Each is read once, after a year."""
    portfolio, first = Portfolio(points, mix=FLATS), date(2025, 6, 1)
    set_up(portfolio, path, first, billing_months=12)
    meters = portfolio.contracts(first).select("point", "annual_kwh", meter="point", register=pl.lit("1.8.0"))
    ends = (
        meters.with_columns(read_at=day, index=pl.col("annual_kwh") * at) for at, day in enumerate((first, JUNE - DAY))
    )
    pl.concat(ends).drop("annual_kwh").write_csv(file := path.with_suffix(".csv"))
    taryfa("ingest", path, file)
    return first


def gaps(path: Path, points: int) -> date:
    """Each point lacks an hour, and not the same one."""
    portfolio, place = Portfolio(points, mix=HOMES), pl.int_range(pl.len())
    set_up(portfolio, path)
    with (path / "taryfa.toml").open("a", encoding="utf-8") as settings:
        settings.write("[estimation]\nenabled = true\n")
    send(portfolio, path, change=lambda rows: rows.filter(place % 744 != place // 744 % 700 + 20))
    return MAY


def factories(path: Path, points: int) -> date:
    """All have reactive energy, and most exceed their power."""
    portfolio = Portfolio(points, mix=FACTORIES)
    set_up(portfolio, path, price="0.512")
    kvarh = {"inductive_kvarh": (pl.col("import_kwh") * 0.45).round(3), "capacitive_kvarh": 0.1}
    send(portfolio, path, change=lambda rows: rows.with_columns(**kvarh))
    return MAY


def dynamic_prices(path: Path, points: int) -> date:
    portfolio = Portfolio(points, mix=ON_THE_MARKET)
    set_up(portfolio, path, price="0.085")
    starts = starts_between(MAY, JUNE, 15)
    prices = np.random.default_rng(0).uniform(-50, 900, len(starts)).round(2)
    pl.DataFrame({"start": starts, "pln_per_mwh": prices}).write_csv(file := path.with_suffix(".csv"))
    taryfa("ingest", path, file)
    send(portfolio, path)
    return MAY


def prosumers(path: Path, points: int, since: date = MAY, end: date = JUNE) -> date:
    """Half are under net-metering, and half under net-billing."""
    portfolio = Portfolio(points, mix=WITH_PANELS)
    way = pl.when(pl.int_range(pl.len()) % 2 == 0).then(pl.lit("net_metering")).otherwise(pl.lit("net_billing_monthly"))
    set_up(portfolio, path, since, "0.50", kind=pl.lit("prosumer"), settlement=way, installed_kw=5)
    is_sunny = pl.col("start").dt.hour().is_between(8, 13)
    export = pl.when(is_sunny).then((pl.col("import_kwh") * 4).round(3)).otherwise(0)
    send(portfolio, path, since, end, lambda rows: rows.with_columns(export_kwh=export))
    return since


def collective_invoices(path: Path, points: int) -> date:
    """A hundred customers, whose points are scattered among the others'."""
    portfolio = Portfolio(points, mix=HOMES)
    set_up(portfolio, path, customer=pl.format("K{}", pl.int_range(pl.len()) % 100), invoice_group=pl.lit("all"))
    send(portfolio, path)
    return MAY


SHAPES: dict[str, Callable[[Path, int], date]] = {
    "index meters, a year": index_meters,
    "an hour to estimate at each point": gaps,
    "B23 with reactive energy and excess power": factories,
    "dynamic prices": dynamic_prices,
    "prosumers": prosumers,
    "collective invoices": collective_invoices,
}


def each_shape(folder: Path, points: int) -> Iterator[Row]:
    """The night that bills and audits them, once at each size."""
    for title, make in SHAPES.items():
        costs = []
        for size in (points // 50, points // 5):
            make(path := folder / f"{make.__name__}-{size}", size)
            Workspace(path).refresh()
            costs.append(night(path, JUNE))
            growth = f"{costs[-1].seconds / costs[0].seconds:.1f} times the smaller" if costs[1:] else ""
            yield f"{title}, {size:,} points", costs[-1], growth
            shutil.rmtree(path)
        if costs[1].seconds > MOST_GROWTH * costs[0].seconds or costs[1].peak_mib > MOST_MIB:
            raise SystemExit(f"{title}: the cost grows faster than the portfolio.")


def prosumers_months(folder: Path, points: int) -> Iterator[Row]:
    first, size = date(2024, 7, 1), points * 3 // 100
    prosumers(path := folder / "workspace", size, first, date(2026, 7, 1))
    Workspace(path).refresh()
    at_first = median(lambda: taryfa("bill", path, "--month", "2024-07"), path, repeats=3)
    yield f"`bill` of {size:,} prosumers' first month", at_first, ""
    taryfa("bill", path, "--from", "2024-07", "--to", "2026-05")
    later = median(lambda: taryfa("bill", path, "--month", "2026-06"), path, repeats=3)
    yield "their 24th", later, f"{later.seconds / at_first.seconds:.2f} times the first"
