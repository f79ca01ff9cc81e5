"""Sheets or blocks of one file that read the same places, and so may be parallel lines."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from wearline.dates import campaign_numbers
from wearline.messages import Message
from wearline.network.names import JOINER, line_key
from wearline.parsing import cells as text
from wearline.parsing.headers import QUALIFIERS, SIDE_WORDS, parse_header
from wearline.parsing.layout import SheetTable
from wearline.parsing.line_names import keyed
from wearline.parsing.parsed_table import ParsedTable
from wearline.parsing.repeats import AGREEMENT, disagreement
from wearline.settings import Settings
from wearline.storage.surveys import point_numbers


def with_telling_mentions(tables: list[SheetTable], settings: Settings) -> list[SheetTable]:
    """Decide which mentions in titles and sheet names to act on.

    A direction, marking or lane counts if the file mentions several, or if a caption among the rows says
    nothing else. A date in a title that all sheets share yields to the dates in their names.
    """
    blocks = [(table, block) for table in tables for block in table.blocks]
    telling = frozenset(
        role
        for role in QUALIFIERS
        if settings.files.blocks == "lines"
        or len({table.mention(block, role) for table, block in blocks} - {""}) > 1
        or any(one.is_inside and role in one.caption.mentions and not one.caption.rest for _, one in blocks)
    )
    in_titles = {block.mentions.get("date") for _, block in blocks}
    if len(in_titles) == 1 and len({table.name.mentions.get("date") for table in tables} - {None}) > 1:
        tables = [_dated_by_name(table) for table in tables]
    return [replace(table, telling=telling) for table in tables]


def _dated_by_name(table: SheetTable) -> SheetTable:
    day = table.name.mentions.get("date", "")
    return replace(
        table, blocks=[replace(block, mentions=block.mentions | {"date": day}) for block in table.blocks]
    )


def block_names(tables: list[SheetTable]) -> list[tuple[int, str]]:
    """For each block of each table in turn, its table's number and the words that are its own."""
    words = [
        (number, f"{table.name.rest} {block.caption.rest}".split())
        for number, table in enumerate(tables)
        for block in table.blocks
    ]
    is_used = [index in table.block for table in tables for index in range(len(table.blocks))]
    used = [set(own) for (_, own), has_rows in zip(words, is_used, strict=True) if has_rows]
    shared = set.intersection(*used) if used else set()
    short = [(number, " ".join(word for word in own if word not in shared)) for number, own in words]
    # Paris Lyon and Lyon Paris share all their words.
    return short if any(name for _, name in short) else [(number, " ".join(own)) for number, own in words]


def separate_blocks(
    part: ParsedTable, names: list[tuple[int, str]], file: str, settings: Settings
) -> tuple[ParsedTable, list[Message]]:
    """Add a block's name to its line's where another block reads the same points in the same campaign.

    Blocks whose readings agree are runs over one line, unless their names are sides, such as North.
    """
    rows = part.rows
    if settings.files.blocks == "repeats" or len({name for _, name in names}) < 2:
        return part, []
    suffixes, told = np.full(len(rows), "", dtype=object), dict[str, Message]()
    line_parts = dict(part.line_parts)
    for line, whole in rows.groupby("line", observed=True).indices.items():
        own = rows.iloc[whole]
        own = own[own["position_m"].notna() & own["date"].notna()]
        if own["~block"].nunique() < 2:
            continue
        points = point_numbers(own["position_m"].to_numpy(), settings)
        groups = _groups(own["~block"].to_numpy(), points, names)
        named = own["~block"].map(groups)
        cells = points * 1000 + campaign_numbers(own["date"].to_numpy(), settings.campaigns.gap_days)
        means = own[[one.name for one in settings.indicators]].groupby([cells, named.to_numpy()]).mean()
        if not _overlap(means.index):
            continue
        found = tuple(dict.fromkeys(filter(None, named)))
        are_sides = all(SIDE_WORDS.intersection(parse_header(name).words) for name in found)
        differ = pd.Series(disagreement(means, means.index.codes[0], settings)).median() > AGREEMENT
        are_lines = settings.files.blocks == "lines" or are_sides or differ
        if are_lines:
            own_parts = part.line_parts.get(line, {"road": part.names[line]})
            line_parts |= {
                line_key(part.names[line] + JOINER + one): {"direction": one} | own_parts for one in found
            }
            suffixes[whole] = rows["~block"].iloc[whole].map(groups).fillna("")
        code = "blocks_are_lines" if are_lines else "blocks_averaged"
        told.setdefault(code, Message(code, file=file, names=found[:6], line=part.names[line]))
    if suffixes.any():
        spelt = pa.array(
            rows["line"].map(part.names).astype(object), pa.string(), from_pandas=True
        ).fill_null("")
        lines, spelling = keyed(text.joined(spelt, pa.array(suffixes, pa.string()), JOINER))
        part = replace(part, rows=rows.assign(line=lines), names=spelling, line_parts=line_parts)
    return part, [] if settings.files.blocks else list(told.values())


def _groups(blocks: np.ndarray, points: np.ndarray, names: list[tuple[int, str]]) -> dict[int, str]:
    """Each block's name. One that only carries on along the line, as after a remark, keeps that before it."""
    found: dict[int, str] = {}
    sheet, current, covered = -1, "", set[float]()
    for block, at in sorted(pd.Series(points).groupby(blocks).indices.items()):
        own, (number, name) = set(points[at]), names[block]
        is_known = line_key(name) in map(line_key, found.values())
        if number != sheet or (is_known and name) or 2 * len(own & covered) > min(len(own), len(covered)):
            sheet, current, covered = number, name, set()
        found[block], covered = current, covered | own
    return found


def _overlap(index: pd.MultiIndex) -> bool:
    """Whether two groups of comparable size share most of the smaller's points. A spot check is no line."""
    cells, groups = index.codes
    shared = np.bincount(groups, np.bincount(cells)[cells] > 1)
    sizes = np.bincount(groups)
    return bool(((2 * shared > sizes) & (shared >= 2) & (4 * shared >= sizes.max())).any())
