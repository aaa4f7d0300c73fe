"""The checksum of a file's bytes."""

import hashlib
import os
from pathlib import Path


def file_checksum(path: Path) -> str:
    """Its SHA-256, or nothing if it cannot be read."""
    if not os.path.isfile(path):  # noqa: PTH113 - this never raises
        return ""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""
