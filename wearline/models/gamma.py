"""The gamma process: wear that only accumulates, in independent steps."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GammaProcess:
    """The loss over a time t is Gamma(shape `shape_rate` × t, scale `scale`)."""

    shape_rate: float
    scale: float
