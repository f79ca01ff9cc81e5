"""Telling renewals from noise: a jump to the level of new work, shared with the neighbours.

Along each campaign, being renewed or not is a two-state Markov chain. A renewed point reads like new
work whatever it read before; any other reads like before, plus wear and noise. Both laws and the
chain's persistence are learnt from the line itself, by a few rounds of EM.
"""

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.history.grid import Grid, at_campaign, nearby_sum, previous_reading
from wearline.settings.planning import Indicator

# Jumps are in natural logarithms of the level, and go from what may be drift to what cannot be.
LEAST_JUMP, CLEAR_JUMP = 0.08, 0.3
# What a line with few readings is assumed to be like, and how many readings that belief is worth.
USUAL_NOISE, USUAL_SPREAD, USUAL_SHARE, PRIOR_READINGS = 0.05, 0.3, 0.15, 4
# Wear between two readings is skewed: (share, mean, deviation) of next to none, the usual, and much.
WEAR_MIXTURE = ((0.45, 0.25, 0.2), (0.4, 1.0, 0.45), (0.15, 3.0, 1.5))
NEIGHBOURS = 8
ROUNDS = 4


def log_wear(values: Floats, indicator: Indicator) -> Floats:
    """Readings on a scale that rises with wear, and on which a step is a relative change."""
    if indicator.limit > 0 and not (values < 0).any():
        return indicator.sign * np.log(np.maximum(values, indicator.limit / 20))
    return indicator.sign * values / max(abs(indicator.limit), 2 * float(np.nanstd(values)), 1e-12)


def find_jumps(grid: Grid, logged: Bools) -> Bools:
    """(points, campaigns): the readings say that the point was renewed since the campaign before.

    What `logged` already explains is not evidence of anything else.
    """
    indicators = zip(grid.indicators, grid.values, grid.spans, strict=True)
    changes = [
        _Changes(log_wear(values, one), spans, grid)
        for one, values, spans in indicators
        if np.isfinite(values).sum() > 1
    ]
    changes = [change for change in changes if change.seen.any()]
    if not changes:
        return np.zeros_like(logged)
    gain, in_turn = np.fmax.reduce([change.gain for change in changes]), grid.in_turn.any(axis=0)
    chance = np.where(logged | (gain > CLEAR_JUMP), 1.0, 0.0)
    for _ in range(ROUNDS):
        # A renewal placed in a campaign that missed an indicator explains that indicator's next reading.
        telling = [~_since_last_reading((chance > 0.5) | logged, change.read) for change in changes]
        share, stay = _chain(chance, np.isfinite(gain), grid.adjacent)
        alone = max((1 - stay) / (1 - share), 0.2)
        evidence = np.sum([change.evidence(chance, alone) for change in changes], axis=0, where=telling)
        # After a missed turn the works may lie in either interval: such a jump is no vote, and needs none.
        chance = _vote(np.where(in_turn, evidence, evidence.clip(None, 0)), share, stay, grid.adjacent)
        unforeseen = np.where(telling, [change.gain + change.usual / 2 for change in changes], np.nan)
        chance[~in_turn & (np.fmax.reduce(unforeseen) > CLEAR_JUMP)] = 1
        chance[:, 0] = 0
        # Paint renewed with its neighbours while still young gains nothing, but is spared most of the loss.
        company = (nearby_sum(1.0 * (chance > 0.5), grid.steps, 2) - 1).clip(0, 3) / 3
        spared = np.where(telling, [change.gain + 0.7 * company * change.usual for change in changes], np.nan)
        least = _least_jump(gain, chance > 0.5)
        excess = np.fmax.reduce(spared) - least
        chance[_drifting_stretches(chance > 0.5, excess, grid.adjacent)] = 0
        # Nor may a true renewal spread along paint that merely stays like new.
        around = nearby_sum(np.nan_to_num(excess + least / 2) * (chance > 0.5), grid.steps, NEIGHBOURS)
        chance[around <= 0] = 0
    return _once_each(chance > 0.5, logged, np.isfinite(grid.values))


def _once_each(jumps: Bools, logged: Bools, read: Bools) -> Bools:
    """Drop the jumps that only show a renewal already known, to indicators that were not read since."""
    kept, unseen = np.zeros_like(jumps), np.zeros(read.shape[:2], dtype=bool)
    for campaign in range(jumps.shape[1]):
        now = read[..., campaign]
        witnesses = now | ~now.any(axis=0)
        kept[:, campaign] = jumps[:, campaign] & (witnesses & ~unseen).any(axis=0)
        unseen = (unseen | kept[:, campaign] | logged[:, campaign]) & ~now
    return kept


def find_repairs(grid: Grid, jumps: Bools) -> Bools:
    """The jumps that, with those around them, were modest and left the level near its limit.

    Such patching breaks the path of wear, but starts no life whose length means anything.
    """
    repairs = jumps.copy()
    for indicator, values in zip(grid.indicators, grid.values, strict=True):
        wear = log_wear(np.append(values, indicator.limit), indicator)
        wear, limit = wear[:-1].reshape(values.shape), wear[-1]
        before = previous_reading(np.isfinite(wear))
        seen = jumps & np.isfinite(wear) & (before >= 0)
        if seen.any():
            worn = limit - (limit - np.quantile(wear[seen], 0.25)) / 3
            for excess in (worn - wear, at_campaign(wear, before) - wear - 1.5 * CLEAR_JUMP):
                repairs &= nearby_sum(np.where(seen, excess, 0), grid.steps, NEIGHBOURS) < 0
    return repairs


class _Changes:
    """One indicator's step from each reading to the next of the same point."""

    def __init__(self, wear: Floats, spans: Floats, grid: Grid) -> None:
        self.read = np.isfinite(wear)
        before = previous_reading(self.read)
        self.seen = self.read & (before >= 0)
        self.gain = np.where(self.seen, at_campaign(wear, before) - wear, np.nan)
        self.usual = np.zeros(wear.shape)
        self._grid, self._point = grid, np.nonzero(self.seen)[0]
        self._steps, self._after = -self.gain[self.seen], wear[self.seen]
        self._spans = spans[self.seen]
        start = self._after - self._steps
        self._fifth = np.searchsorted(np.sort(start), start) * 5 // max(len(start), 1)
        self._best = float(np.nanquantile(wear, 0.05))

    def evidence(self, chance: Floats, alone: float) -> Floats:
        """Log-likelihood ratio of renewed to not, with both laws fitted under the present `chance`.

        A stretch is one decision, so a point carries only the share `alone` of the crews' preference.
        """
        renewed = chance[self.seen]
        ratio = np.zeros(self.seen.shape)
        likelihood = self._if_renewed(renewed) / self._if_left(1 - renewed)
        ratio[self.seen] = np.log(likelihood) + alone * self._favour(renewed)
        return ratio

    def _favour(self, renewed: Floats) -> Floats:
        """Crews favour worn points: the log odds of renewal from a like level, over those from any."""
        overall = _mean(renewed, np.ones_like(renewed), USUAL_SHARE)
        total, count = np.bincount(self._fifth, renewed), np.bincount(self._fifth)
        share = (total + PRIOR_READINGS * overall) / (count + PRIOR_READINGS)
        return np.log(share / (1 - share) * (1 - overall) / overall)[self._fifth]

    def _nearby(self, values: Floats, weight: Floats, prior: float) -> Floats:
        """For each step, the mean over all campaigns of the points around it."""
        total, count = (
            nearby_sum(np.bincount(self._point, amounts, len(self.seen)), self._grid.steps, NEIGHBOURS)
            for amounts in (values * weight, weight)
        )
        overall = _mean(values, weight, prior)
        return ((total + PRIOR_READINGS * overall) / (count + PRIOR_READINGS))[self._point]

    def _if_renewed(self, weight: Floats) -> Floats:
        error = self._after - self._nearby(self._after, weight, self._best)
        spread = max(_mean(np.abs(error), weight, USUAL_SPREAD), 0.02)
        partial_repair = 0.1 * (self._steps < -CLEAR_JUMP / 2)
        return _bell(error / spread, 3) / spread + partial_repair

    def _if_left(self, weight: Floats) -> Floats:
        noise = max(1.6 * _mean(-self._steps, weight * (self._steps < 0), USUAL_NOISE), 0.02)
        spans = np.clip(self._spans / self._spans.mean(), 0.3, 3)
        usual = np.maximum(self._nearby(self._steps / spans, weight, 0), 0) * spans
        self.usual[self.seen] = usual
        density = np.zeros_like(usual)
        for share, mean, spread in WEAR_MIXTURE:
            width = np.sqrt(noise**2 + (spread * usual) ** 2)
            density += share / width * _bell((self._steps - mean * usual) / width, 7)
        return density


def _mean(values: Floats, weights: Floats, prior: float) -> float:
    return float((values @ weights + PRIOR_READINGS * prior) / (weights.sum() + PRIOR_READINGS))


def _bell(z: Floats, freedom: int) -> Floats:
    """Student's density, near enough: one wild reading must not outvote its neighbours."""
    return 0.38 / (1 + z * z / freedom) ** ((freedom + 1) // 2)


def _chain(chance: Floats, seen: Bools, adjacent: Bools) -> tuple[float, float]:
    """The share of points renewed in a campaign, and that among the neighbours of a renewed point."""
    share = np.clip(_mean(chance[seen], np.ones(seen.sum()), USUAL_SHARE), 0.02, 0.5)
    pairs = seen[:-1] & seen[1:] & adjacent[:, None]
    return share, np.clip(_mean(chance[1:][pairs], chance[:-1][pairs], 0.8), share, 0.97)


def _vote(evidence: Floats, share: float, stay: float, adjacent: Bools) -> Floats:
    """Each point's chance of renewal, given its own evidence and its neighbours' on both sides."""
    prior = share / (1 - share)
    start = prior * (1 - stay)
    ratio = np.exp(np.clip(evidence, -30, 30))
    odds = ratio / prior
    for way in (slice(None), slice(None, None, -1)):
        heard, own, breaks = np.full(ratio.shape, prior), ratio[way][:-1], 1 + np.flatnonzero(~adjacent[way])
        for _ in range(NEIGHBOURS):
            told = heard[:-1] * own
            heard[1:] = (told * stay + start) / (told * (1 - stay) + (1 - start))
            heard[breaks] = prior
        odds = odds * heard[way]
    return odds / (1 + odds)


def _since_last_reading(event: Bools, read: Bools) -> Bools:
    """Whether the event befell a point in a campaign that missed it, with no reading since."""
    return previous_reading(event & ~read) > previous_reading(read)


def _least_jump(gain: Floats, renewed: Bools) -> float:
    """Three times what five points in a row gain by error alone, as when a vehicle strays from its track."""
    left = np.where(renewed, np.nan, gain)
    stretches = np.mean([left[i : len(left) - 4 + i] for i in range(5)], axis=0) if len(left) > 4 else left
    by_error = stretches[stretches > 0]
    variance = _mean(by_error**2, np.ones_like(by_error), USUAL_NOISE**2)
    return float(np.clip(3 * np.sqrt(variance), LEAST_JUMP, CLEAR_JUMP))


def _drifting_stretches(chosen: Bools, excess: Floats, adjacent: Bools) -> Bools:
    """The runs of chosen points that, taken together, gained no more than error explains."""
    starts = chosen.copy()
    starts[1:] &= ~(chosen[:-1] & adjacent[:, None])
    stretch = np.cumsum(starts.T).reshape(starts.T.shape).T * chosen
    known = np.isfinite(excess)
    return chosen & (np.bincount(stretch[known], excess[known], stretch.max() + 1)[stretch] <= 0)
