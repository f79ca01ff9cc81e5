from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import is_valid_linkage
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import adjusted_rand_score

from tests.support.lines import history_of, readings_of, simulated
from wearline.settings import make_settings
from wearline.simulation.recipes import MARKING


def test_zones_follow_the_true_kinds_of_wear():
    lines = [simulated(seed=seed) for seed in range(100, 104)]
    scores = [adjusted_rand_score(line.kind, history_of(line.readings).zoning.index) for line in lines]
    assert np.mean(scores) > 0.65


def test_a_line_of_one_kind_is_one_zone():
    uniform = replace(MARKING, kinds=MARKING.kinds[:1], shares=(1,))
    counts = [
        len(history_of(simulated(uniform, seed=seed).readings).zoning.names) for seed in range(100, 105)
    ]
    assert np.median(counts) == 1


def test_the_papers_zoning_is_wards_on_the_raw_histories():
    settings = make_settings({"zones": {"features": "history", "count": 5}})
    history = history_of(simulated(seed=3, missing=0).readings, settings)
    peer = AgglomerativeClustering(5, linkage="ward").fit_predict(history.grid.values[0])
    assert adjusted_rand_score(peer, history.zoning.index) == 1
    assert is_valid_linkage(history.zoning.merges * [1, 1, 1, 0])
    assert history.zoning.merge_zones[-4:] == (None,) * 4


def test_the_tree_is_cut_before_the_large_rise():
    kinds = np.repeat([[600, 550, 500, 450], [500, 400, 300, 200], [300, 240, 180, 120]], 40, axis=0)
    values = kinds * np.random.default_rng(0).normal(1, 0.03, kinds.shape)
    history = history_of(readings_of(values), make_settings({"zones": {"features": "history"}}))
    assert history.zoning.labels.tolist() == ["A"] * 40 + ["B"] * 40 + ["C"] * 40


@pytest.mark.parametrize("seed", [100, 101])
def test_zones_keep_their_names_when_a_campaign_is_added(seed):
    readings = simulated(seed=seed).readings
    before = history_of(readings[readings["date"] < "2025"])
    names = pd.Series(before.zoning.labels, before.grid.positions).map(lambda name: f"{name}{name}")
    after = history_of(readings, previous=names)
    assert (after.zoning.labels == names.to_numpy()).mean() > 0.75
