"""A workspace's points, the days over which each is compared, and batches that keep memory flat."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from taryfa.flows.arguments import Day, today
from taryfa.flows.progress import track
from taryfa.flows.quotes.case import days_of_months
from taryfa.flows.settings import load_settings
from taryfa.flows.steps.taking_inputs import with_todays_inputs
from taryfa.flows.warehouse.engine_inputs import gather_inputs
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, scan_master
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.days import OPEN_END, day_of, year_ending
from taryfa.transforms.rating.contracts.batches import count_months, split_into_batches
from taryfa.transforms.rating.metering.basis import Inputs


@dataclass(frozen=True)
class Portfolio:
    """The warehouse, with the master tables and tariffs as they stand in the folder now."""

    store: Store
    contracts: pl.DataFrame
    batch_points: int

    def only(self, points: Sequence[str] | None) -> pl.DataFrame:
        """These points' contracts; with None, all."""
        if points is None:
            return self.contracts
        if unknown := [point for point in points if point not in self.contracts["point"]]:
            raise TaryfaError(f"There is no contract for the point {', '.join(unknown)}.")
        return self.contracts.filter(pl.col("point").is_in(points))

    def windows(self, contracts: pl.DataFrame, first: Day | None, last: Day | None) -> pl.DataFrame:
        """The months asked for, or else each point's latest year of readings."""
        first_day, last_day = days_of_months(first, last)
        supplied = contracts.group_by("point_id").agg(
            since=pl.min("valid_from"), until=pl.col("valid_to").fill_null(OPEN_END).max()
        )
        latest = pl.min_horizontal("until", pl.coalesce("last_read", pl.lit(today())))
        return (
            supplied.join(self._last_read(supplied["point_id"]), on="point_id", how="left")
            .with_columns(last_day=pl.lit(last_day) if last else latest)
            .with_columns(first_day=pl.lit(first_day) if first else year_ending(pl.col("last_day")))
            .select("point_id", first_day=pl.max_horizontal("first_day", "since"), last_day="last_day")
            .filter(pl.col("first_day") <= pl.col("last_day"))
            .sort("point_id")
        )

    def batches(self, windows: pl.DataFrame, copies: int) -> Iterator[tuple[Inputs, pl.DataFrame]]:
        """A batch holds as many months of single points as a billing run's, counting `copies` of each."""
        months = count_months(pl.col("first_day"), pl.col("last_day"))
        for batch in track(split_into_batches(windows, months * copies, self.batch_points), "Comparing"):
            yield gather_inputs(self.store, current_versions(self.store), batch["point_id"]), batch

    def _last_read(self, points: pl.Series) -> pl.DataFrame:
        days = {"sums": day_of("last_start"), "totals": pl.col("period_end"), "indexes": pl.col("read_on")}
        read = (self.store.scan(table, points).select("point_id", last_read=day) for table, day in days.items())
        return pl.concat(read).group_by("point_id").max().collect()


@contextmanager
def open_portfolio(workspace: Path) -> Iterator[Portfolio]:
    """It takes no lock and changes nothing."""
    with with_todays_inputs(workspace) as store:
        columns = ("point_id", "point", "valid_from", "valid_to", "distribution_tariff", "sale_tariff", "group")
        contracts = scan_master(store, current_versions(store), "contracts").select(*columns, "sale_group").collect()
        if contracts.is_empty():
            raise TaryfaError("The workspace has no contracts. Fill in master/contracts.csv, or name a meter file.")
        yield Portfolio(store, contracts, load_settings(workspace).run.batch_points)
