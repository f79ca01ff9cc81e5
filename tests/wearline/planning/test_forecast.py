from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from benchmarks.forecast_living import frost_dates, living_network, year_without_works
from tests.support.lines import AS_OF, MARKINGS, history_of, plan_of, readings_of, simulated
from wearline.dates import to_months
from wearline.history.grid import build_grid
from wearline.history.line import rebuild
from wearline.planning import point_tables, zone_tables
from wearline.planning.learned import ask_learners
from wearline.planning.line import plan_line, refit_line
from wearline.planning.network_fit import fit_network
from wearline.planning.published import read_forecasts
from wearline.settings import make_settings
from wearline.simulation.frost import simulate_frost
from wearline.simulation.recipes import TRACK
from wearline.tables.plan import POINTS, SEASONS, WEAR

TRACKS = make_settings({"asset": "track", "indicators": [{"name": "nl"}]})


@pytest.fixture(scope="module")
def learnt():
    """A living line's history, its network and its plan."""
    _, histories = living_network(range(2), campaigns=5, has_log=True, points=250)
    network = fit_network(histories, MARKINGS)
    return histories[0], network, plan_line(histories[0], MARKINGS, date(2009, 9, 15), network)


@pytest.fixture(scope="module")
def heaving():
    line = simulate_frost(seed=1)
    return line, plan_of(line.readings, TRACKS, as_of=date(2025, 10, 10))


def test_the_published_chance_is_the_blend_of_the_two_models(learnt):
    history, network, plan = learnt
    alone, blend = refit_line(history, MARKINGS).forecast, network.blends["rl"]
    when = alone.states[0].time + 12
    wanted = blend.chance(
        alone.reads_past_limit(when)[0], ask_learners(history, alone, network.blends)["rl"].chance
    )
    assert 0 < blend.share < 1 and blend.tested > 0
    fresh = ~plan.forecast.stale & np.isnan(history.renewals.since)
    assert plan.forecast.reads_past_limit(when)[0, fresh] == pytest.approx(wanted[fresh], abs=2e-3)


def test_the_risk_never_falls_with_time_and_the_tables_hold_all_of_it(learnt, heaving, tmp_path):
    for plan in (learnt[2], heaving[1]):
        times = plan.history.grid.times.max() + np.append(np.arange(0, 40, 0.5), [100, 1200])
        risks = plan.forecast.left_alone(times)
        assert np.diff(risks, axis=0).min() > -1e-9
        pq.write_table(point_tables.points_table(plan), tmp_path / POINTS.file)
        pq.write_table(point_tables.seasons_table(plan.history), tmp_path / SEASONS.file)
        pq.write_table(zone_tables.wear_table(plan), tmp_path / WEAR.file)
        assert read_forecasts(tmp_path)[plan.history.grid.line].left_alone(times) == pytest.approx(
            risks, abs=1e-6
        )


def test_the_risk_follows_each_points_own_limit(learnt):
    history, network, plan = learnt
    raised = np.arange(len(history.grid.steps)) >= 125
    grid = replace(history.grid, point_limits=np.where(raised, 200.0, 150.0)[None])
    stricter = refit_line(replace(history, grid=grid), MARKINGS, network).forecast
    rise = (
        stricter.reads_past_limit(plan.next_readings) - plan.forecast.reads_past_limit(plan.next_readings)
    )[0]
    assert rise[raised].min() > -1e-3 and rise[raised].mean() > 0.15
    assert abs(rise[~raised]).mean() < 0.02


def test_an_earlier_network_knows_nothing_of_later_campaigns(learnt):
    _, histories = living_network(range(2), campaigns=3, has_log=True, points=250)
    then, kept = (
        fit_network(histories, MARKINGS).blends["rl"],
        learnt[1].before(date(2008, 9, 1)).blends["rl"],
    )
    assert kept.learner.mean == pytest.approx(then.learner.mean)
    assert (kept.share, kept.bias) == pytest.approx((then.share, then.bias))


@pytest.mark.parametrize("models", [{}, {"forecast": "wear"}, {"wear": "plain"}])
def test_the_wear_model_stands_with_little_data_or_on_request(learnt, models):
    small = history_of(readings_of(np.linspace([500, 400, 310], [300, 220, 140], 40)))
    assert not fit_network([learnt[0] if models else small], make_settings({"models": models})).blends


@pytest.mark.parametrize(("campaigns", "least"), [(1, 0.33), (2, 0.37)])
def test_the_first_campaigns_already_beat_a_constant(campaigns, least):
    assert year_without_works(range(16), campaigns, has_log=True)[0] > least


def test_the_stated_life_sets_the_first_dates_until_a_log_corrects_it():
    def life(months, has_log):
        settings = make_settings({"models": {"prior_life_months": months}})
        model = refit_line(living_network(range(1), 1, has_log)[1][0], settings).wear.fits(0)[0].model
        mean_wear = model.new_wear + model.process.scale * model.shape(0, np.arange(400))
        return np.argmax(mean_wear >= model.limit_wear)

    assert [life(24, False), life(96, False)] == pytest.approx([24, 96], abs=1)
    assert life(96, True) < 2 * life(24, True)


def test_a_point_unread_for_years_is_stale_and_less_sure():
    readings = simulated(seed=100).readings
    plan = plan_of(readings[(readings["position_m"] >= 5000) | (readings["date"] < "2021")])
    points = point_tables.points_table(plan).to_pandas()
    old = (points["position_m"] < 5000).to_numpy()
    assert points["stale"][old].all() and points["stale"][~old].mean() < 0.01
    assert points["note"][old].str.startswith("Stale").all()
    as_if_fresh = refit_line(plan.history, MARKINGS, as_of=date(2020, 9, 15)).forecast
    wide, narrow = (one.past_limit(to_months(AS_OF) + 24)[old] for one in (plan.forecast, as_if_fresh))
    assert (wide * (1 - wide)).mean() > 1.2 * (narrow * (1 - narrow)).mean()


def test_track_that_heaves_is_unsafe_before_the_winter_and_its_neighbours_stay_quiet():
    points = frost_dates(seed=1, years=4)
    heaving, quiet = points[points["heaves"]], points[~points["heaves"]]
    assert (heaving["safe"] < heaving["fails"]).all() and (heaving["fails"] < 5).all()
    assert (quiet["safe"] > 12).all()


def test_a_swing_peaks_in_winter_and_its_recovery_is_no_renewal(heaving):
    line, plan = heaving
    swing = plan.history.swing[0]
    assert (swing.any(axis=1) == line.heaves).all()
    assert set(swing[line.heaves].argmax(axis=1)) <= {0, 1}
    assert plan.history.renewals.renewed.sum() <= 1


@pytest.mark.parametrize(("years", "days"), [(2, 30), (3, 20), (5, 90)])
def test_a_heave_is_found_on_short_dense_and_sparse_records(years, days):
    line = simulate_frost(seed=101, points=200, years=years, days_apart=days)
    history = rebuild(build_grid("T", line.readings, TRACKS), None, TRACKS)
    swings, renewed = history.swing[0].any(axis=1), history.renewals.renewed.any(axis=1)
    assert swings[line.heaves].mean() >= 0.9 and not swings[~line.heaves].any()
    assert renewed[line.heaves].mean() <= 0.15


def smooth_swing(tamped_at=None):
    days = pd.date_range("2021-01-15", periods=30, freq="60D")
    creep = 0.01 * np.arange(30) - (0 if tamped_at is None else 0.3 * (np.arange(30) >= tamped_at))
    levels = (0.5 + creep) * np.exp(0.3 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 30) / 365))
    levels = levels[:, None] * np.random.default_rng(1).normal(1, 0.03, (30, 20))
    readings = pd.DataFrame(
        {"position_m": np.tile(np.arange(20) * 200.0, 30), "date": days.repeat(20), "nl": levels.ravel()}
    )
    return rebuild(build_grid("T", readings, TRACKS), None, TRACKS)


def test_a_smooth_swing_with_no_calm_months_is_found_too():
    history = smooth_swing()
    assert history.swing[0].any(axis=1).all() and not history.renewals.renewed.any()


@pytest.mark.parametrize("campaign", [18, 21])
def test_tamping_a_point_that_swings_is_one_renewal_seen_by_the_summer(campaign):
    renewed = smooth_swing(tamped_at=campaign).renewals.renewed
    assert (renewed.sum(axis=1) == 1).all() and renewed[:, campaign:23].any(axis=1).all()


def test_tamping_is_no_season_even_in_the_same_month_each_year():
    days = pd.date_range("2021-01-15", periods=48, freq="30D")
    noise = np.random.default_rng(0).normal(1, 0.02, (48, 30))
    levels = (0.3 + 0.5 * ((days.day_of_year.to_numpy() - 120) % 365) / 365)[:, None] * noise
    yearly = pd.DataFrame(
        {"position_m": np.tile(np.arange(30) * 200.0, 48), "date": days.repeat(30), "nl": levels.ravel()}
    )
    for readings in (yearly, simulated(TRACK, seed=100, campaigns=20).readings):
        history = rebuild(build_grid("T", readings, TRACKS), None, TRACKS)
        assert history.swing is None or history.swing.any(axis=-1).mean() < 0.04
