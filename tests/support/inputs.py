"""Made-up input files, and a workspace to drop them in."""

import numpy as np

from wearline.ingest.intake import take_in
from wearline.ingest.preview import clean_csv
from wearline.ingest.withdrawal import withdraw
from wearline.parsing.reader import read_file
from wearline.settings.loading import make_settings
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace
from wearline.validation.rules import check_directly
from wearline.validation.verdicts import validate


def levels(median, count=40, seed=0):
    return (median * np.random.default_rng(seed).uniform(0.8, 1.2, count)).round(4).tolist()


def campaign(day, values, line="RN4", start=0, step=100, column="rl"):
    rows = [f"{line},{start + step * i:g},{day},{value}" for i, value in enumerate(values)]
    return "\n".join([f"line,position_m,date,{column}", *rows]) + "\n"


def verdict_on(content, name="file.csv", markers=None, **given):
    """Raises InputError if the file cannot be read at all."""
    settings = make_settings(given)
    data = content.encode() if isinstance(content, str) else content
    return validate([read_file(data, name, settings, markers)], [], settings, check_directly)[0]


def cleaned(content, name="file.csv", markers=None, **given):
    verdict = verdict_on(content, name, markers, **given)
    assert not verdict.refusal
    return clean_csv(verdict, *verdict.valid)


def readings_of(verdict):
    """The valid readings in the file's order, with the lines' names as spelt."""
    rows = verdict.valid["campaign"].sort_values("row", kind="stable")
    return rows.assign(line=rows["line"].astype(str).map(verdict.names))


def codes(verdict):
    return [notice.code for notice in verdict.notices]


def set_aside(verdict):
    return [tuple(row) for row in verdict.aside[["row", "code"]].to_numpy()]


class Desk:
    """A workspace, its settings, and what an operator does with them."""

    def __init__(self, root, **given):
        self.workspace = Workspace(root)
        self.workspace.create()
        self.set(**given)

    def set(self, **given):
        self.settings = make_settings({"files": {}} | given, {"files.settle_seconds": 0})

    def drop(self, files):
        for name, content in files.items():
            path = self.workspace.inbox / name
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)

    def run(self, dropped=None, files=None, checker=check_directly):
        self.drop(dropped or {})
        return take_in(self.workspace, self.settings, files, checker)

    def withdraw(self, file, undo=False):
        return withdraw(self.workspace, self.settings, str(file), undo=undo)

    @property
    def store(self):
        return Store(self.workspace)

    @property
    def codes(self):
        return [notice.code for notice in self.store.notices()]
