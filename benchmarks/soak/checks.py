"""What must hold in the soak test. Each check returns the list of what is wrong."""

import io
import json
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow.parquet as pq

from benchmarks.soak.rig import Received
from tests.support.mail import attachments
from wearline.storage.store import Store

# A kill or a full disk this soon after a mail's end can come before its sender has recorded the answer.
RECORDING_SECONDS = 5
DECISIONS = ["line", "from_m", "to_m", "due", "reason"]


def half_published(reports: Path, like: Path) -> list[str]:
    """Every visible folder of `reports` must have, whole, each file that the folder `like` has."""
    wrong = []
    for run in (path for path in reports.glob("*") if not path.name.startswith(".")):
        for name in (path.name for path in like.glob("*.*") if path.name != "changes.parquet"):
            try:
                _read(run / name)
            except Exception as error:
                wrong.append(f"{run.name}/{name}: {error!r}")
    return wrong


def lost_readings(workspace: Path, undisturbed: Path) -> list[str]:
    same = Store(workspace).readings().equals(Store(undisturbed).readings())
    return [] if same else ["the store's readings differ from those of the undisturbed workspace"]


def teams_behind(
    plan: Path, folders: dict[Path, str], addresses: dict[str, str], log: list[Received]
) -> list[str]:
    """Each folder's newest parcel and each address's last mail must have the `plan` of its line."""
    sections = pd.read_parquet(plan / "sections.parquet")
    held = {}
    for folder, line in folders.items():
        held[str(folder), line] = (max(folder.glob("[0-9]*")) / "sections.parquet").read_bytes()
    for address, line in addresses.items():
        last = [mail for mail in log if address in mail.to][-1]
        held[address, line] = attachments(last.message)["sections.parquet"]
    return [
        f"{place} does not hold the latest plan"
        for (place, line), data in held.items()
        if pd.read_parquet(io.BytesIO(data))[DECISIONS].to_csv(index=False)
        != sections.loc[sections["line"] == line, DECISIONS].to_csv(index=False)
    ]


def second_copies(
    log: list[Received], accept_seconds: float, upsets: list[tuple[float, float]]
) -> tuple[int, list[str]]:
    """The number of second copies, and those not allowed. `upsets` has the spans of kills and full disks.

    A copy is a mail to the same address with the same Message-ID or, for a plan, the same sections.
    """
    copies = defaultdict(list)
    for mail in log:
        content = attachments(mail.message).get("sections.parquet") or mail.message["Message-ID"]
        for address in mail.to:
            copies[address, content].append(mail)
    pairs = [(address, *pair) for (address, _), mails in copies.items() for pair in pairwise(mails)]
    wrong = []
    for address, first, second in pairs:
        recorded = first.time + first.pause + RECORDING_SECONDS
        was_upset = any(start <= recorded and first.time - 1 <= end for start, end in upsets)
        if not (first.pause > accept_seconds or was_upset):
            wrong.append(f"{address} got a second copy of a mail that was known to be accepted")
        if first.message["Message-ID"] != second.message["Message-ID"]:
            wrong.append(f"{address} got a second copy under another Message-ID")
    return len(pairs), wrong


def _read(path: Path) -> None:
    if path.suffix == ".parquet":
        pq.read_table(path)
    elif path.suffix == ".xlsx":
        openpyxl.load_workbook(path)
    elif path.suffix == ".json":
        json.loads(path.read_bytes())
    elif path.suffix == ".html" and "</html>" not in path.read_text("utf-8"):
        raise ValueError("the page is cut short")
    else:
        path.stat()
