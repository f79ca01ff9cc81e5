"""Which column plays which role: by the settings first, then by the recognised headers."""

import re
from collections.abc import Sequence
from functools import reduce

from wearline.errors import InputError
from wearline.messages import Message
from wearline.parsing.account import Fact, listed, role_name
from wearline.parsing.cells import repeated
from wearline.parsing.dates import is_date
from wearline.parsing.headers import (
    CENTRE_WORDS,
    EDGE_WORDS,
    PRODUCT_WORDS,
    ROLES,
    STATISTICS,
    indicator_keys,
    parse_header,
    squashed,
    unit_named,
)
from wearline.parsing.layout import SheetColumn, SheetTable
from wearline.settings import Settings
from wearline.settings.inputs import Columns
from wearline.settings.planning import Indicator


class HeaderCounter:
    """Scores a row by how much it looks like the header."""

    def __init__(self, settings: Settings) -> None:
        named = [name for role in ROLES for name in configured(settings.columns, role)]
        self.named = {
            squashed(name) for name in named + [one.column or "" for one in settings.indicators]
        } - {""}
        self.readings = {key for one in settings.indicators for key in indicator_keys(one.name)}

    def __call__(self, row: list[str]) -> int:
        headers = [parse_header(text) for text in row[:600] if re.search(r"[^\W\d]", text)]
        known = {
            header.key
            for header in headers
            if squashed(header.text) in self.named or any(header.rank(role) is not None for role in ROLES)
        }
        # Labels and values in turn, as in "Route;RN4;Date;14/09/2016", must lose to a short header.
        has_reading = any(self.readings.intersection([header.key, *header.words]) for header in headers)
        numbers = [text for text in row if re.fullmatch(r"[-\d][\d.,:/ -]*", text)]
        dated = {text for text in numbers if self.readings and is_date(text)}
        if len(dated) < len(numbers):  # Data, unless nothing else looks like a header.
            return min(len(known), 1)
        has_reading |= bool(known) and len(dated) > 1
        return len(known) + (2 if known else 1) * has_reading


def configured(columns: Columns, role: str) -> list[str]:
    """The headers that the settings give for a role."""
    given = getattr(columns, role, None) or []
    return [given] if isinstance(given, str) else given


class Roles:
    """A table's columns by role. `used` records which columns were read as what, for the account."""

    def __init__(self, table: SheetTable, settings: Settings) -> None:
        self.table, self.settings = table, settings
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
            and all(column.header.rank(role) is None for role in ROLES)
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
        """A value that stands above the header, as a constant column."""
        names = [name] if name else configured(self.settings.columns, role)
        pairs = [pair for pair in self.table.above if any(map(pair[0].is_named, names))]
        if not pairs and not name:
            ignored = self.settings.columns.ignore
            known = (pair for pair in self.table.above if not any(map(pair[0].is_named, ignored)))
            pairs = [pair for pair in known if pair[0].rank(role) is not None]
            pairs.sort(key=lambda pair: pair[0].rank(role) or 0)
            if not pairs and role in self.table.titles:
                pairs = [(parse_header("title"), self.table.titles[role])]
        if not pairs:
            return None
        label, value = pairs[0]
        if label.text in self.table.changing:
            raise InputError(Message("structure.label_changes", label=label.text))
        name_given = Message("account.title") if label.text == "title" else label.text
        origin = Message("account.above", label=name_given)
        return SheetColumn(parse_header(origin.en), repeated(value, len(self.table.rows)), origin)

    def need(self, role: str, column: SheetColumn | None) -> SheetColumn:
        """As `take`, for a role that the file must have."""
        if column is None:
            raise self.missing(role_name(role), f"columns.{role}")
        return self.take(role, column)

    def take(
        self, role: str, *columns: SheetColumn, how: Message | str = "", topic: Message | None = None
    ) -> SheetColumn:
        """Record that these columns are read as `role`, and `how`. Returns the first."""
        self._taken.update(column.header.text for column in columns)
        labels = dict.fromkeys(column.label for column in columns)
        names = reduce(lambda first, second: Message("account.both", first=first, second=second), labels)
        finding = Message("account.how", columns=names, how=how) if how else listed([names])
        self.used[role] = Fact(topic or role_name(role), finding)
        return columns[0]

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
        column = self._single(found, Message("role.named_reading", name=indicator.name), setting)
        ours, theirs = unit_named(indicator.unit), column and column.header.unit
        if column and ours and theirs and ours != theirs:
            raise InputError(
                Message(
                    "header.other_unit", header=column.header.text, unit=indicator.unit, name=indicator.name
                )
            )
        return column

    def dated(self, indicator: Indicator) -> dict[str, SheetColumn]:
        """In a file with one column a campaign ("2016", "RL 2016"), an indicator's columns by their date."""
        keys = indicator_keys(indicator.name) | {squashed(indicator.column or indicator.name)}
        keys |= {""} if len(self.settings.indicators) == 1 else set()
        found: dict[str, list[SheetColumn]] = {}
        for column in self._open:
            text = column.header.text
            when = re.search(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}(T[\d:]+)?|(?<!\d)(19|20)\d\d(?!\d)", text)
            if when and parse_header(text.replace(when[0], " ")).key in keys:
                found.setdefault(when[0], []).append(column)
            elif when and "" in keys and is_date(text):
                found.setdefault(text, []).append(column)
        return {when: self._single(same, when, "columns.ignore") or same[0] for when, same in found.items()}

    def _suits(self, column: SheetColumn, role: str) -> bool:
        """Whether a column's values fit the role that its header suggests."""
        header = column.header
        if self._reserved.get(squashed(header.text), role) != role:
            return False
        if role in ("direction", "marking", "side", "lane"):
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


def _holds_markings(column: SheetColumn) -> bool:
    """Whether its values are places across the road, such as axe and rive droite, whatever its header."""
    words = CENTRE_WORDS | EDGE_WORDS
    sides = {"left", "right", "gauche", "droite", "d", "g", "line", "ligne"}
    said = [set(parse_header(text).words) for text in column.sample[:12]]
    return bool(said) and all(one & words and one <= words | sides for one in said)
