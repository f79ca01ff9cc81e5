"""Zones, fits and policies for 100 lines, against a plain script that does zones and fits only.

python -m benchmarks.lines [LINES]
"""

import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import surpyval
from scipy import stats
from scipy.cluster.hierarchy import fcluster, linkage
from threadpoolctl import threadpool_limits

from wearline.history.grid import build_grid
from wearline.history.line import History, rebuild
from wearline.history.zones import find_zones
from wearline.planning.line import LineModels, fit_line
from wearline.settings import Settings, make_settings
from wearline.simulation.lines import simulate_line

ZONES = 5
DEFAULT = make_settings({"zones": {"count": ZONES}})
PAPERS = make_settings({"zones": {"count": ZONES, "features": "history"}, "models": {"wear": "plain"}})


def plain_script(history: History) -> list[tuple[float, float, float]]:
    """scipy's Ward, then surpyval's Weibull and scipy's gamma per zone: scale, shape and yearly loss."""
    values, cycles = history.grid.values[0], history.cycles
    filled = pd.DataFrame(values).interpolate(limit_direction="both").to_numpy()
    zones = pd.factorize(fcluster(linkage(filled, "ward"), ZONES, "maxclust"))[0]
    losses = np.where(history.renewals.renewed[:, 1:], np.nan, -np.diff(values))
    found = []
    for zone in range(ZONES):
        chosen = cycles.dated & (zones[cycles.point] == zone)
        lower, upper = cycles.lower[chosen], cycles.upper[chosen]
        flags = np.select([np.isinf(upper), lower == 0], [1, -1], 2)
        bounds = np.column_stack([np.where(flags == -1, upper, lower), np.where(flags == 1, lower, upper)])
        weibull = surpyval.Weibull.fit(x=bounds, c=flags)
        gains = losses[zones == zone]
        shape, _, scale = stats.gamma.fit(gains[gains > 0], floc=0)
        found.append((*weibull.params, shape * scale))
    return found


def wearline(history: History, settings: Settings) -> LineModels:
    zoning = find_zones(history.grid, history.renewals, settings.zones)
    return fit_line(replace(history, zoning=zoning), settings)


def main(count: int) -> None:
    """Both sides start from the same grid, renewals and cycles, and take turns line by line."""
    seconds, worst = np.zeros(3), 0.0
    for seed in range(count + 1):
        history = rebuild(
            build_grid("RN4", simulate_line(seed=seed, missing=0).readings, DEFAULT), None, DEFAULT
        )
        marks = [time.process_time()]
        expected = plain_script(history)
        marks.append(time.process_time())
        models = wearline(history, PAPERS)
        marks.append(time.process_time())
        wearline(history, DEFAULT)
        marks.append(time.process_time())
        seconds += np.diff(marks) if seed else 0  # The first line warms both sides up.
        for zone, peer in enumerate(expected):
            weibull, process = models.zone_lifetimes[zone].fits.mle, models.wear.fits(zone)[0].model.process
            worst = max(
                worst, *np.abs(np.array([weibull.scale, weibull.shape, 12 * process.mean_rate]) / peer - 1)
            )
    print(f"{count} lines, CPU seconds. Largest relative gap between the two sides' estimates: {worst:.1e}")
    print(f"  plain script                          {seconds[0]:6.2f}")
    print(f"  Wearline, same models, plus policies  {seconds[1]:6.2f}  {seconds[1] / seconds[0]:.2f} times")
    print(f"  Wearline's defaults (target: 1)       {seconds[2]:6.2f}  {seconds[2] / seconds[0]:.2f} times")
    if worst > 5e-3:
        sys.exit("The answers disagree.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
