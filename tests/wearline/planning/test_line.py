from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import hypothesis
import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.programme_study import write_run
from tests.support.lines import AS_OF, MARKINGS, history_of, plan_of, readings_of, simulated, works_of
from wearline.dates import DAYS_PER_MONTH, to_months
from wearline.history.sections import Sections
from wearline.models.degradation.states import States
from wearline.models.degradation.wear import ZoneWear
from wearline.planning import point_tables, zone_tables
from wearline.planning.due import safe_until
from wearline.planning.forecast import LineForecast
from wearline.planning.lifetimes import fit_lifetimes, replacement_age
from wearline.planning.network_fit import fit_network
from wearline.planning.notices import line_notices
from wearline.planning.policy import zone_policy
from wearline.planning.published import read_forecasts
from wearline.planning.season import back_into_season, calendar_for, first_start
from wearline.policies.choice import best_thresholds
from wearline.programme.draw_up import draw_up
from wearline.settings import make_settings
from wearline.simulation.recipes import FLATTENING_MARKING, PAVEMENT, TRACK
from wearline.tables.plan import POINTS, SEASONS, SECTIONS, WEAR, ZONES

PAVEMENTS, TRACKS = make_settings({"asset": "pavement"}), make_settings({"asset": "track"})


def tables_of(plan, settings=MARKINGS, as_of=AS_OF):
    """The zones and sections that a run would publish for this line."""
    with TemporaryDirectory() as folder:
        run = write_run(Path(folder), [plan], settings)
        draw_up(run, settings, as_of).write(run)
        return ZONES.read(run), SECTIONS.read(run)


@pytest.mark.parametrize(("cross_level", "days"), [(0.4, 134.55), (0.5, 95.86), (0.6, 47.13)])
def test_with_exact_states_a_section_has_the_track_papers_joint_safe_time(cross_level, days):
    states = tuple(States(*np.array([[level], [0], [0], [0]], dtype=float)) for level in (0.4, cross_level))
    forecast = LineForecast(
        np.zeros(1), np.array(["A"]), np.zeros(1, bool), ("nl", "nt"), {"A": TRACK.kinds[0]}, states, 2
    )
    section = Sections(np.array([0]), np.array([1]), np.array([0]))
    assert safe_until(forecast, section, 0.05)[0] * DAYS_PER_MONTH == pytest.approx(days, abs=0.05)


@pytest.mark.parametrize(("recipe", "settings"), [(FLATTENING_MARKING, MARKINGS), (PAVEMENT, PAVEMENTS)])
def test_at_safe_until_the_true_share_past_the_limit_is_the_risk(recipe, settings):
    rng, past = np.random.default_rng(0), []
    for seed in range(100, 106):
        line = simulated(recipe, seed=seed)
        plan = plan_of(line.readings, settings)
        sections = tables_of(plan, settings)[1]
        ahead = to_months(sections["safe_until"].to_numpy("datetime64[D]")) - to_months(AS_OF)
        ahead = ahead.repeat(((sections["to_m"] - sections["from_m"]) / 100).round().astype(int))
        for kind, wear in enumerate(recipe.kinds):
            model, chosen = wear.models[0], (line.kind == kind) & (ahead > 0)
            gain = rng.gamma(model.shape(line.age[chosen, -1], ahead[chosen]), model.process.scale)
            past += list(model.wear(line.level[0, chosen, -1]) + gain >= model.limit_wear)
    assert np.mean(past) == pytest.approx(0.2, abs=0.06)


def test_thresholds_are_near_those_of_the_true_wear():
    line = simulated(FLATTENING_MARKING, seed=100)
    plan = plan_of(line.readings)
    costs = {"preventive_cost": 103.3, "failure_surcharge": 309.9, "inspection_cost": 50}
    for zone in np.argsort(np.bincount(plan.history.zoning.index))[-2:]:
        kind = np.bincount(line.kind[plan.history.zoning.index == zone]).argmax()
        (true,) = best_thresholds(line.recipe.kinds[kind], calendar_for(MARKINGS, 12, AS_OF), **costs)
        assert plan.models.policies[zone].thresholds[0][0] == pytest.approx(true, rel=0.05)


@pytest.mark.parametrize("policy", ["auto", "age"])
@pytest.mark.parametrize("asset", ["marking", "pavement", "track"])
def test_dates_obey_the_season_the_risk_and_their_intervals(asset, policy):
    settings = make_settings({"asset": asset, "plan": {"policy": policy}})
    recipe = {"marking": FLATTENING_MARKING, "pavement": PAVEMENT, "track": TRACK}[asset]
    zones, sections = tables_of(plan_of(simulated(recipe, seed=100).readings, settings), settings)
    start, (first, last) = first_start(settings, AS_OF), settings.works.season
    assert all(first <= day.month <= last for day in sections["due"])
    assert (sections["due"] >= start).all()
    assert ((sections["due"] <= sections["safe_until"]) | (sections["due"] == start)).all()
    assert set(sections["reason"]) <= {"failed", "risk", *zones["recommended_policy"]}
    assert (sections.loc[sections["failed_share"] > settings.plan.risk, "reason"] == "failed").all()
    earliest = sections.groupby("zone")["due"].min()
    assert zones["next_intervention"].tolist() == earliest[zones["zone"]].tolist()
    for name in ("threshold", "replacement_age_months", "next_intervention"):
        assert ((zones[f"{name}_low"] <= zones[name]) & (zones[name] <= zones[f"{name}_high"])).all()
    assert (zones["threshold_low"] < zones["threshold_high"]).all()


def test_a_zone_with_no_failed_section_has_an_interval_about_its_date():
    far = make_settings({"asset": "pavement"}, {"limit": 9})
    zones, _ = tables_of(plan_of(simulated(PAVEMENT, seed=100).readings, far), far)
    assert (zones["next_intervention_low"] < zones["next_intervention_high"]).all()


def test_the_joint_date_lies_between_independence_and_each_indicators_own():
    _, sections = tables_of(plan_of(simulated(TRACK, seed=100).readings, TRACKS), TRACKS)
    sound = sections[sections["reason"] != "failed"]
    assert (sound["safe_until_independent"] < sound["safe_until"]).mean() > 0.3
    assert (
        sound["safe_until"] < np.minimum(sound["safe_until_first"], sound["safe_until_second"])
    ).mean() > 0.8
    by_risk = sound[(sound["reason"] == "risk") & (sound["safe_until_first"] != sound["safe_until_second"])]
    assert ((by_risk["driver"] == "nl") == (by_risk["safe_until_first"] < by_risk["safe_until_second"])).all()


@pytest.mark.parametrize("campaigns", [1, 2])
def test_one_or_two_campaigns_give_a_threshold_and_say_what_it_rests_on(campaigns):
    plan = plan_of(readings_of(np.array([[450, 400]] * 30 + [[200, 120]] * 10)[:, -campaigns:]))
    zones = zone_tables.zones_table(plan).to_pandas()
    assert zones["threshold"].between(150, 450).all()
    assert set(zones["basis"]) == {"prior" if campaigns == 1 else "line"}
    assert zones["note"].str.contains("prior").all()
    assert [notice.code for notice in line_notices(plan, MARKINGS, AS_OF)] == ["early_wear"]


def test_a_line_with_one_campaign_borrows_from_the_network():
    network = fit_network([history_of(simulated(seed=100).readings)], MARKINGS)
    zones, sections = tables_of(plan_of(readings_of([[450]] * 30), network=network))
    assert zones[["basis", "wear_basis", "lifetime_basis"]].eq("network").all(axis=None)
    assert 150 < zones["threshold"][0] < 450
    assert sections["due"].notna().all()


def test_a_zone_that_never_fails_borrows_its_lifetime_from_the_line():
    rng = np.random.default_rng(0)
    durable = np.tile([900, 800, 700], 3) * rng.normal(1, 0.02, (100, 9))
    worn = 420 - np.cumsum(rng.gamma(4, 25, (200, 3, 3)), axis=2).reshape(200, 9).clip(0, 380)
    zones, _ = tables_of(
        plan_of(readings_of(np.vstack([worn, durable])), make_settings({"zones": {"count": 2}}))
    )
    assert zones["lifetime_basis"].tolist() == zones["basis"].tolist() == ["zone", "line"]
    assert "lifetime is the line's" in zones["note"][1]


def test_no_replacement_age_is_given_far_beyond_the_oldest_cycle():
    lower, upper, counts = [0, 6, 18, 30], [6, 18, 30, np.inf], [1, 5, 7, 2000]
    lifetimes = fit_lifetimes(lower, upper, method="mle", mixture=False, weights=counts)
    assert 60 < replacement_age(lifetimes, MARKINGS.costs)[0] < np.inf
    assert zone_policy((), ZoneWear(()), lifetimes, calendar_for(MARKINGS, 12, AS_OF), MARKINGS).age is None


def test_works_logged_since_the_last_campaign_clear_a_failure():
    readings = simulated(seed=100).readings
    plan = plan_of(readings, works=works_of((0, 96_800, "2026-04-01")), as_of=date(2026, 5, 1))
    _, sections = tables_of(plan, as_of=date(2026, 5, 1))
    assert "failed" not in set(sections["reason"])
    assert (sections["safe_until"] > date(2026, 5, 1)).all()


def test_a_forecast_read_from_the_tables_is_the_same(tmp_path):
    plan = plan_of(simulated(TRACK, seed=100).readings, TRACKS)
    pq.write_table(point_tables.points_table(plan), tmp_path / POINTS.file)
    pq.write_table(point_tables.seasons_table(plan.history), tmp_path / SEASONS.file)
    pq.write_table(zone_tables.wear_table(plan), tmp_path / WEAR.file)
    when = plan.next_readings + 3
    assert read_forecasts(tmp_path)["RN4"].past_limit(when) == pytest.approx(plan.forecast.past_limit(when))


@hypothesis.settings(max_examples=25)
@given(
    st.integers(0, 10_000), st.integers(1, 60), st.integers(1, 7), st.booleans(), st.sampled_from([0, 0.05])
)
def test_any_small_line_gives_a_plan_or_nulls_with_a_reason(seed, points, campaigns, two, noise):
    rng = np.random.default_rng(seed)
    recipe, settings = (TRACK, TRACKS) if two else (FLATTENING_MARKING, MARKINGS)
    recipe = replace(recipe, points=points).with_wear(noise=noise, shift=0)
    readings = simulated(recipe, seed=seed, campaigns=campaigns, missing=0).readings.copy()
    readings.loc[(rng.random(len(readings)) < 0.3) & (readings.index > 0), recipe.indicators[-1]] = np.nan
    plan = plan_of(readings, settings)
    zones, sections = tables_of(plan, settings)
    chances = point_tables.points_table(plan).to_pandas()
    assert (zones["threshold"].notna() | zones["note"].notna()).all()
    assert (sections["due"].notna() | sections["note"].notna()).all()
    assert (chances["p_limit_next"].between(0, 1) | chances["note"].notna()).all()


@given(st.dates(date(2000, 1, 1), date(2040, 1, 1)), st.integers(1, 12), st.integers(1, 12))
def test_season_days_are_the_nearest_open_ones(day, first, last):
    settings = make_settings({"works": {"season": [first, last], "lead_days": 0}})
    months = {(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)}
    open_days = [other for step in range(-366, 367) if (other := day + timedelta(step)).month in months]
    assert first_start(settings, day) == min(other for other in open_days if other >= day)
    assert back_into_season(day, settings.works) == max(other for other in open_days if other <= day)
