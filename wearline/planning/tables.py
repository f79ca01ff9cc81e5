"""A line's plan as its rows in each of a run's tables."""

import pyarrow as pa

from wearline.planning import point_tables, zone_tables
from wearline.planning.line import LinePlan
from wearline.settings import Settings
from wearline.tables.plan import (
    CURVES,
    CYCLES,
    MERGES,
    MODELS,
    POINTS,
    READINGS,
    SEASONS,
    WEAR,
    ZONES,
)

# The lifetimes with their covariates. It is not published: the network's regression is fitted on it.
COVARIATES = "covariates.parquet"


def line_tables(plan: LinePlan, settings: Settings) -> dict[str, pa.Table]:
    """The tables by file name. The programme later adds the zones' dates and the thresholds of its works."""
    history = plan.history
    tables = {
        ZONES.file: zone_tables.zones_table(plan),
        MODELS.file: zone_tables.models_table(plan),
        WEAR.file: zone_tables.wear_table(plan),
        CURVES.file: zone_tables.curves_table(plan, settings.costs),
        MERGES.file: zone_tables.merges_table(history),
        POINTS.file: point_tables.points_table(plan),
        SEASONS.file: point_tables.seasons_table(history),
        CYCLES.file: point_tables.cycles_table(history),
        READINGS.file: point_tables.readings_table(history),
    }
    if settings.columns.covariates:
        tables[COVARIATES] = point_tables.covariates_table(history, settings.columns.covariates)
    return tables
