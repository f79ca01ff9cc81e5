"""Simulated lines: campaigns as an agency would receive them, beside the truth they came from."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats, Ints
from wearline.dates import to_months
from wearline.models.degradation.wear import ZoneWear
from wearline.simulation.recipes import MARKING, Recipe

LAST_YEAR = 2025
# Campaigns simulated before the first one kept, so that the line starts at mixed and unknown ages.
UNRECORDED_CAMPAIGNS = 8


@dataclass(frozen=True)
class SimulatedLine:
    """`readings` is clean input. The rest is the truth, by (indicator,) point and campaign.

    Point i wears as `recipe.kinds[kind[i]]`. `renewed` says that it was renewed since the campaign
    before, and `age` is in months.
    """

    recipe: Recipe
    readings: pd.DataFrame
    dates: tuple[date, ...]
    kind: Ints
    level: Floats
    renewed: Bools
    age: Floats

    def write_campaigns(self, folder: Path) -> list[Path]:
        """One clean CSV per campaign."""
        paths = []
        for day, rows in self.readings.groupby("date"):
            paths.append(folder / f"simulated-{day:%Y-%m-%d}.csv")
            rows.to_csv(paths[-1], index=False)
        return paths


def simulate_line(
    recipe: Recipe = MARKING, *, seed: int = 0, campaigns: int = 10, missing: float = 0.02
) -> SimulatedLine:
    """Wear, inspect and renew a line. A share `missing` of readings is lost, half of it in whole stretches.

    >>> simulate_line(seed=1).level.shape
    (1, 968, 10)
    """
    rng = np.random.default_rng(seed)
    kind = _lay_out_kinds(recipe, rng)
    dates, works = _calendar(recipe, campaigns + UNRECORDED_CAMPAIGNS, rng)
    asset = TrueLine(recipe, kind, rng)
    steps, before = [], works[0]
    renewed = np.ones(recipe.points, dtype=bool)
    for now, works_time in zip(to_months(np.array(dates)), works, strict=True):
        asset.wear_for(works_time - before)
        asset.renew(renewed)
        asset.wear_for(now - works_time)
        level, read = asset.inspect()
        steps.append((level, read, renewed, asset.age.copy()))
        renewed, before = _choose_stretches(recipe, read, rng), now
    level, read, was_renewed, age = (
        np.stack(part, axis=-1) for part in zip(*steps[-campaigns:], strict=True)
    )
    table = pd.DataFrame(
        {
            "line": recipe.name,
            "position_m": np.tile(np.arange(recipe.points) * recipe.step_m, campaigns),
            "date": np.repeat(np.array(dates[-campaigns:], dtype="datetime64[s]"), recipe.points),
        }
        | {name: values.T.ravel() for name, values in zip(recipe.indicators, read, strict=True)}
    )
    table = table[~_gaps(recipe.points, campaigns, missing, rng).ravel()].reset_index(drop=True)
    return SimulatedLine(recipe, table, tuple(dates[-campaigns:]), kind, level, was_renewed, age)


class TrueLine:
    """The true wear and age of every point, as time passes."""

    def __init__(self, recipe: Recipe, kind: Ints, rng: np.random.Generator) -> None:
        self.recipe, self.rng = recipe, rng
        self.groups: list[tuple[ZoneWear, Bools]] = [(wear, kind == i) for i, wear in enumerate(recipe.kinds)]
        self.wear = np.zeros((len(recipe.indicators), recipe.points))
        self.age = np.zeros(recipe.points)

    def renew(self, chosen: Bools) -> None:
        self.age[chosen] = 0
        for wear, members in self.groups:
            for i, model in enumerate(wear.models):
                new = members & chosen
                self.wear[i, new] = self.rng.normal(model.new_wear, model.new_spread, new.sum())

    def wear_for(self, months: float) -> None:
        for wear, members in self.groups:
            shapes = [model.shape(self.age[members], months) for model in wear.models]
            shared = wear.shared_shape(shapes[0], shapes[-1])
            common = self.rng.gamma(shared)
            for i, model in enumerate(wear.models):
                self.wear[i, members] += model.process.scale * (common + self.rng.gamma(shapes[i] - shared))
        self.age += months

    def inspect(self) -> tuple[Floats, Floats]:
        """The true levels, and what the instrument reads."""
        level, read = np.empty_like(self.wear), np.empty_like(self.wear)
        shifts = self.rng.normal(size=len(self.wear))
        for wear, members in self.groups:
            for i, model in enumerate(wear.models):
                level[i, members] = np.maximum(model.level(self.wear[i, members]), self.recipe.floor)
                true = model.wear(level[i, members])
                error = model.shift * shifts[i] + self.rng.normal(0, model.noise, members.sum())
                read[i, members] = model.level(true + error * model.error_size(true))
        return level, np.maximum(read, self.recipe.floor / 2).round(self.recipe.decimals)


def _lay_out_kinds(recipe: Recipe, rng: np.random.Generator) -> Ints:
    """Each point's kind of wear: blocks of about sixty points, shuffled along the line."""
    ends = np.round(np.cumsum(recipe.shares) / sum(recipe.shares) * recipe.points).astype(int)
    blocks = [
        block
        for kind, size in enumerate(np.diff(ends, prepend=0))
        for block in np.array_split(np.full(size, kind), max(1, round(size / 60)))
    ]
    return np.concatenate([blocks[i] for i in rng.permutation(len(blocks))])


def _calendar(recipe: Recipe, count: int, rng: np.random.Generator) -> tuple[list[date], Floats]:
    """The day of each campaign, and the time of the works before it."""
    if recipe.days_apart is None:
        years = range(LAST_YEAR - count + 1, LAST_YEAR + 1)
        works = [date(year, recipe.works_month, 15) for year in years]
        return [date(year, 9, 15) for year in years], to_months(np.array(works))
    days_left = np.append(np.cumsum(rng.integers(*recipe.days_apart, count))[::-1], 0)
    dates = [date(LAST_YEAR, 9, 15) - timedelta(days=int(days)) for days in days_left]
    times = to_months(np.array(dates))
    return dates[1:], (times[:-1] + times[1:]) / 2


def _choose_stretches(recipe: Recipe, read: Floats, rng: np.random.Generator) -> Bools:
    """The points that crews renew: random stretches that read worn enough, and a few others by chance."""
    models = recipe.kinds[0].models
    failed = np.any(
        [m.sign * (values - m.limit) >= 0 for m, values in zip(models, read, strict=True)], axis=0
    )
    lengths = rng.integers(*recipe.stretch_points, recipe.points)
    stretch = np.repeat(np.arange(recipe.points), lengths)[: recipe.points]
    share = np.bincount(stretch, failed) / np.bincount(stretch)
    return ((share >= recipe.worn_share) | (rng.random(len(share)) < recipe.whim))[stretch]


def _gaps(points: int, campaigns: int, share: float, rng: np.random.Generator) -> Bools:
    """(campaigns, points): the readings that are lost, half of them singly and half in runs of 15 points."""
    gaps = rng.random((campaigns, points)) < share / 2
    length = 15
    for start in rng.integers(0, gaps.size, round(gaps.size * share / 2 / length)):
        gaps.ravel()[start : start + length] = True
    return gaps
