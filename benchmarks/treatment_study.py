"""Are treatments' lives recovered, and does choosing between them pay? On living lines, which are simulated.

`lives` lays a durable product of known life factor by one of three habits, and counts how often the
published interval holds it. The model was developed on seeds below 2000.

`choice` is a closed loop. Each September the plan is made again from the readings and the works log, with
both treatments on offer or only one, and its works are done in March. Cost is works and sites, plus the
surcharge on what had truly failed, less the worth of the life that is left at the end, all discounted. Which
treatment is truly the cheaper on a kind of road is found apart from the plan, by a rule that knows the wear
to come. The choice was developed on seeds below 6000.

    python -m benchmarks.treatment_study [lives] [choice] [--cases one-fast all-slow] [--networks 8]
"""

import argparse
import sys
import tempfile
from copy import deepcopy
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

FIRST_SEED, FIRST_CHOICE_SEED = 5000, 20_000
COSTS = {"preventive_per_km": 1000, "failure_surcharge": 3, "per_site": 50, "discount_rate": 0.04}
PRICES, TRUE_FACTORS = {"paint": 1000, "durable": 2800}, {"paint": 1, "durable": 2.5}
# The share of its excess that paint loses in a year: it lasts about ten years on a slow road, and barely one
# on a fast road. The durable product costs more than its longer life alone repays.
SLOW, FAST = 0.17, 0.6
CASES = {
    "one-fast": [SLOW] * 5 + [FAST],
    "half-fast": [SLOW, FAST] * 3,
    "all-slow": [SLOW] * 6,
    "all-fast": [FAST] * 6,
}
POINTS, YEARS = 200, 10
# Wear differs enough where, with foresight, the right treatment by road costs under this share of the better
# one alone. The choice must then cost less than either. Elsewhere it may cost `CLOSE` times the better.
ENOUGH, CLOSE = 0.98, 1.03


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


def by_plan(lines, settings):
    """(lines, points): the treatment that next year's programme lays, or an empty name."""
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
    laid, names = np.full((len(lines), POINTS), "", dtype=object), [line.recipe.name for line in lines]
    for row in works[works["year"] == today.year + 1].itertuples():
        laid[names.index(row.line), round(row.from_m / 100) : round(row.to_m / 100)] = row.treatment
    return laid


def by_foresight(lines, settings):
    """The one treatment on offer, on each 500 m block of which over a fifth will truly not last the year."""
    laid = []
    for line in map(deepcopy, lines):
        line.live_until(line.today.year + 2, WORKS_MONTH)
        is_due = (line.level <= line.recipe.limit).reshape(-1, 5).mean(axis=1) > 0.2
        laid.append(np.where(is_due.repeat(5), settings.treatments[0].name, ""))
    return np.array(laid, dtype=object)


def lived(planner, names, losses, seed):
    """(4, lines): cost per km and year, share of time past the limit, km laid, and km of those durable."""
    lines = [
        TreatedLine(LivingRecipe(name=f"RD{n}", points=POINTS, first_year_loss=loss), seed=seed + n)
        for n, loss in enumerate(losses)
    ]
    settings, (cost, km, durable) = settings_with(names), np.zeros((3, len(lines)))
    price = np.full((len(lines), POINTS), float(PRICES["paint"]))
    worth = (1 + COSTS["discount_rate"]) ** -np.arange(YEARS + 1.0)
    for year in range(YEARS):
        for line in lines:
            line.survey()
        for number, (line, laid) in enumerate(zip(lines, planner(lines, settings), strict=True)):
            line.live_until(line.today.year + 1, WORKS_MONTH)
            for name in names:
                chosen = laid == name
                failed_km = (line.level[chosen] <= line.recipe.limit).sum() / 10
                surcharge = COSTS["failure_surcharge"] * PRICES["paint"] * failed_km
                sites = COSTS["per_site"] * (np.diff(chosen, prepend=False) & chosen).sum()
                cost[number] += worth[year] * (PRICES[name] * chosen.sum() / 10 + sites + surcharge)
                km[number] += chosen.sum() / 10
                durable[number] += chosen.sum() / 10 * (name == "durable")
                price[number, chosen] = PRICES[name]
                line.lay(chosen, name, TRUE_FACTORS[name])
            line.live_until(line.today.year, SURVEY_MONTH)
    left = np.array([line.share_of_life_left for line in lines])
    past = np.array([line.months_past_limit.mean() for line in lines]) / (12 * YEARS)
    yearly = (cost - worth[-1] * (price * left).sum(axis=1) / 10) / (POINTS / 10 * worth[:-1].sum())
    return np.array([yearly, past, km, durable])


def ratio(costs, others):
    """Of the totals of two (networks, lines) tables, with its standard error over the paired networks."""
    costs, others = costs.sum(axis=1), others.sum(axis=1)
    found = costs.sum() / others.sum()
    return found, np.std(costs - found * others, ddof=1) / np.sqrt(len(costs)) / others.mean()


def choice(case, networks, first_seed):
    losses = np.array(CASES[case])
    seeds = first_seed + 1000 * list(CASES).index(case) + len(losses) * np.arange(networks)

    def over_networks(planner, names):
        return np.stack([lived(planner, names, losses, int(seed)) for seed in seeds], axis=1)

    def by_kind(table):
        return np.array([table[:, losses == loss].mean() for loss in np.unique(losses)])

    print(f"{case}: {networks} networks. Costs are per km and year, on roads that lose {np.unique(losses)}.")
    known = [over_networks(by_foresight, [name])[0] for name in PRICES]
    is_durable = (by_kind(known[1]) < by_kind(known[0]))[np.unique(losses, return_inverse=True)[1]]
    allowed = np.where(is_durable, known[1], known[0]).sum() / min(one.sum() for one in known)
    print(f"With foresight, paint costs {by_kind(known[0]).round()} and durable {by_kind(known[1]).round()}.")
    print(f"The right one by road then costs {allowed:.3f} of the better one alone.")
    both, paint, durable = (over_networks(by_plan, names) for names in (PRICES, ["paint"], ["durable"]))
    rivals = {"paint alone": paint, "durable alone": durable}
    if len(set(is_durable)) > 1:
        rivals["the right one by road"] = np.where(is_durable, durable, paint)
        rivals["the wrong one by road"] = np.where(is_durable, paint, durable)
    for name, (costs, past, _, _) in ({"the choice": both} | rivals).items():
        found, error = ratio(both[0], costs)
        print(f"{name:22} {by_kind(costs).round()!s:14} past the limit {past.mean():.1%}", end="  ")
        print(f"the choice costs {found:.3f} ± {error:.3f} of it" * (name in rivals))
    print("Durable share of the works:", (by_kind(both[3]) / by_kind(both[2])).round(2), flush=True)
    return max(ratio(both[0], one[0])[0] for one in (paint, durable)) < (1 if allowed < ENOUGH else CLOSE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="lives, choice, or both by default")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--networks", type=int, default=8, help="of six lines each")
    parser.add_argument("--first-seed", type=int, default=FIRST_CHOICE_SEED)
    asked = parser.parse_args()
    with threadpool_limits(1):
        met = [lives()] if "lives" in (asked.parts or ["lives"]) else []
        if "choice" in (asked.parts or ["choice"]):
            met += [choice(case, asked.networks, asked.first_seed) for case in asked.cases]
    sys.exit(0 if met and all(met) else 1)
