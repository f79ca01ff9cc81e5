"""What readers must be told about a line's plan."""

from collections.abc import Iterator
from datetime import date

from wearline.dates import to_months
from wearline.messages import Notice
from wearline.planning.line import LinePlan
from wearline.settings import Settings


def line_notices(plan: LinePlan, settings: Settings, as_of: date) -> Iterator[Notice]:
    grid, wear = plan.history.grid, plan.models.wear
    count = len(grid.campaigns)
    for i, indicator in enumerate(grid.indicators):
        if i not in wear.modelled:
            yield Notice(
                "no_wear_model",
                f"With {count} campaign(s), the plan for {indicator.name} shows only what has failed now: "
                f"thresholds and future dates are missing. {wear.reasons[i]}",
                f"Avec {count} campagne(s), le plan pour {indicator.name} ne montre que ce qui est déjà "
                "hors limite. Les seuils et les dates à venir demandent au moins trois campagnes, assez de "
                "mesures et une usure visible.",
                grid.line,
            )
    for i, source in zip(wear.modelled, wear.sources, strict=True):
        if source.sudden:
            name = grid.indicators[i].name
            yield Notice(
                "sudden_wear",
                f"The last campaign read {name} far worse than the past foretold. Its readings are believed. "
                "If the instrument may be at fault, check it before ordering works.",
                f"La dernière campagne donne pour {name} des valeurs bien pires que prévu. Elles sont tenues "
                "pour vraies. Si l'appareil peut être en cause, vérifiez-le avant de commander les travaux.",
                grid.line,
            )
    if wear.correlation and wear.correlation.method == "independent" and wear.correlation_basis == "line":
        yield Notice(
            "independent_indicators",
            wear.correlation.note or "",
            "La corrélation des deux indicateurs est négative, impossible ou inconnue : ils sont tenus pour "
            "indépendants, ce qui est prudent.",
            grid.line,
        )
    zones = len(plan.history.zoning.names)
    if settings.zones.count and zones < min(settings.zones.count, len(grid.steps)):
        yield Notice(
            "fewer_zones",
            f"Its points are too alike for {settings.zones.count} zones: there are {zones}.",
            f"Ses points se ressemblent trop pour {settings.zones.count} zones : il y en a {zones}.",
            grid.line,
        )
    stale = to_months(as_of) - grid.last_times > 1.5 * plan.outlook.interval
    if stale.mean() > 0.1:
        share = round(100 * stale.mean())
        yield Notice(
            "old_readings",
            f"{share}% of it missed at least two campaigns. Dates there assume no works since.",
            f"{share} % de la ligne a manqué au moins deux campagnes. "
            "Les dates y supposent l'absence de travaux depuis.",
            grid.line,
        )


def unplanned_line(line: str, error: Exception) -> Notice:
    return Notice(
        "line_not_planned",
        f"It could not be planned and is left out of this run: {error}",
        f"Elle n'a pas pu être planifiée et ne figure pas dans ce plan : {error}",
        line,
    )


def later_works(count: int, as_of: date, newest: date) -> Notice:
    return Notice(
        "later_works",
        f"{count} logged works come after {as_of}, the date of this plan, and are not counted. "
        f"To count them: wearline refit --as-of {newest} --adopt",
        f"{count} travaux déclarés sont postérieurs au {as_of:%d/%m/%Y}, date de ce plan, "
        "et ne sont pas comptés.",
    )
