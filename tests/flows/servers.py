"""Real servers on 127.0.0.1, each ended by its own process id."""

import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

from tests.ledger.office import TARYFA


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, seconds=120):
    """The first true value that `condition` gives."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"{condition.__name__} did not come true"
        time.sleep(0.05)
    return value


@contextmanager
def running(program, *arguments, log, **environment):
    command = [TARYFA.with_name(program), *map(str, arguments)]
    env = os.environ | {"PATH": f"{TARYFA.parent}{os.pathsep}{os.environ['PATH']}"}
    env |= {name: str(value) for name, value in environment.items()}
    with log.open("w") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file, env=env, cwd=log.parent, start_new_session=True)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
