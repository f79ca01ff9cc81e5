"""The `note` and `note_fr` columns of a table of pipes."""

from collections.abc import Iterable

import numpy as np

from wearline.arrays import Array, Bools
from wearline.messages import Message, in_columns

Note = tuple[Bools, Message]
"""Which rows a sentence concerns, and the sentence."""


def note_columns(notes: Iterable[Note], rows: int) -> dict[str, Array]:
    """Both columns, with the sentences of each row joined. A row that has none holds None."""
    columns = {name: np.full(rows, "", dtype=object) for name in in_columns("note", None)}
    for concerned, message in notes:
        for name, text in in_columns("note", message).items():
            columns[name][concerned] += f" {text}"
    return {
        name: np.array([text[1:] or None for text in texts], dtype=object) for name, texts in columns.items()
    }
