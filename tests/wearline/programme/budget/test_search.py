from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearline.programme.budget import search
from wearline.programme.budget.filling import worst_first
from wearline.programme.budget.problem import Problem
from wearline.programme.budget.search import allocate


def random_problem(seed, count, years, site_cost, tightness):
    rng, stops = np.random.default_rng(seed), len(years) + 2
    spans = np.arange(stops) - np.arange(stops)[:, None]
    losses = rng.uniform(0.2, 2, (count, stops, 1)) * spans**2 * rng.uniform(0.8, 1.2, (count, stops, stops))
    costs = rng.uniform(1, 5, count).round(1)
    return Problem(
        losses=np.where(spans > 0, losses, np.inf),
        costs=costs,
        years=np.array(years),
        budgets=(costs.sum() * tightness * rng.uniform(0.5, 1.5, years[-1] + 1)).round(1),
        joins=(rng.random(count) < 0.7) & (np.arange(count) > 0),
        site_cost=site_cost,
    )


def by_hand(problem, works):
    """The loss of some works, infinite if they pass a budget."""
    spend, loss = np.zeros(len(problem.budgets)), 0
    for i, row in enumerate(works):
        seasons = [season for season, renewed in enumerate(row) if renewed]
        loss += sum(
            problem.losses[i, a, b] for a, b in pairwise([0, *(s + 1 for s in seasons), len(row) + 1])
        )
        for season in seasons:
            carries_on = problem.joins[i] and works[i - 1][season]
            spend[problem.years[season]] += problem.costs[i] + (0 if carries_on else problem.site_cost)
    return loss if (spend <= problem.budgets + 1e-9).all() else np.inf


SITES = st.sampled_from([0, 0.5, 4])


@given(
    st.integers(0, 999),
    st.sampled_from([(3, [0, 1, 2]), (5, [0, 1]), (3, [0, 0, 1]), (1, [0])]),
    SITES,
    st.floats(0.1, 1.2),
)
def test_it_equals_brute_force(seed, size, site_cost, tightness):
    problem = random_problem(seed, *size, site_cost, tightness)
    paths = list(product([False, True], repeat=len(size[1])))
    best = min(by_hand(problem, works) for works in product(paths, repeat=size[0]))
    found = allocate(problem, gap=0)
    assert by_hand(problem, found.works) == pytest.approx(best) == found.loss
    assert found.gap < 1e-6


@given(st.integers(0, 999), st.integers(1, 150), SITES, st.floats(0, 1))
def test_it_never_passes_a_budget(seed, count, site_cost, tightness):
    problem = random_problem(seed, count, [0, 0, 1, 2], site_cost, tightness)
    found = allocate(problem, gap=0.1)
    assert by_hand(problem, found.works) == pytest.approx(found.loss)


@pytest.mark.parametrize("site_cost", [0, 2])
def test_the_gap_holds_when_only_some_legs_are_searched(site_cost, monkeypatch):
    problems = [random_problem(seed, 10, [0, 1, 2], site_cost, 0.3) for seed in range(6)]
    bests = [allocate(problem, gap=0).loss for problem in problems]
    monkeypatch.setattr(search, "_MOST_LEGS", 8)
    for problem, best in zip(problems, bests, strict=True):
        found = allocate(problem, gap=0)
        assert found.loss * (1 - found.gap) - 1e-6 <= best <= by_hand(problem, found.works) + 1e-6


def test_a_large_network_is_solved_to_its_gap_in_any_currency():
    problem = random_problem(0, 5000, [0, 1, 2, 3, 4], 0, 0.2)
    found = allocate(problem)
    assert found.gap <= 0.005
    dearer = replace(problem, costs=problem.costs * 1024, budgets=problem.budgets * 1024)
    assert (allocate(dearer).works == found.works).all()


def test_out_of_time_it_says_so_and_still_fits():
    problem = random_problem(0, 60, [0, 1, 2, 3], 3, 0.2)
    found = allocate(problem, gap=0, time_limit=1e-6)
    assert found.timed_out
    assert found.gap > 0
    assert by_hand(problem, found.works) == pytest.approx(found.loss)


def test_worst_first_passes_over_what_it_cannot_afford_and_what_is_sound():
    problem = replace(random_problem(0, 4, [0], 0, 1), costs=np.array([3.0, 4, 1, 1]))
    assert worst_first(problem, np.array([0.9, 0.5, 0.1, 0]), 6).tolist() == [True, False, True, False]
