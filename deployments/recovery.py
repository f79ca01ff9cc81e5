"""What `wearline serve` makes up for when it starts: runs cut short or missed, and files that wait."""

from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.states import Crashed

from flows.unattended import alert_killed
from wearline.delivery.yearly import missed_run, settle, settled_until
from wearline.errors import WearlineError
from wearline.messages import Message
from wearline.planning.scope import is_plan_behind
from wearline.settings.delivery import ScheduleSettings
from wearline.storage.inbox import new_files
from wearline.storage.store import Store


def catch_up_yearly(
    workspace: Path, schedule: ScheduleSettings, yearly: UUID, say: Callable[[Message], None]
) -> None:
    """Start the yearly run if it was missed. Prefect drops the scheduled runs of a service that is down."""
    now = datetime.now(UTC)
    with suppress(OSError, WearlineError):  # The sweeps report a workspace that is damaged or full.
        if due := missed_run(workspace, schedule, now):
            say(Message("service.catching_up", day=due.date()))
            with get_client(sync_client=True) as client:
                client.create_flow_run_from_deployment(yearly)
        elif not settled_until(workspace):
            settle(workspace, now)


def sweep_if_waiting(
    workspace: Path, schedule: ScheduleSettings, sweep: UUID, say: Callable[[Message], None]
) -> None:
    """Spare waiting files the time until the first scheduled sweep, unless a yearly run will take them."""
    with suppress(OSError, WearlineError):  # As above.
        store = Store(workspace)
        is_waiting = new_files(store.workspace, store.catalogue) or is_plan_behind(store)
        if is_waiting and not missed_run(workspace, schedule, datetime.now(UTC)):
            say(Message("service.sweeping"))
            with get_client(sync_client=True) as client:
                client.create_flow_run_from_deployment(sweep)


def close_interrupted_runs(workspace: Path, deployments: Collection[UUID]) -> None:
    """Mark as crashed the runs that a killed service left open, and tell the operator."""
    still_open = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
    wanted = FlowRunFilter.model_validate({"deployment_id": {"any_": list(deployments)}, "state": still_open})
    cause = Message("alert_text.service_stopped")
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=wanted):
            state: Any = Crashed(message=cause.en)
            alert_killed(workspace, client.read_flow(run.flow_id).name, cause)
            client.set_flow_run_state(run.id, state, force=True)
