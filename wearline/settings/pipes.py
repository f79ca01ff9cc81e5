"""Settings for water mains."""

from datetime import date
from typing import Any, Literal

from pydantic import Field, field_validator

from wearline.settings.base import Group


class Pipes(Group):
    """Water mains: the records, the covariates and the forecast."""

    records_from: date | None = Field(
        None, description="Day from which every failure was recorded; unset, inferred from the log"
    )
    horizon_years: float = Field(5, gt=0, le=50, description="Length of the forecast")
    covariates: list[str] | None = Field(
        None, description="Inventory columns, bare or in log(); unset, log(length_m) or those of DONBRUT.TXT"
    )
    categories: list[str] = Field([], description="Covariates whose numbers are codes, not amounts")
    coefficients: Literal["auto", "own", "shared"] = Field(
        "auto", description="Three strata with their own, or two with shared ones; auto tests which"
    )
    line: str | None = Field(
        None, description="Inventory column that groups pipes for teams, such as a district"
    )
    legacy_files: bool = Field(False, description="Also write PARESTI.TXT and DEFPREV.TXT into each run")

    @field_validator("records_from", mode="before")
    @classmethod
    def _a_year_is_its_first_day(cls, given: Any) -> Any:
        return date(given, 1, 1) if isinstance(given, int) and 1000 <= given <= 9999 else given
