"""Settings for what is measured, and for how the plan is made from it."""

from collections.abc import Iterable
from typing import Literal, Self

from pydantic import Field, model_validator

from wearline.messages import Message
from wearline.settings.base import Group

# Default grade bounds, as shares of the limit added to it. A marking's limit of 150 gives 100, 200 and 300.
USUAL_BOUNDS = {"down": (-1 / 3, 1 / 3, 1.0), "up": (-0.5, -0.25, 0.25)}


class Indicator(Group):
    """What is measured: one or two indicators."""

    name: str = Field(pattern=r"^\w+$", description="Short name, and its header in clean input")
    column: str | None = Field(None, description="Its header in your files, if not recognised")
    unit: str = Field("", description="Its unit, shown in reports")
    limit: float = Field(description="A point has failed at its first reading at or past this")
    worsens: Literal["down", "up"] = Field(description="The way it moves with wear")
    minimum: float | None = Field(None, description="Lowest plausible reading")
    maximum: float | None = Field(None, description="Highest plausible reading")
    new_level: float | None = Field(
        None, description="Level of new work, for the prior; unset, the best readings'"
    )
    grades: list[float] = Field([], description="Bounds of the grades shown on the page")

    @property
    def sign(self) -> float:
        """+1 or -1, so that `sign * reading` rises with wear."""
        return 1.0 if self.worsens == "up" else -1.0

    def bounds(self, other_limits: Iterable[float] = ()) -> tuple[float, ...]:
        """The bounds between grades, from good to bad. Every limit is one of them."""
        usual = [float(f"{self.limit + abs(self.limit) * step:.2g}") for step in USUAL_BOUNDS[self.worsens]]
        return tuple(
            sorted({self.limit, *other_limits, *(self.grades or usual)}, reverse=self.worsens == "down")
        )

    @model_validator(mode="after")
    def _limit_is_plausible(self) -> Self:
        if self.minimum is not None and self.limit < self.minimum:
            raise ValueError(Message("bad_setting.limit_low", limit=self.limit, minimum=self.minimum))
        if self.maximum is not None and self.limit > self.maximum:
            raise ValueError(Message("bad_setting.limit_high", limit=self.limit, maximum=self.maximum))
        return self


class LineSettings(Group):
    """How a line is cut."""

    step_m: float = Field(100, gt=0, description="Length of a point")
    min_section_m: float | None = Field(
        None, gt=0, description="Shortest work section; unset, 500 m or two points, whichever is longer"
    )

    @property
    def shortest_section_m(self) -> float:
        return self.min_section_m or max(500, 2 * self.step_m)


class WorksSettings(Group):
    """When crews work."""

    season: tuple[int, int] = Field((3, 10), description="First and last month of the working season")
    month: int = Field(
        3, ge=0, le=12, description="Usual month of unlogged works; 0 dates them midway between campaigns"
    )
    lead_days: float = Field(90, ge=0, description="Least time from a finding to the works")
    log_is_complete: bool = Field(False, description="Trust the works log alone and infer no renewal")

    @model_validator(mode="after")
    def _season_is_in_months(self) -> Self:
        if not all(1 <= month <= 12 for month in self.season):
            raise ValueError(Message("bad_setting.season", months=self.season))
        return self


class Zones(Group):
    """How points are grouped into zones."""

    count: int | None = Field(None, ge=1, le=26, description="Zones per line; unset, chosen from the data")
    features: Literal["wear", "history"] = Field(
        "wear", description="Group by speed of wear, or by the raw series of readings"
    )


class Models(Group):
    """Which models the plan rests on."""

    lifetime: Literal["mle", "wem"] = Field(
        "mle", description="Weibull fit: maximum likelihood, or WEM (Redondin et al., 2018)"
    )
    mixture: bool = Field(True, description="Use a mixture of two Weibulls where the data call for one")
    wear: Literal["auto", "plain"] = Field(
        "auto", description="Form of wear chosen from the data, or a plain gamma process"
    )
    forecast: Literal["auto", "wear", "learned"] = Field(
        "auto", description="The wear model, the learner, or a blend of the two chosen by backtest"
    )
    prior_life_months: float = Field(
        36, gt=0, le=1200, description="Months from new work to the limit, believed until the readings tell"
    )
    prior_age_power: float = Field(
        1, ge=0.2, le=3, description="Believed likewise: below 1 wear slows with age, above 1 it speeds up"
    )
    threshold: Literal["exact", "approximate"] = Field(
        "exact", description="Threshold from the exact cost, or from the papers' approximation"
    )


class PlanSettings(Group):
    """How dates are set."""

    risk: float = Field(0.2, gt=0, lt=1, description="Share of a section's length allowed past the limit")
    policy: Literal["auto", "threshold", "age"] = Field(
        "auto", description="Policy to plan on; auto takes the cheaper in each zone"
    )


class BacktestSettings(Group):
    """The backtest on past campaigns."""

    campaigns: int = Field(5, ge=1, description="Past campaigns that `wearline backtest` forecasts")


class Compute(Group):
    """Where the work is done."""

    workers: int | None = Field(None, ge=1, description="Processes for a large network; unset, every core")
    dask_scheduler: str | None = Field(None, description="Address of a Dask scheduler to use instead")
    cache_mb: float = Field(1000, ge=0, description="Room for the results kept in cache/ between runs")
