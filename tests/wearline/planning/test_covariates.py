import re

import numpy as np
import pandas as pd
import pytest

from tests.support.lifetimes import yearly
from wearline.planning.covariates import covariate_effects
from wearline.tables.plan import MODELS


@pytest.fixture
def cycles():
    """Thermoplastic lasts 50% longer than paint, and heavy traffic takes 20% off."""
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "product": random.choice(["paint", "thermo"], 3000, p=[0.7, 0.3]),
            "traffic": random.choice([4000.0, 12000.0], 3000),
            "surface": random.choice(["new", "old"], 3000),
        }
    )
    scale = 30 * np.where(frame["product"] == "thermo", 1.5, 1) * np.where(frame["traffic"] > 5000, 0.8, 1)
    return *yearly(scale * random.weibull(2.5, 3000), random)[:2], frame


def told(notices, code):
    return [notice.en for notice in notices if notice.code == code]


def test_each_effect_is_said_in_plain_words(cycles):
    rows, notices = covariate_effects(*cycles)
    product, traffic, surface = told(notices, "covariate_effect")
    longer = re.match(r"With product thermo rather than paint, lifetime is (\d+)% longer", product)
    shorter = re.match(r"With traffic 12000 rather than 4000, lifetime is (\d+)% shorter", traffic)
    assert (int(longer[1]), int(shorter[1])) == pytest.approx((50, 20), abs=6)
    assert "no clear effect" in surface
    estimates = MODELS.arrow(rows).to_pandas().set_index("parameter")["estimate"]
    assert estimates["product=thermo"] == pytest.approx(-2.5 * np.log(1.5), abs=0.12)


def test_gaps_rare_categories_and_useless_columns_are_said(cycles):
    lower, upper, frame = cycles
    frame = frame.astype({"traffic": object}).assign(lanes=2, width=np.nan)
    frame.loc[:9, "traffic"], frame.loc[20:21, "product"] = "n/a", "tape"
    rows, notices = covariate_effects(lower, upper, frame)
    assert told(notices, "covariate_missing") == [
        "traffic is missing for 10 of 3000 life cycles: they are left out of its analysis.",
        "width is missing for 3000 of 3000 life cycles: its effect is not estimated.",
    ]
    assert "tape" in told(notices, "category_pooled")[0]
    assert "lanes" in told(notices, "covariate_left_out")[0]
    assert rows[0]["sample_size"] == 2990


def test_copies_within_a_stretch_add_no_certainty(cycles):
    def widths(rows):
        return np.array([row["high"] - row["low"] for row in rows])

    lower, upper, frame = cycles
    copies = np.repeat(np.arange(600), 9)
    once = covariate_effects(lower[:600], upper[:600], frame[:600])[0]
    copied = covariate_effects(lower[copies], upper[copies], frame.iloc[copies], stretches=copies)[0]
    assert widths(copied) == pytest.approx(widths(once), rel=0.15)


def test_without_failures_there_is_a_notice_and_no_number(cycles):
    rows, notices = covariate_effects(np.full(3000, 6.0), np.full(3000, np.inf), cycles[2])
    assert rows == []
    assert "nothing has failed yet" in notices[0].en
