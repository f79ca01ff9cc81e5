"""What each team is still owed of the latest run."""

from dataclasses import dataclass
from pathlib import Path

from wearline.delivery.ledger import Ledger
from wearline.delivery.share import Share
from wearline.errors import WorkspaceError
from wearline.reports.content.season import unowned_text
from wearline.reports.plan import PublishedPlan
from wearline.reports.teams import has_line, has_stretch, is_match, unowned_parts
from wearline.reports.words import Words
from wearline.reports.works import dated_sections
from wearline.settings import Settings
from wearline.settings.delivery import Team
from wearline.storage.runs import latest_run
from wearline.storage.workspace import Workspace

FOLDER = "folder "


@dataclass(frozen=True)
class Order:
    """`plan` is the fingerprint of the share. `owed` are the destinations that lack it.

    `previous` is the run that they last received, if any.
    """

    share: Share
    plan: str
    owed: tuple[str, ...]
    previous: Path | None

    @property
    def team(self) -> Team:
        return self.share.team


def plan_to_deliver(workspace: Path) -> PublishedPlan:
    run = latest_run(Workspace(workspace))
    if run is None:
        raise WorkspaceError(f"{workspace} has no plan to deliver yet. Make one with `wearline run`.")
    return PublishedPlan(run)


def orders(workspace: Path, settings: Settings, run: PublishedPlan) -> list[Order]:
    """One for each team that has something in the plan."""
    ledger, found = Ledger(workspace), []
    for team in settings.teams:
        reports = settings.reports.model_copy(update={"language": team.language or settings.reports.language})
        share = Share(run, team, reports)
        if share.lines:
            plan = share.fingerprint()
            entries = [ledger.entry(team.name, place) for place in destinations(team)]
            owed = tuple(entry.destination for entry in entries if entry.plan != plan)
            last = max((entry.run for entry in entries if entry.run and entry.plan != plan), default=None)
            found.append(Order(share, plan, owed, run.folder.with_name(last) if last else None))
    return found


def destinations(team: Team) -> list[str]:
    """As the ledger names them: the team's folder, then each of its addresses."""
    return [*([FOLDER + team.folder] if team.folder else []), *dict.fromkeys(team.email)]


def loose_ends(settings: Settings, run: PublishedPlan) -> list[str]:
    """What the teams ask for and the plan lacks, and what the plan has for no team."""
    found = []
    for team in settings.teams:
        if unknown := [
            name for name in team.lines or () if not any(is_match(name, line) for line in run.lines)
        ]:
            found.append(
                f"Team {team.name}: the plan has no line {', '.join(unknown)}. Its lines include "
                f"{', '.join(run.lines[:5])}. Check the name, and write * for any text."
            )
        elif has_stretch(team) and run.is_pipes:
            found.append(
                f"Team {team.name}: pipes have no position, so from_m and to_m have no effect. Remove them."
            )
        elif not Share(run, team, settings.reports).lines:
            found.append(
                f"Team {team.name}: no section lies in its stretch. Check from_m and to_m, in metres."
            )
    if run.is_pipes:
        if lines := [line for line in run.lines if not any(has_line(team, line) for team in settings.teams)]:
            found.append(f"No team receives the pipes of {', '.join(lines)}.")
    elif unowned := unowned_parts(dated_sections(run), settings.teams):
        words = Words(in_miles=run.words.in_miles)
        found.append(words("warn_unowned", where=unowned_text(unowned, words)))
    return found
