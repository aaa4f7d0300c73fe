"""Who owns a recovery file or a roll's folder. One that no running window holds was left by a crash."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import filelock

from rankfill.engine.errors import RankfillError
from rankfill.model.recipes.snippets import data_folder


class Claim:
    """A place in the user's data folder. The system lets go of its lock when the process dies."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, filelock.FileLock(f"{path}.lock", thread_local=False)
        try:
            self._lock.acquire(blocking=False)
        except OSError as error:  # filelock's Timeout is one.
            raise RankfillError(f"Cannot keep the work in {path.parent}: {error.strerror or error}.") from error

    @classmethod
    def new(cls, folder: str, suffix: str = "") -> "Claim":
        return cls(data_folder(folder) / f"{secrets.token_hex(6)}{suffix}")

    @classmethod
    def abandoned(cls, folder: str) -> Iterator["Claim"]:
        """The newest first. Each is held from here on, so that no other window offers or deletes it."""
        found: list[Path] = []
        with suppress(RankfillError, OSError):
            own = (path for path in data_folder(folder).iterdir() if path.suffix not in (".lock", ".part"))
            found = sorted(own, key=lambda path: -path.stat().st_mtime)
        for path in found:
            try:
                claim = cls(path)
            except RankfillError:
                continue
            yield claim

    def clear(self) -> None:
        """Delete what is there, and keep the place."""
        if self.path.is_dir():
            shutil.rmtree(self.path, ignore_errors=True)
        with suppress(OSError):
            self.path.unlink()

    def discard(self) -> None:
        self.clear()
        self.release()
        with suppress(OSError):
            Path(self._lock.lock_file).unlink()

    def release(self) -> None:
        """Leave what is there for another window to offer."""
        self._lock.release()
