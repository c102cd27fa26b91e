"""A full audit goes out to a real cluster, and finds what it finds in one process."""

import json

from tests.flows.test_dask import cluster, pytestmark  # noqa: F401


def test_a_full_audit_runs_on_the_workers(office, server, cluster):  # noqa: F811
    address, client = cluster
    office.contracts({}, {"point": "B"})
    office.send("2022-01-01", "2022-01-31", 0, points="AB")
    office.settings(f'batch_points = 1\ndask_scheduler = "{address}"\n')
    ended = office.run("audit", "--format", "json", **server.environment)
    assert [(row["audit"], row["point"]) for row in json.loads(ended.stdout)] == [("zeros", "A"), ("zeros", "B")]
    assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 3
    assert not list(office.path.glob(".audit-*"))
