"""What each simulated line is made of: its kinds of wear, its inspections and its crews' habits."""

from dataclasses import dataclass, replace
from math import log

from wearline.dates import DAYS_PER_MONTH
from wearline.models.degradation.gamma import GammaProcess
from wearline.models.degradation.wear import WearModel, ZoneWear


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """A line to simulate. `kinds` of wear lie in blocks, in the proportions of `shares`.

    Crews renew a stretch once `worn_share` of it reads past the limit, and otherwise with probability
    `whim`. Campaigns come each September with works in `works_month`, or, given `days_apart`, at
    irregular intervals within that range with works midway.
    """

    name: str
    indicators: tuple[str, ...]
    kinds: tuple[ZoneWear, ...]
    shares: tuple[float, ...]
    points: int
    step_m: float
    stretch_points: tuple[int, int]
    worn_share: float
    whim: float
    works_month: int = 3
    days_apart: tuple[int, int] | None = None
    floor: float = 0.01
    decimals: int = 0

    def with_wear(self, **changes: float) -> "Recipe":
        """The same line with these fields of every wear model changed, such as `noise` or `shift`."""
        kinds = [
            replace(kind, models=tuple(replace(model, **changes) for model in kind.models))  # type: ignore[arg-type]
            for kind in self.kinds
        ]
        return replace(self, kinds=tuple(kinds))


# Points, new level, shape a year and scale of the five zones of the RN4 (Redondin et al., 2020).
_RN4 = (
    (420, 469, 1.08, 87.47),
    (336, 364, 1.15, 66.95),
    (63, 414, 0.92, 148.25),
    (112, 509, 1.34, 114.42),
    (37, 563, 1.25, 181.19),
)


def _paint(new_level: float, shape_a_year: float, scale: float) -> WearModel:
    return WearModel(
        process=GammaProcess(shape_a_year / 12, scale),
        worsens="down",
        limit=150,
        new_level=new_level,
        new_spread=0.06 * new_level,
        noise=0.07,
        shift=0.03,
        relative_error=True,
    )


def _flattening(model: WearModel) -> WearModel:
    """The same paint, but losing a share of its level each year, and fastest when new."""
    first_year = -log(1 - 2 * 12 * model.process.shape_rate * model.process.scale / (model.new_level + 150))
    process = GammaProcess(6 / 12, first_year * 1.4 / 6)
    return replace(model, process=process, proportional=True, age_power=0.6, new_spread=0.06)


MARKING = Recipe(
    name="RN4",
    indicators=("rl",),
    kinds=tuple(ZoneWear((_paint(*zone[1:]),)) for zone in _RN4),
    shares=tuple(zone[0] for zone in _RN4),
    points=968,
    step_m=100,
    stretch_points=(10, 50),
    worn_share=0.3,
    whim=0.08,
    floor=25,
)

FLATTENING_MARKING = replace(
    MARKING, kinds=tuple(ZoneWear((_flattening(kind.models[0]),)) for kind in MARKING.kinds)
)

PAVEMENT = Recipe(
    name="A31",
    indicators=("iri",),
    kinds=tuple(
        ZoneWear(
            (
                WearModel(
                    process=GammaProcess(2 / 12, yearly_growth / 2),
                    worsens="up",
                    proportional=True,
                    limit=2.7,
                    new_level=1.2,
                    new_spread=0.1,
                    noise=0.05,
                    shift=0.015,
                ),
            )
        )
        for yearly_growth in (0.06, 0.1, 0.16)
    ),
    shares=(3, 2, 1),
    points=600,
    step_m=100,
    stretch_points=(10, 40),
    worn_share=0.3,
    whim=0.02,
    works_month=6,
    decimals=2,
)


def _level(shape_a_day: float, rate: float, limit: float, new_level: float) -> WearModel:
    process = GammaProcess(shape_a_day * DAYS_PER_MONTH, 1 / rate)
    return WearModel(
        process=process, worsens="up", limit=limit, new_level=new_level, new_spread=0.02, noise=0.01
    )


# The wear of the Paris-Lyon line, as printed in the track paper; the levels after tamping are made up.
TRACK = Recipe(
    name="Paris-Lyon",
    indicators=("nl", "nt"),
    kinds=(ZoneWear((_level(0.0355, 19.19, 0.9, 0.25), _level(0.0387, 29.72, 0.75, 0.22)), 0.5262),),
    shares=(1,),
    points=300,
    step_m=200,
    stretch_points=(3, 10),
    worn_share=0.1,
    whim=0.04,
    days_apart=(40, 85),
    decimals=3,
)

RECIPES = {"marking": MARKING, "pavement": PAVEMENT, "track": TRACK}
