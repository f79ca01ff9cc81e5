"""Telling the kinds of file apart by their columns."""

import re
from functools import reduce

from wearline.errors import InputError
from wearline.messages import Message
from wearline.network.names import plain
from wearline.parsing import cells as text
from wearline.parsing.account import role_name
from wearline.parsing.campaigns import has_readings
from wearline.parsing.headers import ROLES
from wearline.parsing.layout import SheetColumn
from wearline.parsing.locations import has_places
from wearline.parsing.pipe_works import is_pipe_works
from wearline.parsing.roles import Roles, configured
from wearline.parsing.works_status import status_column
from wearline.storage.catalogue import Kind

WORKS_WORDS = r"(?<!net)works?(?![a-z])|travaux|renew|renouvel|repaint|repeint|chantier|bourrage|tamping"
REGISTER_WORDS = r"regist(er|re)|inventory|inventaire|attribut|classif"
MARKER_WORDS = r"marker|borne|bornage|repere|referentiel|(^|[^a-z])(pr|plo)([^a-z]|$)"
NOT_A_READING = (
    r"cost|cout|price|prix|montant|amount|width|largeur|quantit|surface|area|^(n|no|num\w*|ref\w*|lot)$"
)


class UnknownKind(InputError):
    """The columns are those of no kind of file. In a workbook, such a sheet may be a summary or a key."""


def kind_of(roles: Roles, file: str, is_one_of_many: bool) -> Kind:
    """The kind of a table. `file` is its file's and sheet's names, and `is_one_of_many` says that the
    workbook has other sheets.
    """
    if roles.settings.asset == "pipe":
        return _pipe_kind(roles, file)
    if has_readings(roles):
        if is_one_of_many and not has_places(roles) and roles.settings.columns.position != "":
            raise UnknownKind(roles.missing(role_name("position"), "columns.position").message)
        return "campaign"
    name = plain(file)
    is_dated = roles.find("works_date") or roles.find("date")
    is_works_named = roles.find("works_date") or re.search(WORKS_WORDS, name)
    if has_places(roles, "_end") and re.search(REGISTER_WORDS, name) and not is_works_named:
        return "register"
    if roles.find("marker") and roles.find("position"):
        labelled = any(label.rank("date") is not None for label, _ in roles.table.blocks[0].labelled)
        if not (is_dated or labelled) or re.search(MARKER_WORDS, name):
            return "markers"
    otherwise: Message | str = ""
    if has_places(roles, "_end") and (is_dated or roles.above("date")):
        if _is_works(roles, name):
            return "works"
        otherwise = Message("header.or_works")
    elif has_places(roles, "_end") and not is_works_named and _has_attributes(roles):
        return "register"
    elif roles.find("id") and (roles.find("laid") or is_dated):
        otherwise = Message("header.or_pipes")
    names: list[Message | str] = [one.name for one in roles.settings.indicators]
    either = reduce(lambda first, second: Message("role.either", first=first, second=second), names)
    reading = Message("role.named_reading", name=either)
    raise UnknownKind(roles.missing(reading, Message("header.any_indicator_column"), otherwise).message)


def _has_attributes(roles: Roles) -> bool:
    """Whether undated stretches, in a file whose name says nothing, have what a register would.

    That is traffic or a column of words. Numbers alone may be the readings of a campaign that lacks its date.
    """
    if status_column(roles):
        return False
    words = (column for column in roles.unrecognised if text.matches(column.cells, r"\pL").mean() > 0.5)
    return bool(len(roles.table.rows) and (roles.find("traffic") or any(words)))


def _is_works(roles: Roles, name: str) -> bool:
    """Whether a table of dated extents is a works log.

    It must say so in its name or headers, or have no unknown column of numbers: a campaign whose reading
    was not recognised would otherwise renew the whole line.
    """
    headers = " ".join(plain(column.header.text) for column in roles.table.columns)
    if roles.find("works_date") or re.search(WORKS_WORDS, f"{name} {headers}"):
        return True
    known = [roles.set_for(role) for role in ROLES]
    named = [roles.named(part, "columns.line") for part in configured(roles.settings.columns, "line")]
    return not any(
        _could_be_reading(column) for column in roles.table.columns if column not in [*known, *named]
    )


def _could_be_reading(column: SheetColumn) -> bool:
    header = column.header
    if not header.text or header.has_role:
        return False
    is_number = text.matches(column.cells, r"^-?[\d.,\s\pZ]+$")
    return bool(is_number.any()) and not re.search(NOT_A_READING, header.key)


def _pipe_kind(roles: Roles, file: str) -> Kind:
    """Tell an inventory, a failure log and a works log apart.

    A failure log may repeat its pipes' year and length, and an inventory may have a date of its own, so a
    table with all three is a log only if its date's header names a failure.
    """
    if not roles.find("id"):
        raise UnknownKind(roles.missing(role_name("pipe_id"), "columns.id").message)
    laid, length = roles.find("laid"), roles.find("length")
    when = roles.set_for("date") or roles.find("date")
    if not (laid and length):
        if is_pipe_works(roles, file):
            return "works"
        if laid and not when:
            raise roles.missing(role_name("pipe_length"), "columns.length")
        if length and not (roles.set_for("date") or (when and when.header.rank("date") == 0)):
            raise roles.missing(role_name("pipe_laid"), "columns.laid")
        return "failures"
    if not when or when is laid:
        return "pipes"
    if roles.set_for("date") or when.header.rank("date") == 0:
        return "failures"
    raise InputError(Message("structure.pipes_or_failures", header=when.header.text))
