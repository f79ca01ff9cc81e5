from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from wearline.errors import SettingsError
from wearline.pipes.forecast import forecast_network
from wearline.programme.pipe_projects import plan_renewals
from wearline.settings import make_settings
from wearline.settings.pipes import Pipes
from wearline.simulation.pipes import RECORDS_FROM, RECORDS_TO, simulate_network
from wearline.tables.pipes import COHORTS, PIPES, PROJECTS

pytestmark = pytest.mark.filterwarnings("error")
COSTS = {"repair_cost": 5000, "cost_per_m": {100: 400, 300: 800}, "ageing": 0.03}


@pytest.fixture(scope="module")
def forecast():
    network = simulate_network(1200, seed=2)
    settings = Pipes(records_from=RECORDS_FROM, model="poisson_gamma", line="district")
    return forecast_network(network.pipes, network.failures, settings, RECORDS_TO)


def plan(forecast, works=None, shapes=None, tables=None, **replacement):
    settings = make_settings({"asset": "pipe", "replacement": COSTS | replacement} | (tables or {}))
    made = plan_renewals(forecast, settings, works, shapes)
    for table, rows in ((PIPES, made.pipes), (PROJECTS, made.projects), (COHORTS, made.cohorts)):
        table.arrow(rows)
    return made


def with_inventory(forecast, **columns):
    return replace(
        forecast, records=replace(forecast.records, pipes=forecast.records.pipes.assign(**columns))
    )


def codes(made):
    return {notice.code for notice in made.notices}


def spent(made):
    return made.projects.groupby(made.projects["planned"].dt.year)["cost"].sum()


def test_thresholds_follow_diameter_weight_and_discount(forecast):
    made, diameters = plan(forecast, critical_weight=4), forecast.records.pipes["diameter_mm"]
    # Over 100 years: 400,000 a km is 4,000 a year, or 0.8 repairs. The 300 mm pipes are the critical ones.
    expected = diameters.map({80: 0.8, 100: 0.8, 150: 1.0, 200: 1.2, 300: 1.6 / 4})
    assert made.pipes["threshold_per_km_year"].tolist() == pytest.approx(expected.tolist())
    pays = made.pipes["expected_per_km_year"] >= expected
    assert 0 < pays.sum() < 200 and ((made.pipes["economic_year"] == 2025) == pays).all()
    assert made.cohorts["past_threshold_m"].sum() == pytest.approx(made.pipes["length_m"][pays].sum())
    assert made.cohorts["threshold_per_km_year"].between(0.4, 1.2 + 1e-9).all()
    assert "diameter_not_priced" in codes(made) and "pipe_costs_unset" not in codes(made)
    dearer = plan(forecast, tables={"costs": {"discount_rate": 0.04}}).pipes
    assert dearer["threshold_per_km_year"][diameters == 150].mean() == pytest.approx(4.0, rel=0.002)
    assert dearer["note_fr"][dearer["economic_year"].isna()].str.contains("Pas d’année").all()


def test_a_street_is_one_project_unless_too_long_or_too_short(forecast):
    made = plan(forecast, tables={"costs": {"per_site": 7000}}, shortest_project_m=200, longest_project_m=600)
    pipes = made.pipes.assign(street=forecast.records.pipes["street"])
    streets = pipes.groupby("street").agg(length=("length_m", "sum"), projects=("project", "nunique"))
    assert (streets["projects"][streets["length"].between(200, 600)] == 1).all()
    assert (streets["projects"][streets["length"] < 200] == 0).all() and streets["projects"].max() > 1
    assert pipes["project"].isna().equals(pipes["street"].map(streets["length"]) < 200)
    assert pipes["note"][pipes["project"].isna()].str.contains("In no project").all()
    projects, members = made.projects.set_index("project"), pipes.groupby("project")
    assert projects.index.is_unique and projects["length_m"].min() >= 200
    assert (members["replacement_cost"].sum() + 7000 - projects["cost"]).abs().max() < 1e-6
    assert projects.sort_values("rank")["saving_per_cost"].is_monotonic_decreasing


def test_without_a_street_no_stub_is_replaced_alone_and_the_run_says_so(forecast):
    made = plan(forecast, group="")
    assert made.projects["length_m"].min() >= 50 and set(made.projects["pipes"]) == {1}
    assert {"pipes_alone", "pipes_too_short"} <= codes(made)


@pytest.mark.parametrize("per_year", [250_000, 3_000_000])
def test_a_budget_is_filled_by_rank_and_never_overspent(forecast, per_year):
    made = plan(forecast, tables={"budget": {"per_year": per_year, "first_year": per_year / 2}})
    budgets = pd.Series([per_year / 2, *[per_year] * 4], index=range(2025, 2030))
    left = budgets - spent(made).reindex(budgets.index, fill_value=0)
    planned = made.projects.dropna(subset="planned")
    assert (left >= 0).all() and left.sum() < 0.15 * budgets.sum()
    affordable = made.projects[made.projects["cost"] <= per_year]
    assert affordable["planned"].iloc[0].year <= 2026
    passed_over = affordable[affordable["planned"].isna() & (affordable["rank"] < planned["rank"].max())]
    assert (passed_over["cost"] > left.max()).all()
    assert planned["saving_per_cost"].min() > 0.3 * planned["saving_per_cost"].median()
    assert ("pipes_too_dear" in codes(made)) == (per_year < 1e6)


def test_money_is_kept_back_on_request_and_without_a_budget(forecast):
    rich = {"budget": {"per_year": 1e7}}
    unbounded, kept = plan(forecast).projects, plan(forecast, tables=rich, fill_budget=False).projects
    due = unbounded["economic_year"] <= 2029
    assert due.any() and unbounded["planned"].notna().equals(due)
    assert (unbounded["planned"].dt.year == unbounded["economic_year"])[due].all()
    pd.testing.assert_frame_equal(kept, unbounded)
    assert "pipes_planned_early" in codes(plan(forecast, tables=rich))


def test_decided_works_are_fixed_and_only_ours_are_paid_for(forecast):
    ids = forecast.table.query("length_m > 150").sort_values("rank")["id"]
    works = pd.DataFrame(
        {
            "status": ["done", "external", "committed", "committed"],
            "date": pd.to_datetime(["2025-01-10", "2026-05-01", "2026-06-01", "2020-06-01"]),
        },
        index=ids.iloc[[0, 1, -1, -2]],
    )
    made = plan(forecast, works, tables={"budget": {"per_year": 500_000}})
    done, external, committed, overdue = made.pipes.set_index("id").loc[works.index].itertuples()
    assert pd.isna(done.project) and "Replaced" in done.note
    assert (str(committed.planned.date()), overdue.planned.year) == ("2026-06-01", 2025)
    (late,) = (notice for notice in made.notices if notice.code == "pipe_works_overdue")
    assert late.line == overdue.line and overdue.Index in late.en
    costs = made.projects.set_index("project")["cost"]
    assert (costs[external.project], costs[committed.project]) == (0, committed.replacement_cost)
    assert spent(made).between(400_000, 500_000).all()
    assert "pipes_overcommitted" in codes(plan(forecast, works, tables={"budget": {"per_year": 20_000}}))


def test_placeholders_and_settings_for_lines_are_named(forecast):
    made = plan(
        forecast,
        tables={
            "costs": {"preventive_per_km": 5},
            "budget": {"target_share": 0.1},
            "classes": [{"name": "a", "where": {"b": "c"}}],
        },
        repair_cost=None,
    )
    told = " ".join(notice.en for notice in made.notices)
    assert "Set repair_cost under" in told and "no effect on pipes: costs.preventive_per_km" in told
    assert "budget.target_share, classes." in told


@pytest.mark.parametrize(
    ("columns", "settings", "message"),
    [
        ({"critical": "high"}, {"critical_weight": 3}, "no weight for high"),
        ({}, {"critical": "vital", "critical_weight": 3}, "replacement.critical: the file has no column"),
        ({}, {"critical": "critical"}, "without critical_weight"),
        ({"diameter_mm": np.nan}, {}, "holds no number"),
        ({}, {"group": "stret"}, "Did you mean 'street'"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(forecast, columns, settings, message):
    with pytest.raises(SettingsError, match=message):
        plan(with_inventory(forecast, **columns), **settings)
