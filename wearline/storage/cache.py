"""A folder of results that can be worked out again. Losing or damaging it costs time, and nothing else.

Entries are pickles, and loading a pickle can run code. A workspace may lie on a drive that others can
write to, so each entry is signed with a secret kept elsewhere, and is not loaded unless the signature holds.
"""

import hmac
import pickle
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa

SUFFIX = ".step"
SIGNATURE_BYTES = 32


@dataclass(frozen=True)
class Cache:
    """Each entry is one file: a signature of its key and its contents, then a compressed pickle."""

    folder: Path
    secret: bytes = field(repr=False)

    def read(self, key: str) -> bytes | None:
        """What `pack` gave for this key, or None if it is absent, damaged or someone else's."""
        path = self._path(key)
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        signature, packed = stored[:SIGNATURE_BYTES], stored[SIGNATURE_BYTES:]
        if not hmac.compare_digest(signature, self._signature(key, packed)):
            return None
        with suppress(OSError):
            path.touch()  # `trim` goes by the time of last use.
        return packed

    def write(self, key: str, packed: bytes) -> None:
        """A write that is cut short needs no repair: its signature fails, so it counts as absent."""
        path = self._path(key)
        self.folder.mkdir(exist_ok=True)
        path.unlink(missing_ok=True)
        with suppress(FileExistsError), path.open("xb") as file:  # Another worker may get there first.
            file.write(self._signature(key, packed) + packed)

    def trim(self, most_bytes: float) -> None:
        """Delete the entries that have gone unused the longest, until the rest fit."""
        with suppress(OSError):
            entries = [(path.lstat(), path) for path in self.folder.glob(f"*{SUFFIX}")]
            for stat, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
                most_bytes -= stat.st_size
                if most_bytes < 0:
                    with suppress(OSError):
                        path.unlink()

    def _path(self, key: str) -> Path:
        """The name depends on the secret too, so that two accounts do not overwrite each other."""
        return self.folder / (self._signature(key, b"").hex()[:32] + SUFFIX)

    def _signature(self, key: str, packed: bytes) -> bytes:
        return hmac.digest(hmac.digest(self.secret, key.encode(), "sha256"), packed, "sha256")


def pack(value: Any) -> bytes:
    """A value as the cache keeps it: the pickle's length, then the pickle under Zstandard."""
    pickled = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    return len(pickled).to_bytes(8) + pa.compress(pickled, "zstd", asbytes=True)


def unpack(packed: bytes) -> Any:
    return pickle.loads(pa.decompress(packed[8:], int.from_bytes(packed[:8]), "zstd", asbytes=True))
