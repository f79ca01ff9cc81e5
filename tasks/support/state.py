"""What Wearline keeps on this machine for this account, outside any workspace."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

SECRET_BYTES = 32


def state_home() -> Path:
    """The folder `wearline` in Prefect's home."""
    return Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser().resolve() / "wearline"


def cache_secret() -> bytes:
    """The secret that signs this account's cached results. If it cannot be kept, it serves one run."""
    path, secret = state_home() / "cache.key", secrets.token_bytes(SECRET_BYTES)
    with suppress(OSError):
        if path.exists() and len(kept := path.read_bytes()) == SECRET_BYTES:
            return kept
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        path.touch(mode=0o600, exist_ok=False)
        path.write_bytes(secret)
    return secret
