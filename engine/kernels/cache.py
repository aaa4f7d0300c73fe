"""Where compiled kernels are kept. This module does not load numba, so asking is instant."""

import hashlib
import os
import platform
import shutil
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import filelock
from platformdirs import user_cache_path

_MOST_OTHERS, _UNUSED = 2, 30 * 24 * 3600  # Folders, and seconds.
_PATIENCE = 120  # Seconds.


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


def prune() -> None:
    """Delete the folders of other releases and checkouts, but for the few that were used last."""
    with suppress(OSError):
        others = [each for each in folder().parent.glob("kernels-" + "[0-9a-f]" * 16) if each != folder()]
        for rank, old in enumerate(sorted(others, key=lambda each: -each.stat().st_mtime)):
            if rank >= _MOST_OTHERS or time.time() - old.stat().st_mtime > _UNUSED:
                shutil.rmtree(old, ignore_errors=True)


def _checksum(parts: list[Path]) -> str:
    return str([zlib.crc32(each.read_bytes()) for each in parts])


def _files_of(name: str) -> list[Path]:
    return sorted(folder().glob(f"*/{name}-*.nb[ic]"))


def seal(name: str) -> None:
    """Note what a kernel's files hold, now that it has been compiled."""
    with suppress(OSError):
        (folder() / f"{name}.crc").write_text(_checksum(_files_of(name)))


def drop_if_damaged(name: str) -> None:
    """numba would raise on a damaged file, or run it."""
    with suppress(OSError):
        os.utime(folder())  # It is in use.
        sealed, parts = folder() / f"{name}.crc", _files_of(name)
        if (sealed.read_bytes() if sealed.exists() else b"[]") != _checksum(parts).encode():  # Never compiled is sound.
            for each in (*parts, folder() / "complete"):
                each.unlink(missing_ok=True)


@contextmanager
def turn_at(name: str) -> Iterator[None]:
    """One process at a time compiles a kernel. The others wait, and then load it."""
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # A stopped process does not hold the others up for ever.
            held.enter_context(filelock.FileLock(folder() / f"{name}.lock", timeout=_PATIENCE, is_singleton=True))
        yield
