"""Running the flows, once or on a schedule: on the server in PREFECT_API_URL, or else on an embedded one."""

import atexit
import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from taryfa.flows.outcome import Outcome
from taryfa.flows.server.embedded import EmbeddedServer
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.meter_data import POLAND

# The server still gets every log record. The terminal gets the closing summary instead.
QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL"}


def run_flow(job: str, **parameters: Any) -> Outcome:
    with _connected(schedules=False):
        from taryfa.flows import prefect_flows

        outcome: Outcome = getattr(prefect_flows, job)(**parameters)
        return outcome


def serve(workspace: Path, cron: str, announce: Callable[[str], None]) -> None:
    """Keep `nightly` on a schedule in Polish time, until the process is stopped."""
    with _connected(schedules=True) as url:
        from prefect.schedules import Cron
        from prefect.types.entrypoint import EntrypointType

        from taryfa.flows.prefect_flows import nightly

        try:
            schedule = Cron(cron, timezone=POLAND)
        except ValueError:
            raise TaryfaError(f"{cron!r} is no cron expression. Every night at 03:30 is '30 3 * * *'.") from None
        name = deployment_name(workspace)
        announce(f"Serving {nightly.name}/{name} at '{cron}', {POLAND}, on {url}. Ctrl-C stops it.")
        nightly.serve(
            name,
            schedule=schedule,
            parameters={"workspace": str(workspace)},
            limit=1,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )


def deployment_name(workspace: Path) -> str:
    """Two workspaces on one server must not share a deployment."""
    return f"{re.sub(r'[^A-Za-z0-9_-]+', '-', workspace.name)}-{hashlib.sha256(bytes(workspace)).hexdigest()[:6]}"


@cache
def _embedded(schedules: bool) -> EmbeddedServer:
    server = EmbeddedServer(schedules=schedules)
    atexit.register(server.stop)
    return server


@contextmanager
def _connected(schedules: bool) -> Iterator[str]:
    """Point Prefect at its server, and yield the address. An embedded one starts while Prefect is being imported."""
    url = os.environ.get("PREFECT_API_URL")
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
