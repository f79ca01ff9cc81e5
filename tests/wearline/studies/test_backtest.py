from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.support.lines import MARKINGS, history_of, simulated
from wearline.models.baselines import CURVES, TRAFFIC_CURVES, Exposure
from wearline.settings import make_settings
from wearline.simulation.recipes import FLATTENING_MARKING, MARKING
from wearline.studies.backtest import Backtest
from wearline.studies.backtest_scores import forecast_notices, score_table


def sums_of(readings, thorough=False, settings=MARKINGS):
    return pd.DataFrame(Backtest(settings, thorough).scores(history_of(readings, settings), None))


def totals_of(sums):
    table = score_table(sums)
    return table[table[["line", "campaign", "risk_band"]].isna().all(axis=1)].set_index("method")


@pytest.mark.parametrize(("recipe", "bound"), [(MARKING, 1), (FLATTENING_MARKING, 0.85)])
def test_forecasts_are_calibrated_and_beat_the_papers(recipe, bound):
    totals = totals_of(pd.concat(sums_of(simulated(recipe, seed=seed).readings) for seed in range(100, 108)))
    assert 0.85 <= totals.loc["wearline", "predicted_over_observed"] <= 1.15
    assert totals.loc["wearline", "brier"] <= bound * totals.loc["papers", "brier"]
    assert totals["points"].nunique() == 1


def test_a_replay_knows_nothing_of_later_campaigns():
    history = history_of(simulated(seed=100).readings)
    values = history.grid.values * ([1] * 7 + [0.6, 2, 0.3])
    changed = replace(history, grid=replace(history.grid, values=values))
    first, second = (
        pd.DataFrame(Backtest(MARKINGS, False).scores(one, None))
        .set_index("campaign")
        .loc[[date(2023, 9, 15)]]
        for one in (history, changed)
    )
    assert first["predicted_failures"].tolist() == second["predicted_failures"].tolist()
    assert first["observed_failures"].sum() < second["observed_failures"].sum()


def test_a_forecast_that_is_off_is_warned_of():
    readings = simulated(seed=100).readings
    assert not list(forecast_notices(score_table(sums_of(readings)), 1))
    harsher = readings["rl"] * 0.65 ** (readings["date"].dt.year - 2022).clip(0, 2)
    (notice,) = forecast_notices(score_table(sums_of(readings.assign(rl=harsher))), 1)
    assert (notice.code, notice.line) == ("forecast_off", None)
    assert "too late" in notice.en


def test_traffic_curves_come_only_with_traffic():
    readings = simulated(seed=100).readings
    settings = make_settings({"backtest": {"campaigns": 1}})
    methods = {"wearline", "wear_model", "wearline_history_zones", "papers", "last_value", *CURVES}
    assert set(sums_of(readings, True, settings)["method"]) == methods
    assert set(sums_of(readings.assign(traffic=9000.0), True, settings)["method"]) == methods | {
        *TRAFFIC_CURVES
    }


def test_scores_by_hand():
    row = {"line": "A", "indicator": "rl", "method": "m", "campaign": date(2020, 9, 1), "risk_band": "0-1"}
    sums = {"points": 4, "predicted_failures": 3, "observed_failures": 2, "brier": 1, "level_bias": -8}
    totals = totals_of(pd.DataFrame([row | sums | {"level_mae": 12, "level_rmse": 100}] * 2)).loc["m"]
    assert totals[["points", "predicted_over_observed", "brier", "level_bias", "level_rmse"]].tolist() == [
        8,
        1.5,
        0.25,
        -2,
        5,
    ]
    no_level = totals_of(pd.DataFrame([row | sums | {"level_mae": np.nan, "level_rmse": np.nan}])).loc["m"]
    assert no_level[["level_mae", "level_rmse"]].isna().all()


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("linear", lambda x: 500 - 6 * x.age),
        ("exponential", lambda x: 100 + 400 * np.exp(-0.05 * x.age)),
        ("multilinear", lambda x: 50 - 5 * x.age + 0.8 * x.initial - 0.004 * x.traffic),
        ("log_traffic", lambda x: 900 - 60 * np.log(x.age * x.traffic)),
        (
            "wheel_passes",
            lambda x: x.initial * np.exp(1 - 0.006 * np.log1p(30.4375 * x.age * x.traffic) ** 2),
        ),
    ],
)
def test_each_decay_curve_recovers_its_own_law(name, law):
    rng = np.random.default_rng(0)
    known, wanted = (Exposure(*rng.uniform([6, 350, 2000], [54, 700, 20000], (200, 3)).T) for _ in range(2))
    assert (CURVES | TRAFFIC_CURVES)[name](known, law(known), wanted)[0] == pytest.approx(
        law(wanted), rel=0.03
    )
