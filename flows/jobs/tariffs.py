"""`tariffs`: looking at them, checking them, and keeping them up from year to year."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from taryfa.flows.arguments import Day, FilePath, parse_day
from taryfa.flows.readers.tariffs import own_folder, read_catalog
from taryfa.flows.upkeep import rate_files
from taryfa.flows.upkeep.edits import next_prices
from taryfa.flows.upkeep.writer import Master
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.eligibility import periodic_rates
from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.checks import advice
from taryfa.tariff_tables.checks.consistency import at
from taryfa.tariff_tables.checks.printed import Search, figures_in, search_text
from taryfa.tariff_tables.checks.schemas import find_faults
from taryfa.tariff_tables.faults import Fault, InputError, TaryfaError
from taryfa.tariff_tables.tables.columns import Table, parse
from taryfa.tariff_tables.tables.master import CONTRACTS, FEES, PRICES
from taryfa.tariff_tables.upkeep.missing import missing_for_contracts, missing_in_tariff
from taryfa.tariff_tables.upkeep.next_year import hours_needed, rows_going_on, rows_needed, still_empty
from taryfa.tariff_tables.upkeep.overview import Overview, list_of, write_rate
from taryfa.tariff_tables.upkeep.uses import Use, uses_of
from taryfa.tariff_tables.vocabulary import BALANCE, NATIONAL

YEARS = range(2000, 2101)
EMPTY, MISSING, NOT_PRINTED, WARNING = "empty", "missing", "not printed", "warning"
FINDINGS = pl.Schema({"kind": pl.String, "place": pl.String, "message": pl.String})
WRITTEN = pl.Schema({"file": pl.String, "rows": pl.Int64})
FEWEST_FIGURES = 3  # a scan's running heads may hold a number or two


@dataclass(frozen=True)
class TariffReport:
    findings: pl.DataFrame
    searches: list[Search]

    @property
    def needs_attention(self) -> bool:
        """A warning alone does not."""
        return bool((self.findings["kind"] != WARNING).any())


def list_tariffs(workspace: Path) -> pl.DataFrame:
    """The tariffs, with their dates and groups."""
    return list_of(_catalog(workspace).layers)


def show_tariff(workspace: Path, tariff: str, group: str | None = None, on: Day | None = None) -> Overview:
    """A tariff's notes, hours, rates and formula, perhaps only those of one group or one day."""
    catalog = _catalog(workspace, tariff)
    if group is not None and tariff != NATIONAL:
        catalog.layers.offered_group(tariff, group)
    return Overview(catalog, tariff, group, parse_day(on, "on") if on else None)


def copy_tariff(workspace: Path, tariff: str, new_id: str | None = None, *, dry_run: bool = False) -> Path:
    """Copy a built-in tariff into `tariffs/`, to be edited there. Without a new id, the copy overrides it."""
    return rate_files.copy_built_in(tariff, own_folder(workspace), new_id or tariff, dry_run)


def next_year(workspace: Path, year: int, format: str = "csv", *, dry_run: bool = False) -> pl.DataFrame:
    """Write the rates that the contracts will need in that year, to be filled in. Returns `file, rows` for each."""
    if year not in YEARS:
        raise TaryfaError(f"{year!r} is not a year; write one as 2027.")
    if format not in rate_files.WRITERS:
        raise TaryfaError(f"The format is {' or '.join(rate_files.WRITERS)}, not {format!r}.")
    layers, master = _catalog(workspace).layers, Master(workspace)
    uses = uses_of(layers, _read(master, CONTRACTS))
    if not any(use.meets(date(year, 1, 1), date(year, 12, 31)) for use in uses):
        raise TaryfaError(f"No contract in master/contracts.csv uses a known tariff and group in {year}.")
    rates = sorted(rows_needed(layers, uses, year), key=lambda row: row.tariff)
    files = {
        f"{tariff}/rates-{year}": [rate_files.to_fill(row) for row in rows]
        for tariff, rows in groupby(rates, lambda row: row.tariff)
    }
    files[f"{NATIONAL}/zones-{year}"] = [rate_files.hours_to_fill(row) for row in hours_needed(layers, rates)]
    prices = next_prices(_read(master, PRICES), _read(master, CONTRACTS), year)
    with TemporaryDirectory(prefix="taryfa-") as scratch:
        copies, _ = master.stage(prices, Path(scratch))
        if not dry_run:
            master.save(copies)
    written = [(f"master/{copy.path.name}", len(prices)) for copy in copies.values()]
    for name, rows in filter(lambda file: file[1], files.items()):
        path = rate_files.free_path(own_folder(workspace) / name, format)
        written.append((path.relative_to(workspace).as_posix(), len(rows)))
        if not dry_run:
            rate_files.write(path, rate_files.WRITERS[format](rows))
    return pl.DataFrame(written, WRITTEN, orient="row")


def extend_tariff(workspace: Path, tariff: str, until: Day, *, dry_run: bool = False) -> pl.DataFrame:
    """Say that a tariff which has run out goes on to a day, while the next awaits approval. Returns `file, rows`.

    Called again, it moves that day.
    """
    folder, last, name = own_folder(workspace), parse_day(until, "until"), f"{tariff}/rates-going-on-from-"
    layers = read_catalog(folder, lambda file: file.startswith(f"tariffs/{name}")).layers
    if not (rows := rows_going_on(layers, layers.tariff(tariff).id, last)):
        raise TaryfaError(f"{tariff} has no rates that run out before {last}.")
    if max(row.valid_to for row in rows) < last:
        raise TaryfaError(f"A tariff can go on for a year, and {last} is later than that.")
    file = f"{name}{min(row.valid_from for row in rows)}.csv"
    if not dry_run:
        rate_files.write(folder / file, rate_files.as_csv([rate_files.filled_in(row) for row in rows]))
    return pl.DataFrame([(f"tariffs/{file}", len(rows))], WRITTEN, orient="row")


def check_tariffs(
    workspace: Path, tariff: str | None = None, *, against: FilePath | None = None, as_of: Day | None = None
) -> pl.DataFrame:
    """The rates that are empty or missing, that look odd, or that the published tariff `against` does not print."""
    return tariff_report(workspace, tariff, against=against, as_of=as_of).findings


def tariff_report(
    workspace: Path, tariff: str | None = None, *, against: FilePath | None = None, as_of: Day | None = None
) -> TariffReport:
    """The same, with how many rates were looked for in `against`."""
    catalog, today = _catalog(workspace, tariff), parse_day(as_of)
    layers, master = catalog.layers, Master(workspace) if (workspace / "master").is_dir() else None
    contracts, prices, fees = (_read(master, table) for table in (CONTRACTS, PRICES, FEES))
    whole = Catalog(layers.with_blanks.texts)  # a row that is empty is told as that
    own = layers.tariffs.keys() - {each.tariff for each in layers.texts.settings if each.is_built_in}
    missing = [fault for each in sorted(own) if tariff in (None, each) for fault in missing_in_tariff(whole, each)]
    missing += missing_for_contracts(whole, contracts, prices, today)
    searches = _search(layers, Path(against), tariff) if against else []
    found = {
        EMPTY: list(_empty(layers, prices, set(fees["fee"]), today, tariff)),
        MISSING: [fault for fault in dict.fromkeys(missing) if tariff is None or fault.file in (tariff, NATIONAL)],
        NOT_PRINTED: [
            at(row, f"{write_rate(row)} is {row.rate} {row.unit}") for each in searches for row in each.missing
        ],
        WARNING: _warnings(layers, tariff, today)
        if tariff
        else advice.warnings_in_use(layers, uses_of(layers, contracts), today),
    }
    rows = [
        (kind, f"{fault.file}, line {fault.line}" if fault.line else fault.file, str(fault.cause))
        for kind, faults in found.items()
        for fault in faults
    ]
    return TariffReport(pl.DataFrame(rows, FINDINGS, orient="row"), searches)


def _empty(
    layers: LayeredRows, prices: pl.DataFrame, fees: set[str], today: date, tariff: str | None
) -> Iterator[Fault]:
    for row in (row for row in still_empty(layers, today, fees) if tariff is None or row.tariff in (tariff, NATIONAL)):
        yield at(row, f"{write_rate(row)}, from {row.valid_from}; it was {row.rate} {row.unit}")
    for (file, line), cells in layers.texts.blanks().items():
        if "last_rate" not in cells:
            yield Fault(file, f"the hours of {cells['component']} in the zone {cells.get('zone')}", line)
    for each in prices.filter(pl.col("rate").is_null(), tariff is None).iter_rows(named=True):
        was = f"from {each['valid_from']}; it was {each['last_rate'].normalize():f} {each['unit']}"
        yield Fault(each["file"], f"{each['point']} {each['component']} {each['zone']}, {was}", each["line"])


def _warnings(layers: LayeredRows, tariff: str, today: date) -> list[Fault]:
    """As if each of its groups had been in use since its first day."""
    if tariff == NATIONAL:
        return [*advice.doubts(layers, NATIONAL, today), *advice.running_out(layers, NATIONAL, today)]
    first_day = min((row.valid_from for row in periodic_rates(layers, tariff)), default=today)
    uses = [Use(tariff, group, valid_from=first_day) for group in layers.group_names(tariff)]
    own = (f"tariffs/{tariff}/", f"tariffs/{NATIONAL}/")
    found = advice.warnings_in_use(layers, uses, today)
    return [each for each in found if not each.file.startswith("tariffs/") or each.file.startswith(own)]


def _search(layers: LayeredRows, path: Path, tariff: str | None) -> list[Search]:
    figures = figures_in(rate_files.read_published(path))
    if len(figures) < FEWEST_FIGURES:
        raise TaryfaError(f"{path} has next to no figures as text. If it is a scan, give its OCR as a .txt file.")
    if not (searches := search_text(layers, figures, tariff)):
        raise TaryfaError(f"{tariff} has no rate to look for: each is empty, zero, or names another source.")
    return searches


def _catalog(workspace: Path, tariff: str | None = None) -> Catalog:
    catalog = read_catalog(own_folder(workspace))
    if tariff not in (None, NATIONAL):
        catalog.layers.tariff(str(tariff))
    return catalog


def _read(master: Master | None, table: Table) -> pl.DataFrame:
    """Typed. Tariffs can be checked in a folder that has no master tables."""
    texts = master.texts(table) if master else table.empty()
    if faults := find_faults(table, texts):
        raise InputError(faults)
    return parse(table, texts).filter(pl.col("kind") != BALANCE if table is CONTRACTS else True)
