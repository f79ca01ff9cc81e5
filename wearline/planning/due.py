"""How long each section stays within the accepted risk."""

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.history.sections import Sections
from wearline.planning.forecast import LineForecast

# A hundred years: no date is sought beyond it.
HORIZON_MONTHS = 1200.0
# Months after the last reading at which the share is first tried, where nothing is known of it yet.
_FIRST_TRIES = np.array([0, 3, 12, 48, 200, HORIZON_MONTHS])
# A date is settled once a step moves it by under a day: the search converges so fast that it is then
# within an hour.
_SETTLED_MONTHS, _MOST_STEPS = 0.03, 40


def safe_until(
    outlook: LineForecast, sections: Sections, risk: float, known: tuple[Floats, Floats] | None = None
) -> Floats:
    """The last time at which each section's expected share past a limit is within the risk, in months.

    A section already beyond it gets the time of its last reading, and one within it for a century, infinity.
    `known` gives rising times and the sections' shares then (times, sections), which shortens the search.
    """
    read, every = last_read(outlook, sections), np.arange(len(sections.starts))

    def shares_at(times: Floats, is_asked: Bools) -> Floats:
        points, asked = sections.subset(every[is_asked])
        return asked.mean(outlook[points].past_limit(times[..., is_asked][..., asked.of_point]))

    if known is None:
        times = read + _FIRST_TRIES[:, None]
        shares = shares_at(times, every >= 0)
    else:
        # The two ends are asked only where the known shares do not bracket the risk.
        times = np.vstack([read, np.maximum(known[0][:, None], read), read + HORIZON_MONTHS])
        shares = np.vstack([np.zeros(len(read)), known[1], np.ones(len(read))])
        is_early, is_late = known[1][0] >= risk, known[1][-1] < risk
        if (is_asked := is_early | is_late).any():
            end = np.where(is_early, 0, -1)
            shares[end[is_asked], every[is_asked]] = shares_at(times[end, every], is_asked)
    is_beyond = shares >= risk
    after, is_bracketed = np.maximum(is_beyond.argmax(axis=0), 1), ~is_beyond[0] & is_beyond.any(axis=0)
    # False position, in square roots of time and share, where the two are nearly linear. The end that is
    # kept is damped by the Pegasus rule, so that both ends close in.
    old, new = (np.sqrt(np.nan_to_num(times - read)[row, every]) for row in (after - 1, after))
    old_excess, excess = (np.sqrt(shares[row, every]) - np.sqrt(risk) for row in (after - 1, after))
    is_open = is_bracketed.copy()
    for _ in range(_MOST_STEPS):
        guess = new - np.divide(excess * (new - old), excess - old_excess, out=0 * new, where=is_open)
        is_open &= np.abs(guess**2 - new**2) >= _SETTLED_MONTHS
        found = np.zeros(len(read))
        if is_open.any():
            found[is_open] = np.sqrt(shares_at(read + guess**2, is_open)) - np.sqrt(risk)
        crossed = found * excess < 0
        damping = np.divide(excess, excess + found, out=np.ones_like(new), where=found * excess > 0)
        old, old_excess = np.where(crossed, new, old), np.where(crossed, excess, old_excess * damping)
        new, excess, is_open = guess, found, is_open & (found != 0)
        if not is_open.any():
            break
    return read + np.where(is_bracketed, new**2, np.where(is_beyond[0], 0, np.inf))


def last_read(forecast: LineForecast, sections: Sections) -> Floats:
    """When each section was last read, or renewed if that is logged since."""
    return np.fmax.reduceat(np.fmax.reduce([states.time for states in forecast.states]), sections.starts)
