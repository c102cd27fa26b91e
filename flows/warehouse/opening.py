"""Opening the warehouse to read it."""

import atexit
import shutil
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from tempfile import mkdtemp

from taryfa.flows.warehouse.migrations import migrate
from taryfa.flows.warehouse.storage.manifest import FORMAT, Manifest, latest_manifest
from taryfa.flows.warehouse.storage.store import Store


def open_store(workspace: Path) -> Store:
    """What has been committed. Readers take no lock, and leave an older format as it is."""
    store = Store(workspace / "warehouse", latest_manifest(workspace / "warehouse"))
    if store.manifest.format == FORMAT:
        return store
    migrated = _migrated_aside(store.folder.absolute(), store.manifest.to_json())
    return Store(migrated.folder, deepcopy(migrated.manifest))


@lru_cache(maxsize=4)
def _migrated_aside(folder: Path, manifest: str) -> Store:
    """An older format, brought up to date in a scratch folder that lasts as long as this process."""
    atexit.register(shutil.rmtree, scratch := mkdtemp(prefix="taryfa-"), ignore_errors=True)
    store = Store(folder, Manifest.parse(manifest)).continued_in(Path(scratch))
    store.manifest.version -= 1
    migrate(store)
    return store
