from dataclasses import replace

import numpy as np
import pytest

from wearline import EstimationError, GammaProcess, WearModel
from wearline.models.degradation.wear import ZoneWear
from wearline.policies.calendar import Calendar
from wearline.policies.choice import best_thresholds, choose_policy
from wearline.policies.renewal_cycle import Prices
from wearline.policies.simulator import RenewalRule, SimulatedCycles

COSTS = {"preventive_cost": 1, "failure_surcharge": 3, "inspection_cost": 0.01}
SEPTEMBER = Calendar(12, 8.5, 2.5, (2, 10), 3)
PAINT = WearModel(process=GammaProcess(0.09, 87.47), worsens="down", limit=150, new_level=469)
ROAD = WearModel(
    process=GammaProcess(2 / 12, 0.03),
    worsens="up",
    proportional=True,
    limit=2.7,
    new_level=1.2,
    new_spread=0.1,
)
TRACK = ZoneWear(
    (
        WearModel(
            process=GammaProcess(1.08, 1 / 19.19), worsens="up", limit=0.9, new_level=0.25, new_spread=0.02
        ),
        WearModel(process=GammaProcess(1.18, 1 / 29.72), worsens="up", limit=0.75, new_level=0.22),
    ),
    0.5262,
)


def zone(model, **changes):
    return ZoneWear((replace(model, **changes),))


CASES = {
    "paint": (zone(PAINT, new_spread=30), SEPTEMBER),
    "flattening": (zone(PAINT, process=GammaProcess(0.5, 0.09), proportional=True, age_power=0.6), SEPTEMBER),
    "twice a year": (zone(PAINT), replace(SEPTEMBER, interval=6)),
    "monthly": (zone(PAINT), replace(SEPTEMBER, interval=1)),
    "every other year": (zone(PAINT), replace(SEPTEMBER, interval=24)),
    "drifting campaigns": (zone(ROAD), replace(SEPTEMBER, interval=15.3)),
    "sixty years": (zone(ROAD, process=GammaProcess(0.5 / 12, 0.008), age_power=1.3), SEPTEMBER),
    "tiny shape": (zone(ROAD, process=GammaProcess(0.03 / 12, 1.5)), SEPTEMBER),
    "almost regular": (zone(ROAD, process=GammaProcess(20, 0.0003)), SEPTEMBER),
    "new near the limit": (zone(ROAD, new_level=2.5), SEPTEMBER),
    "track": (TRACK, Calendar(2, lead=0.5)),
    "tightly linked": (replace(TRACK, correlation=0.95), Calendar(1, lead=0.5)),
    "two clocks": (ZoneWear((replace(ROAD, age_power=1.1), replace(ROAD, age_power=0.9)), 0.7), SEPTEMBER),
}


@pytest.mark.parametrize(("wear", "calendar"), CASES.values(), ids=CASES)
def test_the_computed_optimum_is_the_simulated_one(wear, calendar):
    choice = choose_policy(wear, calendar, **COSTS, replacement_age=None)
    cycles = SimulatedCycles(wear, calendar, draws=1_000_000, count=(3000, 20_000))
    best = cycles.follow(RenewalRule(choice.thresholds), Prices(**COSTS))
    assert choice.curves[0][1].min() == pytest.approx(best.cost, abs=3 * best.cost_error + 0.01 * best.cost)
    for index, (levels, _) in enumerate(choice.curves):
        for level in levels[::4]:
            thresholds = (*choice.thresholds[:index], level, *choice.thresholds[index + 1 :])
            other = cycles.follow(RenewalRule(thresholds), Prices(**COSTS))
            assert other.cost >= 0.998 * best.cost - 2 * np.linalg.norm(other.cost_errors - best.cost_errors)


def test_with_no_wait_it_is_the_plain_threshold_and_a_wait_makes_it_earlier():
    assert best_thresholds(zone(PAINT), Calendar(12), **COSTS) == pytest.approx([305.3], abs=0.2)
    assert best_thresholds(zone(PAINT), SEPTEMBER, **COSTS)[0] > 330


@pytest.mark.parametrize(("wear", "calendar"), [CASES[name] for name in ("paint", "sixty years", "track")])
def test_thresholds_move_smoothly_with_the_speed_of_wear(wear, calendar):
    def threshold(factor):
        first = wear.models[0]
        faster = replace(first, process=replace(first.process, scale=first.process.scale * factor))
        return best_thresholds(replace(wear, models=(faster, *wear.models[1:])), calendar, **COSTS)[0]

    steps = np.diff([threshold(factor) for factor in np.linspace(0.9, 1.1, 21)])
    assert steps == pytest.approx(np.full(20, steps.mean()), rel=0.35)


def test_the_threshold_wins_with_good_readings_and_the_age_with_useless_ones():
    regular = {"process": GammaProcess(3, 3), "new_level": 469}
    good, useless = (
        choose_policy(zone(PAINT, **regular, noise=noise), Calendar(12), **COSTS, replacement_age=28)
        for noise in (0, 90)
    )
    assert useless.recommended == "age"
    assert useless.age_cost < useless.threshold_cost
    assert good.threshold_cost < good.corrective_cost
    assert choose_policy(zone(PAINT), SEPTEMBER, **COSTS, replacement_age=14).recommended == "threshold"


def test_an_infinite_age_is_waiting_for_failure_and_is_never_recommended():
    choice = choose_policy(zone(PAINT, noise=20), SEPTEMBER, **COSTS, replacement_age=np.inf)
    assert (choice.age_cost, choice.recommended) == (choice.corrective_cost, "threshold")
    again = choose_policy(zone(PAINT, noise=20), SEPTEMBER, **COSTS, replacement_age=None)
    assert (again.age_cost, again.threshold_cost) == (None, choice.threshold_cost)


def test_a_zone_that_barely_wears_has_a_threshold_near_its_limit():
    wear = zone(ROAD, process=GammaProcess(0.01, 0.005), age_power=0.5)
    choice = choose_policy(wear, SEPTEMBER, **COSTS, replacement_age=None)
    assert 2.55 < choice.thresholds[0] < 2.7
    assert "barely wears" in choice.note


def test_new_work_past_the_limit():
    choice = choose_policy(zone(ROAD, new_level=2.8), SEPTEMBER, **COSTS, replacement_age=24)
    assert choice.thresholds == (2.7,)
    assert "already past" in choice.note
    with pytest.raises(EstimationError, match="already at or past the limit"):
        best_thresholds(zone(ROAD, new_level=4), SEPTEMBER, **COSTS)
