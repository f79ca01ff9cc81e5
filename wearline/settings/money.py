"""Settings for costs and the budget."""

import math
from typing import Self

from pydantic import Field, model_validator

from wearline.messages import Message
from wearline.settings.base import Group


class Costs(Group):
    """Costs, all in one currency."""

    preventive_per_km: float = Field(103.3, gt=0, description="Renewing one km")
    failure_surcharge: float = Field(
        3, ge=0, description="Paid on top when renewing past the limit, in times the preventive cost"
    )
    inspection_per_km: float = Field(50, ge=0, description="Inspecting one km once")
    per_site: float = Field(0, ge=0, description="Opening a work site; neighbours renewed together share one")
    discount_rate: float = Field(0, ge=0, lt=1, description="Yearly rate at which later costs are discounted")
    confirmed: bool = Field(
        False, description="These costs are yours, not examples; setting preventive_per_km implies it"
    )

    @property
    def monthly_discount(self) -> float:
        """The discount rate as the policies take it: continuous, and per month."""
        return math.log1p(self.discount_rate) / 12


class Budget(Group):
    """The yearly budget. Without one, the programme says what each year will need."""

    per_year: float | None = Field(None, gt=0, description="Money for works, each year")
    first_year: float | None = Field(
        None, ge=0, description="Money left for the programme's first calendar year; unset, per_year"
    )
    target_share: float | None = Field(
        None, ge=0, lt=1, description="Find the yearly budget that keeps at most this share past the limit"
    )
    years: int = Field(5, ge=1, le=20, description="Calendar years that the programme covers")
    gap: float = Field(
        0.005, ge=0, lt=1, description="Stop once a better programme could gain only this share"
    )
    time_limit_s: float = Field(60, gt=0, description="Stop the search after this long whatever the gap")

    @model_validator(mode="after")
    def _first_year_has_a_budget(self) -> Self:
        if self.first_year is not None and self.per_year is None:
            raise ValueError(Message("bad_setting.first_year"))
        return self
