"""Settings for costs and the budget."""

from pydantic import Field

from wearline.settings.base import Group


class Costs(Group):
    """Costs, all in one currency."""

    preventive_per_km: float = Field(103.3, gt=0, description="Renewing one km")
    failure_surcharge: float = Field(
        3, ge=0, description="Paid on top when renewing past the limit, in times the preventive cost"
    )
    inspection_per_km: float = Field(50, ge=0, description="Inspecting one km once")


class Budget(Group):
    """The yearly budget. Without one, the programme says what each year will need."""

    per_year: float | None = Field(None, gt=0, description="Money for works, each year")
