"""The lives of treatments, as the readings show them where the works log names what was laid.

This is an observation and no trial: nobody drew lots for which product went where.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from zlib import crc32

import numpy as np
import pandas as pd

from wearline.errors import EstimationError
from wearline.history.line import History
from wearline.history.renewal_detection import log_wear
from wearline.history.treatments import works_in_place
from wearline.messages import Message
from wearline.models.degradation.treatment_lives import AgedReadings, TreatmentLives, fit_treatment_lives
from wearline.models.lifetime.weibull_fit import Z_95
from wearline.network.names import line_key
from wearline.settings import Settings

# Readings are averaged over this length, within which points wear alike. Unlogged works are taken to be
# jobs of six such places, 3 km.
PLACE_M, PLACES_PER_JOB = 500, 6
# The fit's time grows as the cube of its number of terms; this many take about two seconds.
MOST_TERMS = 1000
# One job shows its own quality as much as its product's, so a life needs a few.
FEWEST_JOBS = 3
# How far the life factor in the settings may be from the truth: about 40% either way. It decides how fast
# the readings outweigh it. A judgement.
BELIEF_ERROR = 0.35
# Stands for works whose treatment is not known.
UNNAMED = ""

Interval = tuple[float, float, float]


@dataclass(frozen=True)
class TreatmentLife:
    """`months` and `factor` are (estimate, low, high), if known. `used` is the factor that the plan takes.

    Factors are relative to the reference treatment, which keeps the factor that the settings give it.
    """

    name: str
    believed: float | None
    used: float
    jobs: int = 0
    months: Interval | None = None
    factor: Interval | None = None
    note: Message | None = None


def believed_lives(settings: Settings) -> list[TreatmentLife]:
    few = Message("treatment_life.few_jobs", count=FEWEST_JOBS)
    return [
        TreatmentLife(one.name, one.life_factor, one.life_factor, note=few) for one in settings.treatments
    ]


def with_life_factors(log: pd.DataFrame, lives: Sequence[TreatmentLife]) -> pd.DataFrame:
    """The log with the column `life_factor`, at which the forecast runs each job's clock."""
    if "treatment" not in log or all(one.believed is None for one in lives):
        return log
    factors = {line_key(one.name): one.used for one in lives}
    return log.assign(life_factor=[factors.get(_key(name), 1.0) for name in log["treatment"]])


def learn_lives(histories: Iterable[History], settings: Settings) -> list[TreatmentLife]:
    """The life of each treatment that the settings list or that these lines' logs name."""
    lives = {line_key(one.name): one for one in believed_lives(settings)}
    frames = []
    for history in histories:
        if history.works is not None and "treatment" in history.works:
            frames.append(_aged_readings(history, history.works))
            for name in history.works["treatment"].dropna().unique():
                unlisted = TreatmentLife(
                    name, None, 1.0, note=Message("treatment_life.few_jobs", count=FEWEST_JOBS)
                )
                lives.setdefault(line_key(name), unlisted)
    if not frames:
        return list(lives.values())
    rows = pd.concat(frames, ignore_index=True)
    jobs = rows.groupby("treatment")["job"].nunique()
    lives = {key: replace(one, jobs=int(jobs.get(key, 0))) for key, one in lives.items()}
    rows = _sample(rows[rows["treatment"].map(jobs) >= FEWEST_JOBS])
    if not (seen := sorted(set(rows["treatment"]))) or seen == [UNNAMED]:
        return list(lives.values())
    try:
        fits = [_fit(own, seen) for _, own in rows.groupby("indicator") if set(own["treatment"]) == set(seen)]
    except EstimationError as error:
        return [replace(one, note=error.message) for one in lives.values()]
    if not fits:
        return list(lives.values())
    # With two indicators, a life ends at the limit that comes first.
    return _judged(lives, seen, min(fits, key=lambda fit: fit.log_months.mean()))


def _key(name: object) -> str:
    return line_key(name) if isinstance(name, str) else UNNAMED


def _aged_readings(history: History, log: pd.DataFrame) -> pd.DataFrame:
    """The mean wear of each place, job, campaign and indicator, over the cycles of known date."""
    grid, renewals, frames = history.unseasonal, history.renewals, []
    laid_by = works_in_place(grid, renewals, log)[:, :-1]
    treatments = np.array([*map(_key, log["treatment"]), UNNAMED], dtype=object)
    for i, (indicator, values) in enumerate(zip(grid.indicators, grid.values, strict=True)):
        point, campaign = at = np.nonzero(np.isfinite(values) & np.isfinite(renewals.laid))
        wear = log_wear(np.append(values[at], indicator.limit), indicator)
        place, laid = (grid.positions[point] // PLACE_M).astype(int), renewals.laid[at]
        inferred = -1 - (np.round(laid).astype(int) * 100_000 + place // PLACES_PER_JOB)
        columns = {
            "indicator": i,
            "treatment": treatments[laid_by[at]],
            "place": place,
            "job": np.where(laid_by[at] >= 0, laid_by[at], inferred),
            "year": (laid // 12).astype(int),
            "campaign": campaign,
            "wear": wear[:-1] - wear[-1],
            "months": grid.times[at] - laid,
        }
        frames.append(pd.DataFrame(columns).groupby(list(columns)[:-2], as_index=False).mean())
    rows = pd.concat(frames, ignore_index=True)
    return rows.assign(
        **{name: f"{grid.line}/" + rows[name].astype(str) for name in ("place", "job", "year", "campaign")}
    )


def _sample(rows: pd.DataFrame) -> pd.DataFrame:
    """Whole places, up to `MOST_TERMS`, taken in turn for each treatment and by a checksum within it."""
    places = rows[["treatment", "place"]].drop_duplicates()
    places["draw"] = [crc32(name.encode()) for name in places["place"]]
    places["turn"] = places.groupby("treatment")["draw"].rank(method="first")
    order = places.sort_values(["turn", "draw", "place"])["place"].unique()
    rank = rows["place"].map({name: number for number, name in enumerate(order)})
    firsts = [rank.groupby(rows[name]).min() for name in ("place", "job", "job", "year", "campaign")]
    terms = np.sort(np.concatenate(firsts))
    return rows[rank <= terms[min(MOST_TERMS, len(terms)) - 1]] if len(terms) else rows


def _fit(rows: pd.DataFrame, treatments: list[str]) -> TreatmentLives:
    groups = (pd.factorize(rows[name], sort=True)[0] for name in ("place", "job", "year", "campaign"))
    treatment = pd.Index(treatments).get_indexer(pd.Index(rows["treatment"]))
    return fit_treatment_lives(
        AgedReadings(rows["wear"].to_numpy(), rows["months"].to_numpy(), treatment, *groups)
    )


def _judged(lives: dict[str, TreatmentLife], seen: list[str], fit: TreatmentLives) -> list[TreatmentLife]:
    """Add what the fit says. The reference is the listed treatment nearest the usual life.

    Where fewer than two listed ones were seen, it is the works whose treatment is not logged.
    """
    listed = [key for key in seen if key in lives and lives[key].believed]
    candidates = listed if len(listed) > 1 or UNNAMED not in seen else [UNNAMED]
    reference = min(
        candidates or seen,
        key=lambda key: (abs(np.log(lives[key].used)), -lives[key].jobs) if key else (0, 0),
    )
    anchor, name = (
        (lives[reference].used, lives[reference].name)
        if reference
        else (1.0, Message("treatment_life.unnamed"))
    )
    for number, key in enumerate(seen):
        if key == UNNAMED:
            continue
        one = replace(
            lives[key], months=_interval(fit.log_months[number], np.sqrt(fit.covariance[number, number]))
        )
        if key == reference:
            lives[key] = replace(
                one, factor=(anchor, anchor, anchor), note=Message("treatment_life.reference")
            )
            continue
        estimate, error = fit.log_ratio(number, seen.index(reference))
        estimate += np.log(anchor)
        trust = BELIEF_ERROR**2 / (BELIEF_ERROR**2 + error**2)
        used = float(np.exp(trust * estimate + (1 - trust) * np.log(one.used)))
        note = Message("treatment_life.observed", reference=name)
        lives[key] = replace(one, factor=_interval(estimate, error), used=used, note=note)
    return list(lives.values())


def _interval(logarithm: float, error: float) -> Interval:
    middle, low, high = np.exp(np.clip(logarithm + Z_95 * error * np.array([0, -1, 1]), -30, 30)).tolist()
    return middle, low, high
