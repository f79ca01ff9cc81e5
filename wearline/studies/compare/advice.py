"""Which scenario answers each question, and why, in plain words."""

from math import hypot

from wearline.planning.numbers import Figure, amount, percent, worded
from wearline.studies.compare.scenario import Scenario

# A change of practice must save this share of the cost. One condition is worse than another if it is
# so by a tenth, and by this share of the length.
_WORTH_CHANGING, _NOTICEABLE = 0.01, 0.002
_ALL_SPENT = 0.95

_PRACTICES = {
    "corrective": ("renewing only what has failed", "ne renouveler que ce qui est hors limite"),
    "age": ("renewing at a fixed age", "renouveler à âge fixe"),
    "threshold": ("renewing at a threshold", "renouveler sur seuil"),
    "age zone": ("one replacement age for each zone", "un âge de renouvellement par zone"),
    "age line": ("one replacement age for the whole line", "un seul âge de renouvellement par ligne"),
    "threshold zone": ("one threshold for each zone", "un seuil par zone"),
    "threshold line": ("one threshold for the whole line", "un seul seuil par ligne"),
    "monthly": ("inspecting every month", "inspecter tous les mois"),
    "interval": ("inspecting every {months} months", "inspecter tous les {months} mois"),
}
_BEST = (
    "Best: {practice}. It costs {cost} per km and year and leaves {share} of the length past the limit.",
    "À retenir : {practice}, pour {cost} par km et par an et {share} du linéaire hors limite.",
)
_OTHER = (
    "By comparison, {practice} costs {cost} and leaves {share}.",
    "En comparaison, {practice} coûte {cost} et en laisse {share}.",
)
_FALSE_SAVING = (
    "{practice} looks cheaper, at {cost}, but leaves {share} past the limit: the costs put no price on "
    "the time spent there.",
    "{practice} paraît moins cher, à {cost}, mais laisse {share} hors limite : les coûts ne chiffrent pas "
    "le temps passé dans cet état.",
)
_BEYOND_RISK = (
    "No option keeps that share within the accepted risk of {risk}.",
    "Aucune option ne tient cette part sous le risque admis de {risk}.",
)
_SAME_MONEY = (
    "With {budget} a year for {years} years, the programme leaves {programme} of the length past the limit, "
    "and renewing the worst first leaves {worst}.",
    "Avec {budget} par an pendant {years} ans, le programme laisse {programme} du linéaire hors limite, "
    "et traiter le pire d'abord en laisse {worst}.",
)
_MONEY_LEFT = (
    "The programme spends only {spent} as much.",
    "Le programme ne dépense que {spent} de cette somme.",
)
_TOO_CLOSE = ("The simulation cannot tell the two apart.", "La simulation ne les départage pas.")
_FOLLOW = {
    "programme": ("Follow the programme.", "Suivez le programme."),
    "worst_first": ("Here, worst first does better.", "Ici, traiter le pire d'abord fait mieux."),
}
_OTHER_MONEY = (
    "With {budget} a year, the programme leaves {share}.",
    "Avec {budget} par an, le programme en laisse {share}.",
)


def advise(rows: list[Scenario], *, interval: float, budget: float, risk: float) -> tuple[Scenario, Figure]:
    """The answer among the rows of one question. `interval` and `budget` are today's."""
    if rows[0].question == "budget":
        return _on_budget(rows, budget)
    if rows[0].question == "interval":
        reference = min(rows, key=lambda row: abs(row.interval_months - interval))
    else:
        reference = next(row for row in rows if (row.strategy, row.scope) == ("threshold", "zone"))
    best = _best(rows, reference, risk)
    sentences = [_about(_BEST, best)]
    cheapest = min(rows, key=lambda row: row.cost_per_km_year)
    misleading = cheapest is not best and _is_worse(cheapest, best)
    others = [row for row in _rivals(rows, best, reference) if not (misleading and row is cheapest)]
    # With no age that pays, or one zone to a line, two rows are one practice.
    distinct = {row.cost_per_km_year: row for row in reversed([best, *others])}
    sentences += [_about(_OTHER, row) for row in others if distinct[row.cost_per_km_year] is row]
    if misleading:
        sentences.append(_about(_FALSE_SAVING, cheapest))
    if min(row.share_past_limit for row in rows) > risk:
        sentences.append(worded(_BEYOND_RISK, risk=percent(risk)))
    return best, _paragraph(sentences)


def _best(rows: list[Scenario], reference: Scenario, risk: float) -> Scenario:
    """A flat surcharge leaves failure standing for free, so no saving counts that worsens the condition."""
    within_risk = [row for row in rows if row.share_past_limit <= risk]
    if within_risk and reference not in within_risk:
        return min(within_risk, key=lambda row: row.cost_per_km_year)
    sound = [row for row in within_risk or rows if not _is_worse(row, reference)]
    cheaper = [row for row in sound if _is_cheaper(row, reference, row.gap_error)]
    # One rule for the line is simpler to follow, so zones must earn their keep.
    simpler = [row for row in sound if row.scope == "line" and not _is_cheaper(reference, row, row.gap_error)]
    return min(cheaper or simpler or [reference], key=lambda row: row.cost_per_km_year)


def _rivals(rows: list[Scenario], best: Scenario, reference: Scenario) -> list[Scenario]:
    if best.question == "interval":
        oftener = [row for row in rows if row.interval_months < best.interval_months]
        next_step = sorted(oftener, key=lambda row: row.interval_months)[-1:]
        return [row for row in rows if row is not best and (row is reference or row in next_step)]
    return [
        row
        for row in rows
        if row is not best and (best.question == "policy" or row.strategy == best.strategy)
    ]


def _is_cheaper(one: Scenario, other: Scenario, error: float) -> bool:
    return other.cost_per_km_year - one.cost_per_km_year > max(
        2 * error, _WORTH_CHANGING * other.cost_per_km_year
    )


def _is_worse(one: Scenario, other: Scenario) -> bool:
    return one.share_past_limit - other.share_past_limit > max(0.1 * other.share_past_limit, _NOTICEABLE)


def _on_budget(rows: list[Scenario], budget: float) -> tuple[Scenario, Figure]:
    worst, programme = (row for row in rows if row.budget_per_year == budget)
    gap = worst.share_past_limit - programme.share_past_limit
    is_clear = abs(gap) > 2 * hypot(worst.share_error, programme.share_error)
    spent = programme.works_per_km_year / worst.works_per_km_year if worst.works_per_km_year else 1.0
    best = worst if is_clear and gap < 0 and spent > _ALL_SPENT else programme
    shares = {"programme": percent(programme.share_past_limit), "worst": percent(worst.share_past_limit)}
    sentences = [
        worded(_SAME_MONEY, budget=amount(budget), years=amount(programme.years or 0), **shares),
    ]
    if spent <= _ALL_SPENT:
        sentences.append(worded(_MONEY_LEFT, spent=percent(spent)))
    else:
        sentences.append(_FOLLOW[best.strategy] if is_clear else _TOO_CLOSE)
    by_budget = [row for row in rows if row.strategy == "programme"]
    place = by_budget.index(programme)
    for row in by_budget[max(place - 1, 0) : place] + by_budget[place + 1 : place + 2]:
        figures = {"budget": amount(row.budget_per_year or 0), "share": percent(row.share_past_limit)}
        sentences.append(worded(_OTHER_MONEY, **figures))
    return best, _paragraph(sentences)


def _about(sentence: Figure, row: Scenario) -> Figure:
    name = {
        "policy": row.strategy,
        "scope": f"{row.strategy} {row.scope}",
        "interval": "monthly" if row.interval_months == 1 else "interval",
    }[row.question]
    practice = worded(_PRACTICES[name], months=amount(round(row.interval_months, 1)))
    return worded(
        sentence, practice=practice, cost=amount(row.cost_per_km_year), share=percent(row.share_past_limit)
    )


def _paragraph(sentences: list[Figure]) -> Figure:
    english, french = (
        " ".join(text[0].upper() + text[1:] for text in texts) for texts in zip(*sentences, strict=True)
    )
    return english, french
