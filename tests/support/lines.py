"""Lines for tests: typed out, or simulated."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from wearline.history.grid import build_grid
from wearline.history.line import rebuild
from wearline.planning.line import plan_line
from wearline.settings import make_settings
from wearline.simulation.lines import simulate_line

MARKINGS = make_settings()
AS_OF = date(2025, 9, 15)


def readings_of(values, positions=None, last_year=2025, **others):
    """Clean input from a (points, campaigns) table of RL, read each September. NaN is no reading."""
    values = np.array(values, dtype=float)
    points, campaigns = values.shape
    positions = np.arange(points) * 100.0 if positions is None else np.array(positions, dtype=float)
    days = pd.to_datetime([date(last_year - back, 9, 15) for back in range(campaigns - 1, -1, -1)])
    columns = {"rl": values} | {name: np.array(table, dtype=float) for name, table in others.items()}
    rows = {"line": "RN4", "position_m": np.repeat(positions, campaigns), "date": np.tile(days, points)}
    frame = pd.DataFrame(rows | {name: table.ravel() for name, table in columns.items()})
    return frame.dropna(subset=list(columns), how="all")


def works_of(*rows):
    log = pd.DataFrame(rows, columns=["from_m", "to_m", "date"])
    return log.assign(line="RN4", date=pd.to_datetime(log["date"]))


def history_of(readings, settings=MARKINGS, works=None, previous=None):
    return rebuild(build_grid("RN4", readings, settings), works, settings, previous)


def plan_of(readings, settings=MARKINGS, works=None, as_of=AS_OF, network=None):
    return plan_line(history_of(readings, settings, works), settings, as_of, network)


simulated = cache(simulate_line)
