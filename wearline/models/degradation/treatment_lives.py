"""How long each treatment lasts, from readings of known age: an accelerated-life model with random effects.

Every job follows one wear curve, on a clock that its treatment slows down:

    wear = new + (exp(bend × used) − 1) / bend + error of the campaign + noise
    used = speed × (years^power − delay)

The curve can slow down or speed up. `delay` allows for a mild first summer, and `new` varies by treatment and
by job. The logarithm of `speed` is a sum of terms for the treatment, the place, the job and the year of
laying. The place's term matters most: a durable product is laid where wear is fast, and would otherwise be
blamed for it. So it is left almost free, and treatments are compared where one has followed the other.

The fit is by penalised least squares (Gauss-Newton), with each variance re-estimated at every step by
MacKay's fixed-point rule. Intervals come from the curvature at the optimum.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.special import exprel

from wearline.arrays import Floats, Ints
from wearline.errors import EstimationError
from wearline.messages import Message

# The standard deviations, of logarithms, from which the estimates start: plausible, not measured. Each
# counts for as much as PRIOR_GROUPS groups, so that a variance seen in two or three jobs cannot collapse.
SPREADS = {"job_speed": 0.2, "year": 0.1, "job_level": 0.1, "campaign": 0.06}
PRIOR_GROUPS, NOISE = 3, 0.05
# These are fixed, and mostly so wide that they only keep the fit finite. `past` is shared by the places that
# have had the same treatments: it is the doubt that remains where two were never laid on the same place.
LOOSE = {"new": 3.0, "bend": 0.5, "power": 0.7, "delay": 0.15, "speed": 3.0, "own_level": 0.15}
LOOSE |= {"place": 1.0, "past": 0.2}
# The curve is never quite the true one. On living lines that biased a ratio of lives by up to a tenth, so
# each life gets this much more standard error.
WRONG_CURVE = 0.06
OF_SPEED = ("speed", "past", "place", "job_speed", "year")
MOST_STEPS, SETTLED = 40, 2e-3


@dataclass(frozen=True)
class AgedReadings:
    """One entry per reading, or per mean of neighbours. All but `wear` and `months` number groups from 0.

    `wear` rises with age, and is 0 at the limit. A job is one stretch laid on one day, and `year` groups the
    jobs that met the same winters.
    """

    wear: Floats
    months: Floats
    treatment: Ints
    place: Ints
    job: Ints
    year: Ints
    campaign: Ints


@dataclass(frozen=True)
class TreatmentLives:
    """By treatment, the logarithm of the months to the limit at a typical place, with their covariance."""

    log_months: Floats
    covariance: Floats

    def log_ratio(self, treatment: int, reference: int) -> tuple[float, float]:
        """The logarithm of one life over another, and its standard error."""
        contrast = np.eye(len(self.log_months))[treatment] - np.eye(len(self.log_months))[reference]
        return float(contrast @ self.log_months), float(np.sqrt(contrast @ self.covariance @ contrast))


def fit_treatment_lives(readings: AgedReadings) -> TreatmentLives:
    """Raises `EstimationError` if the readings show no wear towards the limit."""
    curve = _WearCurve(readings)
    values, spreads, noise = np.zeros(curve.size), SPREADS | LOOSE, NOISE
    for _ in range(MOST_STEPS):
        penalty = np.concatenate(
            [np.full(at.stop - at.start, spreads[name] ** -2) for name, at in curve.at.items()]
        )
        fitted, slopes = curve.evaluate(values)
        curvature = (slopes.T @ slopes).toarray() / noise**2 + np.diag(penalty)
        covariance = cho_solve(cho_factor(curvature), np.eye(curve.size))
        step = covariance @ (slopes.T @ (readings.wear - fitted) / noise**2 - penalty * values)
        before, values = values, _improved(curve, values, step, penalty, noise)
        # How far each parameter is determined by the data, from 0 to 1.
        determined = 1 - penalty * covariance.diagonal()
        residuals = readings.wear - curve.evaluate(values)[0]
        noise = _spread(residuals, len(residuals) - determined.sum(), NOISE)
        spreads |= {
            name: _spread(values[curve.at[name]], determined[curve.at[name]].sum(), start)
            for name, start in SPREADS.items()
        }
        if np.abs(values - before).max() < SETTLED:
            break
    if (curve.new_wear(values) >= 0).any():
        raise EstimationError(Message("treatment_life.new_work_failed"))
    lives, gradient = curve.log_months(values), np.zeros((curve.size, readings.treatment.max() + 1))
    for index in range(curve.at["place"].stop):
        gradient[index] = (curve.log_months(values + 1e-5 * (np.arange(curve.size) == index)) - lives) / 1e-5
    return TreatmentLives(lives, gradient.T @ covariance @ gradient + WRONG_CURVE**2 * np.eye(len(lives)))


def _spread(values: Floats, freedom: float, start: float) -> float:
    return float(np.sqrt((values @ values + PRIOR_GROUPS * start**2) / (max(freedom, 0) + PRIOR_GROUPS)))


def _improved(curve: "_WearCurve", values: Floats, step: Floats, penalty: Floats, noise: float) -> Floats:
    """Take the step, halved until it lowers the penalised sum of squares."""

    def loss(trial: Floats) -> float:
        return float(
            np.sum((curve.readings.wear - curve.evaluate(trial)[0]) ** 2) / noise**2 + penalty @ trial**2
        )

    step, now = step / max(np.abs(step).max(), 1), loss(values)
    return next((values + step / 2**n for n in range(12) if loss(values + step / 2**n) < now), values)


class _WearCurve:
    """The model as a function of one vector of parameters. `at` gives each family's place in it."""

    def __init__(self, readings: AgedReadings) -> None:
        self.readings, one = readings, np.zeros(len(readings.wear), dtype=int)
        had = np.zeros((readings.place.max() + 1, readings.treatment.max() + 1), dtype=bool)
        had[readings.place, readings.treatment] = True
        past = np.unique(had, axis=0, return_inverse=True)[1].ravel()[readings.place]
        self._groups = {
            **dict.fromkeys(("new", "bend", "power", "delay"), one),
            **dict.fromkeys(("speed", "own_level"), readings.treatment),
            **{"past": past, "place": readings.place, "year": readings.year, "campaign": readings.campaign},
            **dict.fromkeys(("job_speed", "job_level"), readings.job),
        }
        sizes = [int(group.max()) + 1 for group in self._groups.values()]
        ends = np.cumsum(sizes)
        self.at = {
            name: slice(end - size, end) for name, size, end in zip(self._groups, sizes, ends, strict=True)
        }
        self.size = int(ends[-1])
        self._past_of_place = past[np.unique(readings.place, return_index=True)[1]]
        self._columns = np.stack(
            [self.at[name].start + group for name, group in self._groups.items()], axis=1
        )
        self._new = float(np.quantile(readings.wear, 0.05))
        self._log_years = np.log(np.maximum(readings.months, 0.1) / 12)

    def evaluate(self, values: Floats) -> tuple[Floats, sparse.csr_array]:
        """The fitted wear of each reading, and its derivatives."""
        own = dict(zip(self._groups, values[self._columns].T, strict=True))
        power, bend = np.exp(own["power"]), own["bend"]
        speed = np.exp(np.minimum(sum(own[name] for name in OF_SPEED), 20))
        aged = np.exp(power * self._log_years)
        used = speed * (aged - own["delay"])

        def bent(by: Floats) -> Floats:
            return used * exprel(np.minimum(by * used, 5))

        steepness = np.exp(np.minimum(bend * used, 5)) * speed
        slopes = dict.fromkeys(self._groups, np.ones(len(used)))
        slopes |= dict.fromkeys(OF_SPEED, steepness * used / speed)
        slopes |= {"power": steepness * aged * power * self._log_years, "delay": -steepness}
        slopes["bend"] = (bent(bend + 1e-5) - bent(bend - 1e-5)) / 2e-5
        level = self._new + own["new"] + own["own_level"] + own["job_level"] + own["campaign"]
        starts = np.arange(len(used) + 1) * len(slopes)
        entries = np.stack(list(slopes.values()), axis=1).ravel(), self._columns.ravel(), starts
        return level + bent(bend), sparse.csr_array(entries, shape=(len(used), self.size))

    def new_wear(self, values: Floats) -> Floats:
        return self._new + values[self.at["new"]] + values[self.at["own_level"]]

    def log_months(self, values: Floats) -> Floats:
        """By treatment, when the curve reaches the limit. If it levels off first, 99% of its way counts."""
        margin = -self.new_wear(values)
        used = margin / exprel(np.log1p(np.maximum(values[self.at["bend"]] * margin, -0.99)))
        typical = np.mean(values[self.at["place"]] + values[self.at["past"]][self._past_of_place])
        return np.log(12) + (np.log(used) - typical - values[self.at["speed"]]) / np.exp(
            values[self.at["power"]]
        )
