"""File names made from users' text."""

import hashlib
import re
import unicodedata

LONGEST_STEM = 40


def file_stem(text: str) -> str:
    """Readable, safe on any file system, and different for different texts.

    >>> file_stem("../Côte d'Or")[:-9], file_stem("RN4") == file_stem("rn4")
    ('cote-d-or', False)
    """
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    readable = "-".join(re.findall(r"[a-z0-9]+", plain))[:LONGEST_STEM]
    return f"{readable}-{hashlib.sha256(text.encode()).hexdigest()[:8]}".lstrip("-")
