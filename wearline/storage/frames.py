"""Putting together, and in order, frames that come from different files."""

import numpy as np
import pandas as pd

TEXT = pd.StringDtype("pyarrow", na_value=np.nan)


def joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Frames end to end; the first, even if empty, gives the leading columns.

    A column that is numbers in one and text in another becomes text.
    """
    full = [frame for frame in frames if len(frame)]
    if not full:
        return frames[0]
    is_number = pd.api.types.is_numeric_dtype
    text = {name for frame in full for name in frame if not is_number(frame[name])}
    for index, frame in enumerate(full):
        for name in (name for name in frame if name in text and is_number(frame[name])):
            written = frame[name].map("{:.15g}".format, na_action="ignore")
            full[index] = full[index].assign(**{name: written.astype(TEXT)})
    rows = pd.concat(full, ignore_index=True)
    return rows.reindex(columns=list(dict.fromkeys([*frames[0], *rows])))


def in_order(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Sorted by `keys`, and by every other column where those tie."""
    if rows.duplicated(keys).any():
        keys = keys + [name for name in rows if name not in keys]
    return rows.sort_values(keys, ignore_index=True)
