"""What readers must be told about a programme."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from wearline.messages import Message, Notice, joined
from wearline.programme.planner import NetworkWorks
from wearline.settings import Settings


def programme_notices(
    years: pd.DataFrame, deferred: pd.DataFrame, found: NetworkWorks, settings: Settings, least: float = 0.0
) -> Iterator[Notice]:
    """For a plan within a budget. `least` is the cost of the cheapest works: one point and its site."""
    whole = years[years["line"].isna()]
    put_off = (deferred["to_m"] - deferred["from_m"]).sum() / 1000
    caveat = Message("placeholder.sentence") if settings.has_placeholder_costs else None

    def with_sums(message: Message) -> Notice:
        return replace(Notice.of(joined([message, caveat]) or message), code=message.code)

    if whole["budget"].max() < least:
        yield with_sums(Message("budget_too_small", least=least))
    elif len(deferred):
        left, funded, need = whole[["share_past_limit", "share_past_limit_if_funded", "need"]].mean()
        yield with_sums(Message("works_deferred", km=put_off, left=left, funded=funded, need=need))
    for row in whole[whole["spend"] > whole["budget"] * (1 + 1e-9)].to_dict("records"):
        yield with_sums(
            Message("committed_over_budget", year=row["year"], cost=row["spend"], budget=row["budget"])
        )
    if found.timed_out:
        yield Notice.of(Message("programme_time_limit", gap=float(found.gaps.max())))
