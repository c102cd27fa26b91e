"""One writer at a time, and who it is."""

import getpass
import logging
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal

log = logging.getLogger("taryfa")


class Busy(Refusal):
    """Another run holds the workspace. The same call may be made again later."""


@dataclass(frozen=True)
class Caller:
    actor: str | None = None
    wait_seconds: float | None = None  # for another run, in place of the workspace's setting


_caller: ContextVar[Caller] = ContextVar("caller")


@contextmanager
def called_by(caller: Caller) -> Iterator[None]:
    token = _caller.set(caller)
    try:
        yield
    finally:
        _caller.reset(token)


def current_actor() -> str:
    """Whom the caller has named, or else the system's user. In a container, that may be only a number."""
    try:
        return _caller.get(Caller()).actor or getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"


def lock_holder(warehouse: Path) -> str | None:
    """The run that is at work, if any. A note that a killed run has left does not count."""
    try:
        holder = (warehouse / "lock.holder").read_text(encoding="utf-8")
        with FileLock(warehouse / "lock", timeout=0):
            return None
    except Timeout:
        return holder
    except OSError:
        return None


@contextmanager
def locked(warehouse: Path, command: str, wait_seconds: float) -> Iterator[None]:
    """The operating system drops the lock when its process dies, so none is ever left over."""
    warehouse.mkdir(exist_ok=True)
    lock, note = FileLock(warehouse / "lock"), warehouse / "lock.holder"
    if (asked := _caller.get(Caller()).wait_seconds) is not None:
        wait_seconds = asked
    if wait_seconds and (holder := lock_holder(warehouse)):
        log.warning("Waiting up to %s s: the workspace is held by %s.", wait_seconds, holder)
    try:
        lock.acquire(timeout=wait_seconds)
    except Timeout:
        holder = lock_holder(warehouse) or "another run"
        raise Busy(message("The workspace is held by {holder}. Nothing was changed."), holder=holder) from None
    try:
        process = f"process {os.getpid()} on {socket.gethostname()}"
        with suppress(OSError):  # on a full disk, the run must still get as far as cleaning up
            note.write_text(f"`{command}`, {process}, since {datetime.now():%Y-%m-%d %H:%M:%S}", "utf-8")
        yield
    finally:
        note.unlink(missing_ok=True)
        lock.release()
