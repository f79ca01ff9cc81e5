"""From failures to money: each pipe's threshold and economic year, and the thresholds by cohort."""

import math

import numpy as np
import pandas as pd

from wearline.arrays import Floats
from wearline.messages import Message, Notice
from wearline.pipes.exposure import PipeExposure
from wearline.pipes.prices import PipePrices
from wearline.policies.replacement import threshold_rate, years_to_threshold
from wearline.settings import Settings

FURTHEST_YEARS = 100  # No failure rate can be carried further than this with any meaning.


def ageing_rate(exposure: PipeExposure, stated: float | None) -> tuple[float, list[Notice]]:
    """The yearly rise of failure rates to plan on, and a notice if it is estimated. It is never below 0."""
    if stated is not None:
        return stated, []
    growth, error = exposure.ageing
    rate, low, high = (max(math.expm1(growth + side * 1.96 * error), 0.0) for side in (0, -1, 1))
    return rate, [Notice.of(Message("ageing_estimated", rate=rate, low=low, high=high))]


def economic_years(rates: Floats, thresholds: Floats, ageing: float, first_year: int) -> Floats:
    """The first calendar year in which each rate is at its threshold; NaN if that is too far to tell."""
    wait = np.ceil(years_to_threshold(rates, thresholds, ageing))
    return np.where(wait <= FURTHEST_YEARS, first_year + wait, np.nan)


def with_economics(
    table: pd.DataFrame, prices: PipePrices, settings: Settings, ageing: float, first_year: int
) -> pd.DataFrame:
    """The forecast's table with the costs, threshold and economic year of each pipe."""
    thresholds = threshold_rate(
        replacement_cost=1000 * prices.per_m,
        repair_cost=prices.repair,
        discount_rate=settings.costs.discount_rate,
        service_life=settings.replacement.service_life_years,
    )
    return table.assign(
        repair_cost=prices.repair,
        replacement_cost=prices.per_m * table["length_m"].where(table["length_m"] > 0),
        threshold_per_km_year=thresholds,
        economic_year=economic_years(
            table["expected_per_km_year"].to_numpy(), thresholds, ageing, first_year
        ),
    )


def cohort_table(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the cohorts table, from those of the pipes table."""
    ranked = table[table["rank"].notna()]
    length, rate, threshold = (
        ranked[name] for name in ("length_m", "expected_per_km_year", "threshold_per_km_year")
    )
    cohorts = (
        ranked.assign(rates=rate * length, thresholds=threshold * length, past=length * (rate >= threshold))
        .groupby("cohort", as_index=False)
        .agg(
            pipes=("id", "size"),
            length_m=("length_m", "sum"),
            past_failures=("past_failures", "sum"),
            expected_per_km_year=("rates", "sum"),
            threshold_per_km_year=("thresholds", "sum"),
            threshold_least=("threshold_per_km_year", "min"),
            threshold_greatest=("threshold_per_km_year", "max"),
            past_threshold_m=("past", "sum"),
        )
    )
    means = ["expected_per_km_year", "threshold_per_km_year"]
    cohorts[means] = cohorts[means].div(cohorts["length_m"], axis=0)
    return cohorts
