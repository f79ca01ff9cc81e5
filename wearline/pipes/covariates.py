"""The covariates that the settings name, with a value for every pipe."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearline.errors import SettingsError
from wearline.messages import Message, Notice
from wearline.models.lifetime.design import as_numbers
from wearline.pipes.columns import as_labels, named_column, usual_column
from wearline.pipes.gaps import years
from wearline.pipes.notes import Note
from wearline.settings.pipes import Pipes

LOGARITHM = re.compile(r"\s*(?:log|ln)\s*\((.+)\)\s*", re.IGNORECASE)
UNKNOWN = "unknown"


@dataclass(frozen=True)
class Covariates:
    """`values` has one column a covariate and one row a pipe. `notes` say what was assumed of which."""

    values: pd.DataFrame
    notes: list[Note]
    notices: list[Notice]


def pipe_covariates(pipes: pd.DataFrame, settings: Pipes) -> Covariates:
    """An unusable number becomes the median, and a blank category `unknown`, so that no pipe is lost."""
    values, notes, notices = {}, [], []
    codes = {named_column(pipes, name, "categories").name for name in settings.categories}
    for name in dict.fromkeys(_names(pipes, settings)):
        column = _evaluate(pipes, name, codes)
        if (missing := column.isna()).any():
            is_number = pd.api.types.is_numeric_dtype(column)
            column = column.fillna(column.median() if is_number else UNKNOWN)
            notices.append(_filled(name, int(missing.sum()), is_number))
            code = "pipe_note.median" if is_number else "pipe_note.category"
            notes.append((missing.to_numpy(), Message(code, name=name, unknown=UNKNOWN)))
        values[name] = column
    return Covariates(pd.DataFrame(values, index=pipes.index), notes, notices)


def _names(pipes: pd.DataFrame, settings: Pipes) -> list[str]:
    if settings.covariates is not None:
        return settings.covariates
    if "declared_covariates" in pipes:
        return [
            name
            for names in pipes["declared_covariates"].dropna().unique()
            for name in names.split("|")
            if name
        ]
    diameters = usual_column(pipes, None, "diameter")
    amounts = [pipes["length_m"], None if diameters is None else as_numbers(diameters)]
    usable = [one for one in amounts if one is not None and one[one > 0].nunique() > 1]
    return [f"log({column.name})" for column in usable]


def _evaluate(pipes: pd.DataFrame, name: str, codes: set) -> pd.Series:
    logged = None if name in pipes else LOGARITHM.fullmatch(name)
    column = named_column(pipes, logged[1] if logged else name, "covariates")
    if pd.api.types.is_datetime64_any_dtype(column):
        column = pd.Series(1970 + years(column), index=column.index)
    numbers = None if column.name in codes else as_numbers(column)
    if not logged:
        return as_labels(column) if numbers is None else numbers
    if numbers is None or not (numbers > 0).any():
        raise SettingsError(Message("pipe_error.no_logarithm", name=name, column=logged[1]))
    return np.log(numbers.where(numbers > 0))


def _filled(name: str, count: int, is_number: bool) -> Notice:
    filling = "category" if not is_number else "median_logarithm" if LOGARITHM.fullmatch(name) else "median"
    return Notice.of(Message(f"covariate_missing.{filling}", name=name, pipes=count, unknown=UNKNOWN))
