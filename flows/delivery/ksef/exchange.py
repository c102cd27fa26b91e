"""One `ksef` command's hold on a workspace: its lock, its logins, and the commits that it makes as it goes."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from taryfa.flows.delivery.ksef.credentials import read_credentials
from taryfa.flows.delivery.ksef.states import States, read_states
from taryfa.flows.settings import FILE, Settings, load_settings
from taryfa.flows.warehouse.events import Event, add_events
from taryfa.flows.warehouse.queries.database import refresh_database
from taryfa.flows.warehouse.run import commit, require_workspace, start_run
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.invoicing.events import PRODUCTION

if TYPE_CHECKING:
    from taryfa.flows.delivery.ksef.api import Api


@dataclass
class Exchange:
    """The workspace itself is held only for each commit, so a slow KSeF never holds up billing."""

    workspace: Path
    command: str
    settings: Settings
    cleanup: ExitStack
    changed: set[int] = field(default_factory=set)  # the documents that have got an event
    _states: dict[frozenset[int], States] = field(default_factory=dict)
    _apis: dict[str, "Api"] = field(default_factory=dict)

    @property
    def environment(self) -> str:
        """Whose events count. With none named, the real ones can still be shown, though nothing is asked or sent."""
        return self.settings.ksef.environment or PRODUCTION

    def store(self) -> Store:
        return Store.open(self.workspace)

    def states(self, named: Collection[int] | None = None) -> States:
        """As of this command's last commit."""
        if (key := frozenset(named or ())) not in self._states:
            self._states[key] = read_states(self.store(), self.settings, self.environment, key)
        return self._states[key]

    def check_ready(self) -> None:
        if self.settings.ksef.environment is None:
            raise TaryfaError(
                f'Say which KSeF to use: in {FILE}, under [ksef], set environment = "test" to try it out, '
                'or "production" to send for real.'
            )
        if find_spec("ksef_client") is None:
            raise TaryfaError('Reaching KSeF needs an extra: pip install "taryfa[ksef]". `ksef record` needs none.')

    def api(self, nip: str) -> "Api":
        if nip not in self._apis:
            self.check_ready()
            from taryfa.flows.delivery.ksef.api import Api
            from taryfa.flows.delivery.ksef.connection import Connection

            connection = Connection(self.environment, self.settings.ksef.timeout_seconds, read_credentials(), nip)
            self.cleanup.enter_context(connection.client)
            self._apis[nip] = Api(connection)
        return self._apis[nip]

    def note(self, events: Sequence[Event], environment: str | None = None) -> None:
        """Commit, as a run of its own."""
        if not events:
            return
        environment = environment or self.environment
        with start_run(self.workspace, self.command) as run:
            with run.changing() as store:
                add_events(store, events, environment)
            commit(run, {"environment": environment}, Counter(event.kind for event in events))
        self._states.clear()
        self.changed.update(event.document_id for event in events)


@contextmanager
def open_exchange(workspace: Path, command: str) -> Iterator[Exchange]:
    """One at a time: a second command would take the first one's open batch for one that a crash has left."""
    workspace = require_workspace(workspace)
    settings = load_settings(workspace)
    Store.open(workspace)  # a lost or a newer warehouse is refused before anything is touched
    (workspace / "warehouse").mkdir(exist_ok=True)
    with ExitStack() as cleanup:
        try:
            cleanup.enter_context(FileLock(workspace / "warehouse" / "ksef.lock", timeout=0))
        except Timeout:
            raise TaryfaError("Another `taryfa ksef` command is at work in this workspace. Nothing was done.") from None
        cleanup.callback(refresh_database, workspace)
        yield Exchange(workspace, command, settings, cleanup)
