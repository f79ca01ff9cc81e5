"""The `note` and `note_fr` columns of a table of pipes."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from wearline.arrays import Array, Bools
from wearline.messages import Message, in_columns

Note = tuple[Bools, Message]
"""Which rows a sentence concerns, and the sentence."""


def note_columns(notes: Iterable[Note], rows: int, earlier: pd.DataFrame | None = None) -> dict[str, Array]:
    """Both columns, with the sentences of each row joined, after those in the table `earlier`.

    A row that has none holds None.
    """
    columns = {name: np.full(rows, "", dtype=object) for name in in_columns("note", None)}
    if earlier is not None:
        columns = {
            name: np.array((" " + earlier[name].astype(object)).fillna(""), dtype=object) for name in columns
        }
    for concerned, message in notes:
        for name, text in in_columns("note", message).items():
            columns[name][concerned] += f" {text}"
    return {
        name: np.array([text[1:] or None for text in texts], dtype=object) for name, texts in columns.items()
    }
