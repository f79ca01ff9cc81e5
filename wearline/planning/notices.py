"""What readers must be told about a line's plan."""

from collections.abc import Iterator
from datetime import date

from wearline.errors import WearlineError
from wearline.history.works_check import unseen_works_messages
from wearline.messages import Message, Notice, verbatim
from wearline.planning.line import LinePlan
from wearline.settings import Settings

# The share of a line that must be stale for a warning; below it, the points' own notes suffice.
NOTABLE_SHARE = 0.1


def line_notices(plan: LinePlan, settings: Settings, as_of: date) -> Iterator[Notice]:
    """Warnings about missing models, a surprising last campaign, too few zones and old readings."""
    for message in _line_messages(plan, settings):
        yield Notice.of(message, plan.history.grid.line)


def _line_messages(plan: LinePlan, settings: Settings) -> Iterator[Message]:
    grid, wear = plan.history.grid, plan.models.wear
    for i, indicator in enumerate(grid.indicators):
        if i not in wear.modelled:
            yield Message("no_wear_model", indicator=indicator.name)
        elif wear.is_early(i):
            kind = "prior" if wear.basis(0, i) == "prior" else "readings"
            life = settings.models.prior_life_months
            yield Message(f"early_wear.{kind}", indicator=indicator.name, life=life, cause=wear.reasons[i])
    for i, source in zip(wear.modelled, wear.sources, strict=True):
        if source.sudden:
            yield Message("sudden_wear", indicator=grid.indicators[i].name)
    if wear.correlation and wear.correlation.method == "independent" and wear.correlation_basis == "line":
        yield Message("independent_indicators", cause=wear.correlation.note)
    if (unseen := plan.history.unseen_works) is not None:
        yield from unseen_works_messages(unseen)
    zones = len(plan.history.zoning.names)
    if settings.zones.count and zones < min(settings.zones.count, len(grid.steps)):
        yield Message("fewer_zones", asked=settings.zones.count, count=zones)
    stale = plan.forecast.stale
    if stale.mean() > NOTABLE_SHARE:
        yield Message("old_readings", share=float(stale.mean()))


def unplanned_line(line: str, error: Exception) -> Notice:
    cause = error.message if isinstance(error, WearlineError) else verbatim(str(error))
    return Notice.of(Message("line_not_planned", cause=cause), line)


def later_works(count: int, as_of: date, newest: date) -> Notice:
    # `newest` is part of a command, which takes ISO dates in any language.
    return Notice.of(Message("later_works", count=count, as_of=as_of, newest=f"{newest:%Y-%m-%d}"))
