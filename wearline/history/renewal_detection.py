"""Detecting renewals in the readings: a jump to the level of new work, shared with the neighbours.

Along the line, in each campaign, being renewed or not is a two-state hidden Markov chain. A renewed point
reads like new work whatever it read before; any other reads like before, plus wear and noise. Both laws and
the chain's persistence are learnt from the line itself, by a few rounds of EM.

The constants were set on simulated lines and on Minnesota's pavement. None comes from a paper.
"""

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.history.grid import Grid, at_campaign, nearby_sum, previous_reading
from wearline.settings.planning import Indicator

# Gains, in natural logarithms of the level. An instrument's drift can explain one under 8%; one over 30% is
# four times the usual reading error, and is taken for a renewal at the start of EM.
LEAST_JUMP, CLEAR_JUMP = 0.08, 0.3
# Priors for a line with few readings: reading error, spread of the level of new work, and share renewed each
# campaign. Each counts as `PRIOR_READINGS` readings, so that any real data outweigh it.
USUAL_NOISE, USUAL_SPREAD, USUAL_SHARE, PRIOR_READINGS = 0.05, 0.3, 0.15, 4
# Wear between two readings is skewed, like a gamma law of shape near 1. This mixture stands in for it:
# (weight, mean, deviation) in multiples of the usual wear, for almost none, the usual, and much.
WEAR_MIXTURE = ((0.45, 0.25, 0.2), (0.4, 1.0, 0.45), (0.15, 3.0, 1.5))
# Points on each side whose evidence counts: together, about the length of a short paint job.
NEIGHBOURS = 8
# Rounds of EM. It starts from the clear jumps, close to its answer, so a fixed few are used.
ROUNDS = 4


def log_wear(values: Floats, indicator: Indicator) -> Floats:
    """Readings on a scale that rises with wear, and on which a difference is a relative change."""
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
        # Where a point missed a campaign, the works may lie in either interval. Its jump is not passed on to
        # the neighbours as evidence, and a clear one counts without theirs.
        chance = _vote(np.where(in_turn, evidence, evidence.clip(None, 0)), share, stay, grid.adjacent)
        unforeseen = np.where(telling, [change.gain + change.usual / 2 for change in changes], np.nan)
        chance[~in_turn & (np.fmax.reduce(unforeseen) > CLEAR_JUMP)] = 1
        chance[:, 0] = 0
        # Paint renewed while still young shows no gain, only less loss than usual. Among renewed neighbours,
        # most of that avoided loss counts as a gain.
        company = (nearby_sum(1.0 * (chance > 0.5), grid.steps, 2) - 1).clip(0, 3) / 3
        spared = np.where(telling, [change.gain + 0.7 * company * change.usual for change in changes], np.nan)
        least = _least_jump(gain, chance > 0.5)
        excess = np.fmax.reduce(spared) - least
        chance[_drifting_stretches(chance > 0.5, excess, grid.adjacent)] = 0
        # The chain must not extend a true renewal over neighbouring paint that merely stayed like new.
        around = nearby_sum(np.nan_to_num(excess + least / 2) * (chance > 0.5), grid.steps, NEIGHBOURS)
        chance[around <= 0] = 0
    return _once_each(chance > 0.5, logged, np.isfinite(grid.values))


def _once_each(jumps: Bools, logged: Bools, read: Bools) -> Bools:
    """Drop duplicate jumps: those of an indicator first read after a renewal that is already known."""
    kept, unseen = np.zeros_like(jumps), np.zeros(read.shape[:2], dtype=bool)
    for campaign in range(jumps.shape[1]):
        now = read[..., campaign]
        witnesses = now | ~now.any(axis=0)
        kept[:, campaign] = jumps[:, campaign] & (witnesses & ~unseen).any(axis=0)
        unseen = (unseen | kept[:, campaign] | logged[:, campaign]) & ~now
    return kept


def find_repairs(grid: Grid, jumps: Bools) -> Bools:
    """The jumps that are repairs: with their neighbours, they gained little and stayed near the limit.

    A repair interrupts the path of wear, but does not start a cycle whose lifetime can be compared with
    others.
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
        """Log-likelihood ratio of renewed to not renewed, with both laws fitted under the present `chance`.

        Crews decide on a whole stretch at once, so each point gets only the share `alone` of their preference
        for worn points.
        """
        renewed = chance[self.seen]
        ratio = np.zeros(self.seen.shape)
        likelihood = self._if_renewed(renewed) / self._if_left(1 - renewed)
        ratio[self.seen] = np.log(likelihood) + alone * self._favour(renewed)
        return ratio

    def _favour(self, renewed: Floats) -> Floats:
        """The log odds ratio of renewal in a point's fifth of previous levels: crews favour worn points."""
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
        """The density of each reading if the point was renewed: near the local level of new work."""
        error = self._after - self._nearby(self._after, weight, self._best)
        spread = max(_mean(np.abs(error), weight, USUAL_SPREAD), 0.02)
        partial_repair = 0.1 * (self._steps < -CLEAR_JUMP / 2)
        return _student_density(error / spread, 3) / spread + partial_repair

    def _if_left(self, weight: Floats) -> Floats:
        """The density of each step if the point was left alone: the local wear, plus noise."""
        noise = max(1.6 * _mean(-self._steps, weight * (self._steps < 0), USUAL_NOISE), 0.02)
        spans = np.clip(self._spans / self._spans.mean(), 0.3, 3)
        usual = np.maximum(self._nearby(self._steps / spans, weight, 0), 0) * spans
        self.usual[self.seen] = usual
        density = np.zeros_like(usual)
        for share, mean, spread in WEAR_MIXTURE:
            width = np.sqrt(noise**2 + (spread * usual) ** 2)
            density += share / width * _student_density((self._steps - mean * usual) / width, 7)
        return density


def _mean(values: Floats, weights: Floats, prior: float) -> float:
    """A weighted mean, drawn toward `prior` where the weights are few."""
    return float((values @ weights + PRIOR_READINGS * prior) / (weights.sum() + PRIOR_READINGS))


def _student_density(z: Floats, freedom: int) -> Floats:
    """Student's density, near enough. Its heavy tails keep one outlier from deciding a stretch."""
    return 0.38 / (1 + z * z / freedom) ** ((freedom + 1) // 2)


def _chain(chance: Floats, seen: Bools, adjacent: Bools) -> tuple[float, float]:
    """The share of points renewed in a campaign, and that among the neighbours of a renewed point."""
    share = np.clip(_mean(chance[seen], np.ones(seen.sum()), USUAL_SHARE), 0.02, 0.5)
    pairs = seen[:-1] & seen[1:] & adjacent[:, None]
    return share, np.clip(_mean(chance[1:][pairs], chance[:-1][pairs], 0.8), share, 0.97)


def _vote(evidence: Floats, share: float, stay: float, adjacent: Bools) -> Floats:
    """Each point's chance of renewal, by forward and backward passes of the chain over its neighbours."""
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
    """Whether the event happened in a campaign that missed the point, which has not been read since."""
    return previous_reading(event & ~read) > previous_reading(read)


def _least_jump(gain: Floats, renewed: Bools) -> float:
    """The smallest gain that counts as a renewal: three standard deviations of what error gives a stretch.

    It is measured on means of five points, since errors such as a vehicle straying from its track are shared.
    """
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
