"""What a workbook knows of its cells besides their values: number formats, formulas and its calendar.

The library that reads the values gives none of these, so they are looked up in the file itself.
"""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import unescape
from posixpath import basename
from typing import NamedTuple

from wearline.parsing.headers import unit_named

Place = tuple[int, int]  # row and column, from 0


class NumberFormat(NamedTuple):
    """What a format adds to a number. 0+00.00 has a `plus` before 2 digits, and 0000 a `width` of 4."""

    prefix: str = ""
    plus: int = 0
    width: int = 0
    unit: str = ""

    def shown(self, value: float) -> str:
        """The number as the format shows it, but in full precision and without the unit.

        >>> read_format("0+00.00").shown(1050.125), read_format('"RD"000').shown(7)
        ('10+50.125', 'RD007')
        """
        whole, point, decimals = f"{abs(value):.15g}".partition(".")
        if self.plus:
            whole = f"{whole[: -self.plus] or 0}+{whole[-self.plus :].zfill(self.plus)}"
        return f"{self.prefix}{'-' * (value < 0)}{whole.zfill(self.width)}{point}{decimals}"


@dataclass
class CellFormats:
    """By sheet name: the cells whose format adds a meaning, and the formulas that were never computed."""

    formats: defaultdict[str, dict[Place, NumberFormat]] = field(default_factory=lambda: defaultdict(dict))
    uncomputed: defaultdict[str, list[Place]] = field(default_factory=lambda: defaultdict(list))
    is_1904: bool = False


def read_format(code: str) -> NumberFormat | None:
    """The meaning in a spreadsheet's format code, or None if it only styles the number."""
    code = re.sub(r"\[[^\]]*\]|[_*].", "", code.split(";")[0]).replace("General", "0")
    parts = re.fullmatch(r'((?:"[^"]*"|\\.| )*)([#0](?:[#0,.+]|"\+"|\\\+)*)((?:"[^"]*"|\\.|[ m])*)', code)
    if not parts:
        return None
    before, digits, after = (re.sub(r'["\\]', "", part) for part in parts.groups())
    plus, is_scaled = re.search(r"\+([#0]+)", digits), digits.endswith(",")
    found = NumberFormat(
        prefix=before if re.fullmatch(r"[A-Z]{1,3}[ .-]*", before) else "",
        plus=len(plus[1]) if plus else 0,
        width=len(digits) if re.fullmatch("00+", digits) else 0,
        unit="" if is_scaled else unit_named(after) or "",
    )
    return found if any(found) else None


def read_cell_formats(data: bytes) -> CellFormats:
    if not data.startswith(b"PK"):
        return _of_xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return _of_xlsx(archive)
        return _of_ods(archive.read("content.xml")) if "content.xml" in archive.namelist() else CellFormats()


def _attributes(xml: bytes, tag: str) -> list[dict[str, str]]:
    """The attributes of each such tag, without their namespace prefixes."""
    tags = re.findall(rf'<(?:\w+:)?{tag}((?:\s+[\w:-]+="[^"]*")*)\s*/?>', xml.decode(errors="replace"))
    return [{name: unescape(value) for name, value in re.findall(r'([\w-]+)="([^"]*)"', one)} for one in tags]


def _of_xlsx(archive: zipfile.ZipFile) -> CellFormats:
    members = {basename(name): name for name in archive.namelist() if name.startswith("xl/")}
    book, links = archive.read("xl/workbook.xml"), archive.read(members["workbook.xml.rels"])
    targets = {link["Id"]: basename(link["Target"]) for link in _attributes(links, "Relationship")}
    styles = _xlsx_styles(archive.read(members["styles.xml"])) if "styles.xml" in members else {}
    found = CellFormats(is_1904=bool(re.search(rb'date1904="(1|true)"', book)))
    is_provisional = bool(re.search(rb'fullCalcOnLoad="(1|true)"', book))
    for sheet in _attributes(book, "sheet"):
        if (member := members.get(targets.get(sheet.get("id", ""), ""))) is None:
            continue
        xml = archive.read(member)
        found.uncomputed[sheet["name"]] = _uncomputed(xml, is_provisional)
        styled = rb'<(?:\w+:)?c\s(?=[^>]*\bs="(%b)")[^>]*\br="([A-Z]+)(\d+)"' % b"|".join(styles)
        for style, letters, number in re.findall(styled, xml) if styles else ():
            found.formats[sheet["name"]][_place(letters, number)] = styles[style]
    return found


def _xlsx_styles(xml: bytes) -> dict[bytes, NumberFormat]:
    codes = {one["numFmtId"]: read_format(one["formatCode"]) for one in _attributes(xml, "numFmt")}
    cell_styles = re.search(rb"cellXfs.*cellXfs>", xml, re.DOTALL)
    used = (
        codes.get(one.get("numFmtId", ""))
        for one in _attributes(cell_styles[0] if cell_styles else b"", "xf")
    )
    return {b"%d" % index: found for index, found in enumerate(used) if found}


def _uncomputed(xml: bytes, is_provisional: bool) -> list[Place]:
    """Formulas without a result. Some programs write 0 for every one, and ask to recalculate on opening."""
    if not re.search(rb"[<:]f[\s>]", xml):
        return []
    formula = rb'<(?:\w+:)?c\s(?=[^>]*\br="([A-Z]+)(\d+)")([^>]*)>\s*<(?:\w+:)?f[\s>](.*?)</(?:\w+:)?c>'
    columns: defaultdict[bytes, dict[Place, bytes | None]] = defaultdict(dict)
    for letters, number, attributes, body in re.findall(formula, xml, re.DOTALL):
        result = re.search(rb"[<:]v>([^<]+)<", body)
        if result or b't="str"' not in attributes or is_provisional:  # Empty text is a result too.
            columns[letters][_place(letters, number)] = result[1] if result else None
    found = []
    for results in columns.values():
        is_all_zero = is_provisional and set(results.values()) <= {b"0", None}
        found += [place for place, result in results.items() if is_all_zero or not any(results.values())]
    return found


def column_number(letters: bytes) -> int:
    """1 for A, 27 for AA."""
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def _place(letters: bytes, number: bytes) -> Place:
    return int(number) - 1, column_number(letters) - 1


def _of_xls(data: bytes) -> CellFormats:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        logfile=io.StringIO(),
        ignore_workbook_corruption=True,
    )
    codes = {key: read_format(one.format_str or "") for key, one in book.format_map.items()}
    styles = [codes.get(style.format_key) for style in book.xf_list]
    found = CellFormats(is_1904=book.datemode == 1)
    for sheet in book.sheets() if any(styles) else ():
        for row in range(sheet.nrows):
            for column in range(sheet.row_len(row)):
                if style := styles[sheet.cell_xf_index(row, column)]:
                    found.formats[sheet.name][row, column] = style
    return found


def ods_cells(content: bytes) -> Iterator[tuple[str, range, range, re.Match[bytes]]]:
    """The sheet, rows, columns and tag of each cell of an ods file, which says how often either repeats."""
    sheet, rows, column = "", range(0), 0
    for tag in re.finditer(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^>]*|/)?>", content):
        repeats = re.search(rb'-repeated="(\d{1,12})"', tag[0])
        count = int(repeats[1]) if repeats else 1
        if tag[1] == b"table":
            sheet, rows = "".join(one.get("name", "") for one in _attributes(tag[0], "table")), range(0)
        elif tag[1] == b"table-row":
            rows, column = range(rows.stop, rows.stop + count), 0
        else:
            yield sheet, rows, range(column, column := column + count), tag


def _of_ods(content: bytes) -> CellFormats:
    """An ods cell holds the text that it shows, from which its format follows."""
    found = CellFormats(is_1904=bool(re.search(rb'null-date[^>]*"1904-01-01', content)))
    shown = re.compile(rb"\s*<text:p>([A-Z]{1,3}[ .-]?)?-?(\d[\d.,+]*)([^<]*)</text:p>")
    for sheet, rows, columns, tag in ods_cells(content):
        if b":formula=" in tag[0] and b"value-type" not in tag[0]:
            found.uncomputed[sheet].append((rows.start, columns.start))
        elif b'"float"' in tag[0] and (parts := shown.match(content, tag.end())):
            before, digits, after = (part.decode() for part in parts.groups(b""))
            zeros = re.sub(r"\d", "0", digits) if "+" in digits or re.fullmatch(r"0\d+", digits) else "0"
            if style := read_format(f'"{before}"{zeros}"{after}"'):
                found.formats[sheet] |= {(row, column): style for row in rows for column in columns}
    return found
