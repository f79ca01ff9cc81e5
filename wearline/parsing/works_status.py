"""The optional columns of a works log: whether works are done or to come, and with which treatment."""

import pyarrow.compute as pc

from wearline.parsing import cells as text
from wearline.parsing.headers import squashed
from wearline.parsing.layout import SheetColumn
from wearline.parsing.roles import Roles

# What people write for each status, without case, accents or spaces. A blank means done.
SPELLINGS = {
    "done": "done complete completed finished closed ok fait faite faits realise realisee realises termine "
    "terminee termines acheve achevee execute receptionne clos cloture",
    "committed": "committed planned scheduled ordered engage engagee engages programme programmee programmes "
    "prevu prevue prevus planifie planifiee commande decide",
    "external": "external externe externes exterieur tiers thirdparty",
}
STATUSES = {"": "done"} | {word: status for status, words in SPELLINGS.items() for word in words.split()}


def status_column(roles: Roles) -> SheetColumn | None:
    """A header such as "state" may mean something else, so it counts only if some value is a status."""
    column = roles.find("status")
    if column is None or roles.set_for("status") or column.header.rank("status") == 0:
        return column
    return column if any(squashed(cell) in STATUSES for cell in column.sample) else None


def status_columns(roles: Roles) -> dict[str, object]:
    """`status` and `treatment`, each only if the table has it. A status that is not understood is null."""
    found: dict[str, object] = {}
    if column := status_column(roles):
        written = roles.take("status", column).cells
        status = text.mapped(written, lambda cell: STATUSES.get(squashed(cell) or cell, ""))
        found["status"] = text.as_text(pc.if_else(text.is_blank(status), None, status))
        found["~status"] = text.as_text(written)
    if column := roles.find("treatment"):
        written = roles.take("treatment", column).cells
        found["treatment"] = text.as_text(pc.if_else(text.matches(written, text.NO_VALUE), None, written))
    return found
