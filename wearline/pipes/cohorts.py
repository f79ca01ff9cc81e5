"""Cohorts: the pipes of one material laid in one decade, which were made and laid alike."""

import pandas as pd

from wearline.pipes.columns import as_labels, usual_column
from wearline.pipes.covariates import UNKNOWN
from wearline.settings.pipes import Pipes


def pipe_materials(pipes: pd.DataFrame, settings: Pipes) -> pd.Series | None:
    """Each pipe's material, under the name of its column, or None if the inventory has no such column."""
    column = usual_column(pipes, settings.material, "material")
    return None if column is None else as_labels(column).fillna(UNKNOWN)


def pipe_cohorts(pipes: pd.DataFrame, materials: pd.Series | None) -> pd.Categorical:
    """Each pipe's cohort, named as "grey iron 1950-1959", or by its decade alone if materials are unknown."""
    decades = pipes["laid"].dt.year // 10 * 10
    names = decades.map({first: f"{first:.0f}-{first + 9:.0f}" for first in decades.dropna().unique()})
    names = names.astype(object).fillna(UNKNOWN)
    return pd.Categorical(names if materials is None else materials + " " + names)
