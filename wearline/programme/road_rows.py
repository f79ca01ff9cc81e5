"""One road's rows of each table of the programme."""

from dataclasses import dataclass

from wearline.programme.horizon import Horizon
from wearline.programme.interventions import intervention_rows
from wearline.programme.outcomes import outcomes
from wearline.programme.savings import PlanRules
from wearline.programme.section_rows import Columns, deferred_columns, section_columns
from wearline.programme.sections import DatedSections
from wearline.programme.sites import Row
from wearline.programme.tables import works_columns, year_columns
from wearline.programme.thresholds import threshold_rows
from wearline.settings import Settings


@dataclass(frozen=True)
class RoadRows:
    """`thresholds` and `dates` complete the rows of the road's zones."""

    sections: Columns
    works: Columns
    deferred: Columns
    years: Columns
    thresholds: list[Row]
    dates: list[Row]

    @classmethod
    def of(cls, plan: DatedSections, need: DatedSections, horizon: Horizon, settings: Settings) -> "RoadRows":
        """`need` is the road's plan without a budget, which may be `plan` itself."""
        rules = PlanRules.of(settings)
        found = outcomes(plan, horizon, rules)
        funded = found if plan is need else outcomes(need, horizon, rules)
        return cls(
            section_columns(plan, horizon, rules),
            works_columns(plan, found, horizon, rules),
            deferred_columns(plan, horizon),
            year_columns((plan, found), (need, funded), horizon, rules),
            list(threshold_rows(need.works, horizon, rules)) if rules.by_savings else [],
            list(intervention_rows(plan, horizon, rules, settings.works)),
        )
