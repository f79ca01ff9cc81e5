"""What readers must be told about a programme."""

from collections.abc import Iterator

import pandas as pd

from wearline.messages import Message, Notice
from wearline.programme.budget.search import Allocation
from wearline.settings import Settings


def programme_notices(
    years: pd.DataFrame, deferred: pd.DataFrame, found: Allocation, settings: Settings
) -> Iterator[Notice]:
    whole, costs = years[years["line"].isna()], settings.costs
    least = costs.per_site + costs.preventive_per_km * settings.line.step_m / 1000
    put_off = (deferred["to_m"] - deferred["from_m"]).sum() / 1000
    if whole["budget"].max() < least:
        yield Notice.of(Message("budget_too_small", least=least))
    elif len(deferred) and whole["share_past_limit"].isna().any():
        yield Notice.of(Message("failed_deferred", km=put_off))
    elif len(deferred):
        left, funded, need = whole[["share_past_limit", "share_past_limit_if_funded", "need"]].mean()
        yield Notice.of(Message("works_deferred", km=put_off, left=left, funded=funded, need=need))
    if found.timed_out:
        yield Notice.of(Message("programme_time_limit", gap=found.gap))
