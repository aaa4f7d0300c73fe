"""Find a project's data again, and tell whether it is still the same."""

import os
from pathlib import Path

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import earlier, files
from rankfill.model.document.source import SAMPLES_FOLDER, checksum, paths_of
from rankfill.model.projects.stored import StoredSource


class SourceError(RankfillError):
    """The source is not where it was; or it is, as `found`, with other values of the same shape."""

    def __init__(self, message: str, found: Path | None = None) -> None:
        super().__init__(message)
        self.found = found


def store_source(raster: Raster, folder: Path) -> StoredSource:
    if not (paths := paths_of(raster)):
        raise RankfillError("This data came from no file, so a project could not find it again. Export it first.")
    relative = [Path(os.path.relpath(p, folder) if p.anchor == folder.anchor else p).as_posix() for p in paths]
    data, metadata = raster.data, raster.metadata
    stack, variable = bool(metadata.origin.is_stack), metadata.origin.variable
    return StoredSource(relative, list(map(str, paths)), stack, variable, data.shape, data.dtype.name, checksum(raster))


def find_source(stored: StoredSource, folder: Path, instead: Path | None = None, as_it_is: bool = False) -> Raster:
    """`instead` is where the user says that it is now: for a stack, any file in its folder."""
    names = [Path(path).name for path in stored.paths]
    places = [[folder / path for path in stored.paths], list(map(Path, stored.absolute))]
    places += [[home / name for name in names] for home in (folder, SAMPLES_FOLDER)]
    if instead is not None:
        places = [[instead.parent / name for name in names] if stored.stack else [instead]]
    problem = None
    for paths in (paths for paths in places if all(map(os.path.isfile, paths))):
        try:
            raster = files.detached(files.read(paths if stored.stack else paths[0], variable=stored.variable))
        except RankfillError as error:
            problem = problem or SourceError(str(error))
            continue
        alike = (each for each in earlier.readings(raster) if _is_alike(each, stored))
        if same := next((each for each in alike if checksum(each) == stored.checksum), None):
            return same
        if not _is_alike(raster, stored):
            problem = problem or SourceError(f"{paths[0]} is not the size or type that this work was done on.")
        elif as_it_is:
            return raster
        else:
            problem = problem or SourceError(f"{paths[0]} has changed since this work was saved.", paths[0])
    raise problem or SourceError(f"{names[0]} is no longer in {Path(stored.absolute[0]).parent}.")


def _is_alike(raster: Raster, stored: StoredSource) -> bool:
    return (raster.data.shape, raster.data.dtype.name) == (stored.shape, stored.dtype)
