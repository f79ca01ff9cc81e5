"""Wearline's library: lifetime and wear models, and the policies that rest on them.

Names are imported on first use, so that the command line starts without numpy or scipy.
"""

from importlib import import_module
from typing import Any

from wearline import forwarding

forwarding.install()

_HOMES = {
    "BivariateGammaProcess": "models.degradation.bivariate",
    "EstimationError": "errors",
    "GammaProcess": "models.degradation.gamma",
    "InputError": "errors",
    "WearModel": "models.degradation.wear",
    "Weibull": "models.lifetime.weibull",
    "WeibullMixture": "models.lifetime.mixture",
    "fit_bivariate_gamma_process": "models.degradation.bivariate_fit",
    "fit_gamma_process": "models.degradation.gamma",
    "fit_weibull": "models.lifetime.weibull_fit",
    "fit_weibull_mixture": "models.lifetime.mixture",
    "fit_weibull_regression": "models.lifetime.regression",
    "optimal_age": "policies.age",
    "optimal_threshold": "policies.threshold",
    "optimal_threshold_pair": "policies.threshold_pair",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wearline' has no attribute {name!r}")
    return getattr(import_module(f"wearline.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
