"""The event that tells Prefect a plan is ready to deliver."""

import hashlib
import os
from pathlib import Path

PUBLISHED = "wearline.run.published"


def workspace_key(workspace: Path) -> str:
    """A short digest of the path, which tells workspaces apart on one Prefect server."""
    return hashlib.sha256(os.fsencode(workspace.resolve())).hexdigest()[:8]


def workspace_resource(workspace: Path) -> dict[str, str]:
    return {"prefect.resource.id": f"wearline.workspace.{workspace_key(workspace)}"}
