"""The four deployments of a workspace. prefect.yaml, beside this file, offers the same to a work pool."""

import asyncio
import os
import signal
import sys
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from subprocess import Popen
from typing import Any

from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.events import DeploymentEventTrigger
from prefect.runner import Runner
from prefect.schedules import Cron, Interval
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from deployments.recovery import catch_up_yearly, close_interrupted_runs, sweep_if_waiting
from deployments.runtime import ServerError, state_folder
from deployments.supervisor import Supervisor
from flows.unattended import delivery_flow, operator_refit_flow, sweep_flow, yearly_flow
from flows.watching import SERVICE
from tasks.support.alerts import end_faults, open_faults
from tasks.support.events import PUBLISHED, workspace_key, workspace_resource
from tasks.support.processes import SERVICE_PID, WATCH_SECONDS
from wearline.delivery.yearly import last_due
from wearline.messages import Language, Message
from wearline.settings.delivery import ScheduleSettings

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# How often the runner asks the server for work: a delivery starts this soon after a plan is published.
POLL_SECONDS = 3
# A yearly run can also be missed while the service is up: it was killed, or the machine was asleep.
CATCH_UP_SECONDS = 24 * 3600


def deployments_for(workspace: Path, schedule: ScheduleSettings) -> list[RunnerDeployment]:
    def deploy(flow: Flow[..., Any], role: str, **when: Any) -> Any:
        return flow.to_deployment(
            f"{role}-{workspace_key(workspace)}",
            parameters={"workspace": str(workspace)},
            tags=["wearline", workspace.name],
            entrypoint_type=EntrypointType.MODULE_PATH,
            **when,
        )

    published = DeploymentEventTrigger(expect={PUBLISHED}, match=workspace_resource(workspace))
    again = Interval(timedelta(minutes=schedule.redeliver_minutes))
    return [
        deploy(yearly_flow, "yearly", schedule=Cron(schedule.cron, timezone=schedule.timezone)),
        deploy(sweep_flow, "sweep", schedule=Interval(timedelta(minutes=schedule.sweep_minutes))),
        deploy(operator_refit_flow, "refit"),
        deploy(delivery_flow, "deliver", schedule=again, triggers=[published]),
    ]


def serve_until_stopped(
    workspace: Path,
    schedule: ScheduleSettings,
    server: Popen[str] | None,
    say: Callable[[str], None],
    language: Language = "en",
) -> None:
    """Run the deployments' flows one at a time. `server` is our own Prefect server, if we started one."""

    def tell(message: Message) -> None:
        say(message.text(language))

    # Prefect looks for a flow's module in the current folder first, where a stray flows.py would hide ours.
    os.chdir(state_folder(workspace))
    os.environ[SERVICE_PID] = str(os.getpid())
    runner = Runner(
        "wearline", query_seconds=POLL_SECONDS, prefetch_seconds=0, limit=1, pause_on_shutdown=True
    )
    deployments = deployments_for(workspace, schedule)
    ids: list[Any] = [runner.add_deployment(deployment) for deployment in deployments]
    end_faults(workspace, SERVICE)
    close_interrupted_runs(workspace, ids)
    tell(Message("serving.workspace", workspace=workspace))
    for deployment, when in zip(deployments, _timings(schedule), strict=True):
        tell(Message("serving.deployment", name=f"{deployment.flow_name}/{deployment.name}", when=when))
    tell(Message("serving.ui", url=_ui_address()))
    if server:
        tell(Message("serving.sign_in", workspace=workspace))
    supervisor = Supervisor(60 * schedule.time_limit_minutes, server.pid if server else None)
    next_catch_up = 0.0

    def alert(fault: Message) -> None:
        supervisor.kill_all()
        open_faults(workspace, SERVICE, Message("alert.service"), {"server": fault})

    def watch() -> None:
        nonlocal next_catch_up
        if server and server.poll() is not None:
            # An orderly stop would call the dead server for minutes. A service manager starts both again.
            alert(Message("service.server_ended"))
            print(f"Error: {Message('service.server_ended')}", file=sys.stderr, flush=True)
            os._exit(1)
        supervisor.look()
        if time.time() > next_catch_up:
            next_catch_up = time.time() + CATCH_UP_SECONDS
            catch_up_yearly(workspace, schedule, ids[0], tell)

    try:
        sweep_if_waiting(workspace, schedule, ids[1], tell)
        watch()
        asyncio.run(_run(runner, watch, tell))
    except Exception as error:
        alert(fault := Message("service.server_lost", cause=str(error)))
        raise ServerError(fault) from error
    supervisor.kill_all()


def _timings(schedule: ScheduleSettings) -> list[Message]:
    last = last_due(schedule, datetime.now(UTC)).date()
    return [
        Message(
            "serving.yearly",
            hour=schedule.hour,
            timezone=schedule.timezone,
            day=last.replace(year=last.year + 1),
        ),
        Message("serving.sweep", minutes=schedule.sweep_minutes),
        Message("serving.refit"),
        Message("serving.deliver", minutes=schedule.redeliver_minutes),
    ]


def _ui_address() -> str:
    settings = get_current_settings()
    return settings.ui_url or str(settings.api.url).removesuffix("/api")


async def _run(runner: Runner, watch: Callable[[], None], tell: Callable[[Message], None]) -> None:
    """Run the runner, calling `watch` every second, until a signal asks for the stop.

    The stop waits until the runner has started: Prefect's own handler would raise SystemExit wherever a
    starting runner happens to be.
    """
    asked: list[int] = []
    running = asyncio.create_task(runner.start())
    await asyncio.sleep(0)  # Its first step sets a SIGTERM handler, which ours must replace.
    for stop in STOP_SIGNALS:
        signal.signal(stop, lambda number, _: asked.append(number))
    tell(Message("serving.how_to_stop"))
    while not running.done():
        if runner.started and asked:
            for stop in STOP_SIGNALS:
                signal.signal(stop, runner.handle_sigterm)  # Another signal ends a stop that drags on.
            await runner.astop()
            break
        watch()
        await asyncio.wait([running], timeout=WATCH_SECONDS)
    await running
