"""The Kalman filter that estimates a point's true wear from all the readings of its cycle."""

from collections.abc import Sequence

import numpy as np

from wearline.arrays import Bools, Floats, Ints
from wearline.models.degradation.states import States
from wearline.models.degradation.wear import WearModel, clock, positive

# A reading worse than predicted by more than this many standard deviations is taken for real damage.
SURPRISE = 3.0


def track_states(
    models: Sequence[WearModel],
    group: Ints,
    levels: Floats,
    ages: Floats,
    times: Floats,
    renewed: Bools,
    dated: Bools,
    shifts: Floats,
    shift_errors: Floats,
) -> States:
    """Kalman-filter each point's present cycle up to its last reading. Tables are (points, campaigns).

    Point i follows `models[group[i]]`; the models share their form and errors. A `dated` cycle
    starts from the state of new work, and any other from its first reading.
    """
    wear, variance, age, time, common = np.full((5, len(levels)), np.nan)
    model = models[0]
    rate, scale, new_wear, new_spread = np.array(
        [(one.process.shape_rate, one.process.scale, one.new_wear, one.new_spread) for one in models]
    )[group].T
    readings = model.wear(positive(levels, model.limit) if model.proportional else levels)
    sizes = model.error_size(readings)
    noises = (model.noise * np.maximum(sizes, model.error_size(model.limit_wear) / 4)) ** 2
    readings = readings - shifts * sizes
    for campaign, reading in enumerate(readings.T):
        read, new, noise = np.isfinite(reading), renewed[:, campaign], noises[:, campaign]
        wear, variance = np.where(new, new_wear, wear), np.where(new, new_spread**2, variance)
        age, common = np.where(new, 0, age), np.where(new, 0, common)
        time = np.where(new, times[:, campaign] - ages[:, campaign], time)
        gained = rate * (clock(ages[:, campaign], model.age_power) - clock(age, model.age_power)).clip(0)
        expected, doubt = wear + gained * scale, variance + gained * scale**2
        # Gamma wear has sudden jumps, which a normal filter would smooth away: its variance is raised
        # instead.
        doubt = np.fmax(doubt, ((reading - expected).clip(0) / SURPRISE) ** 2 - noise)
        afresh = np.isnan(wear) | ((age == 0) & ~dated[:, campaign]) | (noise == 0)
        gain = np.where(afresh, 1, doubt / np.maximum(doubt + noise, 1e-300))
        wear = np.where(read, np.where(afresh, reading, expected + gain * (reading - expected)), wear)
        variance = np.where(read, gain * noise, variance)
        common = np.where(read, shift_errors[campaign] * sizes[:, campaign], common)
        age, time = np.where(read, ages[:, campaign], age), np.where(read, times[:, campaign], time)
    return States(wear, np.sqrt(variance + common**2), age, time)
