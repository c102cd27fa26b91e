"""The flows on a real Prefect server, on the embedded one, and on a schedule."""

import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from taryfa.flows import prefect_flows
from taryfa.flows.warehouse.storage.store import Store
from tests.flows.servers import free_port, running, wait_for
from tests.ledger.office import command

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("servers")]


def test_with_no_server_the_demo_starts_one_and_stays_quiet(tmp_path):
    done = command("demo", cwd=tmp_path, PREFECT_HOME=tmp_path / "home")
    assert (done.returncode, len(done.stderr.splitlines())) == (0, 1)
    assert "1 period held" in done.stdout
    with closing(sqlite3.connect(tmp_path / "home" / "prefect.db")) as database:
        assert database.execute("SELECT state_type, state_name FROM flow_run").fetchall() == [
            ("COMPLETED", "NeedsAttention")
        ]
    offered = "SELECT tariff FROM rates WHERE tariff NOT SIMILAR TO 'national|.*-dynamic'"
    used = f"{offered} EXCEPT SELECT tariff FROM bill_lines EXCEPT SELECT tariff FROM proposal_lines"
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


def test_a_night_that_needs_a_person_says_so_and_the_manuals_alert_fires(office, server, tmp_path):
    """The server's address comes from a profile here."""
    page = (Path(__file__).parents[2] / "docs/operations.md").read_text(encoding="utf-8")
    alert = json.loads(re.findall(r"```json\n(.*?)```", page, re.DOTALL)[0])
    automation = server.create("automations", alert | {"actions": [{"type": "do-nothing"}]})
    (profiles := tmp_path / "profiles.toml").write_text(
        f'active = "office"\n[profiles.office]\nPREFECT_API_URL = "{server.url}"\n'
    )
    office.contracts({"point": "[a](b)", "valid_to": "2022-01-31"})
    (office.path / "inbox/notes.csv").write_text("no,readings\n1,2\n")
    done = office.run("nightly", PREFECT_PROFILES_PATH=profiles, PREFECT_HOME=tmp_path / "home")
    assert (done.returncode, (tmp_path / "home/prefect.db").exists()) == (3, False)

    runs = server.find("flow_runs", flow_runs={"state": {"name": {"any_": ["NeedsAttention"]}}})
    (run,) = (each for each in runs if each["parameters"]["workspace"] == str(office.path))
    assert run["state"]["message"] == "Needs a person: 1 period held, 1 file refused."
    logs = "\n".join(each["message"] for each in server.find("logs", logs={"flow_run_id": {"any_": [run["id"]]}}))
    assert all(name in logs for name in ("[a](b): 2022-01-01 to 2022-01-31", "notes.csv", "-run-1.html"))
    own = {"key": {"any_": ["taryfa-nightly-attention"]}, "flow_run_id": {"any_": [run["id"]]}}
    (artifact,) = server.find("artifacts", artifacts=own)
    assert [row["kind"] for row in json.loads(artifact["data"])] == ["periods-held", "files-refused"]
    assert json.loads(artifact["data"])[0]["of"] == r"\[a\](b)"

    def has_fired():
        fired = {"resource": {"id": [f"prefect.automation.{automation['id']}"]}, "event": {"prefix": ["prefect.auto"]}}
        return "prefect.automation.triggered" in [
            each["event"] for each in server.find("events", filter=fired)["events"]
        ]

    assert wait_for(has_fired)
    events = server.find("events", filter={"event": {"prefix": ["taryfa."]}})["events"]
    assert {each["event"] for each in events} >= {
        "taryfa.needs-attention",
        "taryfa.periods-held",
        "taryfa.files-refused",
    }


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


def test_the_release_flow_issues_what_it_is_given(office, server):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    office.settings('[billing]\nreview = "all"\n')
    office.contracts({"valid_to": "2022-02-28"})
    office.send("2022-01-01", "2022-02-28")
    first = office.nightly().proposals["proposal_id"].min()
    with temporary_settings({PREFECT_API_URL: server.url}):
        assert list(map(str, prefect_flows.release(office.path, str(first)).bills["gross"])) == ["225.00"]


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
    deployments = {each["entrypoint"].rpartition(".")[2]: each for each in server.find("deployments")}
    assert {name: len(each["schedules"]) for name, each in deployments.items()} == {
        "nightly": 1,
        "backfill": 0,
        "release": 0,
    }
    deployment = deployments["nightly"]
    schedule = deployment["schedules"][0]["schedule"]
    assert (schedule["cron"], schedule["timezone"]) == (cron, "Europe/Warsaw")
    assert office.rows("SELECT gross FROM bills") == ["225.00"]
