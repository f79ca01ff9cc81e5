from dataclasses import replace
from datetime import date
from itertools import groupby, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.roads import HORIZON, RULES, known_line, known_road
from wearline.programme.budget.pricing import within_money
from wearline.programme.choice import RoadSeason
from wearline.programme.planner import Funding, plan_works
from wearline.programme.roads import NO_WORKS
from wearline.programme.state import RoadState
from wearline.programme.terms import DecidedWorks, TreatmentOption

SOUND = 500


def season_of(road, rules=RULES):
    return RoadSeason(RoadState(road, HORIZON, rules), road.borders)


def drawn(treatments):
    return "".join("." if one == NO_WORKS else str(one) for one in treatments)


def test_worn_points_go_now_sound_ones_wait_and_each_comes_back_before_its_life_ends():
    road = known_road(known_line([5] * 6 + [20] * 6 + [SOUND] * 6, life=50))
    assert [drawn(row) for row in plan_works([road], HORIZON, RULES).roads[0].treatments] == [
        "000000............",
        "......000000......",
        "..................",
        "000000............",
        "......000000......",
    ]


@pytest.mark.parametrize(("site_cost", "works"), [(0, "00000......00000"), (400, "0000000000000000")])
def test_a_dear_site_is_shared_across_sound_points(site_cost, works):
    rules = replace(RULES, site_cost=site_cost)
    road = known_road(known_line([5] * 5 + [SOUND] * 6 + [5] * 5), rules=rules)
    assert drawn(season_of(road, rules).needed.treatments) == works


def test_the_lines_of_a_road_pay_for_their_site_once_and_one_joins_the_others():
    rules = replace(RULES, site_cost=300)
    worn, part_worn = known_line([5] * 10), known_line([5] + [SOUND] * 9, name="B")
    assert not season_of(known_road(part_worn, rules=rules), rules).needed.chosen.any()
    together = season_of(known_road(worn, part_worn, rules=rules), rules).needed
    assert drawn(together.treatments) == "0" * 15 + "." * 5
    assert together.cost == pytest.approx(1500 + 300)


def test_the_lasting_treatment_goes_where_wear_is_fast():
    options = TreatmentOption("paint", np.full(20, 1000.0)), TreatmentOption("hot", np.full(20, 3200.0), 2.5)
    # Paint that lasts 15 months is laid every year, and often fails first. The dearer product lasts three.
    line = known_line([5] * 5 + [SOUND] * 10 + [5] * 5, np.repeat([15, 70], 10), treatments=options)
    assert drawn(season_of(known_road(line)).needed.treatments) == "11111..........00000"


def test_committed_works_are_paid_first_and_others_works_close_their_year():
    decided = (
        DecidedWorks(0, 500, date(2026, 6, 1), is_external=True),
        DecidedWorks(1000, 1500, date(2026, 5, 1)),
    )
    road = known_road(known_line([0] * 10 + [SOUND] * 5, decided=decided))
    assert drawn(season_of(road).needed.treatments) == ".....0000000000"
    assert drawn(within_money([season_of(road)], 600).works[0].treatments) == "..........00000"


def test_joining_two_committed_sites_never_takes_money_that_is_not_there():
    rules = replace(RULES, site_cost=400)
    decided = DecidedWorks(0, 500, date(2026, 5, 1)), DecidedWorks(1100, 1600, date(2026, 5, 1))
    road = known_road(known_line([0] * 16, decided=decided), rules=rules)
    assert drawn(within_money([season_of(road, rules)], 1950).works[0].treatments) == "00000......00000"


def test_discounting_makes_the_life_thrown_away_dearer_as_the_annuity_formula_says():
    rules = replace(RULES, discount_rate=0.1)
    upkeep = known_road(known_line([5] * 5), rules=rules).cycles.upkeep
    assert upkeep == pytest.approx(100 * np.log(1.1) / (1 - 1.1**-3))


def test_short_money_goes_where_new_work_lasts_longest():
    road = known_road(known_line([0] * 5 + [SOUND] * 5 + [0] * 5, np.repeat([20, 20, 70], 5)))
    assert drawn(within_money([season_of(road)], 600).works[0].treatments) == "..........00000"


def test_a_uniform_failed_line_uses_the_money_to_the_last_point():
    choice = within_money([season_of(known_road(known_line([0] * 50)))], 1290)
    assert choice.works[0].cost == pytest.approx(1250)
    assert 0 < choice.gap < 0.1


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.floats(150, 900))
def test_no_works_within_the_money_beat_the_bound(seed, money):
    rng, rules = np.random.default_rng(seed), replace(RULES, shortest=2)
    season = season_of(
        known_road(known_line(rng.choice([0, 4, SOUND], 8), rng.choice([20, 70], 8)), rules=rules), rules
    )
    valuation = season.at_price(rng.uniform(0.001, 0.03))
    savings = [
        season.saving(season.works(np.array(chosen), valuation.regrets), valuation)
        for chosen in product([False, True], repeat=8)
        if all(len(list(run)) >= 2 for _, run in groupby(chosen))
    ]
    assert season.most_saving(valuation) == pytest.approx(max(savings))
    assert within_money([season], money).works[0].cost <= money * (1 + 1e-9)


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.floats(0, 4000), st.integers(1, 3))
def test_no_year_is_overspent_and_no_section_is_too_short(seed, budget, lines):
    rng = np.random.default_rng(seed)
    options = TreatmentOption("paint", np.full(30, 1000.0)), TreatmentOption("hot", np.full(30, 2800.0), 2.5)
    left, life = (
        rng.choice(among, (lines, 10)).repeat(3, axis=1) for among in ([0, 8, 30, SOUND], [21, 40, 70])
    )
    road = known_road(*(known_line(left[i], life[i], str(i), treatments=options) for i in range(lines)))
    (plan,) = plan_works([road], HORIZON, RULES, Funding(np.full(5, budget), np.full(5, 2000.0))).roads
    for treatments in plan.treatments:
        along_the_road = (treatments != NO_WORKS).reshape(lines, -1).any(axis=0)
        sites = sum(on for on, _ in groupby(along_the_road))
        assert 100 * (treatments == 0).sum() + 280 * (treatments == 1).sum() + 50 * sites <= budget + 1e-6
    assert np.diff(np.flatnonzero(plan.borders)).min() >= 5
