"""Does the plan beat the spreadsheet? A closed loop on living lines, which are simulated.

Each September the whole plan is made again from the readings and the works log so far, and its works are
done in March. Nine years are lived, and the last seven scored on the true wear, which no planner sees. The
rival repaints each 500 m block whose mean reading is at or under one trigger, the best with hindsight. Cost
is works and sites, plus the surcharge on what had truly failed. On a short budget the rival is worst-first.

The planner was developed on seeds below 100, with the first case's wear.

    python -m benchmarks.programme_study [--lines 8] [--first-seed 1000] [--cases usual budget]
"""

import argparse
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from threadpoolctl import threadpool_limits

from wearline.arrays import Bools, Floats
from wearline.history.grid import build_grid
from wearline.history.line import rebuild
from wearline.planning.line import LinePlan, plan_line
from wearline.planning.network_fit import fit_network
from wearline.planning.tables import line_tables
from wearline.programme.budget.filling import worst_first
from wearline.programme.budget.problem import Sites
from wearline.programme.draw_up import draw_up
from wearline.settings import Settings, make_settings
from wearline.simulation import living
from wearline.simulation.living import SURVEY_MONTH, WORKS_MONTH, LivingLine, LivingRecipe, WearShape
from wearline.tables.plan import POINTS

YEARS, UNSCORED_YEARS = 9, 2
COST_PER_KM, STEP_KM, BLOCK = 1000.0, 0.1, 5
TRIGGERS = np.append(np.arange(170, 321, 10), np.arange(340, 461, 20))
SHORT_BUDGET = 0.6

# From the lines and their last surveys, the points to repaint: (lines, points).
Planner = Callable[[list[LivingLine], Floats], Bools]


@dataclass(frozen=True)
class Case:
    """`most_cost` is the target for the plan's cost, as a share of the rule's."""

    surcharge: float = 3
    site_cost: float = 50
    shape: WearShape = "slowing"
    has_log: bool = True
    most_cost: float = 1.0


CASES = {
    "usual": Case(most_cost=0.96),
    "no-log": Case(has_log=False),
    "surcharge-1.5": Case(surcharge=1.5),
    "surcharge-6": Case(surcharge=6),
    "site-300": Case(site_cost=300),
    "steady": Case(shape="steady"),
    "linear": Case(shape="linear"),
    "late": Case(shape="late"),
}


@dataclass(frozen=True)
class Score:
    """By line, for a mean year: km painted, km of those that had failed, sites, share past the limit."""

    km: Floats
    failed_km: Floats
    sites: Floats
    share: Floats

    def spent(self, case: Case) -> Floats:
        return COST_PER_KM * self.km + case.site_cost * self.sites

    def cost(self, case: Case) -> Floats:
        return self.spent(case) + COST_PER_KM * case.surcharge * self.failed_km


def write_run(folder: Path, plans: Sequence[LinePlan], settings: Settings) -> Path:
    """The tables of a run from which the programme is drawn up."""
    parts = defaultdict(list)
    for plan in plans:
        for file, table in line_tables(plan, settings).items():
            parts[file].append(table)
    for file, tables in parts.items():
        pq.write_table(pa.concat_tables(tables, promote_options="permissive"), folder / file)
    return folder


class ByPlan:
    """Wearline's plan. `agreement` gathers how far its thresholds, applied by hand, give the same works."""

    def __init__(self, case: Case, per_year: float | None = None, pooled: bool = True) -> None:
        costs = {
            "preventive_per_km": COST_PER_KM,
            "failure_surcharge": case.surcharge,
            "per_site": case.site_cost,
        }
        self.settings = make_settings({"costs": costs, "budget": {"per_year": per_year}})
        self.has_log, self.pooled, self.agreement = case.has_log, pooled, []

    def __call__(self, lines: list[LivingLine], read: Floats) -> Bools:
        settings, today = self.settings, lines[0].today
        histories = [
            rebuild(
                build_grid(one.recipe.name, one.readings, settings),
                one.works if self.has_log else None,
                settings,
            )
            for one in lines
        ]
        network = fit_network(histories, settings) if self.pooled else None
        with tempfile.TemporaryDirectory() as folder:
            run = write_run(
                Path(folder), [plan_line(one, settings, today, network) for one in histories], settings
            )
            programme, points = draw_up(run, settings, today), POINTS.read(run)
        number = {line.recipe.name: i for i, line in enumerate(lines)}
        chosen, thresholds = np.zeros(read.shape, dtype=bool), np.full(read.shape, np.nan)
        for row in programme.works[programme.works["year"] == today.year + 1].itertuples():
            chosen[number[row.line], round(row.from_m / 100) : round(row.to_m / 100)] = True
        points = points.merge(pd.DataFrame(programme.zones)[["line", "zone", "threshold"]])
        thresholds[points["line"].map(number), (points["position_m"] // 100).astype(int)] = points[
            "threshold"
        ]
        by_hand = (_block_means(read - thresholds) <= 0).repeat(BLOCK, axis=1)
        self.agreement.append(
            [(by_hand == chosen).mean(), (by_hand & chosen).sum(), (by_hand | chosen).sum()]
        )
        return chosen


def by_trigger(trigger: float, lines: list[LivingLine], read: Floats) -> Bools:
    return (_block_means(read) <= trigger).repeat(BLOCK, axis=1)


def by_worst(case: Case, per_year: float, lines: list[LivingLine], read: Floats) -> Bools:
    means = _block_means(read)
    joins = np.arange(means.size) % means.shape[1] > 0
    sites = Sites(
        costs=np.full(means.size, COST_PER_KM * STEP_KM * BLOCK), joins=joins, site_cost=case.site_cost
    )
    return (
        worst_first(sites, np.nan_to_num(1 / means.ravel()), per_year)
        .reshape(means.shape)
        .repeat(BLOCK, axis=1)
    )


def _block_means(values: Floats) -> Floats:
    return np.ma.masked_invalid(values.reshape(len(values), -1, BLOCK)).mean(axis=2).filled(np.nan)


@cache
def new_lines(seeds: range, shape: WearShape, points: int) -> list[LivingLine]:
    return [
        LivingLine(LivingRecipe(name=f"RD{seed}", shape=shape, points=points), seed=seed) for seed in seeds
    ]


def live(start: list[LivingLine], planner: Planner, years: int = YEARS) -> Score:
    """Copies of the lines live on under the planner."""
    lines, totals = deepcopy(start), np.zeros((3, len(start)))
    for year in range(years):
        chosen = planner(lines, np.array([line.survey() for line in lines]))
        for number, (line, own) in enumerate(zip(lines, chosen, strict=True)):
            line.live_until(line.today.year + 1, WORKS_MONTH)
            if year == UNSCORED_YEARS:
                line.months_past_limit[:] = 0
            if year >= UNSCORED_YEARS:
                failed, sites = (
                    own & (line.level <= line.recipe.limit),
                    np.diff(own, prepend=False)[own].sum(),
                )
                totals[:, number] += STEP_KM * own.sum(), STEP_KM * failed.sum(), sites
            line.renew(own)
            line.live_until(line.today.year, SURVEY_MONTH)
    for line in lines:
        line.live_until(line.today.year + 1, WORKS_MONTH)
    shares = [line.months_past_limit.mean() / 12 for line in lines]
    return Score(*np.vstack([totals, shares]) / (years - UNSCORED_YEARS))


@cache
def rule_scores(seeds: range, shape: WearShape, points: int) -> list[Score]:
    return [live(new_lines(seeds, shape, points), partial(by_trigger, trigger)) for trigger in TRIGGERS]


def ratio(ours: Floats, theirs: Floats) -> str:
    """The ratio of the totals, with its standard error over the lines."""
    value = ours.sum() / theirs.sum()
    return f"{value:.3f} ± {np.std(ours - value * theirs, ddof=1) / np.sqrt(len(ours)) / theirs.mean():.3f}"


def against_rule(name: str, seeds: range, points: int) -> bool:
    """Print one case, and say whether its targets are met."""
    case = CASES[name]
    planner, rules = ByPlan(case), rule_scores(seeds, case.shape, points)
    plan = live(new_lines(seeds, case.shape, points), planner)
    best = int(np.argmin([rule.cost(case).sum() for rule in rules]))
    paints, shares = np.array([[rule.km.sum(), rule.share.mean()] for rule in rules]).T
    past = plan.share.mean() / np.exp(np.interp(plan.km.sum(), paints, np.log(shares)))
    cost, sites = (
        plan.cost(case).sum() / rules[best].cost(case).sum(),
        plan.sites.sum() / rules[best].sites.sum(),
    )
    alike, both, either = np.mean(planner.agreement[UNSCORED_YEARS:], axis=0)
    print(
        f"{name}: cost {ratio(plan.cost(case), rules[best].cost(case))} of the rule's at {TRIGGERS[best]}; "
        f"time past the limit for the same paint {past:.2f}; sites {sites:.2f}; "
        f"paint {plan.km.sum() / paints[best]:.2f}. "
        f"Thresholds by hand: alike on {alike:.0%} of the length, overlap {both / either:.0%}.",
        flush=True,
    )
    return cost <= case.most_cost and (name != "usual" or (past <= 0.75 and sites <= 1))


def against_worst_first(seeds: range, points: int) -> bool:
    """The need is what the rule spends at its best trigger, so that it owes nothing to the planner."""
    case = CASES["usual"]
    lines, rules = new_lines(seeds, case.shape, points), rule_scores(seeds, case.shape, points)
    per_year = SHORT_BUDGET * min(rules, key=lambda rule: rule.cost(case).sum()).spent(case).sum()
    plan, worst = live(lines, ByPlan(case, per_year)), live(lines, partial(by_worst, case, per_year))
    print(
        f"budget: past the limit {plan.share.mean():.1%}, {ratio(plan.share, worst.share)} of worst-first's; "
        f"spent {plan.spent(case).sum() / worst.spent(case).sum():.3f} of its money.",
        flush=True,
    )
    return plan.share.sum() < worst.share.sum()


def planning_time(points: int) -> bool:
    """CPU time of `draw_up` on copies of one line, with and without a short budget."""
    line, settings, seconds = (
        living.live(LivingLine(LivingRecipe(points=points)), 8),
        ByPlan(Case()).settings,
        {},
    )
    plan = plan_line(
        rebuild(build_grid("RD0", line.readings, settings), line.works, settings), settings, line.today
    )
    for count in (10, 100):
        with tempfile.TemporaryDirectory() as folder:
            for file, table in line_tables(plan, settings).items():
                names = pa.array(np.repeat([f"RD{n:03}" for n in range(count)], len(table)), pa.string())
                pq.write_table(
                    pa.concat_tables([table] * count).set_column(0, "line", names), Path(folder) / file
                )
            for per_year in (None, count * points * 20.0):
                start = time.process_time()
                draw_up(Path(folder), ByPlan(Case(), per_year).settings, line.today)
                seconds[count, bool(per_year)] = time.process_time() - start
    for has_budget in (False, True):
        few, many = seconds[10, has_budget], seconds[100, has_budget]
        print(f"time, {'with' if has_budget else 'no'} budget: 10 lines {few:.2f} s, 100 lines {many:.2f} s.")
    return all(seconds[100, has_budget] <= 12 * seconds[10, has_budget] for has_budget in (False, True))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=8)
    parser.add_argument("--points", type=int, default=400)
    parser.add_argument("--first-seed", type=int, default=1000)
    names = [*CASES, "budget", "time"]
    parser.add_argument("--cases", nargs="+", choices=names, default=names)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.lines)
    others = {"budget": partial(against_worst_first, seeds), "time": planning_time}
    met = [others.get(name, partial(against_rule, name, seeds))(given.points) for name in given.cases]
    return int(not all(met))


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
