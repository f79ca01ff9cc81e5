import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import sparse

from wearline.pipes.grouping import Neighbours, group_projects
from wearline.pipes.neighbours import find_neighbours
from wearline.settings.pipes import Replacement


def grouped(lengths, merits, pairs, areas=None, **settings):
    lengths, count = np.array(lengths, float), len(lengths)
    neighbours = Neighbours(np.ones(count, bool), np.transpose(pairs), np.full(count, -1))
    areas = np.zeros(count, int) if areas is None else areas
    return group_projects(lengths, lengths * merits, lengths, areas, neighbours, 0, Replacement(**settings))


def test_a_worn_stub_takes_its_worse_neighbour_and_leaves_the_sound_main():
    chain = [(i, i + 1) for i in range(4)]
    sound, stub, worn, worn_too, far = grouped([200, 3, 80, 60, 200], [0.1, 9, 2, 1.5, 0.1], chain)
    assert stub == worn == worn_too and len({sound, stub, far}) == 3


@pytest.mark.parametrize("seed", range(10))
def test_projects_are_connected_within_one_area_and_long_enough(seed):
    random = np.random.default_rng(seed)
    lengths, areas = random.lognormal(3, 1.2, 300).clip(max=300), np.repeat([0, 1, -1], [200, 90, 10])
    pairs = np.array([(pipe, random.integers(max(pipe - 5, 0), pipe)) for pipe in range(1, 300)])
    projects = grouped(lengths, random.lognormal(-0.5, 1, 300), pairs, areas, longest_project_m=400)
    assert ((projects == -1) == (areas == -1)).all()

    def pieces(labels):
        kept = pairs[labels[pairs[:, 0]] == labels[pairs[:, 1]]]
        return sparse.csgraph.connected_components(
            sparse.coo_array((np.ones(len(kept)), kept.T), (300, 300)), False
        )[1]

    for project in range(projects.max() + 1):
        own = projects == project
        assert len(set(pieces(projects)[own])) == len(set(areas[own])) == 1
        is_island = (pieces(areas) == pieces(areas)[own][0]).sum() == own.sum()
        assert lengths[own].sum() >= 50 or is_island


def test_pipes_touch_at_an_end_but_not_where_they_cross():
    lines = {
        "main": [(0, 0), (100, 0)],
        "nearly meets its end": [(100.4, 0), (200, 0)],
        "tees into it": [(50, 0), (50, 80)],
        "crosses it": [(20, -30), (20, 30)],
        "across the street": [(0, -8), (15, -8)],
    }
    shapes = np.array([*map(shapely.LineString, lines.values()), None])
    found = find_neighbours(pd.Series(["High St"] * 6), shapes)
    assert {tuple(sorted(pair)) for pair in found.touching.T.tolist()} == {(0, 1), (0, 2)}
    assert found.drawn.tolist() == [True] * 5 + [False]
