"""Settings for classes of road and for treatments."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from wearline.settings.base import Group


def _as_texts(given: Any) -> Any:
    values = given if isinstance(given, list) else [given]
    return [str(value) if isinstance(value, int | float) else value for value in values]


Conditions = dict[str, Annotated[list[str], BeforeValidator(_as_texts), Field(min_length=1)]]


class RoadClass(Group):
    """Stretches with their own limits and costs. A point is in the first class that matches it."""

    name: str = Field(min_length=1, description="Its name in the reports")
    where: Conditions = Field(
        {},
        description='Register columns, road, direction or marking, with values such as "RN*" or ">= 5000"',
    )
    limits: dict[str, float] = Field({}, description="Limits by indicator, such as { rl = 200 }")
    preventive_per_km: float | None = Field(
        None, gt=0, description="Renewing one km; treatments cost more or less here in the same proportion"
    )
    weight: float = Field(1, gt=0, description="How much a km past the limit counts")


class Treatment(Group):
    """The products that can be laid. The plan chooses one for each site."""

    name: str = Field(min_length=1, description="Its name, as the works log writes it")
    cost_per_km: float = Field(gt=0, description="Laying one km, where no class has its own price")
    life_factor: float = Field(
        1,
        ge=0.1,
        le=20,
        description="How many times the usual life it lasts, until the works log shows better",
    )
