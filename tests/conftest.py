"""No test reaches a Prefect server or a workspace that the developer's shell names, or sends telemetry."""

import os

import pytest

import taryfa.flows.prefect_setup  # noqa: F401

for name in ("PREFECT_API_URL", "TARYFA_WORKSPACE", "TARYFA_DIRECT"):
    os.environ.pop(name, None)


def pytest_collection_modifyitems(items):
    """The long tests start first, so that two workers end together."""
    items.sort(key=lambda item: item.get_closest_marker("long") is None)


@pytest.fixture
def office(tmp_path):
    from tests.ledger.office import Office

    return Office(tmp_path / "office")
