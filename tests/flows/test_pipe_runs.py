"""Water mains through the real reader, store and flows."""

import json
import re
import shutil
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from flows.deliver import deliver_flow
from flows.refit import refit_flow
from flows.run import run_flow
from wearline.errors import SettingsError
from wearline.pipes.backtest import backtest_network
from wearline.pipes.forecast import forecast_network
from wearline.pipes.trials import Trials
from wearline.settings import load_settings
from wearline.simulation.pipes import write_demo
from wearline.storage.store import Store

pytestmark = pytest.mark.usefixtures("prefect_server")
MANUAL = Path(__file__).parents[2] / "docs" / "water-mains.md"


def workspace_with(folder, settings):
    (folder / "inbox").mkdir(exist_ok=True)
    (folder / "wearline.toml").write_text(settings, encoding="utf-8")
    return folder


def table(outcome, name):
    return pd.read_parquet(outcome.run / f"{name}.parquet")


def test_kitchener_unedited_with_the_settings_of_the_manual(tmp_path, outside_data):
    settings = re.search(
        r"## Example: Kitchener.*?```toml\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S
    )[1]
    workspace, source = workspace_with(tmp_path, settings), outside_data / "water-mains-kitchener"
    today = run_flow(workspace, [source / "mains.csv", source / "breaks.csv"])
    assert today.refused == []
    assert {"unknown_pipe", "before_laying", "same_day", "laid_later"} <= set(
        table(today, "set_aside")["code"]
    )

    breaks = pd.read_csv(source / "breaks.csv", dtype=str).query("BREAK_TYPE == 'MAIN'")
    breaks = breaks.assign(day=breaks["INCIDENT_DATE"].str[:10]).drop_duplicates(["ASSETID", "day"])
    store = Store(workspace)
    inputs = store.pipes(), store.failures(), load_settings(workspace).pipes
    trials = Trials(*inputs)
    pipes = forecast_network(*inputs, date(2007, 12, 31), trials).table
    came = breaks["ASSETID"][breaks["day"].between("2008", "2013")]
    seen = pipes["id"].map(came.value_counts()).fillna(0)
    assert pipes["expected_failures"].sum() == pytest.approx(seen.sum(), rel=0.15)
    assert seen[pipes["cumulative_length_share"] <= 0.1].sum() >= 0.47 * seen.sum()

    now = forecast_network(*inputs, store.newest_date(), trials)
    scores = pd.DataFrame(backtest_network(*inputs, now, 3, trials))
    scores = scores.set_index(["method", "length_share"]).sort_index()
    ours, past = (
        scores.loc[name, 0.1].sort_values("fitted_to")["failure_share"].to_numpy()
        for name in ("wearline", "past_failures")
    )
    assert (ours >= [0.43, 0.47, 0.49]).all() and (ours > past).all()
    assert scores.loc["wearline", 1.0]["predicted_over_observed"].between(0.85, 1.15).all()


def test_donbrut_alone_gives_the_estimates_it_was_simulated_from(tmp_path, outside_data):
    workspace = workspace_with(tmp_path, 'asset = "pipe"\n[pipes]\nlegacy_files = true\n')
    source = shutil.copy(outside_data / "legacy-pipes" / "DONBRUT.TXT", tmp_path)
    outcome = run_flow(workspace, [Path(source)])
    estimates = (outcome.run / "PARESTI.TXT").read_bytes().decode("cp850").split("\r\n")
    assert estimates[0] == "NBA  5"
    laws = np.array([[float(row[3:9]), float(row[9:15])] for row in estimates[1:4]])
    assert laws == pytest.approx(np.array([[0.03, 1.73], [0.14, 1.06], [0.22, 1.46]]), rel=0.1)
    printed = {
        "sol": (0.422, 0.131, 0.711),
        "logdiam/60": (-0.918, -0.863, -1.517),
        "loglon/500": (0.683, 0.541, 0.516),
        "fonte duct": (-0.198, 0.064, 0.918),
        "fonte gris": (0, 0, 0),
        "trafcha": (0.847, 0.192, -0.121),
    }
    found = {row[:10].strip(): [float(row[at : at + 8]) for at in (10, 18, 26)] for row in estimates[4:-1]}
    assert list(found) == list(printed)
    assert np.array(list(found.values())) == pytest.approx(np.array(list(printed.values())), abs=0.3)

    forecasts = (outcome.run / "DEFPREV.TXT").read_text().splitlines()
    closing = [row[:20] for row in Path(source).read_text("cp850").splitlines()[5:] if row[13] == "0"]
    assert [row[:20] for row in forecasts] == closing
    expected = table(outcome, "pipes").set_index("id")["expected_failures"]
    assert [float(row[21:31]) for row in forecasts] == pytest.approx(
        expected[[row[:6].strip() for row in forecasts]].tolist(), abs=6e-5
    )


def test_the_demo_network_through_every_study(tmp_path):
    workspace = workspace_with(tmp_path, "")
    workspace_with(workspace, 'asset = "pipe"\n' + write_demo(workspace / "inbox"))
    first = run_flow(workspace, sorted((workspace / "inbox").iterdir()))
    assert set(table(first, "pipes")["line"]) == {"centre", "east", "north", "west"}
    assert table(first, "diagnostics")["zone"].tolist() == ["0", "1-2", "3+"]
    assert len(table(first, "hazard_ratios")) == 15
    spent = table(first, "projects").groupby("planned")["cost"].sum()
    assert len(spent) == 5 and spent.between(1_800_000, 2_000_000).all()
    assert "forecast_off" not in {
        one["code"] for one in json.loads((first.run / "manifest.json").read_text())["notices"]
    }

    east = refit_flow(workspace, lines=["East"], study="backtest")
    assert (
        table(east, "backtest")["fitted_to"].nunique() > table(first, "backtest")["fitted_to"].nunique() == 1
    )
    whole = table(first, "pipes").query("line == 'east'").reset_index(drop=True)
    pd.testing.assert_frame_equal(table(east, "pipes"), whole)
    with pytest.raises(SettingsError, match="backtest"):
        refit_flow(workspace, study="compare")


def test_a_team_sends_its_list_back_and_decided_works_are_kept(tmp_path):
    workspace = workspace_with(tmp_path, "")
    team = '[[teams]]\nname = "est"\nlines = ["east"]\nfolder = "est"\nlanguage = "fr"\n'
    quick = write_demo(workspace / "inbox").replace("[pipes]", '[pipes]\nmodel = "poisson_gamma"')
    workspace_with(workspace, f'asset = "pipe"\n{quick}{team}')
    (workspace / "inbox" / "log.csv").write_text(
        "id,date,status\nP00001,2027-05-03,committed\nP00002,2026-06-01,external\nP99999,2026-06-01,committed\n"
    )
    first = run_flow(workspace, sorted((workspace / "inbox").iterdir()))
    pipes = table(first, "pipes").set_index("id")
    assert pipes.loc["P00001", ["status", "planned"]].tolist() == ["committed", date(2027, 5, 3)]
    assert "P99999" in (first.run / "manifest.json").read_text()

    assert deliver_flow(workspace).failed == []
    (parcel,) = (workspace / "est").iterdir()
    assert set(pd.read_parquet(parcel / "projects.parquet")["line"]) == {"east"}
    assert "North Street" not in (parcel / "report.html").read_text("utf-8")
    book = openpyxl.load_workbook(parcel / "work-list.xlsx")
    sheet, headers = book.worksheets[0], [cell.value for cell in book.worksheets[0][1]]
    done = sheet.cell(2, headers.index("Conduite") + 1).value
    sheet.cell(2, headers.index("Fait le") + 1).value = "03/06/2025"
    book.save(returned := tmp_path / "work-list.xlsx")
    second = run_flow(workspace, [returned])
    after = table(second, "pipes").set_index("id")
    assert second.refused == [] and after["past_failures"].sum() == pipes["past_failures"].sum()
    assert after.index[after["status"] == "done"].tolist() == [done]
    assert "Replaced, as planned" in (second.run / "report.html").read_text("utf-8")
    assert pd.notna(pipes.loc[done, "planned"]) and pd.isna(after.loc[done, "planned"])
    projects = table(second, "projects").dropna(subset="planned")
    this_year = projects[projects["planned"] < date(2026, 1, 1)]
    assert this_year["cost"].sum() + pipes.loc[done, "replacement_cost"] <= 2_000_000
