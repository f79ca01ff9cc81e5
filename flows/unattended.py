"""The flows that Prefect starts: on a schedule, on an event, or from its UI."""

import sys
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any

from prefect import flow
from prefect.client.schemas.objects import FlowRun, State
from prefect.states import Completed, Failed
from pydantic import Field

from flows.deliver import deliver_flow
from flows.refit import refit_flow
from flows.run import run_flow
from flows.steps import RunOutcome, alerting
from tasks.ingest import has_new_files
from tasks.support.alerts import alert_operator, check_campaigns, send_waiting_alerts
from wearline.planning.scope import is_plan_behind
from wearline.settings import load_settings
from wearline.storage.runs import latest_run
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace

IDLE = "Idle"


def _journal(flow_: Any, _run: FlowRun, state: State) -> None:
    """One line on standard error, for a service's log, for each run that did something."""
    if state.name != IDLE:
        print(
            f"{datetime.now():%Y-%m-%d %H:%M:%S} {flow_.name}: {state.name}. {state.message}", file=sys.stderr
        )


def _alert_crash(flow_: Any, run: FlowRun, state: State) -> None:
    """Tell the operator of a run that was killed, and so could send no alert of its own."""
    alert_operator(Path(run.parameters["workspace"]), "A run was cut short", f"{flow_.name}: {state.message}")


HOOKS: dict[str, Any] = {
    "on_completion": [_journal],
    "on_failure": [_journal],
    "on_crashed": [_journal, _alert_crash],
}


@flow(name="wearline-yearly", **HOOKS)
def yearly_flow(workspace: Path) -> State:
    """The yearly run: ingest the inbox, refit, publish, and say which campaigns have not arrived."""
    with alerting(workspace):
        outcome = run_flow(workspace)
        late = check_campaigns(workspace, load_settings(workspace), date.today())
    return _ending(outcome, f" Campaigns that have not arrived: {len(late)}." if late else "")


@flow(name="wearline-sweep", **HOOKS)
def sweep_flow(workspace: Path) -> State:
    """Run the main job if the inbox has a new file, and do nothing if not."""
    with alerting(workspace):
        if not (has_new_files(workspace, load_settings(workspace)) or is_plan_behind(Store(workspace))):
            return Completed(name=IDLE, message="Nothing new in the inbox.")
        return _ending(run_flow(workspace))


@flow(name="wearline-operator-refit", **HOOKS)
def operator_refit_flow(
    workspace: Path,
    as_of: date | None = None,
    limit: float | None = None,
    second_limit: float | None = None,
    preventive_per_km: Annotated[float, Field(gt=0)] | None = None,
    failure_surcharge: Annotated[float, Field(ge=0)] | None = None,
    inspection_per_km: Annotated[float, Field(ge=0)] | None = None,
    budget_per_year: Annotated[float, Field(gt=0)] | None = None,
    zones: Annotated[int, Field(ge=1, le=26)] | None = None,
    lines: list[str] | None = None,
    adopt: bool = False,
) -> State:
    """Refit from the store. With any value set, the run is a what-if that teams do not receive.

    Args:
        workspace: The workspace's folder.
        as_of: Plan as of this day, from nothing later.
        limit: The limit of the indicator, or of the first of two.
        second_limit: The limit of the second indicator.
        preventive_per_km: Cost of renewing one km.
        failure_surcharge: Paid on top past the limit, in times the preventive cost.
        inspection_per_km: Cost of inspecting one km once.
        budget_per_year: Money for works, each year.
        zones: Number of zones per line.
        lines: Plan only these lines.
        adopt: Make the what-if the latest plan, which teams then receive.
    """
    changes = {
        "indicators.0.limit": limit,
        "indicators.1.limit": second_limit,
        "costs.preventive_per_km": preventive_per_km,
        "costs.failure_surcharge": failure_surcharge,
        "costs.inspection_per_km": inspection_per_km,
        "budget.per_year": budget_per_year,
        "zones.count": zones,
    }
    given = {key: value for key, value in changes.items() if value is not None}
    with alerting(workspace):
        return _ending(refit_flow(workspace, as_of, given, lines, adopt=adopt))


@flow(name="wearline-delivery", **HOOKS)
def delivery_flow(workspace: Path) -> State:
    """Send the latest run to the teams that do not have it yet."""
    with alerting(workspace):
        if not (load_settings(workspace).teams and latest_run(Workspace(workspace))):
            send_waiting_alerts(workspace)
            return Completed(name=IDLE, message="There is no team, or no plan yet.")
        outcome = deliver_flow(workspace)
    if outcome.failed:
        return Failed(message=" ".join(outcome.failed))
    if not outcome.delivered:
        return Completed(name=IDLE, message="Every team has the latest plan.")
    return Completed(message=" ".join(outcome.delivered + outcome.warnings))


def _ending(outcome: RunOutcome, remark: str = "") -> State:
    kind = "the latest plan" if outcome.is_latest else "a what-if"
    message = f"Published {outcome.run}, {kind}.{remark}" if outcome.run else "Nothing was published."
    faults = [f"Refused: {reason}" for reason in outcome.refused]
    faults += [f"Lines not planned: {', '.join(outcome.unplanned_lines)}."] * bool(outcome.unplanned_lines)
    return Failed(message=" ".join([message, *faults])) if faults else Completed(message=message)
