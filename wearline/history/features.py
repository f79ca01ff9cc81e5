"""The features on which points are clustered into zones. Missing readings are filled in only here."""

import numpy as np

from wearline.arrays import Bools, Floats, Ints
from wearline.history.grid import Grid, at_campaign, nearby_sum, previous_reading
from wearline.history.renewal_detection import log_wear
from wearline.history.renewals import Renewals

# Points on each side that count as a point's neighbours: 500 m of marking, less than a usual paint job.
REACH = 5


def history_features(grid: Grid) -> Floats:
    """The papers' features: each point's readings, one column per campaign, indicators on a common scale."""
    blocks = []
    for values in grid.values:
        read = np.isfinite(values)
        columns = [
            np.interp(grid.steps, grid.steps[known], column[known])
            for column, known in zip(values.T, read.T, strict=True)
            if known.any()
        ]
        if columns:
            blocks.append(np.column_stack(columns) / (values[read].std() or 1.0))
    return np.hstack(blocks)


def wear_features(grid: Grid, renewals: Renewals) -> tuple[Floats, Floats]:
    """Each point's speed of wear and its level when new, per indicator, each divided by its standard error.

    Also returns, per indicator, the share of the speed's variation along the line that persists from year to
    year.
    """
    columns, lasting = [], []
    cycle, age = renewals.cycle, grid.times - renewals.laid
    for indicator, values, span, failed in zip(
        grid.indicators, grid.values, grid.spans, grid.failed, strict=True
    ):
        read = np.isfinite(values)
        if not read.any():
            lasting.append(0.0)
            continue
        wear, before = log_wear(values, indicator), previous_reading(read)
        same_cycle = read & (before >= 0) & (at_campaign(cycle, before) == cycle)
        # Past the limit, readings level off towards the bare surface and say little about speed.
        sound = same_cycle & ~at_campaign(failed, before)
        loss = wear - at_campaign(wear, before)
        expected = _usual_speed(loss, span, at_campaign(age, before), sound) * span
        speed, share = _local_ratio(loss, expected, sound, grid.steps)
        new_level, _ = _local_ratio(
            wear, np.ones_like(wear), read & ~same_cycle & np.isfinite(age), grid.steps
        )
        columns += [speed, new_level]
        lasting.append(share)
    return np.column_stack(columns), np.array(lasting)


def _usual_speed(loss: Floats, span: Floats, age: Floats, known: Bools) -> Floats:
    """The line's speed of wear at each age, relative to its mean.

    Dividing by it keeps a point from looking fast only because it is young.
    """
    speed = np.ones_like(loss)
    if known.any() and loss[known].sum() > 0:
        years = np.nan_to_num(age[known] // 12 + 1).astype(int)
        overall = loss[known].sum() / span[known].sum()
        # An age with few increments is drawn to the overall speed, which counts as fifty of them.
        prior = 50 * span[known].mean()
        by_age = (np.bincount(years, loss[known]) + prior * overall) / (
            np.bincount(years, span[known]) + prior
        )
        speed[known] = np.maximum(by_age / overall, 0.2)[years]
    return speed


def _local_ratio(amount: Floats, exposure: Floats, known: Bools, steps: Ints) -> tuple[Floats, float]:
    """Each point's Σ amount / Σ exposure, shrunk toward its neighbours' by empirical Bayes.

    The true variance between a point and its neighbours is estimated from pairs of readings two or more
    campaigns apart, which share no measurement error. Returns the ratio, centred and divided by its standard
    error, and the share of its variance that persists.
    """
    if known.sum() < 2:
        return np.zeros(len(steps)), 0.0
    amount, exposure = np.where(known, amount, 0), np.where(known, exposure, 0)
    own_amount, own_exposure = amount.sum(axis=1), exposure.sum(axis=1)
    overall, usual = own_amount.sum() / own_exposure.sum(), own_exposure.mean()
    near_exposure = nearby_sum(own_exposure, steps, REACH) - own_exposure + usual / 2
    near = (nearby_sum(own_amount, steps, REACH) - own_amount + overall * usual / 2) / near_exposure
    gap = amount - near[:, None] * exposure
    distant = distant_products(exposure)
    true_variance = max(distant_products(gap), 0) / distant if distant > 1e-9 * usual**2 else 0.0
    own_gap = gap.sum(axis=1)
    total = own_gap @ own_gap
    if total <= 1e-18 * (own_amount @ own_amount):
        return np.zeros(len(steps)), 0.0
    error = max(total - true_variance * (own_exposure @ own_exposure), total / 100) / own_exposure.sum()
    pull = error / (true_variance + error / near_exposure)
    estimate = near + own_gap / (own_exposure + pull)
    doubt = np.mean(error / (own_exposure + pull))
    # Errors that neighbours share do not average out. They show as a pattern that does not persist.
    lasting = _lasting_share(amount, exposure, steps)
    if lasting is not None:
        doubt = max(
            doubt, (1 - max(lasting, _lasting_share(amount, exposure, steps, 0) or 0)) * estimate.var()
        )
    share = max(1 - doubt / max(estimate.var(), 1e-300), 0)
    return (estimate - overall) / np.sqrt(doubt), float(share)


def _lasting_share(amount: Floats, exposure: Floats, steps: Ints, reach: int = REACH) -> float | None:
    """The share of the ratio's variance between neighbourhoods that recurs in distant campaigns, if known."""
    gap = amount - exposure * amount.sum(axis=0) / np.maximum(exposure.sum(axis=0), 1e-300)
    gap, exposure = nearby_sum(gap, steps, reach), nearby_sum(exposure, steps, reach)
    distant, total = distant_products(exposure), (gap.sum(axis=1) ** 2).sum()
    if distant <= 0 or total <= 0:
        return None
    return float(np.clip(distant_products(gap) / distant * (exposure.sum(axis=1) ** 2).sum() / total, 0, 1))


def distant_products(table: Floats) -> float:
    """The sum, over points, of the products of entries two or more campaigns apart."""
    return float((np.cumsum(table, axis=1)[:, :-2] * table[:, 2:]).sum())
