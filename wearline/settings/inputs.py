"""Settings for reading and validating input files."""

from typing import Literal

from pydantic import Field

from wearline.settings.base import Group


class Columns(Group):
    """Headers of your files, only where they are not recognised."""

    line: str | list[str] | None = Field(None, description="Header of the line's name; several are joined")
    position: str | None = Field(None, description="Header of the position along the line")
    position_end: str | None = Field(None, description="Header of the end, where a reading covers an extent")
    position_unit: Literal["m", "km", "mi"] | None = Field(None, description="Unit of positions")
    date: str | None = Field(None, description="Header of the date or year")
    traffic: str | None = Field(None, description="Header of the daily traffic, for the decay curves")
    covariates: list[str] = Field([], description="Headers of columns to fit as covariates of lifetime")


class Campaigns(Group):
    """How campaigns are dated and told apart."""

    month: int = Field(9, ge=1, le=12, description="Usual month; a bare year means the 15th of it")
    gap_days: float = Field(45, gt=0, description="A longer pause in a line's readings starts a new campaign")
    interval_months: float | None = Field(
        None, gt=0, description="Time between future campaigns; unset, the usual one in the data"
    )
