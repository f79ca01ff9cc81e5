"""One known campaign, written in a random combination of layouts, units and spellings."""

import csv
import io
import random
from datetime import date

import xlsxwriter
import xlwt

MILE, YARD, FOOT, CHAIN = 1609.344, 0.9144, 0.3048, 20.1168
FRENCH_MONTHS = [
    "janv.",
    "févr.",
    "mars",
    "avr.",
    "mai",
    "juin",
    "juil.",
    "août",
    "sept.",
    "oct.",
    "nov.",
    "déc.",
]


class Shown:
    """A number in a workbook, with its number format."""

    def __init__(self, value, code):
        self.value, self.code = value, code


# Each is its headers, the step between points in metres, and the cells of the point number i.
# A pair among the headers is a name on the upper row and one below it.
LOCATIONS = {
    "metres": (
        [["Position (m)", "position_m", "Abscisse", "Distance en m", "Cumul"]],
        100,
        lambda i: [100 * i],
    ),
    "km": ([["PK", "Chainage (km)", "Km", "Point kilométrique"]], 100, lambda i: [i / 10]),
    "km with three decimals": ([["PK", "Chainage [km]"]], 100, lambda i: [f"{i // 10}.{i % 10}00"]),
    "marker": ([["PR", "Localisation", "PK"]], 100, lambda i: [f"{i // 10}+{i % 10}00"]),
    "typed marker": ([["Localisation"]], 100, lambda i: [f"PR {i // 10} + {i % 10 * 100:04}"]),
    "marker and offset": (
        [["PR", "PK", "Km", "Borne"], ["Abscisse", "Abs", "Offset (m)", "Mètres"]],
        100,
        lambda i: [i // 10, i % 10 * 100],
    ),
    "km and m under one name": (
        [[("Chainage", "km")], [("Chainage", "m")]],
        100,
        lambda i: [i // 10, i % 10 * 100],
    ),
    "miles": ([["Milepost", "Distance (mi)", "Miles"]], MILE / 10, lambda i: [i / 10]),
    "milepost and miles": (
        [["Milepost", "MP"], ["Offset (mi)", "Offset"]],
        MILE / 10,
        lambda i: [i // 10, i % 10 / 10],
    ),
    "milepost and feet": (
        [["Milepost", "Mile marker"], ["Offset (ft)", "Feet"]],
        MILE / 10,
        lambda i: [i // 10, i % 10 * 528],
    ),
    "miles and yards": (
        [["Miles", "Start miles"], ["Yards", "Yds"]],
        MILE / 8,
        lambda i: [i // 8, i % 8 * 220],
    ),
    "miles and chains": ([["Miles", "Mileage"], ["Chains"]], MILE / 8, lambda i: [i // 8, i % 8 * 10]),
    "miles and chains in a cell": (
        [["Mileage", "Location"]],
        MILE / 8,
        lambda i: [f"{i // 8}m {i % 8 * 10:02}ch"],
    ),
    "yards": ([["Chainage (yd)", "Distance (yards)", "Yards"]], 220 * YARD, lambda i: [220 * i]),
    "feet in cells": ([["Distance", "Position"]], 500 * FOOT, lambda i: [f"{500 * i} ft"]),
    "stations": (
        [["Station (ft)", "Station", "STA"]],
        350 * FOOT,
        lambda i: [f"{350 * i // 100}+{350 * i % 100:02}.00"],
    ),
    "stations by format": ([["Station"]], 350 * FOOT, lambda i: [Shown(350 * i, "0+00.00")]),
    "km by format": ([["Position", "Distance"]], 100, lambda i: [Shown(i / 10, '0.000" km"')]),
    "feet by format": ([["Chainage"]], 500 * FOOT, lambda i: [Shown(500 * i, '#,##0 "ft"')]),
}
READINGS = [
    [("RL", 0)],
    [("Rétroréflexion (mcd/m²/lx)", 0)],
    [("RL min", -35), ("RL moyen", 0), ("RL max", 45)],
    [("RL (max)", 45), ("RL (mean)", 0)],
    [(("RL", "Min"), -35), (("RL", "Moyenne"), 0), (("RL", "Max"), 45)],
    [
        (("Retroreflectivity", "Maximum"), 45),
        (("Retroreflectivity", "Minimum"), -35),
        (("Retroreflectivity", "Average"), 0),
    ],
    [(("RL (mcd/m²/lx)", "Left"), -20), (("RL (mcd/m²/lx)", "Right"), 20), (("RL (mcd/m²/lx)", "Mean"), 0)],
]
DIRECTIONS = [
    ("Sens 1", "Sens 2"),
    ("Direction 1", "Direction 2"),
    ("Northbound", "Southbound"),
    ("Aller", "Retour"),
    ("Vers Albi", "Vers Rodez"),
    ("Calzada A", "Calzada B"),
]
DATES = {
    "iso": lambda day: day.isoformat(),
    "day first": lambda day: f"{day:%d/%m/%Y}",
    "month first": lambda day: f"{day.month}/{day.day}/{day:%y}",
    "words": lambda day: f"{day.day} {FRENCH_MONTHS[day.month - 1]} {day.year}",
    "milliseconds": lambda day: str((day - date(1970, 1, 1)).days * 86_400_000),
    "serial": lambda day: Shown(day, "General"),
    "cell": lambda day: Shown(day, "dd/mm/yyyy"),
}


def written(seed):
    """A file's name and bytes, the choices made, and the truth: for each line, its (position, day, RL)."""
    rng = random.Random(seed)
    form = rng.choice(["csv", "csv", "xlsx", "xlsx", "xls"])
    location = rng.choice([name for name in LOCATIONS if form != "csv" or "format" not in name])
    dating = rng.choice([name for name in DATES if form != "csv" or name not in ("serial", "cell")])
    roads = rng.choice([["RD7"], ["RD7", "RN20"]])
    naming = rng.choice(
        ["column", "once"] + ["label", "names over values", "title", "file"] * (len(roads) == 1)
    )
    splitting = rng.choice(["none", "column", "captions", "tables"] + ["sheets"] * 2 * (form != "csv"))
    directions = ("",) if splitting == "none" else rng.choice(DIRECTIONS)
    place_names, step, place = LOCATIONS[location]
    readings, day = (
        rng.choice(READINGS),
        date(rng.randint(2015, 2024), rng.randint(3, 11), rng.randint(13, 28)),
    )
    columns = {rng.choice(["Route", "Road", "Ligne"]): "road"} if naming in ("column", "once") else {}
    columns |= {rng.choice(["Sens", "Direction"]): "direction"} if splitting == "column" else {}
    groups = [
        [(rng.choice(names), i) for i, names in enumerate(place_names)],
        [(name, 1000 + shift) for name, shift in readings],
    ]
    groups += [[(rng.choice(["Date", "Date de mesure", "Survey date"]), "date")]] + [
        [("Speed", "speed")]
    ] * rng.randint(0, 1)
    rng.shuffle(groups)
    columns |= dict(pair for group in groups for pair in group)
    header, merges = _header(list(columns), rng.choice(["merged", "blank", "repeated"]))
    first, count, truth, blocks = rng.choice([0, 10, 123]), rng.randint(12, 30), {}, []
    for number, direction in enumerate(directions):
        rows = []
        for road in roads:
            for order, i in enumerate(range(first, first + count)[:: rng.choice([1, -1])]):
                value = round(rng.uniform(0.7, 1.3) * (380, 120)[number], 1)
                cells = {
                    "road": road if naming == "column" or not order else "",
                    "direction": direction,
                    "date": DATES[dating](day),
                    "speed": rng.randint(60, 80),
                }
                cells |= dict(enumerate(place(i))) | {
                    1000 + shift: round(value + shift, 1) for _, shift in readings
                }
                rows.append([cells[key] for key in columns.values()])
                truth.setdefault((road, direction), []).append((round(i * step, 3), day, value))
        blocks.append((direction, rows))
    above = {
        "label": [["Route :", "RD7"]],
        "title": [["Relevé de la RD7"], []],
        "names over values": [["Operator", "Road", "Target speed"], ["MG", "RD7", 50]],
    }.get(naming, [])
    sheets = {"Mesures": [*above, *header]} if splitting in ("none", "column", "captions") else {}
    for direction, rows in blocks:
        if splitting == "sheets":
            sheets[direction] = [*above, *header, *rows]
        elif splitting == "tables":
            sheets["Mesures"] = [*sheets.get("Mesures", above), [direction], *header, *rows, []]
        else:
            sheets["Mesures"] += [[direction]] * (splitting == "captions") + rows
    merges = [(len(above), *merge) for merge in merges if splitting != "tables"]
    data = (
        as_text(sheets["Mesures"], rng.choice(";,\t"))
        if form == "csv"
        else as_workbook(sheets, form, rng.random() < 0.3, merges)
    )
    name = f"{'RD7_2020' if naming == 'file' else 'export'}.{form}"
    return (
        name,
        data,
        (form, location, dating, naming, splitting, directions, header),
        sorted(map(sorted, truth.values())),
    )


def _header(names, style):
    """The header's rows, and the columns that each merged upper name spans."""
    if not any(isinstance(name, tuple) for name in names):
        return [names], []
    upper, lower = map(
        list, zip(*(name if isinstance(name, tuple) else (name, "") for name in names), strict=True)
    )
    spans = [
        (upper.index(name), upper.index(name) + upper.count(name) - 1)
        for name in set(upper)
        if upper.count(name) > 1
    ]
    if style != "repeated":
        upper = [name if upper.index(name) == i else "" for i, name in enumerate(upper)]
    return [upper, lower], sorted(spans) * (style == "merged")


def as_text(rows, delimiter=";"):
    def cell(value):
        is_number = isinstance(value, float) or (str(value).replace(".", "", 1).isdigit())
        return str(value).replace(".", ",") if delimiter == ";" and is_number else value

    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows([map(cell, row) for row in rows])
    return buffer.getvalue().encode()


def as_workbook(sheets, form="xlsx", is_1904=False, merges=()):
    """`merges` are (row, first column, last column), in every sheet."""
    buffer, zero = io.BytesIO(), date(1904, 1, 1) if is_1904 else date(1899, 12, 30)
    book = (
        xlwt.Workbook()
        if form == "xls"
        else xlsxwriter.Workbook(buffer, {"date_1904": is_1904, "in_memory": True})
    )
    book.dates_1904, styles = is_1904, {}
    for name, rows in sheets.items():
        sheet = book.add_sheet(name) if form == "xls" else book.add_worksheet(name)
        for row, first, last in merges:
            sheet.merged_ranges.append((row, row, first, last)) if form == "xls" else sheet.merge_range(
                row, first, row, last, ""
            )
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                cell = Shown(cell, "dd/mm/yyyy") if isinstance(cell, date) else cell
                value, code = (cell.value, cell.code) if isinstance(cell, Shown) else (cell, "General")
                if code not in styles:
                    styles[code] = (
                        xlwt.easyxf(num_format_str=code)
                        if form == "xls"
                        else book.add_format({"num_format": code})
                    )
                sheet.write(i, j, (value - zero).days if isinstance(value, date) else value, styles[code])
    book.save(buffer) if form == "xls" else book.close()
    return buffer.getvalue()


def as_read(verdict):
    """A verdict's readings in the form of `written`'s truth."""
    return sorted(
        sorted(zip(rows["position_m"].round(3), rows["date"].dt.date, rows["rl"], strict=True))
        for _, rows in verdict.valid["campaign"].groupby("line", observed=True)
    )
