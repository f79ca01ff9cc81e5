"""What the learner is given: the predictors at one reading, and what the next reading turned out to be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearline.arrays import Array, Floats, Ints

# A predictor known on fewer rows than this, or a category that rare, is left out.
FEWEST_ROWS = 30
MOST_CATEGORIES = 8


@dataclass(frozen=True)
class Predictors:
    """One row a reading. Levels are on a scale that rises with wear; anything but `last` may be missing.

    `levels` are other levels that say where the point stands, such as its neighbours'. `context` is all the
    rest, as numbers or text. `months` is the time ahead.
    """

    last: Floats
    months: Floats
    levels: dict[str, Array]
    context: dict[str, Array]

    def __getitem__(self, rows: Array) -> "Predictors":
        levels, context = (
            {name: column[rows] for name, column in one.items()} for one in (self.levels, self.context)
        )
        return Predictors(self.last[rows], self.months[rows], levels, context)


@dataclass(frozen=True)
class Examples:
    """Predictors with the reading that followed, the point's limit, and when it was read.

    `campaign` is alike for readings that share a line and a campaign, and so a shift and a winter.
    """

    predictors: Predictors
    outcome: Floats
    limit: Floats
    time: Floats
    campaign: Ints

    def __getitem__(self, rows: Array) -> "Examples":
        return Examples(*(value[rows] for value in vars(self).values()))

    @staticmethod
    def pooled(parts: Sequence["Examples"]) -> "Examples":
        """Several lines' examples together. A predictor that a line lacks is missing on its rows."""
        sizes, given = [len(part.outcome) for part in parts], [part.predictors for part in parts]

        def stacked(tables: list[dict[str, Array]]) -> dict[str, Array]:
            return {
                name: np.concatenate(
                    [
                        table[name] if name in table else np.full(size, np.nan)
                        for table, size in zip(tables, sizes, strict=True)
                    ]
                )
                for name in sorted(set().union(*tables))
            }

        last, months = (np.concatenate([getattr(one, name) for one in given]) for name in ("last", "months"))
        predictors = Predictors(
            last, months, stacked([one.levels for one in given]), stacked([one.context for one in given])
        )
        outcome, limit, time, campaign = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("outcome", "limit", "time", "campaign")
        )
        return Examples(
            predictors, outcome, limit, time, campaign * len(parts) + np.repeat(np.arange(len(parts)), sizes)
        )


@dataclass(frozen=True)
class Encoding:
    """Turns predictors into a matrix of standard scores, with 0 where one is missing.

    A column is a predictor and how it is taken: its gap to the last level, its value, whether it is missing,
    or whether it is one category. Scores are kept within the range seen in training, so that no model
    extrapolates. Columns that did not vary then are dropped.
    """

    levels: tuple[str, ...]
    columns: tuple[tuple[str, str, object], ...]
    centre: Floats
    spread: Floats
    bounds: Floats

    @classmethod
    def of(cls, predictors: Predictors) -> "Encoding":
        levels = tuple(
            name for name, column in predictors.levels.items() if np.isfinite(column).sum() >= FEWEST_ROWS
        )
        columns: list[tuple[str, str, object]] = [("gap", name, None) for name in levels]
        for name, column in predictors.context.items():
            if column.dtype == object:
                counts = (
                    pd.Series(column)
                    .dropna()
                    .astype(str)
                    .value_counts()
                    .sort_index()
                    .nlargest(MOST_CATEGORIES)
                )
                columns += [("is", name, category) for category in counts.index[counts >= FEWEST_ROWS]]
            elif np.isfinite(column).sum() >= FEWEST_ROWS:
                columns += [("value", name, None), ("missing", name, None)]
        raw = _matrix(predictors, columns)
        bounds = np.nanquantile(raw, [0.002, 0.998], axis=0)
        raw = raw.clip(*bounds)
        spread = np.nanstd(raw, axis=0)
        # The last level and the time ahead keep their places even if they never varied.
        kept = np.append([True, True], spread[2:] > 1e-9)
        chosen = tuple(column for column, is_kept in zip(columns, kept[2:], strict=True) if is_kept)
        return cls(
            levels, chosen, np.nanmean(raw, axis=0)[kept], np.maximum(spread, 1e-9)[kept], bounds[:, kept]
        )

    def scores(self, predictors: Predictors) -> Floats:
        """(rows, columns): the last level, the logarithm of the time ahead, then `columns`."""
        return np.nan_to_num(
            (_matrix(predictors, self.columns).clip(*self.bounds) - self.centre) / self.spread
        )

    def all_levels(self, predictors: Predictors) -> Floats:
        """(rows, levels): the last level, then the others, for which it stands in where they are missing."""
        table = np.column_stack([predictors.last, *(predictors.levels[name] for name in self.levels)])
        return np.where(np.isnan(table), table[:, :1], table)


def _matrix(predictors: Predictors, columns: Sequence[tuple[str, str, object]]) -> Floats:
    # Campaigns come a few days apart from year to year: rounded, the time ahead cannot name the year.
    found = [predictors.last, np.round(5 * np.log(np.maximum(predictors.months, 0.1) / 12))]
    for how, name, category in columns:
        given = (predictors.levels if how == "gap" else predictors.context).get(name)
        if given is None or (given.dtype == object) != (how == "is"):
            given = np.full(len(predictors.last), np.nan)
        if how == "is":
            found.append(given.astype(str) == category)
        else:
            found.append(np.isnan(given) if how == "missing" else given - predictors.last * (how == "gap"))
    return np.column_stack(found)
