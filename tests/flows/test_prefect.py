"""The flows on a real Prefect server, on the embedded one, and on a schedule."""

import json
import sqlite3
from contextlib import closing

import pytest

from taryfa.flows import prefect_flows
from taryfa.flows.warehouse.store import Store
from tests.flows.servers import free_port, running, wait_for
from tests.ledger.office import command

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("servers")]


def test_with_no_server_the_demo_starts_one_and_stays_quiet(tmp_path):
    done = command("demo", cwd=tmp_path, PREFECT_HOME=tmp_path / "home")
    assert (done.returncode, len(done.stderr.splitlines())) == (0, 1)
    assert "1 period held" in done.stdout
    with closing(sqlite3.connect(tmp_path / "home" / "prefect.db")) as database:
        assert database.execute("SELECT state_type FROM flow_run").fetchall() == [("COMPLETED",)]
    used = "SELECT DISTINCT tariff FROM rates WHERE tariff <> 'national' EXCEPT SELECT tariff FROM bill_lines"
    assert command("sql", used, "--format", "csv", cwd=tmp_path / "demo").stdout == "tariff\n"


def test_the_steps_are_tasks_and_the_summary_an_artifact(office, server):
    office.contracts()
    office.send("2022-01-01", "2022-01-31")
    done = office.run("bill", "--month", "2022-01", **server.environment)
    assert (done.returncode, done.stderr) == (0, "")
    (artifact,) = server.find("artifacts", artifacts={"key": {"any_": ["taryfa-bill"]}}, limit=1, sort="CREATED_DESC")
    assert {"figure": "gross", "value": "225.00"} in json.loads(artifact["data"])

    def has_its_tasks():
        tasks = server.find("task_runs", flow_runs={"id": {"any_": [artifact["flow_run_id"]]}})
        return {"take-inputs", "draft-batch", "issue-batch", "commit"} <= {task["name"][:-4] for task in tasks}

    assert wait_for(has_its_tasks)


def test_bad_input_in_a_flow_is_a_message(office, server):
    office.contracts({"phases": 2})
    done = office.run("nightly", **server.environment)
    assert done.returncode == 1
    assert "master/contracts.csv, line 2, column phases" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_step_is_tried_again_after_a_fault_of_io_only_and_issues_once(office, server, monkeypatch):
    """The fault comes as a batch's lines are written, when its documents already are. A commit may have landed."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    office.contracts()
    office.send("2022-01-01", "2022-02-28")
    monkeypatch.setattr(prefect_flows, "RETRY_SECONDS", [0.01, 0.01])
    prefect_flows.as_task.cache_clear()
    faults, append = {"bill_lines": [OSError("the share is away")]}, Store.append

    def flaky(store, table, *args):
        if faults.get(table):
            raise faults[table].pop()
        append(store, table, *args)

    monkeypatch.setattr(Store, "append", flaky)
    with temporary_settings({PREFECT_API_URL: server.environment["PREFECT_API_URL"]}):
        assert len(prefect_flows.bill(office.path, "2022-01").bills) == 1
        assert faults == {"bill_lines": []}
        for table, fault in (("bill_lines", ValueError("a bug")), ("runs", OSError("at the commit"))):
            faults[table] = [fault]
            with pytest.raises(type(fault), match=str(fault)):
                prefect_flows.bill(office.path, "2022-02")
    assert office.rows("SELECT bill_id, gross FROM bills") == ["1 225.00"]
    assert office.audit().is_empty()


def test_a_server_that_is_away_is_a_message(office):
    done = office.run("nightly", PREFECT_API_URL=f"http://127.0.0.1:{free_port()}/api", PREFECT_CLIENT_MAX_RETRIES=0)
    assert done.returncode == 1
    assert "does not answer" in done.stderr


def test_serve_runs_the_night_on_its_schedule(office, server, tmp_path):
    office.contracts({"valid_to": "2022-01-31"})
    office.deliver("2022-01-01", "2022-01-31")
    cron = "* * * * * */5"  # the sixth field is seconds
    environment = server.environment | {"PREFECT_RUNNER_POLL_FREQUENCY": 1}
    with running("taryfa", "serve", "--cron", cron, "-w", office.path, log=tmp_path / "serve.log", **environment):
        completed = {"state": {"type": {"any_": ["COMPLETED"]}}, "deployment_id": {"is_null_": False}}
        assert wait_for(lambda: server.find("flow_runs", flow_runs=completed))[0]["auto_scheduled"]
    (deployment,) = server.find("deployments")
    schedule = deployment["schedules"][0]["schedule"]
    assert (schedule["cron"], schedule["timezone"]) == (cron, "Europe/Warsaw")
    assert office.rows("SELECT gross FROM bills") == ["225.00"]
