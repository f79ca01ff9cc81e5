"""Other people's files, unedited, with settings alone."""

import numpy as np
import pandas as pd
import pytest

from tests.support.inputs import Desk, cleaned, verdict_on

MNDOT = {
    "columns": {
        "line": "HWY_ID",
        "position": "BEGIN_TM",
        "position_end": "END_TM",
        "position_unit": "mi",
        "date": "YEAR",
    },
    "line": {"step_m": 1609.344},
    "indicators": [{"name": "iri", "column": "AVG_IRI", "limit": 120, "worsens": "up"}],
}


@pytest.mark.parametrize(
    "name", ["clean.csv", "french-spreadsheet.csv", "instrument-export.xls", "typed-locations.csv"]
)
def test_files_as_users_save_them(outside_data, name):
    folder = outside_data / "as-users-save-them"
    assert cleaned((folder / name).read_bytes()) == (folder / "clean.csv").read_text()


def test_one_column_a_year(outside_data):
    folder = outside_data / "as-users-save-them"
    rows = cleaned((folder / "one-column-a-year.csv").read_bytes()).replace("-15,", "-14,").splitlines()
    assert [row for row in rows if "2015-" not in row] == (folder / "clean.csv").read_text().splitlines()
    assert len(rows) == 1 + 12 + 11


@pytest.mark.parametrize("asset", ["marking", "pavement"])
def test_minnesota_pavement(outside_data, tmp_path, asset):
    files = sorted((outside_data / "pavement-mndot").glob("*.csv"))
    desk = Desk(tmp_path, asset=asset, **MNDOT)
    assert len(desk.run(files=files).accepted) == 12
    truth, readings = pd.concat(map(pd.read_csv, files)).dropna(subset="AVG_IRI"), desk.store.readings()
    truth = truth.sort_values(["HWY_ID", "YEAR", "BEGIN_TM"])
    expected = truth[["BEGIN_TM", "END_TM", "AVG_IRI", "AADTA"]] * [1609.344, 1609.344, 1, 1]
    np.testing.assert_allclose(readings[["position_m", "end_m", "iri", "traffic"]], expected)
    assert desk.store.set_aside()["code"].value_counts().to_dict() == {"no_reading": 208}


def test_isolated_pavement_sections(outside_data, tmp_path):
    sides = [
        {"name": side, "column": f"IRI_{side}_WHEEL_PATH", "limit": 2.7, "worsens": "up"}
        for side in ("left", "right")
    ]
    desk = Desk(tmp_path, asset="pavement", columns={"line": ["STATE_CODE", "SHRP_ID"]}, indicators=sides)
    desk.run(files=[outside_data / "pavement-ltpp" / "runs.csv"])
    readings = desk.store.readings()
    assert (len(readings), len(desk.store.lines()), readings["left"].isna().sum()) == (7027, 185, 1)
    assert desk.codes == []


def test_kitchener_water_mains(outside_data, tmp_path):
    desk = Desk(tmp_path, asset="pipe", filters=[{"column": "BREAK_TYPE", "keep": ["MAIN"]}])
    desk.run(files=[outside_data / "water-mains-kitchener"])
    assert (len(desk.store.pipes()), len(desk.store.failures())) == (15_768, 2288)
    assert desk.store.set_aside()["code"].value_counts().to_dict() == {"no_date": 135, "filtered": 18}
    assert desk.store.pipes()["PIPE_SIZE"].dtype == float


def test_the_legacy_file_is_an_inventory_and_a_log(outside_data, tmp_path):
    desk = Desk(tmp_path, asset="pipe")
    desk.run(files=[outside_data / "legacy-pipes" / "DONBRUT.TXT"])
    assert set(desk.store.failures()["id"]) < set(desk.store.pipes()["id"])
    assert len(desk.store.pipes()) + len(desk.store.failures()) == 1682


def test_the_traffic_census_as_a_marker_table_gives_its_own_distances_back(outside_data, tmp_path):
    path = outside_data / "french-locations" / "census-sections.csv"
    census = pd.read_csv(path, sep=";", decimal=",")
    census["RL"] = 200 + census.index / 10
    campaign = census[["route", "depPrD", "prD", "absD", "RL"]].assign(date=2019).to_csv(index=False)
    desk = Desk(tmp_path, validation={"max_gap_km": 1000})
    desk.run({"campaign.csv": campaign, "census.csv": path.read_bytes()})
    np.testing.assert_allclose(
        desk.store.readings().sort_values("rl")["position_m"], census["cumulD"], atol=1
    )


def test_named_markers_keep_different_places_apart(outside_data):
    places = pd.read_csv(outside_data / "french-locations" / "named-markers.csv")
    verdict = verdict_on(places.assign(date=2019, rl=200 + places.index).to_csv(index=False))
    rows = verdict.valid["campaign"].join(places, on=verdict.valid["campaign"]["row"] - 2)
    marker = rows["nom_plo"].str.extract(r"PR(\d+)")[0].astype(int)
    assert ((rows["position_m"] == 1000 * marker + rows["abscisse"]) | rows["end_m"].notna()).all()
    assert rows.groupby("line", observed=True)["departement"].nunique().max() == 1
    assert set(verdict.aside["code"]) <= {"unknown_marker", "wild_position", "position"}
    assert verdict.used > 230


def test_the_national_marker_file_places_both_carriageways(outside_data, tmp_path):
    path = outside_data / "french-markers" / "bornes2025.csv"
    truth = pd.read_csv(path, sep=";", decimal=",").query("route == 'N0004'")
    campaign = truth[["depPr", "pr", "cote"]].assign(route="RN4", abs=20, date=2019, rl=truth.index / 5)
    desk = Desk(tmp_path)
    desk.run({"bornes2025.csv": path.read_bytes(), "campaign.csv": campaign.to_csv(index=False)})
    assert (len(desk.store.markers()), len(desk.store.set_aside())) == (1865, 0)
    np.testing.assert_allclose(desk.store.readings().sort_values("rl")["position_m"], truth["cumul"] + 20)
