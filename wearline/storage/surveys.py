"""A file's readings summed up by line and campaign, so that files can be compared without opening them."""

import numpy as np
import pandas as pd

from wearline.dates import campaign_numbers
from wearline.settings import Settings
from wearline.storage.catalogue import Survey


def summarise(readings: pd.DataFrame, settings: Settings) -> list[Survey]:
    """The surveys among one file's valid readings, in order of line and time."""
    days = readings["date"].to_numpy("datetime64[D]")
    start = readings["position_m"].to_numpy()
    end = np.fmax(start, readings["end_m"].to_numpy())
    values = {one.name: readings[one.name].to_numpy() for one in settings.indicators}
    found = []
    for line, rows in sorted(readings.groupby("line", observed=True).indices.items()):
        campaigns = campaign_numbers(days[rows], settings.campaigns.gap_days)
        for at in (rows[campaigns == number] for number in range(campaigns.max() + 1)):
            known = {name: column[at][np.isfinite(column[at])] for name, column in values.items()}
            survey = Survey(
                line=line,
                first=days[at].min().item(),
                last=days[at].max().item(),
                readings=len(at),
                points=_points(start[at], end[at], settings),
                from_m=start[at].min(),
                to_m=end[at].max(),
                levels={name: np.median(column) for name, column in known.items() if len(column)},
            )
            found.append(survey)
    return found


def point_numbers(positions_m: np.ndarray, settings: Settings) -> np.ndarray:
    """The point in which each position falls. 1e-7 keeps rounding error from moving one across a border."""
    return np.floor(positions_m / settings.line.step_m + 1e-7)


def _points(start: np.ndarray, end: np.ndarray, settings: Settings) -> int:
    """How many points the readings touch, counted without listing them."""
    order = np.argsort(start)
    first = point_numbers(start[order], settings)
    past = np.maximum.accumulate(np.maximum(np.ceil(end[order] / settings.line.step_m - 1e-7), first + 1))
    return int((past - np.maximum(first, np.concatenate([first[:1], past[:-1]]))).sum())
