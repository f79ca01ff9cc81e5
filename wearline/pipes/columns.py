"""Finding the columns that the settings name, and reading their values as labels."""

import re
from difflib import get_close_matches

import pandas as pd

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
    text = column.map("{:.15g}".format if is_number else lambda value: str(value).strip(), na_action="ignore")
    return text.astype(object).where(text.notna() & (text != ""))


def as_labels(column: pd.Series) -> pd.Series:
    """As `as_text`, but values that differ only in case, accents or spaces take their commonest spelling."""
    text = as_text(column)
    counts = text.value_counts()
    spellings = sorted(counts.index, key=lambda one: (counts[one], one))
    usual = {line_key(one): one for one in spellings}
    return text.map({one: usual[line_key(one)] for one in spellings}).astype(object)
