"""When each section is due, and why."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import ndtri

from wearline.arrays import Array, Floats, Ints
from wearline.dates import to_date, to_months
from wearline.history.sections import Sections
from wearline.models.degradation.wear import ZoneWear
from wearline.models.degradation.wear_fit import WearFit
from wearline.models.lifetime.weibull_fit import Z_95
from wearline.planning.forecast import LineForecast
from wearline.planning.policy import ZonePolicy
from wearline.planning.season import back_into_season, calendar_for, first_start
from wearline.settings import Settings

# A hundred years: no date is sought beyond it.
HORIZON_MONTHS = 1200.0


@dataclass(frozen=True)
class Due:
    """Each section's due day and its reason.

    `safe_until` is in months: infinite beyond the horizon, NaN without a wear model. `trigger` is the
    indicator that reaches its threshold, where that is the reason.
    """

    safe_until: Floats
    day: list[date | None]
    reason: Array
    trigger: Ints


def safe_until(outlook: LineForecast, sections: Sections, risk: float) -> Floats:
    """The last time at which each section's expected share past a limit is within the risk.

    A section already beyond it gets the time of its last reading.
    """
    start = np.fmax.reduceat(np.fmax.reduce([states.time for states in outlook.states]), sections.starts)

    def excess(roots: Floats, chosen: Ints) -> Floats:
        """Solved in the square root of the months ahead, in which the share is nearly linear."""
        points, part = sections.subset(chosen)
        share = part.mean(outlook[points].past_limit((start[chosen] + roots**2)[part.of_point]))
        return np.sqrt(share) - np.sqrt(risk)

    every = np.arange(len(start))
    ahead = np.zeros(len(start))
    safe = every[np.isfinite(start) & (excess(ahead, every) < 0)]
    if len(safe):
        bracket = (ahead[safe], np.full(len(safe), np.sqrt(HORIZON_MONTHS)))
        found = find_root(excess, bracket, args=(safe,), tolerances={"xatol": 2e-3, "fatol": 2e-5})
        ahead[safe] = np.where(found.success, found.x**2, np.inf)
    return start + ahead


class Planner:
    """Sets dates on one line, as of one day."""

    def __init__(self, settings: Settings, as_of: date, next_campaign: float) -> None:
        self.settings, self.next_campaign = settings, next_campaign
        self.now, self.first_start = float(to_months(as_of)), first_start(settings, as_of)

    def due(self, outlook: LineForecast, sections: Sections, policies: list[ZonePolicy], end: int = 0) -> Due:
        """Date each section by the earlier of its safe date and its policy's, moved into the working season.

        `end` is 0 for the policy's estimate, 1 for the early end of its interval and -1 for the late end.
        """
        risk = self.settings.plan.risk
        failed = sections.mean(outlook.failed) > risk + 1e-9
        safe, by_policy = np.full(len(failed), np.nan), np.full(len(failed), np.inf)
        trigger = np.zeros(len(failed), dtype=int)
        if outlook.wear:
            safe = safe_until(outlook, sections, risk)
            for zone in np.unique(sections.zone):
                chosen = np.flatnonzero(sections.zone == zone)
                points, part = sections.subset(chosen)
                by_policy[chosen], trigger[chosen] = self._by_policy(
                    outlook[points], part, int(zone), policies[zone], safe[chosen], end
                )
            read = np.fmax.reduceat(outlook.states[0].time, sections.starts)
            failed |= safe <= read
            safe = np.where(failed, np.fmin(safe, read), safe)
        when = np.where(failed, self.now, np.fmin(safe, by_policy))
        followed = np.array([policy.follow for policy in policies], dtype=object)[sections.zone]
        reason = np.where(failed, "failed", np.where(by_policy <= safe, followed, "risk"))
        days = [to_date(time) for time in when]
        return Due(
            safe_until=safe,
            day=[day and max(back_into_season(day, self.settings.works), self.first_start) for day in days],
            reason=np.where(np.isfinite(when), reason, np.array(None)),
            trigger=trigger,
        )

    def zone_interval(
        self,
        outlook: LineForecast,
        sections: Sections,
        policies: list[ZonePolicy],
        fits: tuple[WearFit, ...],
        due: date,
    ) -> tuple[date, date | None]:
        """The 95% interval of these sections' earliest due date, by dating them at fast and slow wear."""
        ends = []
        ahead = max(float(to_months(due)) - self.now, outlook.interval)
        age = float(np.nanmean(outlook.states[0].age))
        for way in (1, -1):
            models = tuple(
                fit.moved(way * _worst_offset(fit, age, ahead, self.settings.plan.risk)) for fit in fits
            )
            wear = {name: ZoneWear(models, one.correlation) for name, one in outlook.wear.items()}
            found = self.due(replace(outlook, wear=wear), sections, policies, way)
            ends.append(min(filter(None, found.day), default=None))
        return min(ends[0] or due, due), ends[1] and max(ends[1], due)

    def _by_policy(
        self,
        outlook: LineForecast,
        sections: Sections,
        zone: int,
        policy: ZonePolicy,
        safe: Floats,
        end: int,
    ) -> tuple[Floats, Ints | int]:
        """When the policy has each section renewed, and on which indicator. `end` is as in `due`."""
        if policy.follow == "age" and policy.age:
            return sections.mean(outlook.states[0].time - outlook.states[0].age) + policy.age[end], 0
        if policy.follow != "threshold":
            return np.full(len(safe), np.inf), 0
        models = list(outlook.wear.values())[zone].models
        ends = [
            np.append(m.wear(t[0]), np.sort(m.wear(t[1:])))
            for m, t in zip(models, policy.thresholds, strict=True)
        ]
        thresholds = np.array(ends)[:, [end]]
        ranges = np.array([[abs(m.limit_wear - m.new_wear) + 1e-12] for m in models])

        def overshoot(when: Floats | float) -> Floats:
            """By indicator, how far past its threshold, in shares of the way from new to the limit."""
            times = np.broadcast_to(when, safe.shape)[sections.of_point]
            return (sections.mean(outlook.expected_wear(times)) - thresholds) / ranges

        # Bisect for the first campaign expected to find the threshold; campaign -1 is the last one made.
        last = np.ceil(
            (np.fmin(safe, self.now + HORIZON_MONTHS) - self.next_campaign) / outlook.interval
        ).clip(0)
        low, high = np.full(len(safe), -1.0), last + 1
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            found = self.next_campaign + middle * outlook.interval
            is_reached = (overshoot(found) >= 0).any(axis=0) | (middle == high)
            low, high = np.where(is_reached, low, middle), np.where(is_reached, middle, high)
        found = self.next_campaign + high * outlook.interval
        calendar = calendar_for(
            self.settings, outlook.interval, to_date(self.next_campaign) or self.first_start
        )
        works = np.where(high > last, np.inf, calendar.works_after(found))
        already = (overshoot(-np.inf) >= 0).any(axis=0)
        trigger = overshoot(np.where(already, -np.inf, found)).argmax(axis=0)
        return np.where(already, np.fmin(self.now, safe), works), trigger


def _worst_offset(fit: WearFit, age: float, ahead: float, risk: float) -> Floats:
    """The offset, within the parameters' 95% region, that most raises the upper `risk` quantile of wear."""

    def gain(offset: Floats) -> float:
        model = fit.moved(offset)
        shape = float(model.shape(age, ahead))
        return model.process.scale * (shape + max(ndtri(1 - risk), 0) * np.sqrt(shape))

    slope = np.array([gain(step) - gain(0 * step) for step in 1e-4 * np.eye(3)])
    pushed = fit.covariance @ slope
    return np.clip(Z_95 * pushed / max(np.sqrt(slope @ pushed), 1e-300), -2, 2)
