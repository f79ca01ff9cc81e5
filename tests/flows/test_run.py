import json
import shutil
from datetime import date
from pathlib import Path
from time import monotonic, sleep

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter

from flows.refit import refit_flow
from flows.run import run_flow
from tests.support.workspaces import assert_same_tables, make_workspace, network, table
from wearline.errors import SettingsError, WorkspaceError
from wearline.messages import Message
from wearline.programme.sections import dated_sections
from wearline.simulation.recipes import TRACK

pytestmark = pytest.mark.usefixtures("prefect_server")
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
PROMISED = {
    "zones": "line zone indicator length_m weibull_scale_months weibull_shape replacement_age_months "
    "threshold recommended_policy next_intervention basis",
    "sections": "line zone from_m to_m safe_until due reason cost planned",
    "points": "line position_m zone indicator last_value p_limit_next",
    "cycles": "line position_m indicator laid lower_months upper_months censoring",
    "models": "zone model method parameter estimate low high sample_size",
}


@pytest.fixture(scope="module")
def published(prefect_server, tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("published"), network())
    return workspace, run_flow(workspace).run


def manifest(run):
    return json.loads((run / "manifest.json").read_text())


def test_the_page_says_how_each_file_was_read(published):
    _, run = published
    files = pd.read_parquet(run / "files.parquet")
    assert set(files["file"]) == {one["name"] for one in manifest(run)["inputs"]}
    assert "position: position_m (m)" in (run / "report.html").read_text().partition('id="files"')[2]


def test_a_run_publishes_the_promised_tables(published):
    workspace, run = published
    for name, columns in PROMISED.items():
        assert set(columns.split()) <= set(pq.read_schema(run / f"{name}.parquet").names)
    assert str(pq.read_schema(run / "sections.parquet").field("due").type) == "date32[day]"
    zones, models = table(run, "zones"), table(run, "models")
    assert zones.groupby("line")["length_m"].sum().to_dict() == {"N0": 12_000, "N1": 12_000}
    assert zones["threshold"].between(150, 600).all()
    assert {"mle", "wem", "quasi_likelihood"} <= set(models.loc[models["zone"].isna(), "method"])
    assert (len(manifest(run)["inputs"]), manifest(run)["as_of"]) == (6, "2025-09-15")
    assert not list((workspace / "reports").rglob(".*"))


def test_prefect_records_the_steps_by_name_and_in_order(published):
    state = run_flow(published[0], return_state=True)
    of_this_run = FlowRunFilter(id={"any_": [state.state_details.flow_run_id]})
    steps, found, deadline = (
        ["ingest", "validate", "rebuild", "refit", "plan", "publish"],
        [],
        monotonic() + 60,
    )
    with get_client(sync_client=True) as client:
        while found != steps and monotonic() < deadline:  # The server records tasks in the background.
            sleep(0.2)
            runs = client.read_task_runs(flow_run_filter=of_this_run, sort="EXPECTED_START_TIME_ASC")
            names = [run.name.rpartition("-")[0] for run in runs]
            found = [name for name in names if name in [*steps, "deliver"]]
    assert found == steps


def test_row_order_file_order_and_a_second_run_change_no_table(published, tmp_path):
    workspace, first = published
    assert_same_tables(first, run_flow(workspace).run)
    other = make_workspace(tmp_path, network().sample(frac=1, random_state=0))
    assert_same_tables(first, run_flow(other, sorted((other / "inbox").iterdir(), reverse=True)).run)


def test_a_what_if_leaves_the_latest_plan_until_it_is_adopted(published, tmp_path):
    workspace = Path(shutil.copytree(published[0], tmp_path / "copy", symlinks=True))
    latest = workspace / "reports" / "latest"
    before, dearer = table(latest, "zones"), {"costs.failure_surcharge": 20}
    what_if = refit_flow(workspace, changes=dearer, lines=["n0 "])
    assert table(latest, "zones").equals(before)
    was, now = before.query("line == 'N0'"), table(what_if.run, "zones")
    assert (now["threshold_long_run"] > was["threshold_long_run"]).all()
    # A threshold that is already the level of new work can rise no further, and its note says so.
    can_rise = ~was["note"].fillna("").str.contains(Message("threshold_note.never_lasts").en, regex=False)
    assert can_rise.any() and (now["threshold"] > was["threshold"])[can_rise].all()
    adopted = refit_flow(workspace, changes=dearer, adopt=True)
    assert latest.resolve() == adopted.run
    assert not refit_flow(workspace, study="backtest").is_latest
    assert latest.resolve() == adopted.run


def test_a_refit_as_of_a_past_day_equals_a_run_that_had_nothing_later(tmp_path):
    readings, one_zone = network(), "[zones]\ncount = 1"
    full = make_workspace(tmp_path / "full", readings, one_zone)
    run_flow(full)
    early = run_flow(make_workspace(tmp_path / "early", readings[readings["date"] < "2025"], one_zone))
    assert_same_tables(early.run, refit_flow(full, date(2024, 9, 15)).run)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"as_of": date(1999, 1, 1)}, WorkspaceError, "Give a later date"),
        ({"lines": ["N7"]}, SettingsError, "no line named N7"),
        ({"lines": ["N0"], "adopt": True}, SettingsError, "lose the others"),
        ({"changes": {"columns.position_unit": "km"}}, SettingsError, "wearline.toml"),
    ],
)
def test_a_refit_that_cannot_be_made_says_why(published, arguments, error, message):
    with pytest.raises(error, match=message):
        refit_flow(published[0], **arguments)


def test_a_bad_file_and_a_line_that_cannot_be_planned_stop_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr("wearline.history.grid.MAX_CELLS", 1000)
    workspace = make_workspace(tmp_path, pd.concat([network(1), network(1, 300).assign(line="Long")]))
    (workspace / "inbox" / "bad.csv").write_text("these,are\nno,readings\n")
    outcome = run_flow(workspace)
    assert ("bad.csv" in outcome.refused[0], outcome.unplanned_lines) == (True, ["Long"])
    assert set(table(outcome.run, "zones")["line"]) == {"N0"}
    assert any("Long: It could not be planned" in warning for warning in manifest(outcome.run)["warnings"])


def test_a_road_whose_works_cannot_be_chosen_stops_no_other(tmp_path, monkeypatch):
    def failing(works, *others):
        if works.road.name == "N1":
            raise ValueError("no such season")
        return dated_sections(works, *others)

    monkeypatch.setattr("wearline.programme.draw_up.dated_sections", failing)
    # Each line is then a batch, and without a budget the batches choose their own works.
    monkeypatch.setattr("tasks.support.batches.BATCH_WORK", 2000)
    workspace = make_workspace(tmp_path, network(2, 40))
    for outcome in run_flow(workspace), refit_flow(workspace, changes={"budget.per_year": 3}):
        assert outcome.unplanned_lines == ["N1"]
        for name in ("zones", "points", "readings", "sections", "lines"):
            assert set(table(outcome.run, name)["line"]) == {"N0"}
        said = "N1: It could not be planned and is left out of this run: no such season"
        assert manifest(outcome.run)["warnings"].count(said) == 1
    with pytest.raises(WorkspaceError, match="no such season"):
        refit_flow(workspace, lines=["N1"])


def test_the_studies_publish_their_tables(tmp_path):
    readings = network(1).assign(traffic=9000)
    readings["product"] = np.where(readings["position_m"] % 2000 < 1000, "paint", "resin")
    workspace = make_workspace(tmp_path, readings, "[columns]\ncovariates = ['product']\n[zones]\ncount = 1")
    first = run_flow(workspace).run
    assert "weibull_regression" in set(table(first, "models")["model"])
    assert set(table(first, "diagnostics")["test"]) == {"likelihood_ratio"}
    refit_flow(workspace, study="backtest")
    methods = set(table(workspace / "reports" / "latest", "backtest")["method"])
    # All but the learner, for which this line has too few readings.
    assert len(methods) == 11 and {"wear_model", "reference_learner"} <= methods
    assert table(refit_flow(workspace, study="diagnose").run, "diagnostics")["test"].nunique() == 7


def test_track_is_planned_on_both_indicators(tmp_path):
    run = run_flow(make_workspace(tmp_path, network(1, 300, 10, TRACK), 'asset = "track"')).run
    assert table(run, "wear")["correlation"].to_numpy() == pytest.approx(0.5262, abs=0.1)
    assert set(table(run, "sections")["driver"]) == {"nl", "nt"}
    zones = table(run, "zones")
    assert (zones["threshold"] < zones["limit"]).all()


def test_minnesota_gives_a_plan_that_follows_the_readings_and_a_calibrated_forecast(outside_data, tmp_path):
    shutil.copy(EXAMPLES / "minnesota" / "wearline.toml", tmp_path)
    outcome = run_flow(tmp_path, sorted((outside_data / "pavement-mndot").glob("*.csv")))
    zones, sections, points = (table(outcome.run, name) for name in ("zones", "sections", "points"))
    assert (outcome.refused, zones["line"].nunique()) == ([], 7)
    assert zones["threshold"].between(60, 120).all()
    assert zones["next_intervention"].notna().all()
    points = pd.merge_asof(
        points.sort_values("position_m"),
        sections.sort_values("from_m"),
        left_on="position_m",
        right_on="from_m",
        by="line",
    )
    years = pd.to_datetime(points["due"]).dt.year
    assert (years[points["last_value"] > 140] == 2015).mean() > 0.9
    assert years[points["last_value"] < 55].median() >= 2020

    scores = table(refit_flow(tmp_path, study="backtest").run, "backtest")
    totals = scores[scores[["line", "campaign", "risk_band"]].isna().all(axis=1)].set_index("method")
    assert 0.85 <= totals.loc["wearline", "predicted_over_observed"] <= 1.15
    assert totals.loc["wearline", "brier"] <= 0.95 * totals.loc["papers", "brier"]


def test_isolated_sections_with_uneven_visits_give_a_plan(outside_data, tmp_path):
    shutil.copy(EXAMPLES / "ltpp" / "wearline.toml", tmp_path)
    runs = pd.read_csv(outside_data / "pavement-ltpp" / "runs.csv", dtype=str)
    runs[runs.groupby(["STATE_CODE", "SHRP_ID"]).ngroup() % 4 == 0].to_csv(tmp_path / "runs.csv", index=False)
    outcome = run_flow(tmp_path, [tmp_path / "runs.csv"])
    zones = table(outcome.run, "zones")
    assert (outcome.refused, outcome.unplanned_lines, zones["line"].nunique()) == ([], [], 47)
    assert zones["threshold"].between(1, 2).all()
    assert zones["next_intervention"].notna().all()
    assert (table(outcome.run, "wear")["correlation"] > 0.3).all()
