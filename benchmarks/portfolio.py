"""Seeded portfolios of any size: mixed groups and clocks, and loads shaped like homes, shops and factories."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from taryfa import Workspace
from taryfa.flows.readers.tariffs import BUILT_IN
from taryfa.sample_data import profiles
from taryfa.transforms.days import next_month

POLAND = ZoneInfo("Europe/Warsaw")
READINGS_A_FILE = 7_440_000


@dataclass(frozen=True)
class Kind:
    share: float
    distribution_tariff: str
    sale_tariff: str
    group: str
    shape: profiles.Shape
    mean_kw: float
    contracted_power_kw: int | None = None
    sale_group: str | None = None


MONTH = date(2023, 7, 1)
# The built-in rates of these two distributors have no year in common, so the benchmark runs energa's on into 2023.
CARRIED_ON = "energa-operator"
GORZYCE_FROM = date(2023, 2, 1)
KINDS = (
    Kind(0.60, "energa-operator", "kghm-reserve", "G11", profiles.home, 0.22, sale_group="C11"),
    Kind(0.15, "energa-operator", "kghm-reserve", "G12", profiles.heated_home, 0.45, sale_group="C11"),
    Kind(0.15, "energa-operator", "kghm-reserve", "G12w", profiles.heated_home, 0.45, sale_group="C11"),
    Kind(0.07, "energa-operator", "kghm-reserve", "G12r", profiles.home, 0.30, sale_group="C11"),
    Kind(0.020, "fm-gorzyce", "kghm-reserve", "C21", profiles.shop, 20, 70),
    Kind(0.007, "fm-gorzyce", "kghm-reserve", "C23", profiles.two_shifts, 30, 100, sale_group="C21"),
    Kind(0.003, "fm-gorzyce", "kghm-reserve", "B23", profiles.three_shifts, 200, 450),
)


def starts_between(first: date, end: date, minutes: int) -> pl.Series:
    bounds = (datetime.combine(day, time.min, POLAND).astimezone(UTC) for day in (first, end))
    return pl.datetime_range(*bounds, f"{minutes}m", closed="left", eager=True)


@dataclass(frozen=True)
class Portfolio:
    points: int
    minutes: int = 60
    seed: int = 0
    mix: tuple[Kind, ...] = KINDS

    def kinds(self) -> np.ndarray:
        return np.random.default_rng(self.seed).choice(len(self.mix), self.points, p=[kind.share for kind in self.mix])

    def names(self) -> pl.Series:
        return pl.select(point=pl.format("590999{}7", pl.int_range(self.points).cast(pl.String).str.zfill(11)))["point"]

    def contracts(self, since: date) -> pl.DataFrame:
        random = np.random.default_rng([self.seed, 1])
        columns = ("distribution_tariff", "sale_tariff", "group", "sale_group", "contracted_power_kw")
        terms = pl.DataFrame({name: [getattr(kind, name) for kind in self.mix] for name in columns})
        return terms[self.kinds()].with_columns(
            self.names(),
            valid_from=since,
            bill_from=pl.when(distribution_tariff="fm-gorzyce").then(GORZYCE_FROM),
            phases=random.choice([1, 3], self.points),
            meter_clock=pl.Series(["winter", "local"]).gather(random.integers(2, size=self.points)),
            annual_kwh=(self._mean_kw() * 8760).astype(int),
        )

    def _mean_kw(self) -> np.ndarray:
        spread = np.where([kind.contracted_power_kw is None for kind in self.mix], 0.6, 0.15)[kinds := self.kinds()]
        scale = np.random.default_rng([self.seed, 2]).lognormal(0, spread)
        return np.array([kind.mean_kw for kind in self.mix])[kinds] * scale

    def readings(self, first: date, end: date) -> Iterator[pl.DataFrame]:
        """The days from `first` up to `end` in the plain form, sorted by point and time, a file's worth at a time."""
        starts = starts_between(first, end, self.minutes)
        shapes = np.array([[kind.shape(start.astimezone(POLAND)) for start in starts] for kind in self.mix], np.float32)
        noise = np.array([0.1 if kind.contracted_power_kw else 0.5 for kind in self.mix], np.float32)
        kinds, names, mean_kwh = self.kinds(), self.names(), self._mean_kw() * self.minutes / 60
        for low in range(0, self.points, size := READINGS_A_FILE // len(starts)):
            part = slice(low, low + size)
            random = np.random.default_rng([self.seed, first.toordinal(), low])
            draws = random.standard_normal((len(kinds[part]), len(starts)), np.float32)
            kwh = shapes[kinds[part]] * np.exp(draws * noise[kinds[part], None]) * mean_kwh[part, None]
            rows = names[part].to_frame().join(starts.to_frame("start"), how="cross", maintain_order="left_right")
            yield rows.with_columns(import_kwh=kwh.ravel().round(3))

    def write_month(self, month: date, folder: Path) -> list[Path]:
        folder.mkdir(parents=True, exist_ok=True)
        paths = []
        for number, rows in enumerate(self.readings(month, next_month(month))):
            paths.append(folder / f"{month:%Y-%m}-{number:03}.parquet")
            rows.write_parquet(paths[-1])
        return paths

    def make_workspace(self, folder: Path, since: date = MONTH) -> Workspace:
        workspace = Workspace.init(folder)
        self.contracts(since).write_csv(folder / "master" / "contracts.csv")
        (own := folder / "tariffs" / CARRIED_ON).mkdir(exist_ok=True)
        rates = (BUILT_IN / CARRIED_ON / "rates-2022.csv").read_text(encoding="utf-8")
        (own / "rates.csv").write_text(rates.replace("2022-01-01,2022-12-31", "2023-01-01,2023-12-31"), "utf-8")
        return workspace
