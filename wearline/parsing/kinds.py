"""Telling the kinds of file apart by their columns."""

import re

from wearline.errors import InputError
from wearline.network.names import plain
from wearline.parsing import cells as text
from wearline.parsing.campaigns import has_readings
from wearline.parsing.headers import ROLES
from wearline.parsing.layout import SheetColumn
from wearline.parsing.locations import has_places
from wearline.parsing.roles import Roles, configured
from wearline.storage.catalogue import Kind

WORKS_WORDS = r"(?<!net)works?(?![a-z])|travaux|renew|renouvel|repaint|repeint|chantier|bourrage|tamping"
MARKER_WORDS = r"marker|borne|bornage|repere|referentiel|(^|[^a-z])(pr|plo)([^a-z]|$)"
NOT_A_READING = (
    r"cost|cout|price|prix|montant|amount|width|largeur|quantit|surface|area|^(n|no|num\w*|ref\w*|lot)$"
)


class UnknownKind(InputError):
    """The columns are those of no kind of file. In a workbook, such a sheet may be a summary or a key."""


def kind_of(roles: Roles, file: str, is_one_of_many: bool) -> Kind:
    if roles.settings.asset == "pipe":
        return _pipe_kind(roles)
    if has_readings(roles):
        if is_one_of_many and not has_places(roles) and roles.settings.columns.position != "":
            raise UnknownKind(roles.missing("position", "columns.position"))
        return "campaign"
    name = plain(file)
    is_dated = roles.find("works_date") or roles.find("date")
    if roles.find("marker") and roles.find("position"):
        labelled = any(label.rank("date") is not None for label, _ in roles.table.above)
        if not (is_dated or labelled) or re.search(MARKER_WORDS, name):
            return "markers"
    otherwise = ""
    if has_places(roles, "_end") and (is_dated or roles.above("date")):
        if _is_works(roles, name):
            return "works"
        otherwise = ". If this is a works log, put 'works' or 'travaux' in its name"
    elif roles.find("id") and (roles.find("laid") or is_dated):
        otherwise = '. If these are pipes, set asset = "pipe"'
    names = " or ".join(one.name for one in roles.settings.indicators)
    raise UnknownKind(roles.missing(f"{names} reading", "`column` under [[indicators]]", otherwise))


def _is_works(roles: Roles, name: str) -> bool:
    """A campaign whose reading went unrecognised must not pass for a log that renews the whole line."""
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
    if not header.text or any(header.rank(role) is not None for role in ROLES):
        return False
    is_number = text.matches(column.cells, r"^-?[\d.,\s\pZ]+$")
    return bool(is_number.any()) and not re.search(NOT_A_READING, header.key)


def _pipe_kind(roles: Roles) -> Kind:
    """A failure log may repeat its pipes' year and length, and an inventory may have a date of its own."""
    if not roles.find("id"):
        raise UnknownKind(roles.missing("pipe's identifier", "columns.id"))
    laid, length = roles.find("laid"), roles.find("length")
    when = roles.set_for("date") or roles.find("date")
    if not (laid and length):
        if laid and not when:
            raise roles.missing("pipe's length", "columns.length")
        if length and not (roles.set_for("date") or (when and when.header.rank("date") == 0)):
            raise roles.missing("date of laying", "columns.laid")
        return "failures"
    if not when or when is laid:
        return "pipes"
    if roles.set_for("date") or when.header.rank("date") == 0:
        return "failures"
    raise InputError(
        f"it could be a pipe inventory or, with '{when.header.text}', a failure log. Name that header in "
        "columns.date if it dates failures, and otherwise in columns.ignore."
    )
