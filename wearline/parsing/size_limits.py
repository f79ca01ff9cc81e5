"""Limits on a file's size, well above real use. A larger file is refused before it can exhaust memory."""

from wearline.errors import InputError
from wearline.messages import Message

# Round figures, about ten times a large agency's yearly survey of a million rows.
MAX_FILE_BYTES = 500_000_000
MAX_EXPANDED_BYTES = 1_000_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 500
MAX_CELLS = 100_000_000
# Lower, since a workbook's cells pass through Python objects.
MAX_WORKBOOK_CELLS = 20_000_000
# Instruments write some tens of rows of metadata above their table.
MAX_ROWS_ABOVE_HEADER = 200
# Beyond any real line: 50,000 km at the usual 100 m step, a quarter of the equator, a 100 km reading.
MAX_POINTS_ON_LINE = 500_000
MAX_POSITION_M = 10_000_000
MAX_EXTENT_M = 100_000


def check_limit(what: str, amount: int, limit: int) -> None:
    """Refuse a file that has too many of `what`: bytes, bytes once expanded, rows, columns or cells."""
    if amount > limit:
        counted = Message(f"too_large.{what.replace(' ', '_')}")
        raise InputError(Message("too_large.file", amount=amount, what=counted, limit=limit))


def check_shape(rows: int, columns: int, max_cells: int = MAX_CELLS) -> None:
    check_limit("columns", columns, MAX_COLUMNS)
    check_limit("rows", rows, MAX_ROWS)
    check_limit("cells", rows * columns, max_cells)
