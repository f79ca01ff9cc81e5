"""Notices on the categories that a regression pooled, and on the terms that it left out."""

from collections.abc import Iterable

from wearline.messages import Message, Notice
from wearline.models.lifetime.design import Pool
from wearline.models.lifetime.regression import CovariateError

MOST_NAMED = 10  # Rare categories listed in a notice, which must stay readable.


def covariate_notices(pools: Iterable[Pool], left_out: Iterable[CovariateError]) -> list[Notice]:
    """One notice for each pool of rare categories, and one for each term left out."""
    return [*map(_pooled, pools), *map(_left_out, left_out)]


def _pooled(pool: Pool) -> Notice:
    rare = [*pool.rare[:MOST_NAMED], "…"] if len(pool.rare) > MOST_NAMED else pool.rare
    code = "category_pooled.together" if pool.joined is None else "category_pooled.joined"
    return Notice.of(Message(code, covariate=pool.covariate, rare=rare, joined=pool.joined))


def _left_out(error: CovariateError) -> Notice:
    others = error.others or Message("unusable_covariate.strata")
    return Notice.of(Message(f"covariate_left_out.{error.cause}", name=error.term.name, others=others))
