"""Fitting a line's models. A zone rests on its own data, else its line's, the network's, or a prior."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

import numpy as np

from wearline.arrays import Floats
from wearline.errors import EstimationError
from wearline.history.line import History
from wearline.messages import Message
from wearline.models.degradation.correlation import Correlation, fit_correlation
from wearline.models.degradation.early import WearPrior, fit_early_wear
from wearline.models.degradation.paths import Paths
from wearline.models.degradation.wear import ZoneWear
from wearline.models.degradation.wear_fit import WearFit, WearFits, fit_plain_wear, fit_wear
from wearline.models.learned.blend import Blend
from wearline.models.learned.learner import Trees
from wearline.planning.lifetimes import LifetimeFits, fit_lifetimes
from wearline.planning.paths import wear_paths
from wearline.settings import Settings

Basis = Literal["zone", "line", "network", "prior", "none"]
# With ten failures a Weibull's shape is known to about a quarter of its value. With fewer, borrowing the
# line's or the network's model is the smaller error.
FEWEST_LIFETIMES, FEWEST_FAILURES = 20, 10


@dataclass(frozen=True)
class PoolWear:
    """The wear fitted to one line, or to the network: for each indicator its fits, or why there are none."""

    indicators: tuple[WearFits | Message, ...]
    correlation: Correlation | None


@dataclass(frozen=True)
class Network:
    """The models of the whole network. Lines with too little data borrow its wear and its lifetimes.

    `early` holds, by indicator, the early fit of those that have too little data for a full one. `blends`
    holds, by the indicator's name, the learner and its share of the forecast, and `references` the learner
    that it is measured against. `earlier` has the network as it was on some earlier days, oldest first.
    """

    wear: PoolWear | None = None
    lifetimes: LifetimeFits | Message | None = None
    early: dict[int, WearFits] = field(default_factory=dict)
    blends: dict[str, Blend] = field(default_factory=dict)
    references: dict[str, Trees] = field(default_factory=dict)
    earlier: tuple[tuple[date, "Network"], ...] = ()

    def before(self, day: date) -> "Network | None":
        """The latest of the earlier networks that knows no campaign begun on `day` or after."""
        return next((network for since, network in reversed(self.earlier) if since <= day), None)


@dataclass(frozen=True)
class LineWear:
    """The wear models that a line's zones use.

    `modelled` lists the indicators that were read on the line. For each of those, `sources` holds the line's
    fits or, if it is among the `borrowed`, the network's. `reasons` says, for any indicator, why the line has
    no full fit of its own. `limits` is (zones, indicators), where classes give zones their own.
    """

    modelled: tuple[int, ...]
    sources: tuple[WearFits, ...]
    reasons: dict[int, Message]
    correlation: Correlation | None
    correlation_basis: Basis
    borrowed: tuple[int, ...] = ()
    limits: Floats | None = None

    def is_early(self, indicator: int) -> bool:
        """Whether the indicator's model is an early one, which rests at least in part on the prior."""
        return self.sources[self.modelled.index(indicator)].whole.method in ("early", "prior")

    def basis(self, zone: int, indicator: int) -> Basis:
        """Whose readings the zone's model of this indicator was fitted to."""
        if indicator not in self.modelled:
            return "none"
        source = self.sources[self.modelled.index(indicator)]
        if source.whole.method == "prior":
            return "prior"
        if indicator in self.borrowed:
            return "network"
        return "zone" if source.groups[zone] else "line"

    def fits(self, zone: int) -> tuple[WearFit, ...]:
        """The zone's fit for each modelled indicator."""
        fits = tuple(
            (source.groups[zone] if indicator not in self.borrowed else None) or source.whole
            for indicator, source in zip(self.modelled, self.sources, strict=True)
        )
        if self.limits is None:
            return fits
        pairs = zip(fits, self.limits[zone, list(self.modelled)].tolist(), strict=True)
        return tuple(replace(fit, model=replace(fit.model, limit=limit)) for fit, limit in pairs)

    def of_zone(self, zone: int) -> ZoneWear:
        models = tuple(fit.model for fit in self.fits(zone))
        return ZoneWear(models, self.correlation.value if self.correlation else 0.0)


@dataclass(frozen=True)
class ZoneLifetimes:
    """The lifetime models that a zone uses, and why they are not its own if they are not."""

    fits: LifetimeFits | None
    basis: Basis
    reason: Message | None = None


def fit_pooled(histories: Sequence[History], settings: Settings, *, lifetimes: bool = True) -> Network:
    """Fit one wear model per indicator, and one lifetime, to all these lines taken as a single zone."""

    def pooled(together: bool) -> list[Paths]:
        return [
            Paths.pooled([wear_paths(history, indicator, together=together) for history in histories])
            for indicator in range(len(settings.indicators))
        ]

    lower = np.concatenate([history.cycles.lower for history in histories])
    upper = np.concatenate([history.cycles.upper for history in histories])
    paths = pooled(False)
    wear = _fit_pool(paths, pooled(True) if len(paths) == 2 else [], settings, 1, np.ones(len(paths)))
    early = {
        indicator: _fit_early(paths[indicator], settings, indicator, 1)
        for indicator, fits in enumerate(wear.indicators)
        if isinstance(fits, Message) and len(paths[indicator].level)
    }
    return Network(wear, _try_lifetimes(lower, upper, settings) if lifetimes else None, early)


def fit_line_wear(
    history: History, settings: Settings, network: Network | None, *, early: bool = True
) -> LineWear:
    """Fit the line's wear, zone by zone.

    An indicator with too little data takes the first of these that there is: the network's full fit; an early
    fit in which the readings outweigh the prior, the line's and then the network's; the prior.
    Without `early`, it gets the network's full fit or no model.
    """
    indicators = range(len(settings.indicators))
    paths = [wear_paths(history, indicator) for indicator in indicators]
    together = [wear_paths(history, i, together=True) for i in indicators] if len(indicators) == 2 else []
    zones = len(history.zoning.names)
    own = _fit_pool(paths, together, settings, zones, history.zoning.trust)
    lent = (network and network.wear) or own
    sources, borrowed = {}, []
    for i in (i for i in indicators if len(paths[i].level)):
        fits = own.indicators[i] if isinstance(own.indicators[i], WearFits) else lent.indicators[i]
        is_own = fits is own.indicators[i]
        if isinstance(fits, Message):
            if not early:
                continue
            fits, pooled = _fit_early(paths[i], settings, i, zones), network.early.get(i) if network else None
            is_own = True
            if fits.whole.method == "prior" and pooled:
                fits, is_own = pooled, False
        sources[i] = fits
        borrowed += [] if is_own else [i]
    return LineWear(
        modelled=tuple(sources),
        sources=tuple(sources.values()),
        reasons={i: fits for i, fits in enumerate(own.indicators) if isinstance(fits, Message)},
        correlation=(own.correlation or lent.correlation) if len(sources) == 2 else None,
        correlation_basis="line" if own.correlation else "network",
        borrowed=tuple(borrowed),
        limits=None
        if history.grid.point_limits is None
        else history.grid.limits.T[history.zoning.first_points],
    )


def fit_line_lifetimes(
    history: History, settings: Settings, network: Network | None
) -> tuple[LifetimeFits | Message, list[ZoneLifetimes]]:
    """The whole line's lifetime models or why there are none, and those that each zone uses."""
    cycles = history.cycles
    line = _try_lifetimes(cycles.lower, cycles.upper, settings)
    zones = []
    for zone in range(len(history.zoning.names)):
        inside = history.zoning.index[cycles.point] == zone
        own = line if inside.all() else _try_lifetimes(cycles.lower[inside], cycles.upper[inside], settings)
        if not isinstance(own, Message):
            zones.append(ZoneLifetimes(own, "zone"))
        elif not isinstance(line, Message):
            zones.append(ZoneLifetimes(line, "line", own))
        elif network and isinstance(network.lifetimes, LifetimeFits):
            zones.append(ZoneLifetimes(network.lifetimes, "network", own))
        else:
            zones.append(ZoneLifetimes(None, "none", line))
    return line, zones


def _fit_pool(
    paths: list[Paths], together: list[Paths], settings: Settings, zones: int, trust: Floats
) -> PoolWear:
    """Fit each indicator's `paths`, then their correlation on the visits that read both (`together`)."""
    fits: list[WearFits | Message] = []
    for one, indicator, believed in zip(paths, settings.indicators, trust, strict=True):
        try:
            if settings.models.wear == "plain":
                fits.append(
                    fit_plain_wear(one, limit=indicator.limit, worsens=indicator.worsens, groups=zones)
                )
            else:
                fits.append(
                    fit_wear(
                        one,
                        limit=indicator.limit,
                        worsens=indicator.worsens,
                        groups=zones,
                        trust=believed,
                        prior_power=settings.models.prior_age_power,
                    )
                )
        except EstimationError as error:
            fits.append(error.message)
    match fits:
        case [WearFits() as first, WearFits() as second]:
            return PoolWear(tuple(fits), fit_correlation((together[0], together[1]), (first, second)))
    return PoolWear(tuple(fits), None)


def _fit_early(paths: Paths, settings: Settings, indicator: int, zones: int) -> WearFits:
    one = settings.indicators[indicator]
    prior = WearPrior(settings.models.prior_life_months, settings.models.prior_age_power, one.new_level)
    return fit_early_wear(paths, limit=one.limit, worsens=one.worsens, prior=prior, groups=zones)


def _try_lifetimes(lower: Floats, upper: Floats, settings: Settings) -> LifetimeFits | Message:
    dated, failures = np.isfinite(lower), int(np.isfinite(upper).sum())
    if dated.sum() < FEWEST_LIFETIMES or failures < FEWEST_FAILURES:
        return Message(
            "model_note.few_cycles",
            cycles=FEWEST_LIFETIMES,
            failures=FEWEST_FAILURES,
            dated=int(dated.sum()),
            failed=failures,
        )
    try:
        models = settings.models
        return fit_lifetimes(lower[dated], upper[dated], method=models.lifetime, mixture=models.mixture)
    except EstimationError as error:
        return error.message
