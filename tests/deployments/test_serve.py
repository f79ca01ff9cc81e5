"""`wearline serve` from end to end: a real Prefect server, real flow processes and a real mail server."""

import os
import signal
import subprocess
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

import httpx
import pytest
from prefect.client.base import PrefectHttpxSyncClient
from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.workers.process import ProcessWorker
from typer.testing import CliRunner

import deployments
from deployments.cli import app
from deployments.recovery import sweep_if_waiting
from deployments.runtime import served_api
from deployments.served import deployments_for
from flows.unattended import sweep_flow
from tests.support.lines import readings_of
from tests.support.mail import MailServer, attachments, settings_text
from tests.support.runs import Page
from wearline.delivery.yearly import missed_run, settle
from wearline.settings.delivery import ScheduleSettings
from wearline.storage.runs import all_runs, latest_run, read_manifest
from wearline.storage.workspace import Workspace

WEARLINE = Path(sys.executable).with_name("wearline")
OPERATOR, CREW = "operator@example.org", "crew@example.org"


def wait_for(found):
    deadline = time.monotonic() + 300
    while not (result := found()):
        assert time.monotonic() < deadline
        time.sleep(0.3)
    return result


class Served:
    def __init__(self, process, workspace):
        self.opening = ""
        while "Ctrl-C" not in self.opening:
            line = process.stdout.readline()
            assert line, self.opening
            self.opening += line
        self.ui = self.opening.partition("Prefect UI: ")[2].split()[0]
        login = served_api(workspace).login
        self.api = PrefectHttpxSyncClient(
            base_url=f"{self.ui}/api", auth=login and tuple(login.split(":")), trust_env=False, timeout=120
        )
        found = self.api.post("/deployments/filter").json()
        self.deployments = {one["name"].partition("-")[0]: one for one in found}

    def run(self, role, **parameters):
        """Start a deployment as the UI does, and give its last state."""
        address = f"/deployments/{self.deployments[role]['id']}/create_flow_run"
        run = self.api.post(address, json={"parameters": parameters}).raise_for_status().json()["id"]
        return self.ending(run)

    def ending(self, run):
        wait_for(lambda: self.api.get(f"/flow_runs/{run}").json()["end_time"])
        return self.api.get(f"/flow_runs/{run}").json()["state"]


@pytest.fixture
def serve(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path_factory.getbasetemp() / "prefect-home"))
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    (tmp_path / "flows.py").write_text("raise SystemExit('shadowed')")
    started = []

    def serve():
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started.append(
            subprocess.Popen([WEARLINE, "serve", "--port=0"], cwd=tmp_path, env=environment, **output)
        )
        return started[-1]

    yield serve
    for process in started:
        process.kill()
        process.wait()


def test_a_missed_yearly_run_is_made_up_and_reaches_the_crew_and_a_what_if_does_not(tmp_path, serve):
    workspace = Workspace(tmp_path)
    workspace.create()
    campaigns = readings_of(
        [[400 + point, 300 - point, 200 - 3 * point] for point in range(30)], last_year=2020
    )
    (workspace.inbox / "campaigns.csv").write_text(campaigns.to_csv(index=False))
    (workspace.inbox / "shopping.csv").write_text("bread,milk\n1,2\n")
    with MailServer() as mail:
        tables = {"mail": mail.settings | {"operator": OPERATOR}, "teams": [{"name": "crew", "email": CREW}]}
        (tmp_path / "wearline.toml").write_text(settings_text(tables | {"schedule": {"month": 11, "day": 3}}))
        settle(tmp_path, datetime(2020, 11, 3, 12, tzinfo=UTC))
        process = serve()
        served = Served(process, tmp_path)
        assert "<html" in httpx.get(served.ui, trust_env=False, follow_redirects=True, timeout=120).text
        schedule = served.deployments["yearly"]["schedules"][0]["schedule"]
        assert (schedule["cron"], schedule["timezone"]) == ("0 6 3 11 *", "Europe/Paris")
        assert "already running" in serve().communicate(timeout=120)[0]

        assert (
            httpx.post(f"{served.ui}/api/block_documents/filter", trust_env=False, timeout=120).status_code
            == 401
        )
        link = CliRunner().invoke(app, ["ui", "-w", str(tmp_path)]).output.split()[1]
        assert "localStorage" in httpx.get(link, trust_env=False, timeout=120).text
        signed = {"Authorization": f"Basic {link.partition('#')[2]}"}
        assert httpx.get(
            f"{served.ui}/api/admin/version", headers=signed, trust_env=False, timeout=120
        ).is_success

        of_yearly = {"deployment_id": {"any_": [served.deployments["yearly"]["id"]]}}
        runs = served.api.post("/flow_runs/filter", json={"flow_runs": of_yearly}).json()
        (made_up,) = (run for run in runs if not run["auto_scheduled"])
        yearly = served.ending(made_up["id"])
        assert missed_run(tmp_path, ScheduleSettings(month=11, day=3), datetime.now(UTC)) is None
        assert (
            yearly["type"] == "FAILED"
            and "Published" in yearly["message"]
            and "shopping.csv" in yearly["message"]
        )
        (plan,) = wait_for(lambda: mail.to(CREW))
        files = attachments(plan)
        assert {"report.html", "work-list.xlsx", "sections.parquet"} <= set(files)
        assert "43% of it is already past the limit" in Page(files["report.html"].decode()).text
        alerts = {message["Subject"]: message.get_content() for message in mail.to(OPERATOR)}
        assert "shopping.csv" in alerts["Wearline: A file was refused"]
        assert "RN4: last read on 2020-09-15" in alerts["Wearline: A campaign has not arrived"]
        assert len(mail.to(OPERATOR)) == 2

        in_force = latest_run(workspace)
        assert (
            served.run("refit", as_of="2019-12-31", limit=290, zones=2, lines=["RN4"])["type"] == "COMPLETED"
        )
        what_if = read_manifest(all_runs(workspace)[-1])
        assert (what_if["what_if"], what_if["as_of"], what_if["settings"]["indicators"][0]["limit"]) == (
            True,
            "2019-12-31",
            290,
        )
        assert latest_run(workspace) == in_force and len(mail.to(CREW)) == 1
        events = served.api.post(
            "/events/filter", json={"filter": {"event": {"prefix": ["wearline."]}}}
        ).json()
        assert events["total"] == 1
        summaries = [one["data"] for one in served.api.post("/artifacts/filter").json()]
        assert sum("To do this season" in text for text in summaries) == 2

    process.send_signal(signal.SIGTERM)
    log = process.communicate(timeout=120)[0]
    assert process.returncode == 0 and log.endswith("Stopped.\n") and "Traceback" not in log
    with pytest.raises(httpx.ConnectError):
        httpx.get(served.ui, trust_env=False, timeout=120)


def test_ctrl_c_stops_it_cleanly_and_the_users_own_server_is_left_running(tmp_path, prefect_server):
    (tmp_path / "wearline.toml").write_text("")
    environment = os.environ | {"PREFECT_API_URL": prefect_server}
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([WEARLINE, "serve", "-w", tmp_path], env=environment, **output) as process:
        try:
            served = Served(process, tmp_path)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120)[0] == "Stopped.\n" and process.returncode == 0
        finally:
            process.kill()
    assert served.ui + "/api" == prefect_server and served.api.get("/health").json() is True


def test_a_sweep_with_nothing_new_does_nothing(tmp_path, prefect_server):
    (tmp_path / "wearline.toml").write_text("")
    Workspace(tmp_path).create()
    assert sweep_flow(tmp_path, return_state=True).name == "Idle"
    assert all_runs(Workspace(tmp_path)) == []


def test_a_file_that_waits_when_the_service_starts_is_swept_at_once(tmp_path, prefect_server):
    Workspace(tmp_path).create()
    schedule, said = ScheduleSettings(), []
    sweep = deployments_for(tmp_path, schedule)[1].apply()

    def asked_for():
        sweep_if_waiting(tmp_path, schedule, sweep, said.append)
        with get_client(sync_client=True) as client:
            runs = client.read_flow_runs(flow_run_filter=FlowRunFilter(deployment_id={"any_": [sweep]}))
        return sum(not run.auto_scheduled for run in runs)

    assert asked_for() == 0
    (tmp_path / "inbox" / "2026.csv").write_text("line,position_m,date,rl\n")
    assert asked_for() == len(said) == 1


def test_prefect_yaml_deploys_what_serve_serves(tmp_path, prefect_server):
    file = Path(deployments.__file__).with_name("prefect.yaml")
    environment = {
        "PREFECT_API_URL": prefect_server,
        "WEARLINE_WORKSPACE": str(tmp_path),
        "WEARLINE_WORK_POOL": "pool",
    }
    with get_client(sync_client=True) as client:
        client.create_work_pool(
            WorkPoolCreate(
                name="pool", type="process", base_job_template=ProcessWorker.get_default_base_job_template()
            )
        )
        command = [WEARLINE.with_name("prefect"), "--no-prompt", "deploy", "--all", "--prefect-file", file]
        subprocess.run(command, cwd=tmp_path, env=os.environ | environment, check=True, capture_output=True)
        for served in deployments_for(tmp_path, ScheduleSettings()):
            found = client.read_deployment_by_name(f"{served.flow_name}/{served.name.partition('-')[0]}")
            assert (found.entrypoint, found.parameters) == (served.entrypoint, served.parameters)
            assert timing(found) == timing(served)
        (trigger,) = (one.trigger for one in client.read_automations() if one.name.startswith("deliver__"))
    assert trigger.expect == served.triggers[0].expect


def timing(deployment):
    return [
        getattr(one.schedule, "cron", None) or one.schedule.interval for one in deployment.schedules or ()
    ]
