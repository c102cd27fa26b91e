"""A Prefect server on 127.0.0.1 for users who run none. It is a child process, and ends with its parent.

Prefect's own temporary server runs no schedules, outlives a parent that is killed, prints tracebacks as it stops,
and cannot start until the parent has imported Prefect.
"""

import gc
import os
import secrets
import socket
import subprocess
import sys
import threading
from pathlib import Path

from taryfa.flows.server.telemetry import turn_telemetry_off
from taryfa.tariff_tables.faults import TaryfaError

SETTINGS = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",  # the flows use no blocks
    "PREFECT_SERVER_API_MAX_PARAMETER_SIZE": "0",  # `ingest` may be given any number of files
}


def prefect_home() -> Path:
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()


class EmbeddedServer:
    """It starts at once and in the background. Other users of the machine lack its password."""

    def __init__(self, *, schedules: bool = False) -> None:
        turn_telemetry_off()
        prefect_home().mkdir(mode=0o700, parents=True, exist_ok=True)
        self.password = f"taryfa:{secrets.token_hex(16)}"
        self._log = prefect_home() / "taryfa-server.log"
        self._url = ""
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *(["--schedules"] if schedules else [])],
                env=os.environ | SETTINGS | {"PREFECT_SERVER_API_AUTH_STRING": self.password},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                start_new_session=True,  # after Ctrl-C, the flow still has to report how it ended
            )

    def url(self) -> str:
        """Wait until it answers."""
        assert self._process.stdout
        self._url = self._url or self._process.stdout.readline().strip()
        if not self._url:
            raise TaryfaError(f"Prefect's server did not start; {self._log} says why. --direct runs without it.")
        return self._url

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        self._process.communicate()


def _serve(schedules: bool) -> None:
    """The child's side. Its parent holds the other end of standard input, which closes however the parent ends."""
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    to_parent, sys.stdout = sys.stdout, sys.stderr
    gc.disable()  # starting makes millions of objects and no garbage
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app

    listener = socket.create_server(("127.0.0.1", 0))

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            with FileLock(prefect_home() / "taryfa-server.lock"):  # two that make the database at once collide
                await super().startup(sockets)
            gc.freeze()
            gc.enable()
            if self.started:
                print(f"http://127.0.0.1:{listener.getsockname()[1]}/api", file=to_parent, flush=True)

    Server(uvicorn.Config(create_app(ephemeral=not schedules), log_level="error", lifespan="on")).run([listener])


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    _serve(schedules="--schedules" in sys.argv)
