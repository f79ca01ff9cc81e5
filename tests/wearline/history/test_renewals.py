import numpy as np
import pytest

from tests.support.lines import history_of, readings_of, simulated, works_of
from wearline.dates import to_date
from wearline.settings import make_settings
from wearline.simulation.recipes import FLATTENING_MARKING, MARKING, PAVEMENT, TRACK

WEARING = [520, 430, 350, 280, 220]


@pytest.mark.parametrize(
    ("recipe", "asset"),
    [(MARKING, "marking"), (FLATTENING_MARKING, "marking"), (PAVEMENT, "pavement"), (TRACK, "track")],
)
def test_renewals_are_found_on_simulated_lines(recipe, asset):
    hits = total = 0
    for seed in range(100, 108):
        line = simulated(recipe, seed=seed)
        found = history_of(line.readings, make_settings({"asset": asset})).renewals.renewed[:, 1:]
        hits += 2 * (found & line.renewed[:, 1:]).sum()
        total += found.sum() + line.renewed[:, 1:].sum()
    assert hits / total >= 0.96


def test_an_inferred_renewal_is_dated_to_the_march_before():
    history = history_of(readings_of([[400, 300, 140, 500, 410]] * 20))
    assert history.renewals.renewed[0].tolist() == [False, False, False, True, False]
    assert str(to_date(history.renewals.laid[0, -1])) == "2024-03-15"


def test_paint_that_hardly_wears_is_not_taken_for_repainted_every_year():
    rng = np.random.default_rng(1)
    fast, durable = [[480, 300, 150, 480, 300, 150, 480]] * 150, [[480] * 7] * 150
    shifts = np.array([1, 1.03, 0.98, 1.02, 0.97, 1.02, 1])
    values = np.array(fast + durable) * rng.normal(shifts, 0.07, (300, 7))
    assert history_of(readings_of(values)).renewals.renewed[160:].mean() < 0.01


def test_neighbours_outvote_one_dirty_reading():
    values = np.array([WEARING] * 60) * np.random.default_rng(2).normal(1, 0.07, (60, 5))
    values[30, 2] = 210
    assert not history_of(readings_of(values)).renewals.renewed.any()


def test_neighbours_place_the_renewal_of_a_point_that_was_missed():
    values = np.array([[300, 140, 500, 410]] * 21, dtype=float)
    values[10, 2] = np.nan
    renewals = history_of(readings_of(values)).renewals
    assert (renewals.renewed[10] == renewals.renewed[9]).all()


def test_a_jump_after_a_stretch_was_missed_starts_a_cycle_of_unknown_date():
    values = np.array([[300, 140, np.nan, 480]] * 30 + [WEARING[:4]] * 30)
    renewals = history_of(readings_of(values)).renewals
    assert renewals.renewed[5, 3]
    assert np.isnan(renewals.laid[5, 3])


def test_patching_that_leaves_a_stretch_worn_starts_no_lifetime():
    values = [[400, 300, 140, 500, 410]] * 40 + [[200, 160, 125, 178, 140]] * 20
    renewals = history_of(readings_of(values)).renewals
    assert renewals.renewed[[0, 59], 3].all()
    assert np.isnan(renewals.laid[[0, 59], 3]).tolist() == [False, True]


def test_the_works_log_gives_the_date_and_needs_no_jump():
    readings = readings_of([[400, 140, 500, 410]] * 20 + [WEARING[:4]] * 20)
    renewals = history_of(
        readings, works=works_of((0, 1000, "2024-06-03"), (3500, 3000, "2025-05-01"))
    ).renewals
    assert [str(to_date(renewals.laid[point, -1])) for point in (9, 10, 30, 34, 35)] == [
        "2024-06-03",
        "2024-03-15",
        "2025-05-01",
        "2025-05-01",
        "None",
    ]


def test_a_complete_log_leaves_nothing_to_infer():
    settings = make_settings({"works": {"log_is_complete": True}})
    history = history_of(readings_of([[400, 140, 500]] * 20), settings, works_of((0, 500, "2025-04-01")))
    assert history.renewals.renewed[:, 2].tolist() == [True] * 5 + [False] * 15
