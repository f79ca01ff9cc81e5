"""Which scenario answers each question, and why, in plain words."""

from math import hypot

from wearline.messages import LANGUAGES, Message
from wearline.studies.compare.scenario import Scenario

# These three are judgements, not estimates. A change of practice must save 1% of the cost to be worth
# the trouble. A condition counts as worse if the share past the limit is a tenth higher, and also higher
# by 0.2% of the length. A strategy that spends 95% of a budget has used it up: sections are indivisible.
_WORTH_CHANGING, _NOTICEABLE = 0.01, 0.002
_ALL_SPENT = 0.95

# A paragraph in English, then in French.
Advice = tuple[str, str]


def advise(rows: list[Scenario], *, interval: float, budget: float, risk: float) -> tuple[Scenario, Advice]:
    """The recommended row of one question, and why. `interval` and `budget` are those in force."""
    if rows[0].question == "budget":
        return _on_budget(rows, budget)
    if rows[0].question == "gain":
        return _on_gain(rows)
    if rows[0].question == "interval":
        reference = min(rows, key=lambda row: abs(row.interval_months - interval))
    else:
        reference = next(row for row in rows if (row.strategy, row.scope) == ("threshold", "zone"))
    best = _best(rows, reference, risk)
    sentences = [_about("best", best)]
    cheapest = min(rows, key=lambda row: row.cost_per_km_year)
    misleading = cheapest is not best and _is_worse(cheapest, best)
    others = [row for row in _rivals(rows, best, reference) if not (misleading and row is cheapest)]
    # With no age that pays, or one zone to a line, two rows are one practice.
    distinct = {row.cost_per_km_year: row for row in reversed([best, *others])}
    sentences += [_about("other", row) for row in others if distinct[row.cost_per_km_year] is row]
    if misleading:
        sentences.append(_about("false_saving", cheapest))
    if min(row.share_past_limit for row in rows) > risk:
        sentences.append(Message("advice.beyond_risk", risk=risk))
    return best, _paragraph(sentences)


def _best(rows: list[Scenario], reference: Scenario, risk: float) -> Scenario:
    """The cheapest row whose condition is no worse than the reference's.

    The surcharge does not grow with the time spent past the limit, so neglect can look cheap.
    """
    within_risk = [row for row in rows if row.share_past_limit <= risk]
    if within_risk and reference not in within_risk:
        return min(within_risk, key=lambda row: row.cost_per_km_year)
    sound = [row for row in within_risk or rows if not _is_worse(row, reference)]
    cheaper = [row for row in sound if _is_cheaper(row, reference, row.gap_error)]
    # One rule for the line is simpler to follow, so rules by zone must be clearly cheaper.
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


def _on_budget(rows: list[Scenario], budget: float) -> tuple[Scenario, Advice]:
    worst, programme = (row for row in rows if row.budget_per_year == budget)
    gap = worst.share_past_limit - programme.share_past_limit
    is_clear = abs(gap) > 2 * hypot(worst.share_error, programme.share_error)
    spent = programme.works_per_km_year / worst.works_per_km_year if worst.works_per_km_year else 1.0
    best = worst if is_clear and gap < 0 and spent > _ALL_SPENT else programme
    shares = {"programme": programme.share_past_limit, "worst": worst.share_past_limit}
    sentences = [Message("advice.same_money", budget=budget, count=programme.years or 0, **shares)]
    if spent <= _ALL_SPENT:
        sentences.append(Message("advice.money_left", spent=spent))
    else:
        sentences.append(Message(f"advice.follow_{best.strategy}" if is_clear else "advice.too_close"))
    by_budget = [row for row in rows if row.strategy == "programme"]
    place = by_budget.index(programme)
    for row in by_budget[max(place - 1, 0) : place] + by_budget[place + 1 : place + 2]:
        sentences.append(
            Message("advice.other_money", budget=row.budget_per_year, share=row.share_past_limit)
        )
    return best, _paragraph(sentences)


def _on_gain(rows: list[Scenario]) -> tuple[Scenario, Advice]:
    """What the plan, the first row, saves against each rival. A saving must exceed twice its error."""
    (plan, *rivals), best, sentences = rows, rows[0], []
    for rival in rivals:
        saving, margin = rival.saving_per_km_year or 0.0, 2 * (rival.saving_error or 0.0)
        verdict = "saves" if saving > margin else "loses" if saving < -margin else "saves_nothing"
        if (
            verdict == "loses"
            and rival.cost_per_km_year < best.cost_per_km_year
            and not _is_worse(rival, plan)
        ):
            best = rival
        figures = {"saving": abs(saving), "margin": margin, "part": abs(saving) / rival.cost_per_km_year}
        name = Message(f"practice.{rival.strategy}", trigger=rival.trigger)
        sentences.append(Message(f"advice.{verdict}", rival=name, **figures))
        sentences.append(
            Message("advice.conditions", plan=plan.share_past_limit, rival=rival.share_past_limit)
        )
    return best, _paragraph(sentences)


def _about(sentence: str, row: Scenario) -> Message:
    """The phrase `advice.SENTENCE`, filled with a row's practice, cost and condition."""
    name = {
        "policy": row.strategy,
        "scope": f"{row.strategy}_{row.scope}",
        "interval": "monthly" if row.interval_months == 1 else "interval",
    }[row.question]
    practice = Message(f"practice.{name}", months=round(row.interval_months, 1))
    return Message(
        f"advice.{sentence}", practice=practice, cost=row.cost_per_km_year, share=row.share_past_limit
    )


def _paragraph(sentences: list[Message]) -> Advice:
    """Each sentence gets its capital here, since one may open with the name of a practice."""
    texts = ([sentence.text(language) for sentence in sentences] for language in LANGUAGES)
    english, french = (" ".join(text[0].upper() + text[1:] for text in one) for one in texts)
    return english, french
