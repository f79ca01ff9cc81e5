"""The flows that Prefect starts: on a schedule, on an event, or from its UI."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any

from prefect import flow
from prefect.client.schemas.objects import FlowRun, State
from prefect.runtime import flow_run
from prefect.states import Completed, Failed
from pydantic import Field

from flows.deliver import deliver_flow
from flows.refit import refit_flow
from flows.run import run_flow
from flows.steps import RunOutcome
from flows.watching import CUT_SHORT, DELIVERY, DESTINATIONS, RUN, SETTINGS, SWEEP, alerting, limited
from tasks.ingest import has_new_files
from tasks.support.alerts import check_campaigns, check_inbox, end_faults, open_faults
from tasks.support.processes import end_with_service
from wearline.delivery.yearly import settle, settled_until
from wearline.messages import Message
from wearline.planning.scope import is_plan_behind
from wearline.settings import Settings, load_settings
from wearline.storage.runs import latest_run
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace

IDLE = "Idle"
TOPICS = {"wearline-yearly": RUN, "wearline-sweep": SWEEP, "wearline-delivery": DELIVERY}

end_with_service()  # Importing this module is the first thing of ours that a flow's process does.


def _journal(flow_: Any, _run: FlowRun, state: State) -> None:
    """One line on standard error, for a service's log, for each run that did something."""
    if state.name != IDLE:
        print(
            f"{datetime.now():%Y-%m-%d %H:%M:%S} {flow_.name}: {state.name}. {state.message}", file=sys.stderr
        )


def alert_killed(workspace: Path, flow_name: str, cause: Message | str | None) -> None:
    """Tell the operator of a run that was killed, and so could send no alert of its own."""
    text = Message("alert_text.killed", flow=flow_name, state=cause)
    open_faults(workspace, TOPICS.get(flow_name), Message("alert.cut_short"), {CUT_SHORT: text})


def _alert_crash(flow_: Any, run: FlowRun, state: State) -> None:
    alert_killed(Path(run.parameters["workspace"]), flow_.name, state.message)


HOOKS: dict[str, Any] = {
    "on_completion": [_journal],
    "on_failure": [_journal],
    "on_crashed": [_journal, _alert_crash],
}


@contextmanager
def _unattended(workspace: Path, topic: str | None) -> Iterator[Settings]:
    """The settings, for a flow that nobody watches: it has a time limit, and its failure is mailed."""
    with alerting(workspace, SETTINGS):
        settings = load_settings(workspace)
    with limited(workspace, settings, topic), alerting(workspace, topic):
        end_faults(workspace, SETTINGS)
        yield settings
        if topic in (SWEEP, DELIVERY):
            end_faults(workspace, topic)


@flow(name="wearline-yearly", **HOOKS)
def yearly_flow(workspace: Path) -> State:
    """The yearly run: ingest the inbox, refit, publish, and say which campaigns have not arrived."""
    with _unattended(workspace, RUN) as settings:
        settled = settled_until(workspace)
        if settled and flow_run.scheduled_start_time < settled <= datetime.now(UTC):
            return Completed(name=IDLE, message="The yearly run has been made since this one was asked for.")
        try:
            outcome = run_flow(workspace)
        except Exception:  # The operator knows of it now. Only a run that was killed is made up later.
            _close_year(workspace, settings)
            raise
        late = _close_year(workspace, settings)
    return _ending(outcome, f" Campaigns that have not arrived: {len(late)}." if late else "")


def _close_year(workspace: Path, settings: Settings) -> list[str]:
    late = check_campaigns(workspace, settings, date.today())
    settle(workspace, datetime.now(UTC))
    return late


@flow(name="wearline-sweep", **HOOKS)
def sweep_flow(workspace: Path) -> State:
    """Run the main job if the inbox has a new file, and do nothing if not."""
    with _unattended(workspace, SWEEP) as settings:
        if has_new_files(workspace, settings) or is_plan_behind(Store(workspace)):
            return _ending(run_flow(workspace))
        check_inbox(workspace)
        return Completed(name=IDLE, message="Nothing new in the inbox.")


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
    with _unattended(workspace, None):
        return _ending(refit_flow(workspace, as_of, given, lines, adopt=adopt))


@flow(name="wearline-delivery", **HOOKS)
def delivery_flow(workspace: Path) -> State:
    """Send the latest run to the teams that do not have it yet."""
    with _unattended(workspace, DELIVERY) as settings:
        if not (settings.teams and latest_run(Workspace(workspace))):
            end_faults(workspace, DESTINATIONS)
            return Completed(name=IDLE, message="There is no team, or no plan yet.")
        outcome = deliver_flow(workspace)
    if outcome.failed:
        return Failed(message=" ".join(outcome.failed + outcome.unconfirmed))
    if outcome.unconfirmed:
        return Completed(name="Unconfirmed", message=" ".join(outcome.delivered + outcome.unconfirmed))
    if not outcome.delivered:
        return Completed(name=IDLE, message="Every team has the latest plan.")
    return Completed(message=" ".join(outcome.delivered + outcome.warnings))


def _ending(outcome: RunOutcome, remark: str = "") -> State:
    kind = "the latest plan" if outcome.is_latest else "a what-if"
    message = f"Published {outcome.run}, {kind}.{remark}" if outcome.run else "Nothing was published."
    faults = list(outcome.refused)
    faults += [f"Lines not planned: {', '.join(outcome.unplanned_lines)}."] * bool(outcome.unplanned_lines)
    return Failed(message=" ".join([message, *faults])) if faults else Completed(message=message)
