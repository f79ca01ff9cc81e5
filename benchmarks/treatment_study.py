"""Are treatments' lives recovered, and does choosing between them pay? On living lines, which are simulated.

`lives` lays a durable product of known life factor by one of three habits, and counts how often the
published interval holds it. The model was developed on seeds below 2000.

`choice` is a closed loop. Each September the plan is made again from the readings and the works log, with
both treatments on offer or only one, and its works are done in March. Cost is works and sites, plus the
surcharge on what had truly failed, less the worth of the life that is left at the end, all discounted.

    python -m benchmarks.treatment_study [lives] [choice]
"""

import sys
import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.programme_study import write_run
from wearline.history.grid import build_grid
from wearline.history.line import rebuild
from wearline.planning.fits import fit_network
from wearline.planning.line import plan_line
from wearline.planning.treatments import learn_lives, with_life_factors
from wearline.programme.draw_up import draw_up
from wearline.programme.terms import TreatmentOption, plain_terms
from wearline.settings import make_settings
from wearline.simulation.living import SURVEY_MONTH, WORKS_MONTH, LivingRecipe
from wearline.simulation.treated import TreatedLine, treated_by_habit

FIRST_SEED = 5000
COSTS = {"preventive_per_km": 1000, "failure_surcharge": 3, "per_site": 50, "discount_rate": 0.04}
PRICES, TRUE_FACTORS = {"paint": 1000, "durable": 2800}, {"paint": 1, "durable": 2.5}
# The share of its excess that paint loses in a year. It lasts about ten years on one kind of road, and barely
# one on the other. The durable product costs more than its longer life alone repays.
LOSSES, POINTS = (0.17, 0.6), 200
LINES, YEARS = 6, 10


def settings_with(names):
    listed = [
        {"name": name, "cost_per_km": PRICES[name], "life_factor": TRUE_FACTORS[name]} for name in names
    ]
    return make_settings({"costs": COSTS, "treatments": listed})


def history_of(line, settings, lives=()):
    grid = build_grid(line.recipe.name, line.readings, settings)
    return rebuild(grid, with_life_factors(line.works, lives), settings)


def lives():
    settings, covered = settings_with(PRICES), []
    print("habit      factor  runs  covered  median estimate  median interval")
    for case, (habit, factor) in enumerate(product(("at random", "where fast", "one half"), (1.5, 3))):
        found = []
        for run, shape in enumerate(("slowing", "steady", "linear", "late") * 5):
            recipe, seed = LivingRecipe(points=300, shape=shape), FIRST_SEED + 100 * case + run
            line = treated_by_habit(recipe, seed, habit, factor)
            found += filter(None, [learn_lives([history_of(line, settings)], settings)[1].factor])
        inside = [low <= factor <= high for _, low, high in found]
        middle, low, high = np.median(found, axis=0)
        print(f"{habit:10} {factor:6} {len(found):5} {np.mean(inside):8.0%} {middle:16.2f}", end="  ")
        print(f"{low:.2f} to {high:.2f}")
        covered += inside
    print(f"Covered in all: {np.mean(covered):.0%} of {len(covered)}")
    return np.mean(covered) >= 0.9


def planned_works(lines, settings):
    """Next year's rows of the programme."""
    today = lines[0].today
    learnt = learn_lives([history_of(line, settings) for line in lines], settings)
    histories = [history_of(line, settings, learnt) for line in lines]
    network = fit_network(histories, settings)
    plans = [plan_line(history, settings, today, network) for history in histories]

    def terms(line, positions):
        ones = np.ones(len(positions))
        options = (
            TreatmentOption(one.name, PRICES[one.name] * ones, one.used) for one in learnt if one.believed
        )
        return replace(plain_terms(settings)(line, positions), treatments=tuple(options))

    with tempfile.TemporaryDirectory() as folder:
        works = draw_up(write_run(Path(folder), plans, settings), settings, today, terms=terms).works
    return works[works["year"] == today.year + 1]


def lived_cost(names):
    """By line: the cost per km and year, and the shares of time past the limit and of durable works."""
    lines = [
        TreatedLine(
            LivingRecipe(name=f"RD{n}", points=POINTS, first_year_loss=LOSSES[n % 2]), seed=FIRST_SEED + n
        )
        for n in range(LINES)
    ]
    settings, (cost, km, durable) = settings_with(names), np.zeros((3, LINES))
    price = np.full((LINES, POINTS), float(PRICES["paint"]))
    worth = (1 + COSTS["discount_rate"]) ** -np.arange(YEARS + 1.0)
    for year in range(YEARS):
        for line in lines:
            line.survey()
        works = planned_works(lines, settings)
        for number, line in enumerate(lines):
            line.live_until(line.today.year + 1, WORKS_MONTH)
            for name, rows in works[works["line"] == line.recipe.name].groupby("treatment"):
                at = line.positions[:, None]
                chosen = ((at >= rows["from_m"].to_numpy()) & (at < rows["to_m"].to_numpy())).any(axis=1)
                failed_km = (line.level[chosen] <= line.recipe.limit).sum() / 10
                surcharge = COSTS["failure_surcharge"] * PRICES["paint"] * failed_km
                cost[number] += worth[year] * (rows["cost"].sum() + surcharge)
                km[number] += chosen.sum()
                durable[number] += chosen.sum() * (name == "durable")
                price[number, chosen] = PRICES[name]
                line.lay(chosen, name, TRUE_FACTORS[name])
            line.live_until(line.today.year, SURVEY_MONTH)
    left = np.array([line.share_of_life_left for line in lines])
    past = np.array([line.months_past_limit.mean() for line in lines]) / (12 * YEARS)
    return (
        (cost - worth[-1] * (price * left).sum(axis=1) / 10) / (POINTS / 10 * worth[:-1].sum()),
        past,
        durable / km,
    )


def choice():
    both, *alone = (lived_cost(names) for names in (PRICES, ["paint"], ["durable"]))
    print("on offer  cost per km and year  choice over it  past the limit  durable")
    for name, (cost, past, durable) in zip(("both", "paint", "durable"), (both, *alone), strict=True):
        error = np.std(both[0] - cost, ddof=1) / np.sqrt(LINES) / cost.mean()
        ratio = f"{both[0].mean() / cost.mean():.3f} ± {error:.3f}"
        print(f"{name:9} {cost.mean():20.0f} {ratio:>15} {past.mean():15.1%} {durable.mean():8.0%}")
    print("Share of durable works, on slow and on fast roads:", both[2].reshape(-1, 2).mean(axis=0).round(2))
    return all(both[0].mean() < cost.mean() for cost, _, _ in alone)


if __name__ == "__main__":
    with threadpool_limits(1):
        met = [{"lives": lives, "choice": choice}[part]() for part in sys.argv[1:] or ["lives", "choice"]]
    sys.exit(0 if all(met) else 1)
