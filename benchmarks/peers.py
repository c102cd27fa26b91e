"""What an analyst would write instead: the three zones of group B23, summed for each point and priced.

`python -m benchmarks.peers NAME FOLDER` reads the plain Parquet files in FOLDER, writes its kWh to NAME.arrow beside
it, and prints the seconds that its work took, imports excluded, and the readings that it went through.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import duckdb
import holidays
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
from PySAM import Utilityrate5

ZONES = ("morning_peak", "afternoon_peak", "rest")
RATES = (0.13242, 0.19352, 0.07994)  # zł/kWh, fm-gorzyce table 7
HOLIDAYS = list(holidays.country_holidays("PL", years=2022))
PYSAM_POINTS = 200
Sums = tuple[pl.DataFrame, int]  # point, zone, kwh; and how many readings

OWN_STAMPS = "(SELECT DISTINCT start FROM read_parquet($files))"
KNOWN_STAMPS = "range(TIMESTAMPTZ '2022-09-30', TIMESTAMPTZ '2022-11-02', INTERVAL 15 MINUTE) t(start)"
QUERY = """
    WITH hours AS (SELECT start, timezone('UTC', start) + INTERVAL 1 HOUR AS clock FROM {stamps}),
    calendar AS (
        SELECT start, CASE
            WHEN isodow(clock) > 5 OR clock::DATE IN $holidays THEN 3
            WHEN hour(clock) BETWEEN 7 AND 12 THEN 1
            WHEN if(month(clock) BETWEEN 4 AND 9, hour(clock) BETWEEN 19 AND 21, hour(clock) BETWEEN 16 AND 20) THEN 2
            ELSE 3 END AS number
        FROM hours
    )
    SELECT point, $zones[number] AS zone, kwh, round(kwh * $rates[number], 2) AS net, readings
    FROM (
        SELECT point, number, sum(import_kwh) AS kwh, count(*) AS readings
        FROM read_parquet($files) JOIN calendar USING (start) GROUP BY ALL
    )
"""


def scan(files: list[str]) -> Sums:
    """The floor: every value read and added up, with no points and no zones."""
    sums = pl.scan_parquet(files).select(pl.len(), kwh=pl.sum("import_kwh")).collect(engine="streaming")
    return sums.drop("len"), sums["len"].item()


def by_duckdb(files: list[str], stamps: str = OWN_STAMPS) -> Sums:
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    connection.execute("SET enable_progress_bar = false")
    sums = connection.sql(
        QUERY.format(stamps=stamps), params={"files": files, "holidays": HOLIDAYS, "zones": ZONES, "rates": RATES}
    ).pl()
    return sums, int(sums["readings"].sum())


def zone_numbers(starts: pd.DatetimeIndex) -> np.ndarray:
    clock = starts.tz_convert("Etc/GMT-1")
    is_free = (clock.day_of_week > 4) | np.isin(clock.date, HOLIDAYS)
    return np.where(is_free, 2, working_zones(clock.month.to_numpy(), clock.hour.to_numpy()))


def working_zones(month: np.ndarray, hour: np.ndarray) -> np.ndarray:
    is_afternoon = np.where((month >= 4) & (month <= 9), (hour >= 19) & (hour < 22), (hour >= 16) & (hour < 21))
    return np.select([(hour >= 7) & (hour < 13), is_afternoon], [0, 1], 2)


def by_pandas(files: list[str]) -> Sums:
    """A file at a time, with points as categories and each distinct stamp classified once."""
    parts, readings = [], 0
    for file in files:
        table = pq.read_table(file, read_dictionary=["point"])
        rows = table.drop("import_kwh").append_column("import_kwh", table["import_kwh"].cast("float64")).to_pandas()
        codes, starts = pd.factorize(rows["start"])
        rows["number"] = zone_numbers(starts)[codes]
        parts.append(rows.groupby(["point", "number"], observed=True)["import_kwh"].sum().reset_index(name="kwh"))
        readings += len(rows)
    sums = pd.concat(parts)
    sums["zone"] = np.array(ZONES)[sums["number"]]
    sums["net"] = (sums["kwh"] * np.array(RATES)[sums["number"]]).round(2)
    return pl.from_pandas(sums).cast({"point": pl.String}), readings


def prepare_pysam(files: list[str]) -> Callable[[], Sums]:
    """PySAM bills a whole year that starts on a Monday and has no holidays, and October 2022 had none on a weekday.

    Each sampled month is laid into such a year on the winter clock, on its own weekdays, before the timing starts.
    """
    rows = pl.read_parquet(files[0])
    points = rows["point"].unique(maintain_order=True).head(PYSAM_POINTS)
    kwh = (
        rows.filter(pl.col("point").is_in(points.implode()))["import_kwh"]
        .cast(float)
        .to_numpy()
        .reshape(len(points), -1)
    )
    steps = kwh.shape[1] // 745
    first = ((278 * 24) - 1) * steps  # day 278 of PySAM's year is a Saturday, as 1 October was
    years = np.zeros((len(points), 8760 * steps))
    years[:, first : first + kwh.shape[1]] = kwh * steps
    loads = years.tolist()

    model = Utilityrate5.new()
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": [0] * years.shape[1], "degradation": [0]})
    weekdays = working_zones(*np.meshgrid(np.arange(1, 13), np.arange(24), indexing="ij")) + 1
    model.ElectricityRates.assign(
        {
            "ur_ec_sched_weekday": weekdays.tolist(),
            "ur_ec_sched_weekend": [[3] * 24] * 12,
            "ur_ec_tou_mat": [[number, 1, 1e38, 0, rate, 0] for number, rate in enumerate(RATES, 1)],
            "rate_escalation": [0],
        }
    )

    def run() -> Sums:
        sums = []
        for point, load in zip(points, loads, strict=True):
            model.Load.load = load
            model.execute()
            for month in (model.Outputs.energy_wo_sys_ec_oct_tp, model.Outputs.energy_wo_sys_ec_nov_tp):
                sums += [(point, ZONES[int(number) - 1], taken) for number, taken, _ in month[1:-1]]
        frame = pl.DataFrame(sums, ["point", "zone", "kwh"], orient="row")
        return frame.group_by("point", "zone").sum(), years.size

    return run


def main(name: str, folder: Path) -> None:
    files = sorted(map(str, folder.glob("*.parquet")))
    peers = {
        "scan": scan,
        "duckdb": by_duckdb,
        "duckdb-tuned": partial(by_duckdb, stamps=KNOWN_STAMPS),
        "pandas": by_pandas,
    }
    work = prepare_pysam(files) if name == "pysam" else lambda: peers[name](files)
    started = time.perf_counter()
    sums, readings = work()
    print(time.perf_counter() - started, readings)
    sums.cast({"kwh": pl.Float64}).write_ipc(folder.parent / f"{name}.arrow")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
