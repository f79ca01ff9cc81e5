"""Does the programme leave less past the limit than worst-first, on the same tight budget?

A simulated line lives on under each strategy. After every campaign the whole plan is refitted from
the readings and the works log, and the works decided are done. What is scored is the line's true
wear, which no strategy sees. Worst-first gets the same sections, spends all that it can, and is tried
with both usual rankings; the programme is judged against the better.

    python -m benchmarks.programme_study [--seeds 8] [--lines marking track] [--budgets 0.5 0.75]
"""

import argparse
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from threadpoolctl import threadpool_limits

from wearline.dates import to_months
from wearline.history.grid import build_grid
from wearline.history.line import rebuild
from wearline.models.degradation.wear import ZoneWear
from wearline.planning import point_tables, zone_tables
from wearline.planning.line import LinePlan, plan_line
from wearline.planning.season import first_start
from wearline.policies.simulator import reaches
from wearline.programme.budget.filling import worst_first
from wearline.programme.budget.problem import Sites
from wearline.programme.draw_up import draw_up
from wearline.programme.horizon import make_horizon
from wearline.programme.lines import read_lines
from wearline.settings import Settings, make_settings
from wearline.simulation.lines import SimulatedLine, TrueLine, simulate_line
from wearline.simulation.recipes import MARKING, RECIPES
from wearline.tables.plan import POINTS

# The same markings, but with the speed of wear halved or doubled from one kind to the next.
UNEVEN = replace(
    MARKING,
    kinds=tuple(
        ZoneWear(
            tuple(replace(m, process=replace(m.process, scale=m.process.scale * factor)) for m in kind.models)
        )
        for kind, factor in zip(MARKING.kinds, (0.5, 2, 0.5, 2, 0.5), strict=True)
    ),
)
LINES = {asset: (asset, recipe) for asset, recipe in RECIPES.items()} | {
    "uneven-marking": ("marking", UNEVEN)
}
# Campaigns to live through, and the days between them.
CAMPAIGNS = {"marking": (5, 365), "pavement": (8, 365), "track": (13, 61)}

Stretches = list[tuple[float, float]]
Strategy = Callable[[Path, Settings, date], Stretches]


def write_run(folder: Path, plans: Sequence[LinePlan], settings: Settings) -> Path:
    """The tables of a run that the programme and the comparison read."""
    makers: dict[str, Callable[[LinePlan], pa.Table]] = {
        "zones": zone_tables.zones_table,
        "models": zone_tables.models_table,
        "wear": zone_tables.wear_table,
        "points": point_tables.points_table,
        "sections": lambda plan: point_tables.sections_table(
            plan, settings, ([None] * len(plan.due.day),) * 2
        ),
    }
    for name, make in makers.items():
        pq.write_table(pa.concat_tables(map(make, plans)), folder / f"{name}.parquet")
    return folder


def by_programme(run: Path, settings: Settings, as_of: date) -> Stretches:
    works = draw_up(run, settings, as_of).works
    now = works[works["planned"] == pd.Timestamp(first_start(settings, as_of))]
    return list(zip(now["from_m"], now["to_m"], strict=True))


def by_worst(ranking: str, run: Path, settings: Settings, as_of: date) -> Stretches:
    """Worst by the share of points that read `failed`, or by the mean `level`."""
    (whole,) = read_lines(run, settings)
    line = whole.split(settings.budget.per_year, settings.costs)
    readings = POINTS.read(run)["last_value"].to_numpy().reshape(-1, len(settings.indicators)).T
    means = zip(line.sections.mean(readings), settings.indicators, strict=True)
    badness = np.max([(mean / indicator.limit) ** indicator.sign for mean, indicator in means], axis=0)
    if ranking == "failed":
        badness = line.failed_share + 1e-3 * badness
    seasons = (make_horizon(settings, as_of, line.outlook.interval).years == 0).sum()
    sites = Sites(costs=line.km * settings.costs.preventive_per_km, joins=line.joins)
    chosen = worst_first(sites, badness, settings.budget.first_year / seasons)
    return list(zip(line.from_m[chosen], line.to_m[chosen], strict=True))


STRATEGIES: dict[str, Strategy] = {
    "programme": by_programme,
    "worst by failed share": partial(by_worst, "failed"),
    "worst by mean level": partial(by_worst, "level"),
}


@dataclass
class Life:
    """A simulated line from its last campaign on, and all that its agency knows of it."""

    line: SimulatedLine
    asset_name: str
    seed: int

    def __post_init__(self) -> None:
        recipe = self.line.recipe
        self.truth = TrueLine(recipe, self.line.kind, np.random.default_rng(0))
        models = recipe.kinds[0].models
        self.truth.wear = np.array(
            [m.wear(level[:, -1]) for m, level in zip(models, self.line.level, strict=True)]
        )
        self.truth.age = self.line.age[:, -1].copy()
        self.readings, self.log, self.today = self.line.readings, [], self.line.dates[-1]
        self.positions, self.steps = np.arange(recipe.points) * recipe.step_m, 0

    def plan(self, folder: Path) -> Path:
        settings = make_settings({"asset": self.asset_name})
        log = pd.DataFrame(self.log, columns=["from_m", "to_m", "date"]) if self.log else None
        history = rebuild(build_grid("line", self.readings, settings), log, settings)
        return write_run(folder, [plan_line(history, settings, self.today)], settings)

    def wear_until(self, day: date) -> float:
        """Months × share past a limit, by the trapezoid rule."""
        months, shares = float(to_months(day) - to_months(self.today)), [self._share()]
        for _ in range(4):
            self._reseed()
            self.truth.wear_for(months / 4)
            shares.append(self._share())
        self.today = day
        return float(np.trapezoid(shares, dx=months / 4))

    def renew(self, stretches: Stretches) -> float:
        """The km renewed."""
        self._reseed()
        for start, end in stretches:
            self.truth.renew((self.positions >= start) & (self.positions < end))
            self.log.append((start, end, pd.Timestamp(self.today)))
        return sum(end - start for start, end in stretches) / 1000

    def inspect(self) -> None:
        self._reseed()
        values = dict(zip(self.line.recipe.indicators, self.truth.inspect()[1], strict=True))
        campaign = pd.DataFrame({"position_m": self.positions, "date": pd.Timestamp(self.today)} | values)
        self.readings = pd.concat([self.readings, campaign], ignore_index=True)

    def _share(self) -> float:
        return float(reaches(self.line.recipe.kinds[0], self.truth.wear).mean())

    def _reseed(self) -> None:
        """Each step has its own stream, so that strategies meet the same luck whatever they drew before."""
        self.steps += 1
        self.truth.rng = np.random.default_rng([self.seed, self.steps])


def live(
    life: Life, strategy: Strategy, per_year: float, campaigns: int, gap: float = 0.02
) -> tuple[float, float]:
    """The mean true share past a limit from the first works to the last season's end, and the money spent."""
    days, base = CAMPAIGNS[life.asset_name][1], make_settings({"asset": life.asset_name})
    start = first_start(base, life.today)
    # A year that is already under way has only its part of the money left.
    horizon = make_horizon(base, life.today, days / 30.4)
    left = {start.year: per_year * min(np.diff(horizon.year_bounds)[0] / 11.9, 1)}
    share_months = spent = 0.0
    for _ in range(campaigns):
        day, next_campaign = first_start(base, life.today), life.today + timedelta(days=days)
        budget = {"per_year": per_year, "first_year": max(left.setdefault(day.year, per_year), 0), "gap": gap}
        with tempfile.TemporaryDirectory() as folder:
            settings = make_settings({"asset": life.asset_name, "budget": budget})
            stretches = strategy(life.plan(Path(folder)), settings, life.today)
        share_months += life.wear_until(day) * (day > start)
        cost = life.renew(stretches) * base.costs.preventive_per_km
        left[day.year], spent = left[day.year] - cost, spent + cost
        share_months += life.wear_until(next_campaign)
        life.inspect()
    share_months += life.wear_until(first_start(base, life.today))
    return share_months / float(to_months(life.today) - to_months(start)), spent


def mean_need(life: Life) -> float:
    with tempfile.TemporaryDirectory() as folder:
        years = draw_up(life.plan(Path(folder)), make_settings({"asset": life.asset_name}), life.today).years
    return float(years.loc[years["line"].isna(), "need"].mean())


def study(name: str, level: float, seeds: int) -> float:
    """Print one row, and return the share of length-time saved against the better worst-first."""
    asset, recipe = LINES[name]
    results = np.empty((seeds, len(STRATEGIES), 2))
    for number, seed in enumerate(range(500, 500 + seeds)):
        new_life = partial(Life, simulate_line(recipe, seed=seed), asset, seed)
        per_year = level * mean_need(new_life())
        results[number] = [
            live(new_life(), one, per_year, CAMPAIGNS[asset][0]) for one in STRATEGIES.values()
        ]
    shares, spent = results.mean(axis=0).T
    rival = 1 + int(shares[1:].argmin())
    saved = 1 - shares[0] / shares[rival]
    residuals = results[:, 0, 0] - (1 - saved) * results[:, rival, 0]
    error = residuals.std(ddof=1) / np.sqrt(seeds) / shares[rival]
    wins = (results[:, 0, 0] < results[:, rival, 0]).sum()
    print(
        f"{name}, {level:.0%} of the need: "
        + ", ".join(f"{label} {share:.2%}" for label, share in zip(STRATEGIES, shares, strict=True))
        + f". Saved {saved:.1%} ± {error:.1%}; better on {wins} of "
        f"{seeds} lines; spent {spent[0] / spent[rival]:.1%} of the rival's money.",
        flush=True,
    )
    return saved


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--lines", nargs="+", choices=LINES, default=list(LINES))
    parser.add_argument("--budgets", nargs="+", type=float, default=[0.6])
    given = parser.parse_args()
    return int(min(study(name, level, given.seeds) for name in given.lines for level in given.budgets) <= 0)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
