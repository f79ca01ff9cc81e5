import numpy as np
import pandas as pd
import pytest

from wearline.history.grid import build_grid
from wearline.history.line import rebuild
from wearline.history.works_check import unseen_works_messages
from wearline.settings.loading import make_settings

TRACK = make_settings({"asset": "track"})
MONTHS = pd.date_range("2013-01-20", periods=24, freq="30D")


def track(seed, tamped=()):
    """60 points that worsen by about 4% a month, with noise. `tamped` are (first point, last, month)."""
    rng = np.random.default_rng(seed)
    age = np.tile(np.arange(24.0), (60, 1))
    for first, last, month in tamped:
        age[first : last + 1, month:] = np.arange(24 - month)
    level = 0.4 * np.exp(rng.uniform(0.03, 0.05, (60, 1)) * age + rng.normal(0, 0.05, age.shape))
    columns = {
        "position_m": np.repeat(np.arange(60) * 200.0, 24),
        "date": np.tile(MONTHS, 60),
        "nl": level.ravel(),
    }
    return build_grid("L4", pd.DataFrame(columns | {"nt": 0.8 * level.ravel()}), TRACK)


def log(works, file):
    days = [MONTHS[0] + pd.Timedelta(days=30 * month - 6) for _, _, month in works]
    ends = 200.0 * np.array(works)
    return pd.DataFrame({"from_m": ends[:, 0], "to_m": ends[:, 1] + 200, "date": days, "file": file})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "runs", [[(5 * m, 5 * m + 14, 1 + m) for m in range(9)], [(0, 59, m) for m in range(1, 26)]]
)
def test_a_measuring_cars_runs_are_reported_and_not_counted(seed, runs):
    history = rebuild(track(seed), log(runs, "car.csv"), TRACK)
    assert len(history.unseen_works) == len(runs)
    assert not history.renewals.logged.any() and np.isnan(history.renewals.since).all()


@pytest.mark.parametrize("seed", range(3))
def test_true_works_are_kept_beside_false_ones(seed):
    done, ordered = [(0, 19, 8), (20, 39, 12), (0, 19, 19), (50, 59, 1)], (40, 49, 20)
    runs = [(40, 59, month) for month in (3, 5, 7)]
    works = pd.concat([log([*done, ordered], "works.csv"), log(runs, "car.csv")], ignore_index=True)
    unseen = rebuild(track(seed, done), works, TRACK).unseen_works
    assert unseen["counted"].to_dict() == {4: True, 5: False, 6: False, 7: False}
    dropped, counted = unseen_works_messages(unseen)
    assert "3 logged works (8,000 to 12,000 m on 2013-04-14 in car.csv" in dropped.en
    assert "counted all the same" in counted.en
    trusting = make_settings({"asset": "track", "validation": {"skip": ["works"]}})
    assert rebuild(track(seed, done), works, trusting).unseen_works is None


def test_renewal_before_every_campaign_shows_no_jump_and_is_believed():
    always = [(0, 59, month) for month in range(1, 24)]
    assert rebuild(track(0, always), log(always, "works.csv"), TRACK).unseen_works is None
