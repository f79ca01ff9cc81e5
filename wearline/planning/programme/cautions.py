"""What readers must be told about a programme."""

from collections.abc import Iterator

import pandas as pd

from wearline.notices import Notice
from wearline.planning.numbers import amount, percent
from wearline.policies.budget.search import Allocation
from wearline.settings import Settings


def programme_notices(
    years: pd.DataFrame, deferred: pd.DataFrame, found: Allocation, settings: Settings
) -> Iterator[Notice]:
    whole, costs = years[years["line"].isna()], settings.costs
    least = costs.per_site + costs.preventive_per_km * settings.line.step_m / 1000
    if whole["budget"].max() < least:
        yield Notice(
            "budget_too_small",
            f"The budget cannot pay for one point, which costs {amount(least, 'en')}, so nothing is planned. "
            "Check that budget.per_year and the costs are in the same currency.",
            f"Le budget ne couvre pas un seul point, qui coûte {amount(least, 'fr')} : rien n'est programmé. "
            "Vérifiez que budget.per_year et les coûts sont dans la même monnaie.",
        )
    elif len(deferred):
        km = (deferred["to_m"] - deferred["from_m"]).sum() / 1000
        left, funded = whole["share_past_limit"].mean(), whole["share_past_limit_if_funded"].mean()
        yield Notice(
            "works_deferred",
            f"The budget puts off {amount(km, 'en')} km of works. About {percent(left, 'en')} of the length will "
            f"be past the limit, against {percent(funded, 'en')} if all were done when due, which takes "
            f"{amount(whole['need'].mean(), 'en')} a year on average.",
            f"Le budget reporte {amount(km, 'fr')} km de travaux. Environ {percent(left, 'fr')} du linéaire sera "
            f"hors limite, contre {percent(funded, 'fr')} si tout était fait à l'échéance, ce qui demande "
            f"{amount(whole['need'].mean(), 'fr')} par an en moyenne.",
        )
    if found.timed_out:
        yield Notice(
            "programme_time_limit",
            f"The search for the programme ran out of time, within {percent(found.gap, 'en')} of the best. It fits "
            "the budget, but another run may give another. To avoid this, raise budget.time_limit_s.",
            f"La recherche du programme a épuisé son temps, à {percent(found.gap, 'fr')} au plus du meilleur. Il "
            "respecte le budget, mais peut changer d'un calcul à l'autre : augmentez budget.time_limit_s.",
        )
