"""One `ksef` command's hold on a workspace: its lock, its logins, and the commits that it makes as it goes."""

import logging
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from taryfa.flows.credentials import require_ksef_client
from taryfa.flows.delivery.holding import alone, committing
from taryfa.flows.delivery.ksef.states import Report, States, as_report, read_states
from taryfa.flows.outputs.tax.ksef_duty import find_late
from taryfa.flows.settings import FILE, Settings, load_settings
from taryfa.flows.warehouse.events import Event, add_events
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.invoicing.events import PRODUCTION

if TYPE_CHECKING:
    from taryfa.flows.delivery.ksef.api import Api

LATE = (
    "Late in KSeF: {count:,}, such as {number}, which was due on {due_by} and came on {accepted_on}. "
    "Only an outage that the Ministry has announced gives more time: see `failures` in docs/ksef.md."
)
log = logging.getLogger("taryfa")


@dataclass
class Exchange:
    workspace: Path
    command: str
    settings: Settings
    cleanup: ExitStack
    environment: str  # whose events count. With none named, the real ones can still be shown
    changed: set[int] = field(default_factory=set)  # the documents that have got an event
    _states: dict[frozenset[int], States] = field(default_factory=dict)
    _apis: dict[str, "Api"] = field(default_factory=dict)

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
        require_ksef_client()

    def api(self, nip: str) -> "Api":
        if nip not in self._apis:
            self.check_ready()
            from taryfa.flows.delivery.ksef.api import Api
            from taryfa.flows.delivery.ksef.connection import Connection

            connection = Connection(self.environment, self.settings.ksef.timeout_seconds, nip)
            self.cleanup.enter_context(connection.client)
            self._apis[nip] = Api(connection)
        return self._apis[nip]

    def report(self, states: States) -> Report:
        """It also tells of those that this command has found to be late."""
        late = find_late(self.store(), self.settings)
        report = as_report(states, self.environment, self.changed, late["number"])
        if len(news := late.join(report.filter("is_changed"), on="number", how="semi", maintain_order="left")):
            log.warning(LATE.format(count=len(news), **news.row(0, named=True)))
        return report

    def note(self, events: Sequence[Event]) -> None:
        if not events:
            return
        kinds = [event.kind for event in events]
        with committing(self.workspace, self.command, kinds, environment=self.environment) as store:
            add_events(store, events, self.environment)
        self._states.clear()
        self.changed.update(event.document_id for event in events)


@contextmanager
def open_exchange(workspace: Path, command: str) -> Iterator[Exchange]:
    settings = load_settings(workspace)
    with alone(workspace, "ksef"), ExitStack() as cleanup:
        yield Exchange(workspace, command, settings, cleanup, settings.ksef.environment or PRODUCTION)
