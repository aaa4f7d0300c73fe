"""Write beside the target and rename, so that no failure leaves a half-written file."""

import errno
import glob
import os
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from rankfill.engine.errors import RankfillError

_HELD_OPEN = (5, 32, 1224)  # Windows' errors: access denied, a sharing violation, and a file that is mapped.
_PATIENCE = 120  # Seconds that a write waits for another to the same file.
_NO_LOCKS = (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS)  # As from NFS, SMB and AFP shares.


def check_writable(path: Path) -> None:
    """Refuse a target that cannot be written, before any work is spent on it."""
    with _explained(path):
        if path.is_dir():
            raise RankfillError(f"{path} is a folder. Give the name of a file.")
        if not path.parent.is_dir():
            raise RankfillError(f"Cannot write {path}: there is no folder {path.parent}. Make it, or choose another.")
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise RankfillError(f"Cannot write {path}: it is read-only, or not an ordinary file. Choose another name.")
        _new_beside(path.resolve()).unlink(missing_ok=True)


@contextmanager
def replacing(targets: list[Path]) -> Iterator[list[Path]]:
    """Give a temporary path for each target. When the block succeeds, each replaces its target, in order."""
    for target in targets:
        check_writable(target)
    staged: list[Path] = []
    try:
        with _explained(targets[-1]), claiming(targets[-1], _PATIENCE):
            real = [target.resolve() for target in targets]  # Write through a link, and leave the link.
            staged.extend(_new_beside(target) for target in real)
            yield staged
            for temporary, target in zip(staged, real, strict=True):
                with temporary.open("r+b") as file:
                    os.fsync(file.fileno())
                with suppress(OSError):
                    shutil.copymode(target, temporary)
            for temporary, target in zip(staged, real, strict=True):
                temporary.replace(target)
    finally:
        for temporary in staged:
            with suppress(OSError):
                temporary.unlink()


@contextmanager
def claiming(target: Path, patience: float = 0) -> Iterator[None]:
    """Keep other threads and processes from writing this file. The same thread may claim it again."""
    real = target.resolve()
    lock = filelock.FileLock(real.with_name(f"{_prefix(real)}.lock"), is_singleton=True)
    was_left = not lock.is_locked and os.path.lexists(lock.lock_file)
    with _explained(target):
        is_held = _acquired(lock, target, patience)
    if not is_held:
        yield
        return
    try:
        if was_left:
            remove_leftovers(target)
        yield
    finally:
        if lock.lock_counter == 1:
            with suppress(OSError):
                Path(lock.lock_file).unlink()
        lock.release()


def _acquired(lock: filelock.BaseFileLock, target: Path, patience: float) -> bool:
    """False on a file system that has no locks."""
    try:
        lock.acquire(patience)
    except filelock.Timeout:
        raise RankfillError(f"Another run is writing {target}. Wait for it, or choose another name.") from None
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        return False
    return True


def remove_leftovers(target: Path) -> None:
    """Delete what a killed write of this target left beside it. The caller has claimed it."""
    with suppress(OSError):
        for leftover in target.resolve().parent.glob(f"{glob.escape(_prefix(target.resolve()))}.{'[0-9a-f]' * 8}.part"):
            leftover.unlink()


def _prefix(target: Path) -> str:
    return f".{target.name[:40]}.{zlib.crc32(os.fsencode(target.name)):08x}"


def _new_beside(target: Path) -> Path:
    temporary = target.with_name(f"{_prefix(target)}.{secrets.token_hex(4)}.part")
    temporary.touch(exist_ok=False)
    return temporary


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if getattr(error, "winerror", None) in _HELD_OPEN and path.exists():
            advice = "Close it there, or choose another name."
            raise RankfillError(f"Cannot write {path}: it may be open in another program. {advice}") from error
        cause = error.strerror or str(error)
        raise RankfillError(f"Cannot write {path}: {cause}. Choose another folder, or check its free space.") from error


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RankfillError(f"Cannot make the folder {folder}: {error.strerror}. Choose another.") from error


def remove(outdated: list[Path], written: Path) -> None:
    for path in outdated:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise RankfillError(f"{written.name} was written, but {path.name} is from before. Delete it.") from error
