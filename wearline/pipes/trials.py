"""Trying each model on a past period, and choosing between the models by those trials."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import islice

import numpy as np
import pandas as pd
from scipy.special import xlogy

from wearline.arrays import Floats
from wearline.messages import Message
from wearline.pipes.coverage import first_recorded
from wearline.pipes.fits import fit_network
from wearline.settings.pipes import ModelName, Pipes

CHOICE_PERIODS = 2  # One period can be a fluke. Older ones were fitted on much shorter records than today's.


@dataclass(frozen=True)
class PipeTrial:
    """Forecasts made on `cut`, beside the failures that came up to `end`.

    `table` has a row for each pipe that had a forecast and was followed to `end`: its `laid`, `length_m`,
    `past_failures` and `observed`, then each model's forecast under its name. `totals` gives each model's
    95% interval of the total, and `records_from` the start of the records as it was then known.
    """

    cut: date
    end: date
    records_from: date
    table: pd.DataFrame
    totals: dict[ModelName, tuple[float, float]]

    def deviances(self, model: ModelName) -> Floats:
        """Each pipe's Poisson deviance: on average, it is least for the forecast that is right."""
        observed, expected = (
            self.table["observed"].to_numpy(),
            np.maximum(self.table[model].to_numpy(), 1e-12),
        )
        return 2 * (xlogy(observed, observed / expected) - observed + expected)


@dataclass(frozen=True)
class Trials:
    """The trials of one network. Each is made once, as the choice of model and the backtest share them."""

    pipes: pd.DataFrame
    failures: pd.DataFrame
    settings: Pipes
    _made: dict[tuple[date, date], PipeTrial | None] = field(default_factory=dict, repr=False)

    def before(self, end: date, start: date, horizon: float) -> Iterator[PipeTrial]:
        """Periods end to end, back from `end`, while the records since `start` leave as long to fit on.

        A period is as long as the horizon, or half the records if that is less.
        """
        span = timedelta(days=min(round(365.25 * horizon), (end - start).days // 2))
        while span.days >= 1 and (cut := end - span) - start >= span:
            if (cut, end) not in self._made:
                self._made[cut, end] = self._try(cut, end)
            if (trial := self._made[cut, end]) is None:
                return
            yield trial
            end = cut

    def choose(
        self, models: Collection[ModelName], as_of: date, start: date, horizon: float
    ) -> tuple[ModelName, Message]:
        """The model to forecast with on `as_of`, among those fitted then, and why.

        The Weibull has three times the parameters, so it must win by more than one standard error.
        """
        if len(models) == 1:
            (only,) = models
            why = "as_set" if len(self.settings.candidates) == 1 else "alone"
            return only, Message(f"pipe_model.{why}", model=Message(f"pipe_model.{only}"))
        latest = islice(self.before(as_of, start, horizon), CHOICE_PERIODS)
        trials = [trial for trial in latest if len(trial.totals) == len(models)]
        if not trials:
            return "poisson_gamma", Message("pipe_model.untried", model=Message("pipe_model.poisson_gamma"))
        gains = np.concatenate([one.deviances("poisson_gamma") - one.deviances("weibull") for one in trials])
        gain, error = float(gains.sum()), float(gains.std()) * math.sqrt(len(gains))
        best: ModelName = "weibull" if gain > error else "poisson_gamma"
        return best, Message(
            "pipe_model.better" if abs(gain) > error else "pipe_model.tied",
            model=Message(f"pipe_model.{best}"),
            other=Message("pipe_model.poisson_gamma" if best == "weibull" else "pipe_model.weibull"),
            start=trials[-1].cut + timedelta(days=1),
            end=trials[0].end,
        )

    def _try(self, cut: date, end: date) -> PipeTrial | None:
        first, last = pd.Timestamp(cut), pd.Timestamp(end)
        if not (self.pipes["laid"] <= first).any():
            return None
        fits, horizon = fit_network(self.pipes, self.failures, self.settings, cut), (end - cut).days / 365.25
        records, known = fits.records, fits.can_forecast
        partly = (records.dates("observed_until") < last) | (records.dates("observed_from") > first)
        followed = ~partly.to_numpy()[known]
        if not (fits.fitted and followed.any()):
            return None
        came = self.failures[self.failures["date"].between(first, last, inclusive="right")]
        places = pd.Index(records.pipes["id"]).get_indexer(came.drop_duplicates(["id", "date"])["id"])
        table = records.pipes[["laid", "length_m"]].assign(
            past_failures=fits.gaps.past_failures,
            observed=np.bincount(places[places >= 0], minlength=len(known)),
        )[known][followed]
        totals = {}
        for model in fits.fitted:
            counts = fits.forecast(model, horizon)[0].select(followed)
            table[model], totals[model] = counts.mean, fits.total_interval(model, counts, horizon)
        return PipeTrial(cut, end, first_recorded(records, fits.records_from), table, totals)
