"""Running the flows, once or on a schedule: on the server that Prefect is set to use, or else on an embedded one."""

import atexit
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from taryfa.flows.outcome import Outcome
from taryfa.flows.server.embedded import EmbeddedServer
from taryfa.flows.server.names import configured_url, deployment_name
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.schemas.meter_data import POLAND

# The server still gets every log record. The terminal gets the closing summary instead.
QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL"}


def run_flow(job: str, **parameters: Any) -> Outcome:
    with _connected(schedules=False):
        from taryfa.flows import prefect_flows

        outcome: Outcome = getattr(prefect_flows, job)(**parameters)
        return outcome


def serve(workspace: Path, cron: str, announce: Callable[[str], None]) -> None:
    """Keep `nightly` on a schedule in Polish time, and `backfill` and `release` at hand, until stopped."""
    with _connected(schedules=True) as url:
        import prefect
        from prefect.schedules import Cron
        from prefect.types.entrypoint import EntrypointType

        from taryfa.flows.prefect_flows import backfill, nightly, release

        try:
            schedule = Cron(cron, timezone=POLAND)
        except ValueError:
            raise TaryfaError(f"{cron!r} is no cron expression. Every night at 03:30 is '30 3 * * *'.") from None
        name = deployment_name(workspace)
        announce(f"Serving {nightly.name}/{name} at '{cron}', {POLAND}, on {url}. Ctrl-C stops it.")
        announce(f"{backfill.name}/{name} and {release.name}/{name} run when they are asked to.")
        shared: dict[str, Any] = {
            "parameters": {"workspace": str(workspace)},
            "entrypoint_type": EntrypointType.MODULE_PATH,
        }
        deployments: list[Any] = [nightly.to_deployment(name, schedule=schedule, **shared)]
        deployments += [flow.to_deployment(name, **shared) for flow in (backfill, release)]
        prefect.serve(*deployments, limit=1, print_starting_message=False)  # one writer at a time


@cache
def _embedded(schedules: bool) -> EmbeddedServer:
    server = EmbeddedServer(schedules=schedules)
    atexit.register(server.stop)
    return server


@contextmanager
def _connected(schedules: bool) -> Iterator[str]:
    """Point Prefect at its server, and yield the address. An embedded one starts while Prefect is being imported."""
    url = configured_url()
    if not url and not _embedded(schedules).is_alive():
        _embedded.cache_clear()
    server = None if url else _embedded(schedules)
    if not schedules:
        os.environ.update(QUIET | {name: os.environ[name] for name in QUIET if name in os.environ})
    from prefect import get_client
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    from taryfa.flows import prefect_flows  # noqa: F401  (while the server is still starting)

    updates: dict[Any, Any] = {PREFECT_API_URL: url}
    if server:
        updates = {PREFECT_API_URL: server.url(), PREFECT_API_AUTH_STRING: server.password}
    with temporary_settings(updates):
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise TaryfaError(
                    f"Prefect's server at {updates[PREFECT_API_URL]} does not answer: {error}. "
                    "Nothing was changed; --direct runs without it."
                )
        yield updates[PREFECT_API_URL]
