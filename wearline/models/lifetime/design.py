"""The design matrix of a regression. Each category but the reference becomes a term that is 0 or 1."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wearline.arrays import Array, Floats, Ints
from wearline.errors import InputError

POOL_JOINER = " + "


class Term(NamedTuple):
    """A numeric covariate, or one `category` of a covariate, compared with its `reference`."""

    covariate: str
    category: str | None = None
    reference: str | None = None

    @property
    def name(self) -> str:
        return self.covariate if self.category is None else f"{self.covariate}={self.category}"


class Pool(NamedTuple):
    """Categories too `rare` for a coefficient of their own, and the common one they `joined`, if any."""

    covariate: str
    rare: tuple[str, ...]
    joined: str | None


@dataclass(frozen=True)
class Design:
    """A design matrix, `values`, of shape (terms, rows), and the categories that were pooled to make it."""

    values: Floats
    terms: tuple[Term, ...]
    pools: tuple[Pool, ...] = ()

    def without(self, index: int) -> "Design":
        terms = self.terms[:index] + self.terms[index + 1 :]
        return replace(self, values=np.delete(self.values, index, axis=0), terms=terms)


def encode(covariates: Any, failures: Array, exposure: Array, *, least_failures: float = 1) -> Design:
    """Encode a frame, a mapping of columns or an array (n, p). Text and categorical columns are categories.

    `failures` and `exposure` (time observed without a failure) have one entry a row. A category with fewer
    than `least_failures`, or with no exposure, is pooled. The reference is the one with the most failures.
    """
    frame = _frame(covariates, len(failures))
    columns: list[Floats] = []
    terms: list[Term] = []
    pools: list[Pool] = []
    for label, column in frame.items():
        name, is_number = str(label), pd.api.types.is_numeric_dtype(column)
        numbers = (
            column.to_numpy(dtype=float, na_value=np.nan) if is_number else np.where(column.isna(), np.nan, 0)
        )
        if not (known := np.isfinite(numbers)).all():
            raise InputError(
                f"Covariate '{name}', row {known.argmin()}: the value is missing or infinite. "
                "Fill it in, or leave the row out."
            )
        if is_number or column.nunique() == 1:  # A single category is kept, for the fit to name as constant.
            columns.append(numbers)
            terms.append(Term(name))
            continue
        codes, found = pd.factorize(column.astype(str), sort=True)
        groups, pool = _pooled(
            name, list(found), np.bincount(codes, failures), np.bincount(codes, exposure), least_failures
        )
        pools += pool
        labels = {group: _joined(found[groups == group]) for group in np.unique(groups)}
        reference = np.bincount(groups[codes], failures).argmax()
        for group in sorted(labels.keys() - {reference}):
            columns.append((groups[codes] == group).astype(float))
            terms.append(Term(name, labels[group], labels[reference]))
    return Design(np.array(columns).reshape(len(terms), len(failures)), tuple(terms), tuple(pools))


def as_numbers(column: pd.Series) -> pd.Series | None:
    """The column as finite numbers or NaN, or None if most of its values are not numbers.

    A stray word makes a whole column text, and must not turn an amount into hundreds of categories.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        return None
    codes, distinct = pd.factorize(column)
    values = pd.to_numeric(pd.Series(distinct), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    numbers = pd.Series(np.append(values, np.nan)[codes], index=column.index, name=column.name)
    return numbers.where(np.isfinite(numbers)) if 2 * numbers.notna().sum() > column.notna().sum() else None


def _frame(covariates: Any, length: int) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(covariates).infer_objects()
    except (TypeError, ValueError) as error:
        raise InputError(f"`covariates` must be a frame, a mapping or an array (n, p): {error}.") from None
    if len(frame) != length and frame.shape[1]:
        raise InputError(f"`covariates` has {len(frame)} rows for {length} lifetimes. Give one row for each.")
    return frame.rename(columns=lambda label: label if isinstance(label, str) else f"x{label}")


def _pooled(
    covariate: str, names: list[str], failures: Array, exposure: Array, least: float
) -> tuple[Ints, list[Pool]]:
    """The group number of each category, and the pool that was made, if any.

    Rare categories form one group. If that is still rare, it joins the category of nearest failure rate.
    """
    groups = np.arange(len(names))
    rare = (failures < least) | (exposure == 0)
    if not rare.any():
        return groups, []
    joined = None
    groups[rare] = rare.argmax()
    if not rare.all() and (failures[rare].sum() < least or exposure[rare].sum() == 0):
        common = np.flatnonzero(~rare)
        # The pool may have seen almost nothing, so half a failure draws its rate toward the overall one.
        rate = (failures[rare].sum() + 0.5) / (exposure[rare].sum() + 0.5 * exposure.sum() / failures.sum())
        groups[rare] = nearest = common[np.abs(np.log(failures[common] / exposure[common] / rate)).argmin()]
        joined = names[nearest]
    return groups, [Pool(covariate, tuple(names[i] for i in np.flatnonzero(rare)), joined)]


def _joined(names: Sequence[str]) -> str:
    return POOL_JOINER.join(names) if len(names) <= 8 else f"{POOL_JOINER.join(names[:7])} + …"
