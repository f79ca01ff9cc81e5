"""What readers must be told about a programme."""

from collections.abc import Iterator

import pandas as pd

from wearline.messages import Notice
from wearline.planning.numbers import Figure, amount, percent, worded
from wearline.programme.budget.search import Allocation
from wearline.settings import Settings

_WORDS = {
    "budget_too_small": (
        "The budget cannot pay for one point, which costs {least}, so nothing is planned. "
        "Check that budget.per_year and the costs are in the same currency.",
        "Le budget ne couvre pas un seul point, qui coûte {least} : rien n'est programmé. "
        "Vérifiez que budget.per_year et les coûts sont dans la même monnaie.",
    ),
    "works_deferred": (
        "The budget puts off {km} km of works. About {left} of the length will be past the limit, against "
        "{funded} if all were done when due, which takes {need} a year on average.",
        "Le budget reporte {km} km de travaux. Environ {left} du linéaire sera hors limite, contre "
        "{funded} si tout était fait à l'échéance, ce qui demande {need} par an en moyenne.",
    ),
    "failed_deferred": (
        "The budget puts off {km} km of works on what has already failed.",
        "Le budget reporte {km} km de travaux sur ce qui est déjà hors limite.",
    ),
    "programme_time_limit": (
        "The search for the programme ran out of time, within {gap} of the best. It fits the budget, "
        "but another run may give another. To avoid this, raise budget.time_limit_s.",
        "La recherche du programme a épuisé son temps, à {gap} au plus du meilleur. Il respecte le budget, "
        "mais peut changer d'un calcul à l'autre. Pour l'éviter, augmentez budget.time_limit_s.",
    ),
}


def programme_notices(
    years: pd.DataFrame, deferred: pd.DataFrame, found: Allocation, settings: Settings
) -> Iterator[Notice]:
    whole, costs = years[years["line"].isna()], settings.costs
    least = costs.per_site + costs.preventive_per_km * settings.line.step_m / 1000
    put_off = amount((deferred["to_m"] - deferred["from_m"]).sum() / 1000)
    if whole["budget"].max() < least:
        yield _notice("budget_too_small", least=amount(least))
    elif len(deferred) and whole["share_past_limit"].isna().any():
        yield _notice("failed_deferred", km=put_off)
    elif len(deferred):
        yield _notice(
            "works_deferred",
            km=put_off,
            left=percent(whole["share_past_limit"].mean()),
            funded=percent(whole["share_past_limit_if_funded"].mean()),
            need=amount(whole["need"].mean()),
        )
    if found.timed_out:
        yield _notice("programme_time_limit", gap=percent(found.gap))


def _notice(code: str, **figures: Figure) -> Notice:
    return Notice(code, *worded(_WORDS[code], **figures))
