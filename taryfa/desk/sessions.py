"""Who is logged in, and who has failed to too often. All of it is in memory, so a restart logs everyone out."""

import secrets
import time
from dataclasses import dataclass, field
from threading import Lock
from typing import TYPE_CHECKING

from cachetools import TTLCache

if TYPE_CHECKING:
    from taryfa.flows.jobs.users import User

COOKIE = "taryfa_session"
IDLE_SECONDS, LONGEST_SECONDS = 3600, 12 * 3600
MOST_FAILURES = {"name": 5, "address": 30}  # an office behind one address shares the second
FAILURES_KEPT_SECONDS = 15 * 60
MOST_KEPT = 100_000


def new_token() -> str:
    return secrets.token_urlsafe(32)


def now() -> float:
    return time.time()


@dataclass
class Session:
    user: "User"  # with the hash that was checked: once that changes, the session ends
    language: str
    started: float
    csrf: str = field(default_factory=new_token)
    notices: list[str] = field(default_factory=list)  # for the next page
    saved: dict[str, str] = field(default_factory=dict)  # where each form that was saved led, for a double click


class Sessions:
    def __init__(self) -> None:
        self._lock = Lock()
        self._open: TTLCache[str, Session] = TTLCache(MOST_KEPT, IDLE_SECONDS, lambda: now())
        self._failures: TTLCache[tuple[str, str], int] = TTLCache(MOST_KEPT, FAILURES_KEPT_SECONDS, lambda: now())

    def start(self, user: "User", language: str) -> str:
        with self._lock:
            self._open[token := new_token()] = Session(user, language, now())
        return token

    def find(self, token: str) -> Session | None:
        with self._lock:
            session = self._open.pop(token, None)
            if session is None or now() - session.started > LONGEST_SECONDS:
                return None
            self._open[token] = session  # its idle time starts again
            return session

    def end(self, token: str) -> None:
        with self._lock:
            self._open.pop(token, None)

    def may_try(self, name: str, address: str) -> bool:
        """Each try counts as failed until it is known to be right, so that many at once gain nothing."""
        keys = _keys(name, address)
        with self._lock:
            if any(self._failures.get(key, 0) >= MOST_FAILURES[key[0]] for key in keys):
                return False
            self._failures.update({key: self._failures.get(key, 0) + 1 for key in keys})
        return True

    def was_right(self, name: str, address: str) -> None:
        of_name, of_address = _keys(name, address)
        with self._lock:
            self._failures.pop(of_name, None)
            self._failures[of_address] = self._failures.get(of_address, 1) - 1


def _keys(name: str, address: str) -> list[tuple[str, str]]:
    return [("name", name.strip().casefold()[:100]), ("address", address)]
