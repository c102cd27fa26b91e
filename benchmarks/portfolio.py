"""Seeded portfolios of any size: mixed groups and clocks, and loads shaped like homes, shops and factories."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from taryfa import Workspace
from taryfa.sample_data import profiles
from taryfa.sample_data.parties import SELLER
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


MONTH = date(2022, 10, 1)  # it has a change of the clocks
HOURS = 745
GROUPS = {"G11": 2, "G12": 1, "G12w": 2, "G12r": 1, "C11": 1, "C12a": 1, "C12b": 1, "C12w": 1}  # in ten points
POWERS = {12: 6 / 7, 25: 1 / 7}  # above 16 kW, a business pays the capacity fee by its peak hours
# Six homes to four small businesses.
MIXED = tuple(
    Kind(count / 10 * share, "energa-operator", "tauron-gze-reserve", group, shape, 0.34, power)
    for group, count in GROUPS.items()
    for shape in [profiles.home if group.startswith("G") else profiles.shop]
    for power, share in POWERS.items()
)
HOMES = (
    Kind(0.7, "tauron-dystrybucja", "tauron-sprzedaz", "G11", profiles.home, 0.25),
    Kind(0.3, "tauron-dystrybucja", "tauron-sprzedaz", "G12w", profiles.heated_home, 0.45),
)


def starts_between(first: date, end: date, minutes: int) -> pl.Series:
    bounds = (datetime.combine(day, time.min, POLAND).astimezone(UTC) for day in (first, end))
    return pl.datetime_range(*bounds, f"{minutes}m", closed="left", eager=True)


@dataclass(frozen=True)
class Portfolio:
    points: int
    minutes: int = 60
    seed: int = 0
    mix: tuple[Kind, ...] = MIXED

    def kinds(self) -> np.ndarray:
        return np.random.default_rng(self.seed).choice(len(self.mix), self.points, p=[kind.share for kind in self.mix])

    def names(self) -> pl.Series:
        return pl.select(point=pl.format("590999{}7", pl.int_range(self.points).cast(pl.String).str.zfill(11)))["point"]

    def contracts(self, since: date) -> pl.DataFrame:
        random = np.random.default_rng([self.seed, 1])
        columns = ("distribution_tariff", "sale_tariff", "group", "contracted_power_kw")
        terms = pl.DataFrame({name: [getattr(kind, name) for kind in self.mix] for name in columns})
        return terms[self.kinds()].with_columns(
            self.names(),
            valid_from=since,
            phases=random.choice([1, 3], self.points),
            meter_clock=pl.Series(["winter", "local"]).gather(random.integers(2, size=self.points)),
            annual_kwh=(self._mean_kw() * 8760).astype(int),
        )

    def _mean_kw(self) -> np.ndarray:
        spread = np.where([kind.mean_kw > 5 for kind in self.mix], 0.15, 0.4)[kinds := self.kinds()]
        scale = np.random.default_rng([self.seed, 2]).lognormal(0, spread)
        return np.array([kind.mean_kw for kind in self.mix])[kinds] * scale

    def readings(self, first: date, end: date) -> Iterator[pl.DataFrame]:
        """The days from `first` up to `end` in the plain form, sorted by point and time, a file's worth at a time."""
        starts = starts_between(first, end, self.minutes)
        shapes = np.array([[kind.shape(start.astimezone(POLAND)) for start in starts] for kind in self.mix], np.float32)
        noise = np.array([0.1 if kind.mean_kw > 5 else 0.5 for kind in self.mix], np.float32)
        kinds, names, mean_kwh = self.kinds(), self.names(), self._mean_kw() * self.minutes / 60
        for low in range(0, self.points, size := READINGS_A_FILE // len(starts)):
            part = slice(low, low + size)
            random = np.random.default_rng([self.seed, first.toordinal(), low])
            draws = random.standard_normal((len(kinds[part]), len(starts)), np.float32)
            kwh = shapes[kinds[part]] * np.exp(draws * noise[kinds[part], None]) * mean_kwh[part, None]
            rows = names[part].to_frame().join(starts.to_frame("start"), how="cross", maintain_order="left_right")
            yield rows.with_columns(import_kwh=pl.Series(kwh.ravel()).cast(pl.Decimal(9, 3)))

    def write_month(self, month: date, folder: Path) -> list[Path]:
        folder.mkdir(parents=True, exist_ok=True)
        paths = []
        for number, rows in enumerate(self.readings(month, next_month(month))):
            paths.append(folder / f"{month:%Y-%m}-{number:03}.parquet")
            rows.write_parquet(paths[-1])
        return paths

    def make_workspace(self, folder: Path, since: date = MONTH, **terms: object) -> Workspace:
        """`terms` are further columns of contracts.csv. Without a `customer` among them, each point is its own."""
        workspace = Workspace.init(folder)
        contracts = self.contracts(since).with_columns(customer="point").with_columns(**terms)
        contracts.write_csv(folder / "master" / "contracts.csv")
        buyers = contracts.select("customer").unique(maintain_order=True)
        buyers.with_columns(
            name=pl.format("Odbiorca {}", "customer"),
            address=pl.format("ul. Długa {}, 80-001 Gdańsk", pl.row_index() + 1),
        ).write_csv(folder / "master" / "customers.csv")
        seller = "".join(f'{key} = "{text}"\n' for key, text in SELLER.items())
        (folder / "taryfa.toml").write_text(f"[seller]\n{seller}", encoding="utf-8")
        return workspace
