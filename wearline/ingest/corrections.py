"""Which stored rows a later file replaces.

Files of one batch never correct each other: their readings are averaged, so their order is of no account.
The outcome follows from the accepted files alone, so withdrawing a correction brings back what it replaced.
"""

import re
from datetime import timedelta

import numpy as np
import pandas as pd

from wearline.arrays import Bools
from wearline.dates import campaign_numbers
from wearline.ingest.recording import newest_done
from wearline.messages import Message, Notice
from wearline.network.names import plain
from wearline.settings import Settings
from wearline.storage.catalogue import Catalogue, Kind, StoredFile
from wearline.storage.contents import read_table, write_table
from wearline.storage.surveys import point_numbers, summarise
from wearline.storage.workspace import Workspace

KEYS: dict[Kind, list[str]] = {
    "works": ["line", "from_m", "to_m", "date"],
    "register": ["line", "from_m", "to_m"],
    "markers": ["line", "department", "marker"],
    "pipes": ["id"],
    "failures": ["id", "date"],
}
# Kinds in which a key has one value. Between two files of one batch, the later name wins.
UNIQUE: tuple[Kind, ...] = ("markers", "pipes")
CORRECTED = r"corrig\w*|correct\w*|rectifi\w*|fixed|fix|revis\w*"
VERSION = rf"([-_. ]+({CORRECTED}|final\w*|v ?\d+|rev ?\d*|new|copy|copie)|[-_ ]*\(\d+\))+$"


def apply_corrections(workspace: Workspace, catalogue: Catalogue, settings: Settings) -> None:
    """Bring each accepted file's `current` tables, surveys and notices up to date, in the catalogue given."""
    files = catalogue.accepted()
    for index, entry in enumerate(files):
        later = [other for other in files[index + 1 :] if _may_correct(other, entry, settings)]
        if entry.compared_with != (marks := [f"{other.sha256}:{other.batch}" for other in later]):
            entry.compared_with, entry.corrections = marks, []
            for kind in entry.valid:
                _correct(workspace, entry, kind, [other for other in later if kind in other.valid], settings)


def _may_correct(new: StoredFile, old: StoredFile, settings: Settings) -> bool:
    """A quick test, from the catalogue alone, of whether two files' rows need comparing."""
    kinds = set(new.valid) & set(old.valid)
    if kinds.intersection(UNIQUE):
        return True
    if not kinds:
        return False
    if new.batch == old.batch:  # Never a correction, but it deserves a warning if it looks like one.
        if kinds != {"campaign"} or not (_is_namesake(new, old) or _is_namesake(old, new)):
            return False
    elif kinds != {"campaign"} or _is_redated(new, old):
        return True
    if not (new.period and old.period) or new.names.keys().isdisjoint(old.names):
        return False
    gap = timedelta(days=settings.campaigns.gap_days)
    return new.period[0] - gap <= old.period[1] and old.period[0] <= new.period[1] + gap


def _is_namesake(new: StoredFile, old: StoredFile) -> bool:
    """The same name, give or take the extension and an ending such as "v2" or "corrigé"."""
    stems = [plain(entry.name).rpartition(".")[0] or entry.name for entry in (new, old)]
    says_so = re.search(rf"(?<![a-z])({CORRECTED})(?![a-z])", stems[0]) is not None
    return says_so or re.sub(VERSION, "", stems[0]) == re.sub(VERSION, "", stems[1])


def _is_redated(new: StoredFile, old: StoredFile) -> bool:
    """The very same readings under the same name: only their date, line or positions were mended."""
    return new.batch > old.batch and bool(new.values) and new.values == old.values and _is_namesake(new, old)


def _correct(
    workspace: Workspace, entry: StoredFile, kind: Kind, later: list[StoredFile], settings: Settings
) -> None:
    rows = read_table(workspace, entry.valid[kind])
    changed = False
    for other in later:
        before = len(rows)
        if kind == "campaign":
            newer = read_table(workspace, other.valid[kind], entry.names)
            rows, replaced, averaged = _correct_readings(rows, newer, entry, other, settings)
            entry.corrections += [_averaged(entry, other, averaged)] * bool(averaged and not replaced)
        else:
            rows = rows[~_replaced_rows(rows, read_table(workspace, other.valid[kind]), entry, other, kind)]
            replaced = before - len(rows)
        entry.corrections += [_superseded(entry, other, replaced, len(rows))] * bool(replaced)
        changed |= bool(replaced)
    entry.current[kind] = write_table(workspace, rows) if changed else entry.valid[kind]
    if kind == "campaign":
        entry.surveys = summarise(rows, settings)
    if kind == "works":
        entry.newest_done = newest_done(rows)
    if kind == "failures":
        entry.newest_failure = rows["date"].max().date() if len(rows) else None


def _replaced_rows(
    old: pd.DataFrame, new: pd.DataFrame, entry: StoredFile, other: StoredFile, kind: Kind
) -> Bools:
    """Which old rows the new file replaces: those of the same key, or all if it is a new edition."""
    if kind == "geometry":
        return _redrawn(old, new) & (other.batch > entry.batch)
    found = _has_key(old, new, KEYS[kind])
    if kind == "works" and ("planned" in old or "planned" in new):
        # Every team's work list has the same name, so one only ever replaces the rows that it repeats.
        are_lists = "planned" in old and "planned" in new
        return _has_key(old, new, ["line", "from_m", "to_m", "planned"]) | found if are_lists else found
    if kind == "register" and not _is_namesake(other, entry):
        return np.zeros(len(old), dtype=bool)  # It may give the same stretches other attributes.
    if kind == "register":
        # A new edition may cut its lines at other places, so it is recognised by the lines that it lists.
        found |= old["line"].isin(new["line"]).to_numpy() & (2 * len(new) >= len(old))
    # A short log may have most of its rows mended: it is about as long as before, and over the same days.
    is_mended = kind == "works" and 2 * len(new) >= len(old) and new["date"].min() <= old["date"].max()
    is_edition = other.batch > entry.batch and _is_namesake(other, entry)
    is_edition = is_edition and bool(2 * found.sum() >= len(old) or is_mended)
    if is_edition and kind in ("works", "failures") and len(new):
        # An export of the last few years says nothing of those before.
        return found | (old["date"].dt.year >= new["date"].min().year).to_numpy()
    return found | is_edition


def _redrawn(old: pd.DataFrame, new: pd.DataFrame) -> Bools:
    """The features that a later file draws again: its pipes, or those in the extent that it gives a line."""
    if "id" in old:
        return old["id"].isin(new["id"]).to_numpy()
    extents = new.groupby("line").agg({"from_m": "min", "to_m": "max"}).reindex(old["line"]).to_numpy()
    middles = (old["from_m"] + old["to_m"]).to_numpy() / 2
    return old["line"].isin(new["line"]).to_numpy() & ~((middles < extents[:, 0]) | (middles > extents[:, 1]))


def _has_key(old: pd.DataFrame, new: pd.DataFrame, keys: list[str]) -> Bools:
    return pd.MultiIndex.from_frame(old[keys]).isin(pd.MultiIndex.from_frame(new[keys]))


def _correct_readings(
    old: pd.DataFrame, new: pd.DataFrame, entry: StoredFile, other: StoredFile, settings: Settings
) -> tuple[pd.DataFrame, int, int]:
    """What is left of `old`, how many readings were replaced, and how many are now averaged with new ones."""
    if _is_redated(other, entry):
        return old[:0], len(old), 0
    names = [one.name for one in settings.indicators]
    replaced, shared = np.zeros((len(names), len(old)), dtype=bool), np.zeros(len(old), dtype=bool)
    new_lines, is_namesake = new.groupby("line").indices, _is_namesake(other, entry)
    for line, at in old.groupby("line").indices.items():
        if line not in new_lines:
            continue
        both = pd.concat([old.iloc[at], new.iloc[new_lines[line]]])
        is_old = np.arange(len(both)) < len(at)
        for index, name in enumerate(names):
            is_new = ~is_old & both[name].notna().to_numpy()
            found, same_point = _replaced_readings(both, is_old, is_new, is_namesake, settings)
            was_read = both[name].notna().to_numpy()[is_old]
            replaced[index, at] = found & was_read & (other.batch > entry.batch)
            shared[at] |= same_point & was_read
    left = old.assign(**{name: old[name].mask(found) for name, found in zip(names, replaced, strict=True)})
    return left.dropna(how="all", subset=names), int(replaced.any(axis=0).sum()), int(shared.sum())


def _replaced_readings(
    line: pd.DataFrame, is_old: Bools, is_new: Bools, is_namesake: bool, settings: Settings
) -> tuple[Bools, Bools]:
    """Which of a line's old readings the new ones replace, and which share a point and campaign with them.

    Any file replaces a reading of the same place and day. A namesake replaces those of the same place and
    campaign, and the whole campaign if it reads half of its points.
    """
    days, positions = line["date"].to_numpy("datetime64[D]"), line["position_m"].to_numpy()
    campaign = campaign_numbers(days, settings.campaigns.gap_days)

    def repeated(place: np.ndarray, when: np.ndarray) -> Bools:
        keys = place.astype(np.int64) * 1_000_000 + when.astype(np.int64)
        return np.isin(keys[is_old], keys[is_new])

    same_point = repeated(point_numbers(positions, settings), campaign)
    found = repeated(np.round(positions * 100), campaign if is_namesake else days)
    if is_namesake:
        old = campaign[is_old]
        found |= (2 * np.bincount(old, same_point) >= np.bincount(old))[old]
    return found, same_point


def _superseded(old: StoredFile, new: StoredFile, count: int, left: int) -> Notice:
    return Notice.of(Message("superseded", count=count, left=left, **_named(old, new)))


def _averaged(old: StoredFile, new: StoredFile, count: int) -> Notice:
    return Notice.of(Message("averaged", count=count, **_named(old, new)))


def _named(old: StoredFile, new: StoredFile) -> dict[str, str]:
    return {"old": old.name, "old_checksum": old.sha256[:8], "new": new.name, "checksum": new.sha256[:8]}
