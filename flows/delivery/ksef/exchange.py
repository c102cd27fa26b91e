"""One `ksef` command's hold on a workspace: its lock, its logins, and the commits that it makes as it goes."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from taryfa.flows.credentials import require_ksef_client
from taryfa.flows.delivery.holding import alone, committing
from taryfa.flows.delivery.ksef.states import REPORT, Report, States, read_states
from taryfa.flows.outputs.tax.ksef_duty import find_late
from taryfa.flows.settings import FILE, Settings, load_settings
from taryfa.flows.warehouse.events import Event, add_events
from taryfa.flows.warehouse.opening import open_store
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
    named: Collection[int] | None = None  # those that a person has asked for
    _states: States | None = None
    _apis: dict[str, "Api"] = field(default_factory=dict)

    def store(self) -> Store:
        return open_store(self.workspace)

    def states(self) -> States:
        """As of this command's last commit."""
        if self._states is None:
            self._states = read_states(self.store(), self.settings, self.environment, self.named or ())
        return self._states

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

            self._apis[nip] = Api(self.environment, self.settings.ksef.timeout_seconds, nip)
            self.cleanup.enter_context(self._apis[nip].client)
        return self._apis[nip]

    def report(self, state: str = "", troubles: Mapping[int, str] | None = None) -> Report:
        """`troubles` put documents in a `state` that this command has seen and not stored. It tells of late ones."""
        late, is_real = find_late(self.store(), self.settings), pl.lit(self.environment == PRODUCTION)
        trouble = pl.col("document_id").replace_strict(troubles or {}, default=None, return_dtype=pl.String)
        rows = self.states().with_columns(
            state=pl.when(trouble.is_null()).then("state").otherwise(pl.lit(state)),
            why=pl.coalesce(trouble, "why"),
            needs_attention=pl.col("needs_attention") | trouble.is_not_null(),
            ksef_number=pl.when(is_real).then("given"),
            trial_number=pl.when(~is_real).then("given"),
            environment=pl.lit(self.environment),
            is_late=pl.col("number").is_in(late["number"].implode()),
            is_changed=pl.col("document_id").is_in(list(self.changed)),
        )
        report = REPORT.of(rows)
        if len(news := late.join(report.filter("is_changed"), on="number", how="semi", maintain_order="left")):
            log.warning(LATE.format(count=len(news), **news.row(0, named=True)))
        return report

    def note(self, events: Sequence[Event]) -> None:
        if not events:
            return
        kinds = [event.kind for event in events]
        with committing(self.workspace, self.command, kinds, environment=self.environment) as store:
            add_events(store, events, self.environment)
        self._states = None
        self.changed.update(event.document_id for event in events)


@contextmanager
def open_exchange(workspace: Path, command: str) -> Iterator[Exchange]:
    settings = load_settings(workspace)
    with alone(workspace, "ksef"), ExitStack() as cleanup:
        yield Exchange(workspace, command, settings, cleanup, settings.ksef.environment or PRODUCTION)
