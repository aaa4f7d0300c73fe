"""Which file a project's data came from, and whether it is still the same."""

import hashlib
import os
from importlib import resources
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
from msgspec import Struct

from rankfill.engine import memory
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import files
from rankfill.engine.raster import Raster

SAMPLES_FOLDER = Path(str(resources.files("rankfill.sample_images")))
_checksums: WeakKeyDictionary[Raster, str] = WeakKeyDictionary()


class SourceError(RankfillError):
    """The source is not where it was; or it is, as `found`, with other values of the same shape."""

    def __init__(self, message: str, found: Path | None = None) -> None:
        super().__init__(message)
        self.found = found


def paths_of(raster: Raster) -> list[Path]:
    """What opens it again: one file, or those of a stack. An ENVI pair goes by its data file."""
    return [path for path in raster._sources if path.suffix.lower() != ".hdr"]


def checksum(raster: Raster) -> str:
    """SHA-256 of the values as they were read, so that it holds even if the file has been replaced since."""
    if raster not in _checksums:
        data = raster.data
        digest = hashlib.sha256(f"{data.shape} {data.dtype.name}".encode())
        for rows in memory.strips(data.shape):
            digest.update(np.ascontiguousarray(data[rows], data.dtype.newbyteorder("<")).data)
        _checksums[raster] = digest.hexdigest()
    return _checksums[raster]


class Source(Struct, frozen=True):
    paths: list[str]  # From the project's folder.
    absolute: list[str]
    stack: bool
    variable: str | None
    shape: tuple[int, ...]
    dtype: str
    checksum: str

    @classmethod
    def of(cls, raster: Raster, folder: Path) -> "Source":
        if not (paths := paths_of(raster)):
            raise RankfillError("This data came from no file, so a project could not find it again. Export it first.")
        relative = [Path(os.path.relpath(p, folder) if p.anchor == folder.anchor else p).as_posix() for p in paths]
        data, metadata = raster.data, raster._metadata
        stack, variable = bool(metadata.get("stack")), metadata.get("chosen")
        return cls(relative, list(map(str, paths)), stack, variable, data.shape, data.dtype.name, checksum(raster))

    def open(self, folder: Path, instead: Path | None = None, as_it_is: bool = False) -> Raster:
        """`instead` is where the user says that it is now: for a stack, any file in its folder."""
        names = [Path(path).name for path in self.paths]
        places = [[folder / path for path in self.paths], list(map(Path, self.absolute))]
        places += [[home / name for name in names] for home in (folder, SAMPLES_FOLDER)]
        if instead is not None:
            places = [[instead.parent / name for name in names] if self.stack else [instead]]
        problem = None
        for paths in (paths for paths in places if all(map(os.path.isfile, paths))):
            try:
                raster = files.read(paths if self.stack else paths[0], variable=self.variable)
            except RankfillError as error:
                problem = problem or SourceError(str(error))
                continue
            if (raster.data.shape, raster.data.dtype.name) != (self.shape, self.dtype):
                problem = problem or SourceError(f"{paths[0]} is not the size or type that this work was done on.")
            elif as_it_is or checksum(raster) == self.checksum:
                return raster
            else:
                problem = problem or SourceError(f"{paths[0]} has changed since this work was saved.", paths[0])
        raise problem or SourceError(f"{names[0]} is no longer in {Path(self.absolute[0]).parent}.")
