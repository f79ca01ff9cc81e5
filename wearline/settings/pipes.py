"""Settings for water mains."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from wearline.messages import Message
from wearline.settings.base import Group

ModelName = Literal["poisson_gamma", "weibull"]
# The tables that pipes share with lines, and those of their keys that apply to pipes.
PIPE_KEYS = {
    "costs": ("per_site", "discount_rate"),
    "budget": ("per_year", "first_year", "years"),
    "works": ("season", "lead_days"),
}


class Pipes(Group):
    """Water mains: the records, the covariates and the forecast."""

    records_from: date | None = Field(
        None, description="Day from which every failure was recorded; unset, inferred from the log"
    )
    horizon_years: float = Field(5, gt=0, le=50, description="Length of the forecast")
    model: Literal["auto", "poisson_gamma", "weibull"] = Field(
        "auto", description="Failure model; auto takes the better on earlier years"
    )
    covariates: list[str] | None = Field(
        None,
        description="Inventory columns, bare or in log(); unset, log of length and diameter, or DONBRUT's",
    )
    categories: list[str] = Field([], description="Covariates whose numbers are codes, not amounts")
    material: str | None = Field(
        None, description='Inventory column of the material, for cohorts, if not recognised; "" for none'
    )
    coefficients: Literal["auto", "own", "shared"] = Field(
        "auto", description="Weibull: three strata with their own, or two with shared ones; auto tests which"
    )
    line: str | None = Field(
        None, description="Inventory column that groups pipes for teams, such as a district"
    )
    legacy_files: bool = Field(
        False, description="Plan on the Weibull, and write PARESTI.TXT and DEFPREV.TXT"
    )

    @property
    def candidates(self) -> tuple[ModelName, ...]:
        """The models that a run may choose between. A setting that only the Weibull has selects it."""
        if self.model != "auto":
            return (self.model,)
        return ("weibull",) if self._needs_weibull else ("poisson_gamma", "weibull")

    @property
    def _needs_weibull(self) -> bool:
        return self.legacy_files or self.coefficients != "auto"

    @field_validator("records_from", mode="before")
    @classmethod
    def _a_year_is_its_first_day(cls, given: Any) -> Any:
        return date(given, 1, 1) if isinstance(given, int) and 1000 <= given <= 9999 else given

    @model_validator(mode="after")
    def _model_has_its_settings(self) -> Self:
        if self.model == "poisson_gamma" and self._needs_weibull:
            raise ValueError(Message("pipe_error.weibull_only"))
        return self


class Replacement(Group):
    """Water mains: what repairs and replacement cost, and how pipes are grouped into projects."""

    repair_cost: float | None = Field(
        None, gt=0, description="Cost of one failure: repair, water lost, damage; unset, a placeholder"
    )
    cost_per_m: PositiveFloat | Annotated[dict[PositiveFloat, PositiveFloat], Field(min_length=1)] | None = (
        Field(
            None,
            description="Replacing a metre, or by diameter as {100 = 400, 300 = 750}; unset, a placeholder",
        )
    )
    diameter: str | None = Field(
        None, description="Inventory column of the diameter for cost_per_m, if not recognised"
    )
    critical: str | None = Field(
        None, description="Inventory column that marks critical pipes, if not recognised"
    )
    critical_weight: PositiveFloat | Annotated[dict[str, PositiveFloat], Field(min_length=1)] | None = Field(
        None,
        description="Factor on the cost of a critical pipe's failure, or by value as {high = 5, low = 1}",
    )
    service_life_years: float = Field(
        100, ge=10, le=200, description="Years over which a new pipe is written off"
    )
    ageing: float | None = Field(
        None,
        ge=0,
        le=0.2,
        description="Yearly rise of a pipe's failure rate, as 0.02; unset, from the records",
    )
    group: str | None = Field(
        None, description='Inventory column of the street or group, if not recognised; "" for none'
    )
    shortest_project_m: float = Field(50, ge=0, description="No shorter project is planned")
    longest_project_m: float = Field(
        1000, gt=0, description="A longer street or run of pipes is cut in parts"
    )
    fill_budget: bool = Field(
        True, description="Spend the budget even on projects that do not yet pay in repairs avoided"
    )

    @model_validator(mode="after")
    def _every_key_has_an_effect(self) -> Self:
        if self.critical and self.critical_weight is None:
            raise ValueError(Message("pipe_error.no_weight"))
        if self.diameter and not isinstance(self.cost_per_m, dict):
            raise ValueError(Message("pipe_error.no_cost_table"))
        if self.longest_project_m < 2 * self.shortest_project_m:
            raise ValueError(Message("pipe_error.project_lengths"))
        return self
