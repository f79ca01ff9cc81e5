from dataclasses import fields, replace

import numpy as np
import pytest

from wearline.simulation.living import LivingLine, LivingRecipe, live

EVEN = LivingRecipe(
    points=20,
    missing=0,
    **{field.name: 0 for field in fields(LivingRecipe) if field.name.endswith(("_spread", "_error"))},
)


def repainted(recipe, life_factor=1.0):
    line = LivingLine(recipe, first_year=2020)
    line.live_until(2021, 3)
    line.renew(np.ones(recipe.points, dtype=bool), life_factor)
    return line


@pytest.mark.parametrize("shape", ["slowing", "steady", "linear", "late"])
def test_paint_loses_a_third_in_its_first_year_and_a_better_product_in_two(shape):
    recipe = replace(EVEN, shape=shape, winter_factor=1)
    usual, better = repainted(recipe), repainted(recipe, life_factor=2)
    usual.live_until(2022, 3)
    better.live_until(2023, 3)
    assert usual.level == pytest.approx(35 + 385 * 2 / 3)
    assert better.level == pytest.approx(usual.level)


def test_a_winter_month_wears_two_and_a_half_times_as_much():
    line, logs = repainted(replace(EVEN, shape="steady")), []
    for month in (10, 11, 12):
        line.live_until(2021, month)
        logs.append(np.log(line.level[0] - 35))
    assert (logs[2] - logs[1]) / (logs[1] - logs[0]) == pytest.approx(2.5)


def test_time_past_the_limit_counts_from_the_true_crossing():
    line = repainted(replace(EVEN, shape="steady", winter_factor=1))
    before = line.months_past_limit.copy()
    line.live_until(2026, 3)
    crossing = 12 * np.log(115 / 385) / np.log(2 / 3)
    assert line.months_past_limit - before == pytest.approx(60 - crossing, abs=0.5)


def test_two_planners_on_one_seed_meet_the_same_reading_errors():
    recipe = LivingRecipe(points=100, missing=0)
    kept, left = (
        live(LivingLine(recipe, seed=3), 4, choose) for choose in (None, lambda _, read: np.isnan(read))
    )
    errors = [line.readings["rl"].to_numpy()[-100:] / line.level for line in (kept, left)]
    assert kept.level.mean() > 1.2 * left.level.mean()
    assert errors[0] == pytest.approx(errors[1], abs=0.02)


def test_the_works_log_gives_every_point_its_true_age():
    line = live(LivingLine(LivingRecipe(points=200), seed=2), 3)
    ages = np.full(200, np.nan)
    for row in line.works.sort_values("date").itertuples():
        job = (line.positions >= row.from_m) & (line.positions < row.to_m)
        ages[job] = 12 * (line.today.year - row.date.year) + line.today.month - row.date.month
    assert ages.tolist() == line.age_months.tolist()
    assert len(set(ages)) > 2
