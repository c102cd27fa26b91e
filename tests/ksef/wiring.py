"""Leading the client to a stand-in, and a command in a process of its own whose requests come through a pipe."""

import os
from functools import partial
from pathlib import Path

import httpx
import pytest

from taryfa.flows.delivery.ksef import collecting, connection, sending

CLIENT = httpx.Client
REAL_ADDRESSES = dict(connection.ADDRESSES)


def lead_to(answer, patch):
    """The library makes its own httpx client, so each one is given a transport. Its check of addresses stays on."""
    patch.setattr(httpx, "Client", partial(CLIENT, transport=httpx.MockTransport(answer)))
    patch.setattr(connection, "ADDRESSES", {name: f"https://{name}.ksef.invalid" for name in REAL_ADDRESSES})


def send_and_collect(workspace, token, pipe):
    def answer(request):
        pipe.send((request.method, str(request.url), dict(request.headers), request.content))
        status, headers, content = pipe.recv()
        return httpx.Response(status, headers=headers, content=content)

    os.environ["TARYFA_KSEF_TOKEN"] = token
    patch = pytest.MonkeyPatch()
    patch.setattr("taryfa.flows.delivery.holding.refresh_database", lambda workspace: None)
    lead_to(answer, patch)
    sending.ksef_send(Path(workspace))
    collecting.ksef_status(Path(workspace))
