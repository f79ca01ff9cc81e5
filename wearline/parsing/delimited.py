"""From delimited text to a sheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from wearline.arrays import Ints
from wearline.errors import InputError
from wearline.messages import Message
from wearline.parsing.cells import Cells, Sheet, repeated, tidy, to_columns
from wearline.parsing.size_limits import MAX_ROWS, MAX_ROWS_ABOVE_HEADER, check_limit, check_shape

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}


def split(text: str, count_headers: Callable[[list[str]], int]) -> Sheet:
    """Split by the `sep=` line, or else by the delimiter under which most headers are recognised."""
    text = (
        re.sub(r"\r+\n?", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n").replace("\r", "\n")
    )
    text = _with_inch_marks_escaped(text)
    check_limit("rows", text.count("\n"), MAX_ROWS)
    declared = re.match(r'"?sep=([^\n"])"?[,;\t]*\n', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    *top, rest = (text if text.endswith("\n") else text + "\n").split("\n", MAX_ROWS_ABOVE_HEADER)
    delimiter = declared[1] if declared else max(DELIMITERS, key=lambda one: _fit(top, one, count_headers))
    first_row = 2 if declared else 1
    found = _split_regular(top, rest, delimiter) or to_columns(_rows(text, delimiter, first_row))
    return Sheet([tidy(column) for column in found[0]], "", first_row, delimiter, found[1])


def _with_inch_marks_escaped(text: str) -> str:
    """Double the inch mark of a field such as "6"", which some programs forget to do."""
    if not re.search(r'""(?<=\d"")[,;\t|\n]', text):
        return text
    return re.sub(
        r'(?m)((?:^|[,;\t|])"[^"\n,;\t|]*\d)""(?=$|[,;\t|](?:"|[^"\n]*(?:$|[,;\t|]")))', r'\1"""', text
    )


def _fit(lines: list[str], delimiter: str, count_headers: Callable[[list[str]], int]) -> tuple[int, int]:
    """How well a delimiter suits these lines: the headers it reveals, then the rows of one width it gives."""
    rows = [next(csv.reader([line[:20_000]], delimiter=delimiter), []) for line in lines]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    headers = max((count_headers(row) for row in rows if len(row) > 1), default=0)
    return headers, max(widths.values(), default=0)


def _rows(text: str, delimiter: str, first_row: int) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number, lines_read, before = first_row, 0, list[str]()
    try:
        for row in reader:
            if reader.line_num > lines_read + 1 and _swallows_rows(row, before, delimiter):
                raise csv.Error
            yield row
            number, lines_read, before = number + 1, reader.line_num, row or before
    except csv.Error:
        raise InputError(Message("unreadable.open_quote", row=number)) from None


def _swallows_rows(row: list[str], before: list[str], delimiter: str) -> bool:
    """Whether a quoted cell runs over rows of the table, and not over the lines of a remark.

    Such lines have enough delimiters, and either leave the row the wrong width or are mostly numbers.
    """
    lines = [line.split(delimiter) for cell in row for line in islice(cell.split("\n"), 1, None)]
    wide = [cells for cells in lines if len(cells) >= max(len(row), 3)]
    is_data = (
        2 * sum(bool(re.fullmatch(r"\S*\d\S*", cell)) for cell in cells) >= len(cells) for cells in wide
    )
    return bool(wide) and (len(row) < len(before) or any(is_data))


def _split_regular(top: list[str], rest: str, delimiter: str) -> tuple[list[Cells], Ints] | None:
    """Split a long file with Arrow's fast parser. None unless the rows under `top` are all of one width and
    none holds a line break.
    """
    if not rest or not delimiter.isascii() or f'{delimiter} "' in rest:
        return None
    if any(line.count('"') % 2 for line in top):
        return None
    columns, widths = to_columns(_rows("\n".join(top) + "\n", delimiter, 1))
    width, count = int(widths[-5:].max()), rest.count("\n")
    check_shape(count, width)
    names = [str(index) for index in range(width or 1)]
    try:
        body = arrow_csv.read_csv(
            pa.BufferReader(rest.encode()),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(body) != count:
        return None
    below = [body[index].chunks if index < width else [repeated("", count)] for index in range(len(columns))]
    whole = [pa.concat_arrays([above, *chunks]) for above, chunks in zip(columns, below, strict=True)]
    return whole, np.concatenate([widths, np.full(count, width)])
