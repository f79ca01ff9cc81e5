"""Baselines to beat: the decay curves that agencies use today, and a plain machine-learning model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats
from wearline.errors import EstimationError
from wearline.models.learned.examples import Examples, Predictors
from wearline.models.learned.learner import Trees

# Five readings for each coefficient of the largest curve.
FEWEST_READINGS = 20
# The reference learner's inputs, beside the last reading.
REFERENCE_LEVELS = ("previous", "mean of four", "worst of four", "five nearest")


@dataclass(frozen=True)
class Exposure:
    """By reading: age in months, the first reading of its cycle, and daily traffic if known."""

    age: Floats
    initial: Floats
    traffic: Floats | None = None

    def passes(self) -> Floats:
        """Vehicles that have passed since laying."""
        if self.traffic is None:
            raise EstimationError("This curve needs traffic, and none was given.")
        return np.maximum(self.age * self.traffic * 365.25 / 12, 1)


Forecast = tuple[Floats, Floats]
Curve = Callable[[Exposure, Floats, Exposure], Forecast]


def _regress(known: list[Floats], target: Floats, wanted: list[Floats]) -> Forecast:
    """Least squares with an intercept: the forecasts, and the deviation of the residuals beside each."""
    from sklearn.linear_model import LinearRegression  # Slow to import, and only a full backtest needs it.

    design = np.column_stack(known)
    usable = np.isfinite(design).all(axis=1) & np.isfinite(target)
    if usable.sum() < FEWEST_READINGS:
        raise EstimationError("Too few readings of known age.")
    design, target = design[usable], target[usable]
    fit = LinearRegression().fit(design, target)
    # Not `predict`, which refuses the NaN of a point that has no reading in its cycle.
    forecast = np.column_stack(wanted) @ fit.coef_ + fit.intercept_
    return forecast, np.full(len(forecast), (target - fit.predict(design)).std())


def linear(known: Exposure, levels: Floats, wanted: Exposure) -> Forecast:
    """a + b × age."""
    return _regress([known.age], levels, [wanted.age])


def exponential(known: Exposure, levels: Floats, wanted: Exposure) -> Forecast:
    """a + b × exp(c × age), with c profiled over a grid."""
    rates = np.concatenate([-np.geomspace(0.05, 20, 16), np.geomspace(0.05, 2, 8)]) / known.age.max(initial=1)
    fits = [_regress([np.exp(rate * known.age)], levels, [np.exp(rate * wanted.age)]) for rate in rates]
    return min(fits, key=lambda fit: fit[1].sum())


def log_traffic(known: Exposure, levels: Floats, wanted: Exposure) -> Forecast:
    """a × ln(age × traffic) + b."""
    return _regress([np.log(known.passes())], levels, [np.log(wanted.passes())])


def wheel_passes(known: Exposure, levels: Floats, wanted: Exposure) -> Forecast:
    """initial × exp(a ln²(r + 1) + b ln(r + 1) + c), in wheel passes r."""
    seen, ahead = np.log1p(known.passes()), np.log1p(wanted.passes())
    if min(levels.min(initial=1), known.initial.min(initial=1)) <= 0:
        raise EstimationError("It needs positive readings.")
    logs, deviation = _regress([seen**2, seen], np.log(levels / known.initial), [ahead**2, ahead])
    forecast = wanted.initial * np.exp(logs)
    return forecast, forecast * deviation


def multilinear(known: Exposure, levels: Floats, wanted: Exposure) -> Forecast:
    """Linear in age, initial level and traffic. Position and colour are the same all along one line."""
    seen, ahead = (
        [x for x in (one.age, one.initial, one.traffic) if x is not None] for one in (known, wanted)
    )
    return _regress(seen, levels, ahead)


def reference_inputs(predictors: Predictors, limit: Floats) -> Floats:
    """(rows, 5): how far each of the reference learner's levels is past the limit."""
    levels = np.column_stack([predictors.last, *(predictors.levels[name] for name in REFERENCE_LEVELS)])
    return np.where(np.isnan(levels), levels[:, :1], levels) - limit[:, None]


def fit_reference_learner(examples: Examples) -> Trees | None:
    """The plain model to beat: boosted trees of whether a sound point's next reading fails."""
    sound = examples[examples.predictors.last < examples.limit]
    failed = sound.outcome >= sound.limit
    if len(failed) < FEWEST_READINGS or failed.all() or not failed.any():
        return None
    return Trees.fit(reference_inputs(sound.predictors, sound.limit), failed, learning_rate=0.05)


CURVES: dict[str, Curve] = {"linear": linear, "exponential": exponential, "multilinear": multilinear}
TRAFFIC_CURVES: dict[str, Curve] = {"log_traffic": log_traffic, "wheel_passes": wheel_passes}
