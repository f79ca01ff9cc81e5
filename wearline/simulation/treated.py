"""Living lines whose works log names the treatment laid."""

from typing import Literal

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats
from wearline.simulation.living import (
    BLOCK_M,
    SURVEY_MONTH,
    USUAL_TRIGGER,
    WORKS_MONTH,
    LivingLine,
    LivingRecipe,
)

# Where an agency lays its durable product. The second is the usual one, and the hardest to learn from.
Habit = Literal["at random", "where fast", "one half"]


class TreatedLine(LivingLine):
    """Works that are not given through `lay`, such as those before the first survey, are paint."""

    def __init__(self, recipe: LivingRecipe | None = None, *, seed: int = 0, first_year: int = 2017) -> None:
        super().__init__(recipe, seed=seed, first_year=first_year)
        self._treatments: dict[int, str] = {}

    @property
    def works(self) -> pd.DataFrame:
        return super().works.assign(
            treatment=[self._treatments.get(row, "paint") for row in range(len(self._works))]
        )

    @property
    def share_of_life_left(self) -> Floats:
        """By point, the true share of its life that is still to come, for any shape but `linear`."""
        recipe = self.recipe
        at_limit = np.log((recipe.limit - recipe.bare_level) / self._excess) / np.log1p(
            -recipe.first_year_loss
        )
        return np.maximum(1 - (self._wear / at_limit) ** (1 / self._age_power), 0)

    def lay(self, chosen: Bools, treatment: str, life_factor: float = 1.0) -> None:
        before = len(self._works)
        self.renew(chosen, life_factor)
        self._treatments |= dict.fromkeys(range(before, len(self._works)), treatment)

    def wears_fast(self, pieces: np.ndarray) -> Bools:
        """By point: its piece of the line truly wears faster than the median point."""
        speeds = pd.Series(self._road_speed).groupby(pieces).transform("mean").to_numpy()
        return speeds > np.median(self._road_speed)


def treated_by_habit(
    recipe: LivingRecipe, seed: int, habit: Habit, life_factor: float, years: int = 7
) -> TreatedLine:
    """A line kept up by the spreadsheet's rule, with `paint` or, by pieces of 2 km, with `durable`."""
    line, draws = TreatedLine(recipe, seed=seed), np.random.default_rng(seed)
    pieces, read = (line.positions // (4 * BLOCK_M)).astype(int), line.survey()
    for year in range(years):
        worn = line.blocks_under(read, USUAL_TRIGGER)
        is_durable = {
            "at random": (draws.random(pieces[-1] + 1) < 0.5)[pieces],
            "where fast": line.wears_fast(pieces) & (year >= 2),
            "one half": pieces < pieces[-1] / 2,
        }[habit]
        line.live_until(line.today.year + 1, WORKS_MONTH)
        line.lay(worn & ~is_durable, "paint")
        line.lay(worn & is_durable, "durable", life_factor)
        line.live_until(line.today.year, SURVEY_MONTH)
        read = line.survey()
    return line
