"""The network's models: those that lines with too little data borrow, and the learner with its blend.

The blend is chosen by backtest. The network is fitted again as it was at the start of each of the last
periods, and both forecasts are scored on that period's campaigns. Those earlier networks are kept, so that
each line's own backtest can use what was known at the time, and nothing later.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np

from wearline.arrays import Array, Bools
from wearline.history.line import History
from wearline.models.baselines import fit_reference_learner
from wearline.models.learned.blend import Blend, BlendTrial, choose_blend
from wearline.models.learned.examples import Examples
from wearline.models.learned.learner import fit_learner
from wearline.planning.fits import Network, fit_line_wear, fit_pooled
from wearline.planning.learned import ask_learners, blended
from wearline.planning.predictors import line_examples
from wearline.planning.states import make_forecast
from wearline.settings import Settings

# Periods on which the blend is chosen. Each costs a fit of the network, and older ones say less.
TRIAL_PERIODS = 3

Progress = Callable[[int, int], None]


def fit_network(
    histories: Sequence[History],
    settings: Settings,
    *,
    thorough: bool = False,
    progress: Progress | None = None,
) -> Network:
    """Fit the network's models to these lines, be it only one.

    For a `thorough` backtest, the earlier networks go back as far as it will, and have the reference learner.
    `progress` is told which of how many periods is being tested.
    """
    pasts = _Pasts(histories, settings)
    earlier: list[tuple[date, Network]] = []
    trials: list[dict[str, BlendTrial]] = []
    periods = _periods(histories, settings.backtest.campaigns if thorough else 0)
    for start, end in periods:
        if progress:
            progress(len(earlier) + 1, len(periods))
        network = pasts.network(start, trials[-TRIAL_PERIODS:], with_reference=thorough)
        earlier.append((start.astype(date), network))
        trials.append(pasts.trials(start, end, network))
    latest = pasts.network(np.datetime64("9999-01-01"), trials[-TRIAL_PERIODS:])
    return replace(fit_pooled(histories, settings), blends=latest.blends, earlier=tuple(earlier))


def _periods(histories: Sequence[History], campaigns: int) -> list[tuple[np.datetime64, np.datetime64]]:
    """The periods in which to test: the last few, and a few more than hold each line's last `campaigns`.

    A period is a calendar year, or a half or a quarter of one where campaigns come that often.
    """
    interval = np.median([history.grid.interval for history in histories])
    months = 12 if interval > 6 else 6 if interval > 3 else 3
    by_line = [
        history.grid.campaigns[history.grid.testable].astype("datetime64[M]").astype(int) // months
        for history in histories
    ]
    numbers = np.unique(np.concatenate(by_line))
    tested = np.concatenate([line[-campaigns:] for line in by_line]) if campaigns else numbers[:0]
    first = np.searchsorted(numbers, tested.min()) if len(tested) else len(numbers)
    edges = (months * (numbers[max(first - TRIAL_PERIODS, 0) :, None] + [0, 1])).astype("datetime64[M]")
    return [(start, end) for start, end in edges.astype("datetime64[D]")]


class _Pasts:
    """The lines as they were before each of their campaigns. Each is rebuilt once."""

    def __init__(self, histories: Sequence[History], settings: Settings) -> None:
        self._histories, self._settings = histories, settings
        self._line, self._examples = cache(self._rebuild), cache(self._examples_of)

    def network(
        self, day: np.datetime64, trials: list[dict[str, BlendTrial]], *, with_reference: bool = False
    ) -> Network:
        """The network from the campaigns that began before `day`, with its blend chosen on `trials`."""
        settings, models = self._settings, self._settings.models
        counts = [int(np.searchsorted(history.grid.campaigns, day)) for history in self._histories]
        known = [(line, count) for line, count in enumerate(counts) if count]
        blends, references = {}, {}
        is_learning = models.forecast == "learned" or (models.forecast == "auto" and models.wear != "plain")
        for i, indicator in enumerate(
            settings.indicators if known and (is_learning or with_reference) else ()
        ):
            examples = Examples.pooled([self._examples(line, count, i) for line, count in known])
            if is_learning and (learner := fit_learner(examples)):
                record = [trial[indicator.name] for trial in trials if indicator.name in trial]
                blends[indicator.name] = choose_blend(
                    learner, record, 1.0 if models.forecast == "learned" else None
                )
            if with_reference and (reference := fit_reference_learner(examples)):
                references[indicator.name] = reference
        is_past = any(
            count < len(history.grid.campaigns)
            for count, history in zip(counts, self._histories, strict=True)
        )
        lends = is_past and known and len(self._histories) > 1
        pooled = (
            fit_pooled([self._line(*one)[0] for one in known], settings, lifetimes=False)
            if lends
            else Network()
        )
        return replace(pooled, blends=blends, references=references)

    def trials(self, start: np.datetime64, end: np.datetime64, network: Network) -> dict[str, BlendTrial]:
        """By indicator: how the wear model and the network's learner did on the campaigns of one period."""
        found: dict[str, list[tuple[Array, ...]]] = {name: [] for name in network.blends}
        alone = {name: Blend(blend.learner, 1.0) for name, blend in network.blends.items()}
        for line, history in enumerate(self._histories if alone else ()):
            grid = history.grid
            for campaign in np.flatnonzero(
                grid.testable & (grid.campaigns >= start) & (grid.campaigns < end)
            ):
                past, known = self._line(line, int(campaign))
                scored = history.scorable[:, known, campaign]
                if not scored.any():
                    continue
                wear, when = fit_line_wear(past, self._settings, network), grid.times[known, campaign]
                forecast = make_forecast(
                    past, wear, self._settings.campaigns.interval_months or past.grid.interval
                )
                learned = blended(forecast, ask_learners(past, forecast, alone), alone)
                chances = zip(forecast.reads_past_limit(when), learned.reads_past_limit(when), strict=True)
                for i, name, both in zip(wear.modelled, forecast.indicators, chances, strict=True):
                    if name in found:
                        found[name].append(
                            tuple(one[scored[i]] for one in (*both, grid.failed[i, known, campaign]))
                        )
        return {
            name: BlendTrial(*map(np.concatenate, zip(*rows, strict=True)))
            for name, rows in found.items()
            if rows
        }

    def _rebuild(self, line: int, count: int) -> tuple[History, Bools]:
        history = self._histories[line]
        if count == len(history.grid.campaigns):
            return history, np.ones(len(history.grid.steps), dtype=bool)
        return history.before(count, self._settings)

    def _examples_of(self, line: int, count: int, indicator: int) -> Examples:
        return line_examples(self._line(line, count)[0], indicator)
