"""Which files a document's data came from, and a checksum of its values."""

import hashlib
from importlib import resources
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.raster import Raster

SAMPLES_FOLDER = Path(str(resources.files("rankfill.sample_images")))
_checksums: WeakKeyDictionary[Raster, str] = WeakKeyDictionary()


def paths_of(raster: Raster) -> list[Path]:
    """What opens it again: one file, or those of a stack. An ENVI pair goes by its data file."""
    return [path for path in raster.metadata.origin.files if path.suffix.lower() != ".hdr"]


def checksum(raster: Raster) -> str:
    """SHA-256 of the values as they were read, so that it holds even if the file has been replaced since."""
    if raster not in _checksums:
        data = raster.data
        digest = hashlib.sha256(f"{data.shape} {data.dtype.name}".encode())
        for rows in memory.strips(data.shape):
            digest.update(np.ascontiguousarray(data[rows], data.dtype.newbyteorder("<")).data)
        _checksums[raster] = digest.hexdigest()
    return _checksums[raster]


def stamp_of(path: Path) -> tuple[int, int] | None:
    """It changes when the file does."""
    try:
        return path.stat().st_mtime_ns, path.stat().st_size
    except OSError:
        return None
