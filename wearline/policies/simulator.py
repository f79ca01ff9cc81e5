"""Monte Carlo costing of renewal rules. All rules meet the same draws of wear and of reading errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline.arrays import Array, Bools, Floats, Ints
from wearline.models.degradation.wear import ZoneWear
from wearline.policies.calendar import Calendar
from wearline.policies.renewal_cycle import Prices, age_at_shape

# A cycle is followed for at most this many months and inspections, which bounds memory where wear is slight.
LONGEST_CYCLE = 300 * 12
_MOST_INSPECTIONS = 4000


def draw_new(wear: ZoneWear, count: int, rng: np.random.Generator) -> Floats:
    """The wear (indicators, count) of new work."""
    return np.stack([rng.normal(model.new_wear, model.new_spread, count) for model in wear.models])


def draw_paths(
    wear: ZoneWear, start: Floats, ages: Floats, rng: np.random.Generator, rows: Ints | None = None
) -> Floats:
    """True wear (indicators, paths, times), from `start` (indicators, paths) at the first time.

    `ages` is (indicators or 1, paths, times). Paths that share their ages give them once, and their `rows`.
    """
    shapes = [np.diff(model.shape(0, ages[i % len(ages)])) for i, model in enumerate(wear.models)]
    shared = wear.shared_shape(shapes[0], shapes[-1]) if len(shapes) > 1 else 0.0
    pick = slice(None) if rows is None else rows
    common = rng.standard_gamma(shared[pick]) if isinstance(shared, np.ndarray) else 0.0
    paths = np.empty((*start.shape, ages.shape[-1]))
    paths[..., 0] = start
    for path, model, shape in zip(paths, wear.models, shapes, strict=True):
        path[:, 1:] = model.process.scale * (common + rng.standard_gamma((shape - shared)[pick]))
    return np.cumsum(paths, axis=-1, out=paths)


def draw_readings(wear: ZoneWear, true: Floats, rng: np.random.Generator) -> Floats:
    """Noisy readings of the `true` wear (indicators, ...), with both the point's and the campaign's error."""
    read = true.copy()
    for values, model in zip(read, wear.models, strict=True):
        if error := np.hypot(model.noise, model.shift):
            values += rng.normal(0, error, values.shape) * model.error_size(values)
    return read


def reaches(wear: ZoneWear, values: Floats, levels: Sequence[float] | None = None) -> Bools:
    """Whether any indicator of `values` (indicators, ...) is at or past its level, by default its limit."""
    levels = [model.limit for model in wear.models] if levels is None else levels
    found = [
        value >= model.wear(level) for model, value, level in zip(wear.models, values, levels, strict=True)
    ]
    return found[0] | found[-1]


@dataclass(frozen=True)
class RenewalRule:
    """Renew after a reading at or past `thresholds` (by default the limits), or at `age` if sooner."""

    thresholds: tuple[float, ...] | None = None
    age: float = np.inf


@dataclass(frozen=True)
class LongRun:
    """What a rule gives in the long run: cost and renewals a year, and the share of time past a limit.

    The two `errors` arrays hold each simulated cycle's influence on the estimate. Their norm is its
    standard error; between two rules on the same cycles, the norm of their difference is that of the gap.
    """

    cost: float
    renewals: float
    share_past_limit: float
    cost_errors: Floats
    share_errors: Floats

    @property
    def cost_error(self) -> float:
        return float(np.linalg.norm(self.cost_errors))

    @property
    def share_error(self) -> float:
        return float(np.linalg.norm(self.share_errors))


class SimulatedCycles:
    """Renewal cycles of one point, each followed from new work until well past the limit.

    Cycles start in turn at each time of year at which works follow an inspection, and count by how often
    the rule leads there. `ages` are those that rules will ask for. About `draws` steps are drawn, for
    a number of cycles within `count`. A cycle unfinished after 300 years counts its time and no renewal.

    >>> from wearline.models.degradation.gamma import GammaProcess
    >>> from wearline.policies.threshold import plain_model
    >>> cycles = SimulatedCycles(ZoneWear((plain_model(GammaProcess(0.09, 87.47), 319),)), Calendar(12))
    >>> prices = Prices(preventive_cost=1, failure_surcharge=3, inspection_cost=0)
    >>> cycles.follow(RenewalRule((164,)), prices).cost < cycles.follow(RenewalRule(), prices).cost
    True
    """

    def __init__(
        self,
        wear: ZoneWear,
        calendar: Calendar,
        *,
        ages: Sequence[float] = (),
        draws: int = 30_000,
        count: tuple[int, int] = (240, 1200),
        seed: int | Sequence[int] = 0,
    ) -> None:
        self.wear, self.calendar = wear, calendar
        self._lay_out([age for age in ages if np.isfinite(age)])
        total = int(np.clip(draws // self._ages.shape[1], *count))
        self._phase = np.arange(total) % len(self._starts)
        self._cycle = np.arange(total)
        rng = np.random.default_rng(seed)
        true = draw_paths(wear, draw_new(wear, total, rng), self._ages[None], rng, self._phase)
        inspected = self._inspections[self._phase] + self._cycle[:, None] * true.shape[-1]
        self._read = draw_readings(wear, true.reshape(len(true), -1).take(inspected, axis=1), rng)
        self._failure = _first(reaches(wear, true))
        self._failure_age = self._draw_failure_ages(true, rng)

    def _lay_out(self, fixed_ages: list[float]) -> None:
        """Build the timeline of a cycle for each time of year at which it can start.

        `_ages` holds the sorted ages of all events; inspections and works are stored as indices into it.
        """
        calendar = self.calendar
        starts = calendar.phases + calendar.waits
        starts = starts[np.unique((starts % 12).round(4) % 12, return_index=True)[1]][:, None]
        count = min(int(_longest_life(self.wear) / calendar.step) + 3, _MOST_INSPECTIONS)
        inspections = calendar.inspection_after(starts) + calendar.step * np.arange(count)
        works = np.maximum(calendar.works_after(inspections), inspections)
        by_age = calendar.last_in_season(starts + np.array(fixed_ages))
        by_age = np.where(
            by_age > starts + 1e-3, by_age, calendar.next_in_season(starts + np.array(fixed_ages))
        )
        events = (np.hstack([starts, inspections, works, by_age]) - starts).round(9)
        rows = [np.unique(row, return_inverse=True) for row in events]
        width = max(len(ages) for ages, _ in rows)
        self._ages = np.stack([np.append(ages, np.full(width - len(ages), ages[-1])) for ages, _ in rows])
        places = np.stack([place for _, place in rows])
        self._inspections, self._works = places[:, 1 : count + 1], places[:, count + 1 : 2 * count + 1]
        self._by_age = dict(zip(fixed_ages, places[:, 2 * count + 1 :].T, strict=True))
        self._starts = starts[:, 0]

    def _draw_failure_ages(self, true: Floats, rng: np.random.Generator) -> Floats:
        """Each cycle's age at failure, rounded at random to an end of its time step, without bias.

        Wear is drawn at a uniform time within the step, by the gamma bridge. If it is past the limit then,
        the failure is put at the step's start, and otherwise at its end.
        """
        after = np.minimum(self._failure, true.shape[-1] - 1)
        before = np.maximum(after - 1, 0)
        young, old = self._ages[self._phase, before], self._ages[self._phase, after]
        between = rng.uniform(young, old)
        low, high = true[:, self._cycle, before], true[:, self._cycle, after]
        shares = [
            rng.beta(m.shape(young, between - young) + 1e-12, np.abs(m.shape(between, old - between)) + 1e-12)
            for m in self.wear.models
        ]
        ages = np.where(reaches(self.wear, low + np.stack(shares) * (high - low)), young, old)
        return np.where(self._failure < true.shape[-1], ages, np.inf)

    def follow(self, rule: RenewalRule, prices: Prices) -> LongRun:
        """Apply a rule to every cycle."""
        finding = _first(reaches(self.wear, self._read, rule.thresholds))
        renewed = finding < self._works.shape[1]
        end = self._works[self._phase, np.where(renewed, finding, -1)]
        if np.isfinite(rule.age):
            by_age = self._by_age[rule.age][self._phase]
            end, renewed = np.minimum(end, by_age), renewed | (by_age <= end)
        lengths = self._ages[self._phase, end]
        weights = self._weights(lengths)
        weights = weights / (weights @ lengths)
        paid = renewed * (prices.preventive_cost + prices.failure_surcharge * (self._failure <= end))
        past = np.maximum(lengths - self._failure_age, 0)
        paid, annuities = paid * prices.discount(lengths), prices.annuity(lengths)
        cost_weights = weights / (weights @ annuities)
        cost, share = float(cost_weights @ paid), float(weights @ past)
        return LongRun(
            cost=12 * (cost + prices.inspection_cost / self.calendar.step),
            renewals=12 * float(weights @ renewed),
            share_past_limit=share,
            cost_errors=12 * cost_weights * (paid - cost * annuities),
            share_errors=weights * (past - share * lengths),
        )

    def _weights(self, lengths: Floats) -> Floats:
        """Each cycle's long-run weight: how often cycles start at its time of year.

        The starting times form a Markov chain, since a cycle starts at the one nearest the last cycle's end.
        """
        size = len(self._starts)
        if size == 1:
            return np.ones(len(lengths))
        apart = ((self._starts[self._phase] + lengths)[:, None] - self._starts + 6) % 12 - 6
        moves = np.bincount(self._phase * size + np.abs(apart).argmin(axis=1), minlength=size**2).reshape(
            size, size
        )
        counts = moves.sum(axis=1)
        # Standing still half the time leaves the stationary law as it is, and makes the powers converge.
        stationary = np.linalg.matrix_power((moves / counts[:, None] + np.eye(size)) / 2, 256).mean(axis=0)
        return (stationary / counts)[self._phase]


def _first(flags: Bools) -> Array:
    """Index of the first true in each row, or the row's length."""
    first = flags.argmax(axis=1)
    return np.where(flags[np.arange(len(flags)), first], first, flags.shape[1])


def _longest_life(wear: ZoneWear) -> float:
    """An age by which all but about one cycle in a thousand has been read past a limit."""
    lives = []
    for model in wear.models:
        error = np.hypot(model.noise, model.shift) * model.error_size(model.limit_wear)
        margin = max(model.limit_wear - model.new_wear, 0) + 2 * model.new_spread + error
        rate = model.process.shape_rate
        lives.append(float(age_at_shape(model, rate * model.process.safe_time(margin, 0.999))))
    return min(*lives, LONGEST_CYCLE)
