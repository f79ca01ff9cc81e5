"""All the settings together."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from wearline.messages import Message
from wearline.settings.base import Group
from wearline.settings.delivery import Mail, Reports, ScheduleSettings, Team
from wearline.settings.inputs import Campaigns, Columns, Files, Filter, Validation
from wearline.settings.map import MapSettings
from wearline.settings.money import Budget, Costs
from wearline.settings.network import RoadClass, Treatment
from wearline.settings.pipes import Pipes, Replacement
from wearline.settings.planning import (
    BacktestSettings,
    Compute,
    Indicator,
    LineSettings,
    Models,
    PlanSettings,
    WorksSettings,
    Zones,
)
from wearline.settings.presets import PRESETS

Asset = Literal["marking", "pavement", "track", "pipe"]
RESERVED_NAMES = {"line", "position_m", "end_m", "date", "row", "traffic"}


class Settings(Group):
    """A workspace's settings. Build them with `make_settings`, which applies the preset."""

    asset: Asset = Field("marking", description="The preset that gives every other key its default")
    columns: Columns = Columns()
    files: Files = Files()
    filters: list[Filter] = Field([])
    validation: Validation = Validation()
    campaigns: Campaigns = Campaigns()
    line: LineSettings = LineSettings()
    aliases: dict[str, str] = Field({}, description="Roads that were renamed: the old name, then today's")
    indicators: list[Indicator] = Field([], max_length=2)
    costs: Costs = Costs()
    classes: list[RoadClass] = Field([])
    treatments: list[Treatment] = Field([], max_length=20)
    budget: Budget = Budget()
    works: WorksSettings = WorksSettings()
    zones: Zones = Zones()
    models: Models = Models()
    plan: PlanSettings = PlanSettings()
    backtest: BacktestSettings = BacktestSettings()
    pipes: Pipes = Pipes()
    replacement: Replacement = Replacement()
    reports: Reports = Reports()
    map: MapSettings = MapSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    mail: Mail = Mail()
    teams: list[Team] = Field([])
    compute: Compute = Compute()

    @property
    def has_placeholder_costs(self) -> bool:
        """Whether the price of a renewal is still the preset's, which is only an example."""
        if self.asset == "pipe":
            return self.replacement.repair_cost is None or self.replacement.cost_per_m is None
        preset = PRESETS[self.asset].get("costs", {}).get("preventive_per_km", Costs().preventive_per_km)
        return not self.costs.confirmed and self.costs.preventive_per_km == preset

    @field_validator("aliases")
    @classmethod
    def _aliases_end_somewhere(cls, aliases: dict[str, str]) -> dict[str, str]:
        newer = {
            "".join(old.casefold().split()): "".join(new.casefold().split()) for old, new in aliases.items()
        }
        if not all((*newer, *newer.values())):
            raise ValueError(Message("bad_network.alias_blank"))
        for old, name in zip(aliases, newer, strict=False):
            for _ in newer:
                name = newer.get(name, name)
            if newer.get(name, name) != name:
                raise ValueError(Message("bad_network.alias_loop", name=old))
        return aliases

    def costs_in(self, index: int) -> Costs:
        """The costs in the class of this index, or in none for -1. Its weight multiplies the surcharge."""
        if index < 0:
            return self.costs
        own, costs = self.classes[index], self.costs
        price = own.preventive_per_km or costs.preventive_per_km
        return costs.model_copy(
            update={"preventive_per_km": price, "failure_surcharge": costs.failure_surcharge * own.weight}
        )

    @model_validator(mode="after")
    def _classes_and_treatments_make_sense(self) -> Self:
        for table in ("classes", "treatments"):
            names = ["".join(one.name.casefold().split()) for one in getattr(self, table)]
            if repeated := next((name for name in names if names.count(name) > 1), None):
                raise ValueError(Message("bad_network.repeated", table=table, name=repeated))
        known = {one.name: one for one in self.indicators}
        for name, key, limit in ((one.name, *pair) for one in self.classes for pair in one.limits.items()):
            if key not in known:
                raise ValueError(
                    Message("bad_network.unknown_indicator", name=name, indicator=key, known=list(known))
                )
            low, high = known[key].minimum, known[key].maximum
            if (low is not None and limit < low) or (high is not None and limit > high):
                raise ValueError(Message("bad_network.limit", name=name, indicator=key, limit=limit))
        return self

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        names = [indicator.name for indicator in self.indicators]
        if not names and self.asset != "pipe":
            raise ValueError(Message("bad_setting.no_indicator"))
        if len(set(names)) < len(names) or RESERVED_NAMES & set(names):
            raise ValueError(
                Message("bad_setting.indicator_names", names=names, reserved=sorted(RESERVED_NAMES))
            )
        teams = [team.name.casefold() for team in self.teams]
        if len(set(teams)) < len(teams):
            raise ValueError(Message("bad_setting.team_names"))
        return self
