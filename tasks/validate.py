"""The validate step: read the files, check them with Great Expectations, and commit them to the store."""

from datetime import date
from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from expectations.runner import SuiteRunner
from tasks.support.artifacts import leave_summary
from wearline.ingest.arrivals import Arrivals, IngestOutcome
from wearline.ingest.intake import admit
from wearline.messages import Message
from wearline.storage.results import write_validation
from wearline.storage.store import Store

# Failed expectations listed in the Prefect UI: a screenful.
MOST_LISTED = 40


@task(name="validate", cache_policy=NO_CACHE)
def validate(arrivals: Arrivals) -> IngestOutcome:
    """Validate the new files, and stored ones again if the settings for reading or a suite have changed.

    The store itself remembers each verdict, so Prefect's cache is not needed.
    """
    return admit(arrivals, SuiteRunner())


def publish_validation(workspace: Path, draft: Path, as_of: date | None = None) -> None:
    """Write the results of all the files into a run's draft, and leave their summary in Prefect."""
    rows = write_validation(Store(workspace), draft, as_of)
    files, met = len({row["file"] for row in rows}), sum(row["success"] is True for row in rows)
    totals = Message("validation_summary.totals", count=files, met=met, total=len(rows))
    unmet = [row for row in rows if row["success"] is False]
    listed = [_unmet(row) for row in sorted(unmet, key=lambda row: row["author"])[:MOST_LISTED]]
    if len(unmet) > MOST_LISTED:
        listed.append(Message("validation_summary.more", count=len(unmet) - MOST_LISTED))
    parts = {"title": [totals], "unmet_title": listed}
    leave_summary(
        "validation",
        workspace,
        [
            (Message(f"validation_summary.{key}").en, [one.en for one in items])
            for key, items in parts.items()
        ],
    )


def _unmet(row: dict[str, Any]) -> Message:
    name = f"{row['expectation']}({row['column']})" if row.get("column") else row["expectation"]
    unmet = Message("validation_summary.unmet", **row | {"expectation": name})
    if count := row.get("unexpected_count"):
        return Message("validation_summary.unmet_count", unmet=unmet, count=count)
    return unmet
