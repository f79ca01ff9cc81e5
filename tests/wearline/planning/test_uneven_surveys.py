"""How a line was surveyed or logged must not change what is learnt of it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.support.lines import AS_OF, MARKINGS, history_of, plan_of, simulated, works_of
from wearline.dates import to_date
from wearline.planning.notices import line_notices
from wearline.settings import make_settings
from wearline.simulation.recipes import FLATTENING_MARKING, TRACK
from wearline.studies.backtest import Backtest

ONE_KIND = replace(FLATTENING_MARKING, kinds=FLATTENING_MARKING.kinds[:1], shares=(1,))
READINGS = simulated(ONE_KIND, seed=100).readings
TRACKS = make_settings({"asset": "track", "zones": {"count": 1}})


def learnt(readings, settings=MARKINGS, works=None):
    plan = plan_of(readings, settings, works, readings["date"].max().date())
    assert Backtest(settings, False).scores(plan.history, works)
    zone = np.bincount(plan.history.zoning.index).argmax()
    thresholds = [threshold for threshold, _, _ in plan.models.policies[zone].thresholds]
    return [*thresholds, plan.models.lifetimes.mle.scale, plan.history.cycles.dated.sum()]


def test_spot_checks_between_campaigns_change_nothing():
    checks = READINGS[READINGS["position_m"] < 300]
    checks = checks.assign(date=checks["date"] + pd.Timedelta(days=150))
    assert learnt(pd.concat([READINGS, checks])) == pytest.approx(learnt(READINGS), rel=0.01)


def test_a_line_surveyed_in_two_halves_keeps_its_dated_cycles():
    later = READINGS["date"] + pd.to_timedelta(60 * (READINGS["position_m"] > 48_000), unit="D")
    assert learnt(READINGS.assign(date=later)) == pytest.approx(learnt(READINGS), rel=0.06)


def test_indicators_read_on_different_visits_see_each_renewal_once():
    both = simulated(TRACK, seed=100).readings
    apart = [both.assign(nt=np.nan), both.assign(nl=np.nan, date=both["date"] + pd.Timedelta(days=7))]
    assert learnt(pd.concat(apart), TRACKS) == pytest.approx(learnt(both, TRACKS), rel=0.06)


def test_an_old_entry_of_a_log_that_misses_works_dates_nothing():
    assert learnt(READINGS, works=works_of((0, 96_800, "2009-03-15"))) == pytest.approx(
        learnt(READINGS), rel=0.01
    )
    recent = history_of(READINGS, works=works_of((0, 96_800, "2016-04-01")))
    assert str(to_date(recent.renewals.laid[0, 0])) == "2016-04-01"


@pytest.mark.parametrize("row", [5, 3000, 9000])
def test_a_stray_zero_does_not_change_the_form_of_wear(row):
    stray = READINGS.assign(rl=READINGS["rl"].mask(READINGS.index == row, 0))
    assert learnt(stray) == pytest.approx(learnt(READINGS), rel=0.01)


def test_worn_points_tamped_one_by_one_are_found():
    line = simulated(replace(TRACK, stretch_points=(1, 2), whim=0).with_wear(noise=0), seed=100, missing=0)
    found, true = history_of(line.readings, TRACKS).renewals.renewed[:, 1:], line.renewed[:, 1:]
    assert 2 * (found & true).sum() / (found.sum() + true.sum()) >= 0.96


def test_a_hard_winter_on_half_a_line_does_not_flatter_the_rest():
    hit = (READINGS["date"] > "2025") & (READINGS["position_m"] < 48_000)
    usual, winter = (
        plan_of(READINGS),
        plan_of(READINGS.assign(rl=READINGS["rl"].mask(hit, READINGS["rl"] * 0.4))),
    )
    chances = [plan.forecast.reads_past_limit(plan.next_readings)[0] for plan in (usual, winter)]
    assert chances[1][500:].sum() == pytest.approx(chances[0][500:].sum(), rel=0.15)
    assert chances[1][winter.history.grid.last_values[0] < 120].mean() > 0.95
    codes = [{notice.code for notice in line_notices(plan, MARKINGS, AS_OF)} for plan in (usual, winter)]
    assert codes == [set(), {"sudden_wear"}]
