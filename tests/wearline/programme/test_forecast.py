from dataclasses import replace

import numpy as np
import pytest

from tests.support.lines import AS_OF
from tests.support.planned import run_of
from wearline import GammaProcess
from wearline.models.degradation.wear import ZoneWear
from wearline.programme.draw_up import POINTS_FOR_TOTALS
from wearline.programme.forecast import due_from_state, forecast_line
from wearline.programme.horizon import make_horizon
from wearline.programme.lines import read_lines
from wearline.settings import make_settings
from wearline.studies.compare.future import Future


def opened(folder, asset, points=300):
    settings = make_settings({"asset": asset})
    (line,) = read_lines(run_of(folder, asset, points), settings)
    return line, make_horizon(settings, AS_OF, line.outlook.interval), settings.plan.risk


@pytest.mark.parametrize(("asset", "points"), [("marking", 300), ("pavement", 300), ("track", 100)])
def test_the_forecast_is_the_mean_of_simulated_futures(tmp_path, asset, points):
    line, horizon, risk = opened(tmp_path, asset, points)
    forecast, sections = forecast_line(line, horizon, risk), np.arange(len(line.km))[:, None]
    futures = [Future(line, horizon, np.random.default_rng(seed)) for seed in range(25)]
    simulated = np.mean([future.past_limit_at_works for future in futures], axis=0)
    for stop in (0, 1):
        expected = forecast.share(sections, stop > 0, horizon.times - horizon.start)
        assert line.km @ expected / line.km.sum() == pytest.approx(
            line.km @ simulated[stop] / line.km.sum(), abs=0.025
        )
    years = np.diff(horizon.times, append=horizon.end) / 12
    lost = np.mean([future.past_limit[0] @ years for future in futures], axis=0)
    assert forecast.years_past_limit(sections[:, 0], False, np.array(60.0)) == pytest.approx(lost, abs=0.25)


def test_a_few_points_of_each_section_give_the_totals(tmp_path):
    line, horizon, risk = opened(tmp_path, "marking")
    whole, sampled = (
        line.km @ forecast_line(line, horizon, risk, most).shares[0] for most in (None, POINTS_FOR_TOTALS)
    )
    assert sampled == pytest.approx(whole, abs=0.02 * line.km.sum())


def test_what_new_work_leaves_past_the_limit_does_not_make_it_due_again_at_once(tmp_path):
    line, horizon, risk = opened(tmp_path, "pavement")
    slow = GammaProcess(0.1, 0.01)
    wear = {
        zone: ZoneWear((replace(one.models[0], process=slow, new_level=2.4, new_spread=0.25),))
        for zone, one in line.outlook.wear.items()
    }
    forecast = forecast_line(replace(line, outlook=replace(line.outlook, wear=wear)), horizon, risk)
    assert (forecast.shares[1, :, 0] > risk).all()
    assert (forecast.safe > 36).all()


def test_due_dates_from_the_state_fall_in_the_seasons_of_the_published_ones(tmp_path):
    line, horizon, risk = opened(tmp_path, "pavement")
    due = due_from_state(line, forecast_line(line, horizon, risk), horizon, risk)
    assert np.mean(horizon.season_of(due) == horizon.season_of(line.due)) >= 0.85
