"""DuckDB over the warehouse. It holds only views, so `taryfa.duckdb` is a cache: built aside, and swapped in."""

import hashlib
import json
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from taryfa import __version__
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.queries.views import View, comments_of, public_views, stored_queries, text, views_behind
from taryfa.flows.warehouse.storage.manifest import FORMAT, Manifest, list_manifests
from taryfa.flows.warehouse.storage.safeguards import DATABASE
from taryfa.flows.warehouse.storage.store import Store

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


def connect(
    store: Store, *, comments: bool = True, queries: Mapping[str, str] | None = None, for_sql: str | None = None
) -> "DuckDBPyConnection":
    """The views in memory, over the `stored_queries` or over others of their names.

    With `for_sql`, only those that it reads, since defining them all takes longer than many a query.
    """
    import duckdb

    stored, public = queries or stored_queries(store), public_views()
    if for_sql:
        needed = views_behind(for_sql, stored)
        stored = {name: query for name, query in stored.items() if f"stored.{name}" in needed}
        public = [view for view in public if view["name"] in needed]
    connection = duckdb.connect(config={**OFFLINE})
    connection.execute("SET TimeZone = 'Europe/Warsaw'; SET enable_progress_bar = false")
    _execute(connection, [*_define_stored(stored), *_define_public(public, comments)])
    return connection


def _define_stored(queries: Mapping[str, str]) -> Iterator[str]:
    yield "CREATE SCHEMA IF NOT EXISTS stored; CREATE SCHEMA IF NOT EXISTS audit"
    for name, query in queries.items():
        yield f"CREATE OR REPLACE VIEW stored.{name} WITH (defer_binding) AS {query}"


def _define_public(views: Iterable[View], comments: bool) -> Iterator[str]:
    """A view that gets no comments need not be planned until a query uses it."""
    for view in views:
        is_commented = comments and "." not in view["name"]
        yield f"CREATE VIEW {view['name']} {'' if is_commented else 'WITH (defer_binding)'} AS {view['query']}"
        yield from comments_of(view) if is_commented else ()


def as_script(store: Store) -> str:
    """The same views for DuckDB 1.4, which opens no file that 2.0 wrote and knows no `defer_binding`."""
    statements = ["CREATE SCHEMA IF NOT EXISTS stored"]
    statements += [f"CREATE OR REPLACE VIEW stored.{name} AS {query}" for name, query in stored_queries(store).items()]
    for view in public_views():
        if not view["name"].startswith("audit."):
            statements.append(f"CREATE OR REPLACE VIEW {view['name']} AS {view['query']}")
            statements += () if "." in view["name"] else comments_of(view)
    heading = f"-- The views after run {store.manifest.version}. Each run writes this anew.\n"
    return heading + "".join(f"{statement};\n" for statement in statements)


def _execute(connection: "DuckDBPyConnection", statements: Iterable[str]) -> None:
    connection.execute(";\n".join(["BEGIN", *statements, "COMMIT"]))


def refresh_database(workspace: Path) -> str | None:
    """Rebuild taryfa.duckdb if its folder or run is stale. The run stands even if this fails; then it says why."""
    target = workspace.resolve() / DATABASE
    note = target.with_name("warehouse") / "database.json"
    try:
        manifests = list_manifests(note.parent)
        if not manifests or _read_note(note, target).get("run") == int(manifests[-1].stem):
            return None
        if Manifest.read(manifests[-1]).format < FORMAT:  # its own database serves until a run migrates it
            return None
        with FileLock(note.with_suffix(".lock")):
            store = open_store(target.parent)
            digests = _rebuild(store, target, _read_note(note, target).get("views", {}))
            (aside := store.folder / "next.sql").write_text(as_script(store), encoding="utf-8")
            aside.replace(target.with_suffix(".sql"))
            built = {"file": _identify(target), "run": store.manifest.version, "views": digests}
            note.write_text(json.dumps(built), encoding="utf-8")
    except OSError as error:
        return f"{target} is out of date, and could not be rebuilt: {error}"
    return None


def _identify(database: Path) -> list[object]:
    status = database.stat()
    return [str(database), __version__, status.st_ino, status.st_mtime_ns]


def _read_note(note: Path, database: Path) -> dict[str, Any]:
    """What the last rebuild left, unless the file has since been moved or written to."""
    try:
        built = json.loads(note.read_bytes())
        return dict(built) if built["file"] == _identify(database) else {}
    except (FileNotFoundError, ValueError):
        return {}


def _rebuild(store: Store, target: Path, stored_digests: Mapping[str, str]) -> dict[str, str]:
    """Replace the stored views whose digest has changed, and return all digests."""
    import duckdb

    # The views name their files in full, so from a copy of the workspace they would quietly read the original.
    moved = text(f"This is a copy of {target}. Run `taryfa refresh` in its new folder.")
    guard = f"(SELECT if(count(*) > 0, true, error({moved})) FROM duckdb_databases() WHERE path = {text(target)})"
    queries = {name: f"FROM ({query}) WHERE {guard}" for name, query in stored_queries(store).items()}
    digests = {name: hashlib.sha256(query.encode()).hexdigest() for name, query in queries.items()}
    changed = {name: query for name, query in queries.items() if digests[name] != stored_digests.get(name)}
    with built_elsewhere(aside := store.folder / "next.duckdb") as path:
        if stored_digests:
            shutil.copyfile(target, path)
        try:
            with duckdb.connect(path, config={**OFFLINE}) as connection:
                public = () if stored_digests else public_views()
                _execute(connection, [*_define_stored(changed), *_define_public(public, comments=True)])
                connection.execute("CHECKPOINT")
        except duckdb.Error as error:
            raise OSError(str(error).splitlines()[0]) from None
    Path(f"{target}.wal").unlink(missing_ok=True)  # an analyst's, which would make the new file unopenable
    aside.replace(target)
    return digests


@contextmanager
def built_elsewhere(path: Path) -> Iterator[Path]:
    """Where to write a database that is to lie at `path`. DuckDB takes a ? in a path for the start of options."""
    with TemporaryDirectory(prefix="taryfa-") as scratch:
        yield (made := Path(scratch) / path.name)
        shutil.move(made, path)
