"""How long each section stays within the accepted risk."""

import numpy as np

from wearline.arrays import Floats
from wearline.history.sections import Sections
from wearline.planning.forecast import LineForecast

# A hundred years: no date is sought beyond it.
HORIZON_MONTHS = 1200.0
# Months after the last reading at which the share is first tried, where nothing is known of it yet.
_FIRST_TRIES = np.array([0, 3, 12, 48, 200, HORIZON_MONTHS])
# The search stops when no date moves by a third of a day, by when the error is far smaller still.
_SETTLED_MONTHS, _MOST_STEPS = 0.01, 40


def safe_until(
    outlook: LineForecast, sections: Sections, risk: float, known: tuple[Floats, Floats] | None = None
) -> Floats:
    """The last time at which each section's expected share past a limit is within the risk, in months.

    A section already beyond it gets the time of its last reading, and one within it for a century, infinity.
    `known` gives rising times and the sections' shares then (times, sections), which shortens the search.
    """
    read, of_point, every = last_read(outlook, sections), sections.of_point, np.arange(len(sections.starts))
    times = read + (_FIRST_TRIES if known is None else _FIRST_TRIES[[0, -1]])[:, None]
    shares = sections.mean(outlook.past_limit(times[:, of_point]))
    if known is not None:
        times = np.vstack([times[0], np.maximum(known[0][:, None], read), times[1]])
        shares = np.vstack([shares[0], known[1], shares[1]])
    is_beyond = shares >= risk
    after = np.maximum(is_beyond.argmax(axis=0), 1)
    is_open = ~is_beyond[0] & is_beyond.any(axis=0)
    # False position, in square roots of time and share, where the two are nearly linear. The end that is
    # kept is damped by the Pegasus rule, so that both ends close in.
    old, new = (np.sqrt(np.nan_to_num(times - read)[row, every]) for row in (after - 1, after))
    old_excess, new_excess = (np.sqrt(shares[row, every]) - np.sqrt(risk) for row in (after - 1, after))
    for _ in range(_MOST_STEPS):
        step = np.divide(
            new_excess * (new - old), new_excess - old_excess, out=0 * new, where=is_open & (new_excess != 0)
        )
        guess = new - step
        if (np.abs(guess**2 - new**2) < _SETTLED_MONTHS).all():
            break
        excess = np.sqrt(sections.mean(outlook.past_limit((read + guess**2)[of_point]))) - np.sqrt(risk)
        crossed = excess * new_excess < 0
        damping = np.divide(
            new_excess, new_excess + excess, out=np.ones_like(new), where=excess * new_excess > 0
        )
        old, old_excess = np.where(crossed, new, old), np.where(crossed, new_excess, old_excess * damping)
        new, new_excess = guess, excess
    return read + np.where(is_open, guess**2, np.where(is_beyond[0], 0, np.inf))


def last_read(forecast: LineForecast, sections: Sections) -> Floats:
    """When each section was last read, or renewed if that is logged since."""
    return np.fmax.reduceat(np.fmax.reduce([states.time for states in forecast.states]), sections.starts)
