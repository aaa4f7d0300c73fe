"""Where compiled kernels are kept. This module does not load numba, so asking is instant."""

import hashlib
import os
import platform
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path


@cache
def folder() -> Path:
    """A folder in the user's cache, named for the kernels' source and for what compiles them.

    numba notices a change in a kernel's own file only. A name that covers every file keeps shared helpers safe.
    """
    digest = hashlib.sha256(f"{Path(__file__).parent} {sys.version} {version('numba')} {platform.machine()}".encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
        digest.update(str(source.stat().st_mtime_ns).encode())
    base = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("rankfill", appauthor=False)
    return Path(base) / f"kernels-{digest.hexdigest()[:16]}"


def is_complete() -> bool:
    """Whether every kernel has been compiled into the cache."""
    return os.path.exists(folder() / "complete")  # noqa: PTH110 - unlike Path.exists, this never raises


def mark_complete() -> None:
    try:
        folder().mkdir(parents=True, exist_ok=True)
        (folder() / "complete").touch()
    except OSError:
        pass  # With no cache to write to, each start compiles again; the program still works.
