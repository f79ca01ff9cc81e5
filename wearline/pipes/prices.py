"""What each pipe costs to repair and to replace, from the settings and the inventory."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearline.arrays import Floats
from wearline.errors import SettingsError
from wearline.messages import Message, Notice
from wearline.network.names import line_key
from wearline.pipes.columns import as_text, usual_column
from wearline.pipes.notes import Note
from wearline.settings.pipes import Replacement

# Placeholders, of the order of a town's costs in euros or dollars. Every report says when they are in use.
REPAIR_COST, COST_PER_M = 5000.0, 500.0
YES, NO = ("yes", "y", "true", "1", "x", "oui", "o", "vrai"), ("no", "n", "false", "0", "non", "faux")


@dataclass(frozen=True)
class PipePrices:
    """For each pipe: the cost of one failure, weighted if it is critical, and of replacing one metre."""

    repair: Floats
    per_m: Floats
    notes: list[Note]
    notices: list[Notice]


def pipe_prices(pipes: pd.DataFrame, settings: Replacement) -> PipePrices:
    """Raises `SettingsError` where the settings need a column, or a value, that the inventory lacks."""
    repair = (settings.repair_cost or REPAIR_COST) * _weights(pipes, settings)
    if not isinstance(settings.cost_per_m, dict):
        return PipePrices(repair, np.full(len(pipes), settings.cost_per_m or COST_PER_M), [], [])
    listed, costs = np.transpose(sorted(settings.cost_per_m.items()))
    diameters = pd.to_numeric(_needed(pipes, settings.diameter, "diameter"), errors="coerce")
    unknown = ~(diameters > 0).to_numpy()
    if unknown.all():
        raise SettingsError(Message("pipe_price.no_diameters", column=diameters.name))
    sizes = np.where(unknown, diameters[~unknown].median(), diameters)
    outside = (sizes < listed[0]) | (sizes > listed[-1])
    notices = [
        Notice.of(Message(code, count=rows.sum(), least=listed[0], greatest=listed[-1]))
        for code, rows in (("diameter_unknown", unknown), ("diameter_not_priced", outside))
        if rows.any()
    ]
    notes = [(unknown, Message("pipe_price.median")), (outside, Message("pipe_price.nearest"))]
    return PipePrices(repair, np.interp(sizes, listed, costs), notes, notices)


def _weights(pipes: pd.DataFrame, settings: Replacement) -> Floats:
    """The factor on each pipe's repair cost. A blank is an ordinary pipe; an unknown value is refused."""
    weight = settings.critical_weight
    if weight is None:
        return np.ones(len(pipes))
    given = weight if isinstance(weight, dict) else dict.fromkeys(YES, weight) | dict.fromkeys(NO, 1.0)
    factors = {line_key(value): factor for value, factor in given.items()}
    marks = as_text(_needed(pipes, settings.critical, "critical"))
    keys = {value: line_key(value) for value in marks.dropna().unique()}
    if unknown := sorted(value for value, key in keys.items() if key not in factors):
        raise SettingsError(Message("pipe_price.unweighted", column=marks.name, values=unknown[:10]))
    return marks.map({value: factors[key] for value, key in keys.items()}).astype(float).fillna(1).to_numpy()


def _needed(pipes: pd.DataFrame, name: str | None, key: str) -> pd.Series:
    column = usual_column(pipes, name, f"replacement.{key}")
    if column is None:
        raise SettingsError(Message(f"pipe_price.no_{key}", columns=list(pipes.columns)))
    return column
