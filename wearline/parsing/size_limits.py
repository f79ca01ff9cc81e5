"""Sizes well above real use. Past them a file is refused before it can exhaust the machine."""

from wearline.errors import InputError

MAX_FILE_BYTES = 500_000_000
MAX_EXPANDED_BYTES = 1_000_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 500
MAX_CELLS = 100_000_000
MAX_WORKBOOK_CELLS = 20_000_000
MAX_ROWS_ABOVE_HEADER = 200
MAX_POINTS_ON_LINE = 500_000
MAX_POSITION_M = 10_000_000
MAX_EXTENT_M = 100_000


def check_limit(what: str, amount: int, limit: int) -> None:
    if amount > limit:
        raise InputError(
            f"it has {amount:,} {what}, above the limit of {limit:,}. "
            "Remove what is not needed, or split it into several files."
        )


def check_shape(rows: int, columns: int, max_cells: int = MAX_CELLS) -> None:
    check_limit("columns", columns, MAX_COLUMNS)
    check_limit("rows", rows, MAX_ROWS)
    check_limit("cells", rows * columns, max_cells)
