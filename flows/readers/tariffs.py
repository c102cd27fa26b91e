"""Reading tariffs: the built-in ones, and a workspace's own."""

import csv
import tomllib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.rows import TABLES, ZoneNameRow
from taryfa.tariff_tables.catalog.texts import SETTINGS_FILE, Settings, Sheet, TariffTexts
from taryfa.tariff_tables.faults import Fault, InputError, TaryfaError, suggest

BUILT_IN = Path(str(files("taryfa.tariff_tables"))) / "data"
TABLE_SUFFIXES = (".csv", ".xlsx")
# Left unread, these would silently not count. Notepad adds its .txt unseen.
MEANT_AS_TABLES = (*TABLE_SUFFIXES, ".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".tsv", ".csv.txt")


def own_folder(workspace: Path) -> Path:
    if not workspace.is_dir():
        raise TaryfaError(f"There is no folder {workspace}; `taryfa init` makes a workspace.")
    return workspace / "tariffs"


def read_tariffs(folder: Path | None) -> TariffTexts:
    """The built-in tariffs, and those in a workspace's `tariffs/` folder, unchecked."""
    built_in = read_built_in()
    if folder is None or not folder.is_dir():
        return built_in
    own = read_own(folder)
    return TariffTexts(built_in.sheets + own.sheets, built_in.settings + own.settings).less_replaced()


def visible(folder: Path) -> Iterator[Path]:
    """A folder's entries in a fixed order, less hidden files and a spreadsheet's locks."""
    entries = sorted(folder.iterdir(), key=lambda path: path.name)
    return (path for path in entries if not path.name.startswith((".", "~$")))


def table_of(path: Path) -> str | None:
    """`rates.csv` and `rates-2027.xlsx` both hold rates."""
    return next((table for table in TABLES if path.stem.lower().startswith(table)), None)


@cache
def read_built_in() -> TariffTexts:
    sheets, settings = [], []
    for path in (path for folder in visible(BUILT_IN) for path in visible(folder)):
        if path.name == SETTINGS_FILE:
            values = tomllib.loads(path.read_text(encoding="utf-8"))
            settings.append(Settings(path.parent.name, True, _built_in_name(path), values))
        elif table := table_of(path):
            sheets.append(_built_in_sheet(path, table))
    return TariffTexts(tuple(sheets), tuple(settings))


def _built_in_sheet(path: Path, table: str) -> Sheet:
    """These are canonical text already, and every run pays for reading them, so they skip the tolerant reader."""
    header, *body = csv.reader(path.read_text(encoding="utf-8").splitlines())
    rows = [{column: text for column, text in zip(header, row, strict=True) if text} for row in body]
    return Sheet(path.parent.name, table, True, _built_in_name(path), dict(enumerate(rows, start=2)))


def _built_in_name(path: Path) -> str:
    return f"built-in/{path.parent.name}/{path.name}"


def read_own(folder: Path) -> TariffTexts:
    """A table that would go unread is a fault: its rates would silently not count."""
    sheets: list[Sheet] = []
    settings: list[Settings] = []
    faults: list[Fault] = []
    for path in _files_under(folder):
        if not path.name.lower().endswith((*MEANT_AS_TABLES, ".toml", ".toml.txt")):
            continue
        name = f"tariffs/{path.relative_to(folder).as_posix()}"
        try:
            if path.parent.parent != folder:
                cause = f"it belongs in a tariff's folder, as tariffs/ID/{path.name}, or else outside tariffs/"
                raise InputError([Fault(name, cause)])
            if path.name == SETTINGS_FILE:
                settings.append(Settings(path.parent.name, False, name, read_toml(path, name)))
            else:
                sheets.append(read_sheet(path, name))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    return TariffTexts(tuple(sheets), tuple(settings))


def _files_under(folder: Path) -> Iterator[Path]:
    for path in visible(folder):
        yield from _files_under(path) if path.is_dir() else [path]


def read_toml(path: Path, name: str) -> dict[str, object]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError([Fault(name, "it is not UTF-8 text; save it as UTF-8")]) from None
    except (tomllib.TOMLDecodeError, OSError) as error:
        raise InputError([Fault(name, f"it cannot be read: {error}")]) from None


def read_sheet(path: Path, name: str) -> Sheet:
    from taryfa.flows.readers.user_tables import read_table

    table = table_of(path)
    if table is None or path.suffix.lower() not in TABLE_SUFFIXES:
        names = [SETTINGS_FILE, *(f"{each}.csv" for each in TABLES)]
        hint = suggest(path.name, names) or f"; they are {', '.join(names)}"
        raise InputError([Fault(name, f"it is none of a tariff's files{hint}")])
    columns = [column.name for column in TABLES[table].columns]
    rows = read_table(path, TABLES[table], name).iter_rows(named=True)
    cells = {row["line"]: {column: row[column] for column in columns if row[column]} for row in rows}
    return Sheet(path.parent.name, table, False, name, cells)


def zone_names(folder: Path | None) -> dict[str, str]:
    """`TariffTexts.own_zones`, without reading the rest of the tariffs."""
    pattern = f"*/{ZoneNameRow.table}*"
    sheets = [_built_in_sheet(path, ZoneNameRow.table) for path in sorted(BUILT_IN.glob(pattern))]
    for path in sorted(folder.glob(pattern)) if folder else ():
        with suppress(InputError):  # the check of the tariffs reports it
            sheets.append(read_sheet(path, path.name))
    return TariffTexts(tuple(sheets), ()).own_zones()


def read_catalog(folder: Path | None, is_left_out: Callable[[str], bool] = lambda _: False) -> Catalog:
    """The tariffs, ready to look up. The user's own are checked first; a test checks the built-in ones."""
    texts = read_tariffs(folder).without(lambda part: is_left_out(part.file))
    if texts.has_own:
        from taryfa.tariff_tables.checks.tariffs import check_tariffs

        if faults := check_tariffs(texts):
            raise InputError(faults)
    return Catalog(texts)
