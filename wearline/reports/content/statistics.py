"""The statistics behind a plan, which come last."""

from wearline.reports.blocks import Blocks, Bullets, Cell, Entry, Gallery, Heading, grid, titled
from wearline.reports.charts.along import zone_colours
from wearline.reports.charts.zone import dendrogram
from wearline.reports.content.line import LineTables
from wearline.reports.plan import Row, grouped
from wearline.reports.words import NO_BREAK, Words

POLICY_COSTS = ("threshold", "age", "corrective")


def line_statistics(line: LineTables, words: Words) -> Blocks:
    if line.merges:
        yield Gallery([dendrogram(line.merges, zone_colours([row["zone"] for row in line.zones]), words)])
    costed = [rows for rows in grouped(line.zones, "zone").values() if rows[0]["threshold_cost_per_km_year"]]
    yield from titled(Heading(4, words("costs_title")), grid(words, (_costs(rows, words) for rows in costed)))
    notes = [
        words("on_line", line=words("zone_named", zone=row["zone"]), text=words.written(row))
        for row in line.zones
        if row["note"]
    ]
    if notes:
        yield Bullets(list(dict.fromkeys(notes)), "quiet")
    yield from model_blocks(line.models, words)
    yield from diagnostic_blocks(line.diagnostics, words)


def _costs(rows: list[Row], words: Words) -> Entry:
    entry: Entry = {"zone": rows[0]["zone"]}
    for policy in POLICY_COSTS:
        cost = words.money(rows[0][f"{policy}_cost_per_km_year"])
        entry[f"#policy_{policy}"] = Cell(
            cost, tone="strong" if rows[0]["recommended_policy"] == policy else "plain"
        )
    return entry | {
        "#papers_threshold": " ; ".join(words.number(row["threshold_approximate"]) for row in rows)
    }


def model_blocks(models: list[Row], words: Words, group: str = "zone") -> Blocks:
    fits: dict[tuple, list[Row]] = {}
    for row in models:
        fits.setdefault((row["zone"], row["indicator"], row["model"], row["method"]), []).append(row)
    entries = (_fit(rows, words, group) for rows in fits.values())
    return titled(Heading(4, words("models_title")), grid(words, entries, cards=True))


def _fit(rows: list[Row], words: Words, group: str) -> Entry:
    first = rows[0]
    model = " ".join(filter(None, [words.term("model", first["model"]), words.indicator(first["indicator"])]))
    known = [row for row in rows if row["estimate"] is not None]
    notes = "" if known else words.written(first)
    return {
        group: words.term(group, first["zone"]) if first["zone"] else words(f"every_{group}"),
        "model": Cell(model, words.term("fit", first["method"]) if first["method"] else ""),
        "estimates": Cell(
            " · ".join(_estimate(row, words).replace(" ", NO_BREAK) for row in known)
            or words("not_estimated"),
            notes,
        ),
        "#sample_size": words.number(first["sample_size"], 0),
        "rests_on": words.term("basis", first["basis"]) if first["basis"] else "",
    }


def _estimate(row: Row, words: Words) -> str:
    text = f"{words.term('parameter', row['parameter'])} {words.number(row['estimate'])}"
    if row["low"] is None or row["high"] is None:
        return text
    return f"{text} {words('range', low=words.number(row['low']), high=words.number(row['high']))}"


def diagnostic_blocks(diagnostics: list[Row], words: Words, group: str = "zone") -> Blocks:
    entries: list[Entry] = [
        {
            group: words.term(group, row["zone"]) if row["zone"] else words(f"every_{group}"),
            "test": words.term("test", row["test"]),
            "#statistic": words.number(row["statistic"]),
            "#p_value": words.p_value(row["p_value"]),
            "verdict": Cell(
                words.written(row, "verdict"),
                tone="strong" if row["rejected"] else "plain",
            ),
        }
        for row in diagnostics
    ]
    return titled(Heading(4, words("diagnostics_title")), grid(words, entries, cards=True))


def glossary(words: Words) -> Blocks:
    yield Heading(2, words("glossary_title"))
    yield Bullets(words("glossary").split("\n"), "quiet")
