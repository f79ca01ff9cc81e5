from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.living_mains import AS_OF, Town, live
from wearline.errors import SettingsError
from wearline.pipes.backtest import backtest_network
from wearline.pipes.forecast import forecast_network
from wearline.settings import make_settings
from wearline.settings.pipes import Pipes
from wearline.simulation.pipes import RECORDS_FROM, RECORDS_TO

pytestmark = pytest.mark.filterwarnings("error")
AUTO = Pipes(records_from=date(2004, 1, 1))


@pytest.fixture(scope="module")
def town():
    return live(Town("test", record_years=16, streets=800), seed=0)


def said(forecast):
    return next(notice.en for notice in forecast.notices if notice.code == "pipe_model")


def test_each_model_is_chosen_where_it_suits_and_the_run_says_so(town, network):
    hidden = forecast_network(town.pipes, town.failures, AUTO, AS_OF)
    assert set(hidden.table["model"]) == {"poisson_gamma"} and "uses the Poisson-gamma" in said(hidden)
    renewing = forecast_network(
        network.pipes,
        network.failures,
        Pipes(records_from=RECORDS_FROM, covariates=["log(length_m)", "log(diameter_mm)", "material"]),
        RECORDS_TO,
    )
    assert renewing.chosen == "weibull" and "uses the stratified Weibull, which forecast" in said(renewing)


def test_the_backtest_chooses_as_a_run_then_would_have(town):
    today = forecast_network(town.pipes, town.failures, AUTO, AS_OF)
    rows = pd.DataFrame(backtest_network(town.pipes, town.failures, AUTO, today, 2))
    totals = rows.query("method == 'wearline' and length_share == 1")
    assert len(totals) == 2
    for row in totals.itertuples():
        known = town.failures[town.failures["date"].dt.date <= row.fitted_to]
        then = forecast_network(town.pipes, known, AUTO, row.fitted_to)
        assert row.model == then.chosen
        assert (row.predicted_failures, row.predicted_low, row.predicted_high) == pytest.approx(
            then.total, rel=0.01
        )


def test_failures_before_the_records_and_after_removal_count_for_nothing(town):
    settings = AUTO.model_copy(update={"model": "poisson_gamma"})
    pipes = town.pipes.assign(observed_until=np.where(town.pipes.index < 300, "2015-06-30", None))
    old = pipes["id"][(pipes["laid"] < "1990") & (pipes.index >= 300)][:50]
    strays = pd.DataFrame(
        {"id": [*old, *pipes["id"][:50]], "date": pd.to_datetime(["1999-01-01", "2018-01-01"]).repeat(50)}
    )
    plain, more = (
        forecast_network(pipes, log, settings, AS_OF).table["expected_failures"]
        for log in (town.failures, pd.concat([town.failures, strays]))
    )
    assert plain[:300].isna().all() and plain[300:].notna().all()
    pd.testing.assert_series_equal(plain, more)


def test_a_few_months_of_records_still_give_a_forecast_with_a_warning(town):
    short = forecast_network(town.pipes, town.failures, Pipes(records_from=date(2019, 3, 1)), AS_OF)
    assert short.chosen == "poisson_gamma" and np.isfinite(short.total).all()
    assert "horizon_beyond_records" in {notice.code for notice in short.notices}


def test_a_setting_of_the_weibull_selects_it_or_is_refused():
    assert Pipes(legacy_files=True).candidates == Pipes(coefficients="own").candidates == ("weibull",)
    with pytest.raises(SettingsError, match="belong to the Weibull"):
        make_settings({"asset": "pipe", "pipes": {"model": "poisson_gamma", "legacy_files": True}})


def test_a_log_that_fills_up_over_the_years_is_warned_of(town):
    settings, log = AUTO.model_copy(update={"model": "poisson_gamma"}), town.failures
    thinned = log[np.random.default_rng(0).random(len(log)) < 0.85 ** (2019 - log["date"].dt.year)]
    for failures, is_told in ((log, False), (thinned, True)):
        notices = forecast_network(town.pipes, failures, settings, AS_OF).notices
        assert ("failure_trend" in {notice.code for notice in notices}) == is_told
