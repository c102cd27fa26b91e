"""Who may use the desk. The workspace keeps only a hash of each password."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, get_args

import polars as pl
from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from filelock import FileLock
from pydantic import TypeAdapter, ValidationError

from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.tariff_tables.faults import TaryfaError

Role = Literal["clerk", "viewer"]
FILE = "users.json"
NAME = re.compile(r"\w[\w.@-]{0,63}")
SHORTEST_PASSWORD, LONGEST_PASSWORD = 10, 200


@dataclass(frozen=True)
class User:
    name: str
    role: Role
    password_hash: str


USERS = TypeAdapter(list[User])


def users(workspace: Path) -> pl.DataFrame:
    """The `name` and `role` of each user of the desk."""
    rows = [(user.name, user.role) for user in _read(workspace).values()]
    return pl.DataFrame(rows, {"name": pl.String, "role": pl.String}, orient="row")


def find_user(workspace: Path, name: str) -> User | None:
    """The user as stored now. Names are told apart without regard to case."""
    return _read(workspace).get(name.strip().casefold())


def log_in(workspace: Path, name: str, password: str) -> User | None:
    """The user, if the password is right."""
    if (user := find_user(workspace, name)) is None:
        PasswordHasher().hash(password)  # takes as long as a check, so the time tells nobody which names exist
        return None
    try:
        PasswordHasher().verify(user.password_hash, password)
    except (VerificationError, InvalidHashError):
        return None
    return user


def add_user(workspace: Path, name: str, password: str, *, role: Role = "clerk", dry_run: bool = False) -> None:
    """A `clerk` can do all that the desk does. A `viewer` can change nothing."""
    if not NAME.fullmatch(name):
        raise Refusal(message("A user's name has up to 64 letters, digits and signs of . @ - _"), argument="name")
    if role not in get_args(Role):
        raise Refusal(message("A user is a clerk or a viewer."), argument="role")
    with _editing(workspace, dry_run) as known:
        if name.casefold() in known:
            raise Refusal(message("There is a user {name} already."), argument="name", name=name)
        known[name.casefold()] = User(name, role, _hash(password))


def set_password(workspace: Path, name: str, password: str, *, dry_run: bool = False) -> None:
    """Give a user a new password. That ends their sessions."""
    with _editing(workspace, dry_run) as known:
        known[name.casefold()] = replace(_take(known, name), password_hash=_hash(password))


def remove_user(workspace: Path, name: str, *, dry_run: bool = False) -> None:
    """Remove a user, and end their sessions. Their runs keep their name."""
    with _editing(workspace, dry_run) as known:
        _take(known, name)


def _take(known: dict[str, User], name: str) -> User:
    if name.casefold() not in known:
        raise Refusal(message("There is no user {name}."), argument="name", name=name)
    return known.pop(name.casefold())


def _hash(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        length = message("A password has {least} to {most} characters.")
        raise Refusal(length, argument="password", least=SHORTEST_PASSWORD, most=LONGEST_PASSWORD)
    return PasswordHasher().hash(password)


def _read(workspace: Path) -> dict[str, User]:
    try:
        return {user.name.casefold(): user for user in USERS.validate_json((workspace / FILE).read_bytes())}
    except FileNotFoundError:
        return {}
    except ValidationError:  # its own words would quote the hashes
        raise TaryfaError(f"{workspace / FILE} is damaged. Restore it, or delete it and add the users again.") from None


@contextmanager
def _editing(workspace: Path, dry_run: bool) -> Iterator[dict[str, User]]:
    """It has a lock of its own, so that a user can be removed while a night runs."""
    with FileLock(workspace / f".{FILE}.lock"):
        yield (known := _read(workspace))
        if not dry_run:
            (aside := workspace / f".{FILE}.next").touch(0o600)
            aside.write_bytes(USERS.dump_json(list(known.values()), indent=2))
            aside.replace(workspace / FILE)
