"""One simulated strategy."""

from dataclasses import dataclass

from wearline.messages import Message


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A row of the scenarios table, before any recommendation.

    `gap_error` is the standard error of its difference in cost from the current practice.
    """

    question: str
    strategy: str
    interval_months: float
    cost_per_km_year: float
    cost_error: float
    works_per_km_year: float
    share_past_limit: float
    share_error: float
    scope: str | None = None
    budget_per_year: float | None = None
    years: int | None = None
    trigger: float | None = None
    saving_per_km_year: float | None = None
    saving_error: float | None = None
    note: Message | None = None
    gap_error: float = 0.0
