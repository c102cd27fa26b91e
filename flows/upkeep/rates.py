"""Keeping a workspace's tariffs up: laying out next year's rates, and checking what was filled in."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path

import polars as pl

from taryfa.flows.readers.tariffs import own_folder, read_catalog
from taryfa.flows.readers.user_tables import read_table
from taryfa.flows.steps.taking_inputs import find_master_files
from taryfa.flows.upkeep.sheets import WRITERS, read_published
from taryfa.tariff_tables.catalog.eligibility import periodic_rates
from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.rows import RateRow
from taryfa.tariff_tables.checks import advice
from taryfa.tariff_tables.checks.consistency import at
from taryfa.tariff_tables.checks.printed import Search, figures_in, search_text
from taryfa.tariff_tables.checks.schemas import find_faults
from taryfa.tariff_tables.faults import Fault, InputError, TaryfaError
from taryfa.tariff_tables.tables.columns import parse
from taryfa.tariff_tables.tables.master import MASTER
from taryfa.tariff_tables.upkeep.next_year import rows_needed, still_empty
from taryfa.tariff_tables.upkeep.overview import write_rate
from taryfa.tariff_tables.upkeep.uses import Use, uses_of
from taryfa.tariff_tables.vocabulary import BALANCE, NATIONAL

YEARS = range(2000, 2101)
EMPTY, NOT_PRINTED, WARNING = "empty", "not printed", "warning"
FINDINGS = pl.Schema({"kind": pl.String, "place": pl.String, "message": pl.String})
FEWEST_FIGURES = 3  # a scan's running heads may hold a number or two


@dataclass(frozen=True)
class TariffReport:
    findings: pl.DataFrame  # `kind` is empty, not printed or warning
    summary: str

    @property
    def needs_attention(self) -> bool:
        """A warning alone does not."""
        return bool((self.findings["kind"] != WARNING).any())


def write_next_year(workspace: Path, year: int, format: str = "csv") -> pl.DataFrame:
    """Write the rows that the contracts will need, into new files under `tariffs/`. Returns `file, rows` for each."""
    if year not in YEARS:
        raise TaryfaError(f"{year!r} is not a year; write one as 2027.")
    if format not in WRITERS:
        raise TaryfaError(f"The format is {' or '.join(WRITERS)}, not {format!r}.")
    layers = read_catalog(own_folder(workspace)).layers
    uses = uses_of(layers, read_master(workspace, "contracts"))
    if not any(use.meets(date(year, 1, 1), date(year, 12, 31)) for use in uses):
        raise TaryfaError(f"No contract in master/contracts.csv uses a known tariff and group in {year}.")
    by_tariff: dict[str, list[RateRow]] = defaultdict(list)
    for row in rows_needed(layers, uses, year, set(read_master(workspace, "fees")["fee"])):
        by_tariff[row.tariff].append(row)
    written = []
    for tariff, rows in sorted(by_tariff.items()):
        path = new_file(own_folder(workspace) / tariff, f"rates-{year}", format, WRITERS[format](rows))
        written.append((path.relative_to(workspace).as_posix(), len(rows)))
    return pl.DataFrame(written, {"file": pl.String, "rows": pl.Int64}, orient="row")


def new_file(folder: Path, stem: str, suffix: str, content: bytes) -> Path:
    """Write under a free name. The file is hidden until it is whole, since a night may be reading the folder."""
    names = (f"{stem}{f'-{number}' * (number > 1)}.{suffix}" for number in count(1))
    path = next(folder / name for name in names if not (folder / name).exists())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (unfinished := folder / f".{path.name}").write_bytes(content)
        return unfinished.rename(path)
    except OSError as error:
        raise TaryfaError(f"{path} cannot be written: {error.strerror}") from None


def read_master(workspace: Path, name: str) -> pl.DataFrame:
    """A master table as it stands today, typed. Tariffs can be checked in a folder that has none."""
    table = MASTER[name]
    path = find_master_files(workspace).get(name) if (workspace / "master").is_dir() else None
    texts = read_table(path, table, f"master/{path.name}") if path else table.empty()
    if faults := find_faults(table, texts):
        raise InputError(faults)
    rows = parse(table, texts)
    return rows.filter(pl.col("kind") != BALANCE) if name == "contracts" else rows


def check_workspace(
    workspace: Path, tariff: str | None = None, *, against: Path | None = None, as_of: date | None = None
) -> TariffReport:
    """What is empty, what is not in the published tariff, and what looks odd. A fault raises `InputError`."""
    layers, today = read_catalog(own_folder(workspace)).layers, as_of or date.today()
    if tariff is None:
        warnings = advice.warnings_in_use(layers, uses_of(layers, read_master(workspace, "contracts")), today)
    else:
        warnings = warnings_about(layers, tariff, today)
    empty = [row for row in still_empty(layers, today) if tariff is None or row.tariff in (tariff, NATIONAL)]
    searches = search_file(layers, against, tariff) if against else []
    missing = [row for search in searches for row in search.missing]
    found = {
        EMPTY: [at(row, f"{write_rate(row)}, from {row.valid_from}; it was {row.rate} {row.unit}") for row in empty],
        NOT_PRINTED: [at(row, f"{write_rate(row)} is {row.rate} {row.unit}") for row in missing],
        WARNING: warnings,
    }
    rows = [(kind, place_of(fault), fault.cause) for kind, faults in found.items() for fault in faults]
    summary = [
        f"{each.found} of {len(each.sought)} rates of {each.tariff} for {each.year} are printed." for each in searches
    ]
    counts = [
        "No faults",
        *[f"{counted(len(empty), 'rate')} still empty"] * bool(empty),
        counted(len(warnings), "warning"),
    ]
    return TariffReport(pl.DataFrame(rows, FINDINGS, orient="row"), " ".join([*summary, f"{', '.join(counts)}."]))


def warnings_about(layers: LayeredRows, tariff: str, today: date) -> list[Fault]:
    """As if each of its groups had been in use since its first day."""
    if tariff == NATIONAL:
        return advice.warnings(layers, NATIONAL, today)
    first_day = min((row.valid_from for row in periodic_rates(layers, layers.tariff(tariff).id)), default=today)
    uses = [Use(tariff, group, valid_from=first_day) for group in layers.group_names(tariff)]
    own = (f"tariffs/{tariff}/", f"tariffs/{NATIONAL}/")
    found = advice.warnings_in_use(layers, uses, today)
    return [each for each in found if not each.file.startswith("tariffs/") or each.file.startswith(own)]


def search_file(layers: LayeredRows, path: Path, tariff: str | None) -> list[Search]:
    figures = figures_in(read_published(path))
    if len(figures) < FEWEST_FIGURES:
        raise TaryfaError(f"{path} has next to no figures as text. If it is a scan, give its OCR as a .txt file.")
    if not (searches := search_text(layers, figures, tariff)):
        raise TaryfaError(f"{tariff} has no rate to look for: each is empty, zero, or names another source.")
    return searches


def place_of(fault: Fault) -> str:
    return f"{fault.file}, line {fault.line}" if fault.line else fault.file


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
