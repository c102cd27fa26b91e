"""Reaching the server that Prefect is set to use, or else an embedded one."""

import atexit
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from taryfa.flows.server.embedded import EmbeddedServer
from taryfa.flows.server.names import configured_url, without_passwords
from taryfa.tariff_tables.faults import TaryfaError

# The server still gets every log record. The terminal gets the closing summary instead.
QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL"}


@cache
def _embedded(schedules: bool) -> EmbeddedServer:
    server = EmbeddedServer(schedules=schedules)
    atexit.register(server.stop)
    return server


@contextmanager
def connected(*, schedules: bool = False) -> Iterator[str]:
    """Point Prefect at its server, and yield the address to show. An embedded one starts while Prefect loads."""
    url = configured_url()
    if not url and not _embedded(schedules).is_alive():
        _embedded.cache_clear()
    server = None if url else _embedded(schedules)
    if not schedules:
        os.environ.update(QUIET | {name: os.environ[name] for name in QUIET if name in os.environ})
    from prefect import get_client
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    updates: dict[Any, Any] = {PREFECT_API_URL: url}
    if server:
        updates = {PREFECT_API_URL: server.url(), PREFECT_API_AUTH_STRING: server.password}
    with temporary_settings(updates):
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                away = without_passwords(f"Prefect's server at {updates[PREFECT_API_URL]} does not answer: {error}")
                raise TaryfaError(f"{away}. Nothing was changed; --direct runs without it.")
        yield without_passwords(updates[PREFECT_API_URL])
