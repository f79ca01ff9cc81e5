"""Which destinations of each team have not yet received the latest run."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from wearline.delivery.ledger import Ledger
from wearline.delivery.share import Share
from wearline.errors import WorkspaceError
from wearline.messages import LANGUAGES, Message, verbatim
from wearline.network.names import is_match
from wearline.reports.content.season import unowned_text
from wearline.reports.plan import PublishedPlan
from wearline.reports.teams import has_line, has_stretch, unowned_parts
from wearline.reports.words import Words
from wearline.reports.works import dated_sections
from wearline.settings import Settings
from wearline.settings.delivery import Team
from wearline.storage.runs import latest_run
from wearline.storage.workspace import Workspace

FOLDER = "folder "


@dataclass(frozen=True)
class Order:
    """One team's share, to be delivered.

    `plan` is its fingerprint, `owed` the destinations that lack it, and `previous` the run that they last
    received, if any. The addresses in `held` may have it already, and wait before it is repeated.
    """

    share: Share
    plan: str
    owed: tuple[str, ...]
    previous: Path | None
    held: tuple[str, ...] = ()

    @property
    def team(self) -> Team:
        return self.share.team


def plan_to_deliver(workspace: Path) -> PublishedPlan:
    run = latest_run(Workspace(workspace))
    if run is None:
        raise WorkspaceError(Message("delivery_error.no_plan", workspace=workspace))
    return PublishedPlan(run)


def orders(workspace: Path, settings: Settings, run: PublishedPlan) -> list[Order]:
    """An order for each team that has something in the plan."""
    ledger, found = Ledger(workspace), []
    for team in run.with_own_lines(settings).teams:
        reports = settings.reports.model_copy(update={"language": team.language or settings.reports.language})
        share = Share(run, team, reports)
        if share.lines:
            plan = share.fingerprint()
            entries = [ledger.entry(team.name, place) for place in destinations(team)]
            held = tuple(entry.destination for entry in entries if entry.is_held(plan))
            owed = tuple(e.destination for e in entries if e.plan != plan and e.destination not in held)
            last = max((entry.run for entry in entries if entry.run and entry.plan != plan), default=None)
            found.append(Order(share, plan, owed, run.folder.with_name(last) if last else None, held))
    return found


def held_note(workspace: Path, order: Order, address: str) -> Message:
    """Why one of `order.held` is sent nothing now, and when it will be."""
    again = datetime.fromisoformat(Ledger(workspace).entry(order.team.name, address).repeat_after or "")
    return Message("unconfirmed.held", day=again.date(), time=f"{again:%H:%M}")


def destinations(team: Team) -> list[str]:
    """As the ledger names them: the team's folder, then each of its addresses."""
    return [*([FOLDER + team.folder] if team.folder else []), *dict.fromkeys(team.email)]


def named(place: str) -> Message | str:
    """A destination, as a sentence names it."""
    is_folder = place.startswith(FOLDER)
    return Message("delivery_outcome.folder", folder=place.removeprefix(FOLDER)) if is_folder else place


def loose_ends(settings: Settings, run: PublishedPlan) -> list[str]:
    """The `team_warnings`, in English."""
    return [warning.en for warning in team_warnings(settings, run)]


def team_warnings(settings: Settings, run: PublishedPlan) -> list[Message]:
    """Warnings on the teams whose lines are not in the plan, and on the parts of it that have no team."""
    found: list[Message] = []
    settings = run.with_own_lines(settings)
    for team in settings.teams:
        if unknown := [
            name for name in team.lines or () if not any(is_match(name, line) for line in run.lines)
        ]:
            found.append(
                Message("team_mismatch.unknown_lines", team=team.name, unknown=unknown, lines=run.lines[:5])
            )
        elif has_stretch(team) and run.is_pipes:
            found.append(Message("team_mismatch.pipes_have_no_stretch", team=team.name))
        elif not Share(run, team, settings.reports).lines:
            found.append(Message("team_mismatch.empty_stretch", team=team.name))
    if run.is_pipes:
        if lines := [line for line in run.lines if not any(has_line(team, line) for team in settings.teams)]:
            found.append(Message("team_mismatch.pipes_without_team", lines=lines))
    elif unowned := unowned_parts(dated_sections(run), settings.teams):
        where = (unowned_text(unowned, Words(one, in_miles=run.words.in_miles)) for one in LANGUAGES)
        found.append(Message("warn_unowned", where=verbatim(*where)))
    return found
