"""Which column plays which role: by the settings first, then by the recognised headers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import pyarrow as pa
import pyarrow.compute as pc

from wearline.errors import InputError
from wearline.messages import Message
from wearline.parsing.account import Fact, listed, role_name
from wearline.parsing.captions import label_rank
from wearline.parsing.cells import UNCOMPUTED, is_blank
from wearline.parsing.dates import is_date
from wearline.parsing.headers import (
    CENTRE_WORDS,
    EDGE_WORDS,
    MEANS,
    PRODUCT_WORDS,
    QUALIFIERS,
    ROLES,
    STATISTICS,
    indicator_keys,
    parse_header,
    squashed,
)
from wearline.parsing.layout import SheetColumn, SheetTable
from wearline.settings import Settings
from wearline.settings.inputs import Columns
from wearline.settings.planning import Indicator

_DATES_IN_HEADERS = (
    r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}(?:T[\d:]+)?",
    r"[^\W\d_]{3,}\.?[- ](?:\d{4}|\d\d)\b|\b\d\d/\d{4}|\d{4}-\d\d\b",
    r"(?<!\d)(?:19|20)\d\d(?!\d)",
)


def configured(columns: Columns, role: str) -> list[str]:
    """The headers that the settings give for a role."""
    given = getattr(columns, role, None) or []
    return [given] if isinstance(given, str) else given


class Roles:
    """A table's columns by role.

    `used` records which columns were read as what, for the account, and `remarks` what had to be assumed.
    `file` is the file's name, and `is_one_of_many` says that it has other sheets.
    """

    def __init__(
        self, table: SheetTable, settings: Settings, file: str = "", is_one_of_many: bool = False
    ) -> None:
        self.table, self.settings, self.file, self.is_one_of_many = table, settings, file, is_one_of_many
        self.remarks: list[Message] = []
        self.used: dict[str, Fact] = {}
        self.line_parts: dict[str, dict[str, str]] = {}
        self._taken: set[str] = set()
        self._open = [
            column
            for column in table.columns
            if not any(column.header.is_named(name) for name in settings.columns.ignore)
        ]
        self._reserved = {
            squashed(name): role for role in ROLES for name in configured(settings.columns, role)
        } | {squashed(one.column or one.name): one.name for one in settings.indicators}

    @property
    def unused(self) -> list[SheetColumn]:
        return [column for column in self.table.columns if column.header.text not in self._taken]

    @property
    def unrecognised(self) -> list[SheetColumn]:
        """The columns that no role, reading or setting claims."""
        claimed = {key for one in self.settings.indicators for key in indicator_keys(one.name)}
        claimed |= {*self._reserved, *map(squashed, self.settings.columns.covariates)}
        return [
            column
            for column in self._open
            if claimed.isdisjoint([squashed(column.header.text), column.header.key, *column.header.words])
            and not is_date(column.header.text)
            and not column.header.has_role
        ]

    def named(self, name: str, setting: Message | str) -> SheetColumn | None:
        """The column that a setting names, exactly if possible."""
        found = [column for column in self.table.columns if column.header.text == name]
        found = found or [column for column in self.table.columns if column.header.is_named(name)]
        found = found or [
            column for column in self.table.columns if column.header.key == squashed(name) != ""
        ]
        return self._single(found, name, setting)

    def set_for(self, role: str) -> SheetColumn | None:
        """The column that the settings name for a role, if this table has it."""
        found = (self.named(name, f"columns.{role}") for name in configured(self.settings.columns, role))
        return next(filter(None, found), None)

    def find(self, role: str) -> SheetColumn | None:
        """A role's column: the one in the settings, else the best recognised header. A tie is refused."""
        if column := self.set_for(role):
            return column
        ranked = [(column.header.rank(role), column) for column in self._open]
        ranked = [(rank, column) for rank, column in ranked if rank is not None and self._suits(column, role)]
        best = min((rank for rank, _ in ranked if rank is not None), default=None)
        setting = f"columns.{role}" if role in Columns.model_fields else "columns.ignore"
        found = self._single([column for rank, column in ranked if rank == best], role_name(role), setting)
        if role == "marking" and not found:
            return next((c for c in self._open if _holds_markings(c) and self._suits(c, role)), None)
        return found

    def above(self, role: str, name: str | None = None) -> SheetColumn | None:
        """What stands above each row's block or in its sheet's name, as a column. `name` picks a label."""
        table, names = self.table, [name] if name else configured(self.settings.columns, role)
        values, origins = [], []
        for block in table.blocks:
            pairs = [pair for pair in block.labelled if any(map(pair[0].is_named, names))]
            if not pairs and not name:
                known = [
                    p for p in block.labelled if not any(map(p[0].is_named, self.settings.columns.ignore))
                ]
                pairs = [pair for pair in known if label_rank(pair[0], role) is not None]
                pairs.sort(key=lambda pair: label_rank(pair[0], role) or 0)
            may_mention = not name and (role not in QUALIFIERS or role in table.telling)
            values.append(pairs[0][1] if pairs else table.mention(block, role) * may_mention)
            if pairs:
                origins.append(Message("account.above", label=pairs[0][0].text))
            elif values[-1]:
                origins.append(Message("account.titles" if role in block.mentions else "account.sheet_name"))
        if not origins:
            return None
        return SheetColumn(
            parse_header(origins[0].en), pa.array(values, pa.string()).take(table.block), origins[0]
        )

    def anywhere(self, role: str) -> SheetColumn | None:
        """A role's column, else what stands above. That also fills a column that is blank throughout."""
        column = self.find(role)
        if column and (column.sample or not is_blank(column.cells).all()):
            return column
        above = self.above(role)
        return replace(above, header=column.header) if above and column else above or column

    def need(self, role: str, column: SheetColumn | None) -> SheetColumn:
        """As `take`, for a role that the file must have."""
        if column is None:
            raise self.missing(role_name(role), f"columns.{role}")
        return self.take(role, column)

    def take(
        self, role: str, *columns: SheetColumn, how: Message | str = "", topic: Message | None = None
    ) -> SheetColumn:
        """Record that these columns are read as `role`, and `how`. Returns the first."""
        for column in columns:
            self._refuse_formulas(column, may_be_text=role in ("line", "id", *QUALIFIERS))
        self._taken.update(column.header.text for column in columns)
        labels = dict.fromkeys(column.label for column in columns)
        names = reduce(lambda first, second: Message("account.both", first=first, second=second), labels)
        finding = Message("account.how", columns=names, how=how) if how else listed([names])
        self.used[role] = Fact(topic or role_name(role), finding)
        return columns[0]

    def _refuse_formulas(self, column: SheetColumn, may_be_text: bool) -> None:
        is_written_out = not may_be_text and any(re.match(r"=[A-Za-z$(]", text) for text in column.sample)
        if is_written_out or pc.any(pc.equal(column.cells, UNCOMPUTED)).as_py():
            raise InputError(Message("unreadable.formulas", header=column.label))

    def missing(
        self, what: Message | str, setting: Message | str, otherwise: Message | str = ""
    ) -> InputError:
        """The refusal of a table that has no column for `what`."""
        headers = [column.header.text[:40] for column in self.table.columns[:30] if column.header.text]
        row = self.table.header_row
        return InputError(
            Message(
                "header.missing", what=what, row=row, headers=headers, setting=setting, otherwise=otherwise
            )
        )

    def reading(self, indicator: Indicator) -> SheetColumn | None:
        """An indicator's column: the named one, else a usual header, else the one that mentions it."""
        setting, keys = (
            Message("header.indicator_column", name=indicator.name),
            indicator_keys(indicator.name),
        )
        if indicator.column and (column := self.named(indicator.column, setting)):
            return column
        free = [
            c for c in self._open if self._reserved.get(squashed(c.header.text)) in (None, indicator.name)
        ]
        found = [column for column in free if column.header.key in keys]
        if not found and not indicator.column and not self.dated(indicator):
            words = ((column, set(column.header.words)) for column in free)
            found = [column for column, said in words if said & keys and not said & STATISTICS]
            found = [column for column in found if set(column.header.words) & set(MEANS.split())] or found
        return self._single(found, Message("role.named_reading", name=indicator.name), setting)

    def dated(self, indicator: Indicator) -> dict[str, SheetColumn]:
        """In a file with one column a campaign ("2016", "RL 2016"), an indicator's columns by their date."""
        keys = indicator_keys(indicator.name) | {squashed(indicator.column or indicator.name)}
        keys |= {"", *MEANS.split()} if len(self.settings.indicators) == 1 else set()
        found: dict[str, list[SheetColumn]] = {}
        for column in self._open:
            text = column.header.text
            when = _date_in(text)
            if when and parse_header(text.replace(when, " ")).key in keys:
                found.setdefault(when, []).append(column)
            elif when and "" in keys and is_date(text):
                found.setdefault(text, []).append(column)
        return {when: self._single(same, when, "columns.ignore") or same[0] for when, same in found.items()}

    def _suits(self, column: SheetColumn, role: str) -> bool:
        """Whether a column's values fit the role that its header suggests."""
        header = column.header
        if self._reserved.get(squashed(header.text), role) != role:
            return False
        if role in QUALIFIERS:
            is_product = any(PRODUCT_WORDS.intersection(parse_header(text).words) for text in column.sample)
            return not is_product and not any(map(header.is_named, self.settings.columns.covariates))
        if role == "position" and header.key in ("localisation", "location") and column.sample:
            return any(re.search(r"\d", text) for text in column.sample)
        if role in ("line", "position"):
            return not _holds_markings(column)
        if role == "date" and header.key in ("time", "day", "jour", "campaign", "campagne"):
            return any(re.search(r"\d{4}|\d+[-/]\d+[-/]\d+", text) for text in column.sample)
        return True

    def _single(
        self, found: Sequence[SheetColumn], what: Message | str, setting: Message | str
    ) -> SheetColumn | None:
        """The only candidate, or a refusal if there are two. Empty columns and exact copies do not count."""
        found = [column for column in found if column.sample] or found[:1]
        rivals = [column for column in found[1:] if not column.cells.equals(found[0].cells)]
        if rivals:
            first, second = found[0].header.text, rivals[0].header.text
            if first == second:
                raise InputError(Message("header.twice", name=first, what=what))
            raise InputError(Message("header.rivals", first=first, second=second, what=what, setting=setting))
        return found[0] if found else None


def _date_in(header: str) -> str | None:
    pieces = (piece for pattern in _DATES_IN_HEADERS for piece in re.findall(pattern, header))
    return next((piece for piece in pieces if is_date(re.sub(r"(?<=\d)T.*", "", piece))), None)


def _holds_markings(column: SheetColumn) -> bool:
    """Whether its values are places across the road, such as axe and rive droite, whatever its header."""
    words = CENTRE_WORDS | EDGE_WORDS
    sides = {"left", "right", "gauche", "droite", "d", "g", "line", "ligne"}
    said = [set(parse_header(text).words) for text in column.sample[:12]]
    return bool(said) and all(one & words and one <= words | sides for one in said)
