"""Everything in a sheet that was not read as data, for the account of the file."""

from collections.abc import Iterator

from wearline.messages import Message
from wearline.parsing.account import Fact, listed, role_name, row_numbers
from wearline.parsing.cells import Sheet
from wearline.parsing.headers import ROLES, indicator_keys
from wearline.parsing.layout import SheetColumn
from wearline.parsing.roles import Roles
from wearline.storage.catalogue import Kind

# Rows whose text is worth quoting, and how many of each sort.
QUOTED, MOST_QUOTED = ("above", "caption", "note"), 8


def leftover_facts(roles: Roles, sheet: Sheet, kind: Kind) -> Iterator[Fact]:
    """The columns that have no role, and the rows that are no data. Some kinds keep their other columns."""
    unused = [
        one for one in roles.unused if kind not in ("pipes", "failures", "register") or not one.header.text
    ]
    filters = [one.column for one in roles.settings.filters if one.kind in (None, kind)]
    for column in (one for one in unused if any(map(one.header.is_named, filters))):
        yield Fact(Message("account.filter"), listed([column.label]))
    if unused := [one for one in unused if not any(map(one.header.is_named, filters))]:
        yield Fact(
            Message("account.not_used"), listed(_described(one, roles) for one in unused), is_ignored=True
        )
    for reason, rows in roles.table.skipped.items():
        if len(rows):
            finding = row_numbers(rows)
            if reason in QUOTED:
                texts = list(dict.fromkeys(_text(sheet, row) for row in rows[:MOST_QUOTED]))
                finding = Message(
                    "account.quoted",
                    rows=finding,
                    texts=" / ".join(texts) + " / …" * (len(rows) > MOST_QUOTED),
                )
            yield Fact(Message(f"skipped_rows.{reason}"), finding, is_ignored=reason != "empty")


def _text(sheet: Sheet, row: int) -> str:
    whole = " ".join(filter(None, (cells[row - sheet.first_row].as_py() for cells in sheet.columns)))
    return whole if len(whole) <= 60 else whole[:59] + "…"


def _described(column: SheetColumn, roles: Roles) -> Message | str:
    """Its name, with the role that it fits if another column was preferred."""
    header = column.header
    rivals = [role for role in roles.used if role in ROLES and header.rank(role) is not None]
    rivals += [one.name for one in roles.settings.indicators if header.key in indicator_keys(one.name)]
    return (
        Message("account.also_fits", label=column.label, role=role_name(rivals[0]))
        if rivals
        else column.label
    )
