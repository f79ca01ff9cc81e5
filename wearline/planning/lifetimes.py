"""The lifetime models of one zone or line, and the replacement age that follows."""

import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from wearline.errors import EstimationError
from wearline.messages import Message, in_columns
from wearline.models.lifetime.censored import Lifetimes, check_lifetimes
from wearline.models.lifetime.likelihood_ratio import RatioTest, likelihood_ratio_test
from wearline.models.lifetime.mixture import PARAMETERS, MixtureFit, bic_penalty, fit_mixture
from wearline.models.lifetime.weibull_fit import Method, WeibullFit, fit_mle, fit_wem
from wearline.policies.age import optimal_age, optimal_age_interval
from wearline.settings.money import Costs

# A mixture is tried only where the likelihood-ratio test rejects one Weibull at this conventional level.
SIGNIFICANCE = 0.05
# A saving below this share of the cost is rounding error in the flat tail of the cost curve.
LEAST_SAVING = 1e-6
WEM_NOTE = Message("model_note.wem")


@dataclass(frozen=True)
class LifetimeFits:
    """The lifetime models fitted to one set of cycles: a Weibull by both methods, and perhaps a mixture.

    `mixture` is set only where it is identified and BIC prefers it. The notes say why a fit is None. `oldest`
    is the greatest age at which any cycle was seen.
    """

    mle: WeibullFit
    wem: WeibullFit | None
    mixture: MixtureFit | None
    test: RatioTest | None
    oldest: float
    method: Method = "mle"
    wem_note: Message = WEM_NOTE
    mixture_note: Message | None = None

    @property
    def weibull(self) -> WeibullFit:
        """The single Weibull, by the method asked for."""
        return self.wem if self.method == "wem" and self.wem else self.mle

    @property
    def law(self) -> WeibullFit | MixtureFit:
        """The law to plan on."""
        return self.mixture or self.weibull

    def rows(self) -> list[dict[str, Any]]:
        """One row of the models table for each parameter."""
        mle, wem, nan = self.mle, self.wem, math.nan
        found = [
            ("weibull", "mle", "scale", (mle.scale, *mle.scale_interval), self.mixture_note),
            ("weibull", "mle", "shape", (mle.shape, *mle.shape_interval), self.mixture_note),
            ("weibull", "wem", "scale", (wem.scale if wem else nan, nan, nan), self.wem_note),
            ("weibull", "wem", "shape", (wem.shape if wem else nan, nan, nan), self.wem_note),
        ]
        if self.mixture:
            note = Message("model_note.mixture_preferred", gain=self.mixture.bic_gain)
            found += [
                ("mixture", "em", name, values, note) for name, values in self.mixture.parameters().items()
            ]
        return [
            {"model": model, "method": method, "parameter": name, "sample_size": mle.sample_size}
            | in_columns("note", note)
            | dict(zip(("estimate", "low", "high"), values, strict=True))
            for model, method, name, values, note in found
        ]


def fit_lifetimes(
    lower: ArrayLike, upper: ArrayLike, *, method: Method, mixture: bool, weights: ArrayLike | None = None
) -> LifetimeFits:
    """Fit lifetimes in (lower, upper], each of shape (n,). Raises `EstimationError` if no Weibull exists.

    With `method="wem"` the plan follows the papers, so no mixture is tried.
    """
    data = check_lifetimes(lower, upper, weights).grouped()
    mle = fit_mle(data)
    try:
        wem, wem_note = fit_wem(data), WEM_NOTE
    except EstimationError as error:
        if method == "wem":
            raise
        wem, wem_note = None, error.message
    try:
        test = likelihood_ratio_test(data, mle)
    except EstimationError:
        test = None
    mixed, note = None, None
    if mixture and method == "mle" and test and test.p_value < SIGNIFICANCE:
        try:
            mixed = _better_mixture(data, mle, test)
        except EstimationError as error:
            note = Message("model_note.poor_weibull", cause=error.message)
    oldest = float(max(data.lower.max(), data.upper[data.failed].max(initial=0)))
    return LifetimeFits(mle, wem, mixed, test, oldest, method, wem_note, note)


def _better_mixture(data: Lifetimes, mle: WeibullFit, test: RatioTest) -> MixtureFit:
    """A mixture that BIC prefers to one Weibull, or an `EstimationError` that says why there is none.

    The likelihood-ratio test fits a free hazard, which gains about as much likelihood as any mixture can.
    Where that gain is under BIC's penalty, the costly mixture fit is skipped.
    """
    if test.bands < PARAMETERS:
        raise EstimationError(Message("model_note.few_ages"))
    if test.statistic > bic_penalty(mle.sample_size) and (fit := fit_mixture(data, mle)).bic_gain > 0:
        return fit
    raise EstimationError(Message("model_note.mixture_no_better"))


def replacement_age(fits: LifetimeFits, costs: Costs) -> tuple[float, float, float]:
    """The cheapest age and its 95% interval; infinite where renewing by age saves nothing.

    Under WEM, the interval is that of maximum likelihood, widened to hold WEM's own age.
    """
    prices = {
        "preventive_cost": 1.0,
        "failure_surcharge": costs.failure_surcharge,
        "discount_rate": costs.monthly_discount,
    }
    policy = optimal_age(fits.law, **prices)
    low, high = optimal_age_interval(fits.mixture or fits.mle, **prices)
    age = policy.age if policy.saving > LEAST_SAVING else math.inf
    high = high if fits.law.survival(high) > LEAST_SAVING else math.inf
    return age, min(low, age), max(high, age)
