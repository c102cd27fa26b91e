"""A real `dask scheduler` and two `dask worker` processes give the ledger of one process."""

import os
import signal
from contextlib import ExitStack

import pytest
from distributed import Client

from tests.flows.servers import free_port, running, wait_for

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("servers")]
LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
POINTS = "ABCDEFGH"
TABLES = (
    "SELECT * EXCLUDE (run_id) FROM bills ORDER BY bill_id",
    "FROM bill_lines ORDER BY bill_id, line_no",
    "FROM bill_vat ORDER BY ALL",
    "SELECT point, period_start, reason FROM held ORDER BY ALL",
)


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and a client."""
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        stack.enter_context(running("dask", "scheduler", "--port", port, *LOCAL, log=tmp_path / "scheduler.log"))
        for name in ("one", "two"):
            options = ("--name", name, "--nthreads", 1, "--no-nanny", *LOCAL)
            log = tmp_path / f"{name}.log"
            stack.enter_context(running("dask", "worker", address, *options, log=log, PREFECT_HOME=tmp_path / name))
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2)
        yield address, client


def test_the_ledger_is_the_same_also_when_a_worker_is_killed(office, server, cluster, tmp_path):
    address, client = cluster
    office.contracts(*({"point": point, "group": ("G11", "G12w")[number % 2]} for number, point in enumerate(POINTS)))
    office.send("2022-01-01", "2022-02-28", points=POINTS[:-1])
    alone = office.afresh("2022-01", "2022-01")
    alone.bill("2022-02")
    office.settings(f'batch_points = 1\ndask_scheduler = "{address}"\n')
    process_ids = client.run(os.getpid)

    assert office.run("bill", "--month", "2022-01", **server.environment).returncode == 3  # H is held
    executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) >= len(POINTS)

    def busy_worker():
        return next((worker for worker, tasks in client.processing().items() if tasks), None)

    arguments = ("bill", "--month", "2022-02", "-w", office.path)
    with running("taryfa", *arguments, log=tmp_path / "bill.log", **server.environment) as coordinator:
        os.kill(process_ids[wait_for(busy_worker)], signal.SIGKILL)
        assert coordinator.wait(200) == 3
    assert len(client.nthreads()) == 1
    assert len(office.sql(TABLES[0])) == 14
    for table in TABLES:
        assert office.sql(table).rows() == alone.sql(table).rows()
