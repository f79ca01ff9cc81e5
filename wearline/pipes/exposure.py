"""The years for which each pipe's failures were recorded, and the failures that came in them."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.models.lifetime.counts import FailureCounts
from wearline.models.lifetime.trend import Trend, fit_trend
from wearline.pipes.gaps import DAY, observed_years, years
from wearline.pipes.records import Records

# What is believed before the records are seen: failure rates rise by 2% a year, give or take as much. It is
# a judgement, which ten years of a town's records outweigh.
USUAL_AGEING, AGEING_SPREAD = 0.02, 0.02


@dataclass(frozen=True)
class PipeExposure:
    """Pipe i was observed from `start[i]` to `end[i]`, and `pipe[j]` failed at `times[j]`.

    Times are in years from the end of the as-of date, so they are at most 0.
    """

    start: Floats
    end: Floats
    pipe: Ints
    times: Floats

    @property
    def failures(self) -> Ints:
        return np.bincount(self.pipe, minlength=len(self.start))

    @cached_property
    def trend(self) -> Trend:
        return fit_trend(self.start, self.end, self.pipe, self.times)

    @property
    def ageing(self) -> tuple[float, float]:
        """The likeliest yearly growth of a pipe's failure rate over the decades, and its standard error."""
        of_records, of_belief = self.trend.standard_error**-2, AGEING_SPREAD**-2
        weight = of_records + of_belief
        return (self.trend.growth * of_records + USUAL_AGEING * of_belief) / weight, weight**-0.5

    def total_interval(
        self, counts: FailureCounts, horizon: float, growth: float | None
    ) -> tuple[float, float]:
        """The 95% interval of the sum of `counts`.

        Errors that all pipes share are added to their own: the weather of the years to come and of those on
        record, the chance in the failures on record, and the ageing, from their mean date to mid-horizon.
        If the forecast took only `growth` of the likeliest ageing, the interval stretches to hold the rest.
        """
        if not (mean := counts.mean.sum()):
            return 0.0, 0.0
        trend, (ageing, error), reach = self.trend, self.ageing, horizon / 2 - self.times.mean()
        shared = (
            trend.weather**2 * (1 / max(horizon, 1) + 1 / trend.years)
            + 1 / len(self.times)
            + (error * reach) ** 2
        )
        own = (counts.variance.sum() - mean) / mean**2
        means = mean * np.exp([0, 0 if growth is None else (ageing - growth) * reach])
        totals = FailureCounts(means, np.full(2, 1 / (shared + own)))
        return float(totals.quantile(0.025).min()), float(totals.quantile(0.975).max())


def find_exposure(records: Records, records_from: date | None) -> PipeExposure:
    """Failures from before a pipe's records open, or after they close, are left out."""
    opens, closes = observed_years(records, records_from)
    today, failed = years(records.as_of) + DAY, records.failures["pipe"].to_numpy()
    start = np.fmax(opens, years(records.pipes["laid"]))
    start = np.minimum(np.where(np.isfinite(start), start, closes), closes)
    times = years(records.failures["date"]) + DAY / 2
    seen = (start[failed] < times) & (times < closes[failed])
    return PipeExposure(start - today, closes - today, failed[seen], times[seen] - today)
