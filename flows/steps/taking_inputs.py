"""Taking in the master tables, tariffs and settings. Content that has passed once is not validated again."""

import hashlib
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import polars as pl

from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.readers.files.sources import is_open_for_writing
from taryfa.flows.readers.tariffs import MEANT_AS_TABLES, TABLE_SUFFIXES, read_tariffs, visible
from taryfa.flows.settings import FILE, Settings, load_settings
from taryfa.flows.steps.accounting import bring_up_to_date
from taryfa.flows.warehouse.changes import input_changes
from taryfa.flows.warehouse.losses import note_losses
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.points import ids_of, known_points, register, save_points
from taryfa.flows.warehouse.queries.flat_tables import refresh_flat_tables
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, input_path, settings_that_move_money
from taryfa.tariff_tables.catalog.texts import TariffTexts
from taryfa.tariff_tables.checks.schemas import find_faults
from taryfa.tariff_tables.faults import Fault, InputError, suggest
from taryfa.tariff_tables.tables.columns import Table, parse
from taryfa.tariff_tables.tables.master import MASTER

SAVING_SECONDS, SAVED_AFTER_SECONDS = 3, 60


class Copy(NamedTuple):
    """Of a master table, edited, and about to take its file's place."""

    path: Path
    texts: pl.DataFrame


def take_inputs(run: Run, edited: Mapping[str, Copy] | None = None) -> None:
    """Store what is new, and note which versions this run uses. All faults are reported at once."""
    stamps = _wait_until_saved(run.workspace, run.settings)
    with run.changing() as store:
        _take_all(store, run.workspace, run.settings, edited or {})
        if changed := {path for path, _ in stamps.items() ^ _stamps(run.workspace).items()}:
            raise _being_saved(run.workspace, changed)


@contextmanager
def with_todays_inputs(workspace: Path) -> Iterator[Store]:
    """The warehouse as the next run would find it. What is new goes to a scratch folder, so this needs no lock."""
    with TemporaryDirectory(prefix="taryfa-") as scratch:
        store = open_store(workspace).continued_in(Path(scratch))
        _take_all(store, workspace, settings := load_settings(workspace), {})
        bring_up_to_date(store, settings)
        yield store


def _take_all(store: Store, workspace: Path, settings: Settings, edited: Mapping[str, Copy]) -> None:
    faults: list[Fault] = []
    before, versions = current_versions(store), {}
    files = {name: (path, None) for name, path in find_master_files(workspace).items()}
    for name, (path, texts) in sorted({**files, **edited}.items()):
        try:
            versions[name] = _take_table(store, name, path, texts)
        except InputError as error:
            faults += error.faults
    try:
        versions["tariffs"] = _take_tariffs(store, read_tariffs(workspace / "tariffs"), settings)
    except InputError as error:
        faults += error.faults
    if faults:
        raise InputError(faults)
    versions["settings"] = _take_text(store, "settings", settings_that_move_money(settings))
    versions["accounts"] = _take_text(store, "accounts", settings.accounts.model_dump_json().encode())
    store.manifest.state["inputs"] = versions
    refresh_flat_tables(store, before, versions)
    note_losses(store, before, versions, settings.shaping())
    if before != versions and store.entries("bills"):
        store.append("changes", input_changes(store, before, versions).with_columns(run_id=store.manifest.version))


def _stamps(workspace: Path) -> dict[Path, tuple[int, float]]:
    """The size and the time of each file that a run reads."""
    paths = (path for pattern in ("master/[!.~]*", "tariffs/*/[!.~]*", FILE) for path in workspace.glob(pattern))
    read = (path for path in paths if path.suffix.lower() in (*TABLE_SUFFIXES, ".toml") and path.is_file())
    return {path: (status.st_size, status.st_mtime) for path in read if (status := path.stat())}


def _wait_until_saved(workspace: Path, settings: Settings) -> dict[Path, tuple[int, float]]:
    """Half a table may read as a whole one, with a figure cut short or its last rows gone."""

    def is_unfinished(path: Path, size: int, written: float) -> bool:
        age = abs(time.time() - written)
        with path.open("rb") as file:
            file.seek(max(size - 2, 0))
            is_cut = path.suffix.lower() == ".csv" and not {*b"\r\n"} & {*file.read(2)}
        if is_open_for_writing(path):  # a spreadsheet may keep it open all night, long after it was saved
            return is_cut or age < SAVED_AFTER_SECONDS
        return is_cut and age < min(settings.run.inbox_quiet_seconds, 1)  # its writer may be on another machine

    deadline = time.monotonic() + SAVING_SECONDS
    while True:
        stamps = _stamps(workspace)
        if not (unfinished := {path for path, stamp in stamps.items() if is_unfinished(path, *stamp)}):
            return stamps
        if time.monotonic() > deadline:
            raise _being_saved(workspace, unfinished)
        time.sleep(0.1)


def _being_saved(workspace: Path, paths: set[Path]) -> Refusal:
    files = ", ".join(sorted(path.relative_to(workspace).as_posix() for path in paths))
    return Refusal(message("{files} is still being saved, so nothing was done. Close it, and try again."), files=files)


def find_master_files(workspace: Path) -> dict[str, Path]:
    """A table that would go unread, or that is there twice, is a fault."""
    found: dict[str, Path] = {}
    faults = []
    folder = workspace / "master"
    for path in visible(folder) if folder.is_dir() else ():
        name, shown = path.stem.lower(), f"master/{path.name}"
        if name in MASTER and path.suffix.lower() in TABLE_SUFFIXES:
            if name in found and not (_is_template(found[name]) or _is_template(path)):
                faults.append(Fault(shown, f"master/{found[name].name} holds the same table; keep one of them"))
            if name not in found or _is_template(found[name]):
                found[name] = path
        elif path.name.lower().endswith(MEANT_AS_TABLES):
            names = [f"{table}.csv" for table in MASTER]
            hint = suggest(path.name, names) or f"; they are {', '.join(names)}"
            faults.append(Fault(shown, f"it is none of the master tables{hint}"))
    # Without this file, every contract would count as withdrawn.
    if "contracts" not in found:
        faults.append(Fault("master/contracts.csv", "there is no such file"))
    if faults:
        raise InputError(faults)
    return {name: path for name, path in found.items() if name == "contracts" or not _is_template(path)}


def _is_template(path: Path) -> bool:
    """Whether it is as `init` left it: comments, and a header of our own words."""
    table = MASTER[path.stem.lower()]
    if path.suffix.lower() != ".csv" or path.stat().st_size > 20_000:
        return False
    lines = [line for line in path.read_bytes().splitlines() if line.strip() and not line.startswith(b"#")]
    return len(lines) == 1 and set(lines[0].split(b",")) <= {column.name.encode() for column in table.columns}


def _take_table(store: Store, name: str, path: Path, texts: pl.DataFrame | None) -> str:
    # A release that knows more columns reads the same file anew, since a cell may now say more than was kept of it.
    columns = ",".join(column.name for column in MASTER[name].columns).encode()
    with path.open("rb") as file:
        version = hashlib.file_digest(file, lambda: hashlib.sha256(columns)).hexdigest()
    if input_path(store, name, version):
        return version
    from taryfa.flows.readers.user_tables import read_table

    texts = read_table(path, MASTER[name], f"master/{path.name}") if texts is None else texts
    earlier = input_path(store, name, current_versions(store).get(name))
    if faults := find_faults(MASTER[name], texts, pl.read_parquet(earlier) if earlier else None):
        raise InputError(faults)
    rows = _add_point_ids(store, MASTER[name], parse(MASTER[name], texts))
    store.manifest.add("inputs", [store.write("inputs", rows, content=f"{name}:{version}")])
    return version


def _add_point_ids(store: Store, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    named = [column.name for column in table.columns if column.is_point]
    if not named:
        return rows
    points = register(known_points(store), pl.concat([rows[column].alias("point") for column in named]))
    save_points(store, points)
    rows = rows.with_columns(ids_of(points, rows[column]).alias(f"{column}_id") for column in named)
    return rows.sort("point_id", "line")


def _take_tariffs(store: Store, texts: TariffTexts, settings: Settings) -> str:
    known = {each.tariff for each in texts.settings}
    if strays := [tariff for tariff in settings.billing.tariffs if tariff not in known]:
        raise InputError(
            Fault(FILE, f"billing.tariffs: there is no tariff {each}{suggest(each, known)}") for each in strays
        )
    content = texts.to_bytes()
    if texts.has_own and not input_path(store, "tariffs", hashlib.sha256(content).hexdigest()):
        from taryfa.tariff_tables.checks.tariffs import check_tariffs

        if faults := check_tariffs(texts):
            raise InputError(faults)
    return _take_text(store, "tariffs", content)


def _take_text(store: Store, name: str, content: bytes) -> str:
    version = hashlib.sha256(content).hexdigest()
    if not input_path(store, name, version):
        store.manifest.add("inputs", [store.write_bytes("inputs", content, ".json", 0, content=f"{name}:{version}")])
    return version
