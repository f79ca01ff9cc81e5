"""What a regression had to do with its covariates, told to the reader."""

from collections.abc import Iterable

from wearline.messages import Notice
from wearline.models.lifetime.design import Pool
from wearline.models.lifetime.regression import CovariateError

CAUSES = {
    "constant": ("it is the same everywhere", "sa valeur est partout la même"),
    "collinear": ("it repeats {others}", "sa valeur se déduit de {others}"),
    "separates": (
        "all the failures fall on one side of it",
        "toutes les défaillances se trouvent du même côté de ses valeurs",
    ),
}


def covariate_notices(pools: Iterable[Pool], left_out: Iterable[CovariateError]) -> list[Notice]:
    """One notice for each pool of rare categories, and one for each term left out."""
    return [*map(_pooled, pools), *map(_left_out, left_out)]


def _pooled(pool: Pool) -> Notice:
    rare = ", ".join(pool.rare[:10]) + (", …" if len(pool.rare) > 10 else "")
    en, fr = (
        ("together", "ensemble") if pool.joined is None else (f"with {pool.joined}", f"avec {pool.joined}")
    )
    return Notice(
        "category_pooled",
        f"{pool.covariate}: too little data for {rare} to stand alone; pooled {en}.",
        f"{pool.covariate} : trop peu de données pour traiter à part {rare} ; regroupement {fr}.",
    )


def _left_out(error: CovariateError) -> Notice:
    (en, fr), others = CAUSES[error.cause], ", ".join(error.others)
    return Notice(
        "covariate_left_out",
        f"The effect of {error.term.name} cannot be estimated: {en.format(others=others or 'the strata')}.",
        f"L’effet de {error.term.name} ne peut pas être estimé : {fr.format(others=others or 'la strate')}.",
    )
