"""How each input file was understood: what was read as what, and what was not used."""

from wearline.reports.blocks import Blocks, Cell, Entry, Heading, Text, grid, titled
from wearline.reports.plan import PublishedPlan, Row, grouped
from wearline.reports.words import Words
from wearline.tables.inputs import FILES

# The page stays readable with this many layouts, and this many files or facts for each. The table has all.
MOST_LAYOUTS, MOST_FILES, MOST_FACTS = 20, 4, 16


def input_blocks(plan: PublishedPlan) -> Blocks:
    """Files that were read alike share a row, and those with something left unused come first."""
    words, layouts = plan.words, dict[tuple[str, str], list[str]]()
    for file, facts in grouped(plan.rows(FILES), "file").items():
        used, ignored = (
            _told([one for one in facts if one["ignored"] == flag], words) for flag in (False, True)
        )
        layouts.setdefault((used, ignored), []).append(file)
    entries: list[Entry] = [
        {
            "file": Cell(", ".join(files[:MOST_FILES]), _more(len(files) - MOST_FILES, words)),
            "files_read_as": Cell(used, tone="listed"),
            "files_not_used": ignored and Cell(ignored, tone="listed"),
        }
        for (used, ignored), files in sorted(layouts.items(), key=lambda layout: not layout[0][1])
    ]
    if entries:
        more = [Text(words("files_more_layouts", count=len(entries) - MOST_LAYOUTS), "quiet")]
        table = [*grid(words, entries[:MOST_LAYOUTS], cards=True), *more * (len(entries) > MOST_LAYOUTS)]
        heading = Heading(2, words("files_title"), "files", words("files_short"))
        yield from titled(heading, [Text(words("files_intro"), "quiet"), *table])


def _told(facts: list[Row], words: Words) -> str:
    texts = (
        words("files_fact", topic=words.written(one, "topic"), finding=words.written(one, "finding"))
        for one in facts
    )
    distinct = list(dict.fromkeys(texts))
    return "\n".join(distinct[:MOST_FACTS] + ["…"] * (len(distinct) > MOST_FACTS))


def _more(count: int, words: Words) -> str:
    return words("files_more", count=count) if count > 0 else ""
