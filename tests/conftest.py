"""No test reaches a Prefect server or a workspace that the developer's shell names, or sends telemetry."""

import logging
import os
import shlex
import sys
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pytest

import taryfa.flows.server.telemetry  # noqa: F401

for name in ("PREFECT_API_URL", "TARYFA_WORKSPACE", "TARYFA_DIRECT"):
    os.environ.pop(name, None)
os.environ["PREFECT_PROFILES_PATH"] = str(Path(__file__).with_name("no-profiles.toml"))


class Ended(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session", autouse=True)
def _state_of_shared_workspaces(tmp_path_factory):
    """taryfa notes each workspace in the user's state folder."""
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))


@pytest.fixture(autouse=True)
def _own_state(tmp_path_factory, monkeypatch):
    """So that two tests' copies of one workspace do not know of each other."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))


def pytest_collection_modifyitems(items):
    """The long tests start first, so that two workers end together."""
    items.sort(key=lambda item: item.get_closest_marker("long") is None)


@pytest.fixture
def office(tmp_path):
    from tests.ledger.office import Office

    return Office(tmp_path / "office")


@pytest.fixture
def no_database(monkeypatch):
    """`Workspace.sql` does not need taryfa.duckdb, whose first build takes a third of a small test's time."""
    monkeypatch.setattr("taryfa.flows.jobs.running.refresh_database", lambda workspace: None)


@pytest.fixture
def quick(office, no_database):
    """An office for tests of many runs: with no audits and no taryfa.duckdb, which take most of a small run's time."""
    from taryfa.transforms.schemas.declaring import checking_frames

    office.turn_audits_off()
    with checking_frames():
        yield office


@pytest.fixture
def it_is(monkeypatch):
    """Set today's date for this process. Days that have not happened are never billed."""
    return lambda day: monkeypatch.setattr("taryfa.flows.arguments.today", lambda: date.fromisoformat(str(day)))


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """The `taryfa` command inside this process, started in the test's own folder."""
    from taryfa.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging.getLogger("taryfa"), "handlers", [])
    monkeypatch.setattr(logging.getLogger("taryfa"), "propagate", True)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["taryfa", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Ended(ended.value.code or 0, *capsys.readouterr())

    return run
