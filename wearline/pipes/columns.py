"""Finding the columns that the settings name, and reading their values as labels."""

import re
from difflib import get_close_matches

import numpy as np
import pandas as pd

from wearline.arrays import Ints
from wearline.errors import SettingsError
from wearline.messages import Message
from wearline.network.names import line_key, plain

# The headers under which a column is found when no setting names it, without case or accents.
USUAL_HEADERS = {
    "material": r"(pipe.?)?(materials?|materiaux?|matiere)",
    "diameter": r"(pipe.?)?(diam|diameter|diametre|dn)(.?\(?(mm|in)\)?)?|pipe.?size",
    "critical": r"(is.?)?critical(ity)?|critique|criticite",
    "group": r"street(.?name)?|rue|voie|nom.?(de.?)?(la.?)?(rue|voie)|group|groupe",
}


def named_column(frame: pd.DataFrame, name: str, setting: str) -> pd.Series:
    """The column `name`, in any case, or a `SettingsError` naming `setting` (of [pipes], unless dotted)."""
    known = {str(column).strip().casefold(): column for column in frame.columns}
    if name in frame.columns:
        return frame[name]
    if (key := name.strip().casefold()) in known:
        return frame[known[key]]
    close = [known[one] for one in get_close_matches(key, known, n=1)]
    code = "pipe_error.misspelt_column" if close else "pipe_error.no_column"
    key = setting if "." in setting else f"pipes.{setting}"
    raise SettingsError(Message(code, setting=key, name=name, close=close, columns=list(frame.columns)))


def usual_column(frame: pd.DataFrame, name: str | None, setting: str) -> pd.Series | None:
    """The column that `setting` names. If it is unset, the first with a usual header; if it is "", none."""
    if name is None:
        name = next(
            (
                one
                for one in frame.columns
                if re.fullmatch(USUAL_HEADERS[setting.rpartition(".")[2]], plain(one))
            ),
            "",
        )
    return named_column(frame, name, setting) if name else None


def as_text(column: pd.Series) -> pd.Series:
    """Values as stripped text, with 150.0 as "150", and a blank as missing."""
    is_number = pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
    codes, distinct = pd.factorize(column)
    texts = [f"{value:.15g}" if is_number else str(value).strip() for value in distinct]
    return _relabelled(column, codes, [text or None for text in texts])


def as_labels(column: pd.Series) -> pd.Series:
    """As `as_text`, but values that differ only in case, accents or spaces take their commonest spelling."""
    codes, distinct = pd.factorize(as_text(column))
    keys = [line_key(one) for one in distinct]
    counts = np.bincount(codes[codes >= 0], minlength=len(distinct)).tolist()
    usual = {key: spelling for _, spelling, key in sorted(zip(counts, distinct, keys, strict=True))}
    return _relabelled(column, codes, [usual[key] for key in keys])


def _relabelled(column: pd.Series, codes: Ints, labels: list[str | None]) -> pd.Series:
    """The label of each row's code. The code -1 is a missing value."""
    return pd.Series(np.array([*labels, None], dtype=object)[codes], column.index, object, column.name)
