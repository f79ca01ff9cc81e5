"""Settings for water mains."""

from datetime import date

from pydantic import Field

from wearline.settings.base import Group


class Pipes(Group):
    """Water mains: the records, the covariates and the forecast."""

    records_from: date | None = Field(None, description="Day from which every failure was recorded")
    horizon_years: float = Field(5, gt=0, description="Length of the forecast")
    covariates: list[str] = Field(["log(length_m)"], description="Inventory columns, bare or in log()")
