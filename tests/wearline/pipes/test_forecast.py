from datetime import date

import numpy as np
import pandas as pd
import pytest

from wearline import InputError, fit_weibull_regression
from wearline.errors import SettingsError
from wearline.pipes.backtest import backtest_network, backtest_notices
from wearline.pipes.checks import kaplan_meier_vertices
from wearline.pipes.effects import hazard_ratio_rows
from wearline.pipes.forecast import forecast_network
from wearline.simulation import pipes as truth
from wearline.simulation.pipes import RECORDS_TO, simulate_network
from wearline.tables.pipes import PIPES

pytestmark = pytest.mark.filterwarnings("error")
LONG_AGO = date(1900, 1, 1)


@pytest.fixture
def forecast(network, pipe_settings):
    def make(pipes=network.pipes, failures=network.failures, as_of=RECORDS_TO, **changes):
        return forecast_network(pipes, failures, pipe_settings.model_copy(update=changes), as_of)

    return make


def codes(result):
    return {notice.code for notice in result.notices}


def test_complete_records_give_back_the_truth_and_the_failures_to_come(forecast):
    large = simulate_network(20_000, records_from=LONG_AGO)
    result = forecast(large.pipes, large.failures, records_from=LONG_AGO)
    assert [fit.shape for fit in result.model.fits] == pytest.approx(truth.SHAPES[[0, 1, 3]], rel=0.04)
    for fit in result.model.fits:
        errors = fit.coefficients[:2] - [truth.LENGTH_EFFECT, truth.DIAMETER_EFFECT]
        assert (np.abs(errors) < 3 * fit.standard_errors[:2]).all()
    assert result.table["expected_failures"].sum() == pytest.approx(len(large.later), rel=0.06)
    assert result.table["p_failure"].sum() == pytest.approx(large.later["id"].nunique(), rel=0.05)
    plot = kaplan_meier_vertices(result.gaps, result.model).query("at_risk > 100")
    assert (plot["survival"] - plot["fitted_survival"]).abs().max() < 0.03


def test_own_coefficients_are_those_of_each_stratum_fitted_alone(forecast):
    result = forecast(covariates=["log(length_m)", "log(diameter_mm)"], coefficients="own")
    gaps, model = result.gaps, result.model
    for stratum, fit in enumerate(model.fits):
        rows = model.strata(gaps.earlier) == stratum
        data, values = gaps.lifetimes.select(rows), model.design.values[:, gaps.pipe[rows]]
        alone = fit_weibull_regression(data.lower, data.upper, values.T, entry=data.entry)
        assert fit.log_linear_form().to_numpy() == pytest.approx(alone.log_linear_form().to_numpy(), rel=1e-4)


def test_the_test_keeps_shared_coefficients_where_they_are_true(forecast, monkeypatch):
    assert forecast().model.names == ("0", "1-2", "3+")
    monkeypatch.setattr(truth, "SCALES", truth.SCALES[:2])
    monkeypatch.setattr(truth, "SHAPES", truth.SHAPES[:2])
    networks = [simulate_network(1000, seed=seed, records_from=LONG_AGO) for seed in range(12)]
    models = [forecast(one.pipes, one.failures, records_from=LONG_AGO).model for one in networks]
    assert all("Likelihood ratio" in model.choice for model in models)
    assert sum(model.is_shared for model in models) >= 10


def test_nothing_later_than_the_as_of_date_is_used_and_order_is_nothing(network, forecast):
    cut = pd.Timestamp("2012-12-31")
    pipes, failures = (
        network.pipes.query("laid <= @cut")[::-1],
        network.failures[network.failures["date"] <= cut][::-1],
    )
    known = forecast(pipes, failures, cut.date(), records_from=None)
    pd.testing.assert_frame_equal(forecast(as_of=cut.date(), records_from=None).table, known.table)


def test_ranks_go_by_expected_failures_per_metre(forecast):
    table = PIPES.arrow(forecast().table).to_pandas().sort_values("rank")
    assert table["rank"].tolist() == list(range(1, 2501))
    assert (np.diff(table["expected_failures"] / table["length_m"]) <= 1e-15).all()
    assert (table["p_failure"] <= table["expected_failures"]).all()


def test_no_pipe_is_lost_to_a_bad_value_and_each_is_said(network, forecast):
    pipes = network.pipes.copy()
    quiet = pipes.index[~pipes["id"].isin(network.failures["id"])]
    for row, (column, value) in enumerate(
        [("diameter_mm", 0), ("material", None), ("laid", pd.NaT), ("length_m", np.nan)]
    ):
        pipes.loc[quiet[row], column] = value
    pipes.loc[quiet[4], "material"], pipes.loc[quiet[5], "material"] = "lead", " PVC"
    result = forecast(pipes)
    odd = result.table.loc[quiet[:6]]
    assert odd["expected_failures"].notna().tolist() == [True, True, False, True, True, True]
    assert odd["rank"].notna().tolist() == [True, True, False, False, True, True]
    assert odd["note"].notna().tolist() == [True] * 4 + [False] * 2
    assert {"covariate_missing", "category_pooled", "laying_unknown", "length_unknown"} <= codes(result)
    assert result.model.design.pools[0].rare == ("lead", "unknown")


def test_codes_dates_and_constants_can_be_named_as_covariates(network, forecast):
    result = forecast(
        network.pipes.assign(town=3), covariates=["Diameter_MM", "laid", "town"], categories=["diameter_mm"]
    )
    assert result.model.fits[0].names == [*(f"Diameter_MM={size}" for size in (150, 200, 300, 80)), "laid"]
    assert "covariate_left_out" in codes(result)


def test_an_effect_in_a_logarithm_is_told_for_a_doubling(forecast):
    row = hazard_ratio_rows(forecast(coefficients="shared").model)[0]
    assert row["stratum"] == "all"
    assert row["effect"].startswith(
        f"With length_m doubled, the risk of failure is multiplied by {2 ** row['coefficient']:.3g} "
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"covariates": ["log(diametre_mm)"]}, "Did you mean 'diameter_mm'"),
        ({"covariates": ["log(material)"]}, "needs numbers"),
        ({"line": "borough"}, "pipes.line"),
    ],
)
def test_a_setting_that_fits_no_column_is_explained(forecast, changes, message):
    with pytest.raises(SettingsError, match=message):
        forecast(**changes)


def test_thin_records_give_less_and_say_so(network, forecast):
    none = forecast(failures=network.failures[:0])
    assert "no_forecast" in codes(none)
    assert PIPES.arrow(none.table)["expected_failures"].null_count == 2500
    firsts = forecast(failures=network.failures.drop_duplicates("id")[::20], covariates=[])
    assert {"few_repeat_failures", "few_failures"} <= codes(firsts)
    assert firsts.table["expected_failures"].notna().all()
    assert codes(forecast(horizon_years=40)) - codes(forecast()) == {"horizon_beyond_records"}
    with pytest.raises(InputError, match="inventory"):
        forecast(network.pipes[:0])


def test_the_backtest_is_an_earlier_forecast_against_what_came(network, pipe_settings, forecast):
    rows = backtest_network(network.pipes, network.failures, pipe_settings, forecast(), 9)
    table = pd.DataFrame(rows).set_index(["fitted_to", "method", "length_share"])
    assert len(table.index.levels[0]) == 4
    cut = rows[0]["fitted_to"]
    then = forecast(as_of=cut).table.set_index("id")
    came = network.failures[
        (network.failures["date"].dt.date > cut) & network.failures["id"].isin(then.index)
    ]
    came = came.drop_duplicates()
    whole, first = table.loc[cut, "wearline", 1.0], table.loc[cut, "wearline", 0.1]
    assert whole["observed_failures"] == len(came)
    assert whole["predicted_failures"] == pytest.approx(then["expected_failures"].sum(), rel=1e-3)
    on_top = (then["cumulative_length_share"][came["id"]] <= 0.1).sum()
    assert first["observed_failures"] == pytest.approx(on_top, abs=3)
    assert backtest_notices(rows) == []


def test_a_forecast_that_was_far_off_is_warned_of(network, pipe_settings, forecast):
    log = network.failures
    log = log[(log["date"].dt.year < 2020) | (log.index % 2 == 0)]
    rows = backtest_network(network.pipes, log, pipe_settings, forecast(failures=log), 1)
    assert [notice.code for notice in backtest_notices(rows)] == ["forecast_off"]


def test_every_note_and_reason_is_also_in_french(forecast, network):
    pipes = network.pipes.copy()
    pipes.loc[0, "length_m"] = 0
    stray = pd.DataFrame({"id": ["nowhere"], "date": [pd.Timestamp("2010-01-01")]})
    result = forecast(pipes, pd.concat([network.failures, stray]))
    assert result.table["note_fr"].notna().tolist() == result.table["note"].notna().tolist()
    assert "la médiane est retenue. Pas de rang" in result.table["note_fr"][0]
    assert result.records.set_aside["reason_fr"].str.contains("nowhere est absente").any()
