"""What Wearline keeps on this machine for this account, outside any workspace and from other accounts."""

import os
import secrets
import stat
from contextlib import suppress
from pathlib import Path

SECRET_BYTES = 32


def state_home() -> Path:
    """The folder `wearline` in Prefect's home."""
    return Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser().resolve() / "wearline"


def make_private(*folders: Path) -> None:
    """Make the state's home and these folders, and close all that exists there to other accounts.

    Prefect's home is closed too, as it may hold a database, unless it is a folder with other uses.
    """
    home = state_home().parent
    for folder in (home, state_home(), *folders):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    is_shared = home == Path.home() or home.stat().st_mode & stat.S_ISVTX
    inside = [*state_home().iterdir(), *state_home().glob("*/*.db*"), *home.glob("prefect.db*")]
    for path in [*([] if is_shared else [home]), state_home(), *inside]:
        with suppress(FileNotFoundError, PermissionError):  # Gone meanwhile, or another account's.
            path.chmod(path.stat().st_mode & stat.S_IRWXU)


def write_private(path: Path, data: bytes) -> None:
    """Write a file that no other account can read at any moment."""
    path.unlink(missing_ok=True)
    path.touch(mode=0o600, exist_ok=False)
    path.write_bytes(data)


def kept_secret(name: str) -> bytes:
    """A random secret of this account, made on first use. If it cannot be kept, it serves one command."""
    path, secret = state_home() / f"{name}.key", secrets.token_bytes(SECRET_BYTES)
    with suppress(OSError):
        if path.exists() and len(kept := path.read_bytes()) == SECRET_BYTES:
            return kept
        make_private()
        write_private(path, secret)
    return secret
