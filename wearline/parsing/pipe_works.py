"""Reading works on pipes: a works log, or our own work list when a crew sends it back.

They are stored as any works are. The pipe's id stands as the line, and has no extent.
"""

import re

from wearline.network.names import plain
from wearline.parsing import cells as text
from wearline.parsing.cells import Cells
from wearline.parsing.headers import squashed
from wearline.parsing.line_names import keyed
from wearline.parsing.roles import Roles
from wearline.parsing.works_status import status_column

# A log of failures has the same columns, and may well speak of works, or of a repair that is "done" or
# "planned". These words are those that it would not use.
RENEWAL_WORDS = r"renew|renouvel|replac|remplac"
WORKS_WORDS = r"(?<![a-z])(works|travaux)(?![a-z])"
DECIDED_WORDS = {"committed", "external", "engage", "externe"}


def is_pipe_works(roles: Roles, file: str) -> bool:
    """Whether a table of pipes and dates is of replacements, not failures. `file` is its name."""
    when, status, dated = roles.find("date"), status_column(roles), roles.find("works_date")
    dated = None if dated is roles.find("laid") else dated
    if not (when or dated) or (when and when.header.rank("date") == 0):
        return False
    if status and not DECIDED_WORDS.isdisjoint(map(squashed, text.distinct(status.cells)[0].to_pylist())):
        return True
    if not when:
        return True  # Its only date is one of works, which no failure log could be read by.
    return bool(re.search(RENEWAL_WORDS, plain(file)) or (status and re.search(WORKS_WORDS, plain(file))))


def whole_pipes(ids: Cells) -> tuple[dict[str, object], dict[str, str]]:
    """The columns that place works on these pipes, and how their ids are spelt."""
    lines, names = keyed(text.replace(ids, r"^(\d+)\.0$", r"\1"))
    return {"line": lines, "from_m": 0.0, "to_m": 0.0, "~position": "", "~unplaced": 0}, names
