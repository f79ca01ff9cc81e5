"""What validation tells the readers of a run, beside the table of rows set aside."""

import pandas as pd

from wearline.messages import Message, Notice, verbatim
from wearline.network.roads import Roads, parts_of_name, renamed
from wearline.settings import Settings
from wearline.storage.catalogue import Catalogue, Survey
from wearline.validation.misreading_notices import across_files
from wearline.validation.survey_statistics import is_believable

# Fewer repeated readings than this are ordinary second passes. The figure is a judgement.
MANY_REPEATS = 10
# A network may be in a very bad state, but not five times past its limit on every line.
WORST_NETWORK = 5
NAMES_LISTED = 10


def on_set_aside(file: str, aside: pd.DataFrame) -> list[Notice]:
    """Rows without a reading are ordinary, and are only listed in the table of rows set aside."""
    found, counts = [], aside["code"].value_counts().drop("no_reading", errors="ignore").sort_index()
    if filtered := counts.get("filtered"):
        found.append(Message("rows_filtered", file=file, count=filtered))
    if len(counts := counts.drop("filtered", errors="ignore")):
        # The rules' codes are English words, so French gives their labels instead.
        causes = [
            verbatim(f"{code} {count}", Message("on_line", line=Message(f"aside_{code}"), text=count).fr)
            for code, count in counts.items()
        ]
        found.append(Message("rows_set_aside", file=file, count=counts.sum(), causes=causes))
    return [Notice.of(message) for message in found]


def on_coverage(file: str, survey: Survey, share: float) -> Notice:
    return Notice.of(Message("low_coverage", file=file, day=survey.first, share=share), survey.line)


def on_restarting_markers(file: str, rows: pd.DataFrame) -> list[Notice]:
    """Without départements, a marker read twice in a day may be two runs, or two places."""
    if "~marker" not in rows:
        return []
    marked = rows[rows["~spacing_m"].notna() & (rows["~department"] == "")]
    if marked.duplicated(["line", "position_m", "date"]).sum() < MANY_REPEATS:
        return []
    return [Notice.of(Message("markers_repeated", file=file))]


def on_refusal(file: str, reason: Message | str) -> Notice:
    return Notice.of(Message("file_refused", file=file, reason=reason))


def on_levels(surveys: list[Survey], settings: Settings) -> list[Notice]:
    """Readings that are all far from the limit are probably not in its unit."""
    found = []
    for one in settings.indicators:
        levels = sorted(survey.levels[one.name] for survey in surveys if one.name in survey.levels)
        if levels and not any(is_believable(level, one, WORST_NETWORK) for level in levels):
            level = levels[len(levels) // 2]
            found.append(Message("limit_unit", indicator=one.name.upper(), level=level, limit=one.limit))
    return [Notice.of(message) for message in found]


def on_store(catalogue: Catalogue, settings: Settings, roads: Roads | None = None) -> list[Notice]:
    """What only shows across files: a filter that met no column, works on a line that nothing measures."""
    files = catalogue.accepted()
    applied = {column for entry in files for column in entry.filters}
    unused = [one.column for one in settings.filters if files and one.column not in applied]
    found = [Message("filter_unused", column=column) for column in unused]
    surveys = [survey for entry in files for survey in entry.surveys]
    measured = {survey.line for survey in surveys}
    roads = roads or Roads({line: parts_of_name(line) for line in measured})
    for kind in ("works", "register") if measured else ():
        named = {name for entry in catalogue.accepted(kind) for name in entry.names.values()}
        if unknown := sorted(name for name in named if not roads.lines_of(name)):
            lines = unknown[:NAMES_LISTED] + ["…"] * (len(unknown) > NAMES_LISTED)
            found.append(Message(f"{kind}_without_readings", lines=lines))
    if unused := [old for old in settings.aliases if not roads.lines_of(renamed(old, settings.aliases))]:
        found += [Message("alias_unused", names=unused)] * bool(measured)
    return [*map(Notice.of, found), *on_levels(surveys, settings), *across_files(catalogue, settings)]


def on_identifiers(matched: dict[str, str]) -> list[Notice]:
    """From `Store.matched_identifiers`."""
    return [
        Notice.of(Message("identifiers_matched", count=len(matched), given=given, known=matched[given]))
        for given in sorted(matched)[:1]
    ]
