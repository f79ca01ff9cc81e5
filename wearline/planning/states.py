"""From a line's history and its wear models to the state of each point: the wear model's forecast."""

from dataclasses import replace

import numpy as np

from wearline.arrays import Floats
from wearline.history.line import History
from wearline.models.degradation.kalman import track_states
from wearline.models.degradation.states import States
from wearline.models.degradation.wear import WearModel
from wearline.planning.fits import LineWear
from wearline.planning.forecast import LineForecast, last_failed
from wearline.planning.local import own_paces, with_neighbours
from wearline.planning.paths import ages

# Half an interval late is a missed campaign, and no mere delay.
STALE_INTERVALS = 1.5
# How far a point's wear over the years in which nobody saw it may be from the model's, as a share of that
# wear. It stands for speeds that drift and for works that were never logged. A judgement.
UNSEEN_DOUBT = 0.5
# How much one winter's swing differs from the usual one, as a share of it. A judgement.
SWING_DOUBT = 0.15


def make_forecast(history: History, wear: LineWear, interval: float) -> LineForecast:
    """Estimate every point's state with its zone's model."""
    grid, zoning = history.grid, history.zoning
    zone_wear = {name: wear.of_zone(zone) for zone, name in enumerate(zoning.names) if wear.modelled}
    states = []
    for place, (indicator, source) in enumerate(zip(wear.modelled, wear.sources, strict=True)):
        shifts = np.zeros((2, len(grid.campaigns)))
        if indicator not in wear.borrowed:
            shifts[:, : len(source.shifts)] = source.shifts, source.shift_errors
        models = [one.models[place] for one in zone_wear.values()]
        found = _states(history, indicator, models, shifts)
        if source.whole.method != "plain":
            noise = models[0].noise * models[0].error_size(found.wear)
            pace, doubt = own_paces(history, indicator, models)
            found = replace(with_neighbours(found, history, noise), pace=pace, pace_error=doubt)
        states.append(_with_swing(found, history, indicator, models[0]))
    return LineForecast(
        positions=grid.positions,
        zones=np.array(zoning.names)[zoning.index],
        failed=np.logical_or.reduce(last_failed(history)),
        indicators=tuple(grid.indicators[indicator].name for indicator in wear.modelled),
        wear=zone_wear,
        states=tuple(states),
        interval=interval,
    )


def _states(history: History, indicator: int, models: list[WearModel], shifts: Floats) -> States:
    """Filter the readings, then restart as new work the points with works logged since the last one."""
    grid, renewals, zone = history.unseasonal, history.renewals, history.zoning.index
    tables = grid.values[indicator], ages(history), grid.times, renewals.renewed, np.isfinite(renewals.laid)
    states = track_states(models, zone, *tables, *shifts)
    logged, life = np.isfinite(renewals.since), history.life_factors[:, -1]
    # The filter counts ages on the treatment's slowed clock; states count them by the calendar.
    states.age[:] *= life
    states.time[life != 1] = np.where(
        states.age == 0, np.fmin(renewals.laid[:, -1], states.time), states.time
    )[life != 1]
    states.wear[logged] = np.array([model.new_wear for model in models])[zone[logged]]
    states.error[logged] = np.array([model.new_spread for model in models])[zone[logged]]
    states.age[logged], states.time[logged] = 0, renewals.since[logged]
    return replace(states, limit=grid.limits[indicator], life_factor=life)


def _with_swing(states: States, history: History, indicator: int, scale: WearModel) -> States:
    if history.swing is None or not (swing := history.swing[indicator]).any():
        return states
    doubt = SWING_DOUBT * np.ptp(swing, axis=1) * (1 if scale.proportional else np.abs(states.wear))
    return replace(states, swing=swing, error=np.hypot(states.error, doubt))


def with_stale_doubt(forecast: LineForecast, now: float) -> LineForecast:
    """Mark the points that have missed a campaign by `now`, and widen their forecast."""
    widened = []
    for states in forecast.states:
        stale = now - states.time > STALE_INTERVALS * forecast.interval
        widened.append(
            replace(states, stale=stale, pace_error=np.hypot(states.pace_error, UNSEEN_DOUBT * stale))
        )
    return replace(forecast, states=tuple(widened))
