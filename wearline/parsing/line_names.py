"""The name of each row's line: its road, and whatever tells parallel lines apart."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearline.messages import Message
from wearline.network.names import JOINER, line_key
from wearline.network.roads import renamed
from wearline.parsing import cells as text
from wearline.parsing.account import role_name
from wearline.parsing.captions import read_caption
from wearline.parsing.cells import Cells
from wearline.parsing.headers import CENTRE_WORDS, PRODUCT_WORDS, QUALIFIERS, RUN_WORDS, parse_header
from wearline.parsing.layout import SheetColumn
from wearline.parsing.parsed_table import commonest
from wearline.parsing.roles import Roles

REMARK_WORDS = RUN_WORDS | {
    "comment",
    "comments",
    "commentaire",
    "remark",
    "remarks",
    "remarque",
    "note",
    "notes",
}
REMARK_WORDS |= {"observation", "observations", "weather", "meteo", "engin", "status", "heure"}


def read_roads(roles: Roles) -> Cells:
    """The line's name before direction and marking are added to it, as the road is called today."""
    roads, aliases = _written_roads(roles), roles.settings.aliases
    return text.mapped(roads, lambda name: renamed(name, aliases)) if aliases else roads


def _written_roads(roles: Roles) -> Cells:
    several = roles.settings.columns.line
    if isinstance(several, list):
        found = [roles.named(name, "columns.line") or roles.above("line", name) for name in several]
        if columns := list(filter(None, found)):
            if len(columns) < len(several) and not all(column.header.text == "line" for column in columns):
                raise roles.missing(
                    Message("role.line_part", name=several[found.index(None)]), "columns.line"
                )
            roles.take("line", *columns)
            whole = ~np.any([text.is_blank(column.cells) for column in columns], axis=0)
            return pc.if_else(whole, pc.binary_join_element_wise(*(c.cells for c in columns), JOINER), "")
    column = roles.anywhere("line") or roles.find("lane")
    # With nothing else to name it, a line may well be called "centre".
    column = column or next((one for one in roles.table.columns if one.header.rank("line") == 0), None)
    if column is None or not column.sample:
        column = _named_outside(roles) or column
    if column is None:
        raise roles.missing(role_name("line"), "columns.line", Message("header.or_line_name"))
    roles.take("line", column)
    tell_of_mangled(roles, column)
    return column.cells


def _named_outside(roles: Roles) -> SheetColumn | None:
    """For a table that names no line: the setting, else its blocks' or its file's name.

    Names are not used if some unknown column of text could be the line.
    """
    table, file = roles.table, read_caption([[PurePath(roles.file).stem]])

    def column(origin: Message, names: list[str]) -> SheetColumn:
        return SheetColumn(parse_header(origin.en), pa.array(names, pa.string()).take(table.block), origin)

    if name := roles.settings.files.line:
        return column(Message("account.line_setting"), [name] * len(table.blocks))
    for one in roles.unrecognised:
        is_text = any(re.search(r"[^\W\d]", value) for value in one.sample)
        is_constant = len(one.sample) == 1 and "line" not in read_caption([one.sample]).mentions
        is_remark = bool(REMARK_WORDS.intersection(one.header.words))
        if is_text and not is_remark and not (is_constant and "line" in file.mentions):
            return None
    names = [
        block.caption.rest if block.is_inside or len(table.blocks) > 1 else table.name.rest
        for block in table.blocks
    ]
    if "line" not in file.mentions and (roles.is_one_of_many or len(table.blocks) > 1) and any(names):
        return column(Message("account.block_names"), names)
    qualifiers = [
        file.mentions[role] for role in QUALIFIERS if role in file.mentions and not roles.anywhere(role)
    ]
    if len(name := file.mentions.get("line", file.rest)) < 2 or (name.isdigit() and len(name) < 5):
        return None
    stem = PurePath(roles.file).stem
    name = JOINER.join([stem if name == stem.replace("_", " ") else name, *qualifiers])
    roles.remarks.append(Message("line_from_file_name", file=roles.file, line=name))
    return column(Message("account.file_name"), [name] * len(table.blocks))


def tell_of_mangled(roles: Roles, column: SheetColumn) -> None:
    """Spreadsheets turn names such as 3-4 into dates, and long identifiers into 1.23E+11."""
    months = "jan|f[eé][bv]|mar|a[pv]r|ma[iy]|ju[inl]|a[ou]|sep|oct|nov|d[eé]c"
    in_digits = r"\d{4}-\d\d-\d\d([T ].*)?|\d\d?/\d\d?/\d{4}"
    day = rf"{in_digits}|\d\d?[-. ]+({months})\pL{{0,2}}\.?|({months})\pL?\.?-\d\d"
    names = pc.unique(column.cells)
    for code, pattern in (("name_made_date", day), ("name_made_number", r"\d[.,]\d+E\+\d+")):
        if (found := text.matches(names, f"(?i)^({pattern})$")).any():
            example = names.filter(found)[0].as_py()
            roles.remarks.append(Message(code, file=roles.file, header=column.label, example=example))


def keyed(names: Cells) -> tuple[pd.Categorical, dict[str, str]]:
    """Each row's name as a line key, null if blank, and the commonest spelling of each key."""
    texts, which = text.distinct(names)
    spelt = ["".join(filter(str.isprintable, " ".join(name.split()))) for name in texts.to_pylist()]
    keys = [line_key(name) for name in spelt]
    spellings: Counter[tuple[str, str]] = Counter()
    for key, name, count in zip(keys, spelt, np.bincount(which, minlength=len(keys)), strict=True):
        spellings[key, name] += int(count)
    spelling = {key: name for key, name in commonest(spellings).items() if key}
    codes = pd.Index(list(spelling), dtype=object).get_indexer(pd.Index(keys, dtype=object))
    return pd.Categorical.from_codes(codes[which], list(spelling)), spelling


def read_qualifiers(roles: Roles) -> list[tuple[str, Cells]]:
    """Direction, marking, side and lane, unless the settings list every part of the name.

    An instrument writes them above the header for any survey. There, the centre line and the first
    lane stand for the road itself, so that its exports join the files that name no marking.
    """
    if isinstance(roles.settings.columns.line, list):
        return []
    found, is_centre = [], np.zeros(len(roles.table.rows), dtype=bool)
    for role in QUALIFIERS:
        own = roles.find(role)
        if (own and own not in roles.unused) or not (column := roles.anywhere(role)):
            continue
        if not own:
            values, which = text.distinct(column.cells)
            words = [set(parse_header(value).words) for value in values.to_pylist()]
            if role == "marking":
                is_centre = np.array([bool(one & CENTRE_WORDS) for one in words], dtype=bool)[which]
            is_idle = np.array(
                [bool(one & PRODUCT_WORDS) or (role, one) == ("lane", {"1"}) for one in words], dtype=bool
            )
            is_idle = is_idle[which] | (is_centre & (role in ("marking", "side")))
            if is_idle.all():
                continue
            column = replace(column, cells=pc.if_else(is_idle, "", column.cells))
        found.append((role, roles.take(role, column).cells))
    return found


def line_parts(
    lines: pd.Categorical, names: Cells, qualifiers: list[tuple[str, Cells]]
) -> dict[str, dict[str, str]]:
    """By key, the parts of each line whose name ends in qualifiers. Its road is the name without them."""
    found = {}
    for code, row in zip(*np.unique(lines.codes, return_index=True), strict=True):
        road, parts = names[row].as_py(), dict[str, str]()
        for role, cells in reversed(qualifiers):
            if (value := cells[row].as_py()) and road.endswith(JOINER + value):
                road, parts[role] = road.removesuffix(JOINER + value), value
        if parts and code >= 0:
            found[lines.categories[code]] = parts | {"road": road}
    return found


def listed_qualifiers(roles: Roles) -> list[tuple[str, Cells]]:
    """The direction and the like, among the columns that the settings join into a line's name."""
    several = roles.settings.columns.line
    columns = [roles.named(name, "columns.line") for name in several] if isinstance(several, list) else []
    return [
        (role, column.cells)
        for column in filter(None, columns)
        for role in QUALIFIERS
        if column.header.rank(role) is not None
    ]
