"""The limits on size, and the means to work on an array that is larger than memory."""

import math
import mmap
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import platformdirs
import psutil

from rankfill.engine.arrays.boxes import Box, spans
from rankfill.engine.errors import RankfillError, describe_bytes

MOST_VALUES = 1_000_000_000  # In a file that has to be decoded into memory.
MOST_MAPPED_VALUES = 20_000_000_000
_CGROUP_V1 = "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
_CGROUP_V2 = "", "memory.max", "memory.current", ""
_STRIP = 4_000_000  # Values.
_ON_DISK = 700_000_000  # Bytes. A 100-megapixel 16-bit scan stays in memory.


def available() -> int:
    """The bytes that can be had without swapping, also inside a container."""
    return min(
        [psutil.virtual_memory().available, *_left_in_cgroups(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))]
    )


def _left_in_cgroups(listing: Path, root: Path) -> Iterator[int]:
    """Under the limit of this process's own group, and of each above it. Cached files can be dropped, so are free."""
    with suppress(OSError):
        for _, controllers, own in (line.split(":", 2) for line in listing.read_text().splitlines()):
            top, limit, used, prefix = _CGROUP_V1 if "memory" in controllers.split(",") else _CGROUP_V2
            for folder in (root / top / each for each in (Path(own.lstrip("/")), *Path(own.lstrip("/")).parents)):
                with suppress(OSError, ValueError):
                    figures = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                    cached = sum(int(figures.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
                    yield max(int((folder / limit).read_text()) - int((folder / used).read_text()) + cached, 0)


def strips(shape: tuple[int, ...], multiple: int = 1) -> Iterator[slice]:
    """Runs of rows that are small enough to work on at once, and a multiple of a file's blocks."""
    rows = max(1, _STRIP // math.prod(shape[1:]) // multiple) * multiple
    return (slice(top, min(top + rows, shape[0])) for top in range(0, shape[0], rows))


def sample_of(data: np.ndarray, most: int = _STRIP) -> np.ndarray:
    """Evenly spaced rows that hold about this many values."""
    return data[:: min(math.ceil(data.size / most), len(data))]


def reserve(file: BinaryIO, size: int) -> None:
    """Make the file this long. Writing to a map of a sparse file on a full disk would kill the process."""
    file.flush()
    try:
        from os import posix_fallocate
    except ImportError:
        file.truncate(size)
    else:
        posix_fallocate(file.fileno(), 0, size)


def scratch(shape: tuple[int, ...], dtype: np.dtype, folder: Path | None = None) -> np.ndarray:
    """An empty array. It lives in a nameless file in that folder; or, if very large, in the user's cache folder."""
    size = math.prod(shape) * dtype.itemsize
    if size < _ON_DISK and folder is None:
        return np.empty(shape, dtype)
    folder = folder or platformdirs.user_cache_path("rankfill")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            reserve(file, size)
            return np.asarray(np.memmap(file, dtype, "r+", shape=shape))
    except OSError as error:
        raise RankfillError(f"This needs {describe_bytes(size)} in {folder}: {error.strerror}.") from error


def copy_of(data: np.ndarray) -> np.ndarray:
    copy = scratch(data.shape, data.dtype)
    for rows in strips(data.shape):
        copy[rows] = data[rows]
        let_go(copy, data)
    return copy


def _map_of(array: Any) -> mmap.mmap | None:
    while isinstance(array, np.ndarray):
        if isinstance(array, np.memmap) and isinstance(array.base, mmap.mmap):
            return None if array.mode == "c" else array.base  # The changes to a private map are in its pages alone.
        array = array.base
    return None


def is_mapped(array: np.ndarray) -> bool:
    """Of a file that has a name. Scratch files have none."""
    while isinstance(array.base, np.ndarray) and not isinstance(array, np.memmap):
        array = array.base
    return isinstance(array, np.memmap) and array.mode == "r"


def let_go(*arrays: np.ndarray) -> None:
    """Hand a mapped file's pages back to the system's cache, so that they do not count as this process's memory."""
    for mapped in filter(None, map(_map_of, arrays)):
        if hasattr(mmap, "MADV_DONTNEED"):
            mapped.madvise(mmap.MADV_DONTNEED)


def strips_of(box: Box, shape: tuple[int, ...]) -> list[Box]:
    """The same for a box of data of this shape. Its slices may have steps."""
    rows = spans(box, shape)[0]
    parts = (rows[each] for each in strips((len(rows), *shape[1:])))
    return [(slice(part.start, part.stop, part.step), box[1]) for part in parts]
