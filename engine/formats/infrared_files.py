"""A scan's infrared as a file beside it: scan_ir.tif for scan.tif."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.errors import RankfillError, describe_shape

_ENDINGS = [mark + word for mark in "_-. " for word in ("ir", "IR", "infrared", "Infrared")]
_SUFFIXES = (".tif", ".tiff", ".png")


def beside(scan: Path) -> Path | None:
    names = (scan.stem + ending + suffix for ending in _ENDINGS for suffix in dict.fromkeys((scan.suffix, *_SUFFIXES)))
    return next((path for name in names if os.path.isfile(path := scan.with_name(name))), None)  # noqa: PTH113 - it never raises


def added_to(raster: Raster, scan: Path, read: Callable[[Path], Raster]) -> Raster:
    """The photo with that infrared, if it has none of its own. A file that cannot be it gets a note."""
    metadata = raster.metadata
    is_photo = metadata.colours in ("grey", "rgb") and not metadata.geo.place
    if not is_photo or raster.infrared is not None or (path := beside(scan)) is None:
        return raster
    try:
        infrared = read(path)
        planes = as_cube(infrared.data)
        if planes.shape[:2] != raster.data.shape[:2]:
            raise RankfillError(f"It is {describe_shape(planes.shape[:2])}, and the scan is not.")
        if (planes != planes[..., :1]).any():
            raise RankfillError("It is in colour.")
    except RankfillError as error:
        note = f"{path.name} was not taken as the infrared of {scan.name}. {error}"
        return raster.with_metadata(origin=replace(metadata.origin, notes=(*metadata.origin.notes, note)))
    notes = (*metadata.origin.notes, *infrared.metadata.origin.notes)
    origin = replace(metadata.origin, infrared_file=path.resolve(), notes=notes)
    tiff = replace(metadata.tiff, infrared_page=0)
    return replace(raster, infrared=planes[..., 0]).with_metadata(origin=origin, tiff=tiff)
